"""The settings of a run, resolved from its sources of options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from parsiac.errors import InputError
from parsiac.options.table import (
    ADAPTIVE_CFL,
    ENDLESS,
    OPTIONS,
    PAPER_CFL,
    PAPER_DT,
    defaults,
    flag,
)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What a resumed run must keep. Options that do not apply to the scheme are `None`."""

    scheme: str
    nx: int
    ny: int | None
    t_end: float
    precision: Any = None
    cfl: Any = None
    map_tolerance: Any = None
    m: Any = None
    k: Any = None
    nd: Any = None
    dt: Any = None
    edges: Any = None
    filter: Any = None  # "global", "local", or the name of a user's function
    steady: float | None = None
    snapshot_every: float | None = None
    checkpoint_every: float

    @property
    def grid_text(self) -> str:
        return f"N = {self.nx}" if self.ny in (None, self.nx) else f"N = {self.nx} x {self.ny}"

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a field."""
        return tuple(n + 1 for n in (self.ny, self.nx) if n)

    @property
    def method(self) -> dict[str, Any]:
        """Those of the scheme's own settings that apply."""
        names = ("precision", "m", "k", "nd", "dt", "cfl", "edges", "filter", "steady")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    @property
    def method_texts(self) -> list[str]:
        return [
            f"{name} = {value:.12g}" if isinstance(value, float) else f"{name} = {value}"
            for name, value in self.method.items()
        ]

    @classmethod
    def stored(cls, record: Mapping[str, Any]) -> "Settings":
        """A file that names no edges and no filter has the published ones."""
        published: dict[str, Any] = {"edges": "reset", "filter": "global"}
        return cls(**{**published, **record} if record["scheme"] == "paper" else record)


@dataclass(frozen=True, kw_only=True)
class Controls:
    """What holds for one invocation only."""

    start_from: Any = None
    filter: Any = None  # as it was given
    out: str | None = None
    overwrite: bool = False
    reuse: bool = False
    wall_time: float | None = None
    max_steps: int | None = None
    threads: int | None = None
    exchange: str | None = None
    reference: bool = False
    picture: bool = True
    quiet: bool = False


MOST_SNAPSHOTS = 100_000
_LARGEST_ADAPTIVE_CFL = 0.75
# A shock of Burgers' equation that stands on a node rings unless the filter acts this often.
_BURGERS_CFL = 0.25


def _pick(kind: Any, options: Mapping[str, Any]) -> Any:
    return kind(**{item.name: options[item.name] for item in fields(kind) if item.name in options})


def controls_from(options: Mapping[str, Any]) -> Controls:
    return _pick(Controls, options)


def check_snapshot_count(settings: Settings) -> None:
    if (
        settings.t_end != ENDLESS
        and settings.snapshot_every
        and settings.t_end / settings.snapshot_every > MOST_SNAPSHOTS
    ):
        raise InputError(
            f"a snapshot every {settings.snapshot_every:g} up to t = {settings.t_end:g} makes more "
            f"than {MOST_SNAPSHOTS} files: raise --snapshot-every"
        )


def _time_step(options: Mapping[str, Any], is_burgers: bool) -> dict[str, Any]:
    """One of cfl and dt."""
    cfl, dt = options.get("cfl"), options.get("dt")
    if options["scheme"] == "adaptive":
        if (cfl or 0) > _LARGEST_ADAPTIVE_CFL:
            raise InputError(
                f"--cfl must be above 0 and at most {_LARGEST_ADAPTIVE_CFL}, the adaptive scheme's "
                f"limit of stability, not {cfl:g}"
            )
        return {"cfl": cfl or ADAPTIVE_CFL}
    if cfl and dt:
        raise InputError("--cfl and --dt both set the time step: drop one")
    if cfl or dt:
        return {}
    if options["edges"] == "reset":
        return {"dt": PAPER_DT}
    return {"cfl": _BURGERS_CFL if is_burgers else PAPER_CFL}


def resolve(
    sources: Sequence[Mapping[str, Any]],
    dimensions: int,
    can_reset: bool = True,
    is_burgers: bool = False,
) -> tuple[Settings, Controls]:
    """Merge validated options over the defaults. Later sources win. `can_reset` is true if the
    problem suits the published boundary treatment."""
    given: dict[str, Any] = {}
    for source in sources:
        if dimensions == 1 and "ny" in source:
            raise InputError("--ny does not apply to a 1D case: use --n")
        if source.keys() & {"cfl", "dt"}:
            given = {name: value for name, value in given.items() if name not in ("cfl", "dt")}
        given |= dict(source) | ({"nx": source["n"], "ny": source["n"]} if "n" in source else {})
    options = (
        defaults() | {"edges": "reset" if can_reset and "cfl" not in given else "kernel"} | given
    )
    for name, option in OPTIONS.items():
        if option.scheme not in (None, options["scheme"]):
            # The paper scheme always runs in double precision, so asking for that is no conflict.
            if name in given and (name, given[name]) not in (
                ("precision", "double"),
                ("steady", 0),
            ):
                raise InputError(
                    f"{flag(name)} applies only to the {option.scheme} scheme: drop it (from the "
                    f"command line or the [run] table), or add --scheme {option.scheme}"
                )
            options[name] = None
    options |= _time_step(options, is_burgers) | {"steady": options.get("steady") or None}
    if options.get("t_end") == ENDLESS and not options["steady"]:
        raise InputError(
            "t_end is missing: add, for example, t_end = 0.25 at the top, or use --steady"
        )
    settings = _pick(Settings, options | ({"ny": None} if dimensions == 1 else {}))
    check_snapshot_count(settings)
    return settings, controls_from(options)
