"""A line as compiled loops need it: its ghost nodes, and its crowded end nodes in cells."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from parsiac.machine.arrays import Array
from parsiac.machine.control import span
from parsiac.machine.lines import Fixed, Lines, table
from parsiac.spectral.axis import Axis

# No cell is narrower than this share of the largest spacing, so a first-order step is stable.
_NARROWEST = 0.72
# The most ghost nodes that any loop reads.
GHOSTS = 16


class Line(NamedTuple):
    """Face k lies between the nodes k - 1 and k, and likewise between the cells. Along a radius,
    what passes a face is for its whole area, and the `widths` are volumes."""

    n: Any
    periodic: Any
    from_centre: Fixed
    widths: Lines
    per_width: Lines
    crowding: Lines  # the largest spacing over each node's own
    ghosts: Any  # the nodes that stand for -1 and n + 1, then for -2 and n + 2, and so on
    crowded: Any  # for each end, the count of nodes in merged cells
    merged: Any  # and the count of those cells
    starts: Any  # the depth of the first node of each, and then that of the first single node
    depths: Lines  # of the crowded faces, as shares of the depth of the first single cell
    cells: Any  # the count of all cells, merged or single
    per_volume: Lines
    areas: Lines | None  # along a radius, of the faces between nodes, and then between cells
    cell_areas: Lines | None
    haste: Any  # how much faster than an ordinary cell any can be emptied

    def start(self, end: Any, depth: Any) -> Any:
        return self.starts[2 * depth + end]

    def extend(
        self, lines: Lines, reach: int, mirrored: Callable[[Any], Any] | None = None
    ) -> None:
        """Fill that many ghost nodes beyond each end. Beyond the centre they are `mirrored`."""
        for depth in span(0, reach):
            inside = lines[self.ghosts[2 * depth]]
            lines[-1 - depth] = mirrored(inside) if mirrored and self.from_centre else inside
            lines[self.n + 1 + depth] = lines[self.ghosts[2 * depth + 1]]


def cell_starts(axis: Axis) -> list[list[int]]:
    """For each end, see `Line.starts`. The small volume at a centre joins its neighbour."""
    widths, least, starts = axis.widths[::-1], _NARROWEST * axis.largest_spacing, [0]
    while widths[starts[-1]] < least:
        starts.append(starts[-1] + 1 + int(np.argmax(np.cumsum(widths[starts[-1] :]) >= least)))
    return [[0, 2] if axis.from_centre else starts, starts]


def cell_faces(axis: Axis) -> Array:
    """The faces between nodes that are also faces of cells."""
    low, high = cell_starts(axis)
    return np.r_[low, low[-1] + 1 : axis.n + 1 - high[-1], axis.n + 1 - np.array(high[::-1])]


def line_of(axis: Axis, dtype: DTypeLike) -> Line:
    n, widths, (low, high) = axis.n, axis.volumes, cell_starts(axis)
    # Each end is summed from the outside in, so that both round alike.
    first, last = (np.add.reduceat(w, at)[:-1] for w, at in ((widths, low), (widths[::-1], high)))
    volumes = np.concatenate([first, widths[low[-1] : n + 1 - high[-1]], last[::-1]])
    outside = np.stack([-1 - np.arange(GHOSTS), n + 1 + np.arange(GHOSTS)], axis=1)
    depths = np.r_[0, np.cumsum(axis.widths[::-1][: high[-1]])]
    starts = np.zeros((max(len(low), len(high)), 2), int)
    starts[: len(low), 0], starts[: len(high), 1] = low, high
    areas = axis.cell_edges**axis.power
    cell_areas = areas[cell_faces(axis)]
    drain = (cell_areas[1:] / volumes).max() * _NARROWEST * axis.largest_spacing
    return Line(
        n=n,
        periodic=axis.periodic,
        from_centre=Fixed(axis.from_centre),
        widths=table(widths, dtype),
        per_width=table(1 / widths, dtype),
        crowding=table(axis.largest_spacing / axis.widths, dtype),
        ghosts=axis.continued(outside).ravel(),
        crowded=np.array([low[-1], high[-1]]),
        merged=np.array([len(first), len(last)]),
        starts=starts,
        depths=table(depths / (depths[-1] or 1), dtype),
        cells=len(volumes),
        per_volume=table(1 / volumes, dtype),
        areas=table(areas, dtype) if axis.power else None,
        cell_areas=table(cell_areas, dtype) if axis.power else None,
        haste=max(float(drain), 1.0),
    )


def from_end(end: Any, depth: Any, last: Any) -> Any:
    """The index `depth` places from 0 (at end 0), or from `last` (at end 1)."""
    return end * last + (1 - 2 * end) * depth
