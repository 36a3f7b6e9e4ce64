"""Moving lines from Chebyshev nodes onto a periodic axis's even ones, with their totals kept."""

import numpy as np

from parsiac.equations.base import Law
from parsiac.machine.arrays import Array
from parsiac.machine.lines import Lines
from parsiac.spectral.axis import Axis

# A line is smooth if its eighth differences/256 stay below this share of its fields' sizes.
_SMOOTH = 1e-3
_POINTS_PER_BATCH, _LINES_PER_BATCH = 256, 32


def move_lines(law: Law, lines: Lines, old: Axis, new: Axis) -> None:
    for first in range(0, lines.count * (old != new), _LINES_PER_BATCH):
        batch = slice(first, first + _LINES_PER_BATCH)
        moved = _moved(law, lines.read(batch).swapaxes(0, 1), old, new)
        lines.write(moved.swapaxes(0, 1), batch)


def _moved(law: Law, lines: Array, old: Axis, new: Axis) -> Array:
    """`lines` is (line, field, node). A smooth line is interpolated. Any other would ring, so it is
    averaged over the new cells: with limited slopes, or else with none, which stays physical."""
    lines = lines.astype(float)
    sizes = law.sizes(lines.swapaxes(0, 1)).max(axis=2).T
    smooth = (np.abs(np.diff(lines, 8)).max(axis=2) / 256 <= _SMOOTH * sizes).all(axis=1)
    result = _averaged(lines, np.zeros_like(lines), old, new)
    for better, suits in (
        (_averaged(lines, _slopes(lines, old), old, new), True),
        (_interpolated(lines, old, new), smooth),
    ):
        taken = suits & _is_physical(law, better)
        result[taken] = better[taken]
    return result + ((lines @ old.weights - result @ new.weights) / new.length)[..., None]


def _is_physical(law: Law, lines: Array) -> Array:
    known = {name: lines[:, index] for name, index in law.fields(2).items()}
    with np.errstate(all="ignore"):
        known |= law.derived(known)
    return np.all([np.ones(lines[:, 0].shape), *(known[name] > 0 for name in law.positive)], (0, 2))


def _interpolated(lines: Array, old: Axis, new: Axis) -> Array:
    batches = np.array_split(new.inside(new.nodes), -(-len(new.nodes) // _POINTS_PER_BATCH))
    values = np.concatenate([lines @ old.interpolation_matrix(x).T for x in batches], axis=2)
    values[..., -1] = values[..., 0]
    return values


def _slopes(lines: Array, axis: Axis) -> Array:
    """The minmod of the slopes to both neighbours."""
    edges = axis.cell_edges
    slopes = np.diff(lines) / np.diff(edges[1:] + edges[:-1]) * 2
    inner = np.median([slopes[..., 1:], slopes[..., :-1], 0 * slopes[..., 1:]], axis=0)
    return np.pad(inner, ((0, 0), (0, 0), (1, 1)))


def _averaged(lines: Array, slopes: Array, old: Axis, new: Axis) -> Array:
    """Cuts the line wherever either grid has an edge, and adds the pieces up cell by cell."""
    edges, targets = old.cell_edges, np.clip(new.cell_edges, new.low, new.high)
    cuts = np.union1d(edges, targets)
    middles, cell = (cuts[1:] + cuts[:-1]) / 2, np.searchsorted(edges, cuts[:-1], "right") - 1
    offsets = middles - (edges[cell] + edges[cell + 1]) / 2
    pieces = (lines[..., cell] + slopes[..., cell] * offsets) * np.diff(cuts)
    sums = np.add.reduceat(pieces, np.searchsorted(cuts, targets[:-1]), axis=2)
    sums[..., 0] = sums[..., -1] = sums[..., 0] + sums[..., -1]
    return sums / new.widths
