"""Finding the coordinates of points in a curved mesh, by Newton's method on its interpolant."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis
from parsiac.spectral.local import Nodes

# Beside a thin body the nearest node may lie on its other side, so several are tried.
_STARTS, _ITERATIONS, _WIDTH, _POINTS_PER_BATCH = (1, 2, 4, 8, 16, 40), 12, 10, 2**13
# In spacings: the longest step, and how far beyond a side a point still counts as on it.
_LONGEST_STEP, _SLACK = 3.0, 0.02


def locate(
    axes: Sequence[Axis], nodes: Array, points: Sequence[Array]
) -> tuple[list[Array], Array]:
    """Also whether each point is inside. One that is not gets the nearest place that was tried."""
    wanted = np.nan_to_num(np.reshape(points, (2, -1)), nan=1e150, posinf=1e150, neginf=-1e150)
    tree, count = KDTree(nodes.reshape(2, -1).T), wanted.shape[1]
    found, gaps, is_inside = np.zeros((2, count)), np.full(count, np.inf), np.zeros(count, bool)
    for start in _STARTS:
        left = np.flatnonzero(~is_inside)
        for batch in np.split(left, range(_POINTS_PER_BATCH, len(left), _POINTS_PER_BATCH)):
            if not len(batch):
                break
            nearest = np.minimum(tree.query(wanted[:, batch].T, [start])[1][:, 0], tree.n - 1)
            row, column = np.divmod(nearest, nodes.shape[2])
            guess = np.array([axes[0].nodes[column], axes[1].nodes[row]])
            guess, gap, is_inside[batch] = _newton(axes, nodes, wanted[:, batch], guess)
            is_better = (gap < gaps[batch]) | is_inside[batch]
            found[:, batch[is_better]], gaps[batch[is_better]] = guess[:, is_better], gap[is_better]
    shape = np.shape(points[0])
    return list(found.reshape(2, *shape)), is_inside.reshape(shape)


def _newton(
    axes: Sequence[Axis], nodes: Array, wanted: Array, guess: Array
) -> tuple[Array, Array, Array]:
    spacings = np.array([[1 / axis.n] for axis in axes])
    gaps, steps, active = np.zeros(guess.shape[1]), np.zeros_like(guess), np.arange(guess.shape[1])
    for _ in range(_ITERATIONS):
        at = guess[:, active]
        place, (a, c), (b, d) = _mapped(axes, nodes, at)
        dx, dy = wanted[:, active] - place
        with np.errstate(all="ignore"):
            step = np.nan_to_num(
                np.array([d * dx - b * dy, a * dy - c * dx]) / (a * d - b * c) / spacings
            )
            gaps[active], steps[:, active] = np.hypot(dx, dy), step
            moved = at + spacings * step / np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1)
        guess[:, active] = [
            _within(axis, each, nodes, i)
            for i, (axis, each) in enumerate(zip(axes, moved, strict=True))
        ]
        if not len(
            active := active[np.abs((guess[:, active] - at) / spacings).max(axis=0) > 1e-11]
        ):
            break
    return guess, gaps, np.abs(steps).max(axis=0) < _SLACK


def _within(axis: Axis, coordinates: Array, nodes: Array, direction: int) -> Array:
    """A line that closes on itself has no end."""
    first, last = (nodes.take(end, -1 - direction) for end in (0, -1))
    return (
        coordinates % 1 if axis.periodic and (first == last).all() else np.clip(coordinates, 0, 1)
    )


def _mapped(axes: Sequence[Axis], nodes: Array, at: Array) -> tuple[Array, Array, Array]:
    """The points, and their slopes along each axis."""
    sources, values, slopes, shifts = [], [], [], []
    for direction, (axis, here) in enumerate(zip(axes, at, strict=True)):
        line, step = Nodes.of(axis), 1e-4 / axis.n
        near = line.around(here, _WIDTH)
        sources.append(line.sources[near])
        values.append(line.weights(here, near))
        slopes.append(
            (line.weights(here + step, near) - line.weights(here - step, near)) / (2 * step)
        )
        period = nodes.take(-1, -1 - direction)[:, 0] - nodes[:, 0, 0]
        shifts.append(period[:, None, None] * np.round(line.places[near] - axis.nodes[sources[-1]]))
    patch = (
        nodes[:, sources[1][:, :, None], sources[0][:, None]]
        + shifts[0][:, :, None]
        + shifts[1][..., None]
    )
    pairs = (values[0], values[1]), (slopes[0], values[1]), (values[0], slopes[1])
    place, along_xi, along_eta = (np.einsum("cpji,pi,pj->cp", patch, u, v) for u, v in pairs)
    return place, along_xi, along_eta
