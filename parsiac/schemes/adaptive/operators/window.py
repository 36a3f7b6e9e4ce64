"""The part of a line on which a loop works."""

from collections.abc import Iterator
from typing import NamedTuple, cast

from parsiac.machine.arithmetic import all_equal, any_lane, maximum, minimum, where
from parsiac.machine.control import Variable, span, when
from parsiac.machine.lines import AnyLines, each_node
from parsiac.machine.values import Index, Int, Mask, Test
from parsiac.schemes.directions import Tile
from parsiac.spectral.closure import CLOSURE_ROWS

# The nodes that are searched at once for the end of the uniform gas.
_BLOCK = 4


class Window(NamedTuple):
    """The nodes first … stop - 1. At an end that is *cut*, the line goes on: on other ranks, or as
    uniform gas. That end has no closure, and a stencil is applied as far as it fits."""

    first: Index
    stop: Index
    cuts: tuple[Index, Index]  # 1 or 0, for each end

    def nodes(self, like: AnyLines) -> Iterator[Int]:
        return each_node(like, self.first, self.stop)

    def clear(self, start: Index, stop: Index, reach: Index, at_faces: bool) -> tuple[Index, Index]:
        """A range of nodes or faces. At a cut end, it keeps this `reach` from the window's."""
        low, high = self.cuts
        first, last = self.first + reach, (self.stop + at_faces) - reach
        return start + low * (first - start), stop + high * (last - stop)

    def continue_outwards(self, lines: AnyLines, count: Index, first: Index, stop: Index) -> None:
        """Give the entries before `first` its value, and the rest of `count` that before `stop`."""
        for _ in when((self.cuts[0] + self.cuts[1]) > 0):
            low, high = lines[first], lines[stop - 1]
            for k in each_node(lines, 0, first):
                lines[k] = low
            for k in each_node(lines, stop, count):
                lines[k] = high

    def without_uniform_ends(self, tile: Tile, margin: int, wraps: Test) -> "Window":
        """From a whole line's. It keeps a `margin` of the gas that is uniform to the last bit, in
        all lines of the tile. Skipping the rest must change no result."""
        count, closures = self.stop, 2 * CLOSURE_ROWS
        first = minimum(_uniform_run(tile, 0, count) - margin, count - closures)
        above = _uniform_run(tile, 1, count - maximum(first + margin, 0))
        stop = maximum(count - above + margin, maximum(first, 0) + closures)
        low, high = first >= CLOSURE_ROWS, cast(Mask, stop <= count - CLOSURE_ROWS)
        is_alone = wraps & ~(low & high)  # one end of a periodic line sees the other
        low, high = low & ~is_alone, high & ~is_alone
        cuts = where(low, 1, self.cuts[0]), where(high, 1, self.cuts[1])
        return Window(where(low, first, 0), where(high, stop, count), cuts)


def _uniform_run(tile: Tile, end: int, most: Index) -> Int:
    """How many nodes from this end are like it, in whole blocks."""
    _, values, start = tile
    last, block = values.nodes - 1, max(_BLOCK, values.nodes_per_vector)
    run, outer = Variable(cast(Int, 0)), (values[end * last], start[end * last])
    for depth in span(0, most - (block - 1), block):
        for _ in when(run.value == depth):
            first = last - (block - 1) - depth if end else depth
            differs = Variable(cast(Mask, False))
            for i in each_node(values, first, first + block):
                is_alike = all_equal(values[i], outer[0]) & all_equal(start[i], outer[1])
                differs.value |= any_lane(~is_alike)
            run.value = where(differs.value, depth, depth + block)
    return run.value
