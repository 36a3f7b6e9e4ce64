"""Characteristic boundary conditions, with kernels that carry the filter up to them.

Only the waves that enter at an end node are ever set. At open, outlet and periodic sides they are
set in each direction's own change (Thompson, J. Comput. Phys. 68, 1987). At walls, inlets and
prescribed sides they are set in the state, after each stage and after the filter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parsiac.equations.pointwise import Pointwise
from parsiac.filters.matrix import near_edge
from parsiac.machine.arithmetic import where
from parsiac.machine.control import span
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Lines
from parsiac.machine.loops import Loop
from parsiac.machine.values import Index, Real
from parsiac.schemes.base import SolverState
from parsiac.schemes.boundary_conditions.sides import crossing, side_pairs
from parsiac.schemes.boundary_conditions.traced import CrossSides, Ends, Side, cross_sides
from parsiac.schemes.directions import Direction
from parsiac.schemes.paper.boundary import Boundary
from parsiac.schemes.paper.jumps import JumpWatch
from parsiac.schemes.paper.wall_rows import with_wall_rows
from parsiac.spectral.operators import LineOperator


class _EndStates(NamedTuple):
    """Each line's two end states, and those `depth` nodes further in, where the kernel fits."""

    law: Pointwise
    depth: int
    outer: Lines
    inner: Lines

    def average(self, number: Index, end: Index) -> Fields:
        return _roe_average(self.law, *[self.outer.tile(number)[end]] * 2)

    def outgoing(self, number: Index, end: Index) -> Fields:
        """As much of the jump between the two states as moves out."""
        outer, inner = self.outer.tile(number)[end], self.inner.tile(number)[end]
        average, jump = _roe_average(self.law, outer, inner), inner - outer
        return jump - self.law.incoming(jump, average, 1 - 2 * end, 0.5)


