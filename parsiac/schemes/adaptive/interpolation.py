"""From nodes to faces, as `spectral.faces` lays down."""

from typing import Any, NamedTuple

from parsiac.equations.base import Values
from parsiac.machine.control import when
from parsiac.machine.lines import Lines, along, table
from parsiac.machine.products import Matrix
from parsiac.machine.values import Fields, fused
from parsiac.schemes.adaptive.geometry import GHOSTS, Line
from parsiac.schemes.directions import Direction
from parsiac.spectral.faces import END_NODES, REACH, STENCIL, face_weights


class Interpolation(NamedTuple):
    line: Line
    slope: Lines
    bend: Lines
    end: Matrix
    end_faces: Any
    near_end: Lines
    found: Lines

    @classmethod
    def of(cls, direction: Direction, line: Line, fields: int) -> "Interpolation":
        axis, lanes, like = direction.axis, direction.lanes, direction.scratch(fields, 0)
        slope, bend, end, count = face_weights(axis)
        matrix = Matrix.of(end[: axis.n * (1 + axis.from_centre)].T, like)
        scratch = (
            Lines.zeros(lanes, fields, END_NODES, lanes, direction.dtype, matrix.height)
            for _ in range(2)
        )
        slopes, bends = (table(weights, direction.dtype) for weights in (slope, bend))
        return cls(line, slopes, bends, matrix, count, *scratch)

    def fill(self, f: Lines, faces: Lines, parities: Values, meanwhile: Any = None) -> None:
        """`f` needs a margin of `GHOSTS`. Its fields continue through a centre with these signs.
        `meanwhile` is called with most of the faces."""
        line, own = self.line, self.end_faces + (self.end_faces > 0)
        line.extend(f, GHOSTS if line.from_centre else REACH, lambda inside: parities * inside)
        self._at_ends(f, faces)
        for k in along(faces, 1 if line.from_centre else own, line.n + 2 - own):
            if meanwhile:
                meanwhile(k)
            faces[k] = self._inside(f, k)
        if line.from_centre:
            faces[0] = parities * faces[1]

    def _inside(self, f: Lines, k: Any) -> Values:
        a, b, c, d = (f[k + shift] for shift in range(-2, 2))
        face = fused(self.slope[k], c - b, self.bend[k] * ((d - c) - (b - a)))
        for j, weight in enumerate(STENCIL.tolist()):
            face = fused(weight, f[k + j] + f[k - 1 - j], face)
        return face

    def _at_ends(self, f: Lines, faces: Lines) -> None:
        n, count = self.line.n, self.end_faces
        with when(count > 0):
            for end in range(self.line.from_centre, 2):
                outer, middle = f[end * n], faces[count]
                for j in along(f, 0, self.end.columns):
                    self.near_end[j] = f[n - 1 - j if end else j + 1] - outer
                self.end.multiply(self.near_end, self.found)
                for j in along(f, 0, count):
                    faces[n - j if end else j + 1] = outer + self.found[j]
                faces[end * (n + 1)] = outer
            if not self.line.from_centre:
                with when(2 * count > n):  # on a short line, both ends reach the middle face
                    faces[count] = 0.5 * (faces[count] + middle)


def parities(count: int, odd: int | None) -> Values:
    """Of so many fields, of which one may change its sign through a centre."""
    return Fields(*(-1.0 if field == odd else 1.0 for field in range(count)))
