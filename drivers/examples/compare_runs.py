"""Two grids side by side, and along a cut, in a figure of one's own.

Usage: python compare_runs.py [N]
"""

import sys

from matplotlib.figure import Figure

import parsiac

n = int(sys.argv[1]) if sys.argv[1:] else 96
runs = [parsiac.run("quadrants", n=k, out=f"runs/quadrants-{k}", reuse=True) for k in (n, 2 * n)]
print(parsiac.plot(runs, "vorticity", out="runs/vorticity.png"))

figure = Figure(figsize=(10, 4), layout="constrained")
left, right = figure.subplots(1, 2)
parsiac.plot(runs[1], "density", "contour", ax=left, title="(a) density")
parsiac.plot(runs, "density", start=(0, 0), end=(1, 1), ax=right, title="(b) the diagonal")
figure.savefig("runs/comparison.pdf")
