"""A radius that starts at 0: the upper half of an axis through the centre.

Its nodes do not crowd at the centre, and a line continues there as its own mirror image.
"""

from functools import cached_property
from typing import ClassVar

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis

# -ζ(-1), -ζ(-3), …: what the trapezoidal rule misses of r^(2p + 1) at r = 0 (Euler-Maclaurin).
_MISSED = (1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132, -691 / 32760, 1 / 12)
# A sphere's rule misses nothing, so its centre borrows a volume from its neighbours. Less would
# make the centre stiff, and 0.25 unstable.
_BORROWED = 0.15


class Radius(Axis):
    from_centre: ClassVar[bool] = True

    @cached_property
    def whole(self) -> Axis:
        return Axis(2 * self.n, -self.high, self.high, self.map_tolerance)

    @cached_property
    def nodes(self) -> Array:
        return np.abs(self.whole.nodes[self.n :])

    @cached_property
    def widths(self) -> Array:
        """The first cell straddles the centre."""
        return self.whole.widths[self.n :]

    @cached_property
    def surplus(self) -> Array:
        """For the nodes 0 to 6, in units of their spacing: the volumes that they have beyond
        r^power. With them the quadrature is of order 14, and the centre has a cell."""
        node = np.arange(len(_MISSED), dtype=float)
        moments, wanted = node ** (2 * node[:, None]), np.array(_MISSED)
        if self.power == 2:
            moments[-1], wanted = node == 0, _BORROWED * (node == node[-1])
        return np.linalg.solve(moments, wanted)

    @cached_property
    def gains(self) -> Array:
        """The surplus of the nodes 1 to 6, as a share of their plain volumes."""
        return self.surplus[1:] / np.arange(1, len(self.surplus)) ** self.power

    @cached_property
    def volumes(self) -> Array:
        volumes = self.widths * self.nodes**self.power
        volumes[0] = self.surplus[0] * self.widths[0] ** (self.power + 1)
        volumes[1 : len(self.surplus)] *= 1 + self.gains
        return volumes

    def interpolation_matrix(self, points: Array, parity: int = 1) -> Array:
        whole = self.whole.interpolation_matrix(points)
        return whole[:, self.n :] + parity * np.pad(whole[:, self.n - 1 :: -1], ((0, 0), (1, 0)))
