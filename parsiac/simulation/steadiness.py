"""Ending a steady run once it has converged, or has stalled."""

from parsiac.schemes.base import Scheme, SolverState
from parsiac.schemes.reductions import rounding_margin
from parsiac.simulation.loop import Callback


class Steadiness(Callback):
    def __init__(self, scheme: Scheme, tolerance: float | None) -> None:
        self._scheme, self._tolerance = scheme, tolerance or 0.0
        # A step that changes the state by less has left nothing to converge.
        self._least_change = rounding_margin(scheme.dtype)
        self._has_ended = False

    def _is_steady(self, current: SolverState) -> bool:
        if not (current.convergence and current.dt):
            return False
        at_rounding = current.convergence.residual * current.dt <= self._least_change
        return at_rounding or current.convergence.share <= self._tolerance

    def after_step(self, current: SolverState) -> bool:
        if current.convergence:
            has_stalled = current.convergence.has_stalled(
                current.step, sum(self._scheme.grid.shape)
            )
            self._has_ended = has_stalled or self._is_steady(current)
        return self._has_ended

    def conclude(self, final: SolverState | None, now: SolverState) -> SolverState | None:
        """The run's last state, from the time loop's."""
        final = final or (now if self._has_ended else None)
        if final and final.convergence and not self._is_steady(final):
            why, cure = "it has reached its end time", "Give a later --t-end, or none"
            if self._has_ended:
                why = f"its residual has stalled since step {final.convergence.marked_step}"
                cure = (
                    "The flow may be unsteady, or a shock restless: `parsiac plot --kind forces` "
                    "shows whether that matters"
                )
            self._scheme.warnings["unsteady"] = (
                f"this is no steady state: {why}, at {final.convergence.share:.2g} of the greatest "
                f"residual and not {self._tolerance:g}. {cure}"
            )
        return final

    def summary(self, current: SolverState) -> dict[str, float | bool]:
        if not current.convergence:
            return {}
        return {"residual": current.convergence.share, "is_steady": self._is_steady(current)}
