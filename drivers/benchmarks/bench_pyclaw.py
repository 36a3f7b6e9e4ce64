"""Error against solve time for parsiac and PyClaw, side by side.

    python drivers/benchmarks/bench_pyclaw.py PYCLAW_PYTHON [--cases ...] [--out DIR]

Both codes are measured against the same reference, by the mean of |density - reference| at their
own points, or by the worst of the shear layer's three published amplitudes. The solvers take turns,
so that a machine whose speed drifts treats them alike.
"""

import argparse
import json
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from launching import ONE_THREAD, SHEAR_LAYER, timed_run
from matplotlib.figure import Figure

import parsiac

# A run this long is timed once: it averages over the machine's noise by itself.
LONG_RUN_SECONDS = 30


@dataclass
class Contender:
    label: str
    grids: tuple[int, ...]
    options: dict[str, Any] = field(default_factory=dict)
    pyclaw: str | None = None


BEST_FLAGS = {"precision": "single", "cfl": 0.75}
TARGETS = {"explosion": 2.0e-3, "vortex": 2e-6, "shu-osher": 2e-2, "kelvin-helmholtz": 5e-3}
# McNally, Lyra and Passy, Astrophys. J. Suppl. 201 (2012), at t = 0.5, 1 and 1.5.
AMPLITUDES = (0.01050133, 0.04748522, 0.14794632)
CONTENDERS = {
    "explosion": [
        Contender("parsiac", (128, 224, 240)),
        Contender("parsiac, 2 ranks", (128, 224, 240), {"ranks": 2}),
        Contender("parsiac, best flags", (128, 224, 240), BEST_FLAGS),
        Contender("PyClaw classic", (128, 248, 272), pyclaw="classic"),
        Contender("PyClaw WENO5", (128, 320), pyclaw="weno5"),
    ],
    "vortex": [
        Contender("parsiac", (48, 64, 80, 96, 128)),
        Contender("PyClaw classic", (128, 256, 512), pyclaw="classic-unsplit"),
        # WENO5 is unstable here at its default CFL number of 2.45.
        Contender("PyClaw WENO5", (128, 256, 512), {"cfl": 2.0}, "weno5"),
    ],
    "shu-osher": [
        Contender("parsiac", (256, 320, 384, 512)),
        Contender("PyClaw classic", (256, 512, 640, 1024), pyclaw="classic"),
        Contender("PyClaw WENO5", (256, 448, 576, 1024), pyclaw="weno5"),
    ],
    "kelvin-helmholtz": [
        Contender("parsiac", (64, 96, 128, 160)),
        Contender("PyClaw classic", (128, 256, 384), pyclaw="classic"),
        Contender("PyClaw WENO5", (128, 192, 256), {"cfl": 2.0}, "weno5"),
    ],
}


def amplitude_error(
    velocities: Any, x: Any, y: Any, weights_x: Any = 1, weights_y: Any = 1
) -> float:
    """The worst relative error, from velocity_y [time, y, x]."""
    near = weights_y * np.exp(-4 * np.pi * np.abs(0.25 - np.abs(y - 0.5)))
    across = weights_x * np.ones_like(x)
    modes = near @ np.array(velocities) @ (across * np.exp(4j * np.pi * x))
    return np.abs(2 * np.abs(modes) / (near.sum() * across.sum()) / AMPLITUDES - 1).max()


def judge_shear_layer(folder: Path) -> float:
    states = parsiac.load(folder).snapshots[1:]
    grid = states[0].x, states[0].y, states[0].weights_x, states[0].weights_y
    return amplitude_error([state["velocity_y"] for state in states], *grid)


