"""The settings of a run, resolved from its sources of options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from parsiac.errors import InputError
from parsiac.options.table import OPTIONS, defaults, flag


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
    snapshot_every: float | None = None
    checkpoint_every: float

    @property
    def grid_text(self) -> str:
        return f"N = {self.nx}" if self.ny in (None, self.nx) else f"N = {self.nx} x {self.ny}"


@dataclass(frozen=True, kw_only=True)
class Controls:
    """What holds for one invocation only."""

    start_from: Any = None
    out: str | None = None
    overwrite: bool = False
    reuse: bool = False
    wall_time: float | None = None
    max_steps: int | None = None
    reference: bool = False
    picture: bool = True
    quiet: bool = False


MOST_SNAPSHOTS = 100_000


def _pick(kind: Any, options: Mapping[str, Any]) -> Any:
    return kind(**{item.name: options[item.name] for item in fields(kind) if item.name in options})


def controls_from(options: Mapping[str, Any]) -> Controls:
    return _pick(Controls, options)


def check_snapshot_count(settings: Settings) -> None:
    if settings.snapshot_every and settings.t_end / settings.snapshot_every > MOST_SNAPSHOTS:
        raise InputError(
            f"a snapshot every {settings.snapshot_every:g} up to t = {settings.t_end:g} makes more "
            f"than {MOST_SNAPSHOTS} files: raise --snapshot-every"
        )


def resolve(sources: Sequence[Mapping[str, Any]], dimensions: int) -> tuple[Settings, Controls]:
    """Merge validated options over the defaults. Later sources win."""
    given: dict[str, Any] = {}
    for source in sources:
        if dimensions == 1 and "ny" in source:
            raise InputError("--ny does not apply to a 1D case: use --n")
        given |= dict(source) | ({"nx": source["n"], "ny": source["n"]} if "n" in source else {})
    options = defaults() | given
    for name, option in OPTIONS.items():
        if option.scheme not in (None, options["scheme"]):
            # The paper scheme always runs in double precision, so asking for that is no conflict.
            if name in given and (name, given[name]) != ("precision", "double"):
                raise InputError(
                    f"{flag(name)} applies only to the {option.scheme} scheme: drop it (from the "
                    f"command line or the [run] table), or add --scheme {option.scheme}"
                )
            options[name] = None
    settings = _pick(Settings, options | ({"ny": None} if dimensions == 1 else {}))
    check_snapshot_count(settings)
    return settings, controls_from(options)
