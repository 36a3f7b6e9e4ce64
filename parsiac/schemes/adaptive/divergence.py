"""The fluxes through the faces, kept from carrying noise across quiet gas.

A wide stencil spreads the grid-scale part of a shock. So each face flux is held within a band
around the mean of its two nodes, whose width follows the largest flux difference nearby. Resolved
waves never touch the band; where the gas is uniform it has no width.
"""

from collections.abc import Callable
from typing import Any

from parsiac.equations.base import Pointwise, Values
from parsiac.machine.arithmetic import larger, least_ratio, smaller, total
from parsiac.machine.arrays import Array
from parsiac.machine.control import Variable, span, when
from parsiac.machine.lines import Lines, along
from parsiac.machine.loops import Loop
from parsiac.machine.values import choose
from parsiac.schemes.adaptive.geometry import GHOSTS, Line, from_end
from parsiac.schemes.adaptive.interpolation import Interpolation
from parsiac.schemes.adaptive.pace import Pace
from parsiac.schemes.adaptive.radial import Radial
from parsiac.schemes.adaptive.terms import Additions, Atmosphere
from parsiac.schemes.adaptive.upcoming import Upcoming
from parsiac.schemes.directions import Direction

# Sine waves with three or more nodes to a wavelength stay inside this band.
_BAND = 0.5
# Among the crowded end nodes it is a lens around the straight line across them, which opens at this
# multiple of the range of their fluxes. That caps the rates of the stiff modes there, which at a
# corner between walls are beyond the limit of Runge-Kutta 4.
_END_BAND = 2.5
# The fields lend each other this share of their bands, or the rounding errors of one that is
# uniform would hold back the rest.
_LENT_ROOM = 0.001


def face_fluxes(
    direction: Direction,
    line: Line,
    pace: Array,
    upcoming: Upcoming,
    faces: Lines,
    added: Additions,
) -> Loop:
    """A loop that fills `faces` from a tile of a stage's values, and of the step's start. Along a
    radius it fills the push too."""
    like, (fluxes,) = direction.gas_tile(), direction.temporary([None], GHOSTS)
    fixed = (
        direction.law,
        line,
        Interpolation.of(direction, line, direction.fields),
        Radial.of(direction, line) if added.push else None,
        added.push,
        added.atmosphere,
        pace,
        upcoming,
        fluxes,
        faces,
    )
    return Loop(_face_fluxes, *fixed, index=0, values=like, start=like)


def _face_fluxes(
    law: Pointwise,
    line: Line,
    interpolation: Interpolation,
    radial: Radial | None,
    push: Any,
    atmosphere: Atmosphere | None,
    pace: Any,
    upcoming: Upcoming,
    fluxes: Lines,
    faces: Lines,
    index: Any,
    values: Lines,
    start: Lines,
) -> None:
    limit, last = Pace.read(pace).limit, line.n + 1
    sizes, air = law.flux_sizes(1 / limit), atmosphere and atmosphere.tile(index)

    def per_size(k: Any) -> Values:
        return radial.unweighted(sizes, k) if radial else sizes

    for i in along(values, 0, last):
        state = values[i]
        node = law.describe(state, start[i], limit)
        flux = law.flux_at(state, node)
        fluxes[i] = radial.weighted(flux, i) if radial else flux
        if radial:
            push.now[i] = -radial.curvature[i] * (flux[1] - node[3])
        if air:
            fluxes[i, 1] -= air.pressure[i]
    signs = radial and radial.parities(fluxes.fields)
    interpolation.fill(fluxes, faces, signs, lambda k: upcoming.fetch(index, k, values, start))
    for k in along(faces, 1 if line.from_centre else line.crowded[0], last + 1 - line.crowded[1]):
        _hold(faces, fluxes, k, per_size)
    for end in span(line.from_centre, 2 * (line.crowded[1] > 0)):
        _hold_end(fluxes, per_size(end * line.n + (1 - end)), line, end, faces)
    if air:
        for k in along(faces, 0, last + 1):
            faces[k, 1] += air.at_faces[k]
    if radial:
        radial.complete(faces, push.now)


def _share(excess: Values, reach: Values, per_size: Values) -> Any:
    """The share of the excess that fits the band. All fields go back by that one share: clipped one
    by one, they would turn a contact into sound."""
    room = per_size * reach
    return least_ratio(room + _LENT_ROOM * total(room), per_size * abs(excess))


def _hold(faces: Lines, fluxes: Lines, k: Any, per_size: Callable[[Any], Values]) -> None:
    a, b, c, d = (fluxes[k + shift] for shift in range(-2, 2))
    face, middle = faces[k], 0.5 * (b + c)
    # Most faces pass on the difference across them alone.
    with when(larger(*(abs(face - middle) - _BAND * abs(c - b))) > 0):
        reach = _BAND * larger(abs(b - a), abs(d - c), abs(c - b))
        share = _share(face - middle, reach, per_size(k))
        faces[k] = choose(share == 1, face, middle + share * (face - middle))


def _hold_end(fluxes: Lines, per_size: Values, line: Line, end: Any, faces: Lines) -> None:
    def face(depth: Any) -> Any:
        return from_end(end, depth, line.n + 1)

    first, crowded = faces[face(0)], line.crowded[end]
    high, low = Variable(first), Variable(first)
    for j in span(1, crowded + 3):
        flux = fluxes[from_end(end, j, line.n)]
        high.value, low.value = larger(flux, high.value), smaller(flux, low.value)
    rise, reach = faces[face(crowded)] - first, _END_BAND * (high.value - low.value)
    share = Variable(faces.for_each_line(1))
    for j in span(1, crowded):
        depth = line.depths[j]
        excess, lens = faces[face(j)] - (first + depth * rise), depth * (1 - depth) * reach
        share.value = smaller(_share(excess, lens, per_size), share.value)
    with when(share.value < 1):
        for j in span(1, crowded):
            straight, found = first + line.depths[j] * rise, faces[face(j)]
            faces[face(j)] = choose(
                share.value < 1, straight + share.value * (found - straight), found
            )
