import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, assert_same, cli, lopsided, solve

import parsiac

WALL = ROOT / "drivers" / "examples" / "shock_on_wall.toml"


def test_set_reaches_every_formula_and_is_kept_for_a_resume():
    whole = solve(WALL, n=32, set={"mach": 2})
    assert whole.constants == pytest.approx({"mach": 2, "speed": 2 * 1.4**0.5, "squeeze": 8 / 3})
    assert whole.solution.time == pytest.approx(1.25 / whole.constants["speed"])
    flags = "run", WALL, "--n", 32, "--out", "out", "--no-picture"
    assert cli(*flags, "--set", "Mach=4/2", "--max-steps", 7).status == 75
    cli(*flags, "--reuse").one_error(2, "other settings")
    assert cli("resume", "out").status == 0
    assert_same("out", whole.path)
    assert Path("out/probes.csv").read_text() == (whole.path / "probes.csv").read_text()


def test_gamma_may_be_written_in_a_constant():
    Path("case.toml").write_text(
        'gamma = "g"\n' + WALL.read_text().replace("mach = 1.5", "g = 2\nmach = 3")
    )
    assert solve("case.toml", n=8, set="g=3").constants["speed"] == pytest.approx(3 * 3**0.5)


@pytest.mark.parametrize(
    ("old", "new", "flag", "words"),
    [
        ("", "", "mack=2", "did you mean 'mach'"),
        ("", "", "mach", "NAME=VALUE"),
        ("", "", "mach=1,5", "decimals with a point"),
        ("", "", "mach=1/0", "must be finite"),
        ("mach = 1.5", "mach = 1.5\nx = 1", "mach=2", "already has a meaning"),
        ("mach = 1.5", 'mach = 1.5\nearly = "speed"', "mach=2", "unknown name 'speed'"),
        ("mach = 1.5", 'mach = 1.5\nrough = "noise()"', "mach=2", "needs a place"),
        ("gauge = 1.45", "gauge = 2", "mach=2", "outside the domain"),
        ("gauge = 1.45", "gauge = [1, 0]", "mach=2", "must be a number"),
        ("gauge =", '"=1+1" =', "mach=2", "cannot name a probe"),
    ],
)
def test_bad_constants_and_probes_get_one_message(old, new, flag, words):
    Path("case.toml").write_text(WALL.read_text().replace(old, new))
    cli("run", "case.toml", "--set", flag).one_error(2, words)


def test_noise_is_even_independent_and_seeded():
    x, y = np.meshgrid(*[np.linspace(0, 1, 300)] * 2)
    a, b = (parsiac.noise(x, y, seed) for seed in (0, 1))
    assert np.histogram(a, 4, (-1, 1))[0] == pytest.approx([a.size / 4] * 4, rel=0.02)
    for other in (b, a.T, np.roll(a, 1, 0), np.roll(a, 1, 1)):
        assert abs(np.mean(a * other)) < 0.005


def test_noise_reaches_the_nodes_whole_and_jumps_are_still_averaged():
    text = parsiac.case_file("sod").replace(
        "\n[initial]", '\n[initial]\nvelocity = "1e-3*noise(7)"'
    )
    Path("case.toml").write_text(text.replace("velocity_x = 0\n", ""))
    noisy, plain = (solve(case, n=33, snapshot_every=1) for case in ("case.toml", "sod"))
    start = noisy.snapshots[0]
    np.testing.assert_allclose(
        start["velocity_x"], 1e-3 * parsiac.noise(start.x, seed=7), atol=1e-5
    )
    assert np.array_equal(start["density"], plain.snapshots[0]["density"])
    assert not noisy.summary["warnings"]


def vortex_fields(x, y, t):
    squares = (x - t) ** 2 + (y - t) ** 2
    return {
        "vorticity": 5 / (2 * np.pi) * np.exp((1 - squares) / 2) * (2 - squares),
        "divergence": 0 * squares,
        "entropy": 0 * squares,
    }


