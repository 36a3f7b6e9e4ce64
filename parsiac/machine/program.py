"""The text of one LLVM function, written while its Python function is traced."""

import contextlib
import threading
from collections.abc import Iterator


class Program:
    def __init__(self) -> None:
        self.slots: list[str] = []
        self.body: list[str] = []
        self.declarations: dict[str, None] = {}
        self._names = 0

    def name(self) -> str:
        self._names += 1
        return f"%v{self._names}"

    def add(self, instruction: str) -> str:
        """Returns the name of its result."""
        name = self.name()
        self.body.append(f"{name} = {instruction}")
        return name

    def begin_block(self, label: str) -> None:
        self.body += [f"br label {label}", f"{label[1:]}:"]

    def text(self, parameters: str) -> str:
        head = f'define void @body({parameters}) noinline nounwind "prefer-vector-width"="512" {{'
        return "\n".join([*self.declarations, head, *self.slots, *self.body, "ret void", "}"])


_open = threading.local()


def current() -> Program:
    return _open.program


@contextlib.contextmanager
def writing() -> Iterator[Program]:
    _open.program = Program()
    try:
        yield _open.program
    finally:
        del _open.program
