"""Fluxes along the radius of a cylinder (α = 1) or a sphere (α = 2).

A flux f of anything but radial momentum gives the rate -(r^α f)'/r^α, which conserves as it stands.
Radial momentum has -F' - α (F - F_hoop)/r. Its faces carry their area times F, so that the limiter
can compare them with its own, and the rest is a geometric source at the nodes.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from parsiac.equations.gas import (
    Conserved,
    Gas,
    Primitive,
    as_gas,
    internal_energy,
    normal_momentum_only,
)
from parsiac.machine.arithmetic import minimum, sqrt, total, where
from parsiac.machine.control import Variable, span
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Fixed, Lines, each_node, table
from parsiac.machine.values import Index, Number, Real
from parsiac.schemes.adaptive.limiter.cells import (
    Cells,
    CellSource,
    HighOrderUpdate,
    SubCycle,
)
from parsiac.schemes.adaptive.limiter.sources import limit_source, merge_source
from parsiac.schemes.adaptive.operators.coordinates import Planar
from parsiac.schemes.adaptive.operators.line import Line, cell_faces
from parsiac.schemes.adaptive.runge_kutta import Rates
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.adaptive.terms import Physics, Term
from parsiac.schemes.directions import Direction, Tile
from parsiac.spectral.radius import Radius

# The small cell of an end node magnifies rounding errors by this factor.
_END_ROUNDING = 8


class Geometry(Physics):
    def term(self, sweep: Sweep) -> Term | None:
        """Its right-hand side comes with the fluxes, and the limiter adds its integral."""
        direction = sweep.direction
        if not direction.axis.power:
            return None
        source = Rates.at_nodes(direction, [Conserved.normal_momentum])
        sweep.coordinates = radial = Radial.of(direction, sweep.line, source.now)
        scratch = direction.scratch.scalars(), direction.scratch.scalars()
        own = _GeometricSource(as_gas(sweep.law), radial, source.integral, *scratch)
        sweep.cell_sources.append(own)
        return Term(source, [], [], non_reflecting=direction.ones())


@dataclass(frozen=True)
class Radial(Planar):
    line: Line
    power: Fixed
    momentum: tuple[Fixed, ...]  # the entry of the fluxes that is radial momentum's, if any is
    areas: Lines[Real]
    cell_areas: Lines[Real]
    weights: Lines[Real]  # r^α
    curvature: Lines[Real]  # α/r, and 0 at the centre
    per_length: Lines[Real]
    surplus: Lines[Real] | None  # of the volumes beside a centre, as shares of theirs
    source: Lines

    @classmethod
    def of(cls, direction: Direction, line: Line, source: Lines) -> "Radial":
        axis, own = direction.axis, direction.table
        areas = axis.cell_edges**axis.power
        return cls(
            line=line,
            power=Fixed(axis.power),
            momentum=(Fixed(Conserved.normal_momentum),),
            areas=own(areas),
            cell_areas=own(areas[cell_faces(axis)]),
            weights=own(axis.nodes**axis.power),
            curvature=own(axis.power / np.where(axis.nodes > 0, axis.nodes, np.inf)),
            per_length=own(1 / axis.widths),
            surplus=table(axis.gains, direction.dtype)
            if isinstance(axis, Radius) and line.from_centre
            else None,
            source=source,
        )

    def for_fields(self, momentum: int | None) -> "Radial":
        return replace(self, momentum=() if momentum is None else (Fixed(momentum),))

    def _each(self, count: int, momentum: Number, others: Number) -> Fields:
        return Fields(*(momentum if field in self.momentum else others for field in range(count)))

    def area(self, k: Index) -> Real:
        return self.areas[k]

    def cell_area(self, k: Index) -> Real:
        return self.cell_areas[k]

    def weighted(self, flux: Fields, i: Index) -> Fields:
        return flux * self._each(len(flux), 1.0, self.weights[i])

    def parities(self, count: int) -> Fields:
        return self._each(count, 1.0, (-1.0) ** (self.power + 1))

    def flux_weights(self, weights: Fields, k: Index) -> Fields:
        return weights * self._each(len(weights), self.areas[k], 1.0)

    def begin_source(self, i: Index, flux: Fields, primitive: Fields) -> None:
        """-α (F - p)/r."""
        advected = Conserved(*flux).normal_momentum - Primitive(*primitive).pressure
        self.source[i] = -self.curvature[i] * advected

    def _hoop_strain(self, i: Index, u: Real, gradient: Real) -> Real:
        """α u/r, which at the centre is α u'."""
        return where(self.curvature[i] > 0, self.curvature[i] * u, self.power * gradient)

    def divergence(self, i: Index, u: Real, gradient: Real) -> Real:
        return gradient + self._hoop_strain(i, u, gradient)

    def add_hoop_stress(self, i: Index, viscosity: Number, u: Real, gradient: Real) -> None:
        """α (τ_rr - τ_hoop)/r = 2μ α (u' - u/r)/r."""
        strain = gradient - self._hoop_strain(i, u, gradient) * (1 / self.power)
        self.source[i] += 2 * viscosity * self.curvature[i] * strain

    def complete(self, faces: Lines) -> None:
        line, areas = self.line, self.areas
        for field in self.momentum:
            if line.from_centre:
                faces[0, field] = faces[1, field]
            for i in each_node(faces, 0, line.n + 1):
                low, high = faces[i, field], faces[i + 1, field]
                through = (areas[i + 1] * high - areas[i] * low) * line.per_width[i]
                self.source[i] += through - (high - low) * self.per_length[i]
            for k in each_node(faces, 0, line.n + 2):
                faces[k, field] *= areas[k]
        if self.surplus:
            self._match_volumes(faces, self.surplus)

    def _match_volumes(self, faces: Lines, surplus: Lines[Real]) -> None:
        """The nodes beside the centre keep their rates, though their volumes have a surplus. What
        that leaves over is the centre's own rate, to the order of the quadrature."""
        upper = Variable(faces[surplus.nodes + 1])
        left_over = Variable(0 * upper.value)
        for depth in span(0, surplus.nodes):
            lower = faces[i := surplus.nodes - depth]
            left_over.value += surplus[i - 1] * (upper.value - lower)
            matched = lower - left_over.value
            for field in self.momentum:
                matched = matched.with_entry(field, lower[field])
            faces[i], upper.value = matched, lower
        faces[0] = 0.0


