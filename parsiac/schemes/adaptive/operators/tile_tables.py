"""Tables that differ from line to line. Each pass first copies a tile's part into scratch, so that
loops read them just as they read a table that all lines share."""

from typing import NamedTuple, cast

from parsiac.machine.arithmetic import Record
from parsiac.machine.arrays import Array
from parsiac.machine.fields import Fields
from parsiac.machine.lines import AnyLines, Fixed, Lines, each_node
from parsiac.machine.values import Real
from parsiac.schemes.directions import Direction, Task, Tile


class _Table(NamedTuple):
    stored: AnyLines
    scratch: AnyLines
    ghosts: Fixed  # the entries that are stored before the first


class _Copies(NamedTuple):
    tables: tuple[_Table, ...]

    def load_tables(self, tile: Tile) -> None:
        for stored, scratch, ghosts in self.tables:
            for i in each_node(stored):
                scratch[i - ghosts] = stored.tile(tile.number)[i]


class TileTables:
    """All take values (entry, line, node) or (line, node) of the whole mesh, or of its faces or
    cells."""

    def __init__(self, direction: Direction) -> None:
        self._direction = direction
        self._of_stages: list[_Table] = []
        self._of_finish: list[_Table] = []

    def _added(self, tables: list[_Table], stored: Lines[Record], ghosts: int = 0) -> Lines[Record]:
        scratch = self._direction.scratch.with_nodes(stored.nodes - 2 * ghosts)
        tables.append(
            _Table(stored, own := scratch.records(stored.record, stored.fields), Fixed(ghosts))
        )
        return cast(Lines[Record], own)

    def of_stages(self, values: Array, record: type[Record]) -> Lines[Record]:
        """The finish has these too."""
        return self._added(self._of_stages, self._direction.stored_table(values, record))

    def of_finish(self, values: Array, record: type[Record], ghosts: int = 0) -> Lines[Record]:
        return self._added(self._of_finish, self._direction.stored_table(values, record), ghosts)

    def of_ends(self, values: Array, record: type[Record]) -> Lines[Record]:
        """Only those at the two ends of each line, for every pass."""
        stored = self._direction.lines.with_nodes(2).records(record)
        stored.write(values[:, self._direction.block][..., [0, -1]])
        return self._added(self._of_stages, stored)

    def numbers(self, values: Array, in_stages: bool = False) -> Lines[Real]:
        return cast(Lines[Real], (self.of_stages if in_stages else self.of_finish)(values, Fields))

    def loading(self, is_finish: bool = False) -> list[Task]:
        """What a pass begins with."""
        groups = [self._of_stages, *[self._of_finish] * is_finish]
        return [self._direction.task(_Copies(tuple(each)).load_tables) for each in groups if each]
