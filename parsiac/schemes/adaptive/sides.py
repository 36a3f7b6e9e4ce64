"""A problem's sides, node by node. Every rank holds all of each, so all meet the same errors."""

import numpy as np

from parsiac.machine.lines import Lines
from parsiac.parallel.grid import Grid
from parsiac.problem.definition import Problem
from parsiac.problem.sides import SIDES, kind_of, side_parts
from parsiac.problem.states import StateReader
from parsiac.schemes.adaptive.kinds import NAMES, OUTLET_RATE, Sides
from parsiac.schemes.directions import Direction


class SidePair:
    """The two sides that the lines of one direction end on: as their `ends`, and as the `flanks`
    along which the other direction's first and last line lie."""

    def __init__(self, problem: Problem, grid: Grid, direction: Direction) -> None:
        axis, count, self._direction = direction.axis, grid.shape[direction.index], direction
        self._kinds = np.zeros((2, count), int)
        self._given = np.zeros((direction.fields, 2, count), direction.dtype)
        self._sources = []
        for end, name in enumerate(SIDES[direction.index]):
            points = [other.inside(other.nodes) for other in grid.axes]
            points[direction.index] = np.array([(axis.low, axis.high)[end]])
            points = list(np.broadcast_arrays(*points))
            for mask, part in side_parts(problem.sides[name], points, name):
                self._kinds[end, mask] = NAMES.index(kind_of(part))
                if not isinstance(part, str) and mask.any():
                    reader = StateReader(problem, part, f"boundary.{name}")
                    self._sources.append((end, mask, [each[mask] for each in points], reader))
        self.varies = any(reader.takes_time for *_, reader in self._sources)
        self._time: float | None = None

        pull = OUTLET_RATE * axis.largest_spacing / axis.length
        self.ends = Sides(direction.per_line(self._kinds.T), direction.lines(nodes=2), pull)
        kinds, given = (Lines.zeros(2, k, count, 1, direction.dtype) for k in (0, direction.fields))
        kinds.write(self._kinds, field=0)
        self.flanks = Sides(kinds, given, pull)
        if not self.varies:
            self.evaluate(0.0)

    def has(self, kinds: tuple[int, ...]) -> bool:
        return bool(np.isin(self._kinds, kinds).any())

    def evaluate(self, time: float) -> None:
        """Bring the given states to `time`. Every rank must call this alike."""
        if time != self._time:
            order = self._direction.field_order
            for end, mask, points, reader in self._sources:
                if self._time is None or reader.takes_time:
                    with np.errstate(over="ignore"):
                        self._given[:, end, mask] = reader.conserved(points, time)[order]
            self.ends.given.write(self._given.swapaxes(1, 2)[:, self._direction.block])
            self.flanks.given.write(self._given)
            self._time = time
