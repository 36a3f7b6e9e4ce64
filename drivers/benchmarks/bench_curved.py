"""A step on a curved grid against a Cartesian one, for one flow on one core.

python drivers/benchmarks/bench_curved.py [--n 256] [--rounds 7]
"""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from launching import step_seconds, timed_run

FLOW = """t_end = 9
boundary = { left = "periodic", right = "periodic", bottom = "wall", top = "wall" }
[initial]
density = "1.5 + 0.5*tanh(40*(y - 0.5))"
velocity_x = "0.5*tanh(40*(y - 0.5))"
velocity_y = "0.01*sin(4*pi*x)*sin(pi*y)"
pressure = 2.5
"""
WAVE = "0.04*sin(2*pi*xi)*sin(2*pi*eta)"
GRIDS = f'[grid]\nx = "xi + {WAVE}"\ny = "eta - {WAVE}"', "[domain]\nx = [0, 1]\ny = [0, 1]"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=256)
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.toml")

        def seconds(grid: str) -> float:
            path.write_text(FLOW + grid)
            return step_seconds(timed_run(str(path), n=arguments.n, max_steps=40))

        ratio = median(seconds(GRIDS[0]) / seconds(GRIDS[1]) for _ in range(arguments.rounds))
    print(f"a curved step at N = {arguments.n} takes {ratio:.2f} Cartesian ones")


if __name__ == "__main__":
    main()
