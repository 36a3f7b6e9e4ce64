"""Choosing what to draw from a run, and saving it."""

import contextlib
import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.animation import FFMpegWriter, PillowWriter
from matplotlib.figure import Figure

from parsiac.cases.case import restore_case
from parsiac.errors import InputError, in_python_terms, unknown_name
from parsiac.options.spellings import field_name
from parsiac.options.table import Finite, checked, path_from
from parsiac.parallel.launch import Launch
from parsiac.plotting.views import VIEWS, View, value_range
from parsiac.results import Run, checked_solution, load, reference_of
from parsiac.storage import durable
from parsiac.storage.folder import RunFolder
from parsiac.storage.solution import Solution

_STYLE: Any = {"font.size": 10, "axes.titlesize": 10, "pdf.fonttype": 42}
_DPI, _FILM_DPI, _FRAMES_PER_SECOND = 200, 100, 10
_PICTURE_TYPES, _FILM_TYPES = ("png", "pdf", "svg", "eps", "jpg"), ("gif", "mp4")


@contextlib.contextmanager
def _figure(path: Path) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE):
        figure = Figure(layout="constrained")
        yield figure
        with durable.replacing(path) as partial:
            kind = path.suffix[1:].lower()
            # The default level takes four times as long, for a slightly smaller file.
            packing: Any = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
            crop = "tight" if figure.get_layout_engine() else None
            figure.savefig(partial, format=kind, dpi=_DPI, bbox_inches=crop, **packing)


def _with_reference(view: View, solution: Solution, even_if_slow: bool) -> View:
    return replace(view, reference=reference_of(solution, view.field, even_if_slow))


def draw_result(solution: Solution, folder: RunFolder) -> Path:
    """The picture that ends a run."""
    view, path = View(solution.names[0]), folder.picture(solution.names[0])
    with _figure(path) as figure:
        if solution.y is None:
            VIEWS[1]["line"](figure, solution, _with_reference(view, solution, False))
        else:
            VIEWS[2]["map"](figure, solution, view)
    return path


def draw_convergence(rows: Sequence[Mapping[str, Any]], title: str, path: Path) -> None:
    shown = [row for row in rows if row["error"]]
    with _figure(path) as figure:
        figure.set_size_inches(5, 3.8)
        axes = figure.subplots()
        axes.set(xscale="log", yscale="log", xlabel="$N$", ylabel="mean error")
        axes.set_title(title.replace("$", r"\$"))
        axes.plot([row["n"] for row in shown], [row["error"] for row in shown], "o-")
        axes.set_xticks([row["n"] for row in shown], [str(row["n"]) for row in shown])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3, which="both")
        for before, row in itertools.pairwise(shown):
            if row["order"] is not None:
                middle = np.sqrt(before["n"] * row["n"]), np.sqrt(before["error"] * row["error"])
                axes.annotate(
                    f"order {row['order']:.2f}", middle, (4, 4), textcoords="offset points"
                )


def _draw_history(run: Run, path: Path) -> None:
    history = run.history
    if not len(history.get("time", ())):
        raise InputError(f"{run.path} has no history.csv yet: resume the run")
    names = [name for name in history if name not in ("step", "time")]
    with _figure(path) as figure:
        figure.set_size_inches(6.4, 7.5)
        for axes, name in zip(figure.subplots(len(names), sharex=True), names, strict=True):
            stepped = history["step"] > 0 if name == "dt" else slice(None)
            axes.plot(history["time"][stepped], history[name][stepped], linewidth=1)
            axes.set_ylabel(name.replace("_", " "))
        axes.set_xlabel("$t$")


def _film(frames: Sequence[Solution], draw: Any, views: Sequence[View], path: Path) -> None:
    if path.suffix.lower() == ".mp4" and not FFMpegWriter.isAvailable():
        raise InputError("an .mp4 file needs ffmpeg: install it, or ask for a .gif")
    writer = (FFMpegWriter if path.suffix.lower() == ".mp4" else PillowWriter)(_FRAMES_PER_SECOND)
    with matplotlib.rc_context(_STYLE), durable.writing(path):
        figure = Figure(layout="constrained")
        draw(figure, frames[-1], views[-1])
        figure.draw_without_rendering()
        boxes = [axes.get_position(True) for axes in figure.axes]
        # Each frame gets the same layout, or the picture would shake.
        figure.set_layout_engine("none")
        with writer.saving(figure, str(path), _FILM_DPI):
            size = figure.get_size_inches()
            for frame, view in zip(frames, views, strict=True):
                figure.clear()
                draw(figure, frame, view)
                figure.set_size_inches(*size)
                for axes, box in zip(figure.axes, boxes, strict=False):
                    axes.set_position(box)
                writer.grab_frame()


