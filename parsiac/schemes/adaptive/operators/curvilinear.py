"""The face vectors of a curved grid or a duct, for the tile in hand.

The state keeps its Cartesian momenta. A node's flux through its own vector is interpolated to the
faces, as the vectors themselves were, so a uniform stream has exactly its flux through each face.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parsiac.equations.gas import Conserved, Gas, Primitive, as_gas
from parsiac.equations.pointwise import Pointwise
from parsiac.machine.arithmetic import fma, maximum
from parsiac.machine.arrays import Array
from parsiac.machine.fields import Field, Fields
from parsiac.machine.lines import Fixed, Lines
from parsiac.machine.values import Index, Number, Real
from parsiac.schemes.adaptive.operators.coordinates import Planar
from parsiac.schemes.adaptive.operators.line import Line, cell_faces
from parsiac.schemes.adaptive.operators.tile_tables import TileTables
from parsiac.schemes.directions import Direction
from parsiac.schemes.frames import Frame, Normal, TurnedFrame
from parsiac.schemes.line_metrics import reciprocal
from parsiac.spectral.axis import Axis
from parsiac.spectral.metrics import Metrics, unit

_GHOST_FACES = 2
# The relative change of the vectors from node to node at which a corner begins. It is full at twice
# that.
_CORNER = 0.4


class Vector(Fields):
    """In the order of the line's momenta."""

    first = Field()
    second = Field()


def dot(vector: Fields, first: Number, second: Number) -> Real:
    a, b = vector
    return fma(a, first, b * second)


@dataclass(frozen=True)
class Curvilinear(Planar):
    gas: Gas
    line: Line
    node_vectors: Lines[Vector]
    face_vectors: Lines[Vector]
    normals: Lines[Normal]
    cell_normals: Lines[Normal]
    corners: Lines[Real]
    balance: Lines[Vector]  # at the two ends
    merged_ends: tuple[Fixed, ...]
    # At the nodes: the fluxes of the two Cartesian directions.
    first_fluxes: Lines
    second_fluxes: Lines

    @classmethod
    def of(
        cls, direction: Direction, line: Line, metrics: Metrics, tables: TileTables
    ) -> "Curvilinear":
        axis, areas = direction.axis, face_areas(metrics)
        faces = np.arange(-_GHOST_FACES, axis.n + 2 + _GHOST_FACES)
        # Near an end a face is off the middle of its nodes, and would see a zigzag in smooth flow.
        below, above = (unit(metrics.gradients)[..., axis.continued(faces + k)] for k in (-1, 0))
        between = np.where(
            np.hypot(*below + above) > 1,
            unit(below + above),
            metrics.normals[..., _held(faces, axis)],
        )
        cuts = direction.segment.cuts
        return cls(
            gas=as_gas(direction.law),
            line=line,
            node_vectors=tables.of_stages(metrics.node_vectors, Vector),
            face_vectors=tables.of_stages(metrics.face_vectors, Vector),
            normals=tables.of_finish(
                np.array([*between, areas[:, _held(faces, axis)]]), Normal, _GHOST_FACES
            ),
            cell_normals=tables.of_finish(
                np.array([*metrics.normals, areas])[..., cell_faces(axis)], Normal
            ),
            corners=tables.numbers(_corners(metrics, axis)),
            balance=tables.of_ends(balance_of(metrics), Vector),
            merged_ends=tuple(
                Fixed(end) for end in range(2) if metrics.is_merged[end] and not cuts[end]
            ),
            first_fluxes=direction.scratch.records(Conserved),
            second_fluxes=direction.scratch.records(Conserved),
        )

    def area(self, k: Index) -> Real:
        return self.normals[k, Normal.size]

    def cell_area(self, k: Index) -> Real:
        return self.cell_normals[k, Normal.size]

    def cell_frame(self, k: Index) -> Frame:
        return TurnedFrame.of(self.cell_normals[k])

    def frame(self, k: Index) -> Frame:
        return TurnedFrame.of(self.normals[k])

    def node_frame(self, i: Index) -> Frame:
        return TurnedFrame.of(0.5 * (self.normals[i] + self.normals[i + 1]))

    def with_corners(self, flag: Number, k: Index) -> Real:
        return maximum(self.corners[k], flag)

    def cartesian_fluxes(self, state: Fields, primitive: Fields) -> tuple[Fields, Fields]:
        gas, (density, u, v, pressure) = self.gas, primitive
        across = gas.stage_flux(gas.rotated(state), Primitive(density, v, u, pressure))
        return gas.stage_flux(state, primitive), gas.rotated(across)

    def nodal_flux(self, law: Pointwise, i: Index, state: Fields, primitive: Fields) -> Fields:
        self.first_fluxes[i], self.second_fluxes[i] = pair = self.cartesian_fluxes(state, primitive)
        return through(self.node_vectors[i], *pair)

    def mass_flux(self, i: Index, state: Fields) -> Real:
        _, first, second, *_ = state
        return dot(self.node_vectors[i], first, second)

    def extend_fluxes(self) -> None:
        for lines in (self.first_fluxes, self.second_fluxes):
            self.line.extend(lines, 2)
        self.line.extend(self.node_vectors, 1)  # for `turning`, across a periodic seam

    def at_face(self, nodal: Lines, k: Index, i: Index) -> Fields:
        return through(self.face_vectors[k], self.first_fluxes[i], self.second_fluxes[i])

    def turning(self, k: Index) -> Fields:
        jumps = (lines[k] - lines[k - 1] for lines in (self.first_fluxes, self.second_fluxes))
        return abs(through(self.node_vectors[k] - self.node_vectors[k - 1], *jumps))

    def complete(self, faces: Lines) -> None:
        """Nothing passes between a node on the axis of symmetry and the one that it is merged
        with."""
        for end in self.merged_ends:
            faces[self.line.end_face(end, 1)] = faces[self.line.end_face(end)]

    def with_balance(
        self, change: Fields, factor: Number, end: Index, state: Fields, primitive: Fields
    ) -> Fields:
        return change + factor * through(
            self.balance[end], *self.cartesian_fluxes(state, primitive)
        )


