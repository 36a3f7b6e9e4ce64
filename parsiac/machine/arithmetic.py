"""Small functions of traced values: within each lane, and then across the lanes."""

import functools
import operator
from collections.abc import Iterable, Sequence
from typing import Any

from parsiac.machine.values import (
    DOUBLE,
    WHOLE,
    Fields,
    alike,
    call,
    choose,
    converted,
    emit,
    entrywise,
    suffix,
)


@entrywise
def larger(*values: Any) -> Any:
    """`max`, as one instruction a pair. A NaN counts only in the last place."""
    return functools.reduce(lambda a, b: choose(a > b, a, b), alike(*values))


@entrywise
def smaller(*values: Any) -> Any:
    return functools.reduce(lambda a, b: choose(a < b, a, b), alike(*values))


def clipped(value: Any, low: Any, high: Any) -> Any:
    """NaN gives `low`."""
    return smaller(larger(value, low), high)


def unit_clip(value: Any) -> Any:
    return clipped(value, 0, 1)


def minmod(a: Any, b: Any) -> Any:
    """The one nearer zero, or zero if their signs differ."""
    return larger(smaller(a, b), smaller(larger(a, b), 0))


def total(values: Iterable[Any]) -> Any:
    return functools.reduce(operator.add, values)


def same(a: Fields, b: Fields) -> Any:
    return functools.reduce(operator.and_, map(operator.eq, a, b))


def least_ratio(above: Iterable[Any], below: Iterable[Any]) -> Any:
    """The largest share, up to 1, of `below` that exceeds no entry of `above`, which is not
    negative. It takes one division."""
    top = bottom = 1
    for a, b in zip(above, below, strict=True):
        less = a * bottom < top * b
        top, bottom = choose(less, a, top), choose(less, b, bottom)
    return top / bottom


def in_double(value: Any) -> Any:
    return converted(value, DOUBLE, value.width)


def truncated(value: Any) -> Any:
    return converted(value, WHOLE, value.width)


def _across_lanes(name: str, value: Any, *start: Any) -> Any:
    if value.width == 1:
        return value
    return call(f"llvm.vector.reduce.{name}.{suffix(value)}", value.kind, 1, *start, value)


def any_lane(test: Any) -> Any:
    return _across_lanes("or", test)


def greatest_lane(value: Any) -> Any:
    return _across_lanes("fmax", value)


def sum_of_lanes(value: Any) -> Any:
    return _across_lanes("fadd", value, converted(0, value.kind, 1))


def shuffled(a: Any, b: Any, picks: Iterable[int]) -> Any:
    """The picked lanes, where those of `b` are counted after those of `a`."""
    listed = ", ".join(f"i32 {pick}" for pick in picks)
    return emit(f"shufflevector {a}, {b}, <{a.width} x i32> <{listed}>", a.kind, a.width)


def transposed(rows: Sequence[Any]) -> list[Any]:
    """Of a square of vectors. Each round swaps one bit of the row with that bit of the lane."""
    size, result = len(rows), list(rows)
    for bit in (1 << power for power in range(size.bit_length() - 1)):
        picks = [size + lane - bit if lane & bit else lane for lane in range(size)]
        for row in (row for row in range(size) if not row & bit):
            pair = result[row], result[row + bit]
            result[row] = shuffled(*pair, picks)
            result[row + bit] = shuffled(*pair, (pick + bit for pick in picks))
    return result
