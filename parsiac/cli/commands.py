"""Carrying out a command, and turning its outcome into an exit status."""

import argparse
import contextlib
import gc
import os
import signal
import sys
import time
from collections.abc import Sequence

from parsiac.cli.arguments import options_of, parse
from parsiac.errors import OUT_OF_MEMORY, ParsiacError, StoppedError
from parsiac.parallel.launch import Launch, user_set_threads
from parsiac.simulation.signals import STOP_SIGNALS, SignalWatch


def main(words: Sequence[str] | None = None) -> int:
    """Runs `words`, or else this process's own command line, and returns the exit status."""
    launch = Launch()
    try:
        with contextlib.ExitStack() as stack:
            if launch.rank:  # --help prints once
                stack.enter_context(contextlib.redirect_stdout(None))
            arguments = parse(sys.argv[1:] if words is None else words)
        if arguments.command in ("run", "resume", "converge", "doctor"):
            return _on_all_ranks(arguments, owns_process=words is None)
        if launch.rank == 0:
            _on_one_rank(arguments)
        return 0
    except ParsiacError as error:
        if launch.rank == 0:
            kind = "" if isinstance(error, StoppedError) else "error: "
            print(f"parsiac: {kind}{error}", file=sys.stderr, flush=True)
        else:
            time.sleep(_grace_seconds())
        return error.exit_status
    except MemoryError:
        print(f"parsiac: error: {OUT_OF_MEMORY}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("parsiac: interrupted", file=sys.stderr)
        return 1


def _grace_seconds() -> float:
    """Launchers kill all ranks once one fails, so rank 0 needs time to speak. Ranks that MPI has
    joined wait for it anyway, as they leave."""
    mpi = sys.modules.get("mpi4py.MPI")
    return 0.0 if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1 else 2.0


def _on_all_ranks(arguments: argparse.Namespace, owns_process: bool) -> int:
    watch = SignalWatch()
    if not owns_process:
        with watch.listening():
            return _dispatch(arguments, watch)
    watch.listen()
    if not user_set_threads():
        os.environ["OMP_NUM_THREADS"] = "1"  # before BLAS loads and starts its threads
    # Imports make many objects and no garbage, and those left at the exit need no collecting.
    gc.set_threshold(500_000)
    try:
        return _dispatch(arguments, watch)
    finally:
        gc.freeze()
        # Python restores the default actions as it exits: a late signal would spoil the status.
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def _dispatch(arguments: argparse.Namespace, watch: SignalWatch) -> int:
    from parsiac import api

    options = options_of(arguments)
    with api.collective(None, watch) as world:
        if arguments.command == "doctor":
            from parsiac.cli.doctor import examine

            examine(arguments.folder, world)
            return 0
        if arguments.command == "converge":
            from parsiac.convergence import converge_on

            converge_on(arguments.case, arguments.degrees, options, world, watch)
            return 0
        if arguments.command == "run":
            run = api.run_on(arguments.case, options, (), world, watch)
        else:
            run = api.resume_on(arguments.folder, options, None, (), world, watch)
    return 0 if run.finished else StoppedError.exit_status


def _on_one_rank(arguments: argparse.Namespace) -> None:
    if arguments.command == "cases":
        from parsiac.cases.catalogue import case_file, case_names, case_title

        listing = "".join(f"{name:20}{case_title(name)}\n" for name in case_names())
        print(case_file(arguments.name) if arguments.name else listing, end="")
    elif arguments.command == "info":
        from parsiac.cli.info import describe

        print(describe(arguments.folder))
    elif arguments.command == "export":
        from parsiac.exporting import write_table

        choices = ("folder", "out", "start", "end", "time", "points", "wall")
        print(write_table(*(getattr(arguments, name) for name in choices)))
    else:
        from parsiac.plotting.pictures import draw
        from parsiac.plotting.view import View

        a = arguments
        view = View(
            a.field or "", a.limits, a.start, a.end, a.cmap, a.log, a.title, a.wall, a.window
        )
        print(draw(a.folders, view, a.kind, a.time, a.animate, a.out, a.labels, None))
