"""The ranks of a run and their collective operations. One rank needs no MPI library."""

import contextlib
import functools
import socket
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from parsiac.errors import ParsiacError
from parsiac.machine.arrays import Array
from parsiac.parallel.blocks import block_starts

Value = TypeVar("Value")
# A buffer, and each rank's part of it: its start, and the count, length and stride of its runs.
Parts = tuple[Array, Sequence[tuple[int, ...]]]

_POLL_SECONDS = 0.002
_HALO_TAG = 1
# How long a failed rank waits to learn whether all the others failed with it.
AGREEMENT_SECONDS = 3.0


class World:
    """Wraps an mpi4py communicator, or stands for a lone rank when there is none."""

    def __init__(self, comm: Any = None, aside: "World | None" = None) -> None:
        """`aside` is the same ranks on another communicator, for `regroup`."""
        self._aside = aside
        self.rank: int = comm.rank if comm is not None else 0
        self.size: int = comm.size if comm is not None else 1
        self.comm = comm
        self.is_root = self.rank == 0

    def gather_all(self, value: Value) -> list[Value]:
        return self.comm.allgather(value) if self.size > 1 else [value]

    def gather_rows(self, row: Array, table: Array) -> None:
        """Fill `table` with every rank's `row`."""
        if self.size > 1:
            self.comm.Allgather(row, table)
        else:
            table[0] = row

    def add_up(self, values: Array) -> None:
        """Replace contiguous `values` by their sum over the ranks."""
        if self.size > 1:
            self.comm.Allreduce(values.copy(), values)

    def turned(self, rows: Array) -> Array:
        """From this rank's block of rows (..., row, column) to its block of columns (..., column,
        row). For set-up and output: the steps use `Transpose`."""
        parts = np.split(rows, block_starts(rows.shape[-1], self.size)[1:-1], axis=-1)
        return np.concatenate([part.swapaxes(-1, -2) for part in self.swapped(parts)], axis=-1)

    def swapped(self, parts: list[Value]) -> list[Value]:
        """From one for each rank, to one from each."""
        return self.comm.alltoall(parts) if self.size > 1 else parts

    def all_to_all(self, one: Parts, other: Parts) -> tuple[Callable[[], None], ...]:
        """Two collective functions: one moves `one` into `other`, and the second moves it back."""
        if self.size == 1:
            return lambda: None, lambda: None
        from mpi4py import MPI

        def described(array: Array, parts: Sequence[tuple[int, ...]]) -> Any:
            item, size, types = MPI.Datatype.fromcode(array.dtype.char), array.itemsize, []
            for first, runs, length, stride in parts:
                # The place is part of the type, since a displacement is limited to 2 GiB.
                spaced = item.Create_hvector(runs, length, stride * size)
                types.append(spaced.Create_hindexed([1], [first * size]).Commit())
                spaced.Free()
                weakref.finalize(array, types[-1].free)
            return array, [int(runs > 0) for _, runs, *_ in parts], [0] * self.size, types

        ends = described(*one), described(*other)
        return tuple(functools.partial(self.comm.Alltoallw, *pair) for pair in (ends, ends[::-1]))

    def start_swapping(
        self, sent: Mapping[int, Array], received: Mapping[int, Array]
    ) -> Callable[[], object]:
        """Contiguous buffers, by rank. Returns a function that waits for the end."""
        from mpi4py import MPI

        requests = [
            call(buffer, rank, _HALO_TAG)
            for call, buffers in ((self.comm.Irecv, received), (self.comm.Isend, sent))
            for rank, buffer in buffers.items()
        ]
        return functools.partial(MPI.Request.Waitall, requests)

    def ranks_on_node(self) -> int:
        return self.gather_all(socket.gethostname()).count(socket.gethostname())

    def all_arrive(
        self, seconds: float = float("inf"), meanwhile: Callable[[], None] = lambda: None
    ) -> bool:
        """A barrier that leaves the core free, and gives up after `seconds`."""
        if self.size == 1:
            return True
        request, deadline = self.comm.Ibarrier(), time.monotonic() + seconds
        while not request.Test():
            if time.monotonic() > deadline:
                return False
            meanwhile()
            time.sleep(_POLL_SECONDS)
        return True

    def regroup(self, report: Value, failed: bool) -> list[Value] | None:
        """Every rank's report. A rank that has `failed` cannot know where the others are, so it
        waits only a moment for them, and gets None unless all come."""
        if self._aside is None or self.size == 1:
            return [report]
        if not failed:
            self._aside.comm.Ibarrier().Wait()
        elif not self._aside.all_arrive(AGREEMENT_SECONDS):
            return None
        return self._aside.gather_all(report)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Around work with no communication in it: one rank's error is raised on every rank."""
        error = None
        try:
            yield
        except ParsiacError as raised:
            error = raised
        for first in filter(None, self.gather_all(error)):
            raise error if error is not None and error.args == first.args else first

    def on_root(self, work: Callable[[], Value]) -> Value:
        """Do `work` on rank 0, and give every rank its result or its error."""
        result: Any = None
        with self.together():
            result = work() if self.is_root else None
        return self.comm.bcast(result) if self.size > 1 else result

    def alone(
        self, work: Callable[[Callable[[], bool]], Value], wants_stop: Callable[[], bool]
    ) -> Value:
        """`on_root` for long work: the other ranks sleep, and pass on their wish to stop.

        `work` is given a function that tells whether any rank has that wish.
        """
        if self.size == 1:
            return work(wants_stop)
        wishes: list[Any] = []

        def pass_on() -> None:
            if wants_stop() and not wishes:
                wishes.append(self.comm.isend(None, dest=0))

        result: Any = None
        with self.together():
            error = None
            try:
                result = work(lambda: wants_stop() or self.comm.iprobe()) if self.is_root else None
            except ParsiacError as raised:
                error = raised
            self.all_arrive(meanwhile=lambda: None if self.is_root else pass_on())
            unread = sum(self.gather_all(len(wishes)))
            for _ in range(unread if self.is_root else 0):
                self.comm.recv()
            for wish in wishes:
                wish.wait()
            if error:
                raise error
        return self.comm.bcast(result)

    def write_at(self, path: Path, pieces: Sequence[tuple[int, Array]]) -> None:
        """Write each rank's (byte offset, data) pieces into an existing file, by MPI-IO."""
        from mpi4py import MPI

        failure: Exception | None = None
        try:
            file = MPI.File.Open(self.comm, str(path), MPI.MODE_WRONLY)
        except MPI.Exception as error:
            raise OSError(str(error)) from error
        # A rank whose write fails must still take part in the calls that follow.
        calls = [lambda piece=piece: file.Write_at_all(*piece) for piece in pieces]
        for call in (*calls, file.Sync, file.Close):
            try:
                call()
            except MPI.Exception as error:
                failure = failure or error
        if failure:
            raise OSError(str(failure)) from failure
