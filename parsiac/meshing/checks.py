"""Refusing nodes that make no curved grid."""

from collections.abc import Sequence

import numpy as np

from parsiac.errors import InputError
from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis

# Of the nearest spacing: nodes that are closer than this are the same.
_SAME = 1e-3
_PAIRS = ("left", "right"), ("bottom", "top")


class GridError(InputError):
    """It keeps the `nodes`, and those of them that are at fault, for a picture."""

    def __init__(
        self, message: str, nodes: Array | None = None, faults: Array | None = None
    ) -> None:
        super().__init__(message)
        self.nodes, self.faults = nodes, faults


def _where(nodes: Array, faults: Array) -> str:
    row, column = np.argwhere(faults)[0]
    rows, columns = np.subtract(nodes.shape[1:], 1)
    x, y = nodes[:, row, column]
    place = f"xi = {column / columns:.2g}, eta = {row / rows:.2g}"
    return f"x = {x:.4g}, y = {y:.4g} (about {place})" if np.isfinite(x + y) else f"about {place}"


def check_cells(nodes: Array) -> None:
    """All must be finite, have four sides, and turn the same way."""
    if (faults := ~np.isfinite(nodes[0] + nodes[1])).any():
        raise GridError(
            f"the grid is not finite at {_where(nodes, faults)}: correct it there", nodes, faults
        )
    points = nodes[0] + 1j * nodes[1]
    corners = np.array([points[:-1, :-1], points[:-1, 1:], points[1:, 1:], points[1:, :-1]])
    edges = np.roll(corners, -1, axis=0) - corners
    turns = (np.conj(edges) * np.roll(edges, -1, axis=0)).imag
    turns *= 1 if np.sign(turns).sum() >= 0 else -1
    is_collapsed = (np.abs(edges) <= 1e-13 * np.abs(corners)).any(axis=0)
    is_folded = ((turns > 0).sum(axis=0) < 3) | (turns.sum(axis=0) <= 0)
    for faults, fault, cure in (
        (
            is_collapsed,
            "has nodes that coincide",
            "leave a small hole there, or give that side a length",
        ),
        (is_folded, "is folded", "move its lines so that none crosses its neighbour"),
    ):
        if faults.any():
            count = f"in {faults.sum()} cell{'s' * int(faults.sum() > 1)}, first at"
            at_nodes = np.pad(faults, (0, 1))
            raise GridError(
                f"the grid {fault} {count} {_where(nodes, at_nodes)}: {cure}", nodes, at_nodes
            )


def _lines(nodes: Array, direction: int) -> Array:
    """Complex (line, node)."""
    points = nodes[0] + 1j * nodes[1]
    return points.T if direction else points


def _gaps(lines: Array) -> Array:
    """Between the two ends of each line, in its least end spacing."""
    return (lines[:, -1] - lines[:, 0]) / np.abs(np.diff(lines)[:, [0, -1]]).min(axis=1)


def check_no_wake_cut(nodes: Array) -> None:
    for direction, end in np.ndindex(2, 2):
        side = _lines(nodes, 1 - direction)[-end]
        if (np.abs(side[:2] - side[:-3:-1]) < _SAME * abs(side[1] - side[0])).all():
            raise InputError(
                f"it is a C-grid, whose {_PAIRS[direction][end]} side meets itself in a wake cut, "
                "and "
                "that is not supported: give an O-grid, or let `around` build one"
            )


def with_seams(nodes: Array, axes: Sequence[Axis]) -> Array:
    """Periodic sides must be each other's copy, and are made exactly so."""
    nodes = nodes.copy()
    for direction, (axis, (low, high)) in enumerate(zip(axes, _PAIRS, strict=True)):
        lines = _lines(nodes, direction)
        is_closed = (np.abs(_gaps(lines)) < _SAME).all()
        if is_closed and not axis.periodic:
            raise InputError(
                f'the grid closes on itself, so make its {low} and {high} sides "periodic"'
            )
        if axis.periodic:
            shift = 0 if is_closed else np.mean(lines[:, -1] - lines[:, 0])
            if (np.abs(_gaps(lines - shift * (np.arange(axis.n + 1) == axis.n))) > _SAME).any():
                raise InputError(
                    f"the periodic {low} and {high} sides of the grid differ by more than a shift: "
                    "give them one shape and direction, or other kinds"
                )
            own = nodes.swapaxes(1, 2) if direction else nodes
            own[..., -1] = own[..., 0] + np.array([[np.real(shift)], [np.imag(shift)]])
    return nodes


def as_radii(nodes: Array, axes: Sequence[Axis]) -> Array:
    """What is on the axis of symmetry but for rounding is put there exactly."""
    x, y = nodes
    y = np.where(np.abs(y) <= 1e-7 * np.hypot(*np.gradient(y)) + 1e-14 * np.abs(y).max(), 0, y)
    is_inner = np.pad(np.ones(np.subtract(y.shape, 2), bool), 1)
    if (faults := (y < 0) | ((y == 0) & is_inner)).any():
        raise GridError(
            "y is the radius in cylindrical geometry, and the grid passes the axis at "
            f"{_where(nodes, faults)}: keep it at y = 0 or above",
            nodes,
            faults,
        )
    for direction, axis in enumerate(axes):
        if axis.periodic and np.ptp(y.take([0, -1], 1 - direction), axis=1 - direction).any():
            raise InputError("the radius y cannot be periodic: use other sides")
    return np.array([x, y])
