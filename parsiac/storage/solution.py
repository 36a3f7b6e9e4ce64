"""A stored state, read on demand."""

import os
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from msgspec import Meta
from numpy.typing import ArrayLike

from parsiac.equations.base import Law
from parsiac.errors import InputError, unknown_name
from parsiac.machine.arrays import Array
from parsiac.options.spellings import field_name, usual_field
from parsiac.options.table import checked, path_from
from parsiac.parallel.world import World
from parsiac.spectral.axis import Axis
from parsiac.storage import layout
from parsiac.storage.reading import StateFile

_POINTS_PER_BATCH = 1024


def quantities(equations: Law, stored: dict[str, Array]) -> dict[str, Array]:
    """The stored fields, and all that follows from them."""
    with np.errstate(all="ignore"):
        known = stored | equations.derived(stored)
        return known | equations.further(known)


def _linear_matrix(axis: Axis, points: Array, parity: int) -> Array:
    position = np.interp(points, axis.nodes, np.arange(axis.n + 1))
    return np.maximum(0, 1 - np.abs(position[:, None] - np.arange(axis.n + 1)))


class Solution:
    """The state in one HDF5 file. `solution["density"]` is indexed [y, x], or [x] in 1D."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._take(StateFile(path_from(path, "a state file").absolute()))

    @classmethod
    def _checked(cls, file: StateFile) -> "Solution":
        """One whose damage, if it has any, shows now and not when it is first read."""
        solution = cls.__new__(cls)
        solution._take(file)
        solution._verify()
        return solution

    def _take(self, file: StateFile) -> None:
        self.path, self._file, self._verified = file.path, file, False
        self._header = header = file.header()
        self.time, self.step = header.time, header.step
        self._axes = header.axes
        coordinates = layout.coordinates_of(self._axes)
        self.x, self.weights_x = coordinates["x"], coordinates["weights_x"]
        self.y: Any = coordinates.get("y")
        self.weights_y: Any = coordinates.get("weights_y")
        self.names = tuple(quantities(header.equations, dict.fromkeys(header.fields, np.ones(1))))

    def __repr__(self) -> str:
        return f"<Solution at t = {self.time:g} in {self.path}: {', '.join(self.names)}>"

    def __fspath__(self) -> str:
        return str(self.path)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __contains__(self, name: object) -> bool:
        return usual_field(name, self.names) in self.names

    def __getitem__(self, name: str) -> Array:
        return self._read(name, ())

    def _verify(self) -> None:
        if not self._verified:
            self._file.verify(self._header, World())
            self._verified = True

    def _read(self, name: str, rows: Any) -> Array:
        """Only the state has a checksum, so all else is derived from it anew."""
        name, fields = field_name(name, self.names), self._header.fields
        self._verify()
        with self._file.reopened(self._header, World()) as file:
            if name in fields:
                return file[name][rows]
            stored = {field: file[field][rows] for field in fields}
        return quantities(self._header.equations, stored)[name]

    def _thinned(self, name: str, most: int) -> tuple[Array, Array, Array]:
        """x, y and a 2D field on about `most` nodes each way, without keeping the other rows."""
        x, y = (slice(None, None, -(-axis.n // most)) for axis in self._axes)
        return self.x[x], self.y[y], self._read(name, y)[:, x]

    def _points(self, name: str, x: ArrayLike, y: ArrayLike | None) -> list[Array]:
        """Check a request for a field at some points."""
        field_name(name, self.names)
        if (y is None) != (self.y is None):
            raise InputError(f"this solution is {len(self._axes)}D: give one coordinate for each")
        try:
            points = np.broadcast_arrays(*(np.asarray(c, float) for c in (x, y) if c is not None))
        except (TypeError, ValueError):
            raise InputError("coordinates must be numbers, or arrays of matching shapes") from None
        for label, axis, values in zip("xy", self._axes, points, strict=False):
            outside = ~(np.abs(values - (axis.low + axis.high) / 2) <= axis.length * (0.5 + 1e-12))
            if outside.any():
                raise InputError(
                    f"{label} = {values[outside][0]:g} is outside the domain: keep it between "
                    f"{axis.low:g} and {axis.high:g}"
                )
        return list(points)

    def evaluate(
        self, name: str, x: ArrayLike, y: ArrayLike | None = None, *, method: str = "spectral"
    ) -> Array:
        """A field at any points. "spectral" keeps the full accuracy of smooth flow, but rings
        beside a jump; "linear" never overshoots."""
        matrices: dict[str, Any] = {
            "spectral": lambda axis, *more: axis.interpolation_matrix(*more),
            "linear": _linear_matrix,
        }
        if method not in matrices:
            raise unknown_name("method", method, matrices)
        points = self._points(name, x, y)
        radial = [f"{vector}_{'xy'[len(points) - 1]}" for vector in ("velocity", "momentum")]
        radial += ["speed", "mach"] * (len(points) == 1)
        parity = -1 if field_name(name, self.names) in radial else 1
        field, result = np.atleast_2d(self[name]), np.empty(points[0].size)
        for start in range(0, len(result), _POINTS_PER_BATCH):
            batch = slice(start, start + _POINTS_PER_BATCH)
            pairs = zip(self._axes, points, strict=True)
            along_x, *along_y = (matrices[method](axis, c.flat[batch], parity) for axis, c in pairs)
            result[batch] = (along_x @ field.T * (along_y[0] if along_y else 1)).sum(axis=1)
        return result.reshape(points[0].shape)

    def line(
        self,
        name: str,
        start: ArrayLike,
        end: ArrayLike,
        points: int = 500,
        *,
        method: str = "spectral",
    ) -> tuple[Array, Array]:
        """The distance from `start` and the field, at evenly spaced points up to `end`."""
        if not np.size(start) == np.size(end) == len(self._axes):
            raise InputError(f"start and end must each have {len(self._axes)} coordinate(s)")
        count = checked(points, Annotated[int, Meta(ge=1)], "a whole number from 1 up", "points")
        track = np.linspace(np.ravel(start), np.ravel(end), count)
        distance = np.linalg.norm(track - track[0], axis=1)
        return distance, self.evaluate(name, *track.T, method=method)