class PyClaw:
    """Runs PyClaw on the case of a parsiac run, which supplies its initial data and reference."""

    def __init__(self, python: Path, case: str, work: Path) -> None:
        self._python, self._work, self._jumps = python, work, case in ("explosion", "shu-osher")
        self._is_shear_layer = case == "kelvin-helmholtz"
        self._run = parsiac.run(case, n=32, out=work / case, quiet=True, picture=False)
        solution = self._run.solution
        self._domain = np.array([c[[0, -1]] for c in (solution.x, solution.y) if c is not None])

    def _centres(self, n: int, offsets: Any = (0.5, 0.5)) -> list[Any]:
        pairs = zip(self._domain, offsets, strict=False)
        lines = [low + (high - low) * (np.arange(n) + offset) / n for (low, high), offset in pairs]
        return list(np.meshgrid(*lines, indexing="ij"))

    def _initial(self, n: int) -> Any:
        """Cell averages where there are jumps, and point values for the smooth vortex: in each
        case the choice that gives PyClaw the smaller error."""
        if self._is_shear_layer:
            x, y = self._centres(n)
            inside = 0.25 - np.abs(y - 0.5)
            step = np.sign(inside) * (1 - np.exp(-np.abs(inside) / 0.025)) / 2
            density, u, v = 1.5 + step, -step, 0.01 * np.sin(4 * np.pi * x)
            return density * np.array([1 + 0 * x, u, v, 3.75 / density + (u * u + v * v) / 2])
        names = [name for name in self._run.solution.names[:4] if "velocity" not in name]
        count, dimensions = 8 if self._jumps else 1, len(self._domain)
        samples = [
            self._centres(n, (np.array(i) + 0.5) / count) for i in np.ndindex((count,) * dimensions)
        ]
        points = np.array(samples).swapaxes(0, 1)
        return np.array([self._run.reference(name, *points, time=0).mean(axis=0) for name in names])

    def solve(self, scheme: str, n: int, cfl: float = 0.0) -> dict[str, float]:
        source, target = self._work / f"{self._run.path.name}-{n}-{cfl}.npz", self._work / "out.npz"
        if not source.exists():
            state = self._initial(n)
            gamma, end = 5 / 3 if self._is_shear_layer else 1.4, self._run.solution.time
            sound = np.sqrt(gamma * (gamma - 1) * state[-1] / state[0]).max()
            np.savez(
                source,
                state=state,
                domain=self._domain,
                gamma=gamma,
                periodic=self._is_shear_layer,
                times=[0.5, 1, end] if self._is_shear_layer else [end],
                cfl=cfl,
                speed=1.5 * (np.abs(state[1] / state[0]).max() + sound),
            )
        script, began = Path(__file__).with_name("pyclaw_solve.py").absolute(), time.time()
        command = [self._python.absolute(), script, source, scheme, target]
        subprocess.run(command, env=ONE_THREAD, check=True, cwd=self._work)  # type: ignore[arg-type]
        result = np.load(target)
        states, centres = result["states"], self._centres(n)
        if self._is_shear_layer:
            velocities = (states[:, 2] / states[:, 0]).swapaxes(1, 2)
            error = amplitude_error(velocities, centres[0][:, 0], centres[1][0])
        else:
            error = np.abs(states[0, 0] - self._run.reference("density", *centres)).mean()
        start_up = float(result["first_step"]) - began
        return {
            "mean_error": error,
            "solve_seconds": float(result["seconds"]),
            "start_up": start_up,
        }


