from dataclasses import replace

import h5py
import numpy as np
import pytest
from helpers import assert_same, lopsided, solve, tube
from physics_figures import warming

import parsiac
from parsiac import Outlet, Problem

WALLS = {"left": "wall", "right": "wall"}
BOX = WALLS | {"bottom": "wall", "top": "wall"}
# Density and pressure under a gravity of -1, on [0, 1].
ATMOSPHERES = {
    "isothermal": lambda h: (np.exp(-h), np.exp(-h)),
    "polytropic": lambda h: ((1 - h / 6) ** 5, (1 - h / 6) ** 6),
    "deep": lambda h: (np.exp(-10 * h), np.exp(-10 * h) / 10),
    "layered": lambda h: (np.where(h < 0.4, 3, 1), np.where(h < 0.4, 3 - 3 * h, 2.2 - h)),
}


def column(name, stir=0.0, crossings=100, **sides):
    def initial(x):
        density, pressure = ATMOSPHERES[name](x)
        return density, stir * np.sin(np.pi * x), pressure

    t_end = crossings / np.sqrt(1.4 * initial(1.0)[2] / initial(1.0)[0])
    return Problem(x=(0, 1), t_end=t_end, gravity=-1, initial=initial, **WALLS | sides)


@pytest.mark.parametrize("name", ATMOSPHERES)
@pytest.mark.parametrize("stir", [0, 1e-11])
def test_an_atmosphere_stays_at_rest_for_100_crossings(name, stir):
    run = solve(column(name, stir), n=64)
    assert run.solution["mach"].max() < 1e-8
    assert not run.summary["warnings"]


@pytest.mark.parametrize("top", ["open", Outlet(np.exp(-1)), (np.exp(-1), 0, np.exp(-1))])
def test_it_also_rests_under_a_side_that_is_no_wall(top):
    assert solve(column("isothermal", 1e-11, 10, right=top), n=32).solution["mach"].max() < 1e-9


def test_a_deep_atmosphere_in_si_units_damps_a_disturbance_in_2d():
    def initial(x, y):
        density = 1.2 * np.exp(-y / 8e3)
        return density, 0, 1e-9 * np.sin(x / 1e3 + y / 1e4), 9.81 * 8e3 * density

    problem = Problem(x=(0, 2e4), y=(0, 8e4), t_end=3e3, gravity=(0, -9.81), initial=initial, **BOX)
    assert solve(problem, nx=12, ny=64).solution["mach"].max() < 1e-9


def test_a_star_rests_in_its_own_well():
    def initial(x):
        return np.exp(-x * x / 2), 1e-11 * x * (2 - x), np.exp(-x * x / 2)

    physics = {"geometry": "spherical", "gravity": lambda x: -x}
    problem = Problem(x=(0, 2), t_end=50, initial=initial, right="wall", **physics)
    assert solve(problem, n=32).solution["mach"].max() < 1e-10


def as_data(problem):
    x = np.linspace(*problem.x, 301)
    return dict(zip(("density", "u", "p"), problem.initial(x), strict=True), x=x)


@pytest.mark.parametrize("name", ["isothermal", "polytropic", "deep"])
@pytest.mark.parametrize("initial", [None, (1, 0, 1)])
def test_an_atmosphere_that_is_given_as_data_stays_at_rest(name, initial):
    problem = column(name, 1e-11)
    case = replace(problem, initial=initial)
    coarse = solve(case, n=64, start_from=as_data(problem), t_end=problem.t_end / 2)
    assert coarse.solution["mach"].max() < 1e-8
    # The error of a move onto other nodes is a true imbalance.
    assert solve(case, n=80, start_from=coarse).solution["mach"].max() < 1e-6


def test_a_star_that_is_given_as_data_rests():
    r = np.linspace(0, 2, 200)
    star = {"x": r, "rho": np.exp(-r * r / 2), "u": 1e-11 * r * (2 - r), "p": np.exp(-r * r / 2)}
    problem = Problem(x=(0, 2), t_end=50, right="wall", geometry="spherical", gravity=lambda x: -x)
    assert solve(problem, n=48, start_from=star).solution["mach"].max() < 1e-9


