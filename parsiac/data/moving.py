"""Moving data onto a run's grid. Each rank holds only its share, of rows and then of columns."""

import numpy as np

from parsiac.data.sources import Source
from parsiac.machine.lines import Lines
from parsiac.parallel.blocks import own_block
from parsiac.problem.states import StateReader
from parsiac.schemes.base import Scheme
from parsiac.schemes.regrid import Regrid
from parsiac.spectral.axis import Axis


def moved_state(source: Source, scheme: Scheme) -> Lines:
    """Collective."""
    grid, law, (along_x, along_y) = scheme.grid, scheme.problem.equations, source.places
    world, state = grid.world, scheme.new_state()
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
    with world.together(), np.errstate(over="ignore"):
        for rows in grid.chunks():
            part = values[:, rows].copy()
            if source.missing:  # a new tracer starts as the case says
                points = [a.inside(p) for a, p in zip(grid.axes, grid.points(rows), strict=True)]
                fractions = StateReader.initial(scheme.problem).variables(points)
                for name in source.missing:
                    part[4 + law.tracers.index(name)] = part[0] * fractions[name]
            state.write(part, rows)
    return state
