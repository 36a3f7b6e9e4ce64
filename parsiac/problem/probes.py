"""Named points at which a run records the state."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parsiac.errors import InputError
from parsiac.options.table import Finite, checked

# Such a name heads a CSV column as it is, and no spreadsheet takes it for a formula.
_NAME = re.compile(r"\w[\w .()+=-]*")


def tidy_probes(
    given: Any, domain: Sequence[tuple[float, float]]
) -> dict[str, tuple[float, ...]] | None:
    if not isinstance(given, Mapping | None):
        raise InputError("probes must give each one's name with its place")
    probes, expects = {}, ("a number", "two numbers [x, y]")[len(domain) - 1]
    for name, typed in (given or {}).items():
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InputError(
                f"{name!r} cannot name a probe: start with a letter or a digit, and use no "
                "commas, semicolons or quotes"
            )
        parts = list(typed) if np.iterable(typed) and not isinstance(typed, str) else [typed]
        if len(parts) != len(domain):
            raise InputError(f"probes.{name} must be {expects}, not {typed!r}")
        probes[name] = tuple(checked(part, Finite, expects, f"probes.{name}") for part in parts)
        for axis, value, (low, high) in zip("xy", probes[name], domain, strict=False):
            if not low <= value <= high:
                raise InputError(
                    f"probes.{name} has {axis} = {value:g}, outside the domain: keep it between "
                    f"{low:g} and {high:g}"
                )
    return probes or None