@dataclass(frozen=True)
class _GeometricSource(CellSource):
    """In the low-order update it is the cell's pressure on the difference of its faces' areas."""

    gas: Gas
    radial: Radial
    integral: Lines
    high_order: Lines[Real]
    limited: Lines[Real]  # at first the low-order source

    def _at_node(self, number: Index, i: Index) -> Real:
        (momentum,) = self.integral.tile(number)[i]
        return momentum

    def add_at_node(self, update: HighOrderUpdate, i: Index, change: Fields) -> Fields:
        return change + normal_momentum_only(self._at_node(update.number, i))

    def settle(self, tile: Tile, margin: float) -> None:
        """A node rests where the source cancels its fluxes but for rounding."""
        for i in each_node(tile.start):
            density, _, _, energy = tile.start[i]
            sizes = Conserved(density, *[sqrt(density * energy)] * 2, energy)
            rests = total(abs(tile.values[i]) / sizes) <= margin * _END_ROUNDING
            tile.values[i] = where(rests, 0, tile.values[i])

    def merge(self, number: Index) -> None:
        merge_source(self.radial.line, functools.partial(self._at_node, number), self.high_order)

    def add_to_low_order(
        self, cells: Cells, c: Index, change: Fields, before: Fields, part: SubCycle
    ) -> Fields:
        impulse = (
            part.dt * self.gas.gamma_minus_one * internal_energy(before) * cells.line.per_volume[c]
        )
        area = self.radial.cell_area(c + 1) - self.radial.cell_area(c)
        self.limited[c] = part.summed(impulse * area, self.limited[c])
        return self.add_to_result(c, change)

    def add_to_result(self, c: Index, change: Fields) -> Fields:
        return change + normal_momentum_only(self.limited[c])

    def limit(self, cells: Cells, lengthening: Real) -> None:
        faces = cells.coefficients
        limit_source(
            cells,
            self.high_order,
            self.limited,
            lengthening,
            lambda c: minimum(faces[c], faces[c + 1]),
        )
