"""Refusing a call whose ranks would not all solve the same problem."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parsiac.cases.case import Case
from parsiac.cases.samples import Sums, differing, sample
from parsiac.errors import InputError
from parsiac.options.settings import Settings
from parsiac.options.table import flag
from parsiac.parallel.grid import Grid
from parsiac.parallel.world import World
from parsiac.problem.definition import Problem
from parsiac.schemes.paper.weighting import name_of
from parsiac.spectral.axis import Axis
from parsiac.spectral.curved import CurvedMesh
from parsiac.spectral.mesh import Mesh
from parsiac.storage.layout import axes_of

# Rank 0 decides these, or any one rank may.
_MAY_DIFFER = ("quiet", "picture", "wall_time", "checkpoint_every", "threads")
_SAMPLED_DEGREE = 64
_LONGEST_SHOWN = 40


def check_same(world: World, arguments: Mapping[str, Any]) -> None:
    """Collective. `arguments` are plain values, under the names by which users know them."""
    first, *others = world.gather_all(dict(arguments))
    for rank, other in enumerate(others, 1):
        names = [name for name in {**first, **other} if first.get(name) != other.get(name)]
        if names:
            raise _refusal(rank, [_described(n, first.get(n), other.get(n)) for n in names])


def _described(name: str, first: Any, other: Any) -> str:
    texts = ["none" if value is None else str(value) for value in (first, other)]
    is_short = max(map(len, texts)) <= _LONGEST_SHOWN
    return f"{name} ({' and '.join(texts)})" if is_short else name


def _refusal(rank: int, differences: Sequence[str]) -> InputError:
    return InputError(
        f"ranks 0 and {rank} differ in {', '.join(differences)}. They work on one run together, "
        "so every rank must make the same calls to parsiac: seed any random numbers. For a run of "
        "its own on each rank, pass comm=MPI.COMM_SELF"
    )


def plain_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Validated options, for `check_same`."""
    return {
        flag(name): _plain(value)
        for name, value in given.items()
        if name not in _MAY_DIFFER and value is not False
    }


def _plain(value: Any) -> Any:
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(name): _plain(value[name]) for name in value}
    if callable(value):
        return "a function"
    array = np.asarray(value, object if isinstance(value, list | tuple) else None)
    text = array.tobytes() if array.dtype.kind in "biuf" else repr(array.tolist()).encode()
    return hashlib.sha256(text).hexdigest()


def plain_case(case: Case) -> dict[str, Any]:
    record = case.record()
    names = {"name": "the case", "case_file": "the case file", "constants": "the law's constants"}
    return {names.get(key, key): value for key, value in record.items()} | {
        "t_end": case.problem.t_end
    }


def check_same_functions(
    world: World, problem: Problem | None, settings: Settings, filter: Any
) -> None:
    """Collective. Every rank evaluates its Python functions at the same points."""
    if world.size == 1:
        return
    if callable(filter):
        check_same(world, {"the filter's L": name_of(filter, settings.shape)})
    if problem is None:
        return
    coarse = Settings(
        scheme="paper", nx=_SAMPLED_DEGREE, ny=_SAMPLED_DEGREE, t_end=0, checkpoint_every=0
    )
    grid = Grid(
        _sampled_mesh(
            problem, axes_of(coarse, problem.intervals, problem.sides, problem.geometry), world
        ),
        World(),
    )

    def sums() -> list[Sums]:
        with world.together():
            own = sample(problem, grid, settings.t_end)
        return world.gather_all(own)

    if not any(_differences(found := sums())):
        return
    # A function that draws new noise in each call differs from itself, and is meant to.
    noisy = {name for pair in zip(found, sums(), strict=True) for name in differing(*pair)}
    for rank, names in enumerate(_differences(found)):
        if labels := sorted({name.split(",")[0] for name in names - noisy}):
            raise _refusal(rank, [f"the values of {label}" for label in labels])


def _sampled_mesh(problem: Problem, axes: Sequence[Axis], world: World) -> Mesh:
    if not problem.is_curved:
        return Mesh(axes)
    with world.together():
        return CurvedMesh(axes, problem.grid.nodes(*(axis.nodes for axis in axes)))


def _differences(found: Sequence[Sums]) -> list[set[str]]:
    """Of each rank from rank 0. A function that fails is left for the run to report."""
    return [
        {n for n in differing(found[0], own) if found[0].get(n) and own.get(n)} for own in found
    ]