class CharacteristicBoundary(Boundary):
    def _set_up(self) -> None:
        rows, *columns = self._directions
        with self._grid.world.together():
            self._pairs = side_pairs(self.problem, self._grid, self._directions)
        self._varying = [pair for pair in self._pairs if pair.varies]
        self.largest = max(float(np.abs(pair.given).max()) for pair in self._pairs)
        if self._varying and self.problem.equations.can_rest:
            # With no speed at rest, one step could pass over a pulse at a side.
            self.least_rate = self._grid.shape[1] ** 2 / self.problem.t_end
        self._ends = list(map(self._new_ends, self._directions))
        self._watch = JumpWatch(self._grid, self._directions, self._pairs, self._settings.nd)
        if columns and any(c.fixes_velocity for pair in self._pairs for c in pair.conditions):
            self._warnings["inlet"] = (
                "a fixed inlet velocity amplifies sound that runs along the inlet, which the paper "
                "scheme hardly damps. For a long run, give that side's whole state in its place"
            )
        self._impose: Loop | None = None
        if any(pair.has("dirichlet", "wall") for pair in self._pairs):
            cross = crossing(self._pairs, rows, "dirichlet", "wall")
            self._impose = Loop(_impose, self._pairs[0].ends, cross, state=rows.new_state())

    def _new_ends(self, direction: Direction) -> _EndStates:
        depth = min(near_edge(n := direction.axis.n, self._settings.nd).sum() // 2, n // 2)
        states = (direction.lines.with_nodes(2).records(direction.law.state_type) for _ in range(2))
        return _EndStates(direction.law, depth, *states)

    def derivative(self, direction: Direction, like: Lines) -> LineOperator:
        operator, pair = super().derivative(direction, like), self._pairs[direction.index]
        states, per_spacing = self._ends[direction.index], 1 / direction.axis.largest_spacing
        if pair.has("periodic"):
            return _followed_by(operator, like, states, _join_ends)
        return _followed_by(operator, like, states, _correct_derivative, pair.ends, per_spacing)

    def filter(self, direction: Direction, like: Lines) -> LineOperator:
        pair, states = self._pairs[direction.index], self._ends[direction.index]
        operator = self._filter_with("periodic" if pair.has("periodic") else "kernel", like)
        if pair.has("wall"):
            operator = with_wall_rows(operator, like, pair, self._kernel, self._settings.nd)
        if pair.has("non-reflecting"):
            operator = _followed_by(operator, like, states, _correct_filter, pair.ends)
        return operator

    def start(self, state: Lines, time: float) -> None:
        """The two ends of a periodic direction are one point, which gets their mean."""
        if any(pair.has("periodic") for pair in self._pairs):
            values, rows = state.read(), self._grid.rows
            if self._pairs[0].has("periodic"):
                values[..., [0, -1]] = values[..., [0, -1]].mean(axis=-1, keepdims=True)
            if self._pairs[1:] and self._pairs[1].has("periodic"):
                first, *_, last = 2 * self._grid.world.gather_all(values[:, [0, -1]])
                on_end = np.isin(np.arange(rows.start, rows.stop), [0, self._grid.shape[0] - 1])
                values[:, on_end] = (first[:, :1] + last[:, 1:]) / 2
            state.write(values)
        self.after_stage(state, time)

    def before_step(self, time: float) -> None:
        for pair in self._varying:
            pair.evaluate(time)
            self.largest = max(self.largest, float(np.abs(pair.given).max()))

    def after_stage(self, state: Lines, time: float) -> bool:
        self.before_step(time)
        if self._impose:
            self._impose(state)
        return self._impose is not None

    def after_filter(self, state: Lines, time: float) -> None:
        self.after_stage(state, time)

    def inspect(self, now: SolverState) -> None:
        if warning := self._watch.warning(now, [(ends.outer, ends.inner) for ends in self._ends]):
            self._warnings.setdefault("stuck", warning)


def _roe_average(law: Pointwise, one: Fields, other: Fields) -> Fields:
    a, b = (law.speeds(each) for each in (one, other))
    fastest = (a.normal + a.tangential + a.sound) + (b.normal + b.tangential + b.sound)
    return law.roe_average(
        law.to_primitive(one, one, 0.0), law.to_primitive(other, other, 0.0), fastest
    )


def _followed_by(
    operator: LineOperator,
    like: Lines,
    states: _EndStates,
    condition: Callable[..., None],
    *fixed: object,
) -> LineOperator:
    """The `condition` gets the states at the ends, which the operator may have overwritten."""
    save, correct = Loop(_save_ends, states, lines=like), Loop(condition, *fixed, states, out=like)

    def apply(lines: Lines, out: Lines) -> None:
        save(lines)
        operator(lines, out)
        correct(out)

    return apply


def _save_ends(states: _EndStates, lines: Lines) -> None:
    last = lines.nodes - 1
    for number in span(0, lines.tiles):
        for end, (outer, inner) in enumerate(((0, states.depth), (last, last - states.depth))):
            states.outer.tile(number)[end] = lines.tile(number)[outer]
            states.inner.tile(number)[end] = lines.tile(number)[inner]


def _join_ends(states: _EndStates, out: Lines) -> None:
    """Periodic: each wave takes its derivative from the end that it leaves through."""
    law, last = states.law, out.nodes - 1
    for number in span(0, out.tiles):
        derivative, ends = out.tile(number), states.outer.tile(number)
        average, jump = _roe_average(law, ends[0], ends[1]), derivative[last] - derivative[0]
        upwind = law.incoming(jump, average, 1, 0.5) - law.incoming(jump, average, -1, 0.5)
        derivative[0] = derivative[last] = 0.5 * ((derivative[0] + derivative[last]) + upwind)


def _correct_derivative(ends: Ends, per_spacing: Real, states: _EndStates, out: Lines) -> None:
    """No wave enters, but for one that relaxes an outlet towards its pressure."""
    for number in span(0, out.tiles):
        for end in span(0, 2):
            law, side, node = ends.law, ends.side(number, end), end * (out.nodes - 1)
            state, average = states.outer.tile(number)[end], states.average(number, end)
            conditions, derivative = side.treated_as("non-reflecting"), out.tile(number)[node]
            lag = side.ghost_state(conditions, state) - state
            relaxation = per_spacing * (law.max_speed(average, lag) * lag)
            unwanted = law.incoming(derivative + relaxation, average, side.inwards, 0.0)
            out.tile(number)[node] = where(side.has(*conditions), derivative - unwanted, derivative)


def _correct_filter(ends: Ends, states: _EndStates, out: Lines) -> None:
    """Nor does the filter let one in.

    A scalar law's one wave enters until a shock has passed the end node, which it then never would.
    So that node takes on a jump that moves out.
    """
    is_scalar = out.fields == 1
    for number in span(0, out.tiles):
        for end in span(0, 2):
            side, node = ends.side(number, end), end * (out.nodes - 1)
            filtered = out.tile(number)[node]
            change = filtered - states.outer.tile(number)[end]
            if is_scalar:
                change -= states.outgoing(number, end)
            average = states.average(number, end)
            unwanted = ends.law.incoming(change, average, side.inwards, 0.5 * is_scalar)
            is_open = side.has(*side.treated_as("non-reflecting"))
            out.tile(number)[node] = where(is_open, filtered - unwanted, filtered)


def _imposed(side: Side, state: Fields) -> Fields:
    """The state, with the incoming waves of the ghost state."""
    law, conditions = side.law, side.treated_as("dirichlet", "wall")
    if not conditions:
        return state
    ghost = side.ghost_state(conditions, state)
    incoming = law.incoming(ghost - state, _roe_average(law, state, ghost), side.inwards, 0.5)
    return where(side.has(*conditions), state + incoming, state)


def _crosswise(side: Side, state: Fields) -> Fields:
    """`_imposed`, for the bottom or the top."""
    return side.law.rotated(_imposed(side, side.law.rotated(state)))


def _impose(ends: Ends, bottom_and_top: CrossSides | None, state: Lines) -> None:
    for number in span(0, state.tiles):
        rows, last = state.tile(number), state.nodes - 1
        for end in span(0, 2):
            side, node = ends.side(number, end), end * last
            before = rows[node]
            rows[node] = after = _imposed(side, before)
            for cross in cross_sides(bottom_and_top, number):
                # A corner takes the mean of its two sides' conditions, in either order.
                other = cross.at(node)
                mean = 0.5 * (_crosswise(other, after) + _imposed(side, _crosswise(other, before)))
                rows[node] = where(cross.lanes, mean, rows[node])
        for cross in cross_sides(bottom_and_top, number):
            for i in span(1, last):
                rows[i] = where(cross.lanes, _crosswise(cross.at(i), rows[i]), rows[i])
