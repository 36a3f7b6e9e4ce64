"""Passive tracers. They ride on the gas's mass flux, so a uniform mass fraction stays uniform."""

import functools
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from parsiac.equations.gas import TRACERS, Conserved
from parsiac.machine.arithmetic import where
from parsiac.machine.control import span
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Layout, Lines, each_node
from parsiac.machine.values import Index
from parsiac.schemes.adaptive.boundary_conditions.tasks import BoundaryFlux
from parsiac.schemes.adaptive.operators.coordinates import Planar
from parsiac.schemes.adaptive.operators.gradients import BoundaryValues, Gradients
from parsiac.schemes.adaptive.operators.interpolation import Interpolation
from parsiac.schemes.adaptive.operators.line import GHOSTS
from parsiac.schemes.adaptive.physics.curved_viscous_fluxes import coordinate_gradients
from parsiac.schemes.adaptive.physics.sampling import mass_fractions
from parsiac.schemes.adaptive.physics.setting import Setting
from parsiac.schemes.adaptive.physics.tracer_limiter import (
    TracerLimiter,
    TracerRanges,
    TracerSides,
    extend_constant,
)
from parsiac.schemes.adaptive.physics.viscosity import Handover, Viscosity
from parsiac.schemes.adaptive.physics.viscous_conditions import IsGiven, given_at_nodes
from parsiac.schemes.adaptive.physics.viscous_fluxes import ViscosityValues
from parsiac.schemes.adaptive.runge_kutta import FaceFluxes
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.adaptive.terms import Physics, Term
from parsiac.schemes.directions import Pass, Tile
from parsiac.schemes.reductions import rounding_margin


class Tracers(Physics):
    def __init__(self, setting: Setting, viscosity: Viscosity | None) -> None:
        self._viscosity, self._schmidt = viscosity, setting.problem.schmidt
        self.ranges, self._mesh = _ranges(setting), setting.grid.mesh
        self._ahead: list[Pass] = []
        if viscosity and setting.exchange and self._mesh.is_curved:
            rows, count = setting.sweeps[0], len(setting.gas.tracers)
            self.exchanged, self.works_between_stages = [setting.exchange.for_fields(count)], True
            (shared,), scratch = self.exchanged, rows.direction.temporary(GHOSTS)
            own = cast(_Diffusion, self._diffusion(rows, count, scratch))
            ahead = _GradientsAhead(own, _sides_of(rows), scratch.fields(count))
            tasks = (
                rows.task(ahead.fill, with_tracers=True),
                rows.task(Handover(shared.strips, own.gradients).send),
            )
            self._ahead.append(rows.direction.sweep(tasks, shared.halos))

    def before_stage(self, start: Lines, values: Lines, time: float) -> None:
        """On a curved grid, each direction's diffusion needs the other's gradients."""
        for send in self._ahead:
            send(start, values)

    def term(self, sweep: Sweep) -> Term:
        direction, line, scratch = sweep.direction, sweep.line, sweep.direction.temporary(GHOSTS)
        count = direction.stored - direction.fields
        task = functools.partial(sweep.task, with_tracers=True)
        # Spare entries: the diffusive parts of the fluxes, and the mass flux that they rode on.
        spare = count * bool(self._viscosity) + 1
        rates = FaceFluxes.at_faces(
            direction, line, range(direction.fields, direction.stored), spare
        )
        sides, diffusion = _sides_of(sweep), self._diffusion(sweep, count, scratch)
        fluxes = _TracerFluxes(
            sides=sides,
            interpolation=Interpolation.of(direction, line, count + spare),
            coordinates=sweep.coordinates.for_fields(None),
            diffusion=diffusion,
            gas_fluxes=sweep.fluxes.now,
            fractions=scratch.fields(count),
            at_nodes=scratch.fields(count + spare),
            at_faces=rates.now,
        )
        boundaries = _TracerBoundaries(sides, direction.scratch.with_nodes(2).fields(count))
        counted = BoundaryFlux(line, boundaries.changes, rates.integral.leading(count))
        is_given, right_hand_side = sweep.sides.has("dirichlet"), [task(fluxes.tracer_fluxes)]
        if isinstance(diffusion, _CurvedDiffusion):
            for shared in (each.seen_along(direction.index) for each in self.exchanged):
                right_hand_side.insert(0, sweep.task(Handover(shared, diffusion.other).receive))
                right_hand_side += [
                    sweep.task(Handover(shared, diffusion.gradients).send)
                ] * direction.index
        return Term(
            rates,
            right_hand_side=right_hand_side,
            finish=[task(TracerLimiter.of(sweep, sides, rates, self.ranges).limit_tracers)],
            before_boundaries=[task(_Carrying(-1.0).add_fractions)],
            after_boundaries=[
                task(_Carrying(1.0).add_fractions),
                *[task(boundaries.impose)] * is_given,
            ],
            boundary_flux=[sweep.task(counted.add)] if is_given else [],
            before_update=[task(_Clearing().clear)],
        )

    def _diffusion(self, sweep: Sweep, count: int, scratch: Layout) -> "_NoDiffusion":
        if not self._viscosity:
            return _NoDiffusion()
        index, gradients = (
            sweep.direction.index,
            Gradients.of(sweep.direction, sweep.line, [1] * count, scratch),
        )
        viscosity, is_given = self._viscosity.values[index], self._viscosity.sides[index].is_given
        direction, common = sweep.direction, (viscosity, is_given, 1 / self._schmidt, gradients)
        if not direction.metrics:
            return _Diffusion(*common, scratch.fields(count))
        factors = np.array(
            [
                (direction.metrics.node_vectors * each).sum(axis=0)
                for each in coordinate_gradients(self._mesh, index)
            ]
        )
        if not direction.axis.periodic:  # or a closed side would let some through
            factors[1][:, [0, -1]] *= given_at_nodes(sweep.sides)[IsGiven.tracers].T
        own, other = (direction.scratch.fields(count) for _ in range(2))
        return _CurvedDiffusion(*common, own, other, direction.stored_table(factors, Fields))


