"""Taking a scheme from its starting state to the end of a run, and leaving the files."""

import contextlib
import functools
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from parsiac.cases.case import Case
from parsiac.errors import BlowUpError, ParsiacError, StoppedError, worded
from parsiac.options.settings import Controls, Settings
from parsiac.parallel.launch import slurm_job
from parsiac.schemes.base import Scheme, SolverState
from parsiac.simulation.console import Console
from parsiac.simulation.loop import TimeLoop
from parsiac.simulation.output import Output
from parsiac.simulation.signals import SignalWatch
from parsiac.simulation.steadiness import Steadiness
from parsiac.simulation.watchers import (
    FailedElsewhereError,
    Failure,
    Limits,
    Progress,
    Step,
    UserCallbacks,
)
from parsiac.storage.folder import RunFolder
from parsiac.storage.layout import Header
from parsiac.storage.lease import LostFolderError
from parsiac.version import __version__

_MOST_STEPS = 1e9


@dataclass(frozen=True)
class Request:
    """What one invocation asks for."""

    case: Case
    settings: Settings
    controls: Controls
    folder: RunFolder
    callbacks: Sequence[Callable[[Step], Any]]
    console: Console
    watch: SignalWatch

    def summary(self, status: str, ranks: int, step: int, time: float) -> dict[str, Any]:
        optional = {
            "tracers": list(self.case.problem.equations.tracers),
            "constants": self.case.parameters,
            "started_from": self.case.origin,
            "wall_time": self.controls.wall_time,
            "slurm_job": slurm_job(),
        }
        return {
            "status": status,
            "case": self.case.problem.name,
            "scheme": self.settings.scheme,
            "nx": self.settings.nx,
            "ny": self.settings.ny,
            **self.settings.method,
            "steps": step,
            "time": time,
            "t_end": self.settings.t_end,
            "ranks": ranks,
            "solve_seconds": 0.0,
            "warnings": [],
            "parsiac_version": __version__,
        } | {key: value for key, value in optional.items() if value}


class Past(NamedTuple):
    """What earlier invocations left, besides the state."""

    run_id: str | None
    seconds: float = 0.0
    # The kinds of warning that were shown, and the snapshots that need no writing again.
    warned: Collection[str] = ()
    snapshots: int = 0


