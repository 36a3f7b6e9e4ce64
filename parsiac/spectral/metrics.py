"""Volumes and face vectors, which are all that the scheme knows of a curved grid or a duct.

They come from the scheme's own derivative. Since that commutes between the two directions, the face
vectors of a planar cell add up to nothing (Vinokur and Yee, NASA TM 209598, 2000). What a radius or
a duct leaves *unclosed* bears the pressure.
"""

from typing import NamedTuple

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis
from parsiac.spectral.closure import REACH
from parsiac.spectral.stencils import face_stencil, face_values


class Metrics(NamedTuple):
    """Of one direction, indexed ([x or y,] line, node or face). Vectors point to the rising
    coordinate, and all are for a node's whole cell."""

    volumes: Array
    node_vectors: Array
    face_vectors: Array
    normals: Array  # at the faces. On the axis of symmetry a face has a normal, but no area
    unclosed: Array  # this direction's part
    plane_vectors: Array  # the nodes', for a unit depth
    gradients: Array  # of its coordinate
    tangents: Array  # the slope of the line: their product with the `gradients` is 1
    # For each end, whether its node is merged into its neighbour, as on the axis of symmetry.
    is_merged: tuple[bool, bool] = (False, False)


def at_faces(values: Array, axis: Axis) -> Array:
    """The scheme's interpolant along the last index."""
    if not axis.periodic:
        return face_values(values)
    padded, count = values[..., axis.continued(np.arange(-REACH, axis.n + 1 + REACH))], axis.n + 2
    faces = np.zeros((*values.shape[:-1], count))
    for j, weight in enumerate(face_stencil()):
        faces += weight * (
            padded[..., REACH + j :][..., :count] + padded[..., REACH - 1 - j :][..., :count]
        )
    return faces


def differences(values: Array, axis: Axis) -> Array:
    """Across each node's cell, along the last index. Round a periodic axis the values may gain a
    constant."""
    ramp = axis.nodes - axis.low if axis.periodic else np.zeros(axis.n + 1)
    gain = (values[..., -1:] - values[..., :1]) / axis.length * axis.periodic
    return np.diff(at_faces(values - values[..., :1] - gain * ramp, axis)) + gain * axis.widths


def unit(vectors: Array) -> Array:
    lengths = np.hypot(*vectors)
    return vectors / np.where(lengths > 0, lengths, 1)


def turned(values: Array) -> Array:
    """From rows to columns, or back."""
    return values.swapaxes(-1, -2)
