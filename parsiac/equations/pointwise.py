"""What compiled loops ask of a conservation law u_t + f(u)_x = 0 along one direction."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parsiac.machine.arithmetic import clip, largest_entry, total
from parsiac.machine.fields import Field, Fields
from parsiac.machine.values import Index, Number, Real, Test


class Speeds(NamedTuple):
    """Waves move along the line at up to `normal` + `sound`, and across it likewise."""

    normal: Real
    tangential: Real
    sound: Number


class Sensors(Fields):
    """The relative filter errors that show each kind of jump."""

    shock = Field()
    contact = Field()


class DensityRates(Fields):
    """Rates, times the spacing, at which the flow can change the first field."""

    expansion = Field()
    compression = Field()
    deformation = Field()  # by those and by shear, which the other direction may turn into either


# No step takes a positive quantity below this share of what the low-order update leaves.
FLOOR = 0.1
# In a stage, it counts as at least this share of what the step began with.
STAGE_FLOOR = 0.25
TINY = 1e-37
# The field that the limiter keeps within local bounds: for a gas, the density.
FIRST_FIELD = 0
# Waves within 1/100 of the fastest one's speed of standing still count in part as incoming.
_RAMP = 100


class Pointwise(ABC):
    """A state has its fields in the order in which a line of this direction sees them.

    The defaults suit a law whose variables and waves are its conserved fields themselves.
    """

    @property
    @abstractmethod
    def state_type(self) -> type[Fields]: ...

    @property
    def primitive_type(self) -> type[Fields]:
        return self.state_type

    @property
    def wave_type(self) -> type[Fields]:
        return self.state_type

    @property
    @abstractmethod
    def average_type(self) -> type[Fields]: ...

    @property
    def odd_fields(self) -> tuple[int, ...]:
        """Those that change their sign in a wall's mirror image."""
        return ()

    @property
    def first_is_positive(self) -> bool:
        return False

    # The law itself

    @abstractmethod
    def flux(self, state: Fields) -> Fields: ...

    @abstractmethod
    def speeds(self, state: Fields) -> Speeds: ...

    @abstractmethod
    def integrands(self, state: Fields) -> Fields:
        """What the history integrates over the domain."""

    def monitored(self, state: Fields) -> Fields:
        """The quantities whose minima each step finds. The history keeps the first two."""
        first, *_ = state
        return Fields(first, -first)

    def squared_change(self, state: Fields, change: Fields) -> Real:
        """For the residual of a steady run. A state may have tracers."""
        return total(change * change)

    def is_admissible(self, state: Fields, margin: Number) -> Test:
        """Whether all that must be positive is so, by more than the relative rounding `margin`."""
        return True

    # Variables

    def to_primitive(self, state: Fields, start: Fields, speed_limit: Number) -> Fields:
        """They stay usable if a Runge-Kutta stage has left `state` inadmissible, by leaning on the
        `start` of the step, from which no velocity departs by more than `speed_limit`."""
        return state

    def to_conserved(self, primitive: Fields) -> Fields:
        return primitive

    def stage_flux(self, state: Fields, primitive: Fields) -> Fields:
        """The flux by way of `to_primitive`."""
        return self.flux(primitive)

    def flux_weights(self, inverse_speed: Real) -> Fields:
        """Factors that give all fields' fluxes one unit."""
        return Fields(*[1.0] * len(self.state_type.names))

    def rotated(self, state: Fields) -> Fields:
        """The state as the other direction sees it."""
        return state

    def mirrored(self, state: Fields) -> Fields:
        return type(state)(*(-q if i in self.odd_fields else q for i, q in enumerate(state)))

    def stopped(self, state: Fields) -> Fields:
        """The mean of a state and its mirror image. A gas loses its normal momentum alone."""
        return type(state)(*(0.0 if i in self.odd_fields else q for i, q in enumerate(state)))

    # Characteristic decomposition

    @abstractmethod
    def roe_average(self, left: Fields, right: Fields, speed_limit: Number) -> Fields:
        """From two nodes' primitive variables, the state at which their jump splits into waves."""

    def to_characteristic(self, jump: Fields, average: Fields) -> Fields:
        return jump

    def from_characteristic(self, waves: Fields, average: Fields) -> Fields:
        return waves

    @abstractmethod
    def wave_speeds(self, average: Fields) -> Fields: ...

    @abstractmethod
    def max_speed(self, average: Fields, waves: Fields) -> Real:
        """The largest |speed| within a jump of these waves."""

    def incoming(self, jump: Fields, average: Fields, inwards: Index, standing: float) -> Fields:
        """The waves of `jump` that move in the direction `inwards` (±1), and the share `standing`
        of those that stand still. A short ramp lies between, so that rounding cannot flip a
        wave."""
        waves = self.to_characteristic(jump, average)
        gain = _RAMP * inwards / (self.max_speed(average, 0 * waves) + 1e-30)
        moving = clip(gain * self.wave_speeds(average), -standing, 1 - standing)
        return self.from_characteristic(moving * waves + standing * waves, average)

    # The sensor and the filters

    def indicators(self, primitive: Fields) -> Fields:
        """What the sensor watches. The first is the first field, and the last shows shocks."""
        return primitive

    @abstractmethod
    def indicator_sizes(self, primitive: Sequence[Fields], scales: Fields) -> Fields:
        """What their filter errors are measured against, at the middle one of three nodes.
        `scales` are the law's `field_scales`."""

    def sensors(self, relative_errors: Fields) -> Sensors:
        largest = largest_entry(relative_errors)
        return Sensors(largest, largest)

    @abstractmethod
    def shock_waves(self, average: Fields, waves: Fields) -> tuple[Number, Fields]:
        """How far these waves steepen, from 0 to 1, and what of them the shock filter diffuses."""

    def contact_speeds(self, average: Fields) -> Fields:
        """The speeds at which the contact filter acts on each wave that nothing steepens."""
        return Fields(*[0.0] * len(self.wave_type.names))

    def wall_flux_sizes(self, state: Fields, speed_limit: Number, scales: Fields) -> Fields:
        """What the fluxes of the `odd_fields` are measured against at a wall."""
        return Fields()

    # The limiter

    @abstractmethod
    def low_order_flux(self, left: Fields, right: Fields) -> Fields:
        """A first-order numerical flux that keeps admissible states admissible."""

    def is_gentle(self, primitive: Fields, average: Fields, sizes: Fields) -> Test:
        """Whether waves of these sizes are too small for their fluxes to make a node
        inadmissible."""
        return True

    def is_negligible(self, state: Fields, change: Fields, share: Number) -> Test:
        """Whether a change is within this share of the state, in every field."""
        return largest_entry(abs(change) - share * abs(state)) <= 0

    def density_rates(self, left: Fields, own: Fields, right: Fields) -> DensityRates:
        """From three nodes' primitive variables. Zeros impose a maximum principle."""
        return DensityRates(0.0, 0.0, 0.0)

    def floor(self, low_order: Fields) -> Number:
        """The least that the first field may become."""
        first, *_ = low_order
        return FLOOR * first if self.first_is_positive else -np.inf

    def speed_measure(self, *states: Fields) -> Number:
        """Of the mixture of these states: what the limiter keeps below a ceiling, so that no speed
        runs away where a positive field is small."""
        return 0.0

    def positivity_limit(
        self, low_order: Fields, change: Fields, ceiling: Number, margin: Number
    ) -> Number:
        """The largest coefficient of `change`, up to 1, that keeps what must be positive above its
        floor, and the `speed_measure` below its ceiling. The first field has bounds of its own."""
        return 1.0

    def jump_limit(self, state: Fields, jump: Fields) -> Number:
        """The largest coefficient of `jump`, up to 1, that at most doubles what is positive."""
        return 1.0


def three_point_mean(values: Sequence[Fields]) -> Fields:
    left, own, right = values
    return 0.5 * own + 0.25 * (left + right)
