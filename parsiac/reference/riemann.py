"""The exact solution of the Riemann problem (Toro, Riemann Solvers, 3rd ed., chapter 4)."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parsiac.machine.arrays import Array


class Gas(NamedTuple):
    density: float
    velocity: float
    pressure: float

    def mirrored(self) -> "Gas":
        return self._replace(velocity=-self.velocity)


class RiemannSolution:
    """Call it with (x, t) for density, velocity and pressure. The states may open a vacuum."""

    def __init__(
        self,
        left: tuple[float, float, float],
        right: tuple[float, float, float],
        gamma: float = 1.4,
        position: float = 0.0,
    ) -> None:
        self.left, self.right = Gas(*left), Gas(*right)
        self.gamma, self.position = gamma, position

    @cached_property
    def star_velocities(self) -> tuple[float, float]:
        """The two differ only across a vacuum, where they are the speeds of its edges."""
        return (
            self.left.velocity - self._velocity_change(self.star_pressure, self.left),
            self.right.velocity + self._velocity_change(self.star_pressure, self.right),
        )

    def _sound(self, gas: Gas) -> float:
        return math.sqrt(self.gamma * gas.pressure / gas.density) if gas.density else 0.0

    def _velocity_change(self, pressure: float, gas: Gas) -> float:
        """Toro's f_K, for the wave that takes `gas` to `pressure`."""
        gamma = self.gamma
        if not gas.pressure:
            return 0.0
        if pressure > gas.pressure:
            mass_flux = gas.density * ((gamma + 1) * pressure + (gamma - 1) * gas.pressure) / 2
            return (pressure - gas.pressure) / math.sqrt(mass_flux)
        ratio = (pressure / gas.pressure) ** ((gamma - 1) / (2 * gamma))
        return 2 * self._sound(gas) / (gamma - 1) * (ratio - 1)

    @cached_property
    def star_pressure(self) -> float:
        def mismatch(pressure: float) -> float:
            changes = (self._velocity_change(pressure, gas) for gas in (self.left, self.right))
            return sum(changes) + self.right.velocity - self.left.velocity

        if not (self.left.density and self.right.density) or mismatch(0) >= 0:
            return 0.0
        high = max(self.left.pressure, self.right.pressure)
        while mismatch(high) < 0:
            high *= 4
        low = 0.0  # bisection, since importing SciPy's root finders takes longer than a whole run
        while low < (middle := (low + high) / 2) < high:
            low, high = (middle, high) if mismatch(middle) < 0 else (low, middle)
        return high

    def _star_density(self, gas: Gas) -> float:
        ratio = self.star_pressure / gas.pressure if gas.pressure else 0.0
        if ratio > 1:
            limit = (self.gamma - 1) / (self.gamma + 1)
            return gas.density * (ratio + limit) / (limit * ratio + 1)
        return gas.density * ratio ** (1 / self.gamma)

    def _head_speed(self, gas: Gas) -> float:
        """The front of the wave that runs to the left into `gas`."""
        strength = max(self.star_pressure / gas.pressure - 1, 0) if gas.pressure else 0.0
        mach = math.sqrt(1 + (self.gamma + 1) / (2 * self.gamma) * strength)
        return gas.velocity - self._sound(gas) * mach

    @property
    def front_speeds(self) -> tuple[float, float]:
        """Outside these two speeds the gas is undisturbed."""
        return self._head_speed(self.left), -self._head_speed(self.right.mirrored())

    def _left_of_contact(self, gas: Gas, star_velocity: float, speed: Array) -> Array:
        result = np.empty((3, *speed.shape))
        result.T[:] = gas
        disturbed = speed >= self._head_speed(gas)
        if not gas.density or not disturbed.any():
            return result
        if self.star_pressure > gas.pressure:
            star = (self._star_density(gas), star_velocity, self.star_pressure)
            result[:, disturbed] = np.array(star)[:, None]
            return result
        gamma, sound = self.gamma, self._sound(gas)
        tail = (self.star_pressure / gas.pressure) ** ((gamma - 1) / (2 * gamma))
        fan = (2 + (gamma - 1) * (gas.velocity - speed[disturbed]) / sound) / (gamma + 1)
        ratio = np.maximum(fan, tail)
        result[:, disturbed] = (
            gas.density * ratio ** (2 / (gamma - 1)),
            gas.velocity + 2 * sound / (gamma - 1) * (1 - ratio),
            gas.pressure * ratio ** (2 * gamma / (gamma - 1)),
        )
        return result

    def __call__(self, x: Array, t: Array | float) -> Array:
        offset = np.asarray(x, dtype=float) - self.position
        with np.errstate(divide="ignore", invalid="ignore"):
            speed = np.where(t > 0, offset / t, np.where(offset < 0, -1e300, 1e300))
        on_left = self._left_of_contact(self.left, self.star_velocities[0], speed)
        on_right = self._left_of_contact(self.right.mirrored(), -self.star_velocities[1], -speed)
        on_right[1] *= -1
        if not self.left.density or not self.right.density:
            return on_left if self.left.density else on_right
        return np.where(speed < sum(self.star_velocities) / 2, on_left, on_right)
