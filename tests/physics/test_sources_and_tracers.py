import re

import numpy as np
import pytest
from helpers import DATA, lopsided, solve, tube

import parsiac
from parsiac import Inlet, Outlet, Problem

RING = {"x": (0, 1), "left": "periodic", "right": "periodic"}
BOX = dict.fromkeys(("left", "right", "bottom", "top"), "wall")


def case(name, **options):
    return solve(DATA / "hard-cases" / f"{name}.toml", **options)


def heated(rate, t_end=1, **more):
    return Problem(t_end=t_end, initial=(1, 0, 2), source={"energy": rate}, **RING | more)


def test_a_source_of_time_and_state_is_integrated_at_fourth_order():
    problem = heated(lambda pressure, t: 2.5 * pressure * np.cos(t))
    errors = [
        abs(solve(problem, n=64, cfl=cfl).solution["pressure"][0] - 2 * np.exp(np.sin(1)))
        for cfl in (0.7, 0.35)
    ]
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.15)


def test_a_stiff_source_shortens_the_step_and_is_named():
    problem = heated(lambda temperature: -2.5e4 * (temperature - 1), t_end=5e-3)
    run = solve(problem, n=16, snapshot_every=3e-4)
    np.testing.assert_allclose(run.snapshots[1]["temperature"], 1 + np.exp(-3), atol=1e-4)
    np.testing.assert_allclose(run.solution["temperature"], 1, atol=1e-12)
    assert "source is stiff" in run.summary["warnings"][0]


@pytest.mark.parametrize(
    ("rate", "added"),
    [(lambda t: 1.0 * (t > 0.3137), 0.6863), (lambda t: np.cos(300 * t), np.sin(300) / 300)],
)
def test_a_source_that_changes_within_a_step_is_followed(rate, added):
    run = solve(heated(rate), n=16)
    np.testing.assert_allclose(run.solution["energy"], 5 + added, atol=1e-4)
    assert not run.summary["warnings"]


def test_a_source_that_empties_the_gas_fails_the_run():
    with pytest.raises(parsiac.ParsiacError, match=r"t = 0\.5,.*source"):
        solve(heated(-10), n=8)


def test_the_place_where_a_source_empties_the_gas_is_named():
    problem = heated(lambda x: -1e4 * np.exp(-200 * (x - 0.75) ** 2))
    with pytest.raises(parsiac.ParsiacError, match=r"near x = 0\.75: the source empties"):
        solve(problem, n=32)


@pytest.mark.parametrize("n", [48, 64, 100])
def test_a_source_with_an_edge_gives_its_power(n):
    run = case("source-with-an-edge", n=n, snapshot_every=0.1)
    first, last = (s.weights_x @ s["energy"] for s in (run.snapshots[0], run.solution))
    assert last - first == pytest.approx(1e-3, rel=0.03)
    assert not run.summary["warnings"]


def test_a_moving_disc_that_depends_on_the_gas_gives_its_power():
    def disc(x, y, t, density):
        return 1e-4 * density * (np.hypot(x - 0.4 - t, y - 0.47) < 0.07)

    box = Problem(
        x=(0, 1), y=(0, 1), t_end=0.2, initial=(2, 0, 0, 2), source={"energy": disc}, **BOX
    )
    s = solve(box, n=24).solution
    gain = s.weights_y @ s["energy"] @ s.weights_x - 5
    assert gain == pytest.approx(0.2 * 2e-4 * np.pi * 0.07**2, rel=0.03)


def test_a_source_that_is_narrower_than_a_cell_is_named():
    run = solve(heated(lambda x: 1.0 * (abs(x - 0.51) < 0.002)), n=16, max_steps=1)
    (warning,) = run.summary["warnings"]
    assert "the source has a feature near x = 0.5" in warning


def test_a_source_need_have_no_value_between_the_nodes():
    run = solve(heated(lambda x: np.sin(x - 17 / 32) / (x - 17 / 32), t_end=0.01), n=16)
    np.testing.assert_allclose(run.solution["energy"], 5.01, atol=1e-3)


def test_steps_that_a_source_has_rejected_are_blamed_on_it():
    (warning,) = case("burning-gives-false-warning", t_end=0.15).summary["warnings"]
    found = re.search(r"t = (\S+) .* rejected, because the source near x = (\S+)", warning)
    time, place = map(float, found.groups())
    # Where the fuel runs out, or on the two nodes behind, which keep a trace of it.
    assert -0.047 < place - (0.469 + 0.85 * time) < 0.024


