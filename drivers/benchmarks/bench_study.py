"""The tools around a run: `evaluate` against SciPy, a move to a finer grid against its steps, and
snapshots and films against release 0.1.

    python drivers/benchmarks/bench_study.py [RELEASE_PYTHON] [--n 512]
"""

import argparse
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from launching import ONE_THREAD, step_seconds, timed_run
from scipy.interpolate import RegularGridInterpolator

import parsiac

_TIMED = """
import sys, time, parsiac, parsiac.results
every, work = float(sys.argv[1]), sys.argv[2]
parsiac.run("sod", n=128, snapshot_every=every, out="out", quiet=True, overwrite=True)
began = time.perf_counter()
eval(work)
print(time.perf_counter() - began)
"""


def evaluation(solution: parsiac.Solution, count: int) -> None:
    scattered = np.random.default_rng(0).uniform(-1, 1, (2, count**2))
    grid = np.meshgrid(*[np.linspace(-1, 1, count)] * 2)
    rival = RegularGridInterpolator((solution.x, solution.y), solution["density"].T)

    def ratio(points: tuple[np.ndarray, ...], method: str) -> float:
        works = lambda: solution.evaluate("density", *points, method=method), lambda: rival(points)
        times = [[timeit.timeit(work, number=1) for work in works] for _ in range(5)]
        return float(np.divide(*np.median(times, axis=0)))

    print(f"evaluate, linear, scattered: {ratio(tuple(scattered), 'linear'):.2f} of SciPy's time")
    print(f"evaluate, spectral, on a grid: {ratio(tuple(grid), 'spectral'):.2f} of SciPy's time")


def move(coarse: parsiac.Run, n: int) -> None:
    """The whole start-up is counted, less that of a run too small to matter."""
    timed_run("explosion", 2, n=n, max_steps=1)
    least = min(timed_run("explosion", 2, n=32, max_steps=1)["start_up"] for _ in range(3))
    run = timed_run("explosion", 2, n=n, max_steps=20, start_from=str(coarse.path))
    steps = (run["start_up"] - least) / step_seconds(run)
    print(f"starting at N = {n} from {n // 2}, on two ranks: as long as {steps:.1f} steps")


def against_release(release: Path, folder: str) -> None:
    for label, every, work in (
        ("listing 1,000 snapshots", 4e-4, "[s.time for s in parsiac.load('out').snapshots]"),
        ("a film of 100 frames", 4e-3, "parsiac.plot('out', animate=True)"),
    ):
        commands = (
            [python, "-c", _TIMED, str(every), work] for python in (sys.executable, str(release))
        )
        now, then = (
            float(subprocess.check_output(c, cwd=tempfile.mkdtemp(dir=folder), env=ONE_THREAD))
            for c in commands
        )
        print(f"{label}: {now:.3g} s against {then:.3g} s, or {then / now:.0f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, nargs="?", help="a Python that has parsiac 0.1")
    parser.add_argument("--n", type=int, default=512)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "coarse")
        coarse = parsiac.run("explosion", n=arguments.n, t_end=0.1, out=out, quiet=True)
        evaluation(coarse.solution, min(2 * arguments.n, 1000))
        move(coarse, 2 * arguments.n)
        if arguments.release:
            against_release(arguments.release.absolute(), folder)


if __name__ == "__main__":
    main()
