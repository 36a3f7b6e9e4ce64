"""A run folder, as scripts see it."""

import contextlib
import os
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parsiac.cases.case import restore_case
from parsiac.errors import InputError
from parsiac.machine.arrays import Array
from parsiac.options.spellings import field_name
from parsiac.parallel.world import World
from parsiac.storage.folder import RunFolder
from parsiac.storage.history import read_history
from parsiac.storage.reading import DamagedFileError, StateFile, VanishedFileError
from parsiac.storage.solution import Solution, quantities

# A live run can remove a checkpoint between its being listed and read, but not this often in a row.
_LISTINGS = 100


def _identity(summary: Mapping[str, Any]) -> list[Any]:
    """Release 0.1 wrote no `run_id`."""
    keys = ("run_id",) if summary.get("run_id") else ("case", "scheme", "nx", "ny")
    return [summary.get(key) for key in keys]


class Run:
    """The files of a run. Nothing large is read until it is asked for."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._folder = RunFolder(RunFolder(path).path.absolute())
        self.path = self._folder.path
        self.summary: dict[str, Any] = self._present_summary()
        self._has_files, self._was_asked = True, False

    @classmethod
    def _unwritten(cls, path: Path, summary: dict[str, Any]) -> "Run":
        """One that was stopped during its set-up. The files in its folder are not its own."""
        run = cls(path)
        run.summary, run._has_files = summary, False
        return run

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_folder": None}  # a lease cannot leave its process

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _folder=RunFolder(state["path"]))

    def __repr__(self) -> str:
        return f"<Run in {self.path}: {self.summary.get('status', 'not started')}>"

    def __fspath__(self) -> str:
        return str(self.path)

    def _present_summary(self) -> dict[str, Any]:
        summary = self._folder.read_summary()
        beat = self._folder.lease.recent_beat() if summary.get("status") == "running" else None
        if beat and beat.step > summary.get("steps", 0):
            summary |= {"steps": beat.step, "time": beat.time}
        return summary

    def _check_identity(self) -> None:
        if not self._has_files:
            raise InputError("this run was stopped before it wrote anything: start it again")
        if self.summary and _identity(self._folder.read_summary()) != _identity(self.summary):
            raise InputError(
                f"the run in {self.path} was replaced or removed after this one was loaded. "
                "Give each run a folder of its own with out=, or load the folder again"
            ) from None

    @contextlib.contextmanager
    def _still_this_run(self) -> Iterator[None]:
        """Around reading. It looks afterwards, since the folder could be replaced meanwhile."""
        try:
            yield
        finally:
            self._check_identity()

    @property
    def finished(self) -> bool:
        self._was_asked = True
        return self.summary.get("status") == "finished"

    @cached_property
    def solution(self) -> Solution:
        """The final state or, if the run has not finished, the newest one."""
        with self._still_this_run():
            summary = self._present_summary()
            solution = self._last_state(summary.get("status"))
        self.summary = summary  # the run may have gone on since it was loaded
        return solution

    def _last_state(self, status: Any) -> Solution:
        folder = self._folder
        if status == "failed" and folder.last_finite.exists():
            return checked_solution(folder.last_finite)
        if status != "finished":
            return self._newest_checkpoint(is_live=status in ("running", None))
        try:
            return checked_solution(folder.final)
        except (DamagedFileError, VanishedFileError) as error:
            fault = error if isinstance(error, DamagedFileError) else f"{folder.final} is missing"
            cure = f"`{folder.resume_command}` makes it again" if folder.checkpoints() else ""
            raise DamagedFileError(f"{fault}: {cure or 'run the case again'}") from None

    def _newest_checkpoint(self, is_live: bool) -> Solution:
        """A live run will soon remove it, so it is then read whole."""
        faults: list[str] = []
        for _ in range(_LISTINGS):
            with contextlib.suppress(VanishedFileError):
                faults = []
                for file in map(StateFile, listed := self._folder.restart_files()):
                    try:
                        return Solution._checked(file.in_memory() if is_live else file)
                    except DamagedFileError as error:
                        faults.append(f"; {error}")
                if listed or not is_live:
                    break
        raise InputError(f"{self.path} holds no usable state{''.join(faults)}: run the case again")

    @cached_property
    def snapshots(self) -> list[Solution]:
        with self._still_this_run():
            return [Solution(path) for path in self._folder.snapshots().values()]

    @cached_property
    def history(self) -> dict[str, Array]:
        """The columns of history.csv, by name."""
        with self._still_this_run():
            return read_history(self._folder.history)

    def reference(
        self, name: str, x: ArrayLike, y: ArrayLike | None = None, *, time: float | None = None
    ) -> Array:
        """The case's exact or fine-grid solution at any points, by default at the latest time."""
        reference = reference_of(self.solution, name, True, time)
        if reference is None:
            raise InputError(f"{self.path} has no stored reference: compare with a finer grid")
        return reference(*self.solution._points(name, x, y))


def reference_of(
    solution: Solution, name: str, even_if_slow: bool, time: float | None = None
) -> Callable[..., Array] | None:
    """A field as a function of coordinates, if the stored case has a reference for it at hand."""
    header, time = solution._header, solution.time if time is None else time
    reference = restore_case(header.case, header.settings.t_end).reference(
        time, even_if_slow, World()
    )
    if reference is None:
        return None

    reference.variables([axis.nodes[:1] for axis in header.axes], time)
    if field_name(name, solution.names).removeprefix("density_") in reference.left_out:
        return None

    def values(*points: Array) -> Array:
        state = reference.conserved([np.ravel(coordinate) for coordinate in points], time)
        stored = {field: state[index] for field, index in header.fields.items()}
        return quantities(header.equations, stored)[field_name(name, solution.names)].reshape(
            np.shape(points[0])
        )

    return values


def checked_solution(path: Path) -> Solution:
    return Solution._checked(StateFile(path.absolute()))


def load(path: str | os.PathLike[str]) -> Run:
    """Open a run folder."""
    folder = RunFolder(path)
    if isinstance(path, Run):
        path._check_identity()
    if not (folder.restart_files() or folder.read_summary()):
        raise InputError(
            f"{folder.path} is not a run folder: give the folder that `parsiac run` wrote"
        )
    return Run(path)
