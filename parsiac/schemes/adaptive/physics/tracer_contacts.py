"""Tracers at a contact, where they must mix exactly as the density does.

A mixture's mass fraction Y is linear in its specific volume v. The gas's filters and limiter have
decided how much mass passes a face with the volume u dt, and so which mixture passes. Where the
nearby nodes lie on such a line, with the slope dY/dv, the antidiffusive flux is therefore

    dY/dv × (u dt - the volume that the mass had upstream).

What departs from the line is left to the low-order flux, which damps it. Where the density
overshoots, the line leaves the tracer's range. The upstream volume is then taken as that at which
it does so, or the limiter would have to cut the flux in every step, and the tracer would leak.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from parsiac.equations.gas import Conserved
from parsiac.equations.pointwise import TINY
from parsiac.machine.arithmetic import clip, total, unit_clip, where
from parsiac.machine.fields import Field, Fields
from parsiac.machine.lines import Layout, Lines, each_node
from parsiac.machine.values import Index, Real
from parsiac.schemes.adaptive.filters.sensor import Sensor, mean_at_face
from parsiac.schemes.adaptive.operators.coordinates import Planar
from parsiac.schemes.adaptive.operators.line import GHOSTS
from parsiac.schemes.adaptive.physics.tracer_upwind import Upwind
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.directions import Tile

# A tracer's range among some of its values, with the lower end negated.
Hull = Callable[[Sequence[Real]], Fields]

# The line is fitted by least squares to so many nodes on either side of a face.
_REACH = 7
# It is followed in full from this relative error of the density, so also along a contact's tails,
_UNRESOLVED = 1e-3
# and by how much of the tracers' variance it explains: not at all, and in full.
_POOR_FIT, _GOOD_FIT = 0.9, 0.95


class _Face(Fields):
    unresolved = Field()
    extra_volume = Field()
    volume_variance = Field()
    # Summed over the tracers, each in units of its range:
    variance = Field()
    explained = Field()
    overshoot = Field()  # of the line at the upstream node, times its slope


class Contacts(NamedTuple):
    upwind: Upwind
    sensor: Sensor
    coordinates: Planar
    # At the nodes:
    densities: Lines
    errors: Lines
    volumes: Lines[Real]
    velocities: Lines
    # At the faces:
    faces: Lines[_Face]
    slopes: Lines

    @classmethod
    def of(cls, sweep: Sweep, upwind: Upwind, scratch: Layout, count: int) -> "Contacts":
        return cls(
            upwind=upwind,
            sensor=Sensor.of(sweep.direction, sweep.line, 1),
            coordinates=sweep.coordinates,
            densities=scratch.fields(1),
            errors=scratch.fields(1),
            volumes=scratch.scalars(),
            velocities=scratch.fields(2),
            faces=scratch.records(_Face),
            slopes=scratch.fields(count),
        )

    def prepare(self, tile: Tile) -> None:
        line, dt, u = self.upwind.line, self.upwind.parameters.read().dt, self.velocities
        for i in each_node(tile.start):
            state = Conserved(*tile.start[i])
            self.densities[i] = Fields(state.density)
            self.volumes[i] = volume = 1 / state.density
            u[i] = volume * Fields(state.normal_momentum, state.tangential_momentum)
        for lines in (self.densities, self.volumes, u):
            line.extend(lines, GHOSTS)
        self.sensor.fill(self.densities.__getitem__, self.errors)
        for k in each_node(self.faces, 0, line.n + 2):
            (error,) = mean_at_face(self.errors, k) / mean_at_face(self.densities, k)
            both, _ = self.coordinates.frame(k).into(u[k - 1] + u[k], 0)
            passing = dt * self.coordinates.area(k) * 0.5 * both
            extra = passing - self.upwind.flux(self.volumes, tile.number, k)
            variance = _covariance(self.volumes, self.volumes, k) + TINY
            self.faces[k] = _Face(
                unit_clip(error * (1 / _UNRESOLVED)), extra, variance, TINY, 0.0, 0.0
            )

    def fit(
        self, number: Index, tracer: Index, fractions: Lines[Real], hull: Hull, size: Real
    ) -> None:
        faces, v, per_square = self.faces, self.volumes, 1 / (size * size)
        for k in each_node(faces, 0, self.upwind.line.n + 2):
            low, high = hull(list(_window(fractions, k)))
            covariance = _covariance(fractions, v, k)
            self.slopes[k, tracer] = slope = covariance / faces[k, _Face.volume_variance]
            upstream = where(self._mass(number, k) > 0, v[k - 1], v[k])
            on_line = _mean(_window(fractions, k)) + slope * (upstream - _mean(_window(v, k)))
            faces[k, _Face.variance] += per_square * _covariance(fractions, fractions, k)
            faces[k, _Face.explained] += per_square * slope * covariance
            faces[k, _Face.overshoot] += per_square * slope * (on_line - clip(on_line, -low, high))

    def _mass(self, number: Index, k: Index) -> Real:
        return self.upwind.gas_flux.tile(number)[k, Conserved.density]

    def antidiffusive_flux(self, number: Index, k: Index) -> Fields:
        """Once all tracers are fitted. They share all but their slopes, and so keep any linear
        relation."""
        face = self.faces[k]
        beyond_range = face.overshoot * face.volume_variance / (face.explained + TINY)
        return self.slopes[k] * (face.extra_volume + self._mass(number, k) * beyond_range)

    def weight(self, k: Index) -> Real:
        """Of the `antidiffusive_flux`."""
        face = self.faces[k]
        fit = (face.explained / face.variance - _POOR_FIT) * (1 / (_GOOD_FIT - _POOR_FIT))
        return face.unresolved * unit_clip(fit)


def _window(lines: Lines[Real], k: Index) -> Fields:
    return Fields(*(lines[k + j] for j in range(-_REACH, _REACH)))


def _mean(window: Fields) -> Real:
    """Summed in pairs about the face, so that mirrored data give exactly the same."""
    pairs = [window[_REACH - 1 - j] + window[_REACH + j] for j in range(_REACH)]
    return total(pairs) * (0.5 / _REACH)


def _covariance(first: Lines[Real], second: Lines[Real], k: Index) -> Real:
    a, b = _window(first, k), _window(second, k)
    return _mean((a - _mean(a)) * (b - _mean(b)))
