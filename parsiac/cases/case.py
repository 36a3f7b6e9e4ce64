"""A case: a problem with its default options, its reference, and the way to rebuild it."""

import os
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from parsiac.cases.casefile import read_case
from parsiac.cases.catalogue import builtin_name, case_file, case_names
from parsiac.cases.samples import changed, sample
from parsiac.cases.text import parse_toml
from parsiac.equations.euler import Euler
from parsiac.equations.laws import stored_law
from parsiac.errors import InputError, unknown_name
from parsiac.machine.arrays import Array
from parsiac.machine.interrupts import interruptible
from parsiac.options.table import ENDLESS, SCHEMES, SETTABLE, defaults, path_from, validated
from parsiac.parallel.grid import Grid
from parsiac.parallel.world import World
from parsiac.problem.curved_grids import CurvedGrid
from parsiac.problem.definition import Problem
from parsiac.problem.formula import Formula
from parsiac.problem.physics import physics_record
from parsiac.problem.sides import State
from parsiac.problem.states import AnyTimes, StateReader
from parsiac.reference import exact, fine
from parsiac.reference.riemann import RiemannSolution
from parsiac.reference.sedov import SedovBlast
from parsiac.textfiles import read_text

_EXACT: dict[str, State] = {
    "advection": exact.advected_sine,
    "burgers": exact.steepened_sine,
    "vortex": exact.isentropic_vortex,
    "noh": RiemannSolution((1, 1, 1e-6), (1, -1, 1e-6), 5 / 3),
    "sedov": SedovBlast(0.984, 2, 1.4, ambient=1e-6),
    "sedov-sphere": SedovBlast(0.851072, 3, 1.4, ambient=1e-6).along_radius,
}
_JUMP_POSITIONS = {
    "sod": 0.0,
    "lax": 0.5,
    "leblanc": 3.0,
    "toro-2": 0.5,
    "toro-3": 0.5,
    "toro-4": 0.5,
    "toro-5": 0.4,
}
_DEFINING = (
    "equations",
    "constants",
    "domain",
    "grid",
    "curved",
    "boundary",
    "physics",
    "probes",
    "formulas",
)
_FINE_GRID = {
    reference.name: reference for reference in (fine.SHU_OSHER, fine.EXPLOSION, fine.BLAST)
}


