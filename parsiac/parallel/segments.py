"""The part of each line that a rank holds: all of it, or its own rows and a halo beyond them."""

from typing import NamedTuple

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis
from parsiac.spectral.closure import CLOSURE_ROWS


class Segment(NamedTuple):
    """Its ranges count the nodes of the whole line. Round a periodic one they may pass its ends."""

    axis: Axis
    own: range
    held: range

    @classmethod
    def whole(cls, axis: Axis) -> "Segment":
        return cls(axis, range(axis.n + 1), range(axis.n + 1))

    @classmethod
    def around(cls, axis: Axis, block: slice, depth: int) -> "Segment":
        """A boundary closure couples all its nodes. So a halo that touches one takes in the whole
        closure, and a halo for that."""
        first, stop, count = block.start - depth, block.stop + depth, axis.n + 1
        closure = CLOSURE_ROWS + max(depth, CLOSURE_ROWS)
        for _ in range(0 if axis.periodic else 2):  # one end's may touch the other's
            if first < CLOSURE_ROWS:
                first, stop = 0, max(stop, closure)
            if stop > count - CLOSURE_ROWS:
                first, stop = min(first, count - closure), count
        first = first if axis.periodic else max(first, 0)
        return cls(axis, range(block.start, block.stop), range(first, stop))

    @property
    def is_whole(self) -> bool:
        return len(self.own) == self.axis.n + 1

    @property
    def cuts(self) -> tuple[bool, bool]:
        """Whether the line goes on beyond its first node, and beyond its last."""
        wraps = self.axis.periodic and not self.is_whole
        return wraps or self.held.start > 0, wraps or self.held.stop <= self.axis.n

    def _unrolled(self, count: int) -> Array:
        return np.arange(self.held.start, self.held.stop + count - (self.axis.n + 1))

    def entries(self, count: int) -> Array:
        """Which it holds of the whole line's `count` nodes, faces or cells."""
        unrolled = self._unrolled(count)
        return np.where((unrolled >= 0) & (unrolled < count), unrolled, unrolled % self.axis.n)

    def is_own(self, count: int) -> Array:
        """For each of those. A face goes with the node above it, and the last with the last."""
        unrolled = self._unrolled(count)
        stop = count if self.own.stop > self.axis.n else self.own.stop
        return (unrolled >= self.own.start) & (unrolled < stop)
