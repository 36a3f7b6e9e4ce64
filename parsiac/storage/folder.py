"""A run folder: the names of its files, its lock, and which files are parsiac's to remove."""

import contextlib
import errno
import fcntl
import json
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from parsiac.errors import InputError
from parsiac.storage import durable

_CHECKPOINT = re.compile(r"checkpoint_(\d+)\.h5")
_SNAPSHOT = re.compile(r"snapshot_(\d+)\.h5")
# The ranks of a killed job can take a moment to let go.
_LOCK_WAIT_SECONDS = 2.0


class RunFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises on "~nobody")
        self.final = self.path / "final.h5"
        self.last_finite = self.path / "last_finite.h5"
        self.summary = self.path / "summary.json"
        self.history = self.path / "history.csv"
        self.series = self.path / "series.xdmf"
        self._lock = self.path / ".lock"
        self._checkpoints, self._snapshots = self.path / "checkpoints", self.path / "snapshots"

    def checkpoint(self, step: int) -> Path:
        return self._checkpoints / f"checkpoint_{step:09d}.h5"

    def snapshot(self, index: int) -> Path:
        return self._snapshots / f"snapshot_{index:06d}.h5"

    def picture(self, field: str) -> Path:
        return self.path / f"{field}.png"

    def checkpoints(self) -> dict[int, Path]:
        """By step, oldest first."""
        return _numbered(self._checkpoints, _CHECKPOINT)

    def snapshots(self) -> dict[int, Path]:
        """By index, oldest first."""
        return _numbered(self._snapshots, _SNAPSHOT)

    def restart_files(self) -> list[Path]:
        """What a run could go on from, best first. Other HDF5 files among the checkpoints come
        last, so that they are tried or refused by name."""
        numbered = list(reversed(self.checkpoints().values()))
        others = sorted(set(_hdf5_files(self._checkpoints)) - set(numbered), reverse=True)
        return numbered + others + list(filter(os.path.isfile, [self.final]))

    def read_summary(self) -> dict[str, Any]:
        try:
            summary = json.loads(self.summary.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return {}
        return summary if isinstance(summary, dict) else {}

    def write_summary(self, summary: dict[str, Any]) -> None:
        durable.write_text(self.summary, json.dumps(summary, indent=2) + "\n")

    def _own_files(self) -> list[Path]:
        named = (self.final, self.last_finite, self.summary, self.history, self.series)
        pictures = map(self.picture, ("density", "u"))
        present = filter(os.path.isfile, (*named, *pictures))
        return [*self.checkpoints().values(), *present, *self.snapshots().values()]

    def check_free(self, overwrite: bool) -> None:
        if (files := self._own_files()) and not overwrite:
            raise self._in_use() if self.is_in_use() else self._taken(files[0])

    def _taken(self, file: Path) -> InputError:
        return InputError(
            f"{self.path} already holds a run ({file.name}): continue it with `parsiac resume`, "
            "replace it with --overwrite, or choose another --out"
        )

    def _in_use(self) -> InputError:
        return InputError(
            f"{self.path} is in use by another run: wait for it, stop it, or choose another --out"
        )

    def clear(self, overwrite: bool) -> None:
        """Make room for a new run. Only files with parsiac's own names are ever removed."""
        if not overwrite and (files := self._own_files()):
            raise self._taken(files[0])
        with durable.writing(self.path):
            for path in self._own_files():
                path.unlink()

    def is_in_use(self) -> bool:
        try:
            with self._lock.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    @contextlib.contextmanager
    def locked(self) -> Iterator[bool]:
        """Hold the folder, and yield whether its file system could lock it. The system drops the
        lock when its holder dies, so a killed run blocks nobody."""
        if any(map(os.path.isfile, (self.path, *self.path.parents))):
            raise InputError(f"{self.path} is a file or lies in one: choose another --out")
        with durable.writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            lock = self._lock.open("ab")
        with lock:
            held = self._acquire(lock)
            with durable.writing(self.path):
                for folder in (self.path, self._checkpoints, self._snapshots):
                    folder.mkdir(exist_ok=True)
                    for path in folder.iterdir():
                        if durable.PARTIAL.fullmatch(path.name):
                            durable.discard(path)
            yield held

    def _acquire(self, lock: Any) -> bool:
        deadline = time.monotonic() + _LOCK_WAIT_SECONDS
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            except OSError as error:
                if error.errno not in (errno.EWOULDBLOCK, errno.EACCES):
                    return False
            if time.monotonic() > deadline:
                raise self._in_use()
            time.sleep(0.05)


def _hdf5_files(folder: Path) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if path.suffix == ".h5"]
    except OSError:
        return []


def _numbered(folder: Path, pattern: re.Pattern[str]) -> dict[int, Path]:
    matches = ((pattern.fullmatch(path.name), path) for path in _hdf5_files(folder))
    return dict(sorted((int(match[1]), path) for match, path in matches if match))
