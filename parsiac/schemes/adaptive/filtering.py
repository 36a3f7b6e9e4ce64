"""The filter pass: a weak high-order filter everywhere, and narrow ones where the sensor fires.

All act through transfers between neighbouring cells, so they conserve exactly, and all are
proportional to dt, so the result does not depend on the number of steps. The formulas are in
docs/adaptive.md.
"""

from typing import Any, NamedTuple

import numpy as np

from parsiac.equations.base import Pointwise, Values
from parsiac.filters.kernel import Kernel
from parsiac.filters.stencil import error_stencil, flux_form
from parsiac.machine.arithmetic import clipped, larger, minmod, smaller, unit_clip
from parsiac.machine.arrays import Array
from parsiac.machine.control import Variable, span, when
from parsiac.machine.lines import Lines, along, table
from parsiac.machine.loops import Loop
from parsiac.machine.values import Fields, fused
from parsiac.schemes.adaptive.geometry import Line, from_end
from parsiac.schemes.adaptive.pace import Pace
from parsiac.schemes.adaptive.sensor import Nearby, at_face, sense, smooth_leeway
from parsiac.schemes.adaptive.terms import Additions, Atmosphere
from parsiac.schemes.adaptive.upcoming import Upcoming
from parsiac.schemes.directions import Direction
from parsiac.spectral.axis import Axis
from parsiac.spectral.radius import Radius


class Strengths(NamedTuple):
    """One set for every equation, case and grid."""

    background: float = 0.3
    zigzag: float = 0.45
    # The density's error at which those two have given way, since they would mix gases there.
    steep: float = 0.12
    shock: float = 0.4
    shock_gain: float = 15.0
    shock_threshold: float = 0.0005
    # The pressure's error from which an expansion is still a jump, and is filtered like a shock.
    unopened: float = 0.07
    front: float = 0.3
    contact_spreading: float = 0.06
    contact_steepening: float = 0.25
    contact_gain: float = 70.0
    contact_threshold: float = 0.0015
    leeway_gain: float = 2.0
    # A wave is resolved if the sensor's error is below this share of its range.
    smooth: float = 0.03
    # Ripples are free within this share of the density: limiting them would make them chaotic.
    ripple: float = 0.05
    # The Mach number from which an atmosphere's layers are filtered in full.
    stirred: float = 0.01


STRENGTHS = Strengths()
_BACKGROUND_REACH = 7
_BACKGROUND = flux_form(error_stencil(Kernel(13, 8), 14, _BACKGROUND_REACH)).tolist()
# The largest shares of a cell that each exchange may take across one face.
_SHOCK_CAP, _ZIGZAG_CAP = 0.33, 0.2


class Findings(NamedTuple):
    """What the sensor tells the limiter about a tile."""

    widening: Lines  # of each node's bounds: down, up, calm and smooth
    rough: Lines  # at each end, from 0 to 1: whether its nodes have any jump, and a shock


class _Scratch(NamedTuple):
    capacity: Lines  # of each face: the width of the cells beside it
    fineness: Lines  # that width over the largest
    parabolas: Lines | None  # see `_sparing_parabolas`
    nodes: Lines
    states: Lines
    errors: Lines  # at nodes: relative ones for shocks and contacts, then the contacts' own
    faces: Lines
    waves: Lines
    sensed: Lines  # at faces: how far they are resolved, and the shock sensor
    denser: Lines  # at nodes, than an atmosphere


def filter_transfers(
    direction: Direction,
    line: Line,
    pace: Array,
    marks: Lines | None,
    upcoming: Upcoming,
    findings: Findings,
    out: Lines,
    added: Additions,
) -> Loop:
    """A loop that fills `out` with what the filters move across each face of a tile."""
    capacity = capacities(direction.axis)
    scratch = _Scratch(
        table(capacity, direction.dtype),
        table(capacity / capacity.max(), direction.dtype),
        _sparing_parabolas(direction) if added.is_viscous else None,
        *direction.temporary((None, None, 3, None, None, 2, 0), _BACKGROUND_REACH),
    )
    like = direction.gas_tile()
    fixed = direction.law, line, pace, marks, upcoming, added.atmosphere, scratch, findings, out
    return Loop(_filter_tile, *fixed, index=0, values=like, start=like)