class LateralStress(NamedTuple):
    """Where the viscous terms add their stress on what the faces leave unclosed."""

    unclosed: Lines[Vector]  # over the volume, for all tiles
    rates: Lines  # whose first two entries are the momenta's

    def add(self, number: Index, i: Index, stress: Real) -> None:
        self.rates[i, :2] -= stress * self.unclosed.tile(number)[i]


def through(vector: Fields, first: Fields, second: Fields) -> Fields:
    """The flux through a vector, from those of the two Cartesian directions."""
    a, b = vector
    return fma(a, first, b * second)


def _held(faces: Array, axis: Axis) -> Array:
    return faces % axis.n if axis.periodic else faces.clip(0, axis.n + 1)


def _corners(metrics: Metrics, axis: Axis) -> Array:
    """At the faces, from 0 to 1. Where a line's vectors change abruptly, as round a trailing edge,
    their products with the fluxes feed short waves."""
    vectors = metrics.plane_vectors[..., axis.continued(np.arange(-1, axis.n + 2))]
    lengths = np.hypot(*vectors)
    changes = 2 * np.hypot(*np.diff(vectors)) / (lengths[:, 1:] + lengths[:, :-1])
    return np.clip(changes / _CORNER - 1, 0, 1)


def balance_of(metrics: Metrics) -> Array:
    """Over each node's volume: what its two face vectors differ by, as far as the other direction's
    differ by the opposite. A uniform stream's flux through this is all that it seems to gain."""
    return (np.diff(metrics.face_vectors) - metrics.unclosed) * reciprocal(metrics.volumes)


def face_areas(metrics: Metrics) -> Array:
    """A merged node has no face to its neighbour."""
    areas = np.hypot(*metrics.face_vectors)
    areas[:, [1, -2]] *= np.logical_not(metrics.is_merged)
    return areas
