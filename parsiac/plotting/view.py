"""What a picture should show, and the words and scales that all kinds share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import LogNorm, Normalize

from parsiac.errors import InputError
from parsiac.machine.arrays import Array
from parsiac.plotting.fonts import plain
from parsiac.storage.cuts import Cut
from parsiac.storage.solution import Solution

_LABELS = {
    "velocity_x": "velocity u",
    "velocity_y": "velocity v",
    "momentum_x": "momentum ρu",
    "momentum_y": "momentum ρv",
    "mach": "Mach number",
    "heat_flux": "heat flux into the gas",
    "filter_error": "relative filter error",
}
_WIDE_TITLE = 70
# These have spikes at shocks, which would leave no colours for the rest.
_SPIKY = ("vorticity", "divergence")


@dataclass(frozen=True)
class Shown:
    """One of the runs in a picture."""

    solution: Solution
    label: str = ""
    has_failed: bool = False
    # The reference's value of the field at given coordinates, if there is one.
    reference: Callable[..., Array] | None = None


@dataclass(frozen=True)
class View:
    field: str
    limits: tuple[float, float] | None = None
    # The ends of a cut.
    start: Any = None
    end: Any = None
    cmap: Any = None
    log: bool = False
    title: str | None = None
    wall: str | None = None
    # The part of a map to show: the least and the greatest x, and likewise y.
    window: Sequence[float] | None = None

    @property
    def label(self) -> str:
        return _LABELS.get(self.field, self.field)

    def cut(self, solution: Solution) -> Cut:
        return Cut(solution, *((None, None) if solution.y is None else (self.start, self.end)))

    def heading(self, shown: Sequence[Shown], with_time: bool = True) -> dict[str, Any]:
        """For `set_title`: what the runs have in common, and whether one has failed."""
        parts = zip(*(description(each.solution) for each in shown), strict=True)
        common = [first for first, *rest in list(parts)[: 3 + with_time] if set(rest) <= {first}]
        own, *others = (method_texts(each.solution) for each in shown)
        method = [text for text in own if all(text in other for other in others)]
        lines = (", ".join(texts) for texts in (common, method) if texts)
        text = plain("\n".join(lines) if self.title is None else str(self.title))
        style = {"fontfamily": matplotlib.rcParams["font.family"], "wrap": len(text) > _WIDE_TITLE}
        if failed := [each.label for each in shown if each.has_failed]:
            which = plain(", ".join(failed)) if len(shown) > 1 else "this run"
            text += f"\nFAILED: {which} did not reach its end"
            return {"label": text, "color": "firebrick", **style}
        return {"label": text, **style}

    def span(self, fields: Sequence[Array]) -> tuple[float, float]:
        """The values that the scale must cover."""
        values = np.concatenate([each[np.isfinite(each)] for each in fields])
        if self.log and not (values > 0).any():
            raise InputError(
                f"{self.field} is nowhere positive, so it has no logarithm: drop --log"
            )
        return self.limits or value_range(values[values > 0] if self.log else values)

    def colours(self, fields: Sequence[Array]) -> tuple[Any, Normalize]:
        """A field of both signs gets a diverging map, with white at zero."""
        low, high = self.span(fields)
        if self.log:
            return self.cmap or "viridis", LogNorm(low, high, clip=True)
        is_signed = self.field.startswith(("velocity", "momentum", *_SPIKY)) or self.field == "u"
        if not (is_signed and (low < 0 < high or self.field in _SPIKY)):
            return self.cmap or "viridis", Normalize(low, high)
        if not self.limits:
            high = max(-low, high)
            if self.field in _SPIKY:
                high = max(high / 20, *(np.nanquantile(np.abs(each), 0.998) for each in fields))
            low = -high
        return self.cmap or "RdBu_r", Normalize(low, high)


def description(solution: Solution) -> tuple[str, ...]:
    case, settings = solution._header.case, solution._header.settings
    moment = f"step {solution.step}" if settings.steady else f"t = {solution.time:.4g}"
    return case["name"], f"{settings.scheme} scheme", settings.grid_text, moment


def words_of(solution: Solution) -> list[str]:
    """Those that its user chose."""
    case = solution._header.case
    return [case["name"], *case.get("probes", ()), *solution._known]


def method_texts(solution: Solution) -> list[str]:
    """The paper scheme's settings. The adaptive scheme's hardly change a picture."""
    settings = solution._header.settings
    return settings.method_texts if settings.scheme == "paper" else []


def value_range(values: Array) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    # A uniform field would otherwise show its rounding errors at full contrast.
    spare = max(0.0, (1e-9 * abs(high) or 1e-9 * (low == high)) - (high - low))
    return low - spare, high + spare
