"""The conformal map from outside the unit circle to outside a body. Its grids are orthogonal and
smooth, and draw together at the nose and the trailing edge by themselves.

The map of von Kármán and Trefftz opens the trailing edge, and leaves nearly a circle. That is then
mapped by Theodorsen and Garrick's iteration (NACA Report 452, 1933).
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from parsiac.errors import InputError
from parsiac.machine.arrays import Array

_MODES, _ITERATIONS = 512, 400
# The turn, in radians, that makes a sharp edge, and that at each corner of a blunt one.
_SHARP, _BLUNT = 1.6, 0.7
# In chords: the thickest blunt edge, and how far the map may miss the outline.
_THICKEST, _TOLERANCE = 0.1, 0.005
# With fewer points, an outline has straight sides.
_LEAST_FOR_A_CURVE = 12


class ConformalMap(NamedTuple):
    tail: complex
    nose: complex
    power: float
    centre: complex
    series: Array
    tail_angle: float

    @classmethod
    def onto(cls, outline: Array) -> "ConformalMap":
        """Of complex points once round, anticlockwise."""
        points, is_sharp = _from_the_tail(outline)
        curve = _curve(points, is_sharp)
        front = int(np.abs(curve - points[0]).argmax())
        tail = points[0] if is_sharp else _focus(np.roll(curve[:-1], front), front)
        nose = _focus(curve, front)
        wedge = np.angle((curve[-2] - curve[0]) / (curve[1] - curve[0])) % (2 * np.pi)
        power = 2 - (wedge if wedge < np.pi else 0) / np.pi * is_sharp
        known = points if len(outline) >= _LEAST_FOR_A_CURVE else curve
        near = _opened(known[:-1], tail, nose, power)
        centre = complex(
            np.mean([near.real.min(), near.real.max()]), np.mean([near.imag.min(), near.imag.max()])
        )
        found = cls(tail, nose, power, centre, *_theodorsen(near - centre))
        drawn = found(np.linspace(0, 2 * np.pi, 8 * _MODES), np.zeros(1))[0]
        misses = np.abs(points[:: 1 + len(points) // 500, None] - drawn).min(axis=1)
        if not misses.max() < _TOLERANCE * abs(curve[front] - curve[0]):
            raise _unfit()
        return found

    @property
    def scale(self) -> float:
        """Far away, the distance from the body for a unit one from the circle."""
        return float(abs((self.tail - self.nose) * np.exp(self.series[0])) / (2 * self.power))

    def __call__(self, angles: Array, log_radii: Array) -> Array:
        """(radius, angle). The angles count anticlockwise from the tail."""
        logarithms = log_radii[:, None] + 1j * (angles + self.tail_angle)
        near = self.centre + np.exp(logarithms + np.polyval(self.series[::-1], np.exp(-logarithms)))
        opened = ((near - 1) / (near + 1)) ** self.power
        return (self.tail - opened * self.nose) / (1 - opened)


def _unfit() -> InputError:
    return InputError(
        "no O-grid fits round it, which takes a shape like an aerofoil's or an oval's: make the "
        "grid "
        "with another program, and give it as a Plot3D file"
    )


def _from_the_tail(outline: Array) -> tuple[Array, bool]:
    """With its first point again at the end, and whether that is sharp. A blunt edge is closed by
    drawing both surfaces together."""
    points, chord = np.roll(outline, -int(outline.real.argmax())), np.ptp(outline.real)
    sides = np.roll(points, -1) - points
    turns = np.angle(sides / np.roll(sides, 1)) % (2 * np.pi)
    turns = np.where(turns > 1.1 * np.pi, turns - 2 * np.pi, turns)  # a cusp turns by π
    is_near = (np.abs(points - points[0]) < _THICKEST * chord) & (
        points.real > points[0].real - 0.02 * chord
    )
    corners = np.flatnonzero(is_near & (turns > _BLUNT))
    if len(corners) < 2 or turns[corners].sum() < 1.5 * _SHARP:
        is_sharp = len(corners) > 0 and turns[corners[0]] > _SHARP
        points = np.roll(points, -corners[0] if is_sharp else 0)
        return np.r_[points, points[0]], is_sharp
    lower, *_, upper = sorted(corners, key=lambda index: (index + len(points) // 2) % len(points))
    points = np.roll(points, -upper)[: (lower - upper) % len(points) + 1]
    front, middle = int(points.real.argmin()), (points[0] + points[-1]) / 2
    ends = np.where(np.arange(len(points)) < front, points[0], points[-1])
    return points + (middle - ends) * np.abs(
        (points - points[front]) / (ends - points[front])
    ) ** 2, True


def _curve(points: Array, is_sharp: bool) -> Array:
    """Many points on a spline through these."""
    along = np.r_[0, np.cumsum(np.abs(np.diff(points)) ** 0.5)]
    fine = np.interp(
        np.linspace(0, len(points) - 1, max(8 * len(points), 2000)), range(len(points)), along
    )
    if len(points) <= _LEAST_FOR_A_CURVE:
        return np.interp(fine, along, points)
    return CubicSpline(along, points, bc_type="not-a-knot" if is_sharp else "periodic")(fine)


def _focus(curve: Array, tip: int) -> complex:
    """Half the radius of curvature inside a tip, by a circle through points on either side."""
    reach = np.abs(curve - curve[tip]) < 0.004 * np.abs(curve - curve[tip]).max()
    before, after = (
        curve[tip + way * max(int(np.argmin(reach[tip::way])), 1)] - curve[tip] for way in (-1, 1)
    )
    centre = (abs(before) ** 2 * after - abs(after) ** 2 * before) / (
        2j * (np.conj(before) * after).imag + 1e-300
    )
    return complex(curve[tip] + centre / 2)


def _opened(points: Array, tail: complex, nose: complex, power: float) -> Array:
    ratios = (points - tail) / (points - nose)
    is_known = np.abs(ratios) > 0
    angles = np.zeros(len(points))
    angles[is_known] = np.unwrap(np.angle(ratios[is_known]))
    angles -= 2 * np.pi * np.round(angles[np.abs(ratios).argmax()] / (2 * np.pi))
    roots = np.abs(ratios) ** (1 / power) * np.exp(1j * angles / power)
    return (1 + roots) / (1 - roots)


def _theodorsen(near: Array) -> tuple[Array, float]:
    """The c of σ exp(Σ c_k σ^-k), which takes the unit circle to this curve, and the angle of the σ
    that goes to its first point."""
    angles = np.unwrap(np.angle(np.r_[near, near[0]]))
    if not (np.diff(angles) > 0).all() or not np.isfinite(near).all():
        raise _unfit()
    log_radius = CubicSpline(angles, np.log(np.abs(np.r_[near, near[0]])), bc_type="periodic")
    even = angles[0] + np.arange(2 * _MODES) * np.pi / _MODES
    lead, modes = np.zeros(len(even)), np.arange(_MODES + 1)
    # The shortest waves are the rounding of a file's numbers.
    taper = np.exp(-36 * (modes / _MODES) ** 4)
    for _ in range(_ITERATIONS):
        spectrum = np.fft.rfft(log_radius(even + lead)) * taper
        change = np.fft.irfft(1j * np.sign(modes) * spectrum) - lead
        lead += change / 2
        if np.abs(change).max() < 1e-13:
            break
    series = np.conj(spectrum) * np.exp(1j * modes * even[0]) * np.where(modes, 2, 1) / len(even)
    laps = np.r_[even - 2 * np.pi, even]
    return series, float(np.interp(angles[0], laps + np.tile(lead, 2), laps))
