from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same, cli, contents, lopsided, solve

import parsiac

SCHEMES = [{"scheme": "adaptive"}, {"scheme": "paper", "dt": 7e-4}]
CASES = [("explosion", {"nx": 21, "ny": 16}), ("sod", {"n": 33}), ("advection", {"n": 32})]
QUIET = {"quiet": True, "picture": False}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("case", "grid"), CASES)
def test_stops_snapshots_and_extension_never_change_a_bit(case, grid, scheme):
    plain = solve(case, t_end=0.25, **grid, **scheme)
    assert plain.solution.time == 0.25
    run = solve(case, t_end=0.1234, snapshot_every=0.005, max_steps=2, **grid, **scheme)
    assert not run.finished
    assert parsiac.resume(run.path, **QUIET).solution.time == 0.1234
    assert not parsiac.resume(run.path, t_end=0.25, max_steps=1, **QUIET).finished
    run = parsiac.resume(run.path, **QUIET)
    assert_same(run.path, plain.path)
    assert [snapshot.time for snapshot in run.snapshots] == [i / 200 for i in range(51)]
    for name, column in plain.history.items():
        assert np.array_equal(run.history[name], column), name


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_snapshot_is_the_result_of_a_run_to_that_time(scheme):
    snapshot = solve("sod", n=32, snapshot_every=0.1, **scheme).snapshots[3]
    assert np.array_equal(
        snapshot["energy"], solve("sod", n=32, t_end=0.3, **scheme).solution["energy"]
    )


def test_a_whole_number_of_steps_takes_no_extra_one():
    run = solve("sod", n=16, scheme="paper", dt=1e-3, t_end=0.3, max_steps=300)
    assert (run.finished, run.summary["steps"], run.summary["time"]) == (True, 300, 0.3)


def test_resuming_a_finished_run_changes_nothing():
    solve("sod", n=16, out="out")
    before = contents("out")
    assert "already finished" in cli("resume", "out").out
    assert cli("run", "sod", "--n", 16, "--out", "out", "--reuse").status == 0
    cli("resume", "out", "--t-end", 0.1).one_error(2, "later --t-end")
    assert contents("out") == before


def test_a_lost_result_is_made_again_and_a_result_alone_can_be_extended():
    run, copy = solve("sod", n=16), solve("sod", n=16)
    (run.path / "final.h5").write_bytes(b"")
    assert_same(parsiac.resume(run.path, **QUIET).path, copy.path)
    for path in (run.path / "checkpoints").iterdir():
        path.unlink()
    assert parsiac.resume(run.path, t_end=0.5, **QUIET).summary["mean_error"] < 0.05


def test_python_functions_are_asked_for_only_where_they_are_needed():
    problem = lopsided(left=lambda x, y, t: (1, t, 0, 1))
    run = solve(problem, n=12, max_steps=2)
    cli("resume", run.path).one_error(2, "parsiac.resume(folder, problem)")
    with pytest.raises(parsiac.InputError, match="boundary"):
        parsiac.resume(run.path, lopsided())
    assert_same(parsiac.resume(run.path, problem, **QUIET).path, solve(problem, n=12).path)


def test_callbacks_see_every_step_and_can_stop():
    seen = []

    def watch(step):
        seen.append((step.step, step.time, step.integral("density")))
        if step.step == 3:
            step.stop()

    run = solve(lopsided(), n=12, callbacks=[watch])
    assert (run.finished, run.summary["steps"]) == (False, 3)
    history = parsiac.resume(run.path, callbacks=[watch], **QUIET).history
    np.testing.assert_allclose(seen, np.array([history[k][1:] for k in ("step", "time", "mass")]).T)


def test_wall_time_stops_with_a_checkpoint_after_at_least_one_step():
    outcome = cli("run", "sod", "--wall-time", "0.0001s", "--out", "out")
    assert (outcome.status, parsiac.load("out").solution.step) == (75, 1)
    assert "parsiac resume out" in outcome.out
    assert "stopped by --wall-time" in cli("info", "out").out


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        (lambda x: 1 if x < 0 else 2, "np.where"),
        (lambda x: (1, 1), "density, velocity_x, pressure"),
        (lambda x: (x[..., :3], 0, 1), "shaped like x"),
        (lambda x: {"density": 1, "presure": 1}, "did you mean 'pressure'"),
        (lambda x, y: (1, 0, 1j), "real number"),
        ((1, 1e200, 1), "overflows"),
    ],
)
def test_a_faulty_python_state_is_explained(initial, words):
    with pytest.raises(parsiac.InputError, match=words):
        solve(parsiac.Problem(x=(0, 1), t_end=1, initial=initial), out="out")
    assert not Path("out").exists()
