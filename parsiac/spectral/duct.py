"""A 1D duct whose cross-section varies."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.spectral.axis import Axis
from parsiac.spectral.mesh import ALL, Mesh
from parsiac.spectral.metrics import Metrics, at_faces


class Duct(Mesh):
    def __init__(self, axes: Sequence[Axis], area: Array) -> None:
        super().__init__(axes)
        self.area = area

    def weights(self, rows: slice = ALL) -> Array:
        return super().weights(rows) * self.area

    @cached_property
    def volume(self) -> float:
        return float(self.weights().sum())

    @cached_property
    def metrics(self) -> list[Metrics]:
        (axis,), along = self.axes, np.array([1.0, 0.0])[:, None, None]
        # Beside a step in the area the interpolant rings, but a face must stay open.
        nodes = self.area[axis.continued(np.arange(-1, axis.n + 2))]
        faces = along * np.maximum(at_faces(self.area, axis), np.minimum(nodes[1:], nodes[:-1]) / 2)
        units = along * np.ones(axis.n + 1)
        volumes, normals = (axis.widths * self.area)[None], along * np.ones(axis.n + 2)
        return [
            Metrics(volumes, along * self.area, faces, normals, np.diff(faces), units, units, units)
        ]

    def spreading(self, velocity: Array, slope: Array, points: Sequence[Array]) -> Array:
        (own,) = self.metrics
        return velocity * np.interp(
            points[0], self.axes[0].nodes, (own.unclosed / own.volumes)[0, 0]
        )

    def side_vectors(self, direction: int, end: int) -> tuple[Array, Array]:
        areas, vectors = super().side_vectors(direction, end)
        return areas * self.area[-end], vectors

    def datasets(self) -> dict[str, Array]:
        return super().datasets() | {"weights_x": self.weights()[0], "area": self.area}
