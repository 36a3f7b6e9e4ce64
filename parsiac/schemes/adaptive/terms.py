"""The one interface through which geometry, viscosity, tracers, gravity and sources enter a step.

docs/development.md tells how to add a term.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from parsiac.machine.lines import Lines
from parsiac.machine.values import Real
from parsiac.parallel.exchange import Exchange
from parsiac.schemes.adaptive.runge_kutta import Rates
from parsiac.schemes.base import SolverState
from parsiac.schemes.directions import Task
from parsiac.schemes.reductions import Reductions, Stiffness

if TYPE_CHECKING:
    from parsiac.schemes.adaptive.sweep import Sweep


class Term(NamedTuple):
    """What one kind of physics does along one direction. Each entry is a list of tasks."""

    rates: Rates
    # Fills `rates.now`, in each stage.
    right_hand_side: Sequence[Task]
    # Adds `rates.integral`, limited as the term sees fit, to the limiter's result. A term that has
    # joined the sweep's `cell_sources` is in that result already.
    finish: Sequence[Task]
    # For each line, 1 if the term must make no incoming wave at a non-reflecting side, and else 0.
    # Without this, its right-hand side comes after that condition, and sees the final fluxes.
    non_reflecting: Lines[Real] | None = None
    # For a term with fields of its own: around the boundary conditions on the law's fields, to
    # count what its own changed as a boundary flux, and to clear its fields for the update.
    before_boundaries: Sequence[Task] = ()
    after_boundaries: Sequence[Task] = ()
    boundary_flux: Sequence[Task] = ()
    before_update: Sequence[Task] = ()
    before_filters: Sequence[Task] = ()
    # While the sweep's `fluxes.now` are the filters'.
    after_filters: Sequence[Task] = ()
    # Of the rows alone: on the new state, once it has both directions' changes.
    on_result: Sequence[Task] = ()


class Physics:
    """One addition to the conservation law, in all directions. All methods are collective."""

    # What goes to the columns and back with each stage.
    exchanged: Sequence[Exchange] = ()
    # Whether it has a `before_stage`.
    works_between_stages = False
    # Whether it varies in time, so that steps must not grow abruptly.
    is_unsteady = False

    def term(self, sweep: "Sweep") -> Term | None:
        """It may also replace the sweep's `coordinates`, `background` and `conduction`."""
        return None

    def before_stage(self, start: Lines, values: Lines, time: float) -> None:
        """With this rank's rows. In the first stage, the `values` are the `start` itself."""

    def stiffness(self, state: Lines, time: float, found: Reductions) -> Stiffness:
        """The `found` stiffness, with what this adds for a step from `state`."""
        return found.stiffness

    def stiffest_place(self) -> str:
        """Where its source acted fastest when `stiffness` was last called, if it has one."""
        return ""

    def warn(self, now: SolverState, wave_rate: float, warnings: dict[str, str]) -> None:
        """After each step."""
