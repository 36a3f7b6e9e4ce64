"""What walls need besides their projection: a mirror image near shocks, and a stop after a step."""

import functools
from dataclasses import replace
from typing import NamedTuple

from parsiac.equations.base import Law
from parsiac.equations.pointwise import Pointwise
from parsiac.machine.arithmetic import largest_entry, maximum, unit_clip, where
from parsiac.machine.control import Variable, span, when
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Fixed, Lines
from parsiac.machine.values import Index
from parsiac.schemes.adaptive.operators.interpolation import BoundaryRows
from parsiac.schemes.adaptive.operators.line import Line, from_end
from parsiac.schemes.adaptive.operators.window import Window
from parsiac.schemes.adaptive.parameters import StepParameters
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.boundary_conditions.kinds import WALL
from parsiac.schemes.boundary_conditions.sides import crossing
from parsiac.schemes.boundary_conditions.traced import CrossSides, EndKinds, cross_sides
from parsiac.schemes.directions import Tile
from parsiac.spectral import stencils

# The sensor's error, over the wall's pressure, from which a shock is near the wall; and its gain.
_SHOCK_THRESHOLD, _SHOCK_GAIN = 0.0005, 300.0


class WallMirror(NamedTuple):
    """The closure's rows disperse the short waves of a shock, which then rings as it reflects. So
    near a shock, a wall's faces move over to the inner stencil on the state's mirror image."""

    law: Pointwise
    kinds: EndKinds
    sensor: BoundaryRows
    even: BoundaryRows  # for the fluxes of the law's odd fields
    odd: BoundaryRows

    @classmethod
    def of(cls, sweep: Sweep) -> "WallMirror":
        rows = functools.partial(BoundaryRows.of, sweep.direction, sweep.line)
        even, odd = (functools.partial(stencils.mirrored_face_rows, parity=p) for p in (1, -1))
        count, fields = len(sweep.law.odd_fields), sweep.direction.fields
        sensor = rows(stencils.sensor_rows, count)
        return cls(sweep.law, sweep.sides.end_kinds, sensor, rows(even, count), rows(odd, fields))

    def blend(
        self, tile: Tile, window: Window, fluxes: Lines, faces: Lines, step: StepParameters
    ) -> None:
        line, odd_fields = self.odd.line, self.law.odd_fields

        def even_fluxes(node: Index) -> Fields:
            return Fields(*(fluxes[node, field] for field in odd_fields))

        for end in range(line.from_centre, 2):
            for _ in when(
                is_wall := self.kinds.is_wall(tile.number, end) & (window.cuts[end] == 0)
            ):
                start = tile.start[line.end_node(end)]
                sizes = self.law.wall_flux_sizes(start, step.speed_limit, step.scales)
                errors = self.sensor.multiply(even_fluxes, end)
                largest = Variable(Fields(*[errors.for_each_line(0)] * errors.fields))
                for j in span(0, self.sensor.rows):
                    largest.value = maximum(abs(errors[j]), largest.value)
                share = unit_clip(
                    _SHOCK_GAIN * (largest_entry(largest.value / sizes) - _SHOCK_THRESHOLD)
                )
                for _ in when(near := is_wall & (share > 0)):
                    odd = self.odd.multiply(fluxes.__getitem__, end)
                    even = self.even.multiply(even_fluxes, end)
                    # The middle face of a short line belongs to neither end.
                    for j in span(0, self.odd.rows - (2 * self.odd.rows > line.n + 2)):
                        k, departure = from_end(end, j, line.n + 1), odd[j]
                        for field, value in zip(odd_fields, even[j], strict=True):
                            departure = departure.with_entry(field, value)
                        mirrored = fluxes[line.end_node(end)] + departure
                        faces[k] = where(near, faces[k] + share * (mirrored - faces[k]), faces[k])


class WallStop(NamedTuple):
    """For the rows, after a step. A gas keeps its energy as it stops, so its pressure cannot
    fall."""

    line: Line
    kinds: EndKinds
    integrated_flux: Lines
    cross: CrossSides | None
    odd_fields: tuple[tuple[Fixed, ...], ...]  # at a wall across x, and across y
    # For the bottom and the top, one tile each: the momentum that they took from the nodes.
    taken: Lines

    @classmethod
    def of(cls, equations: Law, rows: Sweep) -> "WallStop | None":
        if not any(pair.has("wall") for pair in rows.pairs):
            return None
        odd = tuple(
            tuple(map(Fixed, equations.odd_fields(index))) for index in range(len(rows.pairs))
        )
        two_tiles = replace(rows.direction.lines, count=2 * rows.direction.lines.lanes)
        return cls(
            line=rows.line,
            kinds=rows.sides.end_kinds,
            integrated_flux=rows.fluxes.integral,
            cross=crossing(rows.pairs, rows.direction, "wall"),
            odd_fields=odd,
            taken=two_tiles.fields(len(odd[-1])),
        )

    def stop(self, tile: Tile) -> None:
        line, rows, flux = self.line, tile.values, self.integrated_flux.tile(tile.number)
        for end in span(0, 2):
            i, is_wall = line.end_node(end), self.kinds.is_wall(tile.number, end)
            for field in self.odd_fields[0]:
                momentum = where(is_wall, rows[i, field], 0)
                rows[i, field] -= momentum
                flux[line.end_face(end), field] -= (1 - 2 * end) * line.widths[i] * momentum
        for cross in cross_sides(self.cross, tile.number):
            for i in span(0, line.n + 1):
                is_wall = cross.lanes & cross.at(i).has(WALL)
                for entry, field in enumerate(self.odd_fields[-1]):
                    self.taken.tile(cross.end)[i, entry] = momentum = where(
                        is_wall, rows[i, field], 0
                    )
                    rows[i, field] -= momentum
