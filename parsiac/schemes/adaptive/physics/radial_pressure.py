"""The radial pressure gradient, on grid lines that end on the axis of symmetry.

The flux and the pressure on the unclosed faces give (Sp)' - pS', for an area S. That is not the
adjoint of the divergence, so short sound waves would grow beside the axis, faster on finer grids.
Sp' is, and this adds the difference.
"""

from typing import NamedTuple

from parsiac.machine.arithmetic import maximum, minimum
from parsiac.machine.fields import Field, Fields
from parsiac.machine.lines import Fixed, Lines, each_node
from parsiac.machine.values import Index, Real
from parsiac.schemes.adaptive.operators.curvilinear import Curvilinear
from parsiac.schemes.adaptive.operators.interpolation import Interpolation
from parsiac.schemes.adaptive.operators.line import GHOSTS
from parsiac.schemes.directions import Direction

# In the pressure's jumps beside a node. No wave needs more, and a shock then sends nothing ahead.
_MOST = 4.0


class _Pressure(Fields):
    plain = Field()
    on_area = Field()


class RadialPressure(NamedTuple):
    coordinates: Curvilinear
    component: Fixed  # of the line's vectors
    interpolation: Interpolation
    at_nodes: Lines[_Pressure]
    at_faces: Lines[_Pressure]
    through_faces: Lines[_Pressure]

    @classmethod
    def of(cls, direction: Direction, coordinates: Curvilinear) -> "RadialPressure":
        scratch = direction.temporary(GHOSTS)
        return cls(
            coordinates,
            Fixed(1 - direction.index),
            Interpolation.of(direction, coordinates.line, 2),
            *(scratch.records(_Pressure) for _ in range(3)),
        )

    def store(self, i: Index, pressure: Real) -> None:
        area = self.coordinates.node_vectors[i, self.component]
        self.at_nodes[i] = _Pressure(pressure, area * pressure)

    def add_to(self, rates: Lines) -> None:
        coordinates, nodes, faces = self.coordinates, self.at_nodes, self.at_faces
        line, component = coordinates.line, self.component
        self.interpolation.fill(nodes, faces, Fields(1.0, 1.0))
        for k in each_node(faces, 0, line.n + 2):
            self.through_faces[k] = faces[k]
        coordinates.complete(self.through_faces)
        line.extend(nodes, 1)
        for i in each_node(rates, 0, line.n + 1):
            below, own, above = (nodes[i + j].plain for j in (-1, 0, 1))
            lower, upper = (coordinates.face_vectors[k, component] for k in (i, i + 1))
            difference = (
                (self.through_faces[i + 1].on_area - self.through_faces[i].on_area)
                - coordinates.node_vectors[i, component] * (faces[i + 1].plain - faces[i].plain)
                - own * (upper - lower)
            )
            most = _MOST * abs(upper - lower) * (abs(above - own) + abs(own - below))
            rates[i, component] += line.per_width[i] * maximum(minimum(difference, most), -most)
