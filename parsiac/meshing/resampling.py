"""A mapping through given nodes. The scheme's own lie closer near a side, and may be more or
fewer."""

import itertools

import numpy as np
from scipy.interpolate import make_interp_spline

from parsiac.machine.arrays import Array

_DEGREE = 5
# A line has a corner where its direction or its spacing changes by this share, and by this multiple
# of what it does at the nodes beside.
_LEAST_CORNER, _OUTSTANDING = 0.02, 3.0


def resampled(nodes: Array, xi: Array, eta: Array) -> Array:
    """`nodes` (x or y, row, column) are evenly spaced in those two. Splines go from corner to
    corner, so they neither round one off nor swing beside it."""
    return _along_rows(_along_rows(nodes, xi).swapaxes(1, 2), eta).swapaxes(1, 2)


def _along_rows(nodes: Array, coordinates: Array) -> Array:
    last = nodes.shape[-1] - 1
    places, found = coordinates * last, np.zeros((*nodes.shape[:2], len(coordinates)))
    for first, stop in itertools.pairwise([0, *_corners(nodes), last]):
        index, is_own = np.arange(first, stop + 1), (places >= first) & (places <= stop)
        spline = make_interp_spline(index, nodes[..., index], min(_DEGREE, stop - first), axis=-1)
        found[..., is_own] = spline(places[is_own])
    found[..., [0, -1]] = nodes[..., [0, -1]]
    return found


def _corners(nodes: Array) -> list[int]:
    steps = np.diff(nodes[0] + 1j * nodes[1])
    with np.errstate(all="ignore"):
        bends = np.nan_to_num(np.abs(np.log(steps[:, 1:] / steps[:, :-1])))
    beside = np.pad(bends, ((0, 0), (1, 1)), "reflect" if bends.shape[1] > 1 else "constant")
    is_corner = bends > _LEAST_CORNER + _OUTSTANDING * np.maximum(beside[:, 2:], beside[:, :-2])
    return (1 + np.flatnonzero(is_corner.any(axis=0))).tolist()