class Session:
    def __init__(self, request: Request, scheme: Scheme, start: SolverState, past: Past) -> None:
        self._request, self._scheme, self._world = request, scheme, scheme.grid.world
        self._run_id = past.run_id
        self._seconds: Callable[[], float] = lambda: past.seconds
        self._loop = TimeLoop(scheme, start)
        self._progress = Progress(request.console, scheme, past.warned)
        self._steadiness = Steadiness(scheme, request.settings.steady)
        saved = functools.partial(self._summarise, "running")
        self._output = Output(request.folder, scheme, start, self._header, saved)
        self._output.snapshots_done = max(self._output.snapshots_done, past.snapshots)

    def _header(self, current: SolverState) -> Header:
        clock = (current.time, current.step, current.dt)
        case, settings = self._request.case.record(), self._request.settings
        return Header(
            case,
            settings,
            *clock,
            self._scheme.warnings,
            self._seconds(),
            convergence=current.convergence,
        )

    def run(self, signal: Callable[[], str | None], starts_anew: bool) -> None:
        """`starts_anew` is true if no checkpoint holds this start with these settings yet."""
        try:
            blow_up = self._run(signal, starts_anew)
        except LostFolderError:
            raise
        except FailedElsewhereError as error:
            if not self._leave(error.args[0]):
                self._world.all_arrive()  # never complete: the rank that failed ends the job
            return
        except BaseException as error:
            known = isinstance(error, ParsiacError)
            text = str(error) if known else f"{type(error).__name__}: {error}"
            failure = Failure(isinstance(error, StoppedError), text)
            if (reports := self._world.regroup(failure, failed=True)) is None:
                self._note_failure([failure], is_writer=True)
            elif self._leave(reports):
                return
            raise
        if blow_up:
            raise BlowUpError(
                f"{blow_up}. The last finite state is in {self._request.folder.last_finite}"
            )

    def _run(self, signal: Callable[[], str | None], starts_anew: bool) -> str | None:
        """Returns what blew up, if anything did."""
        request, loop, output = self._request, self._loop, self._output
        self._check_length()
        output.begin(loop.now, with_checkpoint=starts_anew)
        self._summarise("running", loop.now)
        limits = Limits(request.controls, loop.now.step, signal)
        self._scheme.poll = lambda: (limits.wants_stop(), output.checkpoint_due())
        try:
            final = self._timed_loop(limits)
        except BlowUpError as error:
            output.record(loop.now)
            output.result(request.folder.last_finite, loop.now)
            output.write_indexes()
            self._summarise("failed", loop.now, error=str(error))
            return str(error)
        output.checkpoint(loop.now)
        if final is None:
            reasons = filter(None, self._world.gather_all(limits.reason))
            self._summarise("stopped", loop.now, stopped_by=next(reasons, "a callback"))
            return None
        output.record(final)
        output.result(request.folder.final, final)
        output.write_indexes(final)
        self._summarise("finished", final, **self._error(final))
        return None

    def _check_length(self) -> None:
        now, t_end = self._loop.now, self._request.settings.t_end
        dt = self._scheme.next_time(now) - now.time
        if t_end - now.time > _MOST_STEPS * dt and not now.convergence:
            step_flag = "--dt" if self._request.settings.dt else "--cfl"
            self._scheme.warnings["length"] = (
                f"with steps of {dt:.2g}, reaching t = {t_end:g} takes over {_MOST_STEPS:.0e} of "
                f"them, so this run will not finish. Check --t-end, {step_flag} and the units"
            )

    def _leave(self, reports: Sequence[Any]) -> bool:
        """Collective. Keep what can be kept after an exception. True if that was only a stop."""
        failures = [report for report in reports if isinstance(report, Failure)]
        try:
            self._output.checkpoint(self._loop.now)
        except ParsiacError as error:
            if all(failure.is_stop for failure in failures):
                self._note_failure([Failure(False, str(error))], self._world.is_root)
                raise
        self._note_failure(failures, self._world.is_root)
        self._world.all_arrive()
        return all(failure.is_stop for failure in failures)

    def _note_failure(self, failures: Sequence[Failure], is_writer: bool) -> None:
        """Needs no other rank."""
        is_stop, text = min(failures)
        status, key = ("stopped", "stopped_by") if is_stop else ("failed", "error")
        with contextlib.suppress(ParsiacError):
            if is_writer:
                self._request.folder.write_summary(
                    self._summary(status, self._loop.now, **{key: text})
                )

    def _timed_loop(self, limits: Limits) -> SolverState | None:
        request, loop = self._request, self._loop
        watchers = [self._progress, UserCallbacks(self._scheme, request.callbacks)]
        self._world.all_arrive()
        earlier, began = self._seconds(), time.perf_counter()
        with request.console.tracking(
            loop.now.time, request.settings.t_end, request.settings.steady
        ):
            self._seconds = lambda: earlier + time.perf_counter() - began
            try:
                final = loop.run(
                    request.settings.t_end, [self._output, *watchers, limits, self._steadiness]
                )
                final = self._steadiness.conclude(final, loop.now)
            finally:
                spent = self._seconds()
                self._seconds = lambda: spent
            spent = min(self._world.gather_all(spent))  # all ranks must store the same
            if final is not None and final.step != loop.now.step:
                for watcher in watchers:
                    watcher.after_step(final)
        return final

    def _error(self, final: SolverState) -> dict[str, float]:
        """The quadrature of |density - reference| (or u), divided by the size of the domain."""
        request, grid = self._request, self._scheme.grid
        total, wanted, copied = 0.0, request.controls.reference, self._scheme.copied_share
        if copied == 1:
            return {}
        try:
            with request.watch.redoable():
                reference = request.case.reference(final.time, wanted, self._world)
            if reference is None:
                if request.case.has_reference:
                    request.console.note(
                        "The reference is slow to compute; --reference asks for it."
                    )
                return {}
            with self._world.together():
                for rows in grid.chunks():
                    expected, *_ = reference.variables(grid.points(rows), final.time).values()
                    error = np.abs(final.state.read(rows, 0) - expected)
                    total += float(np.vdot(grid.weights(rows), error))
        except StoppedError as error:
            request.console.warn(
                f"no L1 error, since {error} stopped its reference. To get it: "
                f"`{request.folder.resume_command('reference')}`"
            )
            return {}
        except ParsiacError as error:
            request.console.warn(f"no L1 error: {error}")
            return {}
        found = {"mean_error": sum(self._world.gather_all(total)) / grid.mesh.volume}
        return found | ({"copied_share": copied} if copied else {})

    def _summary(self, status: str, current: SolverState, **more: Any) -> dict[str, Any]:
        return self._request.summary(status, self._world.size, current.step, current.time) | {
            "solve_seconds": self._seconds(),
            "warnings": list(map(worded, self._scheme.warnings.values())),
            "threads": self._scheme.threads,
            "exchange": self._scheme.exchange,
            **self._steadiness.summary(current),
            "run_id": self._run_id,
            "snapshots": self._output.snapshots_done,
            **more,
        }

    def _summarise(self, status: str, current: SolverState, **more: Any) -> None:
        self._progress.warn()
        summary = self._summary(status, current, **more)
        self._world.on_root(lambda: self._request.folder.write_summary(summary))
