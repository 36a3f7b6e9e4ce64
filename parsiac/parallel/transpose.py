"""A 2D array that ranks can reach by whole rows or by whole columns."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from parsiac.machine.arrays import aligned_zeros
from parsiac.machine.lines import Fixed, Lines, lanes_of
from parsiac.parallel.blocks import block_starts
from parsiac.parallel.exchange import Exchange
from parsiac.parallel.strips import Strips
from parsiac.parallel.world import World


def shared_lanes(dtype: DTypeLike, world: World) -> int:
    """Collective. Ranks exchange whole tiles, so those of unlike processors must have one size."""
    return min(world.gather_all(lanes_of(dtype)))


def own_columns(columns: int, lanes: int, world: World) -> slice:
    """Ranks share the columns by whole tiles, so a rank may have none."""
    starts = np.minimum(lanes * block_starts(-(-columns // lanes), world.size), columns)
    return slice(int(starts[world.rank]), int(starts[world.rank + 1]))


class Transpose(Exchange):
    """Kept as tiles of columns, so `columns` are worked on in place, and nothing is packed for
    sending. What lies in this rank's own rows and columns serves both views, and never moves."""

    def __init__(self, world: World, rows: Lines, height: int, order: Sequence[int]) -> None:
        """`rows` is like this rank's rows, of `height` in all."""
        size, dtype, node = rows.lanes, rows.memory.dtype, rows.node_stride
        row_starts = block_starts(height, world.size)
        strip_starts = block_starts(-(-rows.nodes // size), world.size)
        own = slice(*strip_starts[world.rank : world.rank + 2])
        foreign = np.ones(strip_starts[-1], bool)
        foreign[own] = False
        piece, whole = rows.count * node, height * node
        split = (own.stop - own.start) * whole
        offsets = split + piece * (np.cumsum(foreign) - foreign)
        offsets[own] = whole * np.arange(own.stop - own.start) + row_starts[world.rank] * node
        memory = aligned_zeros((split + piece * foreign.sum(),), dtype)

        block = own_columns(rows.nodes, size, world)
        count, tiles = block.stop - block.start, int(own.stop - own.start)
        self.columns = replace(
            rows, memory=memory, count=count, tiles=tiles, nodes=height, tile_stride=whole
        )
        self.strips = Strips(
            memory, offsets, len(offsets), rows.count - 1, tuple(map(Fixed, order))
        )
        as_rows, as_columns = [], []
        for rank in range(world.size):
            first, stop = strip_starts[rank : rank + 2] * (rank != world.rank)
            as_rows.append(
                (offsets[first] - split if first < stop else 0, stop - first, piece, piece)
            )
            low, high = row_starts[rank : rank + 2] * node
            as_columns.append((low, tiles * (rank != world.rank), high - low, whole))
        self._to_columns, self._to_rows = world.all_to_all(
            (memory[split:], as_rows), (memory[:split], as_columns)
        )
        self._world, self._rows, self._height = world, rows, height

    def for_fields(self, count: int) -> "Transpose":
        """Collective. Another on the same grid, whose fields keep their order."""
        return Transpose(self._world, self._rows.layout.fields(count), self._height, range(count))

    def to_columns(self) -> None:
        self._to_columns()

    def to_rows(self) -> None:
        self._to_rows()

    def as_transpose(self) -> "Transpose":
        return self

    def apply(self, operator: Callable[[Lines, Lines], None]) -> None:
        """Collective. Replace the rows that it holds by their image under an operator along y."""
        self.to_columns()
        operator(self.columns, self.columns)
        self.to_rows()