def test_an_unresolved_reaction_zone_is_said_to_move_wrongly():
    (warning,) = case("stiff-detonation-too-fast", t_end=0.02).summary["warnings"]
    assert "wrong speed" in warning


@pytest.mark.slow
def test_a_sink_with_a_root_uses_its_tracer_up_and_no_more():
    problem = Problem(
        t_end=1,
        initial=(1, 1, 1),
        tracers={"fuel": lambda x: 1.0 * (x < 0.5), "ash": 0},
        source=lambda fuel: {"fuel": -1.5 * np.sqrt(fuel), "ash": 1.5 * np.sqrt(fuel)},
        **RING,
    )
    run = solve(problem, n=48, snapshot_every=0.1)
    assert all(np.abs(s["fuel"] - 0.5).max() < 0.5 + 1e-12 for s in run.snapshots)
    s = run.solution
    assert s.evaluate("fuel", 0.25, method="linear") == pytest.approx(0.25**2, rel=0.02)
    assert s.weights_x @ (s["fuel"] + s["ash"]) == pytest.approx(0.5, rel=1e-12)


def test_a_slow_sink_keeps_its_tracer_under_its_greatest_value():
    tracers = {"dye": lambda x: np.clip(2 * np.sin(2 * np.pi * x), 0, 1)}
    source = {"dye": lambda dye: -1e-4 * dye}
    problem = Problem(t_end=1, initial=(1, 1, 1), tracers=tracers, source=source, **RING)
    assert max(s["dye"].max() for s in solve(problem, n=48, snapshot_every=0.1).snapshots) <= 1


def test_a_source_may_drive_a_tracer_below_zero():
    source = {"dye": lambda dye: -1 - dye}
    problem = Problem(t_end=1, initial=(1, 0, 1), tracers={"dye": 0.5}, source=source, **RING)
    np.testing.assert_allclose(solve(problem, n=16).solution["dye"], 1.5 / np.e - 1, atol=1e-6)


def departure_from_mixture(s, heavy):
    """The density can dip below that of the light gas, and the dye cannot follow it there."""
    return np.abs(s["dye"] - np.clip(heavy * (1 - 1 / s["density"]) / (heavy - 1), 0, 1)).max()


@pytest.mark.parametrize(("heavy", "n"), [(10, 128), (10, 256), (2, 128), (1000, 100), (0.1, 100)])
def test_a_dye_stays_with_the_gas_that_it_marks(heavy, n):
    s = case("dye-leaves-its-gas", n=n, set={"heavy": heavy}).solution
    assert departure_from_mixture(s, heavy) < 0.02


def test_a_dye_stays_with_a_heavy_disc():
    def disc(x, y):
        return 1.0 * (np.hypot(x - 0.5, y - 0.5) < 0.25)

    problem = Problem(
        y=(0, 1),
        t_end=1,
        initial=lambda x, y: (1 + 9 * disc(x, y), 1, -0.6, 1),
        tracers={"dye": disc},
        **RING | {"bottom": "periodic", "top": "periodic"},
    )
    assert departure_from_mixture(solve(problem, n=48).solution, 10) < 0.02


def test_a_dye_diffuses_across_a_contact_that_stays_sharp():
    def heavy(x):
        return 1.0 * (x < 0.5)

    problem = Problem(
        x=(0, 1),
        t_end=1,
        initial=lambda x: (1 + 3 * heavy(x), 0, 1),
        viscosity=0.004,
        prandtl=1e9,
        schmidt=1,
        tracers={"dye": heavy},
    )
    s = solve(problem, n=127).solution
    # Two half-spaces in contact meet at 2/3, by the ratio of √ρ.
    crossed = s.weights_x @ (s["density_dye"] * (s.x > 0.5))
    assert crossed == pytest.approx(2 / 3 * 2 * np.sqrt(0.004 / np.pi), rel=0.1)


def test_fractions_keep_their_sum():
    s = case("fractions-do-not-sum", n=200).solution
    np.testing.assert_allclose(s["a"] + s["b"] + s["c"], 1, rtol=0, atol=1e-12)


def test_tracers_keep_a_linear_relation_in_2d_and_through_open_sides():
    def one(x, y):
        return 1.0 * (x + y < 1.1)

    def other(x, y):
        return np.sin(9 * x * y)

    tracers = {"one": one, "other": other, "mix": lambda x, y: 2 * one(x, y) - 3 * other(x, y) + 1}
    s = solve(lopsided(t_end=0.3, tracers=tracers, left="wall"), n=24).solution
    np.testing.assert_allclose(s["mix"], 2 * s["one"] - 3 * s["other"] + 1, rtol=0, atol=1e-12)


