"""Slowing the few stiff modes that a second derivative has at each end.

The second derivative is the short one taken twice. Between the two, the gradient g becomes
g - Σ_j shapes[j] (probes[j] · g). By Wielandt's deflation, that lowers the eigenvalues of those
modes and leaves all others alone, whatever else the probes see. They are blind to polynomials, so
a resolved gradient passes.
"""

from typing import NamedTuple

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis
from parsiac.spectral.derivative import derivative
from parsiac.spectral.radius import Radius

# What the eigenvalues are lowered to, in units of 1/H². Evenly spaced nodes have up to 4.55.
STIFFNESS = 6.5
# A mode has faded within so many nodes.
_NODES = 24
# A probe has these nodes and two for each mode.
_PROBE_NODES = 12
_BLOCK = 48


class StiffModes(NamedTuple):
    """Indexed (end condition, mode, depth): 0 for a given value, 1 for a zero gradient."""

    probes: Array
    shapes: Array


def fastest_decay(axis: Axis) -> float:
    """A bound on the eigenvalues. On a short line the two ends disturb each other, and a sphere's
    centre has a fast mode of its own."""
    bound = (
        11
        if axis.from_centre and axis.power == 2
        else STIFFNESS + (3.5 if axis.n < _NODES + 4 else 0.4)
    )
    return (4.6 if axis.periodic else bound) / axis.largest_spacing**2


def derivative_block(axis: Axis, size: int) -> Array:
    """The short derivative's first `size` rows and columns, on a bounded axis."""
    return derivative(np.eye(size, axis.n + 1), axis)[:, :size].T


def stiff_modes(axis: Axis) -> StiffModes:
    """Those of its bounded ends, which are each other's mirror images."""
    if axis.periodic:
        return StiffModes(*np.zeros((2, 2, 0, 1)))
    line = axis.whole if isinstance(axis, Radius) else axis
    depth = min(_NODES, axis.n + 1)
    size = _BLOCK if line.n > 1.5 * _BLOCK else line.n + 1
    block = derivative_block(line, size) * axis.largest_spacing
    inner = np.diag(np.r_[0, np.ones(size - 2), size <= line.n])
    # The gradient obeys a diffusion equation of its own, with the same eigenvalues.
    operators = block @ inner @ block, inner @ block @ block
    find = _fastest if size <= line.n else _fastest_of_both_ends
    found = [_deflation(*find(operator), line.nodes[:depth]) for operator in operators]
    most = max(len(probes) for probes, _ in found)
    padded = [[np.pad(part, ((0, most - len(part)), (0, 0))) for part in pair] for pair in found]
    return StiffModes(*np.swapaxes(padded, 0, 1))


def _fastest(operator: Array) -> tuple[Array, Array]:
    """The rates in falling order, and the modes as rows."""
    values, vectors = np.linalg.eig(-operator)
    order = np.argsort(-values.real)
    return values.real[order], vectors.real.T[order]


def _fastest_of_both_ends(operator: Array) -> tuple[Array, Array]:
    """A short line has even and odd modes. Each pair adds up to a mode of one end."""
    (rates, even), (others, odd) = (_fastest(operator + s * operator[:, ::-1]) for s in (1, -1))
    half = len(operator) // 2
    same_way = np.sign((even * odd)[:, :half].sum(axis=1, keepdims=True))
    return np.maximum(rates, others) / 2, even + same_way * odd


def _deflation(rates: Array, modes: Array, nodes: Array) -> tuple[Array, Array]:
    """Short probes see least of a resolved gradient. One that would reach the other end's modes
    takes in the whole line, and is blind to them too."""
    count = int((rates > STIFFNESS).sum())
    own, seen = modes[:count, : len(nodes)], _PROBE_NODES + 2 * count
    is_whole = modes.shape[1] == len(nodes) and seen > len(nodes) - 4
    near = nodes if is_whole else nodes[:seen]
    degree = min(len(nodes) // 4 + 2, len(near) - 2 * count - 3)
    smooth = np.polynomial.chebyshev.chebvander(2 * (near - near[0]) / np.ptp(near) - 1, degree)
    unseen = np.vstack([own[: count * is_whole, ::-1][:, : len(near)], smooth.T])
    probes = np.zeros_like(own)
    probes[:, : len(near)] = np.linalg.pinv(np.vstack([own[:, : len(near)], unseen])).T[:count]
    return probes, (1 - STIFFNESS / rates[:count, None]) * own
