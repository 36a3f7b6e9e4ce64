"""With PARSIAC_SHOW_LIMITER=1, printing where the limiter has acted in each step, and why."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

from parsiac.machine.arithmetic import minimum, where
from parsiac.machine.arrays import Array
from parsiac.machine.fields import Field, Fields
from parsiac.machine.lines import Lines
from parsiac.machine.values import Index
from parsiac.parallel.grid import Grid
from parsiac.problem.states import place
from parsiac.schemes.adaptive.limiter.cells import Cells, NoRecorder
from parsiac.schemes.adaptive.operators.line import cell_faces
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.base import SolverState
from parsiac.schemes.directions import Direction


class _Coefficients(Fields):
    local_bounds = Field()
    positivity = Field()


@dataclass(frozen=True)
class _Recorder(NoRecorder):
    faces: Lines[_Coefficients]

    def record(self, cells: Cells, number: Index) -> None:
        for k in cells.each_face():
            positivity = minimum(cells.positivity[k - 1], cells.positivity[k])
            self.faces.tile(number)[k] = where(
                cells.stretches.is_free[k] > 0, 1, Fields(cells.coefficients[k], positivity)
            )


class LimiterLog:
    def __init__(self, grid: Grid, sweeps: Sequence[Sweep]) -> None:
        self._grid, self._lines = grid, []
        for sweep in sweeps:
            layout = sweep.direction.lines.with_nodes(sweep.line.cells + 1)
            sweep.recorder = _Recorder(faces := layout.records(_Coefficients))
            self._lines.append((sweep.direction, faces))

    def clear(self) -> None:
        for _, faces in self._lines:
            faces.view[:] = 1

    def show(self, now: SolverState) -> None:
        """Collective."""
        lines = [f"step {now.step}, dt = {now.dt:.4g}, limited by {now.limited_by()}"]
        for direction, faces in self._lines:
            for cause, coefficients in zip(_Coefficients.names, faces.read(), strict=True):
                counts, least = zip(
                    *self._grid.world.gather_all(self._summary(direction, coefficients)),
                    strict=True,
                )
                if count := sum(counts):
                    coefficient, spot = min(least)
                    lines.append(
                        f"  along {'xy'[direction.index]}, {cause.replace('_', ' ')}: {count} "
                        f"face{'s' * (count > 1)}, down to θ = {coefficient:.3f} at {spot}"
                    )
        if self._grid.world.is_root:
            print(*lines, sep="\n", file=sys.stderr)

    def _summary(self, direction: Direction, coefficients: Array) -> tuple[int, tuple[float, str]]:
        """On this rank: the count of limited faces, and the least coefficient with its place."""
        faces, segment = cell_faces(direction.axis), direction.segment
        is_own = segment.is_own(len(faces))
        coefficients, faces = coefficients[:, is_own], faces[segment.entries(len(faces))[is_own]]
        if not coefficients.size:
            return 0, (1.0, "")
        line, face = divmod(int(coefficients.argmin()), coefficients.shape[1])
        across = self._grid.axes[direction.index - 1].nodes[direction.block][line]
        coordinates = [direction.axis.cell_edges[faces[face]], across][: self._grid.dimensions]
        points = self._grid.mesh.points_at(coordinates[:: 1 - 2 * direction.index])
        return int((coefficients < 1).sum()), (float(coefficients.min()), place(points))
