"""The far field of a steady flow round a lifting body.

A uniform stream at a finite distance would hold back the circulation, and with it the lift. So the
side is also given the compressible vortex that goes with the present lift (Thomas and Salas, AIAA
J. 24, 1986).
"""

from collections.abc import Sequence

import numpy as np

from parsiac.equations.gas import as_gas
from parsiac.machine.arrays import Array
from parsiac.parallel.grid import Grid
from parsiac.problem.sides import SIDES
from parsiac.schemes.adaptive.diagnostics.wall_loads import WallLoads
from parsiac.schemes.boundary_conditions.kinds import PRESCRIBED, WALL
from parsiac.schemes.boundary_conditions.sides import SidePair
from parsiac.spectral.curved import CurvedMesh

# Above this Mach number the vortex is too strong for its linear theory.
_GREATEST_MACH = 0.95
# An impulsive start has a lift that means nothing. This bounds the vortex's share of the stream.
_GREATEST_SHARE = 0.05


class FarField:
    def __init__(
        self,
        mesh: CurvedMesh,
        pair: SidePair,
        loads: WallLoads,
        direction: int,
        end: int,
    ) -> None:
        self._pair, self._end, self._loads, self._wall = pair, end, loads, SIDES[direction][1 - end]
        self._gamma = gamma = as_gas(pair.ends.law).gamma
        self._density, *momentum, energy = pair.cartesian_given(end)[:, 0]
        self._velocity = u, v = np.array(momentum) / self._density
        self._speed = np.hypot(u, v)
        self._pressure = (gamma - 1) * (energy - self._density * self._speed**2 / 2)
        self.mach = self._speed / np.sqrt(gamma * self._pressure / self._density)

        areas, (normals, tangents) = mesh.side_vectors(direction, 1 - end)
        across = np.array([-v, u]) / max(self._speed, 1e-300)
        self._lift_weights = np.array([(1 - 2 * end) * across @ normals, across @ tangents]) * areas
        wall = np.array(mesh.side_points(direction, 1 - end))
        x, y = np.array(mesh.side_points(direction, end)) - (wall @ areas / areas.sum())[:, None]
        squeeze = x * x + y * y - self.mach**2 * (across[0] * x + across[1] * y) ** 2
        self._per_circulation = np.sqrt(max(1 - self.mach**2, 0)) / (2 * np.pi * squeeze) * [y, -x]

    @classmethod
    def of(
        cls, grid: Grid, pairs: Sequence[SidePair], loads: WallLoads | None
    ) -> "FarField | None":
        """If the grid closes round a wall, and its other side prescribes one subsonic stream."""
        mesh = grid.mesh
        if not (isinstance(mesh, CurvedMesh) and loads) or mesh.is_axisymmetric:
            return None
        for direction, end in np.ndindex(2, 2):
            pair, seam = pairs[direction], [mesh.nodes.take(i, direction - 2) for i in (0, -1)]
            is_round = mesh.axes[1 - direction].periodic and np.array_equal(*seam)
            if (
                is_round
                and pair.nodes_with(WALL)[1 - end].all()
                and pair.nodes_with(PRESCRIBED)[end].all()
            ):
                streams = pair.cartesian_given(end)
                sizes = np.abs(streams).max(axis=1)
                sizes[1:3] = sizes[1:3].max()
                if (np.ptp(streams, axis=1) <= 1e-5 * sizes).all():
                    found = cls(mesh, pair, loads, direction, end)
                    return found if 0 < found.mach < _GREATEST_MACH else None
        return None

    def follow(self, wall_fluxes: Array) -> None:
        _, pressure, shear, _ = self._loads.by_side(wall_fluxes)[self._wall]
        lift, gamma = np.vdot(self._lift_weights, [pressure, shear]), self._gamma
        swirl = lift / (self._density * self._speed) * self._per_circulation
        swirl /= max(np.hypot(*swirl).max() / (_GREATEST_SHARE * self._speed), 1)
        u, v = self._velocity[:, None] + swirl
        warming = 1 + (gamma - 1) / 2 * self.mach**2 * (1 - (u * u + v * v) / self._speed**2)
        density = self._density * warming ** (1 / (gamma - 1))
        internal = self._pressure * warming * density / self._density / (gamma - 1)
        self._pair.replace_given(
            self._end, density * [1 + 0 * u, u, v, internal / density + (u * u + v * v) / 2]
        )
