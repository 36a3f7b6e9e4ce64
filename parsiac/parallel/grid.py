"""The grid of a run, and the rows of it that this rank owns."""

from collections.abc import Iterator

from parsiac.errors import InputError
from parsiac.machine.arrays import Array
from parsiac.parallel.blocks import own_block
from parsiac.parallel.world import World
from parsiac.spectral.mesh import ALL, Mesh

_CHUNK_NODES = 2**16


class Grid:
    def __init__(self, mesh: Mesh, world: World) -> None:
        self.mesh, self.world = mesh, world
        self.axes, self.dimensions, self.shape = mesh.axes, mesh.dimensions, mesh.shape
        if world.size > self.shape[0]:
            raise InputError(
                f"{world.size} ranks cannot share {self.shape[0]} rows: use at most "
                f"{self.shape[0]} ranks, or a finer grid"
            )
        self.rows = own_block(self.shape[0], world.size, world.rank)
        self.local_shape = (self.rows.stop - self.rows.start, self.shape[1])

    def _own(self, rows: slice) -> slice:
        part = range(self.rows.start, self.rows.stop)[rows]
        return slice(part.start, part.stop)

    def points(self, rows: slice = ALL) -> list[Array]:
        """Of some of this rank's rows, each with the shape (row, column)."""
        return self.mesh.points(self._own(rows))

    def coordinates(self, rows: slice = ALL) -> list[Array]:
        return self.mesh.coordinates(self._own(rows))

    def weights(self, rows: slice = ALL) -> Array:
        return self.mesh.weights(self._own(rows))

    def chunks(self) -> Iterator[slice]:
        """This rank's rows, a few at a time, so that temporary arrays stay small."""
        height, width = self.local_shape
        step = max(1, _CHUNK_NODES // width)
        return (slice(first, min(first + step, height)) for first in range(0, height, step))
