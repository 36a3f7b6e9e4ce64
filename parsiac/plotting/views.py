"""The ways to show one field of one solution on a figure."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import FuncNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import NonUniformImage

from parsiac.errors import InputError
from parsiac.machine.arrays import Array
from parsiac.storage.solution import Solution

# More nodes than this each way would not show.
_MOST_NODES = 768
_LABELS = {
    "velocity_x": "velocity $u$",
    "velocity_y": "velocity $v$",
    "momentum_x": r"momentum $\rho u$",
    "momentum_y": r"momentum $\rho v$",
    "mach": "Mach number",
    "u": "$u$",
}


@dataclass(frozen=True)
class View:
    field: str
    # The reference's value of the field at given coordinates, if there is one.
    reference: Callable[..., Array] | None = None
    limits: tuple[float, float] | None = None
    # The ends of a cut.
    start: tuple[float, float] | None = None
    end: tuple[float, float] | None = None

    @property
    def label(self) -> str:
        return _LABELS.get(self.field, self.field)


def _title(solution: Solution) -> str:
    header = solution._header
    name = header.case["name"].replace("$", r"\$")
    settings = header.settings
    return f"{name}, {settings.scheme} scheme, {settings.grid_text}, t = {solution.time:.4g}"


def _power_of_ten(value: float) -> str:
    mantissa, exponent = f"{value:.0e}".split("e")
    raised = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{mantissa}×10{raised}".removeprefix("1×")


def _curves(
    figure: Figure,
    view: View,
    position: Array,
    values: Array,
    track: Callable[[Array], list[Array]],
) -> tuple[Axes, Axes]:
    """A curve and, below it, its error. `track` gives the coordinates of positions."""
    # Fitting the margins, or setting any TeX, would each take longer than solving a shock tube.
    height = 5.4 if view.reference else 4.0
    figure.set_size_inches(6.4, height)
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.14, 0.5 / height, 0.97, 1 - 0.35 / height, hspace=0.08)
    if view.reference is None:
        top = bottom = figure.subplots()
        top.plot(position, values, ".-", markersize=3, linewidth=1)
    else:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        dense = np.linspace(position[0], position[-1], 4001)
        top.plot(
            dense, view.reference(*track(dense)), color="black", linewidth=0.8, label="reference"
        )
        top.plot(position, values, "o", markersize=2.2, label="parsiac")
        top.legend(frameon=False, loc="best" if view.limits is None else "upper right")
        error = np.abs(values - view.reference(*track(position)))
        floor = 1e-7 * np.nanmax(error, initial=1e-200)
        bottom.semilogy(position, np.maximum(error, floor), linewidth=0.9)
        bottom.yaxis.set_major_formatter(lambda value, _: _power_of_ten(value))
        bottom.minorticks_off()
        bottom.set_ylabel("pointwise error")
        bottom.grid(alpha=0.3)
    if view.limits:
        margin = (view.limits[1] - view.limits[0]) / 20
        top.set_ylim(view.limits[0] - margin, view.limits[1] + margin)
    top.set(ylabel=view.label, xlim=(position[0], position[-1]))
    return top, bottom


def line(figure: Figure, solution: Solution, view: View) -> None:
    top, bottom = _curves(figure, view, solution.x, solution[view.field], lambda x: [x])
    top.set_title(_title(solution))
    bottom.set_xlabel("x", style="italic")


def cut(figure: Figure, solution: Solution, view: View) -> None:
    middle = (solution.y[0] + solution.y[-1]) / 2
    start = np.array(view.start or (solution.x[0], middle))
    end = np.array(view.end or (solution.x[-1], middle))
    if (start == end).all():
        raise InputError("the two ends of a cut must differ: change --start or --end")
    crossed = np.abs(end - start) / [axis.largest_spacing for axis in solution._axes]
    count = max(16, round(min(float(np.hypot(*crossed)), 1e4)) + 1)
    distance, values = solution.line(view.field, start, end, count, method="linear")
    heading = (end - start) / distance[-1]
    top, bottom = _curves(
        figure, view, distance, values, lambda s: list((start + np.outer(s, heading)).T)
    )
    top.set_title(_title(solution))
    bottom.set_xlabel(
        f"distance from ({start[0]:g}, {start[1]:g}) towards ({end[0]:g}, {end[1]:g})"
    )


def _plane(figure: Figure, solution: Solution) -> Axes:
    width, height = (axis.length for axis in solution._axes)
    shape = min(max(height / width, 1 / 8), 3)
    across = min(8.0, 4.6 / shape)
    figure.set_size_inches(max(across + 1.9, 5.5), across * shape + 0.95)
    axes = figure.subplots()
    axes.set(xlabel="$x$", ylabel="$y$", title=_title(solution), box_aspect=shape)
    axes.set(xlim=solution.x[[0, -1]], ylim=solution.y[[0, -1]])
    return axes


def _colour_bar(axes: Axes, mappable: ScalarMappable, label: str) -> Colorbar:
    width = 0.04 * min(1.0, max(axes.get_box_aspect() or 1, 0.5))
    bar = axes.inset_axes((1 + 0.75 * width, 0, width, 1))
    return axes.figure.colorbar(mappable, cax=bar, label=label)


def _image(
    axes: Axes, x: Array, y: Array, values: Array, colours: str, norm: Normalize
) -> NonUniformImage:
    image = NonUniformImage(
        axes,
        interpolation="bilinear",
        cmap=colours,
        norm=norm,
        extent=(*axes.get_xlim(), *axes.get_ylim()),
    )
    image.set_data(x, y, values)
    axes.add_image(image)
    return image


def value_range(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    # A uniform field would otherwise show its rounding errors at full contrast.
    spare = max(0.0, (1e-9 * abs(high) or 1e-9 * (low == high)) - (high - low))
    return low - spare, high + spare


def colour_map(figure: Figure, solution: Solution, view: View) -> None:
    x, y, values = solution._thinned(view.field, _MOST_NODES)
    axes, norm = _plane(figure, solution), Normalize(*(view.limits or value_range(values)))
    _colour_bar(axes, _image(axes, x, y, values, "viridis", norm), view.label)


def contour(figure: Figure, solution: Solution, view: View) -> None:
    x, y, values = solution._thinned(view.field, _MOST_NODES)
    low, high = view.limits or value_range(values)
    # Levels stay off the extremes, where uniform gas would draw noise.
    levels = low + (high - low) * (np.arange(30) + 0.5) / 30
    axes = _plane(figure, solution)
    lines = axes.contour(x, y, values, levels, linewidths=0.6, cmap="viridis", vmin=low, vmax=high)
    _colour_bar(axes, ScalarMappable(lines.norm, lines.cmap), f"{view.label} (30 levels)")


def schlieren(figure: Figure, solution: Solution, view: View) -> None:
    x, y, values = solution._thinned(view.field, _MOST_NODES)
    slope = np.hypot(*np.gradient(values, y, x))
    low, high = value_range(values)
    steep = max(np.nanquantile(slope, 0.995), (high - low) / max(x[-1] - x[0], y[-1] - y[0]))
    norm = FuncNorm(
        (lambda s: 1 - np.exp(-5 * s / steep), lambda g: -np.log1p(-g) * steep / 5), 0, steep
    )
    axes = _plane(figure, solution)
    bar = _colour_bar(axes, _image(axes, x, y, slope, "gray_r", norm), f"gradient of {view.label}")
    bar.set_ticks([float(f"{share * steep:.1g}") for share in (0, 0.05, 0.15, 0.4)])


Draw = Callable[[Figure, Solution, View], None]
VIEWS: dict[int, dict[str, Draw]] = {
    1: {"line": line},
    2: {"map": colour_map, "contour": contour, "schlieren": schlieren, "cut": cut},
}
