"""Starting timed runs for the benchmarks, each in a process of its own with one thread a rank."""

import itertools
import json
import os
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
ONE_THREAD.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
# A flow with no quiet gas. As a file, since release 0.1 does not have it built in.
SHEAR_LAYER = str(Path(__file__).parents[2] / "parsiac/cases/builtin/kelvin-helmholtz.toml")


def launcher(ranks: int) -> list[str]:
    """$MPIEXEC, or the mpiexec that belongs to this Python."""
    beside = Path(sys.executable).with_name("mpiexec")
    command = os.environ.get("MPIEXEC") or (
        shlex.quote(str(beside)) if beside.exists() else "mpiexec"
    )
    return [*shlex.split(command), "-n", str(ranks)] if ranks > 1 else []


def timed_run(
    case: str,
    ranks: int = 1,
    python: Any = sys.executable,
    judge: Callable[[Path], float] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The run's summary, with the wall time of each step, the peak memory and the start-up time.
    `judge` takes the run's folder, and gives an error in place of the usual one. With
    `marks=False` it has no callback, and so knows neither its steps' times nor its start-up."""
    with tempfile.TemporaryDirectory() as out:
        request = json.dumps({"case": case, "out": out, "quiet": True, "picture": False, **options})
        command = [*launcher(ranks), python, __file__, request]
        began = time.time()
        subprocess.run(command, env=ONE_THREAD, check=True, timeout=3600)
        result = json.loads(Path(out, "timing.json").read_text())
        if judge:
            result["mean_error"] = judge(Path(out))
    return result | ({"start_up": result["marks"][0] - began} if result["marks"] else {})


def step_seconds(run: dict[str, Any]) -> float:
    return median(later - earlier for earlier, later in itertools.pairwise(run["marks"]))


def _measure(request: dict[str, Any]) -> None:
    import parsiac

    marks = []
    callbacks = [lambda _: marks.append(time.time())] * request.pop("marks", True)
    run = parsiac.run(request.pop("case"), callbacks=callbacks, **request)
    mpi = sys.modules.get("mpi4py.MPI")
    if not (mpi and mpi.Is_initialized() and mpi.COMM_WORLD.rank):
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
            1 if sys.platform == "darwin" else 1024
        )
        timing = run.summary | {"marks": marks, "peak_bytes": peak}
        (run.path / "timing.json").write_text(json.dumps(timing))


if __name__ == "__main__":
    _measure(json.loads(sys.argv[1]))
