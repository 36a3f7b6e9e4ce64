"""The fluxes through the faces, kept from carrying noise across quiet gas.

A wide stencil spreads the grid-scale part of a shock. So each face flux is held within a band
around the mean of its two nodes, whose width follows the largest flux difference nearby. Resolved
waves never touch the band; where the gas is uniform it has no width.
"""

from typing import Any, NamedTuple

from parsiac.equations.base import Pointwise, Values
from parsiac.machine.arithmetic import larger, least_ratio, smaller, total
from parsiac.machine.arrays import Array
from parsiac.machine.control import Variable, span, when
from parsiac.machine.lines import Lines, along, table
from parsiac.machine.loops import Loop
from parsiac.machine.products import Matrix
from parsiac.machine.values import choose, fused
from parsiac.schemes.adaptive.geometry import Line, from_end
from parsiac.schemes.adaptive.pace import Pace
from parsiac.schemes.adaptive.upcoming import Upcoming
from parsiac.schemes.directions import Direction
from parsiac.spectral.faces import END_NODES, REACH, STENCIL, face_weights

# Sine waves with three or more nodes to a wavelength stay inside this band.
_BAND = 0.5
# Among the crowded end nodes it is a lens around the straight line across them, which opens at this
# multiple of the range of their fluxes. That caps the rates of the stiff modes there, which at a
# corner between walls are beyond the limit of Runge-Kutta 4.
_END_BAND = 2.5
# The fields lend each other this share of their bands, or the rounding errors of one that is
# uniform would hold back the rest.
_LENT_ROOM = 0.001


class Interpolation(NamedTuple):
    """From nodes to faces, as `spectral.faces` lays down."""

    n: Any
    slope: Lines
    bend: Lines
    end: Matrix
    end_faces: Any
    near_end: Lines
    found: Lines

    @classmethod
    def of(cls, direction: Direction, like: Lines) -> "Interpolation":
        n, (slope, bend, end, count) = direction.axis.n, face_weights(direction.axis)
        matrix = Matrix.of(end[:n].T, like)
        scratch = (
            Lines.zeros(
                like.lanes, like.fields, END_NODES, like.lanes, direction.dtype, matrix.height
            )
            for _ in range(2)
        )
        slopes, bends = (table(weights, direction.dtype) for weights in (slope, bend))
        return cls(n, slopes, bends, matrix, count, *scratch)

    @property
    def own_faces(self) -> Any:
        """At each end, the count of faces that `at_ends` fills."""
        return self.end_faces + (self.end_faces > 0)

    def inside(self, f: Lines, k: Any) -> Values:
        a, b, c, d = (f[k + shift] for shift in range(-2, 2))
        face = fused(self.slope[k], c - b, self.bend[k] * ((d - c) - (b - a)))
        for j, weight in enumerate(STENCIL.tolist()):
            face = fused(weight, f[k + j] + f[k - 1 - j], face)
        return face

    def at_ends(self, f: Lines, faces: Lines) -> None:
        n, count = self.n, self.end_faces
        with when(count > 0):
            for end in range(2):
                outer, middle = f[end * n], faces[count]
                for j in along(f, 0, self.end.columns):
                    self.near_end[j] = f[n - 1 - j if end else j + 1] - outer
                self.end.multiply(self.near_end, self.found)
                for j in along(f, 0, count):
                    faces[n - j if end else j + 1] = outer + self.found[j]
                faces[end * (n + 1)] = outer
            with when(2 * count > n):  # on a short line, both ends reach the middle face
                faces[count] = 0.5 * (faces[count] + middle)


def face_fluxes(
    direction: Direction, line: Line, pace: Array, upcoming: Upcoming, faces: Lines
) -> Loop:
    """A loop that fills `faces` from a tile of a stage's values, and of the step's start."""
    like, (fluxes,) = direction.scratch(margin=0), direction.temporary([None], REACH)
    fixed = direction.law, line, Interpolation.of(direction, like), pace, upcoming, fluxes, faces
    return Loop(_face_fluxes, *fixed, index=0, values=like, start=like)


def _face_fluxes(
    law: Pointwise,
    line: Line,
    interpolation: Interpolation,
    pace: Any,
    upcoming: Upcoming,
    fluxes: Lines,
    faces: Lines,
    index: Any,
    values: Lines,
    start: Lines,
) -> None:
    limit, last, own = Pace.read(pace).limit, line.n + 1, interpolation.own_faces
    per_size = law.flux_sizes(1 / limit)
    for i in along(values, 0, last):
        state = values[i]
        fluxes[i] = law.flux_at(state, law.describe(state, start[i], limit))
    line.extend(fluxes, REACH)
    interpolation.at_ends(fluxes, faces)
    for k in along(faces, own, last + 1 - own):
        upcoming.fetch(index, k, values, start)
        faces[k] = interpolation.inside(fluxes, k)
    for k in along(faces, line.crowded, last + 1 - line.crowded):
        _hold(faces, fluxes, k, per_size)
    for end in span(0, 2 * (line.crowded > 0)):
        _hold_end(fluxes, per_size, line, end, faces)


def _share(excess: Values, reach: Values, per_size: Values) -> Any:
    """The share of the excess that fits the band. All fields go back by that one share: clipped one
    by one, they would turn a contact into sound."""
    room = per_size * reach
    return least_ratio(room + _LENT_ROOM * total(room), per_size * abs(excess))


def _hold(faces: Lines, fluxes: Lines, k: Any, per_size: Values) -> None:
    a, b, c, d = (fluxes[k + shift] for shift in range(-2, 2))
    face, middle = faces[k], 0.5 * (b + c)
    # Most faces pass on the difference across them alone.
    with when(larger(*(abs(face - middle) - _BAND * abs(c - b))) > 0):
        share = _share(face - middle, _BAND * larger(abs(b - a), abs(d - c), abs(c - b)), per_size)
        faces[k] = choose(share == 1, face, middle + share * (face - middle))


def _hold_end(fluxes: Lines, per_size: Values, line: Line, end: Any, faces: Lines) -> None:
    def face(depth: Any) -> Any:
        return from_end(end, depth, line.n + 1)

    first = faces[face(0)]
    high, low = Variable(first), Variable(first)
    for j in span(1, line.crowded + 3):
        flux = fluxes[from_end(end, j, line.n)]
        high.value, low.value = larger(flux, high.value), smaller(flux, low.value)
    rise, reach = faces[face(line.crowded)] - first, _END_BAND * (high.value - low.value)
    share = Variable(faces.for_each_line(1))
    for j in span(1, line.crowded):
        depth = line.depths[j]
        excess, lens = faces[face(j)] - (first + depth * rise), depth * (1 - depth) * reach
        share.value = smaller(_share(excess, lens, per_size), share.value)
    with when(share.value < 1):
        for j in span(1, line.crowded):
            straight, found = first + line.depths[j] * rise, faces[face(j)]
            faces[face(j)] = choose(
                share.value < 1, straight + share.value * (found - straight), found
            )
