"""What the added physics costs: a viscous step against an inviscid one, and a plain Euler step
against the same in the last commit that could do nothing else.

    python drivers/benchmarks/bench_physics.py [EULER_ONLY_PYTHON] [--rounds 7]
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from launching import SHEAR_LAYER, step_seconds, timed_run

import parsiac


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("euler_only", type=Path, nargs="?", help="a Python that has that commit")
    parser.add_argument("--n", type=int, default=256)
    parser.add_argument("--rounds", type=int, default=7)
    arguments = parser.parse_args()

    def compare(label: str, steps: int, *runs: tuple[str, str]) -> None:
        times = np.array(
            [
                [
                    step_seconds(timed_run(case, python=python, n=arguments.n, max_steps=steps))
                    for case, python in runs
                ]
                for _ in range(arguments.rounds)
            ]
        )
        print(f"{label}: {np.median(times[:, 0] / times[:, 1]):.2f} of the time", flush=True)

    shear, tube = Path(SHEAR_LAYER).read_text(), parsiac.case_file("viscous-shock-tube")
    pairs = {
        "a viscous shear layer": (f"viscosity = 1e-4\n{shear}", shear),
        "the same, by a formula": (f'viscosity = "1e-4*temperature^0.76"\n{shear}', shear),
        "the viscous shock tube": (tube, tube.replace("no-slip", "wall").replace("0.005", "0")),
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{name}.toml") for name in ("viscous", "inviscid")]
        for label, texts in pairs.items():
            for path, text in zip(paths, texts, strict=True):
                # A tube of gas that is mostly still would let the inviscid step skip its work.
                path.write_text(
                    text.replace("[initial]", '[initial]\nv = "0.01*sin(9*x)*y"', "tube" in label)
                )
            compare(
                f"{label}, against no viscosity", 30, *((str(p), sys.executable) for p in paths)
            )
    if arguments.euler_only:
        pythons = sys.executable, str(arguments.euler_only.absolute())
        for case, steps in (("kelvin-helmholtz", 60), ("explosion", 60), ("shu-osher", 300)):
            compare(f"{case}, against Euler alone", steps, *((case, python) for python in pythons))


if __name__ == "__main__":
    main()
