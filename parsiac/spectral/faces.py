"""The short derivative, in flux form: (Df)_i = (F_{i+½} - F_{i-½}) / w_i.

It is the Chebyshev derivative of a filtered flux. The filter's response makes it the central
difference of order 20 in θ = acos(-ξ), so F is one fixed stencil, but for the faces near an end.
Face k lies between the nodes k - 1 and k: there are n + 2, and the outer two carry f itself.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.spectral import chebyshev
from parsiac.spectral.axis import Axis
from parsiac.spectral.radius import Radius

REACH = 10
# At each end, this many inner faces have weights of their own, on this many nodes after the first.
END_FACES, END_NODES = 16, 32
_TAPER = 8

# f' = Σ_j a_j (f_{i+j} - f_{i-j}), and F_{i+½} = Σ_j c_j (f_{i+j} + f_{i+1-j}), for j = 1 … REACH.
_OFFSETS = np.arange(1, REACH + 1)
_DIFFERENCE = np.array(
    [
        (-1) ** (j + 1) * comb(2 * REACH, REACH - j) / (j * comb(2 * REACH, REACH))
        for j in range(1, REACH + 1)
    ]
)
STENCIL = np.cumsum(_DIFFERENCE[::-1])[::-1]


class FaceWeights(NamedTuple):
    """What a bounded axis changes in the fixed stencil. With d the differences between nodes:"""

    slope: Array  # each face adds slope × d there
    bend: Array  # and bend × (d at the next face - d at the one before)
    end: Array  # F_k = f_0 + Σ_j end[j - 1, k - 1] (f_j - f_0), and its mirror image
    end_faces: int


def response(n: int) -> Array:
    """σ(κ) = 2 Σ_j a_j sin(jκ)/κ, at κ = π × mode/n."""
    return np.sinc(np.outer(np.arange(n + 1) / n, _OFFSETS)) @ (2 * _OFFSETS * _DIFFERENCE)


def exact_rows(n: int, count: int) -> Array:
    """The weights of the faces 1 … count on all nodes, with the flux's end values restored.

    A map multiplies w_i and divides (Df)_i by the same factor, so they serve every axis.
    """
    mode, angle = np.arange(n + 1), np.arange(1, count)[:, None] * np.pi / n
    slopes = np.vstack([mode**2, mode * np.sin(mode * angle) / np.sin(angle)])
    faces = (-1.0) ** mode * (1 - np.cumsum(chebyshev.weights(n)[:count, None] * slopes, axis=0))
    loss, spread = chebyshev.end_restoring(response(n))
    return chebyshev.nodal_functional(faces * response(n) + (faces @ spread.T) @ loss)


def _end_rows(n: int, count: int) -> Array:
    """The rows' tails alternate in sign. A binomial taper cuts them off, as in Euler's summation,
    and leaves an error like an eighth difference."""
    rows = exact_rows(n, count)[:, 1 : END_NODES + 1]
    if n > END_NODES:
        rows[:, -_TAPER:] *= 1 - np.cumsum([comb(_TAPER, j) for j in range(_TAPER)]) / 2**_TAPER
    return rows


def face_weights(axis: Axis) -> FaceWeights:
    n = axis.n
    if isinstance(axis, Radius):
        whole = face_weights(axis.whole)
        return whole._replace(slope=whole.slope[n:], bend=whole.bend[n:])
    slope, bend, end = np.zeros(n + 2), np.zeros(n + 2), np.zeros((END_NODES, END_FACES))
    if axis.periodic:
        return FaceWeights(slope, bend, end, 0)
    half, count = (n + 1) // 2, min(END_FACES, (n + 1) // 2)
    rows, face = _end_rows(n, count), np.arange(1, half + 1)

    # What remains of the tails is made good on straight lines and parabolas in x.
    x, w = (axis.nodes - axis.low) / axis.length, axis.widths / axis.length
    powers = np.array([x, x * x])
    wanted = np.cumsum([w, 2 * w * x], axis=1)[:, :half]

    def at(offset: int) -> Array:
        return powers[:, axis.continued(face + offset)]

    found = sum(c * (at(j - 1) + at(-j)) for j, c in enumerate(STENCIL, 1)) + np.zeros(half)
    found[:, :count] = powers[:, 1 : rows.shape[1] + 1] @ rows.T
    terms = np.array([at(0) - at(-1), at(1) - at(0) - at(-1) + at(-2)])
    slopes, bends = np.linalg.solve(terms.T, (wanted - found).T[..., None])[..., 0].T
    if n % 2:
        slopes[-1] = 0  # the middle face is its own mirror image

    slope[face], slope[n + 1 - face] = slopes, -slopes
    bend[face] = bend[n + 1 - face] = bends
    for k in range(1, count + 1):
        added = np.array([0, -1, 1, 0]) * slope[k] + np.array([1, -1, -1, 1]) * bend[k]
        for node, weight in zip(np.abs(np.arange(k - 2, k + 2)), added, strict=True):
            if node:
                rows[k - 1, node - 1] += weight
    end[: rows.shape[1], :count] = rows.T
    return FaceWeights(slope, bend, end, count)
