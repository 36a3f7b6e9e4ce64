"""The Chebyshev derivative by fast cosine and sine transforms, with no n × n matrix.

The usual route takes two type-I transforms, each of which costs an FFT of length 2n. Differences
of neighbours live half-way between the nodes, where types II and III need only length n. With
f = Σ a_j cos jθ and δ = π/n:

    f_{i+1} - f_i = -Σ 2 a_j sin(jδ/2) sin jθ_{i+½}                     (a DST-II gives the a_j)
    g_{i+½} = Σ a_j (jδ/2)/sin(jδ/2) cos jθ_{i+½}                       (a DCT-III)
    df/dx at node i = (g_{i+½} - g_{i-½}) / (δ sin θ_i),  and ∓Σ (±1)^j j² a_j at the ends.
"""

import numpy as np
import scipy.fft
from numpy.typing import DTypeLike

from parsiac.arrays import Array
from parsiac.compiled import compiled, compiled_sums
from parsiac.spectral import chebyshev


class CosineDerivative:
    """Applies diag(scale) D to each of up to `max_lines` lines, after the filter that
    `chebyshev.end_restoring` makes of `response`."""

    def __init__(self, response: Array, scale: Array, max_lines: int, dtype: DTypeLike) -> None:
        n = len(response) - 1
        mode = np.arange(1, n + 1)
        half_angle = mode * np.pi / (2 * n)
        to_coefficient = -1 / (2 * n * np.sin(half_angle))
        to_coefficient[-1] /= 2
        loss, spread = (part[:, 1:] for part in chebyshev.end_restoring(response))
        rows = [response[1:], *(loss * to_coefficient), *(spread / to_coefficient)]
        self._filter = np.array(rows, dtype) if loss.any() else None
        self._gain = (to_coefficient * half_angle / np.sin(half_angle) / 2).astype(dtype)
        slopes = mode**2 * to_coefficient
        ends = [-slopes * scale[0], slopes * (-1.0) ** mode * scale[-1]]
        self._ends = np.array(ends, dtype)
        sines = np.sin(np.pi * np.minimum(mode, n - mode)[:-1] / n)
        self._scale = (scale[1:-1] * n / np.pi / sines).astype(dtype)
        self._sines = np.zeros((max_lines, n), dtype)
        self._cosines = np.zeros((max_lines, n), dtype)

    def __call__(self, lines: Array, out: Array) -> None:
        sines, cosines = self._sines[: len(lines)], self._cosines[: len(lines)]
        _differences(lines, sines)
        sines = scipy.fft.dst(sines, type=2, overwrite_x=True)
        if self._filter is not None:
            _filter_modes(sines, self._filter)
        _convert_modes(sines, self._gain, self._ends, cosines, out)
        cosines = scipy.fft.dct(cosines, type=3, overwrite_x=True)
        _interior_slopes(cosines, self._scale, out)


class CosineFaceValues:
    """The face values of `operators.face_matrix`, as running sums of the weighted derivative."""

    def __init__(self, response: Array, max_lines: int, dtype: DTypeLike) -> None:
        n = len(response) - 1
        self._derivative = CosineDerivative(response, chebyshev.weights(n), max_lines, dtype)
        self._steps = np.zeros((max_lines, n + 1), dtype)

    def __call__(self, lines: Array, out: Array) -> None:
        self._derivative(lines, self._steps[: len(lines)])
        _accumulate(lines, self._steps, out)


@compiled
def _differences(lines: Array, out: Array) -> None:
    for line in range(len(lines)):
        for i in range(out.shape[1]):
            out[line, i] = lines[line, i + 1] - lines[line, i]


@compiled_sums
def _filter_modes(sines: Array, rows: Array) -> None:
    for line in range(len(sines)):
        even = odd = sines.dtype.type(0)
        for j in range(sines.shape[1]):
            even += rows[1, j] * sines[line, j]
            odd += rows[2, j] * sines[line, j]
        for j in range(sines.shape[1]):
            sines[line, j] = rows[0, j] * sines[line, j] + even * rows[3, j] + odd * rows[4, j]


@compiled_sums
def _convert_modes(sines: Array, gain: Array, ends: Array, cosines: Array, out: Array) -> None:
    n = sines.shape[1]
    for line in range(len(sines)):
        low = high = out.dtype.type(0)
        for j in range(n):
            low += ends[0, j] * sines[line, j]
            high += ends[1, j] * sines[line, j]
        out[line, 0], out[line, n] = low, high
        cosines[line, 0] = 0
        for j in range(n - 1):
            cosines[line, j + 1] = gain[j] * sines[line, j]


@compiled
def _interior_slopes(values: Array, scale: Array, out: Array) -> None:
    for line in range(len(values)):
        for i in range(len(scale)):
            out[line, i + 1] = scale[i] * (values[line, i + 1] - values[line, i])


@compiled
def _accumulate(lines: Array, steps: Array, out: Array) -> None:
    """Sums run inwards from both ends, so that a mirrored line gives a mirrored result."""
    n = out.shape[1]
    for line in range(len(lines)):
        low, high = lines[line, 0], lines[line, n]
        for i in range((n + 1) // 2):
            low += steps[line, i]
            high -= steps[line, np.uintp(n - i)]
            out[line, i] = low
            out[line, np.uintp(n - 1 - i)] = high
        if n % 2:
            out[line, n // 2] = (low + high) / 2
