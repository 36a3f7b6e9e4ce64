"""Gravity and its hydrostatic background along each line, as the set-up finds them."""

from typing import Literal, NamedTuple, cast

import numpy as np

from parsiac.equations.gas import Conserved, internal_energy
from parsiac.machine.arithmetic import on_arrays
from parsiac.machine.control import span
from parsiac.machine.lines import AnyLines, Lines, each_node
from parsiac.machine.loops import Loop
from parsiac.machine.values import Real
from parsiac.problem.forces import gravity_at
from parsiac.problem.noise import muted
from parsiac.schemes.adaptive.operators.interpolation import Interpolation
from parsiac.schemes.adaptive.operators.line import GHOSTS, Line, cell_faces, cell_means, parities
from parsiac.schemes.adaptive.physics.background_pressure import (
    hydrostatic_pressure,
    initial_load,
    integrals,
    node_integrals,
)
from parsiac.schemes.adaptive.physics.gravity_limiter import CellGravity, Lift
from parsiac.schemes.adaptive.physics.hydrostatic import (
    GHOST_FACES,
    Profiles,
    Reconstruction,
    damping_speeds,
    reconstruction_of,
)
from parsiac.schemes.adaptive.physics.setting import Setting
from parsiac.schemes.directions import Direction
from parsiac.spectral.axis import Axis

_NODES_PER_BATCH = 2**13


class GravityField(NamedTuple):
    """Along each line of one direction."""

    at_nodes: Lines[CellGravity]
    potential: Lines[Real]
    falls: Lines[Real]  # of the potential, across each face from `GHOSTS` before the first one
    # The limiter's:
    node_lifts: Lines[Lift]
    cell_lifts: Lines[Lift]  # from the ghost cell before the first one
    on_cells: Lines[CellGravity]
    reconstruction: Lines[Reconstruction]
    background: Profiles

    @classmethod
    def of(cls, setting: Setting, direction: Direction, states: Lines) -> "GravityField":
        """Along whole lines, whose background has these `states`."""
        layout, line = direction.lines, Line.of(direction)
        field = cls(
            at_nodes=layout.records(CellGravity),
            potential=layout.scalars(),
            falls=layout.with_nodes(direction.nodes + 1 + 2 * GHOSTS).scalars(),
            node_lifts=layout.records(Lift),
            cell_lifts=layout.with_nodes(line.cells + 2).records(Lift),
            on_cells=layout.with_nodes(line.cells).records(CellGravity),
            reconstruction=layout.with_nodes(line.cells + 1).records(Reconstruction),
            background=Profiles.new(direction),
        )
        if direction.count:
            _fill_nodes(field, setting, direction, states)
            nodes, faces = (direction.scratch.with_margin(GHOSTS).fields(1) for _ in range(2))
            per_length = direction.table(1 / direction.axis.widths)
            Loop(
                _find_residue, field, Interpolation.of(direction, line, 1), per_length, nodes, faces
            )()
            _fill_cells(field, direction.axis)
        return field

    def held_by(self, direction: Direction) -> "GravityField":
        """Collective."""
        *own, background = self
        profiles = Profiles._make(map(direction.held_part, background))
        return GravityField._make(
            [*(direction.held_part(cast(AnyLines, q)) for q in own), profiles]
        )

    def extremes(self) -> tuple[float, float, float]:
        """On this rank: the greatest strength, the background's greatest fall between nodes, in
        scale heights, and its greatest ratio of densities across a stable jump, which may hold one
        node."""
        density = self.background.density.view
        is_stable = self.background.damping.view[..., 1 + GHOST_FACES : -2 - GHOST_FACES] > 0
        with np.errstate(all="ignore"):
            falls = np.abs(np.diff(np.log(self.background.pressure.view)))
            jumps = np.abs(np.log(density[..., 2:] / density[..., :-2]))
        jump = np.exp(jumps.max(initial=0, where=is_stable & np.isfinite(jumps)))
        strongest = np.abs(self.at_nodes.view[:, :, CellGravity.strength]).max(initial=0)
        return float(strongest), float(falls.max(initial=0, where=np.isfinite(falls))), float(jump)


