"""The short derivative of `faces.py`, on NumPy arrays whose last axis runs along a line."""

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis
from parsiac.spectral.faces import REACH, STENCIL, face_weights
from parsiac.spectral.radius import Radius

_BAND = 0.5


def derivative(values: Array, axis: Axis, parity: int = 1, banded: bool = False) -> Array:
    """If `banded`, a jump leaves the uniform parts beside it alone, as it does in the scheme."""
    if isinstance(axis, Radius):
        whole = np.concatenate([parity * values[..., :0:-1], values], axis=-1)
        return derivative(whole, axis.whole, banded=banded)[..., axis.n :]
    n, (slope, bend, end, count) = axis.n, face_weights(axis)
    padded = values[..., axis.continued(np.arange(-REACH, n + 1 + REACH))]

    def at(shift: int) -> Array:
        return padded[..., REACH + shift : REACH + shift + n + 2]

    before, across, after = (at(shift + 1) - at(shift) for shift in range(-2, 1))
    faces = slope * across + bend * (after - before)
    for j, weight in enumerate(STENCIL):
        faces += weight * (at(j) + at(-1 - j))
    rows = end[:n, :count]
    for way in (1, -1) if count else ():
        line, found = values[..., ::way], faces[..., ::way]
        found[..., 0] = line[..., 0]
        found[..., 1 : count + 1] = (
            line[..., :1] + (line[..., 1 : len(rows) + 1] - line[..., :1]) @ rows
        )
    if banded:
        middle, reach = (at(-1) + at(0)) / 2, _BAND * np.abs([before, across, after]).max(axis=0)
        crowded = np.flatnonzero(axis.widths > 0.72 * axis.largest_spacing)[0]
        inner = ..., slice(crowded + 1 * (crowded > 0), n + 2 - crowded - 1 * (crowded > 0))
        faces[inner] = np.clip(faces, middle - reach, middle + reach)[inner]
    return np.diff(faces) / axis.widths
