"""Films of snapshots. All frames share one layout and one scale."""

import contextlib
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from parsiac.errors import InputError, ParsiacError
from parsiac.plotting.curves import Curves
from parsiac.plotting.planes import PLANES, Sheet
from parsiac.plotting.view import Shown, View
from parsiac.simulation.console import progress_of
from parsiac.storage import durable

_DPI, _FRAMES_PER_SECOND = 100, 10
Frames = Sequence[Sequence[Shown]]


def film(frames: Frames, kind: str, view: View, path: Path) -> None:
    is_gif = path.suffix.lower() == ".gif"
    if not (is_gif or shutil.which(matplotlib.rcParams["animation.ffmpeg_path"])):
        raise InputError("an .mp4 file needs ffmpeg: install it, or ask for a .gif")
    canvas: Any = FigureCanvasAgg(Figure(layout="constrained", dpi=_DPI))
    drawn = _planes(canvas, frames, kind, view) if kind in PLANES else _curves(canvas, frames, view)
    images = (
        Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")
        for _ in progress_of(drawn, len(frames), "frames")
    )
    with durable.replacing(path) as partial:
        (_write_gif if is_gif else _write_mp4)(images, partial)


def _curves(canvas: Any, frames: Frames, view: View) -> Iterator[None]:
    """The axes are drawn once, and only the curves and the title for each frame."""
    cuts = [view.cut(each.solution) for each in frames[0]]
    values = [
        c.values(s.solution, view.field) for f in frames for c, s in zip(cuts, f, strict=True)
    ]
    low, high = view.span(values)
    spare = (high / low) ** 0.05 if view.log else (high - low) / 20
    limits = (low / spare, high * spare) if view.log else (low - spare, high + spare)
    curves = Curves(canvas.figure, frames[-1], replace(view, limits=view.limits or limits))
    for artist in curves.moving:
        artist.set_visible(False)
    canvas.draw()
    background = canvas.copy_from_bbox(canvas.figure.bbox)
    for frame in frames:
        canvas.restore_region(background)
        curves.show(frame)
        for artist in curves.moving:
            artist.set_visible(True)
            canvas.figure.draw_artist(artist)
        yield


def _planes(canvas: Any, frames: Frames, kind: str, view: View) -> Iterator[None]:
    if kind != "schlieren" and not view.limits:
        norms = [view.colours([Sheet.of(s, view).values for s in frame])[1] for frame in frames]
        ends = np.array([(norm.vmin, norm.vmax) for norm in norms], float)
        view = replace(view, limits=(ends.min(), ends.max()))
    figure = canvas.figure
    PLANES[kind](figure, frames[-1], view)
    figure.draw_without_rendering()
    boxes = [axes.get_position(True) for axes in figure.axes]
    figure.set_layout_engine("none")
    for frame in frames:
        figure.clear()
        PLANES[kind](figure, frame, view)
        for axes, box in zip(figure.axes, boxes, strict=False):
            axes.set_position(box)
        canvas.draw()
        yield


def _write_gif(images: Iterable[Image.Image], path: Path) -> None:
    """The first frame shows the whole scale, so its palette serves all."""
    rest = iter(images)
    palette = (opening := next(rest)).quantize(method=Image.Quantize.MAXCOVERAGE)
    # Colours are matched only roughly, which must not turn the paper grey.
    palette.putpalette([255 if level > 245 else level for level in palette.getpalette() or ()])
    first, *others = (
        i.quantize(palette=palette, dither=Image.Dither.NONE) for i in chain([opening], rest)
    )
    timing = {"duration": 1000 // _FRAMES_PER_SECOND, "loop": 0}
    first.save(path, "GIF", save_all=True, append_images=others, optimize=False, **timing)


def _write_mp4(images: Iterable[Image.Image], path: Path) -> None:
    command = [matplotlib.rcParams["animation.ffmpeg_path"], "-y", "-loglevel", "error"]
    command += ["-f", "image2pipe", "-c:v", "ppm", "-r", str(_FRAMES_PER_SECOND), "-i", "-"]
    # Players want even sizes, and this pixel format.
    command += ["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p"]
    command += ["-f", "mp4", str(path.absolute())]
    with (
        contextlib.suppress(BrokenPipeError),
        subprocess.Popen(command, stdin=subprocess.PIPE) as ffmpeg,
    ):
        for image in images:
            image.save(ffmpeg.stdin, "PPM")  # type: ignore[arg-type]
    if ffmpeg.wait():
        raise ParsiacError("ffmpeg failed, as it says above: mend that, or ask for a .gif")
