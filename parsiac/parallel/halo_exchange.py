"""Columns of which each rank holds only its own rows, and the halo that its stencils reach."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from parsiac.machine.lines import Fixed, Lines
from parsiac.parallel.exchange import Exchange
from parsiac.parallel.halos import Halo
from parsiac.parallel.segments import Segment
from parsiac.parallel.strips import Strips
from parsiac.parallel.transpose import Transpose
from parsiac.parallel.world import World


class HaloExchange(Exchange):
    """The rows work in the columns' own memory, so only the `halos` ever move."""

    def __init__(self, world: World, rows: Lines, segment: Segment, order: Sequence[int]) -> None:
        """Collective. `rows` is like this rank's rows."""
        self._world, self._rows, self._segment, self._order = world, rows, segment, order
        ranges = world.gather_all((segment.own, segment.held))
        self._segments = [Segment(segment.axis, *pair) for pair in ranges]
        layout = replace(rows.layout, count=rows.nodes, nodes=len(segment.held))
        self.columns = columns = layout.records(rows.record, rows.fields)
        first = (segment.own.start - segment.held.start) * columns.node_stride
        offsets = first + columns.tile_stride * np.arange(columns.tiles)
        self.strips = Strips(
            columns.memory, offsets, len(offsets), rows.count - 1, tuple(map(Fixed, order))
        )

    def for_fields(self, count: int) -> "HaloExchange":
        rows = self._rows.layout.fields(count)
        return HaloExchange(self._world, rows, self._segment, range(count))

    def as_transpose(self) -> Transpose:
        return Transpose(self._world, self._rows, self._segment.axis.n + 1, self._order)

    def to_columns(self) -> None:
        """Whoever wrote the rows has filled the halos."""

    def to_rows(self) -> None:
        """They are in place."""

    def halos_of(self, columns: Lines) -> list[Halo]:
        return [Halo(self._world, self._segments, columns)]