def _target(out: Any, default: Path, types: Sequence[str]) -> Path:
    path = default if out is None else RunFolder(out).path
    if path.is_dir():
        path /= default.name
    if path.suffix[1:].lower() not in types:
        raise InputError(f"cannot save this picture as '{path.name}': use .{', .'.join(types)}")
    with durable.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _chosen(run: Run, time: Any) -> Solution:
    if time is None:
        return run.solution
    wanted = checked(time, Finite, "a number", "--time")
    stored = [*run.snapshots, run.solution]
    nearest = min(stored, key=lambda solution: abs(solution.time - wanted))
    if abs(nearest.time - wanted) > 1e-6 * run.solution.time:
        raise InputError(
            f"{run.path} has no state at t = {wanted:g}; the nearest is t = {nearest.time:.9g}. "
            "Choose that, or run with --snapshot-every"
        )
    return nearest


def plot(
    run: Run | Solution | str | os.PathLike[str],
    field: str | None = None,
    kind: str | None = None,
    *,
    time: float | None = None,
    start: tuple[float, float] | None = None,
    end: tuple[float, float] | None = None,
    animate: bool = False,
    out: str | os.PathLike[str] | None = None,
) -> Path | None:
    """Draw a run, a solution or its HDF5 file, and return the picture's path.

    `kind` is "line" in 1D; "map", "contour", "schlieren" or "cut" (from `start` to `end`) in 2D; or
    "history". Under a launcher only rank 0 draws, and the others return None.
    """
    if Launch().rank:
        return None
    with in_python_terms():
        return draw(run, field, kind, time, start, end, animate, out)


def draw(
    source: Any, field: Any, kind: Any, time: Any, start: Any, end: Any, animate: bool, out: Any
) -> Path:
    if isinstance(source, Solution) or path_from(source, "a run").is_file():
        file = path_from(source, "a run")
        if time is not None or animate or kind == "history":
            raise InputError(f"{file} is one state: give its run folder for this picture")
        run = Run(file.parent)
        solution = source if isinstance(source, Solution) else checked_solution(file)
        stem = f"{solution.path.stem}_"
    else:
        run = source if isinstance(source, Run) else load(source)
        solution = _chosen(run, time)
        stem = "" if time is None else f"t{solution.time:g}_"
    views = VIEWS[len(solution._axes)]
    kind = (kind or ("cut" if start is not None or end is not None else next(iter(views)))).lower()
    if kind not in (*views, "history"):
        raise unknown_name(f"kind of {len(solution._axes)}D picture", kind, [*views, "history"])
    if kind != "cut" and (start is not None or end is not None):
        raise InputError("--start and --end apply only to --kind cut: drop them")
    if kind == "history":
        if field or animate or time is not None:
            raise InputError("the history takes no --field, --time or --animate: drop them")
        _draw_history(run, path := _target(out, run.path / "history.png", _PICTURE_TYPES))
        return path

    field, asked = field_name(field or solution.names[0], solution.names), str(field).lower()
    ends = [
        None
        if point is None
        else checked(np.asarray(point).tolist(), tuple[Finite, Finite], "x and y", label)
        for point, label in ((start, "--start"), (end, "--end"))
    ]
    view = View(field, start=ends[0], end=ends[1])
    stem += (asked if asked == "velocity" else field) + (
        "" if kind == next(iter(views)) else f"_{kind}"
    )
    compared = kind in ("line", "cut")
    if not animate:
        path = _target(out, run.path / f"{stem}.png", _PICTURE_TYPES)
        with _figure(path) as figure:
            views[kind](
                figure, solution, _with_reference(view, solution, True) if compared else view
            )
        return path

    frames = run.snapshots
    if len(frames) < 2 or time is not None:
        raise InputError("--animate takes no --time, and needs a run made with --snapshot-every")
    path = _target(out, run.path / f"{stem}.gif", _FILM_TYPES)
    view = replace(view, limits=value_range(np.array([value_range(f[field]) for f in frames])))
    # A fine-grid reference would have to be computed for every frame.
    exact = compared and restore_case(solution._header.case, solution.time or 1).problem.exact
    per_frame = [_with_reference(view, frame, False) if exact else view for frame in frames]
    _film(frames, views[kind], per_frame, path)
    return path
