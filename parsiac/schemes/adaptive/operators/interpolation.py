"""The line operators of `spectral.stencils`, for traced code."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from parsiac.machine.arithmetic import fma, where
from parsiac.machine.arrays import Array
from parsiac.machine.control import when
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Lines, each_node
from parsiac.machine.products import Matrix
from parsiac.machine.values import Index, Int
from parsiac.schemes.adaptive.operators.line import GHOSTS, Line
from parsiac.schemes.adaptive.operators.window import Window
from parsiac.schemes.directions import Direction
from parsiac.spectral import stencils
from parsiac.spectral.closure import REACH

# Some fields at the node of this index.
AtNode = Callable[[Index], Fields]


class BoundaryRows(NamedTuple):
    """An operator's own rows at the ends of a bounded line. They act on the departures from the end
    node, so that a uniform state gives exactly zero."""

    line: Line
    matrix: Matrix
    rows: int  # 0 on a periodic line
    departures: Lines
    products: Lines

    @classmethod
    def of(
        cls, direction: Direction, line: Line, rows_for: Callable[[int], Array], fields: int
    ) -> "BoundaryRows":
        axis = direction.axis
        rows = rows_for(axis.n * (1 + axis.from_centre))
        matrix = Matrix.of(rows, direction.scratch.fields(fields))
        layout = direction.scratch.with_margin(matrix.height)
        products, departures = (layout.with_nodes(size).fields(fields) for size in rows.shape)
        return cls(line, matrix, 0 if axis.periodic else len(rows), departures, products)

    def inner(
        self, window: Window, reach: int, at_faces: bool, margin: int = 0
    ) -> tuple[Index, Index]:
        """What is left to an inner stencil with this `reach`, and a `margin` beyond any end that
        has no rows."""
        own = where(self.rows > 0, self.rows, -margin)
        start = -margin if self.line.from_centre else own
        return window.clear(start, self.line.n + (1 + at_faces) - own, reach, at_faces)

    def multiply(self, f: AtNode, end: int) -> Lines:
        """This end's rows, from the outside in."""
        outer, n = f(self.line.end_node(end)), self.line.n
        for j in each_node(self.departures, 0, self.matrix.columns):
            self.departures[j] = f(n - 1 - j if end else j + 1) - outer
        self.matrix.multiply(self.departures, self.products)
        return self.products

    def fill(
        self,
        window: Window,
        f: AtNode,
        out: Lines,
        last: Index,
        finish: Callable[[int, Fields], Fields],
    ) -> None:
        """Set both ends of `out` to `finish(end, product)`."""
        for end in range(self.line.from_centre, 2):
            for _ in when((self.rows > 0) & (window.cuts[end] == 0)):
                products, middle = self.multiply(f, end), out[self.rows - 1]
                for j in each_node(out, 0, self.rows):
                    out[last - j if end else j] = finish(end, products[j])
                if end and not self.line.from_centre:
                    for _ in when(2 * self.rows > last + 1):  # a short line's both reach the middle
                        out[self.rows - 1] = 0.5 * (out[self.rows - 1] + middle)


class Interpolation(NamedTuple):
    """From nodes to faces, such that the faces' differences are Qf: the central difference of order
    20 in flux form, with a closure that sums by parts."""

    closure: BoundaryRows

    @classmethod
    def of(cls, direction: Direction, line: Line, fields: int) -> "Interpolation":
        return cls(BoundaryRows.of(direction, line, stencils.face_rows, fields))

    @property
    def line(self) -> Line:
        return self.closure.line

    def fill(
        self,
        f: Lines,
        faces: Lines,
        signs: Fields,
        window: Window | None = None,
        meanwhile: Callable[[Int], None] = lambda _: None,
    ) -> None:
        """`f` needs a margin of `GHOSTS`. Its fields continue through a centre with these `signs`.
        `meanwhile` is called with most of the faces."""
        line, window = self.line, window or self.line.window
        for _ in when(line.wraps | bool(line.from_centre)):
            line.extend(f, GHOSTS if line.from_centre else REACH, signs)
        self.closure.fill(
            window, f.__getitem__, faces, line.n + 1, lambda end, own: f[end * line.n] + own
        )
        first, *rest = stencils.face_stencil().tolist()
        for k in each_node(faces, *self.closure.inner(window, REACH, True)):
            meanwhile(k)
            face = first * (f[k] + f[k - 1])
            for j, weight in enumerate(rest, 1):
                face = fma(weight, f[k + j] + f[k - 1 - j], face)
            faces[k] = face
        if line.from_centre:
            faces[0] = signs * faces[1]


class Stencil:
    """Weights that are compiled in."""

    def __init__(self, weights: Sequence[float]) -> None:
        self.weights = weights


class FaceDifferences(NamedTuple):
    """Σ_j t_j (q_{k+j} - q_{k-1-j}) at each face k, with rows of its own at the ends."""

    rows: BoundaryRows
    stencil: Stencil

    @property
    def reach(self) -> int:
        """The ghost nodes that it reads."""
        return GHOSTS if self.rows.line.from_centre else len(self.stencil.weights)

    def fill(self, q: AtNode, out: Lines, window: Window | None = None) -> None:
        last, window = self.rows.line.n + 1, window or self.rows.line.window
        for k in each_node(out, *self.rows.inner(window, len(self.stencil.weights), True)):
            flux = Fields(*[0.0] * out.fields)
            for j, weight in enumerate(self.stencil.weights):
                flux = fma(weight, q(k + j) - q(k - 1 - j), flux)
            out[k] = flux
        self.rows.fill(window, q, out, last, lambda end, flux: -flux if end else flux)