def measure(case: str, pyclaw: PyClaw, repeats: int) -> dict[str, list[dict[str, float]]]:
    """For each contender and grid: the error, and the medians of the times."""
    trials: dict[tuple[str, int], list[dict[str, Any]]] = {}

    def ours(contender: Contender, n: int, **more: Any) -> dict[str, Any]:
        if case == "kelvin-helmholtz" and "max_steps" not in more:
            more |= {"snapshot_every": 0.5, "judge": judge_shear_layer}
        source = SHEAR_LAYER if case == "kelvin-helmholtz" else case
        return timed_run(source, n=n, **contender.options, **more)

    for contender in CONTENDERS[case]:  # fill the compile cache
        if not contender.pyclaw:
            ours(contender, contender.grids[-1], max_steps=1)
    for _ in range(repeats):
        for contender in CONTENDERS[case]:
            for n in contender.grids:
                done = trials.setdefault((contender.label, n), [])
                if done and done[0]["solve_seconds"] > LONG_RUN_SECONDS:
                    continue
                if contender.pyclaw:
                    done.append(pyclaw.solve(contender.pyclaw, n, **contender.options))
                else:
                    start_up = ours(contender, n, max_steps=1)["start_up"]
                    done.append(ours(contender, n, marks=False) | {"start_up": start_up})
                print(
                    f"{case}, {contender.label}, N = {n}: {done[-1]['mean_error']:.3e} "
                    f"in {done[-1]['solve_seconds']:.2f} s",
                    flush=True,
                )
    curves: dict[str, list[dict[str, float]]] = {}
    for (label, n), done in trials.items():
        keys = ("mean_error", "solve_seconds", "start_up")
        curves.setdefault(label, []).append(
            {"n": n, **{k: median(t[k] for t in done) for k in keys}}
        )
    return curves


def at_error(curve: list[dict[str, float]], target: float, key: str) -> tuple[float, bool]:
    """`key` at the target error, on the log-log line through the two grids around it, and whether
    it had to be extrapolated."""
    errors, values = (np.log([point[name] for point in curve]) for name in ("mean_error", key))
    after = int(np.clip(np.searchsorted(-errors, -np.log(target)), 1, len(curve) - 1))
    share = (np.log(target) - errors[after - 1]) / (errors[after] - errors[after - 1])
    return float(
        np.exp(values[after - 1] + share * (values[after] - values[after - 1]))
    ), not 0 <= share <= 1


def report(results: dict[str, Any], out: Path) -> None:
    rows = [
        "| Case, error | Solver | N | Solve time, s | Against parsiac | Start-up, s |",
        "|---" * 6 + "|",
    ]
    figure = Figure(figsize=(3.6 * len(results), 3.6), layout="constrained")
    for axes, (case, curves) in zip(
        figure.subplots(1, len(results), squeeze=False)[0], results.items(), strict=True
    ):
        target = TARGETS[case]
        ours, _ = at_error(curves["parsiac"], target, "solve_seconds")
        for label, curve in curves.items():
            seconds, beyond = at_error(curve, target, "solve_seconds")
            cells = [f"{case}, {target:.0e}", label, f"{at_error(curve, target, 'n')[0]:.0f}"]
            cells += [f"{seconds:.3g}" + " (extrapolated)" * beyond, f"{seconds / ours:.3g}"]
            rows.append(f"| {' | '.join(cells)} | {median(p['start_up'] for p in curve):.1f} |")
            style = {
                "parsiac": "C0o-",
                "parsiac, 2 ranks": "C9o-",
                "parsiac, best flags": "C2o-",
                "PyClaw classic": "C1s--",
            }
            points = ([point[key] for point in curve] for key in ("solve_seconds", "mean_error"))
            axes.loglog(*points, style.get(label, "C3s--"), label=label, markersize=4)
        axes.axhline(target, color="gray", linewidth=0.7)
        axes.set(title=case, xlabel="solve time, s", ylabel="error")
        axes.tick_params("x", which="minor", labelbottom=False)
        axes.legend(frameon=False, fontsize=8)
    figure.savefig(out / "pyclaw.png", dpi=130)
    (out / "pyclaw.md").write_text("\n".join(rows) + "\n")
    print(*rows, f"The table and the plot are in {out}", sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", type=Path, help="a Python that has clawpack")
    parser.add_argument("--cases", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("runs/bench"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as work:
        for case in arguments.cases:
            pyclaw = PyClaw(arguments.python, case, Path(work))
            curves = measure(case, pyclaw, arguments.repeats)
            (arguments.out / f"{case}.json").write_text(json.dumps(curves, indent=1))
    stored = {case: arguments.out / f"{case}.json" for case in TARGETS}
    report(
        {c: json.loads(path.read_text()) for c, path in stored.items() if path.exists()},
        arguments.out,
    )


if __name__ == "__main__":
    main()
