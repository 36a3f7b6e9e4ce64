"""Fetching the entries of a rank's segments that other ranks own."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from parsiac.machine.lines import Lines
from parsiac.parallel.segments import Segment
from parsiac.parallel.world import World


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
        strides = columns.node_stride, columns.tiles, columns.tile_stride
        self.start = world.neighbour_exchange(columns.memory, strides, sent, received)


@contextlib.contextmanager
def filling(halos: Sequence[Halo]) -> Iterator[None]:
    """Collective. Around work that leaves their `sent_rows` alone."""
    waits = [halo.start() for halo in halos]
    try:
        yield
    finally:
        for wait in waits:
            wait()
