"""The lines of a grid."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from parsiac.machine.arrays import Array
from parsiac.plotting.saving import PICTURE_TYPES, saved_figure, target_path

# More lines than this each way would be a blur.
_MOST_LINES = 300


def draw_lines(axes: Axes, nodes: Array) -> None:
    """`nodes` are (x or y, row, column)."""
    for lines in (nodes.transpose(1, 2, 0), nodes.transpose(2, 1, 0)):
        shown = [*lines[:: -(-len(lines) // _MOST_LINES)], lines[-1]]
        axes.add_collection(LineCollection(shown, colors="black", linewidths=0.25))


def draw_faults(nodes: Array, faults: Array, path: Path) -> Path:
    """A node that is not finite shows by its neighbours."""
    nodes, around = np.where(np.isfinite(nodes), nodes, np.nan), np.pad(faults, 1)
    beside = around[2:, 1:-1] | around[:-2, 1:-1] | around[1:-1, 2:] | around[1:-1, :-2]
    with saved_figure(target_path(path, path, PICTURE_TYPES)) as figure:
        axes = figure.subplots()
        draw_lines(axes, nodes)
        axes.plot(*nodes[:, faults | (beside & np.isnan(nodes).any())], "r.", markersize=4)
        axes.set(xlabel="x", ylabel="y", title="the grid, with its faults in red", aspect="equal")
    return path