@dataclass(frozen=True)
class Case:
    problem: Problem
    # Its [run] table, and under a scheme's name the options for that scheme alone.
    options: Mapping[str, Any] = field(default_factory=dict)
    text: str | None = None  # of its case file
    builtin: bool = False
    # For a case with no text: `sample`'s sums, and the t_end up to which they were taken.
    samples: Mapping[str, Any] | None = None
    # The values of its file's own constants.
    parameters: Mapping[str, float] = field(default_factory=dict)
    # If it does not start from its initial state: that start's source, time and checksum.
    origin: Mapping[str, Any] | None = None

    def option_sources(self, given: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        """All options for a run of this case, weakest first."""
        shared = {name: value for name, value in self.options.items() if name not in SCHEMES}
        scheme = {**defaults(), **shared, **given}["scheme"]
        own = {"t_end": self.problem.t_end} | (
            self.problem.grid.degrees if self.problem.is_curved else {}
        )
        sources = [own, shared, self.options.get(scheme, {}), given]
        if ChainMap(*map(dict, reversed(sources))).get("steady") and "t_end" not in given:
            sources.append({"t_end": ENDLESS})
        last = ChainMap(*map(dict, reversed(sources)))
        if isinstance(text := last.get("snapshot_every"), str):
            known = {**self.parameters, "t_end": last["t_end"]}
            every = float(Formula(text, (), "snapshot_every", known)())
            sources.append(validated({"snapshot_every": every}))
        return sources

    @property
    def has_reference(self) -> bool:
        return self.problem.exact is not None or (self.builtin and self.problem.name in _FINE_GRID)

    def reference(self, time: float, even_if_slow: bool, world: World) -> StateReader | None:
        """Collective. The exact or fine-grid solution at this time, if one is at hand."""
        state = self.problem.exact
        if state is None and self.has_reference:
            solve = _FINE_GRID[self.problem.name].at
            state = world.on_root(lambda: interruptible(solve, time, even_if_slow))
        return None if state is None else StateReader(self.problem, state, "exact", vacuum=True)

    def record(self) -> dict[str, Any]:
        """The case as plain data. Python functions cannot be stored, only sampled."""
        problem = self.problem
        optional = {
            "physics": physics_record(problem),
            "grid": list(problem.stretching),
            "curved": problem.is_curved,
            "samples": self.samples,
            "parameters": self.parameters,
            "origin": self.origin,
            "formulas": dict(problem.formulas),
            "probes": {name: list(place) for name, place in (problem.probes or {}).items()},
        }
        return {
            "name": problem.name,
            "equations": problem.equations.name,
            "constants": problem.equations.constants(),
            "domain": [list(interval) for interval in problem.intervals],
            "boundary": {
                s: b if isinstance(b, str) else "function" for s, b in problem.sides.items()
            },
            "case_file": self.text,
            "builtin": self.builtin,
        } | {key: value for key, value in optional.items() if value}

    def sampled(self, grid: Grid, t_end: float) -> "Case":
        """Collective."""
        if self.text is not None:
            return self
        return replace(self, samples={"t_end": t_end, "sums": sample(self.problem, grid, t_end)})

    def changes_from(self, record: Mapping[str, Any], grid: Grid) -> str | None:
        """Collective. Names its functions that are not those of a stored run. None if that run
        has nothing to tell by."""
        if record["case_file"] is not None:
            return ""
        if (stored := record.get("samples")) is None:
            return None
        return changed(stored["sums"], sample(self.problem, grid, stored["t_end"]))

    def is_described_by(self, record: Mapping[str, Any]) -> bool:
        """Apart from the values of its functions, the comments in its file, and its options."""

        def plain(record: Mapping[str, Any]) -> dict[str, Any]:
            text = record["case_file"]
            origin = {**record.get("origin", {}), "source": None}
            return {
                **record,
                "case_file": text and {**parse_toml(text), "run": None},
                "samples": None,
                "origin": origin,
            }

        return plain(self.record()) == plain(record)


def _from_text(
    text: str, name: str, builtin: bool, changes: Mapping[str, Any], folder: Path | None = None
) -> Case:
    problem, options, parameters = read_case(text, name, changes, folder)
    if builtin and parameters.keys() & SETTABLE:
        # Its reference is for the gas in its file. Only a shock tube's follows another.
        builtin = name in _JUMP_POSITIONS and parameters.keys() <= {"gamma", "gas_constant"}
    if builtin and name in _JUMP_POSITIONS:
        problem = replace(problem, exact=AnyTimes(_riemann(problem, _JUMP_POSITIONS[name])))
    elif builtin and name in _EXACT:
        problem = replace(problem, exact=AnyTimes(_EXACT[name]))
    return Case(problem, options, text, builtin, parameters=parameters)


def _riemann(problem: Problem, position: float) -> RiemannSolution:
    ends = StateReader.initial(problem).variables([np.array(problem.x)])
    left, right = np.array(list(ends.values())).T.tolist()
    return RiemannSolution(left, right, cast(Euler, problem.equations).gamma, position)


def open_case(
    case: str | os.PathLike[str] | Problem, changes: Mapping[str, Any] | None = None
) -> Case:
    """From a problem, the name of a built-in case, or the path of a case file. `changes` are to
    the file's constants."""
    if isinstance(case, Problem):
        if changes:
            raise InputError(
                "--set changes a case file's constants: build the Problem with its own"
            )
        return Case(case)
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"a case is a built-in name, a path or a Problem, not {case!r}")
    if isinstance(case, str) and (name := builtin_name(case)):
        return _from_text(case_file(name), name, True, changes or {})
    path = Path(case)
    if not path.suffix and len(path.parts) <= 1 and not os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{unknown_name('case', str(case), case_names())}, or give a .toml file")
    try:
        opened = _from_text(read_text(path), path.stem, False, changes or {}, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return replace(opened, options=_beside(path, opened.options))


def _beside(file: Path, options: Mapping[str, Any]) -> dict[str, Any]:
    """A case file's `start_from` lies beside it, or failing that in the working directory."""
    found = {k: _beside(file, v) if k in SCHEMES else v for k, v in options.items()}
    if isinstance(typed := found.get("start_from"), str):
        plain = path_from(typed, "start_from")
        if os.path.exists(file.parent / plain) or not os.path.exists(plain):  # noqa: PTH110
            found["start_from"] = str(file.parent / plain)
    return found


def _needs_script(*_: Any) -> Any:
    raise InputError(
        "this run needs its Python functions, which a checkpoint cannot hold: resume it from its "
        "script, with parsiac.resume(folder, problem)"
    )


class _StoredGrid(CurvedGrid):
    def nodes(self, xi: Array, eta: Array) -> Array:
        return _needs_script()


def _revived(stored: Any) -> Any:
    if isinstance(stored, Mapping):
        return {name: _revived(entry) for name, entry in stored.items()}
    if isinstance(stored, list):
        return list(map(_revived, stored))
    return _needs_script if stored == "function" else stored


def restore_case(record: Mapping[str, Any], t_end: float, problem: Problem | None = None) -> Case:
    """The case of a stored run. `problem` supplies the functions of one that a script defined."""
    if problem is not None:
        if not isinstance(problem, Problem):
            raise InputError(f"the problem must be a parsiac.Problem, not {problem!r}: or drop it")
        given = Case(problem).record()
        for key in _DEFINING:
            if given.get(key) != record.get(key):
                raise InputError(
                    f"this problem has the {key} {given.get(key)}, but the run was started with "
                    f"{record.get(key)}: pass the problem that started it"
                )
    if record["case_file"] is not None:
        stored = (
            record["case_file"],
            record["name"],
            record["builtin"],
            record.get("parameters", {}),
        )
        return replace(_from_text(*stored), origin=record.get("origin"))
    return Case(
        problem
        or Problem(
            name=record["name"],
            equations=stored_law(record["equations"], record["constants"]),
            t_end=t_end,
            initial=_needs_script,
            **dict(zip("xy", record["domain"], strict=False)),
            **_revived(record["boundary"]),
            **_revived(record.get("physics", {})),
            probes=record.get("probes"),
            formulas=record.get("formulas"),
            grid=_StoredGrid()
            if record.get("curved")
            else dict.fromkeys(record.get("grid", ()), _needs_script),
        ),
        origin=record.get("origin"),
        samples=record.get("samples"),
    )
