"""Sweep a shock's Mach number, and read the reflected pressure off a gauge.

Usage: python mach_sweep.py [N]
"""

import sys
from pathlib import Path

import parsiac

case, n = Path(__file__).with_name("shock_on_wall.toml"), sys.argv[1] if sys.argv[1:] else 256
runs = [
    parsiac.run(case, n=n, set={"mach": mach}, out=f"runs/sweep/{mach}", reuse=True, quiet=True)
    for mach in (1.2, 1.5, 2, 3)
]
for run in runs:
    square = run.constants["mach"] ** 2
    theory = (7 * square - 1) * (4 * square - 1) / (3 * (square + 5))
    found = run.probes["gauge.pressure"][-1]
    print(f"Mach {run.constants['mach']}: gauge {found:.3f}, theory {theory:.3f}")
print(parsiac.plot(runs, "pressure", "probes", log=True, out="runs/sweep/gauge.png"))
