"""The paper's filter: the kernel convolved with the Chebyshev interpolant."""

import math
from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike

from parsiac.errors import InputError
from parsiac.filters.kernel import Kernel
from parsiac.machine.arithmetic import sum_of_lanes
from parsiac.machine.arrays import Array
from parsiac.machine.control import Variable, span
from parsiac.machine.lines import Lines, along, if_valid, table
from parsiac.machine.loops import Loop
from parsiac.machine.values import Fields, fused
from parsiac.options.table import checked
from parsiac.spectral import chebyshev


def chebyshev_nodes(n: int) -> Array:
    """The n + 1 points -cos(iπ/n) at which `filter_samples` expects its values."""
    return chebyshev.nodes(_degree(n))


def _degree(n: int) -> int:
    return checked(n, Annotated[int, Meta(ge=1)], "a whole number from 1 up", "the degree n")


def kernel_width(n: int, nd: float) -> float:
    """ε = sin(π nd / 2n): the kernel spans nd node spacings at the centre of the grid."""
    if not 0 < nd < n:
        raise InputError(
            f"a kernel that spans nd = {nd:g} spacings does not fit a grid of degree {n}: "
            "nd must lie between 0 and n, so change nd or use a finer grid"
        )
    return math.sin(math.pi * nd / (2 * n))


def unfiltered_nodes(n: int, nd: float) -> Array:
    """Which nodes lie so near an end that the kernel would reach outside."""
    return np.abs(chebyshev.nodes(n)) > 1 - kernel_width(n, nd)


def filter_matrix(n: int, m: int, k: int, nd: float) -> Array:
    """S[i, j] = ∫ l_j(τ) δ(x_i - τ) dτ, with identity rows where the kernel does not fit."""
    n = _degree(n)
    kernel, width = Kernel(m, k), kernel_width(n, nd)
    order = n + kernel.degree  # the integrand's degree, so the quadrature is exact
    offsets = chebyshev.nodes(order)
    rows = np.flatnonzero(~unfiltered_nodes(n, nd)[: n // 2 + 1])
    filtered_modes = np.empty((len(rows), n + 1))
    weights = chebyshev.weights(order) * kernel(offsets)
    rule = table(width * offsets, float), table(weights, float)
    work, centres = Lines.zeros(1, 3, order + 1, 1, float), chebyshev.nodes(n)[rows]
    Loop(_convolve_modes, centres, *rule, work, *filtered_modes.shape, filtered_modes)()
    matrix = np.eye(n + 1)
    matrix[rows] = chebyshev.nodal_functional(filtered_modes)
    # Rows sum to 1 in exact arithmetic; a rounding bias would add up over 100,000 steps.
    matrix[rows, rows] += 1 - matrix[rows].sum(axis=1)
    matrix[n - rows] = matrix[rows, ::-1]
    return matrix


def filter_samples(samples: ArrayLike, m: int = 3, k: int = 8, nd: float = 2.5) -> Array:
    """Filter a 1D or 2D array of values at the Chebyshev nodes: S u, or S_y U S_xᵀ."""
    values = np.asarray(samples)
    if values.ndim not in (1, 2) or values.dtype.kind not in "biufc":
        raise InputError(
            f"samples must be a 1D or 2D array of numbers, "
            f"not {values.dtype} of shape {values.shape}"
        )
    if not np.isfinite(values).all():
        raise InputError("the samples hold NaN or infinity, which the filter would spread")
    for _ in range(values.ndim):
        values = (values @ filter_matrix(values.shape[-1] - 1, m, k, nd).T).T
    return values


def _convolve_modes(
    centres: Any, offsets: Lines, weights: Lines, work: Lines, rows: Any, modes: Any, out: Any
) -> None:
    """out[i, j] = Σ_q weights[q] T_j(centres[i] + offsets[q]), by the three-term recurrence."""
    for row in span(0, rows):
        for q in along(work, 0, work.nodes):
            point = centres[row] + offsets[q]
            work[q] = Fields(weights[q] * point, weights[q], 2 * point)
        for mode in span(0, modes):
            total = Variable(work.for_each_lane(0))
            for q in along(work, 0, work.nodes):
                previous, current, doubled = work[q]
                total.value += if_valid(q, current, 0)
                work[q, :2] = Fields(current, fused(doubled, current, -previous))
            out[row * modes + mode] = sum_of_lanes(total.value)
