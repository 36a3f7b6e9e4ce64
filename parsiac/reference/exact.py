"""Exact solutions of the advection, Burgers and vortex cases."""

import math

import numpy as np

from parsiac.arrays import Array


def advected_sine(x: Array, t: float) -> Array:
    """A sine with a unit jump that starts at x = -0.25, carried at speed 1."""
    return np.sin(np.pi * (x - t)) + np.where(x - t <= -0.25, -0.5, 0.5)


def steepened_sine(x: Array, t: float) -> Array:
    """Burgers' equation from -sin πx: follow each characteristic back to its foot.

    A shock stands at x = 0 from t = 1/π on. Characteristics that have not met it start outside
    the point where x(foot) turns.
    """
    from scipy.optimize import brentq  # slow to import

    turn = math.acos(min(1, 1 / (math.pi * t))) / math.pi if t else 0.0

    def value(point: float) -> float:
        if not 0 < abs(point) < 1:
            return 0.0
        foot = brentq(lambda s: s - t * math.sin(math.pi * s) - abs(point), turn, 1.5, xtol=1e-15)
        return -math.copysign(math.sin(math.pi * foot), point)

    return np.reshape([value(point) for point in np.ravel(x).tolist()], np.shape(x))


def isentropic_vortex(x: Array, y: Array, t: float) -> tuple[Array, ...]:
    """A vortex of strength 5 in the stream density = pressure = u = v = 1, with γ = 1.4."""
    gamma, x, y = 1.4, x - t, y - t
    swirl = 5 / (2 * np.pi) * np.exp((1 - x**2 - y**2) / 2)
    density = (1 - (gamma - 1) / (2 * gamma) * swirl**2) ** (1 / (gamma - 1))
    return density, 1 - y * swirl, 1 + x * swirl, density**gamma
