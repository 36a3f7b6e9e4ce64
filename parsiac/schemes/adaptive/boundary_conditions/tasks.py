"""The tasks that impose one direction's boundary conditions, if its sides need any."""

from typing import NamedTuple

from parsiac.machine.control import span
from parsiac.machine.lines import Lines
from parsiac.schemes.adaptive.boundary_conditions.dirichlet import Dirichlet
from parsiac.schemes.adaptive.boundary_conditions.non_reflecting import (
    NonReflecting,
    TransverseTerms,
)
from parsiac.schemes.adaptive.operators.line import Line
from parsiac.schemes.adaptive.runge_kutta import Stage
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.directions import Task, Tile


class BoundaryTasks:
    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._dirichlet = Dirichlet.of(sweep)
        self._transverse = TransverseTerms.of(sweep)
        # On the outer faces, after the right-hand side and after the filters.
        self.on_fluxes: list[Task] = []
        self.on_filters: list[Task] = []
        if sweep.sides.has("non-reflecting"):
            condition = NonReflecting.of(sweep)
            self.on_fluxes = [sweep.task(condition.correct_fluxes)]
            self.on_filters = [sweep.task(condition.correct_filters)]

    def imposed(self, stage: Stage | None = None) -> list[Task]:
        """On the end nodes' values. The transverse terms need a `stage` after the first."""
        sweep, own = self._sweep, list(self._sweep.before_conditions)
        if self._transverse and stage:
            own.append(sweep.task(self._transverse._replace(stage=stage).relax))
        if self._dirichlet:
            own.append(sweep.task(self._dirichlet.impose))
        if not (self._transverse or self._dirichlet):
            return []
        before = [task for term in sweep.terms for task in term.before_boundaries]
        return [*before, *own, *(task for term in sweep.terms for task in term.after_boundaries)]

    def counted_as_flux(self) -> list[Task]:
        """Count what `imposed` last changed as a flux through the outer faces, so that the limiter
        keeps it and the step conserves."""
        sweep = self._sweep
        changes = [each.changes for each in (self._transverse, self._dirichlet) if each]
        own = [BoundaryFlux(sweep.line, each, sweep.fluxes.integral).add for each in changes]
        return [*map(sweep.task, own), *(task for t in sweep.terms for task in t.boundary_flux)]


class BoundaryFlux(NamedTuple):
    line: Line
    changes: Lines  # at the two end nodes
    integral: Lines

    def add(self, tile: Tile) -> None:
        line, integral = self.line, self.integral.tile(tile.number)
        for end in span(0, 2):
            width = line.widths[line.end_node(end)]
            integral[line.end_face(end)] += width * (1 - 2 * end) * self.changes[end]
