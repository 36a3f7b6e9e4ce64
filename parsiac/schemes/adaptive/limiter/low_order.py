"""The low-order update: forward Euler with the law's first-order flux, which keeps admissible
states admissible."""

import math
from collections.abc import Callable
from typing import NamedTuple

from parsiac.machine.arithmetic import ceil, maximum, truncated
from parsiac.machine.control import span, when
from parsiac.machine.lines import Lines
from parsiac.machine.values import Index
from parsiac.schemes.adaptive.limiter.cells import Cells, SubCycle
from parsiac.schemes.adaptive.operators.coordinates import Planar
from parsiac.schemes.adaptive.operators.line import Line
from parsiac.schemes.adaptive.parameters import StepParameters

# It is taken in sub-cycles, in which no wave crosses more than this share of a cell.
_COURANT, _LEAST_RATIO = 1.0, 1.25


class LowOrderUpdate(NamedTuple):
    coordinates: Planar
    set_ghost_cells: Callable[[Index, Lines], None]

    def take(self, cells: Cells, step: StepParameters) -> None:
        """Fills `cells.flux`, and `cells.low_order` with the states after a step of dt/weight."""
        crossings = (
            maximum(cells.line.surface_ratio / _COURANT, _LEAST_RATIO) * step.courant / step.weight
        )
        count = maximum(truncated(ceil(crossings)), 1)
        for cycle in span(0, count + 1):
            part = SubCycle(step.dt / count, 1 / step.weight, cycle == 0)
            before = cells.low_order.unless(part.is_first, cells.start)
            self.set_ghost_cells(cells.number, before)
            for _ in when(cycle < count):
                self._add_fluxes(cells, before, part)
                for c in cells.each_cell():
                    change = cells.flux_change(c)
                    for source in cells.sources:
                        change = source.add_to_low_order(cells, c, change, before[c], part)
                    cells.low_order[c] = cells.start[c] + part.lengthening * change

    def _add_fluxes(self, cells: Cells, before: Lines, part: SubCycle) -> None:
        last = cells.last_source
        if (states := last.predict(cells, before, part)) is not before:
            self.set_ghost_cells(cells.number, states)
        for k in cells.each_face():
            frame = self.coordinates.cell_frame(k)
            pair = frame.into(states[k - 1]), frame.into(states[k])
            flux = frame.out_of(last.low_order_flux(cells, k, pair))
            cells.flux[k] = part.summed(
                part.dt * self.coordinates.cell_area(k) * flux, cells.flux[k]
            )


def most_sub_cycles(line: Line) -> int:
    """Each direction's Courant number is at most 1."""
    return math.ceil(2 * max(line.surface_ratio / _COURANT, _LEAST_RATIO))
