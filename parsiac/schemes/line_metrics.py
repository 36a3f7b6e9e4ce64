"""A mesh's metrics as the lines of a run have them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis
from parsiac.spectral.mesh import Mesh
from parsiac.spectral.metrics import Metrics, turned


def reciprocal(values: Array) -> Array:
    """0 for a cell with no volume, which thus never changes."""
    return np.divide(1, values, out=np.zeros(values.shape), where=values != 0)


def per_spacing(metrics: Metrics, axis: Axis, spacings: ArrayLike) -> Array:
    """A vector whose length is the inverse of these `spacings` of the axis, in space."""
    return metrics.node_vectors * (reciprocal(metrics.volumes) * axis.widths / np.asarray(spacings))


def step_shares(mesh: Mesh, spacings: Sequence[ArrayLike]) -> Array:
    """(row, column): the least stable step over each node's own, for waves of one speed."""
    rows, *others = (
        np.hypot(*per_spacing(*each))
        for each in zip(mesh.metrics, mesh.axes, spacings, strict=True)
    )
    rates = np.hypot(rows, turned(others[0])) if others else rows
    return np.where(rates > 0, rates / rates.max(), 1)


def line_metrics(mesh: Mesh, index: int, shares: Array | None) -> Metrics:
    """With each vector in the order of the line's momenta. Local time steps are volumes that have
    been scaled by their `shares`."""
    own = mesh.metrics[index]
    if shares is not None:
        own = own._replace(volumes=own.volumes * (turned(shares) if index else shares))
    volumes, *vectors, is_merged = own
    return Metrics._make(
        [volumes, *(np.asarray(each)[:: 1 - 2 * index] for each in vectors), is_merged]
    )
