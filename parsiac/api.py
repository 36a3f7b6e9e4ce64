"""Running and resuming, for scripts and for the command alike."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from parsiac import keyboard
from parsiac.cases.case import Case, open_case
from parsiac.cases.limits import check_counts
from parsiac.errors import InputError, ParsiacError, in_python_terms
from parsiac.meshing.checks import GridError
from parsiac.options.table import OPTIONS, kept_on_resume, validated
from parsiac.parallel.job import Job, launched_job
from parsiac.parallel.resources import limited_threads
from parsiac.parallel.world import World
from parsiac.parallel.writers import note_run
from parsiac.problem.definition import Problem
from parsiac.results import Run, error_text
from parsiac.simulation.agreement import check_same, plain_case, plain_options
from parsiac.simulation.session import Request
from parsiac.simulation.signals import SignalWatch
from parsiac.simulation.start import Starter
from parsiac.simulation.watchers import Step
from parsiac.storage.folder import RunFolder
from parsiac.storage.solution import Solution

CaseName = str | os.PathLike[str] | Problem
Callbacks = Iterable[Callable[[Step], Any]]


def run(case: CaseName, *, callbacks: Callbacks = (), comm: Any = None, **options: Any) -> Run:
    """Solve a built-in case, a case file or a `Problem`. Every rank must call it.

    `options` are the flags of `parsiac run`, with underscores. Each callback gets a `Step` after
    every step. `comm` is an mpi4py communicator to use in place of all launched ranks.
    """
    return _for_script(functools.partial(run_on, case, options, callbacks), comm, is_new=True)


def resume(
    folder: str | os.PathLike[str],
    problem: Problem | None = None,
    *,
    callbacks: Callbacks = (),
    comm: Any = None,
    **options: Any,
) -> Run:
    """Continue a run from its newest sound checkpoint. Every rank must call it.

    `problem` is needed only if the run's boundaries are Python functions, and `filter` only if it
    was a function.
    """
    work = functools.partial(resume_on, folder, options, problem, callbacks)
    return _for_script(work, comm, is_new=False)


def _for_script(work: Callable[[World, SignalWatch], Run], comm: Any, is_new: bool) -> Run:
    with in_python_terms(), SignalWatch().listening() as watch, collective(comm, watch) as world:
        earlier = keyboard.before_run(world, is_new)
        result = work(world, watch)
        keyboard.after_run(result, watch.presses, earlier, world)
    return result


def run_on(
    case: CaseName,
    options: Mapping[str, Any],
    callbacks: Callbacks,
    world: World,
    watch: SignalWatch,
) -> Run:
    with world.together():
        given = validated(options)
        opened = open_case(case, given.get("set"))
        check_counts(tracers=opened.problem.tracers, probes=opened.problem.probes)
        listed = _listed(callbacks)
    check_same(world, _call("run", given, listed) | plain_case(opened))
    starter = Starter(world, watch, listed)
    try:
        request = starter.run(opened, given)
    except GridError as error:
        raise world.on_root(functools.partial(_with_picture, error, opened, given)) from None
    return _conclude(request, starter, world)


def _with_picture(error: GridError, case: Case, given: Mapping[str, object]) -> InputError:
    """It goes beside the run's folder, which bad input must leave alone."""
    if error.nodes is not None and error.faults is not None:
        from parsiac.plotting.grids import draw_faults

        with contextlib.suppress(ParsiacError):
            folder = RunFolder(
                {**case.options, **given}.get("out") or Path("runs", case.problem.name)
            ).path
            path = draw_faults(
                error.nodes,
                error.faults,
                folder.absolute().parent / f"{folder.absolute().name}-grid.png",
            )
            return InputError(f"{error}. See {path}")
    return InputError(str(error))


def resume_on(
    folder: str | os.PathLike[str],
    options: Mapping[str, Any],
    problem: Problem | None,
    callbacks: Callbacks,
    world: World,
    watch: SignalWatch,
) -> Run:
    with world.together():
        given, listed, stored = validated(options), _listed(callbacks), RunFolder(folder)
        for name, value in given.items():
            if not (OPTIONS[name].on_resume or (name == "filter" and callable(value))):
                raise kept_on_resume(name)
    case = plain_case(open_case(problem)) if isinstance(problem, Problem) else {}
    place = {"the folder": os.fspath(folder)}
    check_same(world, _call("resume", given, listed) | place | case)
    if isinstance(folder, Run):
        world.on_root(folder._check_identity)
    starter = Starter(world, watch, listed)
    return _conclude(starter.resume(stored, problem, given), starter, world)


def _call(name: str, given: Mapping[str, Any], callbacks: list[Any]) -> dict[str, Any]:
    return {"the call": name, "having callbacks": bool(callbacks), **plain_options(given)}


@contextlib.contextmanager
def collective(comm: Any, watch: SignalWatch) -> Iterator[World]:
    """The ranks of `comm`, or all that were launched, set up to work together."""
    job = launched_job() if comm is None else Job(comm)
    watch.listen()
    with job.guarded() as world, limited_threads():
        yield world
    if comm is not None:
        job.free()


def _listed(callbacks: Any) -> list[Any]:
    listed = list(callbacks) if isinstance(callbacks, Iterable) else [callbacks]
    if not all(map(callable, listed)):
        raise InputError("callbacks must be a list of functions that take one argument")
    return listed


def _conclude(request: Request, starter: Starter, world: World) -> Run:
    folder, console = request.folder, request.console
    note_run(folder.path, world.is_root)
    if starter.cut_short:
        console.note(f"Stopped by {starter.cut_short} during the set-up, with nothing written.")
        summary = request.summary("stopped", world.size, 0, 0.0)
        return Run._unwritten(folder.path, summary | {"stopped_by": starter.cut_short})
    result = world.on_root(lambda: Run(folder.path))
    summary = result.summary
    reached = f"t = {summary['time']:.6g} in {summary['steps']} step{'s' * (summary['steps'] != 1)}"
    if "residual" in summary:
        state = "a steady state" if summary["is_steady"] else "no steady state"
        residual = f"{summary['residual']:.2g} of the greatest residual"
        reached = f"{state} ({residual}) in {reached.partition(' in ')[2]}"
    if not starter.worked:
        more = "A smaller --steady" if "residual" in summary else "--t-end"
        console.note(f"{folder.path} has already finished, at {reached}. {more} extends it.")
        return result
    if summary["status"] != "finished":
        command = folder.resume_command() if world.is_root else ""
        console.note(
            f"Stopped by {summary['stopped_by']} at {reached}, with a checkpoint. "
            f"To go on: {command}"
        )
        return result
    console.note(f"Reached {reached} and {summary['solve_seconds']:.3g} s.")
    if "mean_error" in summary:
        console.note(f"L1 error: {error_text(summary)}")
    console.note(f"Result:     {folder.final}")
    if request.controls.picture and world.is_root:
        _draw(request)
    world.all_arrive()
    return result


def _draw(request: Request) -> None:
    from parsiac.plotting.pictures import draw_result

    try:
        request.console.picture(draw_result(Solution(request.folder.final), request.folder))
    except ParsiacError as error:
        request.console.warn(f"no picture: {error}")
