"""The sensor: the error |q - Sq| of a Dirac-delta filter, and what follows from it."""

from collections.abc import Callable
from typing import Any

from parsiac.filters.kernel import Kernel
from parsiac.filters.stencil import error_stencil
from parsiac.machine.arithmetic import larger, smaller
from parsiac.machine.values import choose, fused

# No smooth wave may pass its bounds by more than this share of a positive quantity.
_MOST_ROOM = 0.25
_REACH = 4
_STENCIL = error_stencil(Kernel(7, 8), 8, _REACH)[_REACH + 1 :].tolist()

# A quantity at so many nodes from the one in hand.
Nearby = Callable[[int], Any]


def sense(q: Nearby, size: Any) -> tuple[Any, Any]:
    """The error, and the same relative to `size` or, if that is negative, to the local size."""
    error, centre = 0.0, q(0)
    for j, weight in enumerate(_STENCIL, 1):
        error = fused(weight, (q(j) - centre) + (q(-j) - centre), error)
    local = 0.5 * abs(centre) + 0.25 * (abs(q(-1)) + abs(q(1)))
    return abs(error), abs(error) / (choose(size < 0, local, size) + 1e-37)


def at_face(relative: Nearby) -> Any:
    """The mean at the face below a node."""
    return 0.375 * (relative(-1) + relative(0)) + 0.125 * (relative(-2) + relative(1))


def smooth_leeway(q: Nearby, errors: Nearby, size: Any, tolerance: float, ripple: float) -> Any:
    """A resolved wave may pass its neighbours' values, by up to their range over five nodes. This
    is that range less a multiple of the error, and so is negative at a jump."""
    low, high = (pick(*map(q, range(-2, 3))) for pick in (smaller, larger))
    # Beside a heavy gas, an error must be small for the light one too.
    positive = smaller(high - low, _MOST_ROOM * low) + ripple * low
    room = choose(size < 0, positive, (high - low) + ripple * size)
    return room - larger(*map(errors, range(-2, 3))) * (1 / tolerance)
