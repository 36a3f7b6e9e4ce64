"""What each kind of physics is set up from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from parsiac.equations.euler import Euler
from parsiac.machine.arrays import Array
from parsiac.machine.lines import Lines
from parsiac.parallel.exchange import Exchange
from parsiac.parallel.grid import Grid
from parsiac.problem.definition import Problem
from parsiac.problem.states import StateReader
from parsiac.schemes.adaptive.initial import fill_initial
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.directions import Direction


class Setting(NamedTuple):
    problem: Problem
    grid: Grid
    sweeps: Sequence[Sweep]
    exchange: Exchange | None  # of the state
    # The density and pressure of a background state that came from data: (field, row, column).
    background: Array | None
    warnings: dict[str, str]
    t_end: float
    # With local time steps, (row, column): the step over each node's own.
    step_shares: Array | None

    @property
    def rows(self) -> Direction:
        return self.sweeps[0].direction

    @property
    def gas(self) -> Euler:
        return cast(Euler, self.problem.equations)

    @property
    def step_factors(self) -> Array:
        """(row, column): what multiplies a rate at each node of the whole mesh. Nothing changes a
        node that has no volume."""
        shares = 1 if self.step_shares is None else self.step_shares
        return (self.grid.mesh.weights() > 0) / shares

    def flat(self, values: Array) -> Array:
        """Values at the rows' nodes, in double precision and in the order of `Lines.flat`."""
        lines = replace(self.rows.lines, dtype=float).scalars()
        lines.write(np.broadcast_to(values, (self.rows.count, self.rows.nodes)))
        return lines.flat

    def initial_state(self) -> Lines:
        state = self.rows.new_state()
        with self.grid.world.together(), np.errstate(all="ignore"):
            fill_initial(self.grid, StateReader.initial(self.problem), state)
        return state
