"""Gravity on a curved grid or in a duct, and the pressure on what its faces leave unclosed.

Each direction takes the part of the force that its own pressure gradient can bear.
"""

from typing import NamedTuple, cast

import numpy as np

from parsiac.equations.gas import Conserved, Gas, as_gas
from parsiac.machine.arithmetic import where
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Lines, each_node
from parsiac.machine.values import Index, Real
from parsiac.problem.forces import gravity_at
from parsiac.problem.noise import muted
from parsiac.schemes.adaptive.operators.curvilinear import Curvilinear, LateralStress, Vector, dot
from parsiac.schemes.adaptive.parameters import SharedParameters
from parsiac.schemes.adaptive.physics.radial_pressure import RadialPressure
from parsiac.schemes.adaptive.physics.setting import Setting
from parsiac.schemes.adaptive.runge_kutta import Rates
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.adaptive.terms import Term
from parsiac.schemes.directions import Tile
from parsiac.schemes.line_metrics import per_spacing
from parsiac.schemes.reductions import limiter_margin
from parsiac.spectral.metrics import Metrics, turned

_CHANGED = Conserved.normal_momentum, Conserved.tangential_momentum, Conserved.energy


class CurvedForces:
    def __init__(self, setting: Setting) -> None:
        problem, mesh = setting.problem, setting.grid.mesh
        self.gravity_rate, self._gravity = 0.0, []
        if not problem.gravity:
            return
        whole, points = np.zeros((2, *mesh.shape)), mesh.points_at(mesh.coordinates())
        with setting.grid.world.together(), np.errstate(all="ignore"), muted():
            whole[: mesh.dimensions] = [
                gravity_at(problem, i, points) for i in range(mesh.dimensions)
            ]
        whole *= setting.step_factors
        along_rows = mesh.metrics[0].gradients * (whole * mesh.metrics[0].tangents).sum(axis=0)
        self._gravity = [along_rows, turned(whole - along_rows)[::-1]]
        for sweep, part in zip(setting.sweeps, self._gravity, strict=False):
            metrics, axis = cast(Metrics, sweep.direction.metrics), sweep.direction.axis
            self.gravity_rate += np.sqrt(
                np.hypot(*part) * np.hypot(*per_spacing(metrics, axis, axis.spacings))
            ).max()

    def term(self, sweep: Sweep, unclosed: Lines[Vector] | None) -> Term | None:
        direction = sweep.direction
        if not (unclosed or self._gravity):
            return None
        meets_axis = any(cast(Metrics, direction.metrics).is_merged)
        forces = _Forces(
            gas=as_gas(sweep.law),
            parameters=sweep.parameters,
            margin=limiter_margin(direction.dtype),
            unclosed=unclosed,
            radial_pressure=RadialPressure.of(direction, cast(Curvilinear, sweep.coordinates))
            if meets_axis
            else None,
            gravity=direction.stored_table(self._gravity[direction.index], Vector)
            if self._gravity
            else None,
            rates=Rates.at_nodes(direction, _CHANGED),
        )
        sweep.lateral_stress = LateralStress(unclosed, forces.rates.now) if unclosed else None
        own = [sweep.task(forces.find_forces)], [sweep.task(forces.add_forces)]
        return Term(forces.rates, *own, non_reflecting=direction.ones())


class _Forces(NamedTuple):
    gas: Gas
    parameters: SharedParameters
    margin: float
    unclosed: Lines[Vector] | None
    radial_pressure: RadialPressure | None
    gravity: Lines[Vector] | None
    rates: Rates

    def _of_pressure(self, number: Index, i: Index, pressure: Real) -> Fields:
        return Fields(
            *(pressure * self.unclosed.tile(number)[i] if self.unclosed else (0.0, 0.0)), 0.0
        )

    def find_forces(self, tile: Tile) -> None:
        for i in each_node(tile.values):
            density, first, second, _ = state = tile.values[i]
            primitive = self.gas.to_primitive(
                state, tile.start[i], self.parameters.read().speed_limit
            )
            rates = self._of_pressure(tile.number, i, primitive.pressure)
            if self.gravity:
                gravity = self.gravity.tile(tile.number)[i]
                rates += Fields(*density * gravity, dot(gravity, first, second))
            self.rates.now[i] = rates
            if self.radial_pressure:
                self.radial_pressure.store(i, primitive.pressure)
        if self.radial_pressure:
            self.radial_pressure.add_to(self.rates.now)

    def add_forces(self, tile: Tile) -> None:
        """As far as the gas stays admissible. The limiter has added the pressure of the start."""
        (number, change, start), step = tile, self.parameters.read()
        for i in each_node(change):
            added = self._of_pressure(number, i, step.dt * self.gas.pressure(start[i]))
            rest, lengthening = (
                Conserved(0.0, *self.rates.integral.tile(number)[i] - added),
                1 / step.weight,
            )
            limit = self.gas.pressure_limit(
                start[i] + lengthening * change[i], lengthening * rest, self.margin
            )
            change[i] += where(limit > 0, limit * rest, 0)
