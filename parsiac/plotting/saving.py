"""Figures that go to files."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from parsiac.errors import InputError
from parsiac.storage import durable
from parsiac.storage.folder import RunFolder

STYLE: Any = {"font.size": 10, "axes.titlesize": 10, "pdf.fonttype": 42}
PICTURE_TYPES, FILM_TYPES = ("png", "pdf", "svg", "eps", "jpg"), ("gif", "mp4")
_DPI = 200


@contextlib.contextmanager
def saved_figure(path: Path) -> Iterator[Figure]:
    with matplotlib.rc_context(STYLE):
        figure = Figure(layout="constrained", dpi=_DPI)
        yield figure
        with durable.replacing(path) as partial:
            kind = path.suffix[1:].lower()
            # The default level takes four times as long, for a slightly smaller file.
            packing: Any = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
            figure.savefig(partial, format=kind, dpi=_DPI, bbox_inches=_laid_out(figure), **packing)


def _laid_out(figure: Figure) -> Bbox | None:
    """The box to crop it to. `savefig` would draw everything once more to find that."""
    if not (engine := figure.get_layout_engine()):
        return None
    engine.execute(figure)
    with matplotlib.rc_context(
        {"figure.autolayout": False, "figure.constrained_layout.use": False}
    ):
        figure.set_layout_engine(None)
    return figure.get_tightbbox().padded(0.1)


def target_path(out: Any, default: Path, types: Sequence[str]) -> Path:
    path = default if out is None else RunFolder(out).path
    if path.is_dir():
        path /= default.name
    if path.suffix[1:].lower() not in types:
        raise InputError(f"cannot save this picture as '{path.name}': use .{', .'.join(types)}")
    with durable.writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    return path
