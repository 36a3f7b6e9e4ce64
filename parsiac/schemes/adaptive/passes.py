"""What one direction does in a step: four stages of fluxes, then the filters and the limiter."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from parsiac.equations.base import Pointwise
from parsiac.machine.control import span, when
from parsiac.machine.lines import Fixed, Lines, along
from parsiac.machine.loops import Loop
from parsiac.machine.values import choose, fused
from parsiac.parallel.transpose import Strips, Transpose
from parsiac.schemes.adaptive.boundaries import Boundaries, boundaries_of
from parsiac.schemes.adaptive.divergence import face_fluxes
from parsiac.schemes.adaptive.filtering import Findings, filter_transfers
from parsiac.schemes.adaptive.geometry import Line, line_of
from parsiac.schemes.adaptive.limiter import limiter
from parsiac.schemes.adaptive.marks import Marks
from parsiac.schemes.adaptive.pace import Pace
from parsiac.schemes.adaptive.sides import SidePair
from parsiac.schemes.adaptive.upcoming import Upcoming
from parsiac.schemes.directions import Direction


class Stage(NamedTuple):
    """In shares of dt: its time, its slope's weight, and how far that takes the next stage."""

    time: float
    weight: float
    reach: float
    lead: float  # its time over the earlier stages' weights


# Classical Runge-Kutta 4. The last stage leads to no other, but to the sum of all four.
STAGES = (
    Stage(0.0, 1 / 6, 1 / 2, 0.0),
    Stage(1 / 2, 1 / 3, 1 / 2, 3.0),
    Stage(1 / 2, 1 / 3, 1.0, 1.0),
    Stage(1.0, 1 / 6, 0.0, 6 / 5),
)


class _Work(NamedTuple):
    is_rows: Fixed
    line: Line
    pace: Any
    passed: Lines  # what has passed each face in this step
    faces: Lines
    boundaries: Boundaries
    marks: Marks | None
    strips: Strips | None


class Passes:
    """The loops `advance(start, values, *stage)` and `finish(start, values)`.

    For columns, each replaces the values by their part of the change since the step's start. Rows
    come second. They add up the start and both parts, and send that back to the columns.
    """

    def __init__(
        self,
        direction: Direction,
        across: Pointwise,
        pairs: Sequence[SidePair],
        like: Lines,
        transposes: tuple[Transpose | None, Transpose | None],
        survey: Loop | None,
    ) -> None:
        """`transposes` are those of the state and of the shock marks."""
        self.direction, self.pace = direction, np.zeros(len(Pace._fields))
        line, pace, (state, marked) = (
            line_of(direction.axis, direction.dtype),
            self.pace,
            transposes,
        )
        passed, faces = direction.lines(nodes=direction.nodes + 1), direction.scratch()
        marks = Marks.of(direction, line, marked) if marked else None
        work = _Work(
            Fixed(direction.index == 0),
            line,
            pace,
            passed,
            faces,
            boundaries_of(direction, across, pairs, pace, passed, faces),
            marks,
            state.strips if state else None,
        )
        upcoming = Upcoming(passed, None if direction.index else work.strips)
        findings = Findings(direction.scratch(4), direction.scratch(2))
        filters = filter_transfers(
            direction, line, pace, marks.across if marks else None, upcoming, findings, faces
        )
        bound = limiter(direction, line, pairs[direction.index].ends, pace, findings, passed)
        fluxes, lines = (
            face_fluxes(direction, line, pace, upcoming, faces),
            {"start": like, "values": like},
        )
        self.advance = Loop(_advance, work, fluxes, **lines, **STAGES[0]._asdict())
        self.finish = Loop(_finish, work, filters, bound, survey, **lines)


def _advance(work: _Work, fluxes: Any, starts: Lines, states: Lines, *numbers: Any) -> None:
    stage, sides = Stage(*numbers), work.boundaries
    for index in span(0, states.tiles):
        start, values = starts.tile(index), states.tile(index)
        with when(stage.time == 0):
            source, target = (start, values) if work.is_rows else (values, start)
            for i in along(values, 0, values.nodes):
                target[i] = source[i]
            if work.marks and work.is_rows:
                work.marks.send(index, start)
        if sides.anchor:
            with when(stage.time != 0):
                sides.anchor(index, values, start, stage.lead, 0)
        if sides.hold:
            sides.hold(index, values, start, 0)
        fluxes(index, values, start)
        if sides.shut:
            sides.shut(index, values, start, 1)
        _add_to_step(work, stage, work.passed.tile(index), values)
        _add_up(work, index, start, values)


def _finish(
    work: _Work, filters: Any, bound: Any, survey: Any, starts: Lines, states: Lines
) -> None:
    sides = work.boundaries
    for index in span(0, states.tiles):
        start, values, passed = starts.tile(index), states.tile(index), work.passed.tile(index)
        if sides.anchor:
            sides.anchor(index, values, start, 1.0, 1)
        if sides.hold:
            sides.hold(index, values, start, 1)
        if work.marks:
            work.marks.fetch(index, start)
        filters(index, values, start)
        if sides.shut:
            sides.shut(index, values, start, 0)
        for k in along(passed, 0, passed.nodes):
            passed[k] += work.faces[k]
        bound(index, start, values)
        _add_up(work, index, start, values)
        if survey:
            survey(states, index, index + 1)


def _add_to_step(work: _Work, stage: Stage, passed: Lines, out: Lines) -> None:
    """Add the faces' share to what has `passed` them. Set `out` to the change that they make on the
    way to the next stage or, after the last, to the change that all which has passed makes."""
    dt, faces, last = Pace.read(work.pace).dt, work.faces, out.nodes

    def summed(k: Any) -> Any:
        return fused(stage.weight * dt, faces[k], choose(stage.time == 0, 0, passed[k]))

    with when(stage.reach != 0):
        for i in along(out, 0, last):
            passed[i] = summed(i)
            out[i] = (faces[i] - faces[i + 1]) * (stage.reach * dt * work.line.per_width[i])
    with when(stage.reach == 0):
        for i in along(out, 0, last):
            lower, upper = summed(i), summed(i + 1)
            passed[i], out[i] = lower, (lower - upper) * work.line.per_width[i]
    passed[last] = summed(last)


def _add_up(work: _Work, index: Any, start: Lines, values: Lines) -> None:
    """The two parts are added first, so that neither direction is favoured."""
    if work.strips is None:
        for i in along(values, 0, values.nodes):
            values[i] = start[i] + values[i]
    elif work.is_rows:
        work.strips.exchange(index, values, lambda at, other: start[at] + (values[at] + other))