def _sides_of(sweep: Sweep) -> TracerSides:
    return TracerSides(sweep.sides.ends, sweep.sides.states, sweep.line.n)


def _ranges(setting: Setting) -> TracerRanges:
    """Collective. A source may take a tracer out of its initial range."""
    states = map(setting.initial_state().read, setting.grid.chunks())
    with np.errstate(all="ignore"):
        parts = [values[TRACERS] / values[Conserved.density] for values in states]
    own = [pick([pick(part, (1, 2)) for part in parts], 0) for pick in (np.min, np.max)]
    everyone = np.array(setting.grid.world.gather_all(own), float)
    lows, highs = everyone.min(axis=(0, 1)), everyone.max(axis=(0, 1))
    source = setting.problem.source or {}
    is_driven = [
        callable(source) or bool({"density", f"density_{name}"} & set(source))
        for name in setting.gas.tracers
    ]
    sizes = np.where(highs > lows, highs - lows, 1)
    return TracerRanges(
        low=np.where(is_driven, np.minimum(lows, 0), lows),
        high=highs,
        size=sizes,
        driven_beyond=np.where(
            is_driven, rounding_margin(setting.rows.dtype) ** 0.5 * sizes, np.inf
        ),
    )


class _Carrying(NamedTuple):
    """Tracers keep their fractions while a side changes the density: their share of it is taken out
    before, and put back after."""

    sign: float

    def add_fractions(self, tile: Tile) -> None:
        _, values, start = tile
        for i in each_node(values):
            compression = values[i, Conserved.density] / start[i, Conserved.density]
            values[i, TRACERS] += self.sign * compression * start[i, TRACERS]


class _Clearing(NamedTuple):
    def clear(self, tile: Tile) -> None:
        """The inviscid update has left the tracers' values, where the others now have changes."""
        for i in each_node(tile.values):
            tile.values[i, TRACERS] = 0.0


class _TracerBoundaries(NamedTuple):
    sides: TracerSides
    changes: Lines

    def impose(self, tile: Tile) -> None:
        for end in span(0, 2):
            i, fractions = end * self.sides.n, self.sides.fractions(tile.number, end)
            wanted = tile.values[i, Conserved.density] * fractions - tile.values[i, TRACERS]
            self.changes[end] = change = where(self.sides.gives(tile, end), wanted, 0)
            tile.values[i, TRACERS] += change


