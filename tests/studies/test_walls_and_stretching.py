from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same, cli, lopsided, solve, tube

import parsiac
from parsiac import NoSlip, Problem

SIDES = ("left", "right", "bottom", "top")
STRETCHED = {
    "x": lambda xi: 2 * np.sinh(xi) / np.sinh(1),
    "y": lambda eta: np.tanh(eta) / np.tanh(1),
}
PERIODIC = {"left": "periodic", "right": "periodic"}


def integral(s, name):
    return np.sum(np.multiply.outer(1 if s.y is None else s.weights_y, s.weights_x) * s[name])


def impulse(run, axis):
    columns = [values for name, values in run.forces.items() if name.endswith(f"force_{axis}")]
    return np.sum(columns, axis=0)[1:] @ np.diff(run.forces["time"])


@pytest.mark.parametrize(
    "more",
    [
        dict.fromkeys(SIDES, "wall"),
        dict.fromkeys(SIDES, "wall") | {"grid": STRETCHED, "gravity": (0, -2)},
        dict.fromkeys(SIDES, "no-slip")
        | {"viscosity": 0.01, "top": NoSlip(velocity_x=1, temperature=2)},
        {
            "left": "no-slip",
            "right": "wall",
            "top": "no-slip",
            "geometry": "cylindrical",
            "viscosity": 0.01,
        },
    ],
)
def test_the_walls_take_the_momentum_that_the_gas_loses(more):
    run = solve(lopsided(t_end=0.3, **more), nx=21, ny=14, snapshot_every=0.3)
    first, last = run.snapshots
    weight = np.array(more.get("gravity", (0, 0))) * integral(first, "density") * 0.3
    for axis, gained in zip("x" if "geometry" in more else "xy", weight, strict=False):
        change = integral(last, f"momentum_{axis}") - integral(first, f"momentum_{axis}")
        assert abs(change) > 1e-3
        assert impulse(run, axis) == pytest.approx(gained - change, abs=1e-10)


def test_so_they_do_in_one_dimension():
    run = solve(
        tube((1, 0.5, 1), (0.2, 0, 0.1), 1, left="wall", right="wall"), n=40, snapshot_every=1
    )
    first, last = (integral(s, "momentum_x") for s in run.snapshots)
    assert impulse(run, "x") == pytest.approx(first - last, abs=1e-12)


def test_gas_at_rest_presses_on_the_true_area():
    problem = Problem(
        x=(0, 3),
        y=(0, 2),
        t_end=0.1,
        initial=(1, 0, 0, 5),
        geometry="cylindrical",
        left="wall",
        top="wall",
    )
    forces = solve(problem, n=16).forces
    assert list(forces)[2:] == ["left.force_x", "left.force_y", "top.force_x", "top.force_y"]
    np.testing.assert_allclose(forces["left.force_x"], -5 * 4 * np.pi, rtol=1e-9)
    np.testing.assert_allclose(forces["top.force_y"], 5 * 12 * np.pi, rtol=1e-9)


def test_stokes_first_problem_has_its_friction():
    stretched = {"y": lambda eta: np.sinh(3 * eta) / np.sinh(3)}
    problem = Problem(
        x=(0, 4),
        t_end=1,
        viscosity=1e-3,
        initial=(1, 0.05, 0, 1),
        bottom="no-slip",
        grid=stretched,
        **PERIODIC,
    )
    run = solve(problem, nx=8, ny=48)
    np.testing.assert_allclose(
        run.solution.wall("bottom")["shear"], 0.05 * np.sqrt(1e-3 / np.pi), rtol=0.01
    )
    assert run.forces["bottom.force_x"][-1] == pytest.approx(0.2 * np.sqrt(1e-3 / np.pi), rel=0.01)
    assert not run.summary["warnings"]


def test_a_wall_gives_its_heat_flux_and_no_more_as_it_slides():
    top = NoSlip(heat_flux=lambda t: 0.3 * t)
    problem = Problem(
        x=(0, 2),
        y=(0, 1),
        t_end=1,
        viscosity=0.02,
        initial=(1, 0, 0, 1),
        bottom="no-slip",
        top=top,
        **PERIODIC,
    )
    energy = solve(problem, nx=8, ny=16).history["energy"]
    assert energy[-1] - energy[0] == pytest.approx(0.3, rel=1e-10)
    sliding = {**vars(problem), "top": NoSlip(velocity_x=0.5, heat_flux=-0.01)}
    wall = solve(Problem(**sliding), nx=8, ny=16).solution.wall("top")
    np.testing.assert_allclose(wall["heat_flux"], -0.01, rtol=1e-9)
    assert (wall["shear"] < 0).all()