def background_state(setting: Setting) -> Lines:
    if setting.background is None:
        with muted():  # noise is a disturbance of the background, and no part of it
            return setting.initial_state()
    state, gas, (density, pressure) = setting.rows.new_state(), setting.gas, setting.background
    at_rest = dict.fromkeys(gas.variables(2), 0 * density)
    state.write(gas.conserved(at_rest | {"density": density, "pressure": pressure}))
    return state


def _fill_nodes(field: GravityField, setting: Setting, direction: Direction, states: Lines) -> None:
    problem, index, axis, profiles = (
        setting.problem,
        direction.index,
        direction.axis,
        field.background,
    )
    weigh = None if setting.background is None else node_integrals(axis)
    outside: Literal["wrap", "constant"] = "wrap" if axis.periodic else "constant"
    batch = -(-_NODES_PER_BATCH // direction.nodes)
    for lines in (slice(first, first + batch) for first in range(0, direction.count, batch)):
        points, state = direction.points(setting.grid, lines), states.read(lines)
        strength, density = gravity_at(problem, index, points), state[Conserved.density]
        falls = integrals(lambda at: gravity_at(problem, index, at), points, index, axis)
        on_nodes = (setting.gas.gamma - 1) * on_arrays(internal_energy, state).astype(float)
        if weigh:
            given, weights = on_nodes, weigh(density * strength)
        else:
            given, weights = initial_load(problem, points, index, axis)
        is_present, pressure = hydrostatic_pressure(given, weights, axis, on_nodes)
        residue = -density * strength * is_present[:, None]
        field.at_nodes.write(np.array([strength, residue, density]), lines)
        for stored, values in (
            (field.potential, -np.cumsum(np.pad(falls, ((0, 0), (1, 0))), axis=1)),
            (field.falls, np.pad(falls, ((0, 0), (GHOSTS + 1,) * 2), outside)),
            (profiles.is_present, is_present[:, None]),
            (profiles.density, density),
            (profiles.pressure, pressure),
            (profiles.damping, damping_speeds(density, pressure, axis)),
        ):
            stored.write(values, lines)


def _find_residue(
    field: GravityField,
    interpolation: Interpolation,
    per_length: Lines[Real],
    nodes: Lines,
    faces: Lines,
) -> None:
    for number in span(0, field.at_nodes.tiles):
        pressure = field.background.face_pressure.tile(number)
        for i in each_node(nodes):
            nodes[i] = field.background.pressure.tile(number)[i]
        interpolation.fill(nodes, faces, parities(1))
        for k in each_node(pressure):
            (pressure[k],) = faces[k]
        for i in each_node(nodes):
            gradient = per_length[i] * (pressure[i + 1] - pressure[i])
            field.at_nodes.tile(number)[i, CellGravity.residue] += gradient


def _fill_cells(field: GravityField, axis: Axis) -> None:
    faces, profiles = cell_faces(axis), field.background
    halves = field.falls.read()[:, GHOSTS:-GHOSTS] / 2
    field.node_lifts.write(lifts := np.array([halves[:, :-1], -halves[:, 1:]]))
    lifts = np.array(
        [lifts[Lift.lower_face][:, faces[:-1]], lifts[Lift.upper_face][:, faces[1:] - 1]]
    )
    for end, sign in enumerate(() if axis.periodic else (1, -1)):  # from a merged cell's mean
        outer, inner = axis.volumes[::sign][:2]
        drop = sign * 2 * halves[:, ::sign][:, 1] / (outer + inner)
        lifts[end, :, -end] += inner * drop
        lifts[1 - end, :, -end] -= outer * drop
    ghosts = [lifts[..., [-2]], lifts[..., [1]]] if axis.periodic else [0 * lifts[..., :1]] * 2
    field.cell_lifts.write(np.concatenate([ghosts[0], lifts, ghosts[1]], axis=-1))
    field.on_cells.write(cell_means(field.at_nodes.read(), axis))
    nodal, on_faces = (
        lines.read().astype(float) for lines in (profiles.pressure, profiles.face_pressure)
    )
    field.reconstruction.write(reconstruction_of(nodal, on_faces, axis))
