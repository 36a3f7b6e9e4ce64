"""Compiling a Python function by tracing it: it runs once, on stand-ins for its arguments.

Numbers and arrays among the arguments, also inside records, are known only when the compiled code
runs. Everything else, such as a record's class or a `Fixed` number, is compiled in.
"""

import ctypes
import dataclasses
import functools
import itertools
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from parsiac.machine import native, program
from parsiac.machine.lines import Fixed, Lines, Pointer
from parsiac.machine.values import ADDRESS, DOUBLE, SINGLE, TRUTH, WHOLE, Value, converted

_ELEMENTS = {"float64": DOUBLE, "float32": SINGLE, "int64": WHOLE}
_C_TYPES = {ADDRESS: ctypes.c_void_p, DOUBLE: ctypes.c_double, WHOLE: ctypes.c_int64}


class Loop:
    """`function`, compiled and bound to its `fixed` arguments, whose arrays it uses in place.

    Each call gives the `varying` ones in their order here, where they are examples: numbers, or
    `Lines` of the same shape. A loop that is an argument of another can be called from it.
    """

    def __init__(self, function: Callable[..., None], *fixed: Any, **varying: Any) -> None:
        words: list[bytes] = []
        shape = _shape_of((fixed, tuple(varying.values())), words)
        self._kinds = tuple(map(_passed_as, varying.values()))
        self._kept, self._block = fixed, ctypes.create_string_buffer(b"".join(words))
        self._inner, entry = _compiled(function, shape, self._kinds)
        self._entry = functools.partial(entry, ctypes.addressof(self._block))

    def __call__(self, *varying: Any) -> None:
        self._entry(*[each.address if type(each) is Lines else each for each in varying])


def _passed_as(example: Any) -> str:
    return ADDRESS if isinstance(example, Lines) else DOUBLE if type(example) is float else WHOLE


def _shape_of(item: Any, words: list[bytes]) -> Any:
    """All that the compiled code depends on. The rest is added to `words`, 8 bytes to a number."""
    if isinstance(item, np.ndarray):
        words.append(struct.pack("P", item.ctypes.data))
        return Pointer, _ELEMENTS[item.dtype.name]
    if isinstance(item, float | np.floating):
        words.append(struct.pack("d", item))
        return Value, DOUBLE
    if isinstance(item, int | np.integer | np.bool_) and not isinstance(item, Fixed):
        words.append(struct.pack("q", int(item)))
        return Value, TRUTH if isinstance(item, bool | np.bool_) else WHOLE
    if isinstance(item, Loop):
        words += [struct.pack("P", at) for at in (item._inner, ctypes.addressof(item._block))]
        return Loop, item._kinds
    if dataclasses.is_dataclass(item):
        parts: Any = [getattr(item, field.name) for field in dataclasses.fields(item)]
    elif not isinstance(parts := item, tuple):
        return None, item
    return type(item), tuple(_shape_of(part, words) for part in parts)


def _stand_in(shape: Any, words: Iterator[Pointer]) -> Any:
    def word(kind: str) -> Any:
        return Pointer(next(words).address, kind).load(1)

    form, detail = shape
    if form is None:
        return detail
    if form is Pointer:
        return Pointer(word(ADDRESS), detail)
    if form is Value:
        return word(WHOLE) != 0 if detail == TRUTH else word(detail)
    if form is Loop:
        return functools.partial(_call, word(ADDRESS), word(ADDRESS), detail)
    parts = [_stand_in(part, words) for part in detail]
    return tuple(parts) if form is tuple else form(*parts)


def _call(address: Value, block: Value, kinds: tuple[str, ...], *varying: Any) -> None:
    passed = [
        each.memory.address if kind == ADDRESS else converted(each, kind, 1)
        for each, kind in zip(varying, kinds, strict=True)
    ]
    listed = ", ".join(map(str, [block, *passed]))
    program.current().body.append(f"call void {address.name}({listed})")


@functools.cache
def _compiled(function: Callable[..., None], shape: Any, kinds: tuple[str, ...]) -> tuple[int, Any]:
    block, *given = (Value(f"%a{i}", kind) for i, kind in enumerate((ADDRESS, *kinds)))
    with program.writing() as written:
        fixed, examples = _stand_in(shape, (Pointer(block, WHOLE) + i for i in itertools.count()))
        varying = [
            dataclasses.replace(example, memory=Pointer(value, example.memory.kind))
            if isinstance(example, Lines)
            else value
            for example, value in zip(examples, given, strict=True)
        ]
        function(*fixed, *varying)
    parameters = ", ".join(map(str, [block, *given]))
    name = function.__name__.strip("_<>")
    inner, outer = native.entry_points(name, written.text(parameters), parameters)
    signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, *(_C_TYPES[kind] for kind in kinds))
    return inner, signature(outer)
