"""The Euler equations of a perfect gas along one line, for compiled loops.

"Normal" is along the line, and so normal to its faces. In 1D the tangential momentum is zero. Every
formula is written so that mirrored data give exactly mirrored results.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

from parsiac.equations.pointwise import (
    FLOOR,
    STAGE_FLOOR,
    TINY,
    DensityRates,
    Pointwise,
    Sensors,
    Speeds,
    three_point_mean,
)
from parsiac.machine.arithmetic import (
    clip,
    least_ratio,
    maximum,
    minimum,
    sqrt,
    total,
    unit_clip,
    where,
)
from parsiac.machine.fields import Field, Fields
from parsiac.machine.values import Mask, Number, Real

# Mass that diffuses through a shock shifts the phase of whatever crosses it, so less does.
_SHOCK_MASS_SHARE = 0.45
_CONTACT_SOUND_SHARE = 0.2
# Waves of this share of the density change the pressure by under a half in a step.
_GENTLE = 0.3


class Conserved(Fields):
    density = Field()
    normal_momentum = Field()
    tangential_momentum = Field()
    energy = Field()


# Where a stored state has the gas's own fields, and the densities of its tracers.
GAS, TRACERS = slice(len(Conserved.names)), slice(len(Conserved.names), None)


class Primitive(Fields):
    density = Field()
    normal_velocity = Field()
    tangential_velocity = Field()
    pressure = Field()


class RoeAverage(Fields):
    normal_velocity = Field()
    tangential_velocity = Field()
    sound_speed = Field()
    inverse_sound_speed = Field()


class Waves(Fields):
    """The strengths of the acoustic waves u - c and u + c, and of the two that move with the
    gas."""

    backward = Field()
    forward = Field()
    entropy = Field()
    shear = Field()


class _Flow(Fields):
    normal_velocity = Field()
    tangential_velocity = Field()
    pressure = Field()
    sound_speed = Field()


def internal_energy(state: Fields) -> Real:
    """ρe = E - |m|²/2ρ."""
    density, normal, tangential, energy = state[GAS]
    return energy - 0.5 * (normal * normal + tangential * tangential) * (1 / density)


def specific_total_energy(state: Fields) -> Real:
    density, _, _, energy = state
    return energy / density


def normal_momentum_only(momentum: Number) -> Conserved:
    return Conserved(0.0, momentum, 0.0, 0.0)


def shock_strength(left: Fields, right: Fields) -> Real:
    """The fall in normal velocity between two states, over the root of their mean e."""
    a, b = Conserved(*left), Conserved(*right)
    volume_a, volume_b = 1 / a.density, 1 / b.density
    mean = 0.5 * (internal_energy(a) * volume_a + internal_energy(b) * volume_b)
    return (a.normal_momentum * volume_a - b.normal_momentum * volume_b) / sqrt(mean)


@dataclass(frozen=True)
class Gas(Pointwise):
    gamma: float
    gamma_minus_one: float
    inverse_gamma_minus_one: float

    state_type = Conserved
    primitive_type = Primitive
    average_type = RoeAverage
    wave_type = Waves
    odd_fields = (Conserved.normal_momentum,)
    first_is_positive = True

    def pressure(self, state: Fields) -> Real:
        return self.gamma_minus_one * internal_energy(state)

    def flux(self, state: Fields) -> Conserved:
        density, normal, tangential, energy = state
        volume = 1 / density
        u = normal * volume
        kinetic = 0.5 * volume * (normal * normal + tangential * tangential)
        pressure = self.gamma_minus_one * (energy - kinetic)
        return Conserved(normal, normal * u + pressure, tangential * u, (energy + pressure) * u)

    def speeds(self, state: Fields) -> Speeds:
        density, normal, tangential, _ = state
        volume = 1 / density
        c = sqrt(abs(self.gamma * self.gamma_minus_one * internal_energy(state) * volume))
        return Speeds(abs(normal * volume), abs(tangential * volume), c)

    def integrands(self, state: Fields) -> Fields:
        density, _, _, energy = state
        return Fields(density, energy)

    def monitored(self, state: Fields) -> Fields:
        return Fields(Conserved(*state).density, self.pressure(state))

    def squared_change(self, state: Fields, change: Fields) -> Real:
        """Relative to ρ, √(ρE) and E."""
        (density, _, _, energy), (mass, normal, tangential, heat, *tracers) = (
            state[GAS],
            change * change,
        )
        masses = total([mass, *tracers]) / (density * density)
        return masses + ((normal + tangential) / density + heat / energy) / energy

    def is_admissible(self, state: Fields, margin: Number) -> Mask:
        density, _, _, energy = state
        return (density > 0) & (internal_energy(state) > margin * abs(energy))

    def to_primitive(self, state: Fields, start: Fields, speed_limit: Number) -> Primitive:
        """u = u₀ + (m - ρu₀)/max(ρ, ρ₀/4). Only the change in velocity is divided by the guarded
        density, so a contact keeps its velocity and pressure exactly, even in a stage that takes
        its density through zero."""
        (density, normal, tangential, energy), before = state, Conserved(*start)
        guarded = maximum(density, STAGE_FLOOR * before.density)
        volume, old_volume = 1 / guarded, 1 / before.density
        u, v = before.normal_momentum * old_volume, before.tangential_momentum * old_volume
        u += clip((normal - density * u) * volume, -speed_limit, speed_limit)
        v += clip((tangential - density * v) * volume, -speed_limit, speed_limit)
        kinetic = (u * normal + v * tangential) - 0.5 * density * (u * u + v * v)
        return Primitive(guarded, u, v, self.gamma_minus_one * (energy - kinetic))

    def to_conserved(self, primitive: Fields) -> Conserved:
        density, u, v, pressure = primitive
        energy = self.inverse_gamma_minus_one * pressure + 0.5 * density * (u * u + v * v)
        return Conserved(density, density * u, density * v, energy)

    def stage_flux(self, state: Fields, primitive: Fields) -> Conserved:
        """Momentum that a guarded velocity leaves unexplained moves as a stream of its own."""
        (density, normal, tangential, energy), (_, u, v, pressure) = state, primitive
        stream = normal - density * u
        return Conserved(
            normal,
            (normal + stream) * u + pressure,
            tangential * u + stream * v,
            (energy + pressure) * u + 0.5 * (u * u + v * v) * stream,
        )

    def flux_weights(self, inverse_speed: Real) -> Conserved:
        return Conserved(1.0, inverse_speed, inverse_speed, inverse_speed * inverse_speed)

    def rotated(self, state: Fields) -> Conserved:
        density, normal, tangential, energy = state
        return Conserved(density, tangential, normal, energy)

    def roe_average(self, left: Fields, right: Fields, speed_limit: Number) -> RoeAverage:
        """Roe, J. Comput. Phys. 43 (1981), with c² written as a sum of positive terms."""
        (density_l, u_l, v_l, pressure_l), (density_r, u_r, v_r, pressure_r) = left, right
        root_l, root_r = sqrt(density_l), sqrt(density_r)
        per_sum = 1 / (root_l + root_r)
        weight_l, weight_r = root_l * per_sum, root_r * per_sum
        du, dv = u_r - u_l, v_r - v_l
        pressure = weight_r * abs(pressure_l) + weight_l * abs(pressure_r)
        square = self.gamma * pressure / (root_l * root_r)
        square += 0.5 * self.gamma_minus_one * (weight_l * weight_r) * (du * du + dv * dv)
        least = 1e-7 * speed_limit
        c = sqrt(minimum(square, 4 * speed_limit * speed_limit) + least * least)
        return RoeAverage(
            weight_l * u_l + weight_r * u_r, weight_l * v_l + weight_r * v_r, c, 1 / c
        )

    def to_characteristic(self, jump: Fields, average: Fields) -> Waves:
        """The left eigenvectors times a jump in the conserved fields."""
        (density, normal, tangential, energy), (u, v, _, inverse_c) = jump, average
        kinetic = 0.5 * (u * u + v * v)
        pressure = self.gamma_minus_one * (energy - u * normal - v * tangential + kinetic * density)
        acoustic, motion = pressure * inverse_c * inverse_c, (normal - u * density) * inverse_c
        backward, forward = 0.5 * (acoustic - motion), 0.5 * (acoustic + motion)
        return Waves(backward, forward, density - acoustic, tangential - v * density)

    def from_characteristic(self, waves: Fields, average: Fields) -> Conserved:
        """The right eigenvectors times the waves' strengths."""
        (backward, forward, entropy, shear), (u, v, c, _) = waves, average
        acoustic, motion = backward + forward, c * (forward - backward)
        density, internal = acoustic + entropy, c * c * self.inverse_gamma_minus_one * acoustic
        energy = internal + 0.5 * (u * u + v * v) * density + u * motion + v * shear
        return Conserved(density, u * density + motion, v * density + shear, energy)

    def wave_speeds(self, average: Fields) -> Waves:
        u, _, c, _ = average
        return Waves(u - c, u + c, u, u)

    def max_speed(self, average: Fields, waves: Fields) -> Real:
        u, _, c, _ = average
        return abs(u) + c

    def indicators(self, primitive: Fields) -> Fields:
        density, _, _, pressure = primitive
        return Fields(density, pressure)

    def indicator_sizes(self, primitive: Sequence[Fields], scales: Fields) -> Fields:
        return three_point_mean([abs(self.indicators(node)) for node in primitive])

    def sensors(self, relative_errors: Fields) -> Sensors:
        of_density, of_pressure = relative_errors
        return Sensors(of_pressure, of_density)

    def shock_waves(self, average: Fields, waves: Fields) -> tuple[Real, Waves]:
        """Only compressions count: a rarefaction would keep any width that it was given."""
        backward, forward, entropy, shear = waves
        acoustic, share = backward + forward, _SHOCK_MASS_SHARE
        compression = 4 * (backward - forward) / (abs(acoustic) + TINY)
        diffused = Waves(backward, forward, share * (acoustic + entropy) - acoustic, share * shear)
        return unit_clip(compression), diffused

    def contact_speeds(self, average: Fields) -> Waves:
        u, _, c, _ = average
        return Waves(0.0, 0.0, abs(u) + _CONTACT_SOUND_SHARE * c, 0.0)

    def wall_flux_sizes(self, state: Fields, speed_limit: Number, scales: Fields) -> Fields:
        return Fields(abs(self.to_primitive(state, state, speed_limit).pressure))

    def flow(self, state: Fields) -> _Flow:
        """u, v, p and c of an admissible state."""
        density, normal, tangential, _ = state
        volume, pressure = 1 / density, self.pressure(state)
        c = sqrt(abs(self.gamma * pressure * volume))
        return _Flow(normal * volume, tangential * volume, pressure, c)

    def low_order_flux(self, left: Fields, right: Fields) -> Conserved:
        """HLLC (Toro, Spruce and Speares, Shock Waves 4, 1994), with Davis's wave speeds."""
        (u_l, _, p_l, c_l), (u_r, _, p_r, c_r) = flows = self.flow(left), self.flow(right)
        s_l, s_r = minimum(u_l - c_l, u_r - c_r), maximum(u_l + c_l, u_r + c_r)
        m_l, m_r = Conserved(*left).density * (s_l - u_l), Conserved(*right).density * (s_r - u_r)
        s_star = ((p_r - p_l) + (m_l * u_l - m_r * u_r)) / (m_l - m_r)
        p_star = 0.5 * ((p_l + p_r) + (m_l * (s_star - u_l) + m_r * (s_star - u_r)))

        from_left = s_star >= 0
        state, (u, v, p, _) = Conserved(*where(from_left, left, right)), where(from_left, *flows)
        s = where(from_left, s_l, s_r)
        ratio = s_star / (s - s_star)
        mass = ratio * (state.density * (s - u))
        energy = ratio * (state.energy * (s - u) - p * u + p_star * s)
        star = Conserved(mass, mass * s_star + p_star, mass * v, energy)
        upwind = self.stage_flux(state, Primitive(state.density, u, v, p))
        return where((s_l >= 0) | (s_r <= 0), upwind, star)

    def is_gentle(self, primitive: Fields, average: Fields, sizes: Fields) -> Mask:
        """They are held against γp/c², which is less than the density where the average is warmer
        than the node, or has the least speed of sound that it allows."""
        (backward, forward, entropy, shear), (*_, inverse_c) = sizes, average
        density, _, _, pressure = primitive
        least = minimum(density, self.gamma * pressure * inverse_c * inverse_c)
        return (backward + forward) + (entropy + shear * inverse_c) <= _GENTLE * least

    def is_negligible(self, state: Fields, change: Fields, share: Number) -> Mask:
        """A momentum is held against √(ρE), since it may be zero."""
        (density, _, _, energy), (mass, normal, tangential, heat) = share * state, change
        is_still = normal * normal + tangential * tangential <= density * energy
        return is_still & (abs(mass) <= density) & (abs(heat) <= energy)

    def density_rates(self, left: Fields, own: Fields, right: Fields) -> DensityRates:
        """Dρ/Dt = -ρ ∇·u, so a contact has none."""
        (_, u_l, v_l, _), (density, u, v, _), (_, u_r, v_r, _) = left, own, right
        behind, ahead = u - u_l, u_r - u
        expansion, compression = maximum(behind, ahead, 0), -minimum(behind, ahead, 0)
        shear = maximum(abs(v - v_l), abs(v_r - v))
        return density * DensityRates(expansion, compression, expansion + compression + shear)

    def speed_measure(self, *states: Fields) -> Real:
        """E/ρ bounds both the velocity and the speed of sound."""
        return specific_total_energy(total(states))

    def positivity_limit(
        self, low_order: Fields, change: Fields, ceiling: Number, margin: Number
    ) -> Real:
        """The internal energy is concave in the state, so it lies above its chord (Zhang and Shu,
        J. Comput. Phys. 229, 2010). E ≤ ceiling × ρ is linear."""
        state, delta = Conserved(*low_order), Conserved(*change)
        before, after = internal_energy(state), internal_energy(state + delta)
        floor = maximum(FLOOR * before, margin * state.energy)
        room = maximum(Fields(before - floor, ceiling * state.density - state.energy), 0)
        needed = Fields(before - after, delta.energy - ceiling * delta.density)
        per_size, is_number = 1 / state.energy, after == after
        return where(is_number, least_ratio(per_size * room, per_size * needed), 0)

    def pressure_limit(
        self, state: Fields, change: Fields, margin: Number, so_far: Fields | None = None
    ) -> Real:
        """`positivity_limit` with no ceiling. The floor is that of the `state` before any change
        `so_far`."""
        floor = maximum(FLOOR * internal_energy(state), margin * Conserved(*state).energy)
        state = state if so_far is None else state + so_far
        before, after = internal_energy(state), internal_energy(state + change)
        room = before - minimum(floor, before)
        return where(before - after <= room, 1, unit_clip(room / (before - after)))

    def jump_limit(self, state: Fields, jump: Fields) -> Real:
        (density, _, _, energy), size = state, abs(Conserved(*jump))
        momentum = maximum(size.normal_momentum, size.tangential_momentum)
        momentum /= sqrt(2 * density) * sqrt(energy)
        return 1 / maximum(momentum, size.density / density, size.energy / energy, 1)


def as_gas(law: Pointwise) -> Gas:
    """For what a `Problem` allows only with the Euler equations."""
    return cast(Gas, law)
