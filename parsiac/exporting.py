"""A 1D solution, or a cut through a 2D one, as a CSV file."""

import os
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from parsiac.errors import InputError, in_python_terms
from parsiac.machine.arrays import Array
from parsiac.options.table import checked, path_from
from parsiac.parallel.writers import is_writer
from parsiac.results import Run
from parsiac.selection import select
from parsiac.storage import durable
from parsiac.storage.cuts import Cut
from parsiac.storage.folder import RunFolder
from parsiac.storage.solution import Solution


def export(
    run: Run | Solution | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    start: tuple[float, float] | None = None,
    end: tuple[float, float] | None = None,
    time: float | None = None,
    points: int | None = None,
    wall: str | None = None,
    comm: Any = None,
) -> Path | None:
    """Write all fields, or the values on a `wall`, as columns, and return the path.
    Of several ranks, one does: see `plot`."""
    if not is_writer([run], comm):
        return None
    with in_python_terms():
        return write_table(run, out, start, end, time, points, wall)


def write_table(
    source: Any, out: Any, start: Any, end: Any, time: Any, points: Any, wall: Any
) -> Path:
    run, solution = select(source, time)
    stem = f"t{solution.time:g}" + (f"_{str(wall).strip().lower()}" if wall else "")
    path = run.path / f"{stem}.csv" if out is None else path_from(out, "--out")
    folder = RunFolder(path.parent)
    if path.suffix.lower() != ".csv":
        raise InputError(f"cannot export to '{path.name}': give --out a name that ends in .csv")
    if path in (folder.history, folder.probes, folder.forces) and folder.summary.exists():
        raise InputError(f"{path} belongs to a run: choose another --out")
    if wall is not None and not (start is None and end is None and points is None):
        raise InputError("--wall takes no --start, --end or --points: drop them")
    columns = _cut_columns(solution, start, end, points) if wall is None else solution.wall(wall)
    rows = [list(columns), *np.transpose(list(columns.values())).tolist()]
    with durable.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    durable.write_text(path, "".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def _cut_columns(solution: Solution, start: Any, end: Any, points: Any) -> dict[str, Array]:
    if points is not None:
        allowed = Annotated[int, Meta(ge=2, le=100_000)]
        points = checked(points, allowed, "a whole number from 2 to 100000", "--points")
    cut = Cut(solution, start, end, points)
    columns = {} if solution.y is None else {"distance": cut.position}
    columns |= dict(zip("xy", cut.points(cut.position), strict=False))
    names = [*solution._header.equations.variables(len(solution._axes)), *solution.names]
    columns |= {name: cut.values(solution, name) for name in dict.fromkeys(names)}
    in_gas = ~np.isnan(columns[names[0]])
    return {name: values[in_gas] for name, values in columns.items()}
