"""The threads of one rank. They share out the tiles of a pass, in compiled code that holds no lock
of Python's. Each has scratch of its own, so the result does not depend on their number."""

import bisect
import functools
import threading
import weakref
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import DTypeLike

from parsiac.machine.arrays import Array, aligned_zeros
from parsiac.machine.control import Variable, span, when
from parsiac.machine.loops import Loop
from parsiac.machine.memory import integers
from parsiac.machine.values import Int, Mask


class SharedTiles(NamedTuple):
    """Runs of tiles, of which each thread takes the next when it is free. They get shorter, so that
    all threads end together, though a shock makes some tiles slower, and a busy core some
    threads."""

    tiles: Array
    starts: Array
    runs: int
    threads: int
    tickets: Array  # how many were ever taken: in each pass one for a run, and a last for a thread

    @classmethod
    def of(cls, tiles: Array, threads: int) -> "SharedTiles":
        starts = [0]
        while left := len(tiles) - starts[-1]:
            starts.append(starts[-1] + max(1, left // (2 * threads - 1)))
        return cls(tiles, np.array(starts), len(starts) - 1, threads, np.zeros(1, np.int64))

    def own(self) -> Iterator[Int]:
        """For traced code: the tiles that fall to this thread."""
        starts, period, is_on = (
            integers(self.starts),
            self.runs + self.threads,
            Variable(cast(Mask, True)),
        )
        for _ in span(0, self.runs + 1):
            for _ in when(is_on.value):
                ticket = integers(self.tickets).increment()
                run = ticket - ticket // period * period
                is_on.value = run < self.runs
                for _ in when(is_on.value):
                    for index in span(starts[run], starts[run + 1]):
                        yield integers(self.tiles)[index]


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

    def together(self, loop: Loop) -> Callable[..., None]:
        """A function that runs the loop on every thread, and returns when all are done."""
        if not self._workers:
            return loop
        others = [loop.moved(mover) for mover in self._movers]

        def run(*varying: object) -> None:
            for worker, other in zip(self._workers, others, strict=True):
                worker.begin(functools.partial(other, *varying))
            try:
                loop(*varying)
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
