"""The numbers of a traced function. Arithmetic on them adds instructions to the open program.

A value is one number, or a vector with one for each lane. Nothing is reordered or fused unasked,
so a formula rounds alike in every lane. Where precisions meet, single wins: a step size or a
constant then takes the precision of the state.
"""

import functools
import operator
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from parsiac.machine.program import current

# A mix of kinds takes the last of them.
_KINDS = TRUTH, WHOLE, DOUBLE, SINGLE, ADDRESS = "i1", "i64", "double", "float", "ptr"
_RANK = {kind: rank for rank, kind in enumerate(_KINDS)}
_CASTS = {(TRUTH, WHOLE): "zext", (DOUBLE, SINGLE): "fptrunc", (SINGLE, DOUBLE): "fpext"}


def _operator(real: str, whole: str, flipped: bool = False) -> Callable[..., Any]:
    def apply(a: Any, b: Any) -> Any:
        if not isinstance(b, Value | int | float | np.generic):
            return NotImplemented
        a, b = alike(b, a) if flipped else alike(a, b)
        name = real if a.is_real else whole
        return emit(f"{name} {a}, {b.name}", TRUTH if "cmp" in name else a.kind, a.width)

    return apply


class Value:
    __slots__ = ("kind", "name", "width")

    def __init__(self, name: str, kind: str, width: int = 1) -> None:
        self.name, self.kind, self.width = name, kind, width

    @property
    def type(self) -> str:
        return type_of(self.kind, self.width)

    @property
    def is_real(self) -> bool:
        return self.kind in (DOUBLE, SINGLE)

    def __str__(self) -> str:
        return f"{self.type} {self.name}"

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known yet: use `choose` or `when`")

    __add__ = __radd__ = _operator("fadd", "add nsw")
    __mul__ = __rmul__ = _operator("fmul", "mul nsw")
    __sub__, __rsub__ = (_operator("fsub", "sub nsw", flipped) for flipped in (False, True))
    __truediv__, __rtruediv__ = (_operator("fdiv", "", flipped) for flipped in (False, True))
    __floordiv__ = _operator("", "sdiv")
    __and__ = __rand__ = _operator("", "and")
    __or__ = __ror__ = _operator("", "or")
    __lt__, __le__ = _operator("fcmp olt", "icmp slt"), _operator("fcmp ole", "icmp sle")
    __gt__, __ge__ = _operator("fcmp ogt", "icmp sgt"), _operator("fcmp oge", "icmp sge")
    __eq__, __ne__ = _operator("fcmp oeq", "icmp eq"), _operator("fcmp une", "icmp ne")

    def __neg__(self) -> Any:
        return emit(f"fneg {self}", self.kind, self.width) if self.is_real else 0 - self

    def __invert__(self) -> Any:
        return choose(self, False, True)

    def __abs__(self) -> Any:
        return _intrinsic("fabs", self)

    def __array_ufunc__(self, function: Any, _: str, *operands: Any) -> Any:
        """So that a formula written with NumPy serves arrays and traced values alike."""
        name = function.__name__
        if name in ("sqrt", "floor", "ceil"):
            return _intrinsic(name, self)
        if name in _OPERATORS:
            return _OPERATORS[name](*alike(*operands))
        return _from_library(name, *alike(*operands))


_OPERATORS = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
}


def type_of(kind: str, width: int) -> str:
    return kind if width == 1 else f"<{width} x {kind}>"


def emit(instruction: str, kind: str, width: int = 1) -> Any:
    return Value(current().add(instruction), kind, width)


def call(name: str, kind: str, width: int, *operands: Value) -> Any:
    result, types = type_of(kind, width), ", ".join(operand.type for operand in operands)
    current().declarations[f"declare {result} @{name}({types})"] = None
    return emit(f"call {result} @{name}({', '.join(map(str, operands))})", kind, width)


def suffix(value: Value) -> str:
    """What tells apart the intrinsics of one name."""
    plain = {DOUBLE: "f64", SINGLE: "f32"}.get(value.kind, value.kind)
    return plain if value.width == 1 else f"v{value.width}{plain}"


