"""What a run prints: notes, warnings and progress, from rank 0 only."""

import contextlib
import shutil
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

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


class Console:
    def __init__(self, is_root: bool, quiet: bool) -> None:
        self._is_root, self._talks = is_root, is_root and not quiet
        self._bar: Any = None
        self._next_report = float("inf")
        self._has_compiled = False

    def _print(self, text: str, stream: Any) -> None:
        # A closed pipe or a full log must not cost the run.
        with contextlib.suppress(OSError):
            if self._bar is not None:
                self._bar.clear()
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

    @contextlib.contextmanager
    def tracking(self, start: float, end: float) -> Iterator[None]:
        """While this is open, `progress` moves a bar on a terminal, or adds lines to a log."""
        self._end = end
        self._first: tuple[float, float] | None = None
        if self._talks:
            self._next_report = 0.0
            if _on_terminal():
                from tqdm import tqdm

                columns, rows = shutil.get_terminal_size()
                layout = "{percentage:3.0f}%|{bar:20}| {desc}"
                self._bar = tqdm(
                    total=end,
                    initial=start,
                    bar_format=layout,
                    file=sys.stdout,
                    leave=False,
                    ncols=columns,
                    nrows=rows,
                )
        try:
            yield
        finally:
            self._next_report = float("inf")
            if self._bar is not None:
                self._bar.close()
                self._bar = None

    def progress(self, reached: float, step: int) -> None:
        if (now := time.monotonic()) < self._next_report:
            return
        self._next_report = now + (_LOG_SECONDS if self._bar is None else _BAR_SECONDS)
        text = f"t = {reached:.5g} of {self._end:.6g}, step {step}"
        # The rate is taken from the first step on, since that one includes compilation.
        if self._first is None:
            self._first = now, reached
        else:
            pace = (now - self._first[0]) / (reached - self._first[1])
            text += f", {clock_text(max(0, self._end - reached) * pace)} remaining"
        if self._bar is None:
            self.note(f"{reached / self._end:4.0%}  {text}")
        else:
            self._bar.n = min(reached, self._end)
            self._bar.set_description_str(text)
