"""The published scheme (Wissink et al., arXiv:1708.07156): see docs/method.md."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from parsiac.equations.advection import Advection
from parsiac.filters.matrix import filter_matrix
from parsiac.machine.control import span
from parsiac.machine.lines import Lines, along
from parsiac.machine.loops import Loop
from parsiac.machine.values import fused
from parsiac.options.settings import Settings
from parsiac.parallel.grid import Grid
from parsiac.parallel.transpose import Strips
from parsiac.problem.definition import Problem
from parsiac.problem.states import StateReader
from parsiac.schemes.base import Moment, Scheme
from parsiac.schemes.reset import ResetZone, inflow_nodes
from parsiac.schemes.survey import WAVE_IN_RESET_ZONE, Survey
from parsiac.spectral.folded import folded_operator
from parsiac.spectral.operators import LineOperator, derivative

# TVD Runge-Kutta 3: each stage's weight on its Euler step, and the fraction of dt that it reaches.
_STAGES = ((1.0, 1.0), (1 / 4, 1 / 2), (2 / 3, 1.0))
# An instability can stay finite for many steps. Values this far beyond the data are one.
_LARGEST_GROWTH = 1e3


class PaperScheme(Scheme):
    history_stride = 100

    def __init__(self, problem: Problem, grid: Grid, settings: Settings) -> None:
        super().__init__(problem, grid, np.float64)
        m, k, nd, self._dt = settings.m, settings.k, settings.nd, settings.dt
        like, transpose = self._like, self._transpose
        pairs = list(
            zip(self._directions, [like, transpose.columns] if transpose else [like], strict=True)
        )
        matrices = {n: filter_matrix(n, m, k, nd) for n in {axis.n for axis in grid.axes}}
        self._filters = [folded_operator(matrices[d.axis.n], 1, lines) for d, lines in pairs]
        self._derivatives = [derivative(d.axis.length, lines, d.law) for d, lines in pairs]
        self._along_x = self.new_state()
        states, strips = (
            dict.fromkeys(("start", "stage", "out"), like),
            transpose and transpose.strips,
        )
        self._update = Loop(_update_stage, strips, self._along_x, **states, weight=0.0, dt=0.0)
        self._receive = transpose and transpose.mover(sends=False)
        # The paper treats advection apart: it has an inflow, and only its start is filtered.
        drift = problem.equations.velocity if isinstance(problem.equations, Advection) else None
        self._zone = None if drift else ResetZone(problem, grid, like, nd, self._dt)
        with grid.world.together():
            self._inflows = inflow_nodes(problem, drift, grid, like, self._dt) if drift else []
            sampled = np.abs(self._sampled_initial().memory).max()
            times = np.linspace(0, problem.t_end, 17)
            held = [self._zone.nodes] if self._zone else self._inflows
            sampled = max([sampled, *(nodes.largest(times) for nodes in held)])
        self._data_size = max(grid.world.gather_all(sampled)) or math.inf

    def _sampled_initial(self) -> Lines:
        state, initial = self.new_state(), StateReader.initial(self.problem)
        for rows in self.grid.chunks():
            state.write(initial.conserved(self.grid.points(rows)), rows)
        return state

    def initial_state(self) -> Lines:
        state = self._sampled_initial()
        if self._zone is None:
            self._filter(state)
        return state

    def adopt(self, state: Lines, time: float) -> Moment:
        largest = float(np.abs(state.memory).max())
        self._data_size = max(self._data_size, *self.grid.world.gather_all(largest))
        return super().adopt(state, time)

    def next_time(self, now: Moment) -> float:
        # A multiple of dt, since a sum of 100,000 steps would drift.
        return (math.floor(now.time / self._dt + 1e-6) + 1) * self._dt

    def _step(self, now: Moment, until: float, out: Lines) -> Moment:
        dt = until - now.time
        if abs(dt - self._dt) < 1e-6 * self._dt:
            dt = self._dt
        self._begin_from(now)
        stage = now.state
        for weight, reached in _STAGES:
            self._along_y(self._derivatives)
            self._derivatives[0](stage, self._along_x)
            self._update(now.state, stage, stage := out, weight, dt)
            for inflow in self._inflows:
                inflow.hold(out, now.time + reached * dt)
                self._send_rows(out)
        if self._zone:
            self._filter(out)
            self._zone.nodes.hold(out, until)
            self._send_rows(out)
            if self._zone.disturbed(out):
                self._surveyor.answers[WAVE_IN_RESET_ZONE] = 1
        result = self.moment(out, until, now.step + 1, dt)
        self._check(now, until, result.survey)
        return result

    def _along_y(self, operators: Sequence[LineOperator]) -> None:
        """Replace the transpose by its image."""
        if transpose := self._transpose:
            transpose.to_columns()
            operators[1](transpose.columns, transpose.columns)
            transpose.to_rows()

    def _filter(self, state: Lines) -> None:
        self._filters[0](state, state)
        if self._receive:
            self._send_rows(state)
            self._along_y(self._filters)
            self._receive(state)

    def _check(self, now: Moment, until: float, survey: Survey) -> None:
        bound = _LARGEST_GROWTH * self._data_size * now.state.fields * math.prod(self.grid.shape)
        if not survey.finite or survey.size > bound:
            raise self._blow_up(
                now,
                "the state grew without bound"
                if survey.finite
                else "the state is no longer finite",
                f"Use a smaller --dt than {self._dt:g} (it must shrink as 1/N²), a wider kernel "
                "(--nd), or --scheme adaptive",
            )
        if survey.unphysical and "negative" not in self.warnings:
            name = "density" if survey.lowest[0] <= 0 else "pressure"
            self.warnings["negative"] = (
                f"{name} is negative at t = {until:.4g}. The paper scheme undershoots beside "
                "strong shocks and usually stays stable; --scheme adaptive stays positive"
            )
        if survey.answers[WAVE_IN_RESET_ZONE] and "zone" not in self.warnings:
            self.warnings["zone"] = (
                f"at t = {until:.4g} a wave is in the boundary zone that the paper scheme resets "
                "to the undisturbed state, so the result is wrong from here on. Use a larger --n, "
                "an earlier --t-end, or --scheme adaptive"
            )


def _update_stage(
    strips: Strips | None,
    along_x: Lines,
    start: Lines,
    stage: Lines,
    out: Lines,
    weight: Any,
    dt: Any,
) -> None:
    """The transpose holds the derivative along y, and gets the new stage."""

    def update(index: Any) -> None:
        old, now, slope, new = (lines.tile(index) for lines in (start, stage, along_x, out))

        def updated(at: Any, along_y: Any) -> Any:
            return fused(weight, fused(-dt, slope[at] + along_y, now[at] - old[at]), old[at])

        if strips:
            strips.exchange(index, new, updated)
        else:
            for i in along(new, 0, new.nodes):
                new[i] = updated(i, 0)

    for index in span(0, out.tiles):
        update(index)
