"""Compiling a Python function by tracing it: it runs once, on stand-ins for its arguments.

Numbers and arrays among the arguments, also inside records, are known only when the compiled code
runs. Everything else, such as a record's class or a `Fixed` number, is compiled in.

PARSIAC_DISABLE_JIT=1 runs the same functions with NumPy, and PARSIAC_BOUNDS_CHECK=1 checks every
index in compiled code.
"""

import copy
import ctypes
import dataclasses
import functools
import itertools
import os
import struct
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from parsiac.machine import llvm, native
from parsiac.machine.arrays import Array
from parsiac.machine.backend import ADDRESS, DOUBLE, INTEGER, MASK, SINGLE, using
from parsiac.machine.fields import Fields
from parsiac.machine.lines import Fixed, Lines
from parsiac.machine.memory import Pointer, integers, reals
from parsiac.machine.plain import Interpreter
from parsiac.machine.values import Int, Value, converted, kind_of, new_value

_ELEMENTS = {"d": DOUBLE, "f": SINGLE, "l": INTEGER, "q": INTEGER}
_C_TYPES = {ADDRESS: ctypes.c_void_p, DOUBLE: ctypes.c_double, INTEGER: ctypes.c_int64}
# Where a failed check in compiled code leaves its number and its integers.
_report = np.zeros(4, np.int64)

# All that compiled code depends on in an argument: its type, and the forms of its parts.
_Form = tuple[object, Hashable]
_LinesForm = tuple[str, Fixed, Fixed, Fixed, Fixed, type[Fields]]


def is_set(switch: str) -> bool:
    return os.environ.get(switch, "0").lower() not in ("", "0", "false", "no")


def is_debugging() -> bool:
    """Loops then share one report of failed checks, and so must run on one thread."""
    return is_set("PARSIAC_DISABLE_JIT") or is_set("PARSIAC_BOUNDS_CHECK")


class Loop:
    """`function`, compiled and bound to its `fixed` arguments, whose arrays it uses in place.

    Each call gives the `varying` ones in their order here, where they are examples: numbers, or
    `Lines` of the same shape. A loop that is an argument of another can be called from it.
    """

    may_run_plainly = True

    def __init__(self, function: Callable[..., None], *fixed: object, **varying: object) -> None:
        is_plain = self.may_run_plainly and is_set("PARSIAC_DISABLE_JIT")
        self._is_checked = is_plain or is_set("PARSIAC_BOUNDS_CHECK")
        self._function, self._kept = function, fixed
        self._kinds = tuple(map(_passed_as, varying.values()))
        packed = _Packer(self._is_checked)
        form = packed.form_of((fixed, tuple(varying.values())))
        self._block = ctypes.create_string_buffer(b"".join(packed.words))
        self._packed = packed
        self._twins: dict[Callable[[int], int], Loop] = {}
        self.addresses = 0, ctypes.addressof(self._block)  # of its code and of its arguments
        if is_plain:
            with using(Interpreter()):
                block = converted(self.addresses[1], ADDRESS, 1)
                inner = (loop._interpret for loop in packed.loops)
                self._stand_ins = _Unpacker(block, True, lambda *_: next(inner)).arguments(form)
            self._entry: Callable[..., None] = self._run_plainly
        else:
            code, entry = _compiled(function, form, self._kinds, self._is_checked)
            self.addresses = code, self.addresses[1]
            self._entry = functools.partial(entry, self.addresses[1])

    def moved(self, new_address: Callable[[int], int]) -> "Loop":
        """The same compiled loop, with the arrays of its own and its inner loops elsewhere."""
        if new_address not in self._twins:
            self._twins[new_address] = self._twin(new_address)
        return self._twins[new_address]

    def _twin(self, new_address: Callable[[int], int]) -> "Loop":
        packed, twin = self._packed, copy.copy(self)
        words, inner = list(packed.words), [loop.moved(new_address) for loop in packed.loops]
        for index in packed.arrays:
            (address,) = struct.unpack_from("P", words[index])
            words[index] = struct.pack("P", new_address(address)) + words[index][8:]
        for index, loop in zip(packed.calls, inner, strict=True):
            words[index] = struct.pack("PP", *loop.addresses)
        twin._block, twin._twins = ctypes.create_string_buffer(b"".join(words)), {}
        twin._kept = (*self._kept, *inner)
        twin.addresses = self.addresses[0], ctypes.addressof(twin._block)
        entry = cast(functools.partial[None], self._entry).func
        twin._entry = functools.partial(entry, twin.addresses[1])
        return twin

    def __call__(self, *varying: object) -> None:
        self._entry(*[each.address if type(each) is Lines else each for each in varying])
        if self._is_checked and _report[0]:
            (failure, *numbers), _report[0] = _report.tolist(), 0
            raise IndexError(llvm.MESSAGES[failure].format(*numbers))

    def _run_plainly(self, *varying: object) -> None:
        with np.errstate(all="ignore"):
            self._interpret(*varying)

    def _interpret(self, *varying: object) -> None:
        with using(Interpreter()):
            self._stand_ins.call(self._function, _as_passed(varying, self._kinds))