def test_forces_and_a_stretched_grid_survive_a_resume_without_the_script():
    problem = lopsided(grid=STRETCHED, viscosity=0.01, bottom="no-slip", left="wall")
    whole, part = (solve(problem, nx=14, ny=11, max_steps=most) for most in (None, 4))
    resumed = parsiac.resume(part.path, quiet=True, picture=False)
    assert_same(whole.path, resumed.path)
    assert (whole.path / "forces.csv").read_text() == (part.path / "forces.csv").read_text()


def test_walls_are_exported_and_drawn():
    cli("run", "flat-plate", "--n", 12, "--t-end", 0.02, "--out", "out", "--no-picture")
    assert cli("export", "out", "--wall", "bottom", "--out", "wall.csv").status == 0
    table = np.genfromtxt("wall.csv", delimiter=",", names=True)
    assert table.dtype.names == ("x", "y", "pressure", "shear", "heat_flux", "temperature")
    assert (table["shear"][table["x"] > 0.1] > 0).all()
    for words in (
        ("--wall", "bottom"),
        ("--wall", "bottom", "--field", "shear"),
        ("--kind", "forces"),
    ):
        assert Path(cli("plot", "out", *words).out.strip()).exists()
    cli("export", "out", "--wall", "top").one_error(2, "unknown wall 'top'", "bottom")
    cli("run", "sod", "--n", 16, "--out", "out", "--overwrite", "--no-picture")
    assert not [*Path("out").glob("*.png"), *Path("out").glob("forces.csv")]
    cli("plot", "out", "--kind", "forces").one_error(2, "no forces.csv")


@pytest.mark.parametrize("sides", [{}, PERIODIC])
def test_a_shock_tube_on_a_stretched_grid(sides):
    exact = parsiac.load(solve("sod", t_end=0.2).path)
    grid = {"x": lambda xi: 2 * xi - 1 + 0.15 * np.sin(2 * np.pi * xi)}
    run = solve(tube((1, 0, 1), (0.125, 0, 0.1), 0.2, 0, None, grid=grid, **sides), n=128)
    s = run.solution
    error = np.abs(s["density"] - exact.reference("density", s.x)) * (np.abs(s.x) < 0.5)
    assert s.weights_x @ error < 4e-3
    assert np.ptp(run.history["mass"]) < 1e-12


CASE = "t_end = 0.01\n[initial]\ndensity = 1\npressure = 1\n[run]\nn = 16\n[domain]\nx = [0, 1]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[grid]\ny = "sin(4*eta)"', "grid.y does not rise at eta = 0.39"),
        ('[grid]\ny = "1 - eta"', "monotonic"),
        ('[grid]\ny = "log(eta)"', "grid.y is -inf at eta = 0"),
        ('[grid]\ny = "eta^2"', "slope of grid.y vanishes"),
        ('[grid]\nx = "2*xi"', "domain.x from 0 to 1"),
        (
            '[boundary]\nleft = { kind = "inlet", total_pressure = 2 }',
            "total_temperature is missing",
        ),
        ('[boundary]\nleft = { kind = "inlet", temperature = 2, density = 1 }', "Remove density"),
        ("[boundary]\nleft = { heat_flux = 2 }", 'belongs to kind = "no-slip"'),
        ('[boundary]\nleft = { kind = "no-slip", heat_flux = 2, temperature = 1 }', "remove one"),
        (
            "y = [0, 1]\n[boundary]\n"
            'right = { kind = "inlet", total_pressure = 2, total_temperature = 1, angle = 0 }',
            "within 90 degrees of 180",
        ),
    ],
)
def test_bad_input_gets_one_message(text, words):
    Path("case.toml").write_text(CASE + text)
    cli("run", "case.toml").one_error(2, words)
    assert not Path("runs").exists()


def test_the_paper_scheme_refuses_a_stretched_grid():
    with pytest.raises(parsiac.InputError, match="no stretched grids"):
        solve(lopsided(grid=STRETCHED), scheme="paper", n=16)
