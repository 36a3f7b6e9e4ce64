"""Start from a profile as a spreadsheet saved it, go on with a finer grid, and export the result.

Usage: python own_data.py [N]
"""

import sys
from pathlib import Path

import parsiac

n = int(sys.argv[1]) if sys.argv[1:] else 200
air = parsiac.Euler(gamma=1.4, gas_constant=287)
tube = parsiac.Problem(x=(0, 1), t_end=2e-3, equations=air, left="wall", right="wall", name="tube")
shared: dict = {"overwrite": True, "snapshot_every": 1e-5 * 200 / n}
profile = Path(__file__).with_name("profile.csv")
coarse = parsiac.run(tube, n=n, start_from=profile, t_end=5e-4, out="runs/coarse", **shared)
fine = parsiac.run(tube, n=2 * n, start_from=coarse, out="runs/fine", **shared)
print(parsiac.plot(fine, "temperature", "xt", cmap="inferno"), parsiac.export(fine))
