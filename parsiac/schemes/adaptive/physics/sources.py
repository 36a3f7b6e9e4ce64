"""A user's source, which the rows add in every stage, and the step that it allows."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from parsiac.equations.gas import as_gas
from parsiac.machine.arrays import Array
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Fixed, Lines, each_node
from parsiac.machine.values import Real
from parsiac.problem.forces import Sample, SourceReader
from parsiac.problem.states import place
from parsiac.schemes.adaptive.physics.sampling import StateSample
from parsiac.schemes.adaptive.physics.setting import Setting
from parsiac.schemes.adaptive.physics.source_averages import SourceAverages
from parsiac.schemes.adaptive.physics.source_limiter import Sinks, SourceLimiter
from parsiac.schemes.adaptive.runge_kutta import Rates
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.adaptive.terms import Physics, Term
from parsiac.schemes.adaptive.time_step import SOURCE_WEIGHT
from parsiac.schemes.base import SolverState
from parsiac.schemes.directions import Tile
from parsiac.schemes.reductions import Reductions, Stiffness, limiter_margin

_NUDGE = 1e-6
# Gas is cold if its pressure is under this share of its density times the fastest speed squared.
_COLD = 0.01
_PRESSURE = -1  # among the relative rates
# A source is called stiff if it cuts the step by this factor.
_STIFF = 50


class Source(Physics):
    def __init__(self, setting: Setting, tracer_lows: list[float]) -> None:
        problem, rows, self._law = setting.problem, setting.rows, setting.gas
        self._read, self._node_count = SourceReader(problem), math.prod(setting.grid.shape)
        self.is_unsteady = self._read.takes_time
        self._names, fields = (
            self._law.variables(problem.dimensions),
            self._law.fields(problem.dimensions),
        )
        self._fields = {
            k: fields[k] for k in (fields if callable(problem.source) else problem.source)
        }
        self._rates = {name: rows.lines.scalars() for name in self._fields}
        self._last: tuple[float | None, dict[str, Array]] = None, {}
        self._stages: list[Array] = []
        self._averages = (
            SourceAverages(setting, self._read, list(self._fields))
            if self._read.takes_place
            else None
        )
        self._sinks = Sinks(setting, self._read, list(self._fields), tracer_lows)
        self._is_filled = False
        self._world, self._fastest = setting.grid.world, (0.0, "")
        lanes = rows.count + -rows.count % rows.lines.lanes
        real = replace(rows.lines, count=lanes, dtype=float).scalars()
        real.write(np.ones((rows.count, rows.nodes)), slice(rows.count))
        self._is_real = real.flat
        self._factors = setting.flat(setting.step_factors[rows.block]) if rows.metrics else None

    def term(self, sweep: Sweep) -> Term | None:
        if sweep.direction.index:
            return None
        rates = Rates.at_nodes(sweep.direction, self._fields.values())
        fetch = sweep.task(_StoredRates(tuple(self._rates.values()), rates.now).fetch)
        stops, margin = self._sinks.stop_at_zero, limiter_margin(sweep.direction.dtype)
        limiter = SourceLimiter(
            as_gas(sweep.law), margin, rates, tuple(map(Fixed, stops)), tuple(stops.values())
        )
        return Term(
            rates, [fetch], [], on_result=[sweep.task(limiter.add_source, with_tracers=True)]
        )

    def evaluate(self, gas: Sample, is_first_stage: bool) -> None:
        if self._is_filled:
            return
        rates = self._rates_of(gas := self._sinks.without_undershoots(gas, is_first_stage))
        if self._averages:
            if is_first_stage:
                self._averages.find_jumps(gas)
            rates = self._averages.averaged(gas, rates)
        self._is_filled = not (self._read.takes_state or self.is_unsteady)
        for name, lines in self._rates.items():
            lines.flat[:] = rates.get(name, 0)
            if self._factors is not None:
                lines.flat[:] *= self._factors
        if self.is_unsteady:
            self._stages = [*([] if is_first_stage else self._stages), self._relative(gas, rates)]

    def measure(self, gas: StateSample, found: Reductions, own: Stiffness) -> Stiffness:
        fastest = self._fastest_rate(self._sinks.without_undershoots(gas, True), found)
        return own._replace(source=fastest, source_curvature=self._curvature() / self._node_count)

    def warn(self, now: SolverState, wave_rate: float, warnings: dict[str, str]) -> None:
        rate = now.reductions.stiffness.source
        shortening = SOURCE_WEIGHT * rate / wave_rate
        if shortening > _STIFF and now.step > _STIFF and "stiff" not in warnings:
            warnings["stiff"] = (
                f"at t = {now.time:.4g} the source is stiff near {self.stiffest_place()}: it acts "
                f"within {1 / rate:.2g}, which makes the step {shortening:.0f} times shorter than "
                "the waves need. A reaction or cooling zone that thin is unresolved, so a front "
                "that it drives moves at a wrong speed. Check the source's units, or weaken it, or "
                f"make the grid {shortening:.0f} times finer"
            )

    def stiffest_place(self) -> str:
        return max(self._world.gather_all(self._fastest))[1]

    def _rates_of(self, gas: Sample) -> dict[str, Array]:
        """One that ignores the state is called only when its time changes."""
        time = gas["t"] * self._read.takes_time
        if self._read.takes_state or time != self._last[0]:
            self._last = time, self._read(gas)
        return self._last[1]

    def _curvature(self) -> float:
        """The second difference in time over the last step, summed over this rank's nodes."""
        if len(self._stages) < 4:
            return 0.0
        first, one, other, last = self._stages
        return float(np.abs((first + last) - (one + other)).max(axis=0) @ self._is_real)

    def _fastest_rate(self, gas: Sample, found: Reductions) -> float:
        """The fastest that it changes a variable, or lets a disturbance grow or fade.

        The row sums of its Jacobian bound the eigenvalues, whatever sizes the variables are given.
        So the pressure may also be given a larger one, against which heating is measured too:
        gas that the flow has left very cold would otherwise stop the run.
        """
        rates = self._rates_of(gas)
        pressure, own = gas["pressure"], self._relative(gas, rates)
        shares = np.ones_like(own)
        shares[_PRESSURE] = pressure / (pressure + _COLD * gas["density"] * max(found.speeds) ** 2)
        response, rescaled = np.zeros_like(own), np.zeros_like(own)
        for name in self._names if self._read.takes_state else ():
            slopes = self._slopes(gas, rates, name, 0.01 * found.rate)
            response += slopes
            rescaled += slopes * (shares / shares[_PRESSURE] if name == "pressure" else shares)
        fastest = np.maximum(
            np.maximum(own * shares, -own).max(axis=0),
            np.minimum(response.max(axis=0), rescaled.max(axis=0)),
        )
        fastest *= 1 if self._factors is None else self._factors
        self._fastest = float(fastest.max()), place(gas.points, fastest.argmax())
        return self._fastest[0]

    def _slopes(
        self, gas: Sample, rates: Mapping[str, Array], name: str, negligible: float
    ) -> Array:
        """A column of the Jacobian. A switch on the state is steep on one side only, and a root has
        no value on one."""

        def towards(nudge: float) -> Array:
            known = {key: gas[key] for key in (*self._names, "t", *"xy"[: len(gas.points)])}
            known[name] = gas[name] + nudge * self._size(gas, name)
            nudged = self._read.unchecked(Sample(self._law, known))
            change = {key: nudged.get(key, 0) - rates.get(key, 0) for key in self._fields}
            return np.abs(self._relative(gas, change)) / _NUDGE

        found = np.nan_to_num(towards(_NUDGE), posinf=0)
        if found.max() > negligible:
            return np.where(found > negligible, np.fmin(found, towards(-_NUDGE)), found)
        return found

    def _size(self, gas: Sample, name: str) -> Array:
        if "velocity" in name:
            return np.abs(gas[name]) + np.sqrt(gas["pressure"] / gas["density"])
        return gas[name] if name in self._law.positive else np.maximum(np.abs(gas[name]), 1)

    def _relative(self, gas: Sample, rates: Mapping[str, Array | float]) -> Array:
        """The rates of the variables, each over its size."""
        mass, internal, found = rates.get("density", 0.0), rates.get("energy", 0.0), {}
        for name in self._names:
            if name not in self._law.positive:
                axis = name.removeprefix("velocity_") if name not in self._law.tracers else None
                own = rates.get(f"momentum_{axis}" if axis else f"density_{name}", 0.0)
                found[name] = (own - gas[name] * mass) / gas["density"]
                internal = internal - gas[name] * (own - gas[name] * mass / 2) if axis else internal
        found |= {"density": mass, "pressure": (self._law.gamma - 1) * internal}
        return np.array([rate / self._size(gas, name) for name, rate in found.items()])


class _StoredRates(NamedTuple):
    rates: tuple[Lines[Real], ...]
    now: Lines

    def fetch(self, tile: Tile) -> None:
        for i in each_node(self.now):
            self.now[i] = Fields(*(lines.tile(tile.number)[i] for lines in self.rates))
