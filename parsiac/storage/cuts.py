"""A solution along a straight line: all of it in 1D, and a cut through it in 2D."""

from typing import Any

import numpy as np

from parsiac.errors import InputError
from parsiac.machine.arrays import Array
from parsiac.options.table import Finite, checked
from parsiac.spectral.axis import Axis
from parsiac.spectral.curved import CurvedMesh
from parsiac.spectral.evaluation import evaluate
from parsiac.storage.solution import Solution

# On a stretched grid, a cut has at most this many points for each node.
_MOST_REFINEMENT = 30
_CURVED_POINTS = 1000


def _cut_spacing(axis: Axis) -> float:
    if axis.stretched:
        return max(axis.spacings.min(), axis.length / axis.n / _MOST_REFINEMENT)
    return float(axis.spacings.max())


class Cut:
    """By default it runs along x through the middle, with a point for each spacing. On a curved
    grid it may leave the gas, and is NaN there."""

    def __init__(self, solution: Solution, start: Any, end: Any, count: int | None = None) -> None:
        self._axes = axes = solution._axes
        if solution.y is None:
            if start is not None or end is not None or count:
                raise InputError("--start, --end and --points are for 2D runs: drop them")
            self.position, self.label = solution.x, "x"
            return
        (low, high), middle = solution._subject[0], solution._subject[1].mean()
        first, last = (
            np.array(
                (x, middle)
                if point is None
                else checked(np.asarray(point).tolist(), tuple[Finite, Finite], "x and y", label)
            )
            for point, x, label in ((start, low, "--start"), (end, high, "--end"))
        )
        if (first == last).all():
            raise InputError("the two ends of a cut must differ: change --start or --end")
        crossed = _CURVED_POINTS
        if not solution._mesh.is_curved:
            solution._mesh.located(list(np.transpose([first, last])))
            crossed = np.hypot(*(last - first) / [_cut_spacing(axis) for axis in axes])
        self._ends = first, last
        self.position = np.linspace(
            0, np.hypot(*last - first), count or max(16, round(crossed) + 1)
        )
        self.label = (
            f"distance from ({first[0]:g}, {first[1]:g}) towards ({last[0]:g}, {last[1]:g})"
        )

    def points(self, position: Array) -> list[Array]:
        if len(self._axes) == 1:
            return [position]
        return [
            np.interp(position, self.position[[0, -1]], pair) for pair in np.transpose(self._ends)
        ]

    def values(self, solution: Solution, name: str) -> Array:
        if len(self._axes) == 1:
            return solution[name]
        mesh, points = solution._mesh, self.points(self.position)
        if not isinstance(mesh, CurvedMesh):
            return solution.evaluate(name, *points, method="limited")
        coordinates, is_inside = mesh.nearest(points)
        if not is_inside.any():
            raise InputError("the cut misses the grid: change --start or --end")
        return np.where(
            is_inside, evaluate(mesh.axes, solution[name], coordinates, "limited", 1), np.nan
        )
