"""The options of a run. Flags, a case file's [run] table and Python keywords all come from here."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from os import PathLike, fspath
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from parsiac.errors import InputError, unknown_name
from parsiac.options.spellings import usual

Finite = Annotated[float, Meta(ge=-1e300, le=1e300)]
Positive = Annotated[float, Meta(gt=0, le=1e300)]
FEWEST_INTERVALS = 8
_Degree = Annotated[int, Meta(ge=FEWEST_INTERVALS)]
_Order = Annotated[int, Meta(ge=0, le=64)]
_POSITIVE = "a positive number"
_DEGREE = f"a whole number from {FEWEST_INTERVALS} up"
_ORDER = "a whole number from 0 to 64"
_DURATION = "a duration such as 0.5s, 10m, 2h, 1:30:00 or 1-12"
_SWITCH = "true or false"
# What --set can change besides a case's own constants.
SETTABLE = ("gamma", "gas_constant", "velocity", "viscosity", "prandtl", "schmidt", "gravity")
SCHEMES = ("adaptive", "paper")
# The end time of a run that has none: a valid number that nobody types.
ENDLESS = 0.987654321e300
ADAPTIVE_CFL, PAPER_CFL, PAPER_DT = 0.7, 2.0, 1e-5


@dataclass(frozen=True)
class Option:
    type: Any
    expects: str
    help: str
    default: Any = None
    scheme: str | None = None  # the only scheme that it applies to
    on_resume: bool = False


OPTIONS = {
    "scheme": Option(
        Literal["adaptive", "paper"], "adaptive or paper", "adaptive or paper", "adaptive"
    ),
    "n": Option(_Degree, _DEGREE, "intervals: N + 1 nodes in each direction"),
    "nx": Option(_Degree, _DEGREE, "intervals in x", 256),
    "ny": Option(_Degree, _DEGREE, "intervals in y", 256),
    "t_end": Option(Positive, _POSITIVE, "time to reach", on_resume=True),
    "steady": Option(
        Annotated[float, Meta(ge=0, lt=1)],
        "a number below 1, such as 1e-6",
        "stop once the residual has fallen by this factor; 0 runs to t_end",
        scheme="adaptive",
        on_resume=True,
    ),
    "set": Option(
        dict,
        "NAME=VALUE",
        "change one of the case's [constants], or gamma and the like; may be repeated",
    ),
    "start_from": Option(
        object, "a path", "start from a run folder or state file, at its time, or a CSV profile"
    ),
    "precision": Option(
        Literal["double", "single"], "double or single", "double or single", "double", "adaptive"
    ),
    "cfl": Option(
        Positive,
        _POSITIVE,
        f"node spacings that the fastest wave crosses in a step (default: {ADAPTIVE_CFL}; for the "
        f"paper scheme with --edges kernel, {PAPER_CFL:g} of the smallest, and less for Burgers)",
    ),
    "map_tolerance": Option(
        Annotated[float, Meta(ge=1e-16, le=1e-4)],
        "a number from 1e-16 to 1e-4",
        "accepted for older scripts, and has no effect",
        1e-6,
        "adaptive",
    ),
    "edges": Option(
        Literal["reset", "kernel"],
        "reset or kernel",
        "reset to the known solution, as published, or kernel: boundary conditions (default: "
        "reset if the case has an exact solution or only open sides, and no --cfl)",
        scheme="paper",
    ),
    "filter": Option(
        Literal["global", "local"],
        "global or local",
        "global, as published, or local: only where the filter error is large",
        "global",
        "paper",
    ),
    "m": Option(_Order, _ORDER, "vanishing moments of the kernel", 3, "paper"),
    "k": Option(_Order, _ORDER, "derivatives of the kernel that vanish at its ends", 8, "paper"),
    "nd": Option(Positive, _POSITIVE, "node spacings that the kernel spans", 2.5, "paper"),
    "dt": Option(
        Positive,
        _POSITIVE,
        f"a fixed time step (default with --edges reset: {PAPER_DT})",
        scheme="paper",
    ),
    "out": Option(
        Annotated[str, Meta(pattern="^[^\\x00]+$")], "a path", "run folder (default: runs/CASE)"
    ),
    "overwrite": Option(bool, _SWITCH, "replace an earlier run in that folder", False),
    "reuse": Option(bool, _SWITCH, "continue or keep the same run, if the folder holds it", False),
    "snapshot_every": Option(
        Positive, _POSITIVE, "simulated time between snapshots, such as t_end/20"
    ),
    "checkpoint_every": Option(
        timedelta, _DURATION, "wall time between checkpoints", "10m", on_resume=True
    ),
    "wall_time": Option(
        timedelta, _DURATION, "stop with a checkpoint after this wall time", on_resume=True
    ),
    "max_steps": Option(
        Annotated[int, Meta(ge=1)],
        "a whole number from 1 up",
        "stop with a checkpoint after this many more steps",
        on_resume=True,
    ),
    "threads": Option(
        Annotated[int, Meta(ge=1, le=1024)],
        "a whole number from 1 to 1024",
        "threads of each rank, for the adaptive scheme in 2D (default: all cores if the grid is "
        "large; under mpiexec 1, and under Slurm its cpus-per-task)",
        on_resume=True,
    ),
    "exchange": Option(
        Literal["auto", "transpose", "halo"],
        "auto, transpose or halo",
        "how ranks share the columns: transpose, or for the adaptive scheme halo (default: auto, "
        "which takes halos across nodes)",
        on_resume=True,
    ),
    "reference": Option(
        bool, _SWITCH, "compute the reference solution even if it is slow", False, on_resume=True
    ),
    "picture": Option(bool, _SWITCH, "draw the result", True, on_resume=True),
    "quiet": Option(bool, _SWITCH, "print only warnings and errors", False, on_resume=True),
}

NEGATED = {f"no_{name}": name for name, option in OPTIONS.items() if option.default is True}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def kept_on_resume(name: str) -> InputError:
    return InputError(
        f"a resumed run keeps its {name}: drop it, or give {flag(name)} to a new run, with "
        "--start-from to go on from this one"
    )


def path_from(value: Any, what: str) -> Path:
    if not isinstance(value, str | PathLike) or "\0" in str(value):
        raise InputError(f"{what} must be given by its path, not {value!r}")
    return Path(os.path.expanduser(value))  # noqa: PTH111 (Path's raises on "~nobody")


def checked(value: Any, expected: Any, expects: str, label: str) -> Any:
    """`value` as the `expected` type. Text and whole floats are converted; nothing is rounded."""
    plain = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(plain, PathLike):
        plain = fspath(plain)
    if isinstance(plain, str) and getattr(expected, "__origin__", None) is not str:
        plain = plain.strip().lower()
        if re.fullmatch(r"[+-]?(\d+\.\d*|\.\d+|\d+)([ed][+-]?\d+)?", plain):
            plain = float(plain.replace("d", "e"))  # msgspec reads JSON numbers only, so not ".5"
        elif ratio := re.fullmatch(r"(\d{1,15}) ?/ ?([1-9]\d{0,14})", plain):
            plain = int(ratio[1]) / int(ratio[2])
    try:
        return msgspec.convert(plain, expected, strict=False)
    except msgspec.ValidationError:
        raise InputError(f"{label} must be {expects}, not {value!r}") from None


def checked_interval(ends: Any, label: str) -> tuple[float, float]:
    expects = "two numbers [low, high] with low < high"
    is_pair = (
        isinstance(ends, Iterable) and not isinstance(ends, str) and getattr(ends, "ndim", 1) > 0
    )
    plain = [end.tolist() if hasattr(end, "tolist") else end for end in ends] if is_pair else ends
    low, high = checked(plain, tuple[Finite, Finite], expects, label)
    if not high - low > 1e-9 * max(abs(low), abs(high)):
        raise InputError(f"{label} must be {expects}, not {ends!r}")
    return low, high


def duration_seconds(value: Any, label: str) -> float:
    """0.5s, 10m, 1h30m, 2d, or Slurm's M, M:S, H:M:S, D-H, D-H:M and D-H:M:S."""
    number = r"((?:\d+\.?\d*|\.\d+)(?:e[-+]\d\d)?)"
    spellings = (
        rf"(?:{number} *d *)?(?:{number} *h *)?(?:{number} *m(?:in)? *)?(?:{number} *s)?",
        rf"()(){number}(?::(\d+))?",
        r"()(\d+):(\d+):(\d+)",
        r"(\d+)-(\d+)(?::(\d+))?(?::(\d+))?",
    )
    text = f"{value.total_seconds():f}s" if isinstance(value, timedelta) else str(value)
    for spelling in spellings:
        if match := re.fullmatch(spelling, text.strip().lower()):
            units = zip(match.groups(), (86400, 3600, 60, 1), strict=True)
            if seconds := sum(float(count or 0) * unit for count, unit in units):
                return seconds
    raise InputError(f"{label} must be {_DURATION}, not {value!r}")


