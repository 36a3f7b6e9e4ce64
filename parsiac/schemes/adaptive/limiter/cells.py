"""The limiter's cells: single nodes, and at each end the first two merged."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, cast

import numpy as np

from parsiac.equations.pointwise import FIRST_FIELD, Pointwise
from parsiac.machine.arithmetic import (
    RealOrFields,
    maximum,
    minimum,
    total,
    where,
)
from parsiac.machine.control import span
from parsiac.machine.fields import Field, Fields, entrywise
from parsiac.machine.lines import AnyLines, Lines
from parsiac.machine.values import Index, Int, Mask, Real, selected
from parsiac.schemes.adaptive.filters.findings import Relaxation
from parsiac.schemes.adaptive.limiter.stretches import Stretches
from parsiac.schemes.adaptive.operators.line import Line, from_end
from parsiac.schemes.directions import Direction, Tile
from parsiac.schemes.reductions import limiter_margin


class Extremes(Fields):
    """Of a cell, before and after the low-order update."""

    low = Field()
    high = Field()
    speed_measure = Field()


class Bounds(Fields):
    """What the limiter allows a cell: of the first field, and of the law's `speed_measure`."""

    low = Field()
    high = Field()
    ceiling = Field()


class Allowance(Fields):
    """The most antidiffusive flux of the first field that a cell takes at each of its faces."""

    lower_face = Field()
    upper_face = Field()


@dataclass(frozen=True)
class CellSource:
    """A source that has a part in the low-order update. This one does nothing.

    Only the last of a line's sources has a say in `settle`, `predict` and `low_order_flux`.
    """

    # Whether it can take much from a node whose jumps are small.
    is_strong: ClassVar[bool] = True

    def add_at_node(self, update: "HighOrderUpdate", i: Index, change: Fields) -> Fields:
        """To the high-order change."""
        return change

    def settle(self, tile: Tile, margin: float) -> None:
        """Once the tile has its limited change: keep a state of rest exactly so."""

    def merge(self, number: Index) -> None:
        """Take its high-order part from the nodes to the cells."""

    def acting_on(self, number: Index, c: Index, fluxes: Sequence[Fields]) -> Sequence[Fields]:
        """The fluxes through a cell's lower and upper face, as they change that cell."""
        return fluxes

    def predict(self, cells: "Cells", states: Lines, part: "SubCycle") -> Lines:
        """The states that give the fluxes of a sub-cycle."""
        return states

    def low_order_flux(self, cells: "Cells", k: Index, states: Sequence[Fields]) -> Fields:
        """Between these two states."""
        return cells.law.low_order_flux(*states)

    def add_to_low_order(
        self, cells: "Cells", c: Index, change: Fields, before: Fields, part: "SubCycle"
    ) -> Fields:
        """To the change since the start, after a sub-cycle that began in the state `before`."""
        return change

    def limit(self, cells: "Cells", lengthening: Real) -> None:
        """Once the faces have their limiter coefficients."""

    def add_to_result(self, c: Index, change: Fields) -> Fields:
        return change

    def finish_end_cell(self, tile: Tile, end: Index, lengthening: Real) -> None:
        """Once its two nodes have their changes."""


class SubCycle(NamedTuple):
    """Of the low-order update."""

    dt: Real
    lengthening: Real
    is_first: Mask

    def summed(self, amount: RealOrFields, so_far: RealOrFields) -> RealOrFields:
        return cast(
            RealOrFields, entrywise(selected, self.is_first, amount, total([amount, so_far]))
        )


class HighOrderUpdate(NamedTuple):
    """One direction's part of it, for a tile."""

    line: Line
    number: Index
    flux: Lines  # integrated over the step, with the filters'
    sources: tuple[CellSource, ...]

    def change(self, i: Index) -> Fields:
        return self.with_sources(i, self.line.per_width[i] * (self.flux[i] - self.flux[i + 1]))

    def with_sources(self, i: Index, change: Fields) -> Fields:
        for source in self.sources:
            change = source.add_at_node(self, i, change)
        return change