def test_a_faint_pulse_in_data_is_no_part_of_their_atmosphere():
    def initial(x):
        density, pressure = ATMOSPHERES["deep"](x)
        return density, 0 * x, pressure * (1 + 1e-5 * np.exp(-100 * (x - 0.5) ** 2))

    problem = Problem(x=(0, 1), t_end=0.5, gravity=-1, initial=initial, **WALLS)
    posed = solve(problem, n=64).solution["velocity_x"]
    read = solve(replace(problem, initial=None), n=64, start_from=as_data(problem))
    assert np.abs(read.solution["velocity_x"] - posed).max() < 1e-3 * np.abs(posed).max()


def test_a_run_keeps_the_atmosphere_of_its_data_for_a_resume():
    problem = column("deep", 1e-3, 1)
    case, options = replace(problem, initial=None), {"n": 48, "start_from": as_data(problem)}
    solve(case, out="out", max_steps=7, **options)
    with h5py.File("out/checkpoints/checkpoint_000000007.h5", "r+") as file:
        file["start.pressure"][5] *= 2
    assert parsiac.resume("out", case, max_steps=3, picture=False).summary["steps"] == 3
    parsiac.resume("out", case, picture=False)
    assert_same("out", solve(case, **options).path)


def test_a_grid_too_coarse_for_an_atmosphere_is_named():
    (warning,) = solve(column("deep"), n=24, max_steps=1).summary["warnings"]
    assert "factor of e" in warning


def test_the_travelling_wave_of_xing_and_shu():
    def wave(x, y, t):
        s = np.pi * (x + y - 2 * t)
        return 1 + 0.2 * np.sin(s), 1, 1, 4.5 + 2 * t - x - y + 0.2 * np.cos(s) / np.pi

    sides = dict.fromkeys(BOX, wave)
    problem = Problem(x=(0, 2), y=(0, 2), t_end=0.1, gravity=(-1, -1), initial=wave, **sides)
    s = solve(problem, n=48).solution
    np.testing.assert_allclose(s["density"], wave(s.x, s.y[:, None], 0.1)[0], rtol=0, atol=1e-6)


def test_a_force_along_a_periodic_axis_speeds_cold_gas_up_without_heating_it():
    sides = dict.fromkeys(WALLS, "periodic")
    run = solve(Problem(x=(0, 1), t_end=1, gravity=2, initial=(1, 0, 1e-6), **sides), n=16)
    np.testing.assert_allclose(run.solution["velocity_x"], 2, rtol=1e-13)
    np.testing.assert_allclose(run.solution["pressure"], 1e-6, rtol=1e-8)
    assert not run.summary["warnings"]


@pytest.mark.parametrize(
    ("problem", "potential"),
    [
        (tube((1, 0, 1), (0.125, 0, 0.1), 1, gravity=-3, **WALLS), lambda x, y: 3 * x),
        (lopsided(t_end=0.4, gravity=lambda x, y: (y, x - 2), **BOX), lambda x, y: (2 - x) * y),
    ],
)
def test_a_closed_box_keeps_its_mass_and_its_energy_with_the_potential(problem, potential):
    run = solve(problem, n=32, snapshot_every=problem.t_end)

    def totals(s):
        y, weights = (0, 1) if s.y is None else (s.y[:, None], s.weights_y[:, None])
        energy = s["energy"] + s["density"] * potential(s.x, y)
        return [np.sum(weights * s.weights_x * values) for values in (s["density"], energy)]

    np.testing.assert_allclose(totals(run.solution), totals(run.snapshots[0]), rtol=1e-12)


def test_the_mushroom_is_its_own_mirror_image():
    density = solve("rayleigh-taylor", nx=16, ny=64).solution["density"]
    assert np.array_equal(density, density[:, ::-1])
    assert np.ptp(density[40]) > 0.5


@pytest.mark.slow
def test_the_warm_bubble_has_the_published_extremes():
    s = solve("warm-bubble").solution
    found = warming(s).max(), s["velocity_y"].min(), s["velocity_y"].max()
    assert found == pytest.approx((2.072, -8.58, 14.54), rel=0.1)
    assert warming(s).min() > -0.1 * 2.072  # an undershoot: the exact one is 0
