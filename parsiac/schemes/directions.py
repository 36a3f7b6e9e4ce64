"""The lines that a rank works on: its rows along x, and in 2D its columns along y."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import MethodType
from typing import NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import DTypeLike

from parsiac.equations.base import Law
from parsiac.machine.arithmetic import Record
from parsiac.machine.arrays import Array
from parsiac.machine.lines import Entry, Layout, Lines, table
from parsiac.machine.loops import Loop
from parsiac.machine.values import Int, Real
from parsiac.parallel.grid import Grid
from parsiac.parallel.halos import Halo, filling
from parsiac.parallel.segments import Segment
from parsiac.parallel.threads import SharedTiles, Team
from parsiac.parallel.transpose import own_columns
from parsiac.schemes.line_metrics import line_metrics
from parsiac.spectral.mesh import ALL

# Room for the scratch of the loop that needs the most.
_SHARED_TILES = 16


class Tile(NamedTuple):
    """The lines that a task works on."""

    number: Int
    values: Lines  # of the stage in hand, or the change that is being made to `start`
    start: Lines  # as the step began


# A compiled loop that does one job on one `Tile`.
Task: TypeAlias = Loop
# Takes two states: the start of the step, and the values of the stage.
Pass = Callable[[Lines, Lines], None]


class Direction:
    """The lines of this rank that run along x (index 0) or y (index 1)."""

    def __init__(
        self,
        index: int,
        grid: Grid,
        equations: Law,
        dtype: DTypeLike,
        lanes: int,
        *,
        team: Team | None = None,
        halo: int = 0,
        step_shares: Array | None = None,
    ) -> None:
        """With a `halo`, it holds of every column its own rows and so many more on either side.
        `step_shares` make the time steps local."""
        self.index, self.axis, self.dtype = index, grid.axes[index], np.dtype(dtype)
        self._team = team = team or Team()
        self._grid, self._equations = grid, equations
        self.metrics = line_metrics(grid.mesh, index, step_shares) if grid.mesh.metrics else None
        self.law = equations.in_direction(index, grid.dimensions)
        self.field_order, self.fields = equations.field_order(index), equations.field_count
        # A state also holds the tracers, of which the law's loops know nothing.
        self.stored = len(self.field_order)
        self.block = own_columns(grid.shape[1], lanes, grid.world) if index else grid.rows
        self.segment = Segment.whole(self.axis)
        if index and halo:
            self.block, self.segment = (
                slice(0, grid.shape[1]),
                Segment.around(self.axis, grid.rows, halo),
            )
        self.count, self.nodes = self.block.stop - self.block.start, len(self.segment.held)
        # Of all its lines, and of scratch for one tile, which lasts for one pass over it.
        self.lines = Layout(count=self.count, nodes=self.nodes, lanes=lanes, dtype=dtype)
        self.scratch = replace(self.lines, count=lanes, margin=2, allocate=team.scratch)
        self._tile = self.scratch.with_margin(0).records(self.law.state_type, self.stored)
        size = self.scratch.with_margin(16).fields(self.fields).memory.size
        self._shared = team.scratch((_SHARED_TILES * size,), dtype)

    def with_whole_lines(self) -> "Direction":
        """For set-up work that needs them. `held_part` brings its results back."""
        if self.segment.is_whole:
            return self
        return Direction(self.index, self._grid, self._equations, self.dtype, self.lines.lanes)

    def held_part(self, whole: Lines[Entry]) -> Lines[Entry]:
        """Collective. Of lines that hold something at each node, face or cell, or once."""
        if self.segment.is_whole:
            return whole
        world, values = self._grid.world, whole.read()
        entries = self.segment.entries(whole.nodes) if whole.nodes > 1 else np.zeros(1, int)
        parts = world.swapped([values[..., wanted] for wanted in world.gather_all(entries)])
        held = self.lines.with_nodes(len(entries)).records(whole.record, whole.fields)
        held.write(np.concatenate(parts, axis=-2))
        return cast(Lines[Entry], held)

    def new_state(self) -> Lines:
        return self.lines.records(self.law.state_type, self.stored)

    def temporary(self, margin: int = 2) -> Layout:
        """For scratch that lasts for one task. All tasks share its memory, which stays in cache."""
        used = 0

        def allocate(shape: tuple[int], dtype: DTypeLike) -> Array:
            nonlocal used
            used += shape[0]
            if used > len(self._shared):
                return self._team.scratch(shape, dtype)
            return self._shared[used - shape[0] : used]

        return replace(self.scratch, margin=margin, allocate=allocate)

    def task(self, method: Callable[[Tile], None], *, with_tracers: bool = False) -> Task:
        """Compile a method of a record, which holds all else that it works with."""
        bound, like = cast(MethodType, method), self._tile
        like = like if with_tracers else like.leading(self.fields)
        return Loop(_on_tile(bound.__func__), bound.__self__, number=0, values=like, start=like)

    def sweep(self, tasks: Sequence[Task], halos: Sequence[Halo] = ()) -> Pass:
        """It does all the tasks on one tile before it goes on to the next, so that a tile stays in
        cache. Threads share the tiles, so a task may write only scratch and its own tile's data.

        Rows also fill these `halos`: the tiles that are sent come first, and travel meanwhile.
        """
        tiles = np.arange(-(-self.count // self.lines.lanes))
        if not halos:
            return self._sweep(tasks, tiles)
        is_sent = np.isin(tiles, np.concatenate([h.sent_rows for h in halos]) // self.lines.lanes)
        sent, others = self._sweep(tasks, tiles[is_sent]), self._sweep(tasks, tiles[~is_sent])

        def sweep_and_send(start: Lines, values: Lines) -> None:
            sent(start, values)
            with filling(halos):
                others(start, values)

        return sweep_and_send

    def _sweep(self, tasks: Sequence[Task], tiles: Array) -> Pass:
        like = replace(self._tile, count=self.count, tiles=-(-self.count // self.lines.lanes))
        shared = SharedTiles.of(tiles, self._team.size)
        return self._team.together(Loop(_sweep, tuple(tasks), shared, start=like, values=like))

    def points(self, grid: Grid, lines: slice = ALL) -> list[Array]:
        """Of some of its whole lines, each with the shape (line, node)."""
        own, across = self.axis.nodes, grid.axes[self.index - 1].nodes[self.block][lines, None]
        if grid.dimensions == 1:
            return grid.mesh.points_at([own[None]])
        return grid.mesh.points_at(np.broadcast_arrays(own, across)[:: 1 - 2 * self.index])

    def stored_table(self, values: Array, record: type[Record]) -> Lines[Record]:
        """From (entry, line, node) for the whole mesh, or likewise for its faces or cells. With no
        entries, it holds plain numbers."""
        own = values[..., self.block, :][..., self.segment.entries(values.shape[-1])]
        result = self.lines.with_nodes(own.shape[-1]).records(record, len(own) * (own.ndim == 3))
        result.write(own)
        return result

    def per_line(self, values: Array) -> Lines[Real]:
        """From `values` (line, entry) for all ranks' lines."""
        result = self.lines.with_nodes(values.shape[1]).scalars()
        result.write(values[self.block])
        return result

    def ones(self) -> Lines[Real]:
        """One for each line."""
        return self.per_line(np.ones((self.block.stop, 1)))

    def table(self, values: Array) -> Lines[Real]:
        """From one value for each node, face or cell of the whole line."""
        return table(values[self.segment.entries(len(values))], self.dtype)


@functools.cache
def _on_tile(method: Callable[[object, Tile], None]) -> Callable[..., None]:
    @functools.wraps(method)
    def task(record: object, number: Int, values: Lines, start: Lines) -> None:
        method(record, Tile(number, values, start))

    return task


def _sweep(tasks: Sequence[Task], tiles: SharedTiles, start: Lines, values: Lines) -> None:
    for number in tiles.own():
        tile = Tile(number, values.tile(number), start.tile(number))
        for task in tasks:
            task(*tile)
