"""Two ranks on two test hosts: what they send, how fast they are, and the cost model fitted to
that.

    tests/hosts/hosts.sh .venv/bin/mpiexec python drivers/benchmarks/bench_hosts.py [--n 1024]

It uses the degrees n/8, n/4, n/2 and n.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np
from cost_model import EXCHANGES, Model
from launching import SHEAR_LAYER, step_seconds, timed_run


def bytes_per_step(n: int, exchange: str) -> tuple[float, float]:
    """Sent and received by this host, from two runs of different lengths."""

    def counted() -> np.ndarray:
        names = (f"/sys/class/net/net0/statistics/{way}_bytes" for way in ("tx", "rx"))
        return np.array([int(Path(name).read_text()) for name in names])

    def used(steps: int) -> np.ndarray:
        before = counted()
        timed_run(SHEAR_LAYER, 2, n=n, max_steps=steps, exchange=exchange)
        return counted() - before

    sent, received = (used(12) - used(2)) / 10
    return sent, received


def step_times(n: int, rounds: int) -> tuple[float, dict[str, float]]:
    """Of each of two separate runs at once, and of two ranks with each exchange, taking turns."""

    def step(ranks: int, exchange: str = "auto") -> float:
        steps = min(max(8, 16384 // n), 60)
        return step_seconds(timed_run(SHEAR_LAYER, ranks, n=n, max_steps=steps, exchange=exchange))

    with ThreadPoolExecutor(2) as pool:
        turns = [
            (max(pool.map(step, (1, 1))), {kind: step(2, kind) for kind in EXCHANGES})
            for _ in range(rounds)
        ]
    alone = median(one for one, _ in turns)
    return alone, {kind: alone * median(t[kind] / one for one, t in turns) for kind in EXCHANGES}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=1024)
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    for kind in EXCHANGES:
        megabytes = max(bytes_per_step(arguments.n, kind)) / 1e6
        print(f"N = {arguments.n}, {kind}: {megabytes:.1f} MB each way in a step", flush=True)
    found = {n: step_times(n, arguments.rounds) for n in (arguments.n // k for k in (8, 4, 2, 1))}
    one_core = {n: alone for n, (alone, _) in found.items()}
    runs = {(n, kind): own[kind] for n, (_, own) in found.items() for kind in EXCHANGES}
    model = Model.fitted(one_core, runs)
    for (n, kind), seconds in runs.items():
        shares = (one_core[n] / (2 * each) for each in (seconds, model.step(n, 2, kind)))
        print("N = {}, {}: {:.2f} of two separate runs; model {:.2f}".format(n, kind, *shares))
    print(f"fitted: latency {model.latency:.2g} s, bandwidth {model.bandwidth:.2g} bytes/s")
    print("one-core times:", *(f"{n}={seconds:.3g}" for n, seconds in one_core.items()))
    print(model.prediction())


if __name__ == "__main__":
    main()
