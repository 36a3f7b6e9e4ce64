"""Gravity: the force ρg, and its work.

On a line with a hydrostatic background, the force also makes up for the error of the derivative on
that pressure. `gravity_limiter.py` adds both to the step.
"""

import math
from typing import NamedTuple

import numpy as np

from parsiac.equations.gas import Conserved, as_gas
from parsiac.machine.lines import Fixed, Lines, each_node
from parsiac.problem.noise import muted
from parsiac.schemes.adaptive.physics.gravity_field import GravityField, background_state
from parsiac.schemes.adaptive.physics.gravity_limiter import CellGravity, GravitySource, force
from parsiac.schemes.adaptive.physics.gravity_work import GravityRates, HighOrderWork
from parsiac.schemes.adaptive.physics.hydrostatic import (
    HydrostaticBackground,
)
from parsiac.schemes.adaptive.physics.setting import Setting
from parsiac.schemes.adaptive.runge_kutta import Rates
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.adaptive.terms import Physics, Term
from parsiac.schemes.directions import Tile
from parsiac.schemes.reductions import Reductions, Stiffness, limiter_margin

# Disturbances of a background can grow if its scale height spans fewer spacings than this.
_SPACINGS_PER_HEIGHT = 3
# Or in 2D, if its density changes by more than this factor at a stable jump.
_GREATEST_JUMP = 120


class Gravity(Physics):
    def __init__(self, setting: Setting) -> None:
        problem, grid, self._rate = setting.problem, setting.grid, 0.0
        lines = [state := background_state(setting)]
        if setting.exchange:
            transpose = setting.exchange.as_transpose()
            transpose.mover(sends=True)(state)
            transpose.to_columns()
            lines.append(transpose.columns)
        with grid.world.together(), np.errstate(all="ignore"), muted():
            whole = {
                index: GravityField.of(setting, sweep.direction.with_whole_lines(), lines[index])
                for index, sweep in enumerate(setting.sweeps)
                if callable(problem.gravity) or problem.gravity[index]
            }
        self._fields = {i: each.held_by(setting.sweeps[i].direction) for i, each in whole.items()}
        for index, field in whole.items():
            strength, fall, jump = np.max(grid.world.gather_all(field.extremes()), axis=0).tolist()
            self._rate += math.sqrt(strength / grid.axes[index].spacings.min())
            if fall * _SPACINGS_PER_HEIGHT > 1:
                setting.warnings["atmosphere"] = (
                    f"the hydrostatic pressure falls by a factor of e within {1 / fall:.2g} "
                    f"spacings, so the gas there may not stay at rest. Raise "
                    f"--n{'xy'[index]} until that takes {_SPACINGS_PER_HEIGHT}"
                )
            if jump > _GREATEST_JUMP and grid.dimensions == 2:
                setting.warnings["layers"] = (
                    f"a layer lies on one that is {jump:.0f} times denser, so faint disturbances "
                    "between them may grow by themselves. Spread the jump over several spacings"
                )

    def stiffness(self, state: Lines, time: float, found: Reductions) -> Stiffness:
        return found.stiffness._replace(gravity=self._rate)

    def term(self, sweep: Sweep) -> Term | None:
        direction = sweep.direction
        if (field := self._fields.get(direction.index)) is None:
            return None
        sweep.background = HydrostaticBackground.of(sweep, field.background)
        changed = Fixed(Conserved.normal_momentum), Fixed(Conserved.energy)
        integral = direction.lines.records(GravityRates)
        rates = Rates(direction.scratch.records(GravityRates), integral, changed)
        sweep.cell_sources.append(_cell_source(sweep, field, rates))
        work = HighOrderWork.of(sweep, field.potential, field.falls, integral)
        return Term(
            rates,
            right_hand_side=[sweep.task(_Force(field.at_nodes, rates.now).force_and_work)],
            finish=[],
            non_reflecting=field.background.is_present,
            after_filters=[sweep.task(work.add_to_energy_flux)],
        )


def _cell_source(sweep: Sweep, field: GravityField, rates: Rates) -> GravitySource:
    scratch = sweep.direction.scratch
    return GravitySource(
        gas=as_gas(sweep.law),
        line=sweep.line,
        coordinates=sweep.coordinates,
        margin=limiter_margin(sweep.direction.dtype),
        node_lifts=field.node_lifts,
        cell_lifts=field.cell_lifts,
        on_cells=field.on_cells,
        reconstruction=field.reconstruction,
        integral=rates.integral,
        high_order=scratch.scalars(),
        limited=scratch.scalars(),
        accelerated=scratch.records(Conserved),
        transport=scratch.records(Conserved),
    )


class _Force(NamedTuple):
    gravity: Lines[CellGravity]
    rates: Lines

    def force_and_work(self, tile: Tile) -> None:
        for i in each_node(tile.values):
            (density, momentum, _, _), gravity = tile.values[i], self.gravity.tile(tile.number)[i]
            self.rates[i] = GravityRates(
                force(gravity, density), momentum * gravity.strength, momentum
            )
