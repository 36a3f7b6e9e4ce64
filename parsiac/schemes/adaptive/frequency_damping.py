"""Selective frequency damping (Åkervik and others, Phys. Fluids 18, 2006).

Sound rings for long between a body and the far field, and a high-order scheme does not damp it. So
a steady run draws its state towards a running mean. A steady state is its own mean, and so stays.
"""

from dataclasses import replace
from typing import NamedTuple

from parsiac.machine.lines import Lines, each_node
from parsiac.schemes.directions import Direction, Tile

# The steps that the mean remembers, for each node across the grid, and the pull over that time.
_MEMORY, _PULL = 0.6, 0.45


class FrequencyDamping(NamedTuple):
    mean: Lines
    next_mean: Lines
    forgetting: float

    @classmethod
    def of(cls, rows: Direction, nodes_across: int) -> "FrequencyDamping":
        return cls(rows.new_state(), rows.new_state(), 1 / (_MEMORY * nodes_across))

    def damp(self, tile: Tile) -> None:
        """Both are convex combinations, and so stay admissible."""
        mean, values = self.mean.tile(tile.number), tile.values
        for i in each_node(values):
            lead = self.forgetting * (values[i] - mean[i])
            self.next_mean.tile(tile.number)[i] = mean[i] + lead
            values[i] -= _PULL * lead

    def begin_from(self, mean: Lines) -> None:
        self.mean.memory[:] = mean.memory

    def result(self) -> Lines:
        return replace(self.next_mean, memory=self.next_mean.memory.copy())
