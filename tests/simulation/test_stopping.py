"""Stops and failures at awkward moments."""

import os
import signal
import sys
import time
from pathlib import Path

import pytest
from helpers import Process, cli, contents, script, solve, summary_of, tube, wait_until

import parsiac
from parsiac.simulation import signals

QUIET = {"quiet": True, "picture": False}


@pytest.fixture
def impatient(monkeypatch):
    for name in ("_URGENT_SECONDS", "_PLANNED_SECONDS"):
        monkeypatch.setattr(signals, name, 0.1, raising=False)


def stuck(number=None):
    if number:
        os.kill(os.getpid(), number)
    time.sleep(60)
    raise AssertionError("it was not cut short")


def test_a_limit_acts_among_the_snapshots_of_one_step_and_each_resume_gets_further():
    options = {"n": 16, "t_end": 2e-4, "snapshot_every": 1e-5}
    run, counts = solve("sod", wall_time="0.0001s", **options), [0]
    while not run.finished:
        counts.append(len(run.snapshots))
        assert counts[-2] < counts[-1] <= counts[-2] + 2
        run = parsiac.resume(run.path, wall_time="0.0001s", **QUIET)
    assert len(counts) > 5
    for ours, plain in zip(run.snapshots, solve("sod", **options).snapshots, strict=True):
        assert (ours["energy"] == plain["energy"]).all()


@pytest.mark.parametrize("stop", ["SIGTERM", "SIGINT", "SIGUSR1", "--wall-time"])
def test_a_slow_initial_state_is_cut_short_and_the_old_run_kept(stop, impatient):
    solve("sod", n=8, out="out")
    before, number = contents("out"), getattr(signal, stop, None)
    problem = parsiac.Problem(x=(0, 1), t_end=1, initial=lambda x: stuck(number))
    run = solve(problem, out="out", overwrite=True, wall_time=None if number else "0.1s")
    assert (run.finished, run.summary["stopped_by"], contents("out")) == (False, stop, before)
    with pytest.raises(parsiac.InputError, match="before it wrote"):
        _ = run.solution


def test_a_signal_in_a_quick_set_up_also_keeps_the_old_run():
    def initial(x):
        os.kill(os.getpid(), signal.SIGTERM)
        return 1, 0, 1

    solve("sod", n=8, out="out")
    before = contents("out")
    run = solve(parsiac.Problem(x=(0, 1), t_end=1, initial=initial), n=8, out="out", overwrite=True)
    assert (run.finished, contents("out")) == (False, before)


def test_a_stuck_callback_is_cut_short_with_a_checkpoint(impatient):
    run = solve("sod", n=16, callbacks=[lambda step: step.step == 2 and stuck(signal.SIGINT)])
    assert (run.finished, run.summary["stopped_by"], run.solution.step) == (False, "SIGINT", 2)


@pytest.mark.parametrize("error", [ZeroDivisionError("oops"), SystemExit("oops")])
def test_a_failed_callback_leaves_a_true_summary_and_a_checkpoint(error):
    def fail(step):
        if step.step == 3:
            raise error

    with pytest.raises(type(error)):
        solve("sod", n=16, out="out", callbacks=[fail])
    summary = summary_of("out")
    assert (summary["status"], summary["steps"], "oops" in summary["error"]) == ("failed", 3, True)
    assert ("failed" in cli("info", "out").out, parsiac.load("out").solution.step) == (True, 3)
    assert parsiac.resume("out", **QUIET).finished


def test_a_side_that_fails_later_leaves_a_true_summary():
    problem = tube((1, 0, 1), (1, 0, 1), 1, left=lambda x, t: (1, 0, 1 if t < 0.5 else -1))
    with pytest.raises(parsiac.InputError, match="positive"):
        solve(problem, n=16, out="out")
    run = parsiac.load("out")
    assert (run.summary["status"], 0.4 < run.solution.time < 0.5) == ("failed", True)


LOOP = """
import os, signal, parsiac
for index in range(4):
    def press(step):
        if step.step == 1 and index in {presses}:
            os.kill(os.getpid(), signal.SIGINT)
    run = parsiac.run("sod", n=32, out=f"run-{{index}}", callbacks=[press], picture=False)
    {check}
"""


@pytest.mark.parametrize(
    ("presses", "check", "started"),
    [((1,), "", 2), ((1,), "run.finished", 4), ((1, 2), "run.finished", 3)],
    ids=["unchecked", "checked", "pressed twice"],
)
def test_ctrl_c_ends_a_loop_unless_the_script_deals_with_it(presses, check, started):
    outcome = script(LOOP.format(presses=presses, check=check))
    assert len(list(Path().glob("run-*"))) == started
    assert ("KeyboardInterrupt" in outcome.err) == (outcome.status != 0) == (started < 4)
    assert summary_of("run-1")["stopped_by"] == "SIGINT"


def test_ctrl_c_leaves_a_resume_alone():
    def press(step):
        if step.step == 1:
            os.kill(os.getpid(), signal.SIGINT)

    run = solve("sod", n=32, callbacks=[press])
    assert parsiac.resume(run.path, **QUIET).finished


STUCK_ON_ONE_RANK = """
import os, signal, time, parsiac
def stuck(step):
    if (step.rank, step.step) == (1, 2):
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(200)
    {}
print(parsiac.run("explosion", n=16, out="out", callbacks=[stuck], quiet=True).finished)
"""


@pytest.mark.ranks
@pytest.mark.slow
@pytest.mark.parametrize(("then", "status"), [("", 0), ("step.integral('density')", 75)])
def test_a_callback_that_is_stuck_on_one_rank_hangs_nothing(then, status):
    outcome = script(STUCK_ON_ONE_RANK.format(then), ranks=2)
    assert outcome.status == status, outcome.err
    assert summary_of("out")["stopped_by"] == "SIGTERM"
    assert parsiac.load("out").solution.step == (0 if status else 2)


def test_a_signal_during_compilation_stops_the_run():
    words = ("-m", "parsiac", "run", "explosion", "--n", 16, "--out", "out")
    with Process(sys.executable, *words, env={"PARSIAC_CACHE_DIR": "cold"}) as launch:
        wait_until(Path("cold").exists)
        launch.send(signal.SIGTERM)
        outcome = launch.finish()
    assert (outcome.status, outcome.out.count("Compiling")) == (75, 1)
    assert summary_of("out")["steps"] <= 1
