"""The threads of one rank. They share out the tiles of a pass, in compiled code that holds no lock
of Python's. Each has scratch of its own, so the result does not depend on their number."""

import bisect
import functools
import threading
import weakref
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from parsiac.machine.arrays import Array, aligned_zeros
from parsiac.machine.loops import Loop
from parsiac.parallel.blocks import block_starts

# A thread takes so many runs of neighbouring tiles, since a shock makes some tiles slower.
_RUNS = 4


class _Worker:
    def __init__(self) -> None:
        self._start, self.done = threading.Lock(), threading.Lock()
        self._start.acquire()
        self.done.acquire()
        self._work: Callable[[], None] | None = None
        threading.Thread(target=self._serve, name="parsiac", daemon=True).start()

    def begin(self, work: Callable[[], None] | None) -> None:
        """None ends the thread."""
        self._work = work
        self._start.release()

    def _serve(self) -> None:
        while self._start.acquire() and self._work:
            self._work()
            self._work = None
            self.done.release()


class Team:
    """The calling thread, and `size` - 1 others that last as long as this does."""

    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._workers = [_Worker() for _ in range(size - 1)]
        for worker in self._workers:
            weakref.finalize(self, worker.begin, None)
        # Each array of scratch, as the threads have it, by its address.
        self._scratch: dict[int, list[Array]] = {}
        self._starts: list[int] = []
        self._movers = [
            functools.partial(_moved, self._starts, self._scratch, thread)
            for thread in range(1, size)
        ]

    def scratch(self, shape: tuple[int], dtype: DTypeLike) -> Array:
        """Zeros, of which each thread gets its own. Python sees only the first thread's."""
        own = aligned_zeros(shape, dtype)
        if self._workers:
            others = [aligned_zeros(shape, dtype) for _ in self._workers]
            self._scratch[own.ctypes.data] = [own, *others]
            bisect.insort(self._starts, own.ctypes.data)
        return own

    def tiles_of(self, count: int) -> list[Array]:
        """For each thread, its share of so many."""
        shares = np.diff(block_starts(count, self.size))
        runs = np.array([np.diff(block_starts(share, _RUNS)) for share in shares])
        owners = np.repeat(np.tile(np.arange(self.size), _RUNS), runs.T.ravel())
        return [np.flatnonzero(owners == thread) for thread in range(self.size)]

    def together(self, loops: Sequence[Loop]) -> Callable[..., None]:
        """A function that runs one of the `loops` on each thread, and returns when all are done."""
        first, *rest = loops
        if not rest:
            return first
        others = [loop.moved(mover) for loop, mover in zip(rest, self._movers, strict=True)]

        def run(*varying: object) -> None:
            for worker, loop in zip(self._workers, others, strict=True):
                worker.begin(functools.partial(loop, *varying))
            try:
                first(*varying)
            finally:
                for worker in self._workers:
                    worker.done.acquire()

        return run


def _moved(starts: list[int], scratch: dict[int, list[Array]], thread: int, address: int) -> int:
    """From an address in the first thread's scratch to that in this one's. Others stay."""
    start = starts[bisect.bisect(starts, address) - 1]
    copies = scratch[start]
    is_scratch = 0 <= address - start < copies[0].nbytes
    return address - start + copies[thread].ctypes.data if is_scratch else address