def test_a_viscosity_that_turns_negative_is_named_and_the_run_is_kept():
    problem = heated(5, viscosity=lambda temperature: 0.01 * (3 - temperature))
    with pytest.raises(parsiac.InputError, match=r"viscosity is -.*temperature 3"):
        solve(problem, n=8, out="out")
    assert parsiac.load("out").solution.time == pytest.approx(0.5)


def test_tracers_keep_their_totals_and_ranges_and_leave_the_gas_alone():
    tracers = {
        "dye": lambda x, y: 0.2 + 0.5 * (x + y < 1.1),
        "Even": 0.3,
        "wave": lambda x: np.sin(5 * x),
    }
    run = solve(lopsided(t_end=0.3, tracers=tracers, **BOX), n=32, snapshot_every=0.1)
    first, last = run.snapshots[0], run.solution
    for name in tracers:
        totals = [s.weights_y @ s[f"density_{name}"] @ s.weights_x for s in (first, last)]
        assert totals[1] == pytest.approx(totals[0], rel=1e-13)
        for s in run.snapshots:
            assert first[name].min() - 1e-12 <= s[name].min()
            assert s[name].max() <= first[name].max() + 1e-12
    plain = solve(lopsided(t_end=0.3, **BOX), n=32).solution
    np.testing.assert_allclose(last["density"], plain["density"], atol=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_a_dye_stays_in_range_in_any_shock_tube(seed):
    rng = np.random.default_rng(seed)
    left, right = ((10 ** rng.uniform(-3, 0), rng.normal(), 10 ** rng.uniform(-4, 0)) for _ in "lr")
    more = {"geometry": "spherical"} if seed % 2 else {"left": "wall"}
    problem = tube(
        left, right, 0.3, tracers={"dye": lambda x: 1.0 * (x < 0.5)}, right="wall", **more
    )
    run = solve(problem, n=48, snapshot_every=0.1)
    totals = [s.weights_x @ s["density_dye"] for s in run.snapshots]
    assert np.ptp(totals) < 1e-12 * totals[0]
    assert all(np.abs(s["dye"] - 0.5).max() <= 0.5 + 1e-11 for s in run.snapshots)


def test_a_dye_diffuses_and_decays_at_its_own_rates():
    problem = Problem(
        t_end=1,
        initial=(2, 1, 1),
        viscosity=0.02,
        schmidt=0.5,
        tracers={"dye": lambda x: 2 + np.sin(2 * np.pi * x)},
        source={"dye": lambda density, dye: -density * dye},
        **RING,
    )
    s = solve(problem, n=32).solution
    expected = np.exp(-1) * (2 + np.exp(-0.02 * 4 * np.pi**2) * np.sin(2 * np.pi * s.x))
    np.testing.assert_allclose(s["dye"], expected, atol=1e-6)


@pytest.mark.parametrize("kind", ["prescribed", "inlet"])
def test_a_side_gives_the_dye_that_enters(kind):
    def dye(x, t):
        return 0.5 + 0.5 * np.tanh(4 * (t - 2 * x))

    def stream(x, t):
        return {"density": 1, "velocity_x": 0.5, "dye": dye(x, t)}

    left = Inlet(stream) if kind == "inlet" else lambda x, t: stream(x, t) | {"pressure": 1}
    tracers = {"dye": lambda x: dye(x, 0)}
    problem = Problem(
        x=(0, 1), t_end=1.9, initial=(1, 0.5, 1), tracers=tracers, left=left, right=Outlet(1)
    )
    s = solve(problem, n=64).solution
    np.testing.assert_allclose(s["dye"], dye(s.x, 1.9), atol=2e-4)


def test_a_dye_diffuses_by_a_rounding_unit_a_step():
    dye = {"dye": lambda x: 0.5 + 0.4 * np.sin(2 * np.pi * x)}
    problem = Problem(t_end=1, initial=(1, 0, 1), viscosity=3e-7, tracers=dye, **RING)
    s = solve(problem, n=64, precision="single").solution
    amplitude = 2 * s.integral(s["dye"] * np.sin(2 * np.pi * s.x))
    assert 1 - amplitude / 0.4 == pytest.approx(3e-7 * 4 * np.pi**2, rel=0.4)
