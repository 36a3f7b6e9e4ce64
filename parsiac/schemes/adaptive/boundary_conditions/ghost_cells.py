"""The states beyond the sides, for the limiter's low-order fluxes and for the size of a step."""

from typing import NamedTuple

from parsiac.machine.arithmetic import greatest_lane, in_double, maximum, where
from parsiac.machine.control import span
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Lines
from parsiac.machine.loops import Loop
from parsiac.machine.values import Int, Real, Test
from parsiac.schemes.adaptive.operators.line import Line, from_end
from parsiac.schemes.adaptive.parameters import SharedParameters
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.boundary_conditions.sides import crossing
from parsiac.schemes.boundary_conditions.traced import CrossSides, Ends, Side, cross_sides
from parsiac.schemes.directions import Pass, Tile
from parsiac.schemes.reductions import CROSSINGS, Maxima


def ghost_cells(sweep: Sweep, like: Lines) -> Loop:
    """A loop (tile number, cells) that sets the cell beyond each end. Apart from the limiter, so
    that one compiled limiter serves all boundary conditions."""
    return Loop(
        _set_ghost_cells, sweep.sides.ends, sweep.line, sweep.parameters, number=0, cells=like
    )


def _set_ghost_cells(
    ends: Ends, line: Line, parameters: SharedParameters, number: Int, cells: Lines
) -> None:
    for end in span(0, 2):
        inside, wrapped = (cells[from_end(*at, line.cells - 1)] for at in ((end, 0), (1 - end, 1)))
        side = ends.side(number, end)
        inside = side.frame.into(inside)
        primitive = ends.law.to_primitive(inside, inside, parameters.read().speed_limit)
        ghost = side.frame.out_of(side.ghost_state(ends.conditions, inside, primitive))
        cells[from_end(end, -1, line.cells - 1)] = where(line.is_periodic, wrapped, ghost)


def ghost_speeds(rows: Sweep, maxima: Lines[Real]) -> Pass | None:
    """A sweep that adds the speeds beyond the sides to a step's `Maxima`."""
    if not any(pair.has("dirichlet") for pair in rows.pairs):
        return None
    cross = crossing(rows.pairs, rows.direction, "dirichlet", "wall")
    return rows.direction.sweep([rows.task(_GhostSpeeds(rows.sides.ends, cross, maxima).add)])


class _GhostSpeeds(NamedTuple):
    ends: Ends
    cross: CrossSides | None
    maxima: Lines[Real]

    def add(self, tile: Tile) -> None:
        rows, maxima = tile.values, self.maxima.tile(tile.number)
        for end in span(0, 2):
            side = self.ends.side(tile.number, end)
            self._add(maxima, Maxima.speed_x, side, rows[end * (rows.nodes - 1)], True)
        for cross in cross_sides(self.cross, tile.number):
            for i in span(0, rows.nodes):
                self._add(
                    maxima, Maxima.speed_y, cross.at(i), self.ends.law.rotated(rows[i]), cross.lanes
                )

    def _add(
        self, maxima: Lines[Real], entry: int, side: Side, inside: Fields, lanes: Test
    ) -> None:
        normal, _, sound = side.law.speeds(
            side.ghost_state(side.treated_as("dirichlet", "wall"), side.frame.into(inside))
        )
        speed = greatest_lane(in_double(where(lanes, normal + sound, 0)))
        maxima[entry] = maximum(speed, maxima[entry])
        if side.normal:
            rate = greatest_lane(in_double(where(lanes, (normal + sound) * side.normal.size, 0)))
            at = maxima.nodes - CROSSINGS + entry
            maxima[at] = maximum(rate, maxima[at])
