"""Viscous stress and heat conduction along one direction of a curved grid or a duct.

Both directions differentiate u, v and T along their own lines, and each then has the whole
gradient.
"""

from typing import NamedTuple

import numpy as np

from parsiac.machine.arithmetic import sqrt, where
from parsiac.machine.arrays import Array
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Lines, each_node
from parsiac.machine.values import Index
from parsiac.schemes.adaptive.operators.curvilinear import Curvilinear, LateralStress, dot
from parsiac.schemes.adaptive.physics.viscous_fluxes import (
    Diffusing,
    StateGradients,
    ViscosityValues,
    ViscousFlux,
)
from parsiac.schemes.directions import Direction, Tile
from parsiac.schemes.line_metrics import reciprocal
from parsiac.spectral.mesh import Mesh
from parsiac.spectral.metrics import turned


def coordinate_gradients(mesh: Mesh, index: int) -> tuple[Array, Array]:
    """Of a direction's own coordinate and of the other's, as its lines have them."""
    own, order = mesh.metrics[index].gradients, 1 - 2 * index
    other = turned(mesh.metrics[1 - index].gradients) if mesh.dimensions == 2 else 0 * own
    return own[::order], other[::order]


def gradient_table(mesh: Mesh, direction: Direction) -> Lines:
    """Those two, and the vector whose product with the velocity is the strain out of the plane."""
    first, *others = (each.unclosed * reciprocal(each.volumes) for each in mesh.metrics)
    lateral = first + turned(others[0]) if others else first
    lateral = turned(lateral)[::-1] if direction.index else lateral
    return direction.stored_table(
        np.concatenate([*coordinate_gradients(mesh, direction.index), lateral]), Fields
    )


class CurvedViscousFluxes(NamedTuple):
    state: StateGradients
    coordinates: Curvilinear
    lateral_stress: LateralStress | None
    viscosity: ViscosityValues
    conduction: float  # of p/ρ, for a unit viscosity
    gradients: Lines  # from `gradient_table`
    own: Lines[Diffusing]
    other: Lines[Diffusing]  # in the other direction's order
    stresses: Lines[ViscousFlux]  # on each node's vector, with the heat flux alone for the energy
    at_nodes: Lines[ViscousFlux]
    at_faces: Lines

    def viscous_fluxes(self, tile: Tile) -> None:
        state, interpolation = self.state, self.state.operator.interpolation
        line = interpolation.line
        state.fill(tile)
        for i in each_node(tile.values):
            self.stresses[i] = self._stress(tile.number, i)
            self.at_nodes[i] = self._flux(i, state.values[i])
        for end in line.ends():
            node = line.end_node(end)
            self.stresses[node] = self._on_side(tile.number, end, node)
            self.at_nodes[node] = self._flux(node, state.values[node])
        interpolation.fill(
            self.at_nodes, self.at_faces, self.coordinates.parities(self.at_nodes.fields)
        )
        for end in line.ends():  # the side does work at its own velocity
            node, boundary = line.end_node(end), state.boundary_values(tile.number, end)
            self.at_faces[line.end_face(end)] = self._flux(
                node, boundary.where_given(boundary.values, state.values[node])
            )
        self.coordinates.complete(self.at_faces)

    def _stress(self, number: Index, i: Index) -> ViscousFlux:
        table, (u, v, _) = self.gradients.tile(number)[i], self.state.values[i]
        self.own[i] = own = self.state.gradients[i]
        second, first, temperature = self.other[i]
        pairs = zip(own, (first, second, temperature), strict=True)
        (u_1, u_2), (v_1, v_2), heat = (a * table[:2] + b * table[2:4] for a, b in pairs)
        lateral = dot(table[4:], u, v) if self.lateral_stress else 0.0
        viscosity, mean = self.viscosity.at(number, i), (2 / 3) * (u_1 + v_2 + lateral)
        if self.lateral_stress:
            self.lateral_stress.add(number, i, viscosity * (2 * lateral - mean))
        vector, shear = self.coordinates.node_vectors[i], u_2 + v_1
        traction = dot(vector, 2 * u_1 - mean, shear), dot(vector, shear, 2 * v_2 - mean)
        return -viscosity * ViscousFlux(*traction, self.conduction * dot(vector, *heat))

    def _on_side(self, number: Index, end: Index, node: Index) -> ViscousFlux:
        """A slip wall bears no shear, and a side with no temperature passes only its heat flux."""
        sides, vector = self.state.sides, self.coordinates.node_vectors[node]
        frame, is_given = sides.kinds.frame(number, end), sides.is_given.tile(number)[end]
        normal, shear, heat_flux = frame.into(self.stresses[node], 0)
        shear = where(is_given.normal_velocity > is_given.tangential_velocity, 0, shear)
        given = (1 - 2 * end) * sides.heat_flux.tile(number)[end] * sqrt(dot(vector, *vector))
        return frame.out_of(
            ViscousFlux(normal, shear, where(is_given.temperature > 0, heat_flux, given)), 0
        )

    def _flux(self, i: Index, values: Fields) -> ViscousFlux:
        (u, v, _), (first, second, heat_flux) = values, self.stresses[i]
        return ViscousFlux(first, second, (u * first + v * second) + heat_flux)
