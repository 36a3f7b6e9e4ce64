"""A field at some points, from the nodes around each: accurate where it is smooth, and without
ringing at a jump."""

from typing import Any

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis
from parsiac.spectral.local import Nodes

_WIDTH = 10


class Patches:
    """Along one axis. Values are indexed (..., point, node), at the nodes `sources`."""

    def __init__(self, axis: Axis, points: Array) -> None:
        nodes = Nodes.of(axis)
        near = nodes.around(points, _WIDTH)
        self.sources, self._mirrored = nodes.sources[near], nodes.mirrored[near]
        self._weights, self._places = nodes.weights(points, near), nodes.places[near]
        self._below = nodes.below(points) - near[:, 0]
        step = 1e-4 * np.diff(self._places).min(axis=1)
        ahead, behind = (nodes.weights(points + way * step, near) for way in (1, -1))
        self._slopes = (ahead - behind) / (2 * step[:, None])

    def value(self, values: Array, parity: Any = 1) -> Array:
        """It may pass its two neighbours only as far as the curvature at both explains."""
        values = np.where(self._mirrored, parity * values, values)
        point, below, x = np.arange(len(self._below)), self._below, self._places
        bends = np.diff(np.diff(values) / np.diff(x)) / (x[:, 2:] - x[:, :-2])
        a, b = (bends[..., point, np.clip(below + j, 0, bends.shape[-1] - 1)] for j in (-1, 0))
        room = np.where(a * b > 0, np.minimum(abs(a), abs(b)), 0) * np.diff(x)[point, below] ** 2
        pair = values[..., point, below], values[..., point, below + 1]
        low, high = np.minimum(*pair), np.maximum(*pair)
        low -= np.where(low > 0, np.minimum(room * (a > 0), low / 2), room * (a > 0))
        return np.clip((values * self._weights).sum(axis=-1), low, high + room * (a < 0))

    def slope(self, values: Array, parity: Any = 1) -> Array:
        return (np.where(self._mirrored, parity * values, values) * self._slopes).sum(axis=-1)
