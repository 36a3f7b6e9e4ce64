"""Turning signals into a wish to stop. Imports nothing heavy, so it can listen from the start."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

from parsiac.machine import interrupts

STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
# Wakes the main thread to cut it short. By default it is ignored, so a late one does no harm.
_NUDGE = signal.SIGURG
# How long interruptible code may hold up a stop that is urgent, and one that is not.
_URGENT_SECONDS, _PLANNED_SECONDS, _TICK_SECONDS = 2.0, 10.0, 0.1
# Launchers and `timeout` pass one signal on several times, faster than anyone can type.
_ECHO_SECONDS = 0.25


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


class SignalWatch:
    """Remembers the first stop signal, and when it began to listen."""

    def __init__(self) -> None:
        self.received: str | None = None
        self.since, self.deadline = time.monotonic(), math.inf
        self.presses = 0  # of Ctrl-C
        self._last_press, self._urgent, self._can_redo = -math.inf, False, False
        self._overdue = False

    @property
    def reason(self) -> str | None:
        """Why to stop, if there is a reason."""
        return self.received or ("--wall-time" if time.monotonic() >= self.deadline else None)

    def _note(self, number: int, _: Any) -> None:
        self.received = self.received or signal.Signals(number).name
        self._urgent |= number != signal.SIGUSR1
        if number == signal.SIGINT:
            self.presses += time.monotonic() - self._last_press > _ECHO_SECONDS
            self._last_press = time.monotonic()

    def listen(self) -> None:
        """Call again after starting MPI, which may have taken SIGUSR1 for itself."""
        if _is_main_thread():
            for number in STOP_SIGNALS:
                signal.signal(number, self._note)
                signal.siginterrupt(number, False)  # a write in progress carries on
            signal.signal(_NUDGE, self._cut)

    @contextlib.contextmanager
    def listening(self) -> Iterator["SignalWatch"]:
        before = {number: signal.getsignal(number) for number in (*STOP_SIGNALS, _NUDGE)}
        self.listen()
        try:
            yield self
        finally:
            if _is_main_thread():
                for number, handler in before.items():
                    signal.signal(number, signal.SIG_DFL if handler is None else handler)

    @contextlib.contextmanager
    def redoable(self) -> Iterator[None]:
        """Around work that can be done again later, and so may be cut for a planned stop too."""
        self._can_redo = True
        try:
            yield
        finally:
            self._can_redo = False

    @contextlib.contextmanager
    def enforced(self) -> Iterator[None]:
        """Cuts interruptible code that holds up a stop."""
        done = threading.Event()
        guard = threading.Thread(target=self._guard, args=(done,), daemon=True)
        guard.start()
        try:
            yield
        finally:
            done.set()
            guard.join()

    def _guard(self, done: threading.Event) -> None:
        main, waited, before = threading.main_thread().ident or 0, 0.0, time.monotonic()
        while signal.getsignal(_NUDGE) == self._cut and not done.wait(_TICK_SECONDS):
            now = time.monotonic()
            if self.reason and main in interrupts.running and (self._urgent or self._can_redo):
                waited += now - before
                if waited > (_URGENT_SECONDS if self._urgent else _PLANNED_SECONDS):
                    self._overdue = True
                    signal.pthread_kill(main, _NUDGE)
            before = now

    def _cut(self, *_: Any) -> None:
        if self._overdue and threading.get_ident() in interrupts.running:
            raise interrupts.Cut(self.reason)