class CompiledLoop(Loop):
    """For set-up work that would take hours with NumPy, and is no part of a step."""

    may_run_plainly = False


def _passed_as(example: object) -> str:
    return ADDRESS if isinstance(example, Lines) else DOUBLE if type(example) is float else INTEGER


def _as_passed(varying: Sequence[object], kinds: Sequence[str]) -> list[Value]:
    return [
        reals(each.memory).address if isinstance(each, Lines) else converted(each, kind, 1)
        for each, kind in zip(varying, kinds, strict=True)
    ]


class _Packer:
    """Splits arguments into their form, and `words` of 8 bytes that the code reads as it runs."""

    def __init__(self, is_checked: bool) -> None:
        self._is_checked = is_checked
        self.words = [struct.pack("P", _report.ctypes.data)] * is_checked
        self.loops: list[Loop] = []
        # Which of the `words` begin with the address of an array, and which are those of the loops.
        self.arrays: list[int] = []
        self.calls: list[int] = []

    def form_of(self, item: object) -> _Form:
        if type(item) is Lines:  # the commonest, which checks its nodes itself
            numbers = item.count, item.tiles, item.nodes, item.tile_stride
            self.arrays.append(len(self.words))
            self.words.append(struct.pack("P5q", item.address, *numbers, item.field_stride))
            fixed = item.fields, item.lanes, item.node_stride, item.margin, item.record
            return Lines, cast(Hashable, (_ELEMENTS[item.memory.dtype.char], *fixed))
        if isinstance(item, np.ndarray):
            self.arrays.append(len(self.words))
            self.words += [
                struct.pack("P", item.ctypes.data),
                struct.pack("q", item.size) * self._is_checked,
            ]
            return Pointer, (_ELEMENTS[item.dtype.char], self._is_checked)
        if isinstance(item, float | np.floating):
            self.words.append(struct.pack("d", item))
            return Value, DOUBLE
        if isinstance(item, int | np.integer | np.bool_) and not isinstance(item, Fixed):
            self.words.append(struct.pack("q", int(item)))
            return Value, kind_of(item)
        if isinstance(item, Loop):
            self.calls.append(len(self.words))
            self.words.append(struct.pack("PP", *item.addresses))
            self.loops.append(item)
            return Loop, item._kinds
        if isinstance(item, tuple):
            return type(item), tuple(map(self.form_of, item))
        if not dataclasses.is_dataclass(item) or isinstance(item, type):
            return None, item
        parts = (getattr(item, name) for name in _field_names(cast(Hashable, type(item))))
        return type(item), tuple(map(self.form_of, parts))


@functools.cache
def _field_names(record: Hashable) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(cast(type, record)))


