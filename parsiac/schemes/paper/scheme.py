"""One step of the published scheme: Runge-Kutta, filter, boundary. See docs/method.md."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parsiac.equations.advection import Advection
from parsiac.machine.arithmetic import fma
from parsiac.machine.arrays import Array
from parsiac.machine.control import span
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Lines, each_node
from parsiac.machine.loops import Loop
from parsiac.machine.values import Index, Int, Number, Real
from parsiac.options.settings import Settings
from parsiac.parallel.grid import Grid
from parsiac.parallel.strips import Strips
from parsiac.problem.definition import Problem
from parsiac.problem.states import StateReader
from parsiac.schemes.base import Scheme, SolverState
from parsiac.schemes.paper.characteristic import CharacteristicBoundary
from parsiac.schemes.paper.checks import StepChecks
from parsiac.schemes.paper.filter_error import FILTER_ERROR, relative_error
from parsiac.schemes.paper.global_filter import GlobalFilter
from parsiac.schemes.paper.local_filter import LocalFilter
from parsiac.schemes.paper.reset import InflowBoundary, ResetBoundary
from parsiac.schemes.paper.weighting import Weighting

# TVD Runge-Kutta 3: each stage's weight on its Euler step, and the fraction of dt that it reaches.
_STAGES = ((1.0, 1.0), (1 / 4, 1 / 2), (2 / 3, 1.0))


class PaperScheme(Scheme):
    def __init__(
        self, problem: Problem, grid: Grid, settings: Settings, weighting: Weighting | None
    ) -> None:
        """`weighting` is a user's L for the local filter."""
        super().__init__(problem, grid, np.float64, [axis.smallest_spacing for axis in grid.axes])
        self._settings, self._dt, self._cfl = settings, settings.dt, settings.cfl
        self.history_stride = 100 if settings.dt else 1
        self._transpose = transpose = self._exchange.as_transpose() if self._exchange else None
        like, directions = self._like, self._directions
        # Advection makes no shocks, so the paper filters only its initial data.
        self._filters_steps = not isinstance(problem.equations, Advection)
        published = ResetBoundary if self._filters_steps else InflowBoundary
        treatment = CharacteristicBoundary if settings.edges == "kernel" else published
        self._boundary = treatment(problem, grid, directions, settings, self.warnings)
        lines = [like, transpose.columns] if transpose else [like]
        layouts = list(zip(directions, lines, strict=True))
        self._derivatives = [self._boundary.derivative(*layout) for layout in layouts]
        filters = [self._boundary.filter(*layout) for layout in layouts]
        self._filter = (
            GlobalFilter(filters, transpose)
            if settings.filter == "global"
            else LocalFilter(
                filters,
                transpose,
                grid,
                directions,
                problem=problem,
                settings=settings,
                weighting=weighting,
            )
        )
        self._along_x = self.new_state()
        states = dict.fromkeys(("start", "stage", "out"), like)
        derivatives = self._along_x, transpose.strips if transpose else None
        self._updates = [
            Loop(_update_stage, _Stage(weight, *derivatives), **states, dt=0.0)
            for weight, _ in _STAGES
        ]
        self._checks = StepChecks(grid, settings, self._boundary, self.warnings, self._blow_up)
        self.copied_share = self._boundary.copied_share

    def initial_state(self) -> Lines:
        state, initial = self.new_state(), StateReader.initial(self.problem)
        with self.grid.world.together():
            for rows in self.grid.chunks():
                state.write(initial.conserved(self.grid.points(rows)), rows)
        if not self._filters_steps:
            self._boundary.start(state, 0.0)
            self._send_rows(state)
            self._filter(state)
        return state

    def adopt(self, state: Lines, time: float) -> SolverState:
        self._boundary.start(state, time)
        return super().adopt(state, time)

    def own_fields(self) -> dict[str, Callable[[Lines], Array]]:
        law, sides, world = self.problem.equations, self.problem.sides, self.grid.world
        return {
            FILTER_ERROR: lambda state: relative_error(
                law, state.read(), self._settings, sides, world
            )
        }

    def next_time(self, now: SolverState) -> float:
        if self._dt:  # a multiple of dt, since a sum of 100,000 steps would drift
            return (math.floor(now.time / self._dt + 1e-6) + 1) * self._dt
        rate = max(now.reductions.rate, self._boundary.least_rate)
        return now.time + (self._cfl / rate if rate else math.inf)

    def _step(self, now: SolverState, until: float, out: Lines) -> SolverState:
        dt, boundary = until - now.time, self._boundary
        if self._dt and abs(dt - self._dt) < 1e-6 * self._dt:
            dt = self._dt
        self._begin_from(now)
        boundary.before_step(now.time)
        stage = now.state
        for update, (_, reached) in zip(self._updates, _STAGES, strict=True):
            self._differentiate(stage)
            update(now.state, stage, stage := out, dt)
            if boundary.after_stage(out, now.time + reached * dt):
                self._send_rows(out)
        if self._filters_steps:
            self._filter(out)
            boundary.after_filter(out, until)
            self._send_rows(out)
        if boundary.is_disturbed(out):
            self._reducer.wave_in_reset_zone = True
        result = self.take_up(out, until, now.step + 1, dt)
        self._checks.check(now, result)
        return result._replace(limited_by=lambda: "dt" if self._dt else "the waves")

    def _differentiate(self, stage: Lines) -> None:
        """D_x F into `_along_x`. The transpose holds the stage, and gets D_y G in its place."""
        if transpose := self._transpose:
            transpose.apply(self._derivatives[1])
        self._derivatives[0](stage, self._along_x)


class _Stage(NamedTuple):
    weight: float
    along_x: Lines
    along_y: Strips | None  # which get the new stage in their place


def _update_stage(own: _Stage, start: Lines, stage: Lines, out: Lines, dt: Real) -> None:
    """U ← Uⁿ + weight (U - dt (D_x F + D_y G) - Uⁿ), after Shu and Osher (J. Comput. Phys. 77,
    1988)."""

    def update(number: Int) -> None:
        old, now, along_x, new = (lines.tile(number) for lines in (start, stage, own.along_x, out))

        def updated(at: tuple[Index, int], along_y: Number) -> Real:
            return fma(own.weight, fma(-dt, along_x[at] + along_y, now[at] - old[at]), old[at])

        if own.along_y:
            own.along_y.exchange(number, new, updated)
        else:
            for i in each_node(new):
                new[i] = Fields(*(updated((i, field), 0) for field in range(new.fields)))

    for number in span(0, out.tiles):
        update(number)
