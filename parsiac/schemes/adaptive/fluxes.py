"""The inviscid right-hand side: fluxes at the nodes, interpolated to the faces, and clipped.

A wide stencil spreads the grid-scale part of a shock. So each face's flux is clipped to a range
around the linear interpolant of its two nodes, whose width follows the largest flux difference
nearby. Resolved waves are never clipped; where the state is uniform, the range has no width.
"""

import functools
from typing import NamedTuple

from parsiac.equations.pointwise import Pointwise
from parsiac.machine.arithmetic import fma, largest_entry, least_ratio, maximum, total, where
from parsiac.machine.control import when
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Fixed, Lines, each_node
from parsiac.machine.values import Index, Real
from parsiac.schemes.adaptive.background import Background
from parsiac.schemes.adaptive.boundary_conditions.walls import WallMirror
from parsiac.schemes.adaptive.operators.coordinates import Planar
from parsiac.schemes.adaptive.operators.interpolation import Interpolation
from parsiac.schemes.adaptive.operators.line import GHOSTS
from parsiac.schemes.adaptive.operators.prefetch import Prefetcher
from parsiac.schemes.adaptive.operators.window import Window
from parsiac.schemes.adaptive.parameters import SharedParameters
from parsiac.schemes.adaptive.sweep import Sweep
from parsiac.schemes.directions import Task, Tile
from parsiac.spectral.closure import REACH

# Sine waves with three or more nodes to a wavelength stay within this many flux differences.
_CLIPPING = 0.5
# The fields lend each other this share of their ranges, or the rounding errors of one that is
# uniform would hold back the rest.
_LENT_RANGE = 0.001


def inviscid_fluxes(sweep: Sweep) -> Task:
    """A task that fills `sweep.fluxes.now`."""
    direction = sweep.direction
    fluxes = _InviscidFluxes(
        law=sweep.law,
        interpolation=Interpolation.of(direction, sweep.line, direction.fields),
        wall_mirror=WallMirror.of(sweep) if sweep.sides.has("wall") else None,
        coordinates=sweep.coordinates,
        background=sweep.background,
        parameters=sweep.parameters,
        prefetcher=sweep.prefetcher,
        at_nodes=direction.temporary(GHOSTS).records(sweep.law.state_type),
        at_faces=sweep.fluxes.now,
        skips_uniform_gas=sweep.skips_uniform_gas,
    )
    return sweep.task(fluxes.face_fluxes)


class _InviscidFluxes(NamedTuple):
    law: Pointwise
    interpolation: Interpolation
    wall_mirror: WallMirror | None
    coordinates: Planar
    background: Background
    parameters: SharedParameters
    prefetcher: Prefetcher
    at_nodes: Lines
    at_faces: Lines
    skips_uniform_gas: Fixed

    def face_fluxes(self, tile: Tile) -> None:
        line, nodes, faces = self.interpolation.line, self.at_nodes, self.at_faces
        speed_limit, signs = (
            self.parameters.read().speed_limit,
            self.coordinates.parities(nodes.fields),
        )
        window = line.window
        if self.skips_uniform_gas:  # two like nodes on either side clip a face to their own flux
            window = window.without_uniform_ends(tile, REACH + 2, line.wraps)
        self._nodal_fluxes(tile, window, speed_limit)
        fetch = functools.partial(self.prefetcher.fetch, tile)
        self.interpolation.fill(nodes, faces, signs, window, fetch)
        if self.wall_mirror:
            self.wall_mirror.blend(tile, window, nodes, faces, self.parameters.read())
        for _ in when(line.is_bounded):
            line.extend(nodes, 2, signs)
        self.coordinates.extend_fluxes()
        weights = self.law.flux_weights(1 / speed_limit)
        count = line.n + 2
        for k in each_node(faces, *window.clear(line.merged, count - line.merged, REACH, True)):
            self._clip(k, weights)
        if self.skips_uniform_gas:
            window.continue_outwards(faces, count, *window.clear(0, count, REACH, True))
        self.background.restore_fluxes(tile.number, faces)
        self.coordinates.complete(faces)

    def _nodal_fluxes(self, tile: Tile, window: Window, speed_limit: Real) -> None:
        for i in window.nodes(tile.values):
            state = tile.values[i]
            primitive = self.law.to_primitive(state, tile.start[i], speed_limit)
            flux = self.coordinates.nodal_flux(self.law, i, state, primitive)
            self.at_nodes[i] = self.background.flux_departure(tile.number, i, flux)

    def _clip(self, k: Index, weights: Fields) -> None:
        """All fields go back by one factor: clipped one by one, they would turn a contact into
        sound."""
        b, c = (self.coordinates.at_face(self.at_nodes, k, i) for i in (k - 1, k))
        offset = self.interpolation.line.face_offsets[k]
        flux, linear = self.at_faces[k], fma(offset, c - b, 0.5 * (b + c))
        departure = flux - linear
        # Most faces pass on the difference across them alone.
        for _ in when(largest_entry(abs(departure) - _CLIPPING * abs(c - b)) > 0):
            weights_here = self.coordinates.flux_weights(weights, k)
            a, d = (self.coordinates.at_face(self.at_nodes, k, i) for i in (k - 2, k + 1))
            largest = maximum(abs(b - a), abs(d - c), abs(c - b))
            if turning := self.coordinates.turning(k):
                largest += turning
            allowed = weights_here * (_CLIPPING * largest)
            factor = least_ratio(
                allowed + _LENT_RANGE * total(allowed), weights_here * abs(departure)
            )
            self.at_faces[k] = where(factor == 1, flux, linear + factor * departure)
