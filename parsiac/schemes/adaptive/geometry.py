"""A line as compiled loops need it: its ghost nodes, and its crowded end nodes in cells."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from parsiac.machine.control import span
from parsiac.machine.lines import Lines, table
from parsiac.spectral.axis import Axis
from parsiac.spectral.faces import REACH

# No cell is narrower than this share of the largest spacing, so a first-order step is stable.
_NARROWEST = 0.72


class Line(NamedTuple):
    """Face k lies between the nodes k - 1 and k, and likewise between the cells."""

    n: Any
    periodic: Any
    widths: Lines
    per_width: Lines
    ghosts: Any  # the nodes that stand for -1 and n + 1, then for -2 and n + 2, and so on
    crowded: Any  # the count of nodes in merged cells, at each end
    merged: Any  # the count of those cells
    starts: Any  # the first node of each, and then the first single node
    depths: Lines  # of the crowded faces, as shares of the depth of the first single cell
    cells: Any  # the count of all cells, merged or single
    per_volume: Lines

    def extend(self, lines: Lines, reach: int) -> None:
        """Fill that many ghost nodes beyond each end."""
        for depth in span(0, reach):
            lines[-1 - depth] = lines[self.ghosts[2 * depth]]
            lines[self.n + 1 + depth] = lines[self.ghosts[2 * depth + 1]]


def line_of(axis: Axis, dtype: DTypeLike) -> Line:
    n, widths, least = axis.n, axis.widths, _NARROWEST * axis.largest_spacing
    starts = [0]
    while widths[starts[-1]] < least:
        starts.append(starts[-1] + 1 + int(np.argmax(np.cumsum(widths[starts[-1] :]) >= least)))
    ends, crowded = np.add.reduceat(widths, starts)[:-1], starts[-1]
    volumes = np.concatenate([ends, widths[crowded : n + 1 - crowded], ends[::-1]])
    outside = np.stack([-1 - np.arange(REACH), n + 1 + np.arange(REACH)], axis=1)
    return Line(
        n=n,
        periodic=axis.periodic,
        widths=table(widths, dtype),
        per_width=table(1 / widths, dtype),
        ghosts=axis.continued(outside).ravel(),
        crowded=crowded,
        merged=len(ends),
        starts=np.array(starts),
        depths=table(np.r_[0, np.cumsum(widths[:crowded])] / (ends.sum() or 1), dtype),
        cells=len(volumes),
        per_volume=table(1 / volumes, dtype),
    )


def from_end(end: Any, depth: Any, last: Any) -> Any:
    """The index `depth` places from 0 (at end 0), or from `last` (at end 1)."""
    return end * last + (1 - 2 * end) * depth
