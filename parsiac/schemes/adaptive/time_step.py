"""Choosing the size of a step, and saying what set it."""

import math
from collections.abc import Sequence

import numpy as np

from parsiac.equations.base import Law
from parsiac.machine.arrays import Array
from parsiac.parallel.grid import Grid
from parsiac.schemes.adaptive.parameters import SharedParameters
from parsiac.schemes.reductions import Reductions
from parsiac.spectral.axis import Axis
from parsiac.spectral.closure import CLOSURE_ROWS

# The first steps grow to full size, since an initial jump does not show the speeds it will make.
_STARTING_STEPS = 4
# With this weight the largest allowed cfl, 0.75, meets the limit 2√2/π of Runge-Kutta 4.
_STABILITY_WEIGHT = 0.85
# The Courant numbers of a unit step at a unit rate. With the largest cfl, diffusion stays within
# the limit 2.785 of Runge-Kutta 4, and at the default a source acts for 0.35 of its own time.
_DIFFUSION_WEIGHT, SOURCE_WEIGHT = 0.28, 2.0
# Of a step that is held back by what changes with time.
_GROWTH = 1.1
# A step is rejected if the speeds at its end would have given it a Courant number above this, or if
# a source's second difference in time has made a mean change above that.
_LARGEST_COURANT, _SOURCE_CURVATURE = 1.0, 1e-4
# A stage may change a velocity by this many times the fastest wave's speed.
_SPEED_MARGIN = 2.0
ABRUPT_SOURCE = "the source changed too abruptly"
STIFFENING_SOURCE = "the source grew too stiff"


def stable_spacing(axis: Axis) -> Array:
    """h such that the derivative's eigenvalues stay below π/h. They reach 2.1 over the spacing
    inside, and 2.6 at an end. A short line and a centre have faster modes."""
    factors = np.full(axis.n + 1, 1.4)
    if not axis.periodic:
        factors[:CLOSURE_ROWS] = 1.4 - 0.2 * axis.power if axis.from_centre else 1.2
        factors[-CLOSURE_ROWS:] = np.minimum(factors[-CLOSURE_ROWS:], 1.2 if axis.n > 11 else 1.13)
    return factors * axis.spacings


class StepSize:
    def __init__(self, law: Law, grid: Grid, cfl: float, longest: float, is_unsteady: bool) -> None:
        """A step grows only slowly beyond the `longest`, and at all if a source `is_unsteady`."""
        self._law, self._names = law, ("xi", "eta") if grid.mesh.is_curved else ("x", "y")
        self.cfl, self._longest, self._is_unsteady = cfl, longest, is_unsteady
        self._spacings = [*(float(axis.spacings.min()) for axis in grid.axes), math.inf][:2]

    def _crossings(self, found: Reductions) -> tuple[float, float]:
        (u, v), (dx, dy) = found.speeds, self._spacings
        return found.crossings or (u / dx, v / dy)

    def wave_rate(self, found: Reductions) -> float:
        """For accuracy at shocks in each direction, and for stability."""
        return max(*self._crossings(found), _STABILITY_WEIGHT * found.rate)

    def rate(self, found: Reductions) -> float:
        """The Courant number of a unit step."""
        diffusion, source, gravity, _, faults = found.stiffness
        stiffness = math.inf if faults else _DIFFUSION_WEIGHT * diffusion + SOURCE_WEIGHT * source
        return max(math.hypot(self.wave_rate(found), stiffness), gravity)

    def is_set_by_source(self, found: Reductions) -> bool:
        diffusion, source, gravity, *_ = found.stiffness
        others = self.wave_rate(found), _DIFFUSION_WEIGHT * diffusion, gravity
        return SOURCE_WEIGHT * source > max(others)

    def planned(self, found: Reductions, steps: int, last_dt: float) -> float:
        """The next step, after so many."""
        share, rate = min(1.0, (steps + 1) / _STARTING_STEPS), self.rate(found)
        dt = share * self.cfl / rate if rate else math.inf
        if self._is_unsteady and steps >= _STARTING_STEPS:
            dt = min(dt, _GROWTH * last_dt)
        return min(dt, max(self._longest, _GROWTH * last_dt))

    def objection(self, result: Reductions, dt: float) -> str | None:
        """Why a step with this result is rejected, if it is."""
        if result.stiffness.faults:
            return "a function of the problem gave a bad value"
        if not result.finite or result.inadmissible:
            return "the state was not finite and positive"
        if not self.rate(result) * dt <= _LARGEST_COURANT:
            if self.is_set_by_source(result):
                return STIFFENING_SOURCE
            return f"the Courant number rose above {_LARGEST_COURANT:g}"
        return (
            None if dt * result.stiffness.source_curvature <= _SOURCE_CURVATURE else ABRUPT_SOURCE
        )

    def write(self, shared: Sequence[SharedParameters], start: Reductions, dt: float) -> None:
        """Each direction's `StepParameters`."""
        rates = self._crossings(start)
        both, fastest = sum(rates), max(start.speeds)
        limit, scales = _SPEED_MARGIN * fastest, self._law.field_scales(start.minima, fastest)
        for parameters, rate in zip(shared, rates, strict=False):
            weight = rate / both if both else 1 / len(shared)
            parameters.write((dt, limit, dt * rate, weight, dt / (weight or 1.0), *scales))

    def explain(
        self, start: tuple[Reductions, int, float], dt: float, objection: str | None
    ) -> str:
        """What set a step of `dt`, for which `planned` was given `start`."""
        (found, steps, _), planned = start, self.planned(*start)
        if objection:
            return f"a longer step was rejected: {objection}"
        if dt < planned * (1 - 1e-6):
            return "an output time"
        if steps + 1 < _STARTING_STEPS:
            return "the start, where steps grow to full size"
        if planned * self.rate(found) < self.cfl * (1 - 1e-9):
            return "a source or a side that varies in time"
        rates = {
            **{
                f"the waves along {name}": rate
                for name, rate in zip(self._names, self._crossings(found), strict=True)
            },
            "the waves of both directions": _STABILITY_WEIGHT * found.rate,
            "diffusion": _DIFFUSION_WEIGHT * found.stiffness.diffusion,
            "the source": SOURCE_WEIGHT * found.stiffness.source,
            "gravity": found.stiffness.gravity,
        }
        return max(rates, key=rates.__getitem__)
