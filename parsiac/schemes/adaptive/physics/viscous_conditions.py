"""The viscous boundary conditions: what each side says of velocity, temperature and tracers.

A given value enters weakly, through the gradient. For any other quantity the normal gradient is
zero, but for a wall's heat flux. docs/boundaries.md has the energy estimates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.machine.fields import Field, Fields
from parsiac.machine.lines import Lines
from parsiac.machine.values import Real
from parsiac.parallel.grid import Grid
from parsiac.schemes.boundary_conditions.kinds import CONDITIONS, WALL
from parsiac.schemes.boundary_conditions.sides import SidePair
from parsiac.schemes.boundary_conditions.traced import EndKinds
from parsiac.schemes.directions import Direction
from parsiac.spectral.metrics import turned

# The fastest decay of D², in units of 1/h²: without ends, with them, and on the first nodes beside
# a given value. A sphere's centre adds a fast mode of its own.
_INNER_DECAY, _END_DECAY, _LIFTED_DECAY, _CENTRE_DECAY = 4.6, 7.6, 25.7, 3.4
_LIFTED_NODES = 3


class IsGiven(Fields):
    """1 where a side gives each value, and else 0."""

    normal_velocity = Field()
    tangential_velocity = Field()
    temperature = Field()
    tracers = Field()


def given_at_nodes(pair: SidePair) -> Array:
    """(entry of `IsGiven`, end, node)"""
    flags = np.array([each.diffusion for each in CONDITIONS.values()])[pair.kinds]
    flags[..., IsGiven.tangential_velocity] |= pair.is_no_slip
    flags[..., IsGiven.temperature] |= pair.is_isothermal
    return np.moveaxis(flags, -1, 0)


def decay_rates(grid: Grid, pairs: Sequence[SidePair], heat: float, tracers: float) -> Array:
    """At this rank's nodes, a bound on the eigenvalues of diffusion for a unit kinematic viscosity.
    `heat` and `tracers` are those diffusivities in its units."""
    parts = []
    for index, (axis, pair) in enumerate(zip(grid.axes, pairs, strict=True)):
        own = np.full(
            (len(IsGiven.names), axis.n + 1), _INNER_DECAY if axis.periodic else _END_DECAY
        )
        is_lifted = given_at_nodes(pair)
        is_lifted[IsGiven.normal_velocity] &= ~pair.nodes_with(WALL)  # that is imposed strongly
        for end, nodes in enumerate((slice(_LIFTED_NODES), slice(-_LIFTED_NODES, None))):
            own[is_lifted[:, end].any(axis=1), nodes] = _LIFTED_DECAY
        own[:, :_LIFTED_NODES] += _CENTRE_DECAY * (axis.from_centre and axis.power == 2)
        own *= np.array([[4 / 3], [1], [heat], [tracers]]) / axis.spacings**2
        normal, tangential, *others = own
        parts.append(
            np.array([tangential, normal, *others])[:, grid.rows, None] if index else own[:, None]
        )
    if grid.mesh.is_curved:
        rows, columns = grid.mesh.metrics
        a, b = rows.gradients[:, grid.rows], turned(columns.gradients)[:, grid.rows]
        x, y = (part.max(axis=0) for part in parts)
        return (
            x * (a * a).sum(axis=0)
            + y * (b * b).sum(axis=0)
            + 2 * np.sqrt(x * y) * np.abs((a * b).sum(axis=0))
        )
    return np.broadcast_to(sum(parts), (len(IsGiven.names), *grid.local_shape)).max(axis=0)


class ViscousSides(NamedTuple):
    """At both ends of each line."""

    is_given: Lines[IsGiven]
    states: Lines
    heat_flux: Lines[Real]
    kinds: EndKinds

    @classmethod
    def of(cls, direction: Direction, pair: SidePair) -> "ViscousSides":
        is_given = direction.lines.with_nodes(2).records(IsGiven)
        is_given.write(given_at_nodes(pair).swapaxes(1, 2)[:, direction.block])
        return cls(is_given, pair.ends.given, pair.heat_flux, pair.end_kinds)
