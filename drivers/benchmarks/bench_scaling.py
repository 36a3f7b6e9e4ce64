"""Scaling with ranks, threads and N, memory, and start-up time.

    python drivers/benchmarks/bench_scaling.py [--n 512] [--rounds 3]

It uses degrees from n/4 to 8n. The last needs 5 GiB at the default n.
"""

import argparse
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import Any

import numpy as np
from launching import SHEAR_LAYER, step_seconds, timed_run

WAYS: dict[str, dict[str, Any]] = {
    "ranks with halos": {"ranks": 2, "exchange": "halo"},
    "ranks with transposes": {"ranks": 2, "exchange": "transpose"},
    "threads": {"threads": 2},
}


def two_cores(
    n: int, rounds: int, ways: dict[str, dict[str, Any]], scheme: str = "adaptive"
) -> None:
    """Two separate one-rank runs at once show what the machine allows with no communication."""
    case = "explosion" if scheme == "paper" else SHEAR_LAYER

    def step(options: dict[str, Any]) -> float:
        steps = min(max(8, 16384 // n), 60)
        return step_seconds(timed_run(case, scheme=scheme, n=n, max_steps=steps, **options))

    with ThreadPoolExecutor(2) as pool:
        turns = [[max(pool.map(step, ({}, {}))), *map(step, ways.values())] for _ in range(rounds)]
    separate, *others = np.transpose(turns)
    for name, seconds in zip(ways, others, strict=True):
        print(
            f"{scheme}, N = {n}: two {name} reach {median(separate / (2 * seconds)):.2f} of what "
            "two separate runs do",
            flush=True,
        )


def growth(degrees: list[int], rounds: int) -> None:
    """On one core. Every turn at a larger N follows one at the first."""

    def per_node(n: int) -> float:
        run = timed_run(SHEAR_LAYER, n=n, max_steps=max(4, 2 * degrees[0] ** 2 * 30 // n**2))
        return step_seconds(run) / (n + 1) ** 2

    for n in degrees[1:]:
        small, large = np.array([(per_node(degrees[0]), per_node(n)) for _ in range(rounds)]).T
        print(
            f"N = {n}: {1e9 * median(large):.0f} ns for each node and step, "
            f"{median(large / small):.2f} times that at N = {degrees[0]}",
            flush=True,
        )


def memory(scheme: str, n: int, ranks: int, exchange: str = "transpose") -> None:
    """The peak beyond a tiny run's, in copies of a rank's share."""
    case = "explosion" if scheme == "paper" else SHEAR_LAYER
    tiny, run = (
        timed_run(case, ranks, scheme=scheme, n=k, max_steps=3, exchange=exchange) for k in (16, n)
    )
    copies = (run["peak_bytes"] - tiny["peak_bytes"]) / (32 * (n + 1) ** 2 / ranks)
    print(
        f"{scheme}, N = {n}, {ranks} rank(s), {exchange}: {step_seconds(run):.3g} s a step; peak "
        f"{run['peak_bytes'] / 2**20:.0f} MiB, {copies:.1f} shares beyond the interpreter",
        flush=True,
    )


def start_up() -> None:
    def help_seconds() -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "parsiac", "--help"], capture_output=True, check=True)
        return time.perf_counter() - began

    first = median(timed_run("explosion", max_steps=1)["start_up"] for _ in range(5))
    answer = median(help_seconds() for _ in range(5))
    print(f"--help: {answer:.2f} s; first step done after {first:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=512)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    n, rounds = arguments.n, arguments.rounds
    two_cores(n, rounds, {"ranks": {"ranks": 2}}, "paper")
    for k in (n // 4, 3 * n // 4, 2 * n):
        two_cores(k, rounds, WAYS)
    prime = next(k for k in range(2 * n, 1, -1) if all(k % factor for factor in range(2, k)))
    growth([n // 2, prime, 8 * n], rounds)
    memory("adaptive", 4 * n, 1)
    memory("paper", n, 2)
    for exchange in ("transpose", "halo"):
        memory("adaptive", 8 * n, 2, exchange)
    start_up()


if __name__ == "__main__":
    main()