def capacities(axis: Axis) -> Array:
    """Of each face: the volume of the cells beside it, over its area."""
    w = np.pad(axis.volumes, 1, "edge" if axis.periodic else "constant")
    volumes = np.minimum(2 * np.minimum(w[1:], w[:-1]), (w[1:] + w[:-1]) / 2)
    return volumes / np.where(volumes > 0, axis.cell_edges**axis.power, 1)


def roughness(q: Nearby) -> Any:
    """What the background filter moves down across the face below a node, for a unit strength."""
    rough = 0.0
    for j, weight in enumerate(_BACKGROUND):
        rough = fused(weight, q(j) - q(-1 - j), rough)
    return rough


def _sparing_parabolas(direction: Direction) -> Lines:
    """Multiples of the slope and the bend at each face, which take out the `roughness` that the
    map gives a parabola. A laminar profile is then left alone on the coarsest grid."""
    axis = direction.axis
    whole = axis.whole if isinstance(axis, Radius) else axis
    face = np.arange(whole.n - axis.n + 1, whole.n + 1)
    unit = (2 * whole.nodes - (whole.low + whole.high)) / whole.length

    def at(offset: int) -> Array:
        return unit[whole.continued(face + offset)] ** np.array([[1], [2]])

    rough = sum(weight * (at(j) - at(-1 - j)) for j, weight in enumerate(_BACKGROUND))
    terms = np.array([at(0) - at(-1), at(1) - at(0) - at(-1) + at(-2)])
    shares = np.linalg.solve(terms.T, np.transpose(rough)[..., None])[..., 0].T
    result = Lines.zeros(1, 2, axis.n + 2, 1, direction.dtype)
    result.write(np.pad(shares * (not axis.periodic), ((0, 0), (1, 1)))[:, None])
    return result


def _filter_tile(
    law: Pointwise,
    line: Line,
    numbers: Any,
    marks: Lines | None,
    upcoming: Upcoming,
    atmosphere: Atmosphere | None,
    s: _Scratch,
    findings: Findings,
    out: Lines,
    index: Any,
    values: Lines,
    start: Lines,
) -> None:
    pace, n = Pace.read(numbers), line.n
    air = atmosphere and atmosphere.tile(index)
    for i in along(values, 0, n + 1):
        s.nodes[i] = node = law.describe(values[i], start[i], pace.limit)
        s.states[i] = law.state_of(node)
        if air:
            s.states[i, 3] -= law.state_of(Fields(0.0, 0.0, 0.0, air.pressure[i]))[3]
            s.denser[i] = node[0] - air.density[i]
    if air:
        line.extend(s.denser, _BACKGROUND_REACH)
    line.extend(s.nodes, _BACKGROUND_REACH, law.mirrored)
    line.extend(s.states, _BACKGROUND_REACH, law.mirrored)
    for i in along(values, -2, n + 3):
        _split_and_sense(law, pace, s, i)
    with when(~line.periodic):  # a mirror image would make an extremum at an end look like a zigzag
        s.waves[n + 1] = s.waves[n]
        if not line.from_centre:
            s.waves[0] = s.waves[1]
    for k in along(values, 0, n + 2):
        upcoming.fetch(index, k, values, start)
        front = larger(marks[k - 1, 0], marks[k, 0]) if marks else 0.0
        moved = _transfer(law, pace.dt, front, air, s, k)
        out[k] = line.areas[k] * moved if line.areas else moved
    for i in along(values, 0, n + 1):
        findings.widening[i] = _leeway(law, pace, s, i)
    for end in span(0, 2):
        findings.rough[end] = _judge_end(s.sensed, line, end)


def _split_and_sense(law: Pointwise, pace: Pace, s: _Scratch, i: Any) -> None:
    s.faces[i] = face = law.between(s.nodes[i - 1], s.nodes[i], pace.limit)
    s.waves[i] = law.split(s.states[i] - s.states[i - 1], face)
    _, shock = sense(lambda j: s.nodes[i + j, s.nodes.fields - 1], pace.size)
    error, contact = sense(lambda j: s.states[i + j, 0], pace.size)
    s.errors[i] = Fields(shock, contact, error)


