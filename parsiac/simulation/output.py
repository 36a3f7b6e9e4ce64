"""The callbacks that write a run's files."""

import contextlib
import functools
import math
import time
from collections.abc import Callable
from pathlib import Path

from parsiac.errors import ParsiacError
from parsiac.schemes.base import Scheme, SolverState
from parsiac.simulation.forces import Forces
from parsiac.simulation.loop import Callback
from parsiac.simulation.probes import Probes
from parsiac.storage import durable
from parsiac.storage.folder import RunFolder, snapshot_time
from parsiac.storage.history import HistoryFile
from parsiac.storage.layout import Header
from parsiac.storage.statefile import slow_writing, write_state
from parsiac.storage.xdmf import write_series

_KEPT_CHECKPOINTS = 2
# The history of a live run is at most this stale.
_HISTORY_SECONDS = 1.0


class Output(Callback):
    """Snapshots at their times, the history as it grows, and checkpoints when they are due."""

    def __init__(
        self,
        folder: RunFolder,
        scheme: Scheme,
        start: SolverState,
        header: Callable[[SolverState], Header],
        saved: Callable[[SolverState], None],
    ) -> None:
        """`saved` is told of each checkpoint that falls due."""
        self._folder, self._scheme, self._header, self._saved = folder, scheme, header, saved
        self._world, self._settings = scheme.grid.world, header(start).settings
        self._last_rows = -math.inf
        self._last_checkpoint = time.monotonic()
        self._recorded_step = -1
        self._history: HistoryFile | None = None
        self._forces: Forces | None = None
        self._probes = Probes(scheme) if scheme.problem.probes else None
        # A snapshot at the starting time is written again, in case a kill came just before it.
        every = self._settings.snapshot_every
        self.snapshots_done = math.floor(start.time / every) if every else 0
        while self.next_time() < start.time * (1 - 1e-14):
            self.snapshots_done += 1

    def begin(self, start: SolverState, with_checkpoint: bool) -> None:
        self._folder.lease.progress = start.step, start.time
        # The checkpoint comes first: a folder with anything in it can then always be resumed.
        if with_checkpoint:
            self.checkpoint(start)

        def open_history() -> None:
            columns = ["dt", *self._scheme.problem.equations.history_columns]
            columns += ["residual"] * bool(start.convergence)
            self._history = HistoryFile(self._folder.history, columns, start.step)
            if self._scheme.wall_names:
                self._forces = Forces(self._scheme, self._folder.forces, start)
            every, t_end = self._settings.snapshot_every or 0, self._settings.t_end
            for index, path in self._folder.snapshots().items():
                if snapshot_time(index, every) > t_end:  # from an extension that was cut back
                    durable.discard(path)
            durable.discard(self._folder.last_finite)

        self._world.on_root(open_history)
        if self._probes:
            self._world.on_root(
                functools.partial(self._probes.open, self._folder.probes, start.step)
            )
            self._probes.record(start)
        if start.step % self._scheme.history_stride == 0:
            self.record(start)

    def checkpoint_due(self) -> bool:
        """Rank 0's clock decides for all."""
        waited = time.monotonic() - self._last_checkpoint
        return self._world.is_root and waited >= self._settings.checkpoint_every

    def next_time(self) -> float:
        every = self._settings.snapshot_every
        return snapshot_time(self.snapshots_done, every) if every else math.inf

    def at_time(self, current: SolverState) -> None:
        self.result(self._folder.snapshot(self.snapshots_done), current)
        self.snapshots_done += 1

    def after_step(self, current: SolverState) -> None:
        self._folder.lease.progress = current.step, current.time
        if current.step % self._scheme.history_stride == 0:
            self.record(current)
        elif self._probes:
            self._probes.record(current)
        if current.reductions.checkpoint:
            self.checkpoint(current)
            self._saved(current)

    def record(self, current: SolverState) -> None:
        """Collective."""
        if self._probes:
            self._probes.record(current)
        if self._forces:
            self._forces.record(current)
        if self._history and current.step != self._recorded_step:
            found, self._recorded_step = current.reductions, current.step
            row = (current.step, current.time, current.dt, *found.integrals)
            residual = [current.convergence.residual] if current.convergence else []
            self._history.add(
                (*row, *self._scheme.problem.equations.extremes(found.minima), *residual)
            )
            if time.monotonic() > self._last_rows + _HISTORY_SECONDS:
                self._last_rows = time.monotonic()
                with contextlib.suppress(ParsiacError):  # the next checkpoint tells all ranks
                    self._folder.lease.confirm()
                    self._flush(to_disk=False)

    def _flush(self, to_disk: bool) -> None:
        for table in (self._history, self._probes, self._forces):
            if table:
                table.flush(to_disk)

    def result(self, path: Path, current: SolverState) -> None:
        self._write(path, current, derived=True)

    def _write(self, path: Path, current: SolverState, derived: bool) -> None:
        header, scheme, confirm = self._header(current), self._scheme, self._folder.lease.confirm
        walls = None if current.wall_fluxes is None else scheme.wall_values(current.wall_fluxes)
        obstacle = write_state(
            path,
            header,
            scheme.grid,
            current.state,
            derived=derived,
            confirm=confirm,
            background=scheme.background,
            walls=walls,
            mean=current.mean,
        )
        if warning := slow_writing(obstacle, scheme.grid.world):
            scheme.warnings.setdefault("writing", warning)

    def checkpoint(self, current: SolverState) -> None:
        self.write_indexes()
        self._write(self._folder.checkpoint(current.step), current, derived=False)

        def rotate() -> None:
            # Any that are ahead of this one were passed over as damaged.
            steps = self._folder.checkpoints()
            self._folder.lease.confirm()
            kept = [step for step in steps if step <= current.step][-_KEPT_CHECKPOINTS:]
            for step in steps.keys() - kept:
                durable.discard(steps[step])

        self._world.on_root(rotate)
        self._last_checkpoint = time.monotonic()

    def write_indexes(self, final: SolverState | None = None) -> None:
        """Bring the history and the XDMF series up to date."""

        def write() -> None:
            if self._history is None:
                return
            self._folder.lease.confirm()
            self._flush(to_disk=True)
            every = self._settings.snapshot_every or 0
            files = {snapshot_time(i, every): path for i, path in self._folder.snapshots().items()}
            if final is not None:
                files.setdefault(final.time, self._folder.final)
            if files:
                write_series(
                    self._folder.series,
                    self._scheme.problem.equations,
                    self._scheme.grid.mesh,
                    sorted(files.items()),
                )

        self._world.on_root(write)
