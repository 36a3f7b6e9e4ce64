"""A model of the adaptive scheme's time per step on P nodes, with one rank of many threads on each.

    python drivers/benchmarks/cost_model.py N=SECONDS ... [--latency S] [--bandwidth BYTES_PER_S]

Each N=SECONDS is a step time measured on one core, as bench_hosts.py prints them.
"""

import argparse
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

EXCHANGES = "halo", "transpose"
# Four stages and the finish each go to columns and back; the carbuncle flags do too, with one
# field.
FIELDS_PER_TRANSPOSE = [4] * 10 + [1] * 2
# The state after each of those, the time-integrated fluxes, and the flags.
FIELDS_PER_HALO, HALO_ROWS = [4] * 6 + [1], 10
# Lines are worked on in tiles: of 8 with AVX-512 unless they are long, and else of 4.
TILE = 4


@dataclass(frozen=True)
class Model:
    one_core: dict[int, float]  # seconds a step, by N
    latency: float = 2e-6  # seconds a message
    bandwidth: float = 1e9  # bytes a second that each rank can send while all do
    threads: int = 1

    @classmethod
    def fitted(cls, one_core: dict[int, float], runs: dict[tuple[int, str], float]) -> "Model":
        """To the step times of two ranks, by N and exchange, with the least relative error."""
        bare, times = cls(one_core), np.array(list(runs.values()))
        costs = np.array([bare.costs(n, 2, exchange) for n, exchange in runs]) / times[:, None]
        scales = costs[:, 1:].max(axis=0)
        latency, per_byte = nnls(costs[:, 1:] / scales, 1 - costs[:, 0])[0] / scales
        return cls(one_core, latency, 1 / per_byte if per_byte else math.inf)

    def compute(self, n: int) -> float:
        """On one core: the measured time per node, interpolated, and constant beyond."""
        known = sorted(self.one_core)
        per_node = np.interp(n, known, [self.one_core[k] / (k + 1) ** 2 for k in known])
        return float(per_node) * (n + 1) ** 2

    def costs(self, n: int, ranks: int, exchange: str) -> tuple[float, float, float]:
        """Of the fullest rank in a step: its seconds of work, its messages, and their bytes."""
        tiles, rows = math.ceil((n + 1) / TILE), math.ceil((n + 1) / ranks)
        share = math.ceil(tiles / (ranks * self.threads)) / tiles
        reduction = math.ceil(math.log2(ranks))
        if exchange == "transpose" or ranks == 1:
            sent = 8 * sum(FIELDS_PER_TRANSPOSE) * (n + 1) * rows * (1 - 1 / ranks)
            messages = len(FIELDS_PER_TRANSPOSE) * (ranks - 1)
            return self.compute(n) * share, messages + reduction, sent
        # Half of the work is along columns, which are longer by two halos.
        along_columns = math.ceil(tiles / self.threads) / tiles * (rows + 2 * HALO_ROWS) / (n + 1)
        sent = 8 * sum(FIELDS_PER_HALO) * (n + 1) * 2 * HALO_ROWS
        messages = len(FIELDS_PER_HALO) * min(ranks - 1, 2)
        return self.compute(n) * (share + along_columns) / 2, messages + reduction, sent

    def step(self, n: int, ranks: int, exchange: str) -> float:
        work, messages, sent = self.costs(n, ranks, exchange)
        return work + messages * self.latency + sent / self.bandwidth

    def efficiency(self, n: int, ranks: int, exchange: str) -> float:
        return self.step(n, 1, exchange) / (ranks * self.step(n, ranks, exchange))

    def prediction(self, threads: int = 16) -> str:
        model, counts = replace(self, threads=threads), [2**power for power in range(7)]
        header = ["N", *(f"{nodes} node{'s' * (nodes > 1)}" for nodes in counts)]
        rows = [header, ["---"] * len(header)]
        for n in (1024, 2048, 4096, 8192, 16384):
            pairs = ([model.efficiency(n, nodes, kind) for kind in EXCHANGES] for nodes in counts)
            rows.append([str(n), *("{:.0%} ({:.0%})".format(*pair) for pair in pairs)])
        title = f"Predicted efficiency on nodes of {threads} cores, with halos (and transposes):\n"
        return title + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("times", nargs="+", metavar="N=SECONDS")
    parser.add_argument("--latency", type=float, default=Model.latency)
    parser.add_argument("--bandwidth", type=float, default=Model.bandwidth)
    parser.add_argument("--threads", type=int, default=16)
    arguments = parser.parse_args()
    times = {int(n): float(seconds) for n, seconds in (pair.split("=") for pair in arguments.times)}
    print(Model(times, arguments.latency, arguments.bandwidth).prediction(arguments.threads))


if __name__ == "__main__":
    main()
