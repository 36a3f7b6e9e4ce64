"""What walls need besides their projection: a mirror image near shocks, and a stop after a step."""

import functools
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from parsiac.equations.base import Law
from parsiac.equations.pointwise import Pointwise
from parsiac.machine.arithmetic import largest_entry, maximum, sqrt, unit_clip, where
from parsiac.machine.control import Variable, span, when
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Fixed, Lines
from parsiac.machine.values import Index, Mask, Real
from parsiac.schemes.adaptive.operators.curvilinear import Curvilinear, dot
from parsiac.schemes.adaptive.operators.interpolation import BoundaryRows
from parsiac.schemes.adaptive.operators.line import Line, from_end
from parsiac.schemes.adaptive.operators.window import Window
from parsiac.schemes.adaptive.parameters import StepParameters
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.boundary_conditions.kinds import WALL
from parsiac.schemes.boundary_conditions.sides import crossing
from parsiac.schemes.boundary_conditions.traced import CrossSides, EndKinds, cross_sides
from parsiac.schemes.directions import Tile
from parsiac.schemes.frames import Frame, TurnedFrame
from parsiac.spectral import stencils

# The sensor's error, over the wall's pressure, from which a shock is near the wall; and its gain.
_SHOCK_THRESHOLD, _SHOCK_GAIN = 0.0005, 300.0


class _Curved(NamedTuple):
    """The mirror sees the fluxes along the wall's own normal, so uniform gas is left as it is."""

    coordinates: Curvilinear
    closure: BoundaryRows

    def area(self, k: Index) -> Real:
        """From the vectors, since the stages do not load the table of areas."""
        vector = self.coordinates.face_vectors[k]
        return sqrt(dot(vector, *vector))

    def flux(self, frame: Frame, i: Index) -> Fields:
        own = self.coordinates
        if not isinstance(frame, TurnedFrame):  # in a duct
            return own.first_fluxes[i]
        return frame.into(frame.cosine * own.first_fluxes[i] + frame.sine * own.second_fluxes[i])


class WallMirror(NamedTuple):
    """The closure's rows disperse the short waves of a shock, which then rings as it reflects. So
    near a shock, a wall's faces move over to the inner stencil on the state's mirror image."""

    law: Pointwise
    kinds: EndKinds
    sensor: BoundaryRows
    even: BoundaryRows  # for the fluxes of the law's odd fields
    odd: BoundaryRows
    curved: _Curved | None

    @classmethod
    def of(cls, sweep: Sweep) -> "WallMirror":
        rows = functools.partial(BoundaryRows.of, sweep.direction, sweep.line)
        even, odd = (functools.partial(stencils.mirrored_face_rows, parity=p) for p in (1, -1))
        count, fields = len(sweep.law.odd_fields), sweep.direction.fields
        sensor = rows(stencils.sensor_rows, count)
        curved = None
        if isinstance(sweep.coordinates, Curvilinear):
            curved = _Curved(sweep.coordinates, rows(stencils.face_rows, fields))
        kinds = sweep.sides.end_kinds
        return cls(sweep.law, kinds, sensor, rows(even, count), rows(odd, fields), curved)

    def blend(
        self, tile: Tile, window: Window, fluxes: Lines, faces: Lines, step: StepParameters
    ) -> None:
        line, odd_fields, curved = self.odd.line, self.law.odd_fields, self.curved

        def whole_fluxes(node: Index) -> Fields:
            return curved.flux(frame, node) if curved else fluxes[node]

        def even_fluxes(node: Index) -> Fields:
            whole = whole_fluxes(node)
            return Fields(*(whole[field] for field in odd_fields))

        on_axis = curved.coordinates.merged_ends if curved else ()
        for end in (end for end in range(line.from_centre, 2) if end not in on_axis):
            for _ in when(
                is_wall := self.kinds.is_wall(tile.number, end) & (window.cuts[end] == 0)
            ):
                start, frame = tile.start[line.end_node(end)], self.kinds.frame(tile.number, end)
                sizes = self.law.wall_flux_sizes(start, step.speed_limit, step.scales)
                errors = self.sensor.multiply(even_fluxes, end)
                largest = Variable(Fields(*[errors.for_each_line(0)] * errors.fields))
                for j in span(0, self.sensor.rows):
                    largest.value = maximum(abs(errors[j]), largest.value)
                share = unit_clip(
                    _SHOCK_GAIN * (largest_entry(largest.value / sizes) - _SHOCK_THRESHOLD)
                )
                for _ in when(near := is_wall & (share > 0)):
                    odd = self.odd.multiply(whole_fluxes, end)
                    even = self.even.multiply(even_fluxes, end)
                    plain = curved.closure.multiply(whole_fluxes, end) if curved else odd
                    # The middle face of a short line belongs to neither end.
                    for j in span(0, self.odd.rows - (2 * self.odd.rows > line.n + 2)):
                        k, departure = from_end(end, j, line.n + 1), odd[j]
                        for field, value in zip(odd_fields, even[j], strict=True):
                            departure = departure.with_entry(field, value)
                        change = (
                            curved.area(k) * frame.out_of(departure - plain[j])
                            if curved
                            else (fluxes[line.end_node(end)] + departure) - faces[k]
                        )
                        faces[k] = where(near, faces[k] + share * change, faces[k])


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
            frame = self.kinds.frame(tile.number, end)
            stopped = frame.out_of(_only(self.odd_fields[0], frame.into(rows[i]), is_wall))
            rows[i] -= stopped
            flux[line.end_face(end)] -= (1 - 2 * end) * line.widths[i] * stopped
        for cross in cross_sides(self.cross, tile.number):
            for i in span(0, line.n + 1):
                side = cross.at(i)
                frame, is_wall = side.frame.crosswise(), cross.lanes & side.has(WALL)
                stopped = _only(self.odd_fields[-1], frame.into(rows[i]), is_wall)
                self.taken.tile(cross.end)[i] = Fields(*(stopped[k] for k in self.odd_fields[-1]))
                rows[i] -= frame.out_of(stopped)


def _only(fields: Collection[int], state: Fields, lanes: Mask) -> Fields:
    return Fields(*(where(lanes, q, 0) if k in fields else 0.0 for k, q in enumerate(state)))
