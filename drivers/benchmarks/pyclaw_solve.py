"""Solves one case with PyClaw, for bench_pyclaw.py. It runs in PyClaw's own environment.

python pyclaw_solve.py INPUT.npz SCHEME OUTPUT.npz
"""

import sys
import time
from typing import Any

import numpy as np
from clawpack import pyclaw, riemann


def make_solver(scheme: str, dimensions: int) -> Any:
    """`scheme` is classic, classic-unsplit or weno5."""
    if scheme.startswith("weno5"):
        solver = (pyclaw.SharpClawSolver2D if dimensions == 2 else pyclaw.SharpClawSolver1D)(
            riemann.euler_4wave_2D if dimensions == 2 else riemann.euler_with_efix_1D
        )
    elif dimensions == 1:
        solver = pyclaw.ClawSolver1D(riemann.euler_with_efix_1D)
    else:
        solver = pyclaw.ClawSolver2D(riemann.euler_4wave_2D)
        solver.dimensional_split = scheme == "classic"
        solver.transverse_waves = 0 if scheme == "classic" else 2
    if scheme.startswith("classic"):
        solver.limiters = pyclaw.limiters.tvd.MC
    return solver


def main(source: str, scheme: str, target: str) -> None:
    given = np.load(source)
    initial = given["state"]
    solver = make_solver(scheme, initial.ndim - 1)
    solver.all_bcs = pyclaw.BC.periodic if given["periodic"] else pyclaw.BC.extrap
    if given["cfl"]:
        solver.cfl_desired, solver.cfl_max = float(given["cfl"]), float(given["cfl"]) * 1.1
    domain = pyclaw.Domain(*given["domain"].T.tolist(), list(initial.shape[1:]))
    solution = pyclaw.Solution(len(initial), domain)
    gamma = float(given["gamma"])
    solution.problem_data.update(gamma=gamma, gamma1=gamma - 1, efix=True)
    solution.q[...] = initial
    solver.setup(solution)
    # A first step that is already stable, so that none is wasted.
    solver.dt = solver.dt_initial = (
        solver.cfl_desired * domain.grid.delta[0] / float(given["speed"])
    )
    solver.max_steps = 10**7
    first_step, began = time.time(), time.perf_counter()
    states = []
    for until in given["times"]:
        solver.evolve_to_time(solution, float(until))
        states.append(solution.q.copy())
    seconds = time.perf_counter() - began
    np.savez(target, states=states, seconds=seconds, first_step=first_step)


if __name__ == "__main__":
    main(*sys.argv[1:])