class _Arguments(NamedTuple):
    """The stand-ins for a loop's fixed arguments, and for its examples."""

    fixed: tuple[object, ...]
    examples: tuple[object, ...]

    def call(self, function: Callable[..., None], passed: Sequence[Value]) -> None:
        varying = [
            each.at(Pointer(value, reals(each.memory).kind)) if isinstance(each, Lines) else value
            for each, value in zip(self.examples, passed, strict=True)
        ]
        function(*self.fixed, *varying)


class _Unpacker:
    """Makes stand-ins from a form and from the words at `block`."""

    def __init__(self, block: Value, is_checked: bool, caller: Callable[..., object]) -> None:
        """`caller` gets the addresses of an inner loop and the kinds of its varying arguments."""
        self._words: Iterator[Pointer] = (Pointer(block, INTEGER) + i for i in itertools.count())
        self._caller, self.report = caller, self._word(ADDRESS) if is_checked else None

    def _word(self, kind: str) -> Value:
        return Pointer(next(self._words).address, kind).load(1)

    def arguments(self, form: _Form) -> _Arguments:
        return _Arguments(*cast(tuple[tuple[object, ...], ...], self._stand_in(form)))

    def _stand_in(self, form: _Form) -> object:
        kind, detail = form
        if kind is None:
            return detail
        if kind is Value:
            return self._integer() != 0 if detail == MASK else self._word(str(detail))
        if kind is Pointer:
            element, has_size = cast(tuple[str, bool], detail)
            return Pointer(self._word(ADDRESS), element, (0, self._integer()) if has_size else None)
        if kind is Lines:
            return self._lines(cast(_LinesForm, detail))
        if kind is Loop:
            return self._caller(self._word(ADDRESS), self._word(ADDRESS), detail)
        parts = [self._stand_in(part) for part in cast(tuple[_Form, ...], detail)]
        record = cast(type[object], kind)
        if issubclass(record, tuple):
            return tuple.__new__(record, parts)
        stand_in: object = object.__new__(record)
        vars(stand_in).update(zip(_field_names(cast(Hashable, record)), parts, strict=True))
        return stand_in

    def _lines(self, form: _LinesForm) -> Lines:
        element, fields, lanes, node_stride, margin, record = form
        memory = cast(Array, Pointer(self._word(ADDRESS), element))
        count, tiles, nodes, tile_stride, field_stride = (
            cast(int, self._integer()) for _ in range(5)
        )
        return Lines(
            memory=memory,
            count=count,
            tiles=tiles,
            nodes=nodes,
            fields=fields,
            lanes=lanes,
            tile_stride=tile_stride,
            field_stride=field_stride if lanes == 1 else lanes,
            node_stride=node_stride,
            margin=margin,
            record=record,
        )

    def _integer(self) -> Int:
        return integers(next(self._words)).load(1)


@functools.cache
def _compiled(
    function: Callable[..., None], form: _Form, kinds: tuple[str, ...], is_checked: bool
) -> tuple[int, Callable[..., None]]:
    """The address at which other loops call it, and the function that Python calls."""
    block, *passed = (new_value(f"%a{i}", kind) for i, kind in enumerate((ADDRESS, *kinds)))
    writer = llvm.Writer()

    def caller(code: Value, words: Value, own_kinds: Sequence[str]) -> Callable[..., None]:
        return lambda *varying: writer.call(code, [words, *_as_passed(varying, own_kinds)])

    with using(writer):
        unpacker = _Unpacker(block, is_checked, caller)
        if unpacker.report is not None:
            writer.check_bounds(unpacker.report)
        unpacker.arguments(form).call(function, passed)
    parameters = ", ".join(f"{each.kind} {each.data}" for each in (block, *passed))
    name = function.__name__.strip("_<>")
    inner, outer = native.entry_points(name, writer.text(parameters), parameters)
    signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, *(_C_TYPES[kind] for kind in kinds))
    return inner, signature(outer)
