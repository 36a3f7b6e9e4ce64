"""Fetching the entries of a rank's segments that other ranks own."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from parsiac.machine.arrays import Array
from parsiac.machine.lines import Lines
from parsiac.parallel.segments import Segment
from parsiac.parallel.world import World


class _Packet(NamedTuple):
    buffer: Array
    runs: list[tuple[Array, Array]]  # of neighbouring nodes: in the columns, and in the buffer

    @classmethod
    def of(cls, columns: Lines, nodes: Array) -> "_Packet":
        shape = columns.tiles, columns.nodes, columns.node_stride
        tiles = columns.memory[: math.prod(shape)].reshape(shape)
        buffer = np.zeros((columns.tiles, len(nodes), columns.node_stride), tiles.dtype)
        breaks = np.flatnonzero(np.diff(nodes) != 1) + 1
        places = [tiles[:, run[0] : run[-1] + 1] for run in np.split(nodes, breaks)]
        return cls(buffer, list(zip(places, np.split(buffer, breaks, axis=1), strict=True)))


class Halo:
    def __init__(self, world: World, segments: Sequence[Segment], columns: Lines) -> None:
        """`segments` are all ranks'. The `columns` hold this rank's, at its nodes or its faces."""
        own = segments[world.rank]
        count = own.axis.n + 1 + columns.nodes - len(own.held)
        starts, sent, received = [each.own.start for each in segments], {}, {}
        for rank, segment in enumerate(segments):
            entries, is_foreign = segment.entries(count), ~segment.is_own(count)
            owners = np.where(is_foreign, np.searchsorted(starts, entries, "right") - 1, -1)
            if (owners == world.rank).any():
                sent[rank] = entries[owners == world.rank] - own.held.start
            if rank == world.rank:
                received = {int(r): np.flatnonzero(owners == r) for r in set(owners[is_foreign])}
        # Counted from this rank's first row.
        self.sent_rows = np.concatenate([np.zeros(0, int), *sent.values()]) - (
            own.own.start - own.held.start
        )
        self._world = world
        # MPI's own packing takes several times as long, and only while both ranks wait.
        self._sent, self._received = (
            {rank: _Packet.of(columns, nodes) for rank, nodes in parts.items()}
            for parts in (sent, received)
        )

    def start(self) -> Callable[[], None]:
        """Returns a function that waits for the end."""
        for packet in self._sent.values():
            for place, packed in packet.runs:
                packed[:] = place
        buffers = (
            {r: p.buffer for r, p in parts.items()} for parts in (self._sent, self._received)
        )
        wait = self._world.start_swapping(*buffers)

        def finish() -> None:
            wait()
            for packet in self._received.values():
                for place, packed in packet.runs:
                    place[:] = packed

        return finish


@contextlib.contextmanager
def filling(halos: Sequence[Halo]) -> Iterator[None]:
    """Collective. Around work that leaves their `sent_rows` alone."""
    waits = [halo.start() for halo in halos]
    try:
        yield
    finally:
        for wait in waits:
            wait()