def _transfer(law: Pointwise, dt: Any, front: Any, air: Any, s: _Scratch, i: Any) -> Values:
    k, face, wave, capacity = STRENGTHS, s.faces[i], s.waves[i], s.capacity[i]
    trend, sensed = minmod(s.waves[i - 1], s.waves[i + 1]), at_face(lambda j: s.errors[i + j, :2])
    reach, most = dt * law.fastest(face, wave), _SHOCK_CAP * capacity
    shock = k.shock_gain * (sensed[0] - k.shock_threshold)
    contact = k.contact_gain * (sensed[1] - k.contact_threshold)

    # The part of a wave that both its neighbours contradict.
    steep = unit_clip(sensed[1] * (1 / k.steep))
    moved = (1 - steep) * smaller(k.zigzag * reach, _ZIGZAG_CAP * capacity) * minmod(-trend, wave)

    moved, taken_over = Variable(moved), Variable(steep)
    with when(larger(shock, contact, front) > 0):
        steepening, spread = law.shock_waves(face, wave)
        # Spreading an expansion heats it, which matters the more, the colder its thin side is.
        a, b = (abs(s.nodes[i + j, s.nodes.fields - 1]) for j in (-4, 3))
        unopened = unit_clip(sensed[0] * (1 / k.unopened) - 1)
        steepening = larger(steepening, unopened * smaller(a, b) / (larger(a, b) + 1e-37))
        shocked = steepening * unit_clip(shock)
        moved.value += smaller(k.shock * shocked * reach, most) * spread

        # Nothing steepens a contact physically, so here its flanks are drawn back in.
        drift = clipped(dt * law.contact_speeds(face), 0, capacity)
        tended = k.contact_spreading * wave - k.contact_steepening * minmod(trend, 4 * wave)
        moved.value += unit_clip(contact) * (drift * tended)

        # Along a strong front, the same plain exchange of every wave takes over.
        moved.value += front * (smaller(k.front * reach, most) * wave - moved.value)
        taken_over.value = larger(shocked, front, steep)

    calm, rough = (
        (1 - taken_over.value) * reach * s.fineness[i],
        roughness(lambda j: s.states[i + j]),
    )
    if s.parabolas:
        a, b, c, d = (s.states[i + shift] for shift in range(-2, 2))
        rough -= s.parabolas[i, 0] * (c - b) + s.parabolas[i, 1] * ((d - c) - (b - a))
    # 1 where neither narrow filter acts, and 0 where one acts in full, or the data are NaN.
    s.sensed[i] = Fields(smaller(unit_clip(1 - shock), unit_clip(1 - contact)), sensed[0])
    if air:
        waves = fused(k.background * calm, law.split(rough, face), moved.value)
        entropy = _spare_layers(air, waves[2], k.background * reach, s, i)
        return -law.join(Fields(*waves[:2], entropy, waves[3]), face)
    return -fused(k.background * calm, rough, law.join(moved.value, face))


def _spare_layers(air: Atmosphere, usual: Any, strength: Any, s: _Scratch, i: Any) -> Any:
    """To smooth a resting atmosphere's density would unbalance it, so only small departures from
    that are. The `usual` entropy wave takes over once the gas moves, or its layers have moved."""
    (u, v, _, slowness), rough = s.faces[i], roughness(lambda j: s.denser[i + j])
    moved = rough / smaller(s.nodes[i - 1, 0], s.nodes[i, 0])
    stirred = ((u * u + v * v) * (slowness * slowness) + moved * moved) * STRENGTHS.stirred**-2
    share = larger(unit_clip(stirred), 1 - air.present[0])
    return share * usual + (1 - share) * (strength * s.fineness[i] * rough)


def _leeway(law: Pointwise, pace: Pace, s: _Scratch, i: Any) -> Values:
    k, gain = STRENGTHS, pace.time_per_spacing * STRENGTHS.leeway_gain
    down, up, stirred = law.leeway(s.nodes[i - 1], s.nodes[i], s.nodes[i + 1])
    calm = gain * stirred * smaller(s.sensed[i, 0], s.sensed[i + 1, 0])
    smooth = smooth_leeway(
        lambda j: s.states[i + j, 0], lambda j: s.errors[i + j, 2], pace.size, k.smooth, k.ripple
    )
    return Fields(gain * down + calm, gain * up + calm, calm, smooth)


def _judge_end(sensed: Lines, line: Line, end: Any) -> Values:
    k, (resolved, shock) = STRENGTHS, (Variable(sensed.for_each_line(x)) for x in (1, 0))
    for depth in span(1, line.crowded[end] + 1):
        found = sensed[from_end(end, depth, line.n + 1)]
        resolved.value, shock.value = (
            smaller(found[0], resolved.value),
            larger(found[1], shock.value),
        )
    return Fields(1 - resolved.value, unit_clip(k.shock_gain * (shock.value - k.shock_threshold)))
