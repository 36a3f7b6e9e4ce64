"""How a tile of rows reads and writes an array that is stored as tiles of columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from parsiac.machine.arithmetic import minimum, transposed
from parsiac.machine.arrays import Array
from parsiac.machine.control import span
from parsiac.machine.lines import Fixed, Lines
from parsiac.machine.memory import Pointer, integers, reals
from parsiac.machine.values import Index, Int, Real


@dataclass(frozen=True)
class Square:
    """Where a tile of rows crosses a tile of columns. It holds a vector for each of `nodes`."""

    nodes: list[Int]
    rows: list[Pointer[Real]]
    order: Sequence[int]

    def read(self, field: int) -> list[Real]:
        size = len(self.rows)
        return transposed([(row + self.order[field] * size).load(size) for row in self.rows])

    def write(self, field: int, values: Sequence[Real]) -> None:
        size = len(self.rows)
        for row, turned in zip(self.rows, transposed(values), strict=True):
            (row + self.order[field] * size).store(turned, size)


class Strips(NamedTuple):
    """For traced code: the part of every tile of columns that lies in this rank's rows."""

    memory: Array
    offsets: Array
    strips: int
    last_row: int
    order: tuple[Fixed, ...]  # where the columns keep each field of the rows

    def squares(self, index: Int, rows: Lines) -> Iterator[Square]:
        """Along a tile of rows. Past the last row or column, that one is repeated."""
        size, row_stride = rows.lanes, rows.node_stride
        places = [minimum(index * size + i, self.last_row) * row_stride for i in range(size)]
        for strip in span(0, self.strips):
            first = reals(self.memory) + integers(self.offsets)[strip]
            nodes = [minimum(strip * size + i, rows.nodes - 1) for i in range(size)]
            yield Square(nodes, [first + place for place in places], self.order)

    def prefetch(self, index: Int, node: Int, rows: Lines) -> None:
        """Called for each node of a tile of rows, this covers its squares."""
        size = rows.lanes
        strip = minimum(node // size, self.strips - 1)
        first = reals(self.memory) + integers(self.offsets)[strip]
        rows.at(first).prefetch((index - strip) * size + node)

    def send(self, index: Int, tile: Lines) -> None:
        for square in self.squares(index, tile):
            for field in range(tile.fields):
                square.write(field, [tile[node, field] for node in square.nodes])

    def exchange(
        self, index: Int, tile: Lines, combine: Callable[[tuple[Index, int], Real], Real]
    ) -> None:
        """Set the tile and this array to `combine((node, field), what this array holds there)`."""
        for square in self.squares(index, tile):
            for field in range(tile.fields):
                places = [(node, field) for node in square.nodes]
                values = list(map(combine, places, square.read(field)))
                for place, value in zip(places, values, strict=True):
                    tile[place] = value
                square.write(field, values)

    def receive(self, index: Int, tile: Lines) -> None:
        for square in self.squares(index, tile):
            for field in range(tile.fields):
                for node, value in zip(square.nodes, square.read(field), strict=True):
                    tile[node, field] = value


class ColumnTiles(NamedTuple):
    """For traced code: a rank's own columns, with the methods that `Strips` has for rows."""

    columns: Lines

    def send(self, index: Int, tile: Lines) -> None:
        for i in span(0, tile.nodes):
            self.columns.tile(index)[i] = tile[i]

    def receive(self, index: Int, tile: Lines) -> None:
        for i in span(0, tile.nodes):
            tile[i] = self.columns.tile(index)[i]


def send_rows(strips: Strips, rows: Lines) -> None:
    for index in span(0, rows.tiles):
        strips.send(index, rows.tile(index))


def receive_rows(strips: Strips, rows: Lines) -> None:
    for index in span(0, rows.tiles):
        strips.receive(index, rows.tile(index))
