"""Classical Runge-Kutta 4, in a form that keeps the time integral of each flux and source.

A stage adds its right-hand side to those integrals, and leaves the change since the start of the
step in the tile's values: that of this one stage, or after the last one that of the integrals.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from parsiac.machine.arithmetic import fma
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Fixed, Lines, each_node
from parsiac.machine.values import Index, Number, Real
from parsiac.schemes.adaptive.operators.line import Line
from parsiac.schemes.adaptive.parameters import SharedParameters
from parsiac.schemes.directions import Direction, Tile


class Stage(NamedTuple):
    """In shares of dt."""

    time: float
    weight: float
    next_time: float  # how far its right-hand side takes the next stage
    # Its time over the earlier stages' weights: this × the integrals is about its own change.
    integral_ratio: float

    def time_within(self, begin: float, end: float) -> float:
        return end if self.time == 1 else begin + self.time * (end - begin)


STAGES = FIRST, SECOND, THIRD, LAST = (
    Stage(0.0, 1 / 6, 1 / 2, 0.0),
    Stage(1 / 2, 1 / 3, 1 / 2, 3.0),
    Stage(1 / 2, 1 / 3, 1.0, 1.0),
    Stage(1.0, 1 / 6, 0.0, 6 / 5),
)
END = Stage(1.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Rates:
    """One term's right-hand side at the nodes."""

    now: Lines  # in the stage and the tile in hand
    integral: Lines  # over the stages so far, for all tiles
    fields: tuple[Fixed, ...]  # those of a state that its first entries change

    @classmethod
    def at_nodes(cls, direction: Direction, fields: Iterable[int]) -> "Rates":
        own = tuple(map(Fixed, fields))
        return cls(direction.scratch.fields(len(own)), direction.lines.fields(len(own)), own)

    def _at_node(self, lines: Lines, i: Index) -> Fields:
        return lines[i]

    def change(self, lines: Lines, i: Index, count: int) -> Fields:
        """What `now`, or a tile of `integral`, does to the first `count` fields at a node."""
        found: dict[int, Real] = dict(zip(self.fields, self._at_node(lines, i), strict=False))
        return Fields(*(found.get(field, 0.0) for field in range(count)))

    def add(self, lines: Lines, factor: Number, out: Lines) -> None:
        for i in each_node(out):
            for field, change in zip(self.fields, self._at_node(lines, i), strict=False):
                out[i, field] = fma(factor, change, out[i, field])

    def add_integral(self, tile: Tile) -> None:
        self.add(self.integral.tile(tile.number), 1.0, tile.values)


@dataclass(frozen=True)
class FaceFluxes(Rates):
    """One term's fluxes through the faces."""

    per_width: Lines[Real]

    @classmethod
    def at_faces(
        cls, direction: Direction, line: Line, fields: Iterable[int], spare: int = 0
    ) -> "FaceFluxes":
        """`spare` entries follow, which change nothing."""
        own, faces = tuple(map(Fixed, fields)), direction.lines.with_nodes(direction.nodes + 1)
        depth = len(own) + spare
        return cls(direction.scratch.fields(depth), faces.fields(depth), own, line.per_width)

    def _at_node(self, lines: Lines, i: Index) -> Fields:
        return (lines[i] - lines[i + 1]) * self.per_width[i]

    def add_to_integral(self, tile: Tile) -> None:
        """If `now` holds fluxes that are already integrated over the step."""
        integral = self.integral.tile(tile.number)
        for k in each_node(integral):
            integral[k] += self.now[k]


class ClearIntegral(NamedTuple):
    integral: Lines

    def clear(self, tile: Tile) -> None:
        integral = self.integral.tile(tile.number)
        for k in each_node(integral):
            integral[k] = 0.0


class FluxUpdate(NamedTuple):
    """For the inviscid fluxes, which come first and so replace the tile's values."""

    fluxes: FaceFluxes
    parameters: SharedParameters
    stage: Stage

    def _integrated(self, integral: Lines, k: Index, dt: Real) -> Fields:
        return fma(self.stage.weight * dt, self.fluxes.now[k], integral[k])

    def to_next_stage(self, tile: Tile) -> None:
        integral, faces = self.fluxes.integral.tile(tile.number), self.fluxes.now
        dt, out = self.parameters.read().dt, tile.values
        for i in each_node(out):
            integral[i] = self._integrated(integral, i, dt)
            factor = self.stage.next_time * dt * self.fluxes.per_width[i]
            out[i] = (faces[i] - faces[i + 1]) * factor
        integral[out.nodes] = self._integrated(integral, out.nodes, dt)

    def to_end_of_step(self, tile: Tile) -> None:
        integral = self.fluxes.integral.tile(tile.number)
        dt, out = self.parameters.read().dt, tile.values
        for i in each_node(out):
            lower, upper = (self._integrated(integral, k, dt) for k in (i, i + 1))
            integral[i], out[i] = lower, (lower - upper) * self.fluxes.per_width[i]
        integral[out.nodes] = self._integrated(integral, out.nodes, dt)


class TermUpdate(NamedTuple):
    """For any further term, which adds to the tile's values."""

    rates: Rates
    parameters: SharedParameters
    stage: Stage

    def _integrate(self, tile: Tile) -> None:
        integral, dt = self.rates.integral.tile(tile.number), self.parameters.read().dt
        for k in each_node(integral):
            integral[k] = fma(self.stage.weight * dt, self.rates.now[k], integral[k])

    def to_next_stage(self, tile: Tile) -> None:
        self._integrate(tile)
        self.rates.add(
            self.rates.now, self.stage.next_time * self.parameters.read().dt, tile.values
        )

    def to_end_of_step(self, tile: Tile) -> None:
        self._integrate(tile)
        self.rates.add_integral(tile)
