"""What a run prints: notes, warnings and progress, from rank 0 only."""

import contextlib
import math
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import parsiac.notebook as notebook
from parsiac.errors import worded
from parsiac.parallel.launch import Launch, ancestor

_BAR_SECONDS, _LOG_SECONDS = 0.1, 10.0
_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun", "srun")


def _on_terminal() -> bool:
    """Under a launcher, a rank's own output says nothing: it is the launcher's that counts."""
    if Launch().launcher:
        with contextlib.suppress(OSError):
            if launcher := ancestor(_LAUNCHERS):
                output = str(Path(f"/proc/{launcher}/fd/1").readlink())
                return output.startswith(("/dev/pts/", "/dev/tty"))
        return False
    return sys.stdout.isatty()


def clock_text(seconds: float) -> str:
    minutes, second = divmod(round(min(seconds, 1e12)), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


class _TerminalBar:
    def __init__(self, stream: Any) -> None:
        from tqdm import tqdm

        (columns, rows), layout = shutil.get_terminal_size(), "{percentage:3.0f}%|{bar:20}| {desc}"
        self.line = tqdm(
            total=1, bar_format=layout, file=stream, leave=False, ncols=columns, nrows=rows
        )

    def move(self, share: float, text: str) -> None:
        self.line.n = min(share, 1)
        self.line.set_description_str(text)


def progress_of(items: Iterable[Any], count: int, what: str) -> Iterator[Any]:
    """With a bar, or with lines on the standard error stream if that is a log."""
    bar = (
        notebook.Bar()
        if notebook.is_running()
        else sys.stderr.isatty() and _TerminalBar(sys.stderr)
    )
    due = 0.0
    try:
        for done, item in enumerate(items, 1):
            yield item
            if (now := time.monotonic()) >= due or done == count:
                due, text = (
                    now + (_BAR_SECONDS if bar else _LOG_SECONDS),
                    f"{done} of {count} {what}",
                )
                if bar:
                    bar.move(done / count, text)
                else:
                    print(f"{done / count:4.0%}  {text}", file=sys.stderr, flush=True)
    finally:
        if isinstance(bar, _TerminalBar):
            bar.line.close()


class Console:
    def __init__(self, is_root: bool, quiet: bool) -> None:
        self._is_root, self._talks = is_root, is_root and not quiet
        self._bar: notebook.Bar | _TerminalBar | None = None
        self._next_report = float("inf")
        self._has_compiled = False

    def _print(self, text: str, stream: Any) -> None:
        # A closed pipe or a full log must not cost the run.
        with contextlib.suppress(OSError):
            if isinstance(self._bar, _TerminalBar):
                self._bar.line.clear()
            print(worded(text), file=stream, flush=True)

    def note(self, text: str) -> None:
        if self._talks:
            self._print(text, sys.stdout)

    def compiling(self) -> None:
        if not self._has_compiled:
            self.note("Compiling for this processor: a few seconds, which later runs save.")
        self._has_compiled = True

    def warn(self, text: str) -> None:
        if self._is_root:
            self._print(f"parsiac: warning: {text}", sys.stderr)

    def picture(self, path: Path) -> None:
        self.note(f"Picture:    {path}")
        if self._talks:
            notebook.show(path)

    @contextlib.contextmanager
    def tracking(self, start: float, end: float, steady: float | None = None) -> Iterator[None]:
        """While this is open, `progress` moves a bar, or adds lines to a log. A `steady` run has
        reached the orders of magnitude by which its residual has fallen."""
        start, end = (0.0, -math.log10(steady)) if steady else (start, end)
        self._end, self._latest, self._is_steady = end, (start, 0), bool(steady)
        self._first: tuple[float, float] | None = None
        if self._talks:
            self._next_report = 0.0
            if notebook.is_running():
                self._bar = notebook.Bar()
            elif _on_terminal():
                self._bar = _TerminalBar(sys.stdout)
        try:
            yield
        finally:
            self._next_report = float("inf")
            if isinstance(self._bar, _TerminalBar):
                self._bar.line.close()
            elif self._bar:
                self._bar.move(min(self._latest[0] / end, 1), self._position(*self._latest))
            self._bar = None

    def _position(self, reached: float, step: int) -> str:
        if self._is_steady:
            return f"residual {10**-reached:.2g}, to reach {10**-self._end:.2g}, step {step}"
        return f"t = {reached:.5g} of {self._end:.6g}, step {step}"

    def progress(self, reached: float, step: int) -> None:
        self._latest = reached, step
        if (now := time.monotonic()) < self._next_report:
            return
        self._next_report = now + (_LOG_SECONDS if self._bar is None else _BAR_SECONDS)
        text = self._position(reached, step)
        # The rate is taken from the first step on, since that one includes compilation.
        if self._first is None:
            self._first = now, reached
        elif not self._is_steady:
            pace = (now - self._first[0]) / (reached - self._first[1])
            text += f", {clock_text(max(0, self._end - reached) * pace)} remaining"
        if self._bar is None:
            self.note(f"{min(reached / self._end, 1):4.0%}  {text}")
        else:
            self._bar.move(min(reached / self._end, 1), text)
