"""Code that a stop may cut short. All else always runs to its end, so that ranks stay in step."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from parsiac.errors import StoppedError

Value = TypeVar("Value")


class Cut(BaseException):
    """No `Exception`, which a user's function might catch. Its argument names the stop."""


# The threads that are in interruptible code.
running: set[int] = set()


def interruptible(function: Callable[..., Value], /, *values: Any, **named: Any) -> Value:
    """Call `function`. If it is cut, that becomes a `StoppedError`."""
    thread = threading.get_ident()
    if thread in running:
        return function(*values, **named)
    try:
        try:
            running.add(thread)
            return function(*values, **named)
        finally:
            running.discard(thread)
    except Cut as cut:
        running.discard(thread)
        raise StoppedError(str(cut)) from None
