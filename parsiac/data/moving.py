"""Moving data onto a run's grid. Each rank holds only its share, of rows and then of columns."""

from dataclasses import replace

import numpy as np

from parsiac.data.scattered import at_points
from parsiac.data.sources import Source, stored_source
from parsiac.equations.base import Law
from parsiac.equations.quantities import pointwise
from parsiac.machine.arrays import Array
from parsiac.parallel.blocks import own_block
from parsiac.parallel.grid import Grid
from parsiac.problem.definition import Problem
from parsiac.problem.states import StateReader
from parsiac.schemes.regrid import Regrid
from parsiac.spectral.axis import Axis
from parsiac.storage.layout import Header
from parsiac.storage.reading import StateFile


def moved_rows(source: Source, problem: Problem, grid: Grid) -> Array:
    """Collective. This rank's state, indexed (field, row, column)."""
    world, law = grid.world, problem.equations
    if source.curved is not None or grid.mesh.is_curved:
        with world.together():
            values = at_points(source, law, grid.mesh.points_at(grid.coordinates()))
    else:
        values = _along_axes(source, law, grid)
    if source.missing:  # a new tracer starts as the case says
        values = values.copy()
        with world.together():
            for rows in grid.chunks():
                points = grid.mesh.points_at(grid.coordinates(rows))
                fractions = StateReader.initial(problem).variables(points)
                for name in source.missing:
                    values[law.field_count + law.tracers.index(name), rows] = (
                        values[0, rows] * fractions[name]
                    )
    return values


def _along_axes(source: Source, law: Law, grid: Grid) -> Array:
    world, (along_x, along_y) = grid.world, source.places
    with world.together():
        rows = slice(0, 1)
        if along_y is not None:
            height = along_y.n + 1 if isinstance(along_y, Axis) else len(along_y)
            rows = own_block(height, world.size, world.rank)
        values = source.rows(rows)
        if along_x is not None:
            values = Regrid(law, along_x, grid.axes[0], grid.dimensions)(values)
    if along_y is not None:
        values = world.turned(Regrid(law, along_y, grid.axes[1], 2)(world.turned(values)))
    values = np.broadcast_to(values, (len(values), *grid.local_shape))
    return values


def background_of(values: Array, problem: Problem) -> Array:
    """The density and the pressure of a state."""
    law = problem.equations
    known = pointwise(law, {name: values[i] for name, i in law.fields(2).items()}, "pressure")
    return np.array([known["density"], known["pressure"]], "<f8", order="C")


def migrated(
    file: StateFile, header: Header, problem: Problem, grid: Grid, background: Array | None
) -> tuple[Array, Array | None]:
    """Collective. A checkpoint's state and its `background`, moved from the nodes of its format."""
    source = stored_source(file, header, problem, grid.world)
    if background is not None:
        law = problem.equations
        at_rest = dict.fromkeys(law.variables(2), 0 * background[0]) | {
            "density": background[0],
            "pressure": background[1],
        }
        # Ranks own the same rows of both grids.
        at_its_nodes = replace(source, rows=lambda _: law.conserved(at_rest))
        background = background_of(moved_rows(at_its_nodes, problem, grid), problem)
    return moved_rows(source, problem, grid), background
