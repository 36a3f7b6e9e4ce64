"""This code against a release: the time of a step, and the time from launch to exit.

    python drivers/benchmarks/bench_release.py RELEASE_PYTHON [--n 256 1000] [--rounds 5]

The two take turns, so that a machine whose speed drifts treats them alike.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from launching import ONE_THREAD, SHEAR_LAYER, step_seconds, timed_run


def step(n: int, python: str) -> float:
    return step_seconds(timed_run(SHEAR_LAYER, python=python, n=n, max_steps=max(6, 4096 // n)))


def launch(words: list[str], is_cold: bool, python: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        cache = {"PARSIAC_CACHE_DIR": str(Path(folder, "cache"))} if is_cold else {}
        command, began = [python, "-m", "parsiac", "run", *words], time.perf_counter()
        subprocess.run(command, cwd=folder, env=ONE_THREAD | cache, check=True, capture_output=True)
        return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a Python that has that release")
    parser.add_argument("--n", type=int, nargs="+", default=[256, 1000])
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    pythons = sys.executable, str(arguments.release.absolute())
    measures: dict[str, Callable[[str], float]] = {
        **{f"a step at N = {n}": partial(step, n) for n in arguments.n},
        "run sod, warm cache": partial(launch, ["sod"], False),
        "run explosion --n 32, cold cache": partial(launch, ["explosion", "--n", "32"], True),
    }
    for python in pythons:  # fill the cache
        launch(["sod"], False, python)
    for label, measure in measures.items():
        times = np.array([[measure(python) for python in pythons] for _ in range(arguments.rounds)])
        (now, then), ratio = np.median(times, axis=0), np.median(times[:, 0] / times[:, 1])
        print(
            f"{label}: {now:.3g} s against {then:.3g} s: {ratio:.2f} of the time, "
            f"or {1 / ratio:.2f} times as fast",
            flush=True,
        )


if __name__ == "__main__":
    main()
