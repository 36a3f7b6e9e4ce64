"""Seeded noise. It depends on the place alone, so every rank count sees the same."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np
from numpy.typing import ArrayLike

from parsiac.machine.arrays import Array

_CALLS: ContextVar[list[None] | None] = ContextVar("muted_calls", default=None)


def noise(x: ArrayLike, y: ArrayLike = 0.0, seed: ArrayLike = 0) -> Array:
    """An independent number from -1 to 1, evenly spread, for each place and seed."""
    parts = np.broadcast_arrays(seed, x, y)
    if (calls := _CALLS.get()) is not None:
        calls.append(None)
        return np.zeros(parts[0].shape)
    bits = np.zeros(parts[0].size, np.uint64)
    for part in parts:
        # The last digits are dropped, since they differ between machines.
        bits += (
            (part.ravel() + 0.0).astype(float).view(np.uint64) + np.uint64(2**15)
        ) >> np.uint64(16)
        # The mixing function of SplitMix64 (Steele, Lea and Flood, 2014).
        bits += np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return ((bits >> np.uint64(11)) / 2.0**52 - 1).reshape(parts[0].shape)


@contextlib.contextmanager
def muted() -> Iterator[list[None]]:
    """Noise is 0 meanwhile, for what looks between the nodes. The list grows with each call."""
    calls: list[None] = []
    token = _CALLS.set(calls)
    try:
        yield calls
    finally:
        _CALLS.reset(token)
