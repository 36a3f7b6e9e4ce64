import numpy as np
import pytest
from helpers import lopsided, solve, tube
from physics_figures import warming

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
