"""A run's history and its probes: CSV files that grow by one row a step."""

from collections.abc import Sequence
from pathlib import Path

import msgspec
import numpy as np

from parsiac.machine.arrays import Array
from parsiac.storage import durable
from parsiac.storage.sharing import write_pieces


def _whole_rows(path: Path) -> tuple[list[str], list[str]]:
    """The column names and the rows, up to the first that a crash cut short."""
    try:
        header, *lines = path.read_text(encoding="utf-8", errors="replace").split("\n")
    except OSError:
        return [], []
    names, rows = header.split(","), []
    for line in lines[:-1]:
        try:
            if len([float(entry) for entry in line.split(",")]) != len(names):
                break
        except ValueError:
            break
        rows.append(line)
    return names, rows


def read_history(path: Path) -> dict[str, Array]:
    names, rows = _whole_rows(path)
    table = np.array([row.split(",") for row in rows], float).reshape(len(rows), len(names))
    columns = dict(zip(names, table.T, strict=True))
    return {
        name: values.astype(int) if name == "step" else values for name, values in columns.items()
    }


class HistoryFile:
    """Keeps the rows before `first_step`, and appends to them. For one rank."""

    def __init__(self, path: Path, columns: Sequence[str], first_step: int) -> None:
        self._path = path
        self._pending: list[Sequence[float]] = []
        kept = [row for row in _whole_rows(path)[1] if float(row.split(",")[0]) < first_step]
        text = "\n".join([",".join(["step", "time", *columns]), *kept, ""])
        durable.write_text(path, text)
        self._size = len(text.encode())

    def add(self, values: Sequence[float]) -> None:
        """They must be finite."""
        self._pending.append(values)

    def flush(self, to_disk: bool) -> None:
        """After a refused write, the next one starts at the same place."""
        # JSON has the same digits as `repr`, ten times sooner.
        rows = b"".join([msgspec.json.encode(row)[1:-1] + b"\n" for row in self._pending])
        with durable.writing(self._path):
            write_pieces(self._path, [(self._size, rows)])
            if to_disk:
                durable.sync(self._path)
        self._size += len(rows)
        self._pending.clear()