class Cells(NamedTuple):
    """One tile's scratch, with a ghost cell beyond each end. Fluxes are integrated over the
    step."""

    law: Pointwise
    line: Line
    sources: tuple[CellSource, ...]
    stretches: Stretches
    margin: float  # for rounding errors
    start: Lines
    low_order: Lines
    extremes: Lines[Extremes]
    relaxation: Lines[Relaxation]
    bounds: Lines[Bounds]
    allowances: Lines[Allowance]
    positivity: Lines[Real]  # the coefficient that each cell's positivity allows its faces
    # At the faces:
    high_order_flux: Lines
    flux: Lines  # the low-order one, to which the limited antidiffusive flux is then added
    antidiffusive_flux: Lines
    coefficients: Lines[Real]
    number: Index = 0  # of the tile in hand

    @classmethod
    def of(
        cls, direction: Direction, line: Line, sources: Sequence[CellSource], stretches: Stretches
    ) -> "Cells":
        scratch = direction.temporary()
        states = functools.partial(scratch.records, direction.law.state_type)
        return cls(
            law=direction.law,
            line=line,
            sources=tuple(sources),
            stretches=stretches,
            margin=limiter_margin(direction.dtype),
            start=states(),
            low_order=states(),
            extremes=scratch.records(Extremes),
            relaxation=scratch.records(Relaxation),
            bounds=scratch.records(Bounds),
            allowances=scratch.records(Allowance),
            positivity=scratch.scalars(),
            high_order_flux=states(),
            flux=states(),
            antidiffusive_flux=states(),
            coefficients=scratch.scalars(),
        )

    @property
    def last_source(self) -> CellSource:
        return self.sources[-1] if self.sources else CellSource()

    def each_cell(self) -> Iterator[Int]:
        return self.stretches.each(self.start)

    def each_face(self) -> Iterator[Int]:
        return self.stretches.each(self.flux, 1)

    def acting_on(self, c: Index, fluxes: Lines) -> Sequence[Fields]:
        """Those through a cell's lower and upper face, as they change it."""
        own: Sequence[Fields] = fluxes[c], fluxes[c + 1]
        for source in self.sources:
            own = source.acting_on(self.number, c, own)
        return own

    def flux_change(self, c: Index) -> Fields:
        lower, upper = self.acting_on(c, self.flux)
        return self.line.per_volume[c] * (lower - upper)

    def change(self, c: Index) -> Fields:
        change = self.flux_change(c)
        for source in self.sources:
            change = source.add_to_result(c, change)
        return change

    def free_ghosts(self, lines: AnyLines) -> None:
        """A ghost cell allows anything. A periodic line ends on its first cell."""
        last = self.line.cells - 1
        for end in span(0, 2):
            wrapped = cast(Fields, lines[from_end(1 - end, 1, last)])
            lines[from_end(end, -1, last)] = where(self.line.is_periodic, wrapped, np.inf)

    def merge(
        self, start: Lines, high_order: HighOrderUpdate, relaxation: Lines[Relaxation]
    ) -> None:
        """Take a tile from its nodes to the cells."""
        line, fluxes = self.line, self.high_order_flux
        for c in self.each_cell():
            self.start[c] = state = start[c + line.merged]
            self._set_extremes(c, state[FIRST_FIELD], state[FIRST_FIELD])
            self.relaxation[c] = relaxation[c + line.merged]
        for k in self.each_face():
            fluxes[k] = high_order.flux[k + line.merged]
        fluxes[0], fluxes[line.cells] = high_order.flux[0], high_order.flux[line.n + 1]
        for end in span(0, 2 * line.merged):
            (i, j), cell, outer_share = merged_nodes(line, end)
            self.start[cell] = (inner := start[j]) + outer_share * ((outer := start[i]) - inner)
            values = outer[FIRST_FIELD], inner[FIRST_FIELD]
            self._set_extremes(cell, minimum(*values), maximum(*values))
            self.relaxation[cell] = maximum(relaxation[i], relaxation[j])
        for source in self.sources:
            source.merge(high_order.number)

    def _set_extremes(self, c: Index, low: Real, high: Real) -> None:
        self.extremes[c, Extremes.low], self.extremes[c, Extremes.high] = low, high

    def add_low_order_extremes(self) -> None:
        law, extremes = self.law, self.extremes
        for ghost in (-1, self.line.cells):
            self._set_extremes(ghost, *[self.start[ghost, FIRST_FIELD]] * 2)

        def add(c: Index) -> None:
            (low, high, _), before, after = extremes[c], self.start[c], self.low_order[c]
            measure = maximum(law.speed_measure(before), law.speed_measure(after))
            first = after[FIRST_FIELD]
            extremes[c] = Extremes(minimum(first, low), maximum(first, high), measure)

        for c in self.each_cell():
            add(c)
        for end in span(0, 2):
            add(from_end(end, -1, self.line.cells - 1))


@dataclass(frozen=True)
class NoRecorder:
    def record(self, cells: Cells, number: Index) -> None:
        """Is shown the coefficients for local bounds and for positivity, on its stretches."""


def merged_nodes(line: Line, end: Index) -> tuple[list[Index], Index, Real]:
    """Its outer and its inner node, its index, and the outer node's share of its volume."""
    nodes, c = [from_end(end, depth, line.n) for depth in range(2)], end * (line.cells - 1)
    return nodes, c, line.widths[nodes[0]] * line.per_volume[c]
