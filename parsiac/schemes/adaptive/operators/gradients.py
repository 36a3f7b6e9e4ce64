"""The gradients that diffusion acts on, with their boundary conditions."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from parsiac.machine.arithmetic import where
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Fixed, Layout, Lines, each_node
from parsiac.machine.values import Index, Real
from parsiac.schemes.adaptive.operators.interpolation import Interpolation
from parsiac.schemes.adaptive.operators.line import Line
from parsiac.schemes.directions import Direction
from parsiac.schemes.frames import Frame


class BoundaryValues(NamedTuple):
    """At one end."""

    is_given: Fields  # 1 for each field that has a given value, and else 0
    values: Fields
    frame: Frame = Frame()  # of a velocity that comes first, in which the flags hold

    def where_given(self, given: Fields, otherwise: Fields) -> Fields:
        entries = zip(
            self.is_given, self.frame.into(given, 0), self.frame.into(otherwise, 0), strict=True
        )
        return self.frame.out_of(type(given)(*(where(flag > 0, a, b) for flag, a, b in entries)), 0)


class Gradients(NamedTuple):
    interpolation: Interpolation
    per_length: Lines[Real]
    signs: tuple[Fixed, ...]  # of the fields, through a centre
    faces: Lines

    @classmethod
    def of(
        cls, direction: Direction, line: Line, signs: Sequence[int], scratch: Layout
    ) -> "Gradients":
        return cls(
            Interpolation.of(direction, line, len(signs)),
            direction.table(1 / direction.axis.widths),
            tuple(map(Fixed, signs)),
            scratch.fields(len(signs)),
        )

    def fill(self, f: Lines, out: Lines, at_end: Callable[[Index], BoundaryValues]) -> None:
        """Df, plus the lifting ±(f - given)/w on the boundary where a value is given (Bassi and
        Rebay, J. Comput. Phys. 131, 1997). Where none is, the gradient there is zero.

        `f` needs a margin of `GHOSTS`.
        """
        line, faces = self.interpolation.line, self.faces
        self.interpolation.fill(f, faces, Fields(*map(float, self.signs)))
        for i in each_node(out):
            out[i] = (faces[i + 1] - faces[i]) * self.per_length[i]
        for end in line.ends():
            node, boundary = line.end_node(end), at_end(end)
            lifting = (1 - 2 * end) * self.per_length[node] * (f[node] - boundary.values)
            out[node] = boundary.where_given(out[node] + lifting, Fields(*[0.0] * out.fields))
