"""A field's interpolant at any points."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from parsiac.errors import unknown_name
from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis
from parsiac.spectral.patches import Patches

_METHODS = ("spectral", "limited", "linear")
_ENTRIES_PER_BATCH, _POINTS_PER_BATCH = 2**18, 2**13


def evaluate(
    axes: Sequence[Axis],
    field: Array,
    points: Sequence[Array],
    method: str,
    parity: int,
    first_row: int = 0,
    add_up: Callable[[Array], object] = lambda _: None,
) -> Array:
    """`field` may be only the rows from `first_row` on, if `add_up` sums an array in place over the
    holders of all rows."""
    if method not in _METHODS:
        raise unknown_name("method", method, _METHODS)
    if not points[0].size:
        return np.zeros(points[0].shape)
    if method == "limited":
        starts = range(0, points[0].size, _POINTS_PER_BATCH)
        batches = ([c.flat[i : i + _POINTS_PER_BATCH] for c in points] for i in starts)
        values = np.concatenate(
            [_limited(axes, field, b, parity, first_row, add_up) for b in batches]
        )
    elif method == "linear":
        add_up(values := _linear(axes, field, points, first_row).flatten())
    else:
        add_up(values := _spectral(axes, field, points, parity, first_row).flatten())
    return values.reshape(points[0].shape)


def _limited(
    axes: Sequence[Axis],
    field: Array,
    points: Sequence[Array],
    parity: int,
    first_row: int,
    add_up: Callable[[Array], object],
) -> Array:
    x, *others = map(Patches, axes, points)
    for y in others:
        rows = y.sources.T[..., None] - first_row
        is_own = (rows >= 0) & (rows < len(field))
        add_up(near := np.where(is_own, field[rows % len(field), x.sources], 0).flatten())
        return y.value(x.value(near.reshape(len(rows), *x.sources.shape)).T, parity)
    return x.value(field[x.sources], parity)


def _spectral(
    axes: Sequence[Axis], field: Array, points: Sequence[Array], parity: int, first_row: int
) -> Array:
    rows = slice(first_row, first_row + len(field))
    x, *y = (coordinate.ravel() for coordinate in points)
    if not y:
        return _across(axes[0], field[None], x, parity)[0].reshape(points[0].shape)
    (xs, column), (ys, row) = map(_distinct, points)
    if len(xs) * len(ys) <= 4 * len(x):
        lines = _across(axes[0], field, xs, parity).T
        return _across(axes[1], lines, ys, parity, rows)[column, row]
    parts = [
        (
            _across(axes[0], field, x[b], parity).T
            * axes[1].interpolation_matrix(y[0][b], parity)[:, rows]
        ).sum(1)
        for b in _batches(len(x), axes[0])
    ]
    return np.concatenate(parts).reshape(points[0].shape)


def _batches(count: int, axis: Axis) -> list[slice]:
    size = max(64, _ENTRIES_PER_BATCH // axis.n)
    return [slice(first, first + size) for first in range(0, count, size)]


def _across(
    axis: Axis, lines: Array, points: Array, parity: int, nodes: Any = slice(None)
) -> Array:
    matrices = (axis.interpolation_matrix(points[b], parity) for b in _batches(len(points), axis))
    return np.concatenate([lines @ matrix[:, nodes].T for matrix in matrices], axis=1)


def _distinct(coordinate: Array) -> tuple[Array, Array]:
    """Its values, and the index of each point's. A grid shows itself without a long sort."""
    shape = coordinate.shape
    for axis in range(coordinate.ndim):
        if (coordinate == (first := coordinate.take([0], axis))).all():
            coordinate = first
    values, index = np.unique(coordinate, return_inverse=True)
    return values, np.broadcast_to(index.reshape(coordinate.shape), shape)


def _linear(axes: Sequence[Axis], field: Array, points: Sequence[Array], first_row: int) -> Array:
    if len(axes) == 1:
        return np.asarray(np.interp(points[0], axes[0].nodes, field))
    (i, u), (j, v) = (_interval(axis, c) for axis, c in zip(axes, points, strict=True))
    flat, width = np.pad(field, ((1, 1), (0, 0))).ravel(), field.shape[1]  # others' rows are 0
    lower, upper = (np.clip(j + k - first_row, 0, len(field) + 1) * width + i for k in (1, 2))
    below, above = (flat[at] + u * (flat[at + 1] - flat[at]) for at in (lower, upper))
    return np.asarray(below + v * (above - below))


def _interval(axis: Axis, points: Array) -> tuple[Array, Array]:
    position = np.interp(points, axis.nodes, np.arange(axis.n + 1))
    index = np.minimum(position.astype(int), axis.n - 1)
    return index, position - index
