"""Walls, inlets and prescribed sides: in every stage, their nodes are projected onto the condition
(Olsson, Math. Comp. 64, 1995)."""

from typing import NamedTuple

from parsiac.equations.gas import Conserved, Primitive, Waves, as_gas
from parsiac.machine.arithmetic import all_of, clip, maximum, where
from parsiac.machine.control import Variable, span, when
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Lines
from parsiac.machine.values import Index, Number, Real
from parsiac.schemes.adaptive.parameters import SharedParameters, StepParameters
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.boundary_conditions.kinds import WALL
from parsiac.schemes.boundary_conditions.sides import crossing
from parsiac.schemes.boundary_conditions.traced import CrossSides, Ends, Side, cross_sides
from parsiac.schemes.directions import Tile

# An inlet's projection is orthogonal with a gain of 1, which a corner of two needs. Elsewhere
# a larger one damps the sound that a fixed velocity amplifies.
_INFLOW_GAIN = 20.0
# How much of a jump, in doublings of the state, a node takes on for each spacing that waves cross.
_JUMP_RATE = 1.5


class _Node(NamedTuple):
    state: Fields
    start: Fields  # as the step began, and so admissible whatever a stage has done


class Dirichlet(NamedTuple):
    """A line also has those of the other direction imposed, if it runs along one of its sides."""

    ends: Ends
    cross: CrossSides | None
    n: int
    parameters: SharedParameters
    changes: Lines  # that this direction's own sides have made, at its two ends

    @classmethod
    def of(cls, sweep: Sweep) -> "Dirichlet | None":
        if not any(pair.has("dirichlet", "wall") for pair in sweep.pairs):
            return None
        direction = sweep.direction
        cross = crossing(sweep.pairs, direction, "dirichlet", "wall")
        changes = direction.scratch.with_nodes(2).fields(direction.fields)
        return cls(sweep.sides.ends, cross, sweep.line.n, sweep.parameters, changes)

    def impose(self, tile: Tile) -> None:
        (_, values, start), step = tile, self.parameters.read()
        for cross in cross_sides(self.cross, tile.number):
            for i in span(1, self.n):
                projected = _crosswise(cross.at(i), _Node(values[i], start[i]), step, _INFLOW_GAIN)
                values[i] = where(cross.lanes, projected, values[i])
        for end in span(0, 2):
            self._impose_at_end(tile, end, step)

    def _impose_at_end(self, tile: Tile, end: Index, step: StepParameters) -> None:
        i, side = end * self.n, self.ends.side(tile.number, end)
        node = state, start = _Node(tile.values[i], tile.start[i])
        gain = Variable(tile.values.for_each_line(_INFLOW_GAIN))
        for cross in cross_sides(self.cross, tile.number):
            both = all_of(each.has(*each.treated_as("dirichlet")) for each in (side, cross.at(i)))
            gain.value = where(cross.lanes & both, 1, gain.value)
        tile.values[i] = own = _projected(side, node, step, gain.value)
        self.changes[end] = own - state
        for cross in cross_sides(self.cross, tile.number):
            # A corner takes the mean of its two sides' projections, in either order.
            other = _crosswise(cross.at(i), node, step, gain.value)
            other_first = _projected(side, _Node(other, start), step, gain.value)
            own_first = _crosswise(cross.at(i), _Node(own, start), step, gain.value)
            tile.values[i] = where(cross.lanes, 0.5 * (own_first + other_first), tile.values[i])
            mean_change = 0.5 * (self.changes[end] + (other_first - other))
            self.changes[end] = where(cross.lanes, mean_change, self.changes[end])


def _crosswise(side: Side, node: _Node, step: StepParameters, gain: Number) -> Fields:
    """`_projected`, for a side of the other direction."""
    rotated = side.law.rotated
    return rotated(_projected(side, _Node(*map(rotated, node)), step, gain))


def _projected(side: Side, node: _Node, step: StepParameters, gain: Number) -> Fields:
    """A wall takes away the normal momentum and nothing else. Any other side gives the node the
    incoming waves of its ghost state."""
    frame, original = side.frame, node.state
    node = _Node(*map(frame.into, node))
    result = Variable(where(side.has(WALL), frame.out_of(side.law.stopped(node.state)), original))
    if conditions := side.treated_as("dirichlet"):
        for _ in when(lanes := side.has(*conditions)):
            change = _incoming_change(side, node, step, gain)
            result.value = where(lanes, original + frame.out_of(change), result.value)
    return result.value


def _incoming_change(side: Side, node: _Node, step: StepParameters, gain: Number) -> Fields:
    law, (state, start), speed_limit = side.law, node, step.speed_limit
    first_jump = _ghost_state(side, _Node(start, start), speed_limit, gain) - start
    # The node sees enough of a large jump to call for the low-order update, but no more than waves
    # can bring in during this step.
    most = clip(_JUMP_RATE * step.courant / step.weight, 1e-30, 1)
    unseen = (1 - law.jump_limit(start, first_jump * (1 / most))) * first_jump
    states = start, start + (first_jump - unseen)
    inside, outside = (law.to_primitive(each, each, speed_limit) for each in states)
    average = law.roe_average(inside, outside, speed_limit)
    jump = (_ghost_state(side, node, speed_limit, gain) - state) - unseen
    change = law.incoming(jump, average, side.inwards, 0.5)
    if reflecting := [each for each in side.conditions if each.reflects_sound]:
        backward, forward, _, _ = law.to_characteristic(jump - change, average)
        acoustic = law.from_characteristic(Waves(backward, forward, 0.0, 0.0), average)
        change += where(side.has(*reflecting), acoustic, 0)
    return change


def _ghost_state(side: Side, node: _Node, speed_limit: Real, gain: Number) -> Fields:
    state, start = node
    if fixing := [each for each in side.conditions if each.fixes_velocity]:
        moving = _with_inflow_velocity(side, node, speed_limit, gain)
        state, start = (where(side.has(*fixing), moving, each) for each in node)
    primitive = side.law.to_primitive(state, start, speed_limit)
    return side.ghost_state(side.treated_as("dirichlet"), state, primitive)


def _with_inflow_velocity(side: Side, node: _Node, speed_limit: Real, gain: Number) -> Fields:
    """The incoming sound wave makes (1 + gain × M)/2 of the change, at most all, and the outgoing
    one the rest. If no wave can leave, the pressure is that of the start."""
    gas, given = as_gas(side.law), Conserved(*side.given)
    density, own_u, v, pressure = gas.to_primitive(node.state, node.start, speed_limit)
    u, (_, _, first_pressure, c) = given.normal_momentum / given.density, gas.flow(node.start)
    rise = density * clip(gain * u, -c, c) * (u - own_u)
    pressure = where(side.inwards * u > c, first_pressure, maximum(pressure + rise, 0.5 * pressure))
    return gas.to_conserved(Primitive(density, u, v, pressure))