def _intrinsic(name: str, *operands: Value) -> Any:
    first = operands[0]
    return call(f"llvm.{name}.{suffix(first)}", first.kind, first.width, *operands)


def _from_library(name: str, *operands: Value) -> Any:
    """A function of the C library, lane by lane."""
    kind, width = operands[0].kind, operands[0].width
    if width == 1:
        return call(name + "f" * (kind == SINGLE), kind, 1, *operands)
    result = Value("poison", kind, width)
    for lane in range(width):
        one = _from_library(
            name, *(emit(f"extractelement {v}, i32 {lane}", kind) for v in operands)
        )
        result = emit(f"insertelement {result}, {one}, i32 {lane}", kind, width)
    return result


def kind_of(item: Any) -> str:
    if isinstance(item, Value):
        return item.kind
    if isinstance(item, bool | np.bool_):
        return TRUTH
    return WHOLE if isinstance(item, int | np.integer) else DOUBLE


def converted(item: Any, kind: str, width: int) -> Any:
    """A value or a Python number, as a value of this kind in every lane."""
    if not isinstance(item, Value):
        if kind in (DOUBLE, SINGLE):
            rounded = np.float32(item) if kind == SINGLE else item
            text = "0x" + struct.pack(">d", rounded).hex()
        else:
            text = str(int(item))
        return Value(text if width == 1 else f"splat ({kind} {text})", kind, width)
    if item.kind != kind:
        usual = "fptosi" if item.is_real else "sitofp" if item.kind == WHOLE else "uitofp"
        cast = _CASTS.get((item.kind, kind), usual)
        item = emit(f"{cast} {item} to {type_of(kind, item.width)}", kind, item.width)
    if item.width == width:
        return item
    vector = type_of(kind, width)
    first = current().add(f"insertelement {vector} poison, {kind} {item.name}, i32 0")
    picks = f"<{width} x i32> zeroinitializer"
    return emit(f"shufflevector {vector} {first}, {vector} poison, {picks}", kind, width)


def alike(*items: Any) -> list[Any]:
    kind = max(map(kind_of, items), key=_RANK.__getitem__)
    width = max(getattr(item, "width", 1) for item in items)
    return [converted(item, kind, width) for item in items]


def entrywise(function: Callable[..., Any]) -> Callable[..., Any]:
    """Lets `function` take `Fields`. A single value then serves every entry."""

    @functools.wraps(function)
    def apply(*operands: Any) -> Any:
        count = max(len(each) if isinstance(each, Fields) else 0 for each in operands)
        if not count:
            return function(*operands)
        columns = [each if isinstance(each, Fields) else [each] * count for each in operands]
        return Fields(*(function(*row) for row in zip(*columns, strict=True)))

    return apply


class Fields:
    """One value for each field, with arithmetic entry by entry."""

    __slots__ = ("_entries",)
    __array_ufunc__ = None

    def __init__(self, *entries: Any) -> None:
        self._entries = entries

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._entries)

    def __getitem__(self, index: Any) -> Any:
        found = self._entries[index]
        return Fields(*found) if isinstance(index, slice) else found

    __add__ = __radd__ = entrywise(operator.add)
    __mul__ = __rmul__ = entrywise(operator.mul)
    __sub__, __truediv__ = entrywise(operator.sub), entrywise(operator.truediv)
    __neg__, __abs__ = entrywise(operator.neg), entrywise(operator.abs)


@entrywise
def choose(test: Any, a: Any, b: Any) -> Any:
    """`a if test else b`, lane by lane."""
    width = max(getattr(item, "width", 1) for item in (test, a, b))
    a, b = (converted(item, item.kind, width) for item in alike(a, b))
    test = converted(test, TRUTH, getattr(test, "width", 1))
    return emit(f"select {test}, {a}, {b}", a.kind, width)


@entrywise
def fused(a: Any, b: Any, c: Any) -> Any:
    """a*b + c, as one instruction where the processor has it."""
    return _intrinsic("fmuladd", *alike(a, b, c))
