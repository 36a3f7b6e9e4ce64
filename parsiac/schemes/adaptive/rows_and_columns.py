"""How a lone line, the rows and the columns each begin a step, and combine their changes."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from parsiac.machine.lines import Lines, each_node
from parsiac.parallel.exchange import Exchange
from parsiac.parallel.strips import Strips
from parsiac.schemes.directions import Direction, Pass, Task, Tile


class _Copies(NamedTuple):
    def start_to_values(self, tile: Tile) -> None:
        for i in each_node(tile.values):
            tile.values[i] = tile.start[i]

    def values_to_start(self, tile: Tile) -> None:
        for i in each_node(tile.values):
            tile.start[i] = tile.values[i]

    def add_start(self, tile: Tile) -> None:
        for i in each_node(tile.values):
            tile.values[i] = tile.start[i] + tile.values[i]


class _WithColumns(NamedTuple):
    strips: Strips

    def add_start_and_columns(self, tile: Tile) -> None:
        """The two changes are added first, so that neither direction is favoured."""
        _, values, start = tile
        self.strips.exchange(
            tile.number, values, lambda at, other: start[at] + (values[at] + other)
        )

    def send(self, tile: Tile) -> None:
        self.strips.send(tile.number, tile.values)


class LoneLine:
    """`begin` gives the first stage its values and its start. `combine` turns a change into the
    next values. `resend` passes on values that were changed after that."""

    def __init__(self, direction: Direction) -> None:
        self._direction = direction
        self._task = functools.partial(direction.task, with_tracers=True)

    @functools.cached_property
    def begin(self) -> Task:
        return self._task(_Copies().start_to_values)

    @functools.cached_property
    def combine(self) -> list[Task]:
        return [self._task(_Copies().add_start)]

    @functools.cached_property
    def resend(self) -> list[Task]:
        return []


class Rows(LoneLine):
    """They find the columns' change in the exchange, and leave the next values there."""

    def __init__(self, direction: Direction, exchange: Exchange) -> None:
        super().__init__(direction)
        self._columns = _WithColumns(exchange.strips)

    @functools.cached_property
    def combine(self) -> list[Task]:
        return [self._task(self._columns.add_start_and_columns)]

    @functools.cached_property
    def resend(self) -> list[Task]:
        return [self._task(self._columns.send)]


class Columns(LoneLine):
    """They work in the exchange, and replace its values by their change."""

    def __init__(self, direction: Direction, exchange: Exchange) -> None:
        super().__init__(direction)
        self._exchange = exchange
        self.start = direction.new_state()

    @functools.cached_property
    def begin(self) -> Task:
        return self._task(_Copies().values_to_start)

    @functools.cached_property
    def combine(self) -> list[Task]:
        return []

    def sweep(self, tasks: Sequence[Task], exchanged: Sequence[Exchange]) -> Pass:
        sweep, moved = self._direction.sweep(tasks), [self._exchange, *exchanged]

        def on_columns(start: Lines, values: Lines) -> None:
            for exchange in moved:
                exchange.to_columns()
            sweep(self.start, self._exchange.columns)
            for exchange in moved:
                exchange.to_rows()

        return on_columns
