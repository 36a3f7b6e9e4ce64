"""Turning signals into a wish to stop. Imports nothing heavy, so it can listen from the start."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)


class SignalWatch:
    """Remembers the first stop signal, and when it began to listen."""

    def __init__(self) -> None:
        self.received: str | None = None
        self.since = time.monotonic()

    def _note(self, number: int, _: Any) -> None:
        self.received = self.received or signal.Signals(number).name

    def listen(self) -> None:
        """Call again after starting MPI, which may have taken SIGUSR1 for itself."""
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                signal.signal(number, self._note)
                signal.siginterrupt(number, False)  # a write in progress carries on

    @contextlib.contextmanager
    def listening(self) -> Iterator["SignalWatch"]:
        before = {number: signal.getsignal(number) for number in STOP_SIGNALS}
        self.listen()
        try:
            yield self
        finally:
            if threading.current_thread() is threading.main_thread():
                for number, handler in before.items():
                    signal.signal(number, signal.SIG_DFL if handler is None else handler)
