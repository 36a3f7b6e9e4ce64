"""Saying when a run should not be trusted, or will not finish. Each warning is given once."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from parsiac.equations.gas import Gas, shock_strength
from parsiac.machine.arithmetic import greatest_lane, in_double, maximum, minimum, where
from parsiac.machine.control import Variable, span
from parsiac.machine.lines import Lines, each_node, is_valid
from parsiac.machine.loops import Loop
from parsiac.machine.memory import Pointer
from parsiac.machine.values import Int, Real
from parsiac.parallel.grid import Grid
from parsiac.problem.states import place
from parsiac.schemes.base import SolverState
from parsiac.schemes.directions import Direction

_COLLAPSE = 50
# A count of rejected steps, in which each fades by this factor a step, and its limit.
_REJECTION_MEMORY, _MOST_REJECTIONS = 0.95, 5.0
# Gas is too cold if its `shock_strength` keeps one sign and this size over so many faces.
# A shock is narrower, and heats the gas.
_COLD_STRENGTH, _COLD_FACES = 4.0, 6
_STEPS_BETWEEN_COLD_CHECKS = 16


class RunWarnings:
    """All methods are collective. `fastest_place` names where a state moves fastest."""

    def __init__(
        self,
        grid: Grid,
        directions: Sequence[Direction],
        warnings: dict[str, str],
        fastest_place: Callable[[Lines], str],
    ) -> None:
        self._grid, self._warnings, self._fastest_place = grid, warnings, fastest_place
        self._longest = self._rejections = 0.0
        self._gauges = [_ColdGauge(each) for each in directions if isinstance(each.law, Gas)]

    def check_step_size(self, now: SolverState, start_time: float, dt: float) -> None:
        """`dt` is the full step that `now` allows."""
        self._longest = max(self._longest, (now.time - start_time) / now.step, now.dt)
        if _COLLAPSE * dt < self._longest and "collapse" not in self._warnings:
            self._warnings["collapse"] = (
                f"by t = {now.time:.4g} the step has fallen from {self._longest:.2g} to {dt:.2g}, "
                f"because of the speeds near {self._fastest_place(now.state)}. If they are not "
                "meant, check the sides there, or use a finer grid or a smaller --cfl"
            )

    def count_rejections(
        self, now: SolverState, was_rejected: bool, source_place: Callable[[], str] | None
    ) -> None:
        """There is a `source_place` if a source was the cause."""
        self._rejections = _REJECTION_MEMORY * self._rejections + was_rejected
        if self._rejections > _MOST_REJECTIONS and "retakes" not in self._warnings:
            cause = (
                f"the source near {source_place()} turns stiff abruptly, as a switch or a root "
                "does. That slows the run: smooth the source there"
                if source_place
                else f"of the speeds near {self._fastest_place(now.state)}. Check the sides there "
                "for sudden changes, or use a smaller --cfl"
            )
            self._warnings["retakes"] = (
                f"around t = {now.time:.4g} step after step is rejected, because {cause}"
            )

    def check_cold(self, start: SolverState, columns: Sequence[Lines]) -> None:
        """`columns` are those of `start`, if it has any."""
        if start.step % _STEPS_BETWEEN_COLD_CHECKS or "cold" in self._warnings:
            return
        found = [(0.0, "")]
        for gauge, each in zip(self._gauges, [start.state, *columns], strict=False):
            for strength, at in gauge.coldest(each):
                node = [axis.nodes[i] for axis, i in zip(self._grid.axes, at, strict=False)]
                found.append((strength, place(self._grid.mesh.points_at(node))))
        strength, spot = max(self._grid.world.gather_all(max(found)))
        if strength > _COLD_STRENGTH:
            self._warnings["cold"] = (
                f"at t = {start.time:.4g} the gas near {spot} is too cold for the grid: its "
                "velocity changes by more than its speed of sound from node to node, so the result "
                "there is not to be trusted. Raise the pressure, or make the grid "
                f"{np.ceil(strength / _COLD_STRENGTH) + 1:.3g} times finer"
            )


class _ColdGauge:
    def __init__(self, direction: Direction) -> None:
        like = direction.new_state().leading(direction.fields)
        self._direction, self._peaks = direction, np.zeros(like.tiles)
        self._lasting = direction.scratch.scalars()
        scratch = direction.scratch.scalars(), self._lasting
        self._measure = Loop(_lasting_strengths, scratch, self._peaks, lines=like, first=0, stop=0)

    def coldest(self, lines: Lines) -> Iterator[tuple[float, tuple[int, ...]]]:
        """The greatest strength, if it is too great, with the x and y indices of its middle."""
        self._measure(lines, 0, lines.tiles)
        if (strength := self._peaks.max(initial=0)) > _COLD_STRENGTH:
            tile, direction = int(self._peaks.argmax()), self._direction
            self._measure(lines, tile, tile + 1)
            lasting = self._lasting.read()
            lane, node = divmod(int(np.nanargmax(lasting)), lines.nodes)
            middle = direction.segment.entries(direction.axis.n + 1)[node + _COLD_FACES // 2]
            at = int(middle), direction.block.start + tile * lines.lanes + lane
            yield strength, at[:: 1 - 2 * direction.index]


def _lasting_strengths(
    scratch: tuple[Lines[Real], Lines[Real]],
    peaks: Pointer[Real],
    lines: Lines,
    first: Int,
    stop: Int,
) -> None:
    """The strength that lasts over the run of faces after each node, and each tile's greatest."""
    strengths, lasting = scratch
    for index in span(first, stop):
        tile, peak = lines.tile(index), Variable(lines.for_each_lane(0))
        for i in each_node(tile, 0, tile.nodes - 1):
            strengths[i] = shock_strength(tile[i], tile[i + 1])
        for i in each_node(tile, 0, tile.nodes - _COLD_FACES):
            run = [strengths[i + j] for j in range(_COLD_FACES)]
            lasting[i] = found = maximum(minimum(*run), -maximum(*run))
            peak.value = maximum(where(is_valid(i), found, 0), peak.value)
        peaks[index] = in_double(greatest_lane(peak.value))
