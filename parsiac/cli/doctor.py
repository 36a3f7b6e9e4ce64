"""`parsiac doctor`: what this installation uses, and whether it works on these ranks."""

import secrets
import shutil
import socket
import sys
from pathlib import Path

import numpy as np

from parsiac.cases.case import open_case
from parsiac.errors import InputError, ParsiacError
from parsiac.machine.cache import cache_folder
from parsiac.machine.lines import Layout, Lines
from parsiac.options.settings import resolve
from parsiac.parallel.grid import Grid
from parsiac.parallel.job import mpi_library
from parsiac.parallel.launch import Launch, available_cores
from parsiac.parallel.resources import blas_libraries
from parsiac.parallel.transpose import Transpose, own_columns, shared_lanes
from parsiac.parallel.world import World
from parsiac.simulation.console import Console
from parsiac.simulation.stored import holding
from parsiac.spectral.mesh import Mesh
from parsiac.storage.folder import RunFolder
from parsiac.storage.layout import Header, axes_of
from parsiac.storage.reading import StateFile
from parsiac.storage.sharing import check_shared
from parsiac.storage.statefile import hdf5_version, slow_writing, write_path, write_state
from parsiac.version import __version__


def _library() -> str:
    try:
        return mpi_library()
    except (ImportError, RuntimeError):
        return "none, so one rank only. For more, load an MPI module or: pip install mpich"


def _numbered(rows: slice, columns: slice) -> np.ndarray:
    """Part of an array (field, y, x) whose every value tells its own position."""
    field, y, x = np.mgrid[:4, rows, columns]
    return 1e10 * field + 1e5 * y + x


def _rows(grid: Grid) -> Lines:
    lanes = shared_lanes(float, grid.world)
    rows = Layout(count=grid.local_shape[0], nodes=grid.shape[1], lanes=lanes).fields(4)
    rows.write(_numbered(grid.rows, slice(grid.shape[1])))
    return rows


def _try_transpose(grid: Grid) -> None:
    world, (height, width), rows = grid.world, grid.shape, _rows(grid)
    transpose = Transpose(world, rows, height, range(4))
    transpose.mover(sends=True)(rows)
    transpose.to_columns()
    expected = _numbered(slice(height), own_columns(width, rows.lanes, world)).swapaxes(1, 2)
    found = transpose.columns.read()
    with world.together():
        if not np.array_equal(found, expected):
            raise ParsiacError("the transpose gave wrong values: reinstall mpi4py against this MPI")


def _try_folder(parent: Path, header: Header, grid: Grid, console: Console) -> None:
    """What a run does with its folder, on the same ranks."""
    world = grid.world
    if not world.on_root(parent.is_dir):
        raise InputError(f"{parent} is not a folder: give one that exists")
    folder = RunFolder(world.on_root(lambda: parent / f".parsiac-doctor-{secrets.token_hex(6)}"))
    try:
        with holding(folder, world, console) as locked:
            check_shared(folder.path, world)
            console.note(f"{'folder':14}ok on every rank, with{'' if locked else 'out'} locks")
            obstacle = write_state(folder.final, header, grid, _rows(grid), derived=False)
            if warning := slow_writing(obstacle, world):
                console.warn(warning)
            StateFile(folder.final).verified_header(world)
            way = "plain writes" if obstacle else write_path(world.size)
            console.note(f"{'write':14}ok, by {way}, in {parent.absolute()}")
    finally:
        if world.is_root:
            shutil.rmtree(folder.path, ignore_errors=True)


def _describe(world: World) -> dict[str, str]:
    hosts = set(world.gather_all(socket.gethostname()))
    blas = [f"{b['internal_api']} {b['version']}" for b in blas_libraries()]
    threads = max((library["num_threads"] for library in blas_libraries()), default=1)
    return {
        "parsiac": f"{__version__} on Python {sys.version.split()[0]}",
        "MPI library": _library(),
        "launcher": f"{Launch().launcher or 'none'}; {world.size} rank(s) on {len(hosts)} node(s)",
        "HDF5": hdf5_version(),
        "write path": f"{write_path(2)} on several ranks, {write_path(1)} on one",
        "BLAS": ", ".join(blas) or "not recognised",
        "BLAS threads": f"{threads} for each rank; rank 0 may use {available_cores()} core(s)",
        "cache": str(cache_folder()),
    }


def examine(folder: str, world: World) -> None:
    console = Console(world.is_root, quiet=False)
    for label, text in _describe(world).items():
        console.note(f"{label:14}{text}")
    case = open_case("explosion")
    uneven = {"nx": shared_lanes(float, world) * world.size + 10, "ny": 2 * world.size + 8}
    settings, _ = resolve(case.option_sources(uneven), 2)
    grid = Grid(
        Mesh(axes_of(settings, case.problem.intervals, case.problem.sides, "planar")), world
    )
    _try_transpose(grid)
    console.note(f"{'transpose':14}ok")
    header = Header(case.record(), settings, 0.0, 0, 0.0, {}, 0.0)
    _try_folder(RunFolder(folder).path, header, grid, console)
