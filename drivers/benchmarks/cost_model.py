"""A model of the adaptive scheme's time per step on P ranks, and the rank counts that it suggests.

    python drivers/benchmarks/cost_model.py N=SECONDS ... [--latency S] [--bandwidth BYTES_PER_S]

Each N=SECONDS is a step time measured on one core, as bench_scaling.py prints them.
"""

import argparse
import math
from dataclasses import dataclass

import numpy as np

# Four stages and the filter each go to columns and back; the shock marks do too, with one field.
FIELDS_PER_TRANSPOSE = [4] * 10 + [1] * 2
# Ranks are worth doubling while that makes a step this much faster.
LEAST_GAIN = 1.5
# Lines are worked on in tiles: of 8 with AVX-512 unless they are long, and else of 4.
TILE = 8


@dataclass(frozen=True)
class Model:
    one_core: dict[int, float]  # seconds a step, by N
    latency: float = 2e-6  # seconds a message
    bandwidth: float = 1e9  # bytes a second that each rank can send while all do

    def compute(self, n: int) -> float:
        """On one core: the measured time per node, interpolated, and constant beyond."""
        known = sorted(self.one_core)
        per_node = np.interp(n, known, [self.one_core[k] / (k + 1) ** 2 for k in known])
        return float(per_node) * (n + 1) ** 2

    def step(self, n: int, ranks: int) -> float:
        tiles = math.ceil((n + 1) / TILE)
        share = math.ceil(tiles / ranks) / tiles  # the fullest rank sets the pace
        messages = len(FIELDS_PER_TRANSPOSE) * (ranks - 1) + math.ceil(math.log2(ranks))
        sent = 8 * sum(FIELDS_PER_TRANSPOSE) * (n + 1) ** 2 * share * (1 - 1 / ranks)
        return self.compute(n) * share + messages * self.latency + sent / self.bandwidth

    def efficiency(self, n: int, ranks: int) -> float:
        return self.step(n, 1) / (ranks * self.step(n, ranks))

    def advice(self) -> str:
        counts = [2**power for power in range(2, 11, 2)]
        header = ["N", *(f"{ranks} ranks" for ranks in counts), "Most worth using"]
        rows = [header, ["---"] * len(header)]
        for n in (128, 256, 512, 1024, 2048, 4096, 8192):
            usable = [2**power for power in range(11) if 2**power <= n + 1]
            gains = {r: self.step(n, r // 2) / self.step(n, r) for r in usable[1:]}
            best = max((r for r, gain in gains.items() if gain >= LEAST_GAIN), default=1)
            cells = [f"{self.efficiency(n, r):.0%}" if r in usable else "" for r in counts]
            rows.append([str(n), *cells, str(best)])
        return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("times", nargs="+", metavar="N=SECONDS")
    parser.add_argument("--latency", type=float, default=Model.latency)
    parser.add_argument("--bandwidth", type=float, default=Model.bandwidth)
    arguments = parser.parse_args()
    times = {int(n): float(seconds) for n, seconds in (pair.split("=") for pair in arguments.times)}
    print(
        "Predicted parallel efficiency:",
        Model(times, arguments.latency, arguments.bandwidth).advice(),
        sep="\n",
    )


if __name__ == "__main__":
    main()