@dataclass(frozen=True)
class _NoDiffusion:
    def prepare(self, number: Index, fractions: Lines, sides: TracerSides) -> None:
        return

    def added_to(self, flux: Fields, number: Index, i: Index) -> Fields:
        """The whole flux, and after it any diffusive part."""
        return flux


@dataclass(frozen=True)
class _Diffusion(_NoDiffusion):
    """Fick's law, -(μ/schmidt) ∇Y."""

    viscosity: ViscosityValues
    is_given: Lines[IsGiven]
    per_schmidt: float
    operator: Gradients
    gradients: Lines

    def prepare(self, number: Index, fractions: Lines, sides: TracerSides) -> None:
        def at_end(end: Index) -> BoundaryValues:
            flags = Fields(*[self.is_given.tile(number)[end].tracers] * fractions.fields)
            return BoundaryValues(flags, sides.fractions(number, end))

        self.operator.fill(fractions, self.gradients, at_end)

    def added_to(self, flux: Fields, number: Index, i: Index) -> Fields:
        diffusive = -self.viscosity.at(number, i) * self.per_schmidt * self._across(number, i)
        return Fields(*(flux + diffusive), *diffusive)

    def _across(self, number: Index, i: Index) -> Fields:
        return self.gradients[i]


@dataclass(frozen=True)
class _CurvedDiffusion(_Diffusion):
    other: Lines  # the other direction's gradients
    factors: Lines  # the product of a node's vector with the gradient of each coordinate

    def _across(self, number: Index, i: Index) -> Fields:
        own, other = self.factors.tile(number)[i]
        return own * self.gradients[i] + other * self.other[i]


class _GradientsAhead(NamedTuple):
    diffusion: _Diffusion
    sides: TracerSides
    fractions: Lines

    def fill(self, tile: Tile) -> None:
        for i in each_node(self.fractions):
            self.fractions[i] = mass_fractions(tile.values[i], tile.start[i])
        self.diffusion.prepare(tile.number, self.fractions, self.sides)


class _TracerFluxes(NamedTuple):
    sides: TracerSides
    interpolation: Interpolation
    coordinates: Planar
    diffusion: _NoDiffusion
    gas_fluxes: Lines
    fractions: Lines
    at_nodes: Lines
    at_faces: Lines

    def tracer_fluxes(self, tile: Tile) -> None:
        """ρuY at high order, plus the mean Y times what clipping and the sides did to ρu."""
        line, fractions, faces = self.interpolation.line, self.fractions, self.at_faces
        for i in each_node(fractions):
            fractions[i] = mass_fractions(tile.values[i], tile.start[i])
        self.diffusion.prepare(tile.number, fractions, self.sides)
        for i in each_node(fractions):
            momentum = self.coordinates.mass_flux(i, tile.values[i])
            flux = self.diffusion.added_to(momentum * fractions[i], tile.number, i)
            self.at_nodes[i] = self.coordinates.weighted(Fields(*flux, momentum), i)
        self.interpolation.fill(self.at_nodes, faces, self.coordinates.parities(faces.fields))
        self.coordinates.complete(faces)
        extend_constant(line, fractions)
        for k in each_node(faces, 0, line.n + 2):
            *_, own_mass = flux = faces[k]
            diffusive = [0.0] * (faces.fields - fractions.fields - 1)
            mean = Fields(*(0.5 * (fractions[k - 1] + fractions[k])), *diffusive, 1.0)
            faces[k] = flux + (self.gas_fluxes[k, Conserved.density] - own_mass) * mean
        self._keep_inflow_unchanged(tile)

    def _keep_inflow_unchanged(self, tile: Tile) -> None:
        """Nothing is known of what enters at a non-reflecting side."""
        line, faces, own = self.interpolation.line, self.at_faces, slice(self.fractions.fields)
        for end in span(0, 2):
            side, (outer, inner) = (
                self.sides.ends.side(tile.number, end),
                (line.end_face(end, d) for d in range(2)),
            )
            mass = (
                self.gas_fluxes[outer, Conserved.density]
                - self.gas_fluxes[inner, Conserved.density]
            )
            unchanged = faces[inner, own] + mass * self.fractions[line.end_node(end)]
            is_unknown = self.sides.has_inflow(tile, end) & side.has(
                *side.treated_as("non-reflecting")
            )
            faces[outer, own] = where(is_unknown, unchanged, faces[outer, own])
