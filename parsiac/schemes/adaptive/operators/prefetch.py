"""Fetching memory ahead of need. A large grid's copying loops would wait for it, so the loops with
the most arithmetic ask for it, node by node."""

from typing import NamedTuple

from parsiac.machine.control import when
from parsiac.machine.lines import Lines
from parsiac.machine.values import Int
from parsiac.parallel.strips import Strips
from parsiac.schemes.directions import Tile


class Prefetcher(NamedTuple):
    integrated_flux: Lines
    strips: Strips | None
    # The columns have them too, so that both directions share their compiled loops.
    is_rows: bool

    def fetch(self, tile: Tile, node: Int) -> None:
        """What the rest of this tile's tasks need, and the next tile."""
        self.integrated_flux.tile(tile.number).prefetch(node)
        for lines in (tile.values, tile.start):
            lines.prefetch(node, tiles_ahead=1)
        if self.strips:
            for _ in when(self.is_rows):
                self.strips.prefetch(tile.number, node, tile.values)