def _assignments(given: Any, label: str) -> dict[str, Any]:
    """From a dictionary, or from NAME=VALUE texts."""
    if isinstance(given, Mapping):
        return {
            str(k): v.item() if getattr(v, "shape", None) == () else v for k, v in given.items()
        }
    found = {}
    for text in given if isinstance(given, list | tuple) else [given]:
        name, _, value = (part.strip() for part in str(text).partition("="))
        if not (name and value):
            raise InputError(f"{label} must be NAME=VALUE, such as mach=2, not {text!r}")
        found[name] = value
    return found


def validated(given: Mapping[str, Any], table: str = "") -> dict[str, Any]:
    """Check one source of options. Durations become seconds, and `None` means not given."""
    options: dict[str, Any] = {}
    for typed, value in given.items():
        name = usual(typed, OPTIONS)
        if name in NEGATED and value is not None:
            name, value = NEGATED[name], not checked(value, bool, _SWITCH, typed)
        if name not in OPTIONS:
            raise unknown_name(f"key in [{table}]" if table else "option", typed, OPTIONS)
        if name in options:
            raise InputError(f"{name} is given twice, once as {typed}: remove one")
        option, label = OPTIONS[name], f"{table}.{name}" if table else flag(name)
        if value is None:
            continue
        if option.type is timedelta:
            options[name] = duration_seconds(value, label)
        elif option.type is dict:
            options[name] = _assignments(value, label)
        elif name == "snapshot_every" and isinstance(value, str) and "t_end" in value:
            options[name] = value  # a formula, until the end time is settled
        elif option.type is object or (name == "filter" and callable(value)):
            # Whoever reads it checks it.
            options[name] = value
        else:
            options[name] = checked(value, option.type, option.expects, label)
    if "n" in options and options.keys() & {"nx", "ny"}:
        raise InputError("n sets both directions: give either n, or nx and ny")
    return options


def defaults() -> dict[str, Any]:
    return validated({name: option.default for name, option in OPTIONS.items()})
