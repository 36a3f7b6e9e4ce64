"""Finding the state that a user means: of a run, at a time, or in a file."""

from typing import Any

from parsiac.errors import InputError
from parsiac.options.table import Finite, checked, path_from
from parsiac.results import Run, checked_solution, load
from parsiac.storage.solution import Solution


def is_one_state(source: Any) -> bool:
    return isinstance(source, Solution) or path_from(source, "a run").is_file()


def select(source: Any, time: Any) -> tuple[Run, Solution]:
    """Without a time, a run's latest state."""
    if is_one_state(source):
        file = path_from(source, "a run")
        if time is not None:
            raise InputError(f"{file} is one state: give its run folder, or drop --time")
        return Run(file.parent), source if isinstance(source, Solution) else checked_solution(file)
    run = source if isinstance(source, Run) else load(source)
    if time is None:
        return run, run.solution
    wanted = checked(time, Finite, "a number", "--time")
    nearest = min([*run.snapshots, run.solution], key=lambda solution: abs(solution.time - wanted))
    if abs(nearest.time - wanted) > 1e-6 * run.solution.time:
        raise InputError(
            f"{run.path} has no state at t = {wanted:g}; the nearest is t = {nearest.time:.9g}. "
            "Choose that, or run with --snapshot-every"
        )
    return run, nearest