def test_probes_steps_and_files_agree_with_the_vortex():
    text = parsiac.case_file("vortex").replace("[-10, 10]", "[-6, 6]")
    Path("case.toml").write_text(text + "[probes]\ncore = [0.31, -0.4]\n")
    seen = []

    def watch(step):
        seen.append([step.evaluate(name, 0.31, -0.4) for name in ("pressure", "vorticity")])

    run = solve("case.toml", n=96, t_end=0.3, callbacks=[watch])
    probes, s = run.probes, run.solution
    assert np.array_equal(probes["step"], run.history["step"])
    np.testing.assert_allclose(probes["core.pressure"][1:], np.array(seen)[:, 0], atol=2e-6)
    np.testing.assert_allclose(probes["core.vorticity"][1:], np.array(seen)[:, 1], atol=2e-5)
    for name, expected in vortex_fields(0.31, -0.4, probes["time"]).items():
        np.testing.assert_allclose(probes[f"core.{name}"], expected, atol=1e-4)
    for name, expected in vortex_fields(s.x, s.y[:, None], 0.3).items():
        np.testing.assert_allclose(s[name], expected, atol=1e-4)


def test_every_field_of_a_solution_has_a_reference():
    run = solve("vortex", n=8, t_end=0.3)
    found = {name: run.reference(name, 0.31, -0.4) for name in run.solution.names}
    for name, expected in vortex_fields(0.31, -0.4, 0.3).items():
        assert found[name] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("geometry", "divergence"), [("cylindrical", 2), ("spherical", 3)])
def test_the_divergence_knows_its_geometry(geometry, divergence):
    physics = {"geometry": geometry, "probes": {"centre": 0, "out": 0.7}}
    problem = parsiac.Problem(x=(0, 1), t_end=1e-9, initial=lambda x: (1, x, 1), **physics)
    run = solve(problem, n=16)
    found = [
        *run.solution["divergence"],
        *(run.probes[f"{k}.divergence"][0] for k in physics["probes"]),
    ]
    np.testing.assert_allclose(found, divergence, atol=1e-5)


def test_a_gauge_does_not_ring_as_a_shock_passes():
    pressure = solve(WALL, n=128, set={"mach": 3}).probes["gauge.pressure"]
    assert pressure.min() > 0.97
    assert pressure[-1] == pytest.approx(62 * 35 / 42, rel=0.01)


def test_evaluate_agrees_with_scipy_and_with_itself_on_any_layout():
    from scipy.interpolate import RegularGridInterpolator

    s = solve(lopsided(), nx=20, ny=13).solution
    x, y = np.random.default_rng(0).uniform(0, 1, (2, 30)) * [[2], [1]]
    rival = RegularGridInterpolator((s.y, s.x), s["mach"])
    np.testing.assert_allclose(s.evaluate("mach", x, y, method="linear"), rival((y, x)), atol=1e-13)
    grid = s.evaluate("mach", x, y[:, None])
    np.testing.assert_allclose(grid.diagonal(), s.evaluate("mach", x, y), atol=1e-12)
    np.testing.assert_allclose(s.evaluate("mach", *np.meshgrid(s.x, s.y)), s["mach"], atol=1e-11)


def test_an_exported_cut_has_every_field_along_its_line():
    run = solve("vortex", n=96, t_end=0.1, snapshot_every=0.1)
    words = "--out", "a/cut.csv", "--start", -2, -1, "--end", 1, 3, "--time", 0, "--points", 41
    assert cli("export", run.path, *words).status == 0
    with Path("a/cut.csv").open() as file:
        names, *rows = csv.reader(file)
    columns = dict(zip(names, np.array(rows, float).T, strict=True))
    assert names[:3] == ["distance", "x", "y"] and set(names[3:]) == set(run.solution.names)
    np.testing.assert_allclose(columns["distance"], np.linspace(0, 5, 41))
    expected = run.reference("pressure", columns["x"], columns["y"], time=0)
    np.testing.assert_allclose(columns["pressure"], expected, atol=1e-4)
    cli("export", run.path, "--out", run.path / "history.csv").one_error(2, "belongs to a run")


def test_snapshots_are_read_only_when_asked_for():
    run = solve("sod", n=8, snapshot_every=0.1, out="out")
    Path("out/snapshots/snapshot_000001.h5").write_text("spoilt")
    states = parsiac.load(run).snapshots
    assert [state.time for state in states] == [0, 0.1, 0.2, 0.3, 0.4]
    assert states[2].step > 0
    with pytest.raises(parsiac.InputError, match="not an HDF5 file"):
        states[1]["density"]
    solve("sod", n=8, snapshot_every=0.1, out="out", overwrite=True)
    with pytest.raises(parsiac.InputError, match="replaced"):
        states[3]["density"]
