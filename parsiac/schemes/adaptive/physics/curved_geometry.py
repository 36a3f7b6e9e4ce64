"""What a curved grid or a duct adds to a step, besides its face vectors.

A uniform stream gains along one direction what it loses along the other. The limiter takes each by
itself, so each has that *balance* taken out. It is that of the step's start in the high- and the
low-order update alike, and is never limited, so the two directions' always cancel.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, cast

from parsiac.equations.gas import TRACERS, Conserved, Primitive
from parsiac.machine.control import span
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Fixed, Lines, each_node
from parsiac.machine.values import Index
from parsiac.schemes.adaptive.limiter.cells import (
    Cells,
    CellSource,
    HighOrderUpdate,
    SubCycle,
    merged_nodes,
)
from parsiac.schemes.adaptive.operators.curvilinear import Curvilinear, Vector, balance_of, through
from parsiac.schemes.adaptive.operators.line import Line, from_end
from parsiac.schemes.adaptive.parameters import SharedParameters
from parsiac.schemes.adaptive.physics.curved_forces import CurvedForces
from parsiac.schemes.adaptive.physics.setting import Setting
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.adaptive.terms import Physics, Term
from parsiac.schemes.directions import Tile
from parsiac.schemes.line_metrics import reciprocal
from parsiac.schemes.reductions import Reductions, Stiffness
from parsiac.spectral.metrics import Metrics


class CurvedGeometry(Physics):
    def __init__(self, setting: Setting) -> None:
        self._forces = CurvedForces(setting)

    def stiffness(self, state: Lines, time: float, found: Reductions) -> Stiffness:
        return found.stiffness._replace(gravity=self._forces.gravity_rate)

    def term(self, sweep: Sweep) -> Term | None:
        direction, coordinates = sweep.direction, cast(Curvilinear, sweep.coordinates)
        metrics, states = cast(Metrics, direction.metrics), direction.scratch.records
        unclosed = metrics.unclosed * reciprocal(metrics.volumes)
        source = Balance(
            coordinates=coordinates,
            parameters=sweep.parameters,
            vectors=direction.stored_table(balance_of(metrics), Vector),
            unclosed=direction.stored_table(unclosed, Vector) if unclosed.any() else None,
            at_nodes=states(Conserved),
            at_cells=states(Conserved),
            so_far=states(Conserved),
        )
        sweep.cell_sources.append(source)
        sweep.before_limiter.append(sweep.task(source.find_balance))
        if coordinates.merged_ends:
            _, first, second = direction.axis.nodes[:3] ** 2
            weight = first / (second - first)
            axis = _AxisNodes(sweep.line, coordinates.merged_ends, weight, sweep.parameters)
            sweep.before_conditions.append(sweep.task(axis.extrapolate))
            if direction.stored > direction.fields:
                sweep.after_limiters.append(sweep.task(axis.copy_tracers, with_tracers=True))
        return self._forces.term(sweep, source.unclosed)


@dataclass(frozen=True)
class Balance(CellSource):
    """With the pressure on what the faces leave unclosed."""

    is_strong: ClassVar[bool] = False
    coordinates: Curvilinear
    parameters: SharedParameters
    vectors: Lines[Vector]
    unclosed: Lines[Vector] | None  # over the volume
    # Over the whole step, and over the low-order update's sub-cycles so far:
    at_nodes: Lines[Conserved]
    at_cells: Lines[Conserved]
    so_far: Lines[Conserved]

    def find_balance(self, tile: Tile) -> None:
        coordinates, step = self.coordinates, self.parameters.read()
        for i in each_node(tile.start):
            state = tile.start[i]
            primitive = Primitive(Conserved(*state).density, *coordinates.gas.flow(state)[:3])
            rate = through(
                self.vectors.tile(tile.number)[i], *coordinates.cartesian_fluxes(state, primitive)
            )
            if self.unclosed:
                rate += Fields(0.0, *primitive.pressure * self.unclosed.tile(tile.number)[i], 0.0)
            self.at_nodes[i] = step.dt * rate
        for end in coordinates.merged_ends:  # no flux changes that node
            node = coordinates.line.end_node(end)
            self.at_nodes[node] = tile.values[node] - tile.start[node]

    def add_at_node(self, update: HighOrderUpdate, i: Index, change: Fields) -> Fields:
        return change + self.at_nodes[i]

    def merge(self, number: Index) -> None:
        line = self.coordinates.line
        for c in each_node(self.at_cells, 0, line.cells):
            self.at_cells[c] = self.at_nodes[c + line.merged]
        for end in span(0, 2 * line.merged):
            (outer, inner), cell, outer_share = merged_nodes(line, end)
            self.at_cells[cell] += outer_share * (self.at_nodes[outer] - self.at_nodes[inner])

    def add_to_low_order(
        self, cells: Cells, c: Index, change: Fields, before: Fields, part: SubCycle
    ) -> Fields:
        share = part.dt / self.parameters.read().dt
        self.so_far[c] = so_far = part.summed(share * self.at_cells[c], self.so_far[c])
        return change + so_far

    def add_to_result(self, c: Index, change: Fields) -> Fields:
        return change + self.at_cells[c]


class _AxisNodes(NamedTuple):
    """A node on the axis of symmetry has no volume, and takes the value of an even function through
    its two neighbours. That is of first order on a line that meets the axis at a slant, but a
    parabola is unstable behind a bow shock."""

    line: Line
    ends: tuple[Fixed, ...]
    weight: float
    parameters: SharedParameters

    def extrapolate(self, tile: Tile) -> None:
        for end in self.ends:
            i, inner, second = (from_end(end, depth, self.line.n) for depth in range(3))
            slope = tile.values[inner] - tile.values[second]
            tile.values[i] = tile.values[inner] + self.weight * slope

    def copy_tracers(self, tile: Tile) -> None:
        """Over the limiter's step of dt/weight, so that the two directions' mean is in bounds."""
        (_, change, start), share = tile, self.parameters.read().weight
        for end in self.ends:
            i, inner = (from_end(end, depth, self.line.n) for depth in range(2))
            density = share * start[i, Conserved.density] + change[i, Conserved.density]
            ratio = density / start[inner, Conserved.density]
            change[i, TRACERS] = ratio * start[inner, TRACERS] - share * start[i, TRACERS]
