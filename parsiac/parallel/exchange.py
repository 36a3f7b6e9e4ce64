"""A 2D array that a rank reaches both as rows and as columns. A `Transpose` gives it whole columns,
and a `HaloExchange` a segment of every column."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

from parsiac.machine.lines import Lines
from parsiac.machine.loops import Loop
from parsiac.parallel.halos import Halo, filling
from parsiac.parallel.strips import ColumnTiles, Strips, receive_rows, send_rows

if TYPE_CHECKING:
    from parsiac.parallel.transpose import Transpose


class Exchange(ABC):
    """All methods that move data are collective."""

    columns: Lines
    strips: Strips
    _rows: Lines

    @abstractmethod
    def for_fields(self, count: int) -> "Exchange":
        """Another on the same grid, whose fields keep their order."""

    @abstractmethod
    def as_transpose(self) -> "Transpose":
        """One for the same fields that has whole columns."""

    @abstractmethod
    def to_columns(self) -> None:
        """Before work on the `columns`."""

    @abstractmethod
    def to_rows(self) -> None:
        """After it."""

    def halos_of(self, columns: Lines) -> list[Halo]:
        """What must be filled, once a rank has written its own part of such columns."""
        return []

    @functools.cached_property
    def halos(self) -> list[Halo]:
        return self.halos_of(self.columns)

    def seen_along(self, direction: int) -> Strips | ColumnTiles:
        return (self.strips, ColumnTiles(self.columns))[direction]

    def mover(self, sends: bool) -> Callable[[Lines], None]:
        """A function that copies given rows into this array, or out of it."""
        loop = Loop(send_rows if sends else receive_rows, self.strips, rows=self._rows)
        if not (sends and self.halos):
            return loop

        def send(rows: Lines) -> None:
            loop(rows)
            with filling(self.halos):
                pass

        return send
