"""The merged cell at each end of a line: its faces' coefficients, and its two nodes."""

from typing import NamedTuple

from parsiac.equations.pointwise import FIRST_FIELD
from parsiac.machine.arithmetic import is_finite, maximum, minimum, unit_clip, where
from parsiac.machine.control import when
from parsiac.machine.values import Index, Mask, Real
from parsiac.schemes.adaptive.limiter.cells import Cells, HighOrderUpdate, merged_nodes
from parsiac.schemes.adaptive.operators.line import from_end
from parsiac.schemes.adaptive.parameters import StepParameters
from parsiac.schemes.directions import Tile
from parsiac.schemes.frames import Frame

# Where the sensor fires, the nodes of a merged cell are evened out by this share for each spacing
# that the fastest wave crosses.
_EVENING = 1.5


class EndCell(NamedTuple):
    cells: Cells
    end: Index
    frame: Frame
    is_wall: Mask
    is_open: Mask
    roughness: Real  # from 0 to 1: how far the sensor fires on its nodes

    @property
    def is_limited(self) -> Mask:
        return self.cells.stretches.is_limited(self.end * (self.cells.line.cells - 1))

    def limit_faces(self) -> None:
        """End nodes that do not resolve the flow say nothing of their cell's fluxes, and a wall
        passes only a force. At an open side, first order would reflect more of a shock."""
        cells, factor = self.cells, where(self.is_open, 1, 1 - self.roughness)
        for depth in range(2):
            cells.coefficients[from_end(self.end, depth, cells.line.cells)] *= factor
        for _ in when(self.is_wall):
            k = self.end * cells.line.cells
            for fluxes in (cells.antidiffusive_flux, cells.high_order_flux):
                own = self.frame.into(fluxes[k])
                force = self.frame.out_of(0.5 * (own - cells.law.mirrored(own)))
                fluxes[k] = where(self.is_wall, force, fluxes[k])

    def split(self, tile: Tile, high_order: HighOrderUpdate, step: StepParameters) -> None:
        """Give both nodes the cell's mean, and as much of the high-order update's departures from
        that as stays bounded and admissible."""
        cells, law, start, lengthening = self.cells, self.cells.law, tile.start, 1 / step.weight
        nodes, c, outer_share = merged_nodes(cells.line, self.end)
        before, change, bounds = cells.start[c], cells.change(c), cells.bounds[c]
        mean = before + lengthening * change
        below = mean[FIRST_FIELD] - maximum(bounds.low, law.floor(mean))
        above = bounds.high - mean[FIRST_FIELD]
        apart = high_order.change(nodes[0]) - high_order.change(nodes[1])
        own_changes = (1 - outer_share) * apart, -outer_share * apart
        kept = 1 - minimum(_EVENING * step.courant * lengthening, 1) * self.roughness
        for i, own in zip(nodes, own_changes, strict=True):
            departure = (start[i] - before) + lengthening * own
            room, size = (
                where(departure[FIRST_FIELD] > 0, above, below),
                abs(departure[FIRST_FIELD]),
            )
            kept = where(size * kept > room, unit_clip(room / size), kept)
            kept = where(is_finite(departure), kept, 0)
            kept *= law.positivity_limit(mean, kept * departure, bounds.ceiling, cells.margin)
        for i, own in zip(nodes, own_changes, strict=True):
            evening = (1 - kept) / lengthening * (before - start[i])
            limited = change + (where(kept > 0, kept * own, 0) + evening)
            tile.values[i] = where(self.is_limited, limited, tile.values[i])
        for source in cells.sources:
            source.finish_end_cell(tile, self.end, lengthening)
