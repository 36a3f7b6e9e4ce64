"""The stretches of a tile's lines on which the limiter has work.

A node is *quiet* if its jumps are small, and the high-order update leaves it admissible and within
the relaxation that a resolved wave has about the node's own value. A face whose nearest nodes are
all quiet takes the high-order flux. That depends on its own line alone, so it does not matter which
other lines share the tile, or how far the stretches reach.
"""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from parsiac.machine.arithmetic import maximum, minimum, where
from parsiac.machine.arrays import Array
from parsiac.machine.control import Variable, span, when
from parsiac.machine.lines import AnyLines, Lines, each_node, is_valid
from parsiac.machine.memory import NodeVector, integers
from parsiac.machine.values import Index, Int, Mask, Real
from parsiac.schemes.adaptive.operators.line import Line
from parsiac.schemes.directions import Direction
from parsiac.spectral.closure import REACH

# So many nodes on either side must be quiet.
_QUIET_REACH = 3
# A face's coefficient depends on the low-order update of so many cells on either side.
_COEFFICIENT_REACH = 3


class Stretches(NamedTuple):
    line: Line
    margin: int  # the cells beside a face that its coefficient depends on
    quiet: Lines[Real]  # 1 or 0, at the nodes
    is_free: Lines[Real]  # likewise, at the faces of the cells
    ends: Array  # their count, and then the first cell of each and the one after its last

    @classmethod
    def of(cls, direction: Direction, line: Line, sub_cycles: int) -> "Stretches":
        scratch = direction.scratch.with_margin(_QUIET_REACH + 1)
        ends = direction.scratch.allocate((line.cells + 8,), np.int64)
        return cls(
            line, _COEFFICIENT_REACH + sub_cycles, scratch.scalars(), scratch.scalars(), ends
        )

    def find(self) -> Mask:
        """From `quiet`. Returns whether there are any."""
        line, quiet, ends, margin = self.line, self.quiet, integers(self.ends), self.margin
        line.extend(quiet, _QUIET_REACH)
        count, is_any = Variable(0 * ends[0]), Variable(cast(Mask, False))

        def add(first: Index, stop: Index) -> None:
            """They come in order, and those that touch are joined."""
            first, stop = cast(Int, maximum(first, 0)), cast(Int, minimum(stop, line.cells))
            for _ in when((count.value == 0) | (first > ends[2 * count.value])):
                count.value += 1
                ends[2 * count.value - 1], ends[2 * count.value] = first, stop
            last = 2 * count.value
            ends[last - 1] = minimum(ends[last - 1], first)
            ends[last] = maximum(ends[last], stop)

        known_from, known_to = line.window.clear(0, line.n + 2, REACH, True)
        # Each end of a periodic line gives the other its ghost cells.
        for _ in when(line.wraps):
            add(0, margin + 1)
        for c in each_node(self.is_free, 0, line.cells + 1):
            nearby = (quiet[c + line.merged + j] for j in range(-_QUIET_REACH, _QUIET_REACH))
            is_known = (c >= known_from - line.merged) & (c < known_to - line.merged)
            self.is_free[c] = is_free = where(is_known, minimum(*nearby), 1)
            for _ in when((is_free == 0) & is_valid(c)):
                first, is_any.value = c.first if isinstance(c, NodeVector) else c, cast(Mask, True)
                add(first - margin, first + (quiet.nodes_per_vector - 1) + margin)
        for _ in when(line.wraps):
            add(line.cells - margin - 1, line.cells)
        ends[0] = count.value
        return is_any.value

    def is_limited(self, c: Index) -> Mask:
        """Whether either face of a cell may be."""
        return minimum(self.is_free[c], self.is_free[c + 1]) == 0

    def each(self, like: AnyLines, more: int = 0) -> Iterator[Int]:
        """Their cells, or with one `more` their faces."""
        ends = integers(self.ends)
        for index in span(0, ends[0]):
            yield from each_node(like, ends[2 * index + 1], ends[2 * index + 2] + more)
