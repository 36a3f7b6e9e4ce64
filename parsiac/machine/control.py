"""Loops and branches that are decided when a traced function runs.

Their Python bodies run once, during the trace. So what must outlive a pass of a loop, or a branch,
has to be kept in a `Variable` or in memory.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from parsiac.machine.arithmetic import any_lane
from parsiac.machine.program import current
from parsiac.machine.values import Fields, alike, converted, emit


class Variable:
    """Holds a value or `Fields`, of the kind and width of the first one."""

    def __init__(self, first: Any) -> None:
        self._is_single = not isinstance(first, Fields)
        entries = [alike(entry)[0] for entry in ([first] if self._is_single else first)]
        self._slots = [(current().name(), entry) for entry in entries]
        current().slots += [f"{name} = alloca {like.type}" for name, like in self._slots]
        self.value = first

    @property
    def value(self) -> Any:
        found = [emit(f"load {v.type}, ptr {name}", v.kind, v.width) for name, v in self._slots]
        return found[0] if self._is_single else Fields(*found)

    @value.setter
    def value(self, new: Any) -> None:
        for (name, like), entry in zip(self._slots, [new] if self._is_single else new, strict=True):
            current().body.append(f"store {converted(entry, like.kind, like.width)}, ptr {name}")


@contextlib.contextmanager
def when(test: Any) -> Iterator[None]:
    """The body runs, for all lanes, if `test` holds in any. To keep a line's result independent of
    its neighbours in a tile, it must change nothing in the other lanes."""
    program, verdict = current(), any_lane(alike(test)[0])
    body, after = program.name(), program.name()
    program.body += [f"br {verdict}, label {body}, label {after}", f"{body[1:]}:"]
    yield
    program.begin_block(after)


def span(start: Any, stop: Any, step: int = 1) -> Iterator[Any]:
    """`range`, with a positive step."""
    program, counter = current(), Variable(start)
    program.begin_block(head := program.name())
    index = counter.value
    with when(index < stop):
        yield index
        counter.value = index + step
        program.body += [f"br label {head}", f"{program.name()[1:]}:"]
