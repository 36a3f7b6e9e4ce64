"""A line as compiled loops need it: its control volumes, ghost nodes and the limiter's cells."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.machine.control import span
from parsiac.machine.fields import Fields
from parsiac.machine.lines import AnyLines, Fixed, Lines
from parsiac.machine.memory import integers
from parsiac.machine.values import Index, Real, Test
from parsiac.schemes.adaptive.operators.tile_tables import TileTables
from parsiac.schemes.adaptive.operators.window import Window
from parsiac.schemes.directions import Direction
from parsiac.schemes.line_metrics import per_spacing, reciprocal
from parsiac.spectral.axis import Axis
from parsiac.spectral.metrics import Metrics
from parsiac.spectral.stencils import face_offsets

# The most ghost nodes that any loop reads.
GHOSTS = 16


class Line(NamedTuple):
    """Face k lies between the nodes k - 1 and k, and likewise between the cells. Along a radius, a
    face's flux is for its whole area, and the `widths` are volumes.

    A cell is a node's control volume. But that of an end node is too small for a first-order step,
    so it is merged with its neighbour's.

    With halos this is a segment of the line. What loops make of a cut end never leaves the halo.
    """

    n: int
    is_periodic: bool
    is_bounded: bool
    from_centre: Fixed
    window: Window  # of all its nodes
    widths: Lines[Real]
    per_width: Lines[Real]
    per_spacing: Lines[Real]
    face_offsets: Lines[Real]  # from the middle between a face's nodes, in shares of their distance
    ghosts: Array  # the nodes that stand for -1 and n + 1, then for -2 and n + 2, and so on
    merged: int  # the count of merged cells at each end
    cells: int
    per_volume: Lines[Real]
    # The largest ratio of a cell's area to its volume, times the smallest spacing.
    surface_ratio: float

    @classmethod
    def of(cls, direction: Direction) -> "Line":
        axis, table = direction.axis, direction.table
        n, faces, (low, high) = (
            direction.nodes - 1,
            cell_faces(axis),
            map(int, direction.segment.cuts),
        )
        volumes, areas = np.add.reduceat(axis.volumes, faces[:-1]), axis.cell_edges**axis.power
        outside = np.stack([-1 - np.arange(GHOSTS), n + 1 + np.arange(GHOSTS)], axis=1)
        offsets = face_offsets(axis.n * (1 + axis.from_centre))[-axis.n - 2 :] * (not axis.periodic)
        return cls(
            n=n,
            is_periodic=axis.periodic,
            is_bounded=not axis.periodic,
            from_centre=Fixed(axis.from_centre and not low),
            window=Window(0, n + 1, (low, high)),
            widths=table(axis.volumes),
            per_width=table(1 / axis.volumes),
            per_spacing=table(1 / axis.spacings),
            face_offsets=table(offsets),
            ghosts=replace(axis, n=n).continued(outside).ravel(),
            merged=int(not axis.periodic),
            cells=len(direction.segment.entries(len(volumes))),
            per_volume=table(1 / volumes),
            surface_ratio=float((areas[faces[1:]] / volumes).max() * axis.spacings.min()),
        )

    def with_metrics(self, direction: Direction, metrics: Metrics, tables: TileTables) -> "Line":
        """Each line then has volumes of its own."""
        axis, faces = direction.axis, cell_faces(direction.axis)
        volumes, areas = (
            np.add.reduceat(metrics.volumes, faces[:-1], axis=1),
            np.hypot(*metrics.face_vectors)[:, faces],
        )
        per_length = np.hypot(*per_spacing(metrics, axis, axis.spacings))
        surfaces = np.maximum(areas[:, 1:], areas[:, :-1]) * reciprocal(volumes)
        return self._replace(
            widths=tables.numbers(metrics.volumes, in_stages=True),
            per_width=tables.numbers(reciprocal(metrics.volumes), in_stages=True),
            per_spacing=tables.numbers(per_length),
            per_volume=tables.numbers(reciprocal(volumes)),
            surface_ratio=float(
                (surfaces * reciprocal(np.maximum.reduceat(per_length, faces[:-1], axis=1))).max()
            ),
        )

    def ends(self) -> Iterator[Index]:
        """Those that lie on a side."""
        low, high = self.window.cuts
        return span(self.from_centre + low, 2 * self.merged - high)

    @property
    def wraps(self) -> Test:
        """Whether its own two ends meet."""
        return self.is_periodic & (self.window.cuts[0] == 0)

    def end_node(self, end: Index) -> Index:
        return end * self.n

    def end_face(self, end: Index, depth: int = 0) -> Index:
        return from_end(end, depth, self.n + 1)

    def extend(self, lines: AnyLines, reach: int, signs: Fields | None = None) -> None:
        """Fill that many ghost nodes beyond each end: round a periodic line, or else as a mirror
        image. Through a centre, the fields take these `signs`."""
        for depth in span(0, reach):
            low, high = (lines[integers(self.ghosts)[2 * depth + end]] for end in range(2))
            lines[-1 - depth] = signs * low if signs and self.from_centre else low
            lines[self.n + 1 + depth] = high


def cell_faces(axis: Axis) -> Array:
    """The faces between nodes that are also faces of cells."""
    return np.delete(np.arange(axis.n + 2), [] if axis.periodic else [1, axis.n])


def cell_means(values: Array, axis: Axis) -> Array:
    """Of values whose last index is the node."""
    first_nodes = cell_faces(axis)[:-1]
    volumes = np.add.reduceat(axis.volumes, first_nodes)
    return np.add.reduceat(values * axis.volumes, first_nodes, axis=-1) / volumes


def from_end(end: Index, depth: Index, last: Index) -> Index:
    """The index `depth` places from 0 (at end 0), or from `last` (at end 1)."""
    return end * last + (1 - 2 * end) * depth


def parities(count: int, odd: Collection[int] = ()) -> Fields:
    """The signs that so many fields take through a centre."""
    return Fields(*(-1.0 if field in odd else 1.0 for field in range(count)))
