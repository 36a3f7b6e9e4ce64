"""Usual spellings are taken, and a hint that is followed works."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same, cli, command, solve

import parsiac

PLAIN = """
t_end = 0.05
[domain]
x = [0, 1]
[initial]
density = "2 + sin(pi*x)**2/cosh(x)"
velocity_x = 0.001
pressure = "1 + 0.01*x"
[boundary]
left = "wall"
right = "open"
[run]
n = 12
picture = false
"""


def run_text(text, out="out"):
    Path("case.toml").write_text(text)
    return cli("run", "case.toml", "--out", out, "--overwrite")


@pytest.mark.parametrize(
    ("plain", "usual"),
    [
        ("sin(pi*x)", "np.sin(np.pi*x)"),
        ("sin(pi*x)**2", "pow(math.sin(math.pi*x), 2)"),
        ("/cosh(x)", "*sech(x)"),
        ("1 + 0.01*x", "np.where(x < 2, 1 + 1.d-2*x, 0)"),
        ("0.001", "1.d-3"),
        ("density", "rho"),
        ("pressure", "P"),
        *(("velocity_x", name) for name in ("u", "velocity")),
        ("t_end", "t_final"),
        ("[boundary]", "[boundaries]"),
        ("wall", "reflective"),
        *(("open", name) for name in ("outflow", "transmissive")),
        ("picture = false", "no-picture = true"),
    ],
)
def test_a_usual_spelling_means_the_same(plain, usual):
    assert run_text(PLAIN, "plain").status == run_text(PLAIN.replace(plain, usual)).status == 0
    assert_same("out", "plain", 1e-13)
    assert not Path("out/density.png").exists()


def test_no_hint_leads_to_another_error():
    outcome = run_text("M = 2" + PLAIN)
    outcome.one_error(2, "'M'", "[constants]")
    assert "move it" not in outcome.err
    flat = PLAIN.replace("velocity_x", "velocity").replace("x = [0, 1]", "x = [0, 1]\ny = [0, 1]")
    run_text(flat).one_error(2, "velocity_x and velocity_y")
    run_text(PLAIN.replace("density =", "rho = 1\ndensity =")).one_error(2, "twice")


def test_the_command_that_a_stop_suggests_works():
    words = cli("run", "sod", "--n", 16, "--out=-x", "--max-steps", 1).out.split("parsiac ")[-1]
    assert cli(*shlex.split(words), "--no-picture").status == 0


def test_a_cut_may_start_at_a_small_negative_number():
    run = solve("explosion", n=8)
    assert cli("plot", run.path, "--start", "-1e-3", 0, "--end", "-.5", "-1E-1").status == 0


def test_a_fault_in_a_function_is_shown_where_it_is():
    problem = parsiac.Problem(x=(0, 1), t_end=1, initial=lambda x: missing)  # noqa: F821
    with pytest.raises(parsiac.InputError, match=r"NameError.*line \d+ of .*test_messages") as info:
        solve(problem)
    assert "np.where" not in str(info.value)


def test_results_serve_wherever_their_paths_do():
    run = solve("sod", n=16, max_steps=1)
    solution = parsiac.resume(parsiac.load(run), quiet=True, picture=False).solution
    assert parsiac.plot(solution).exists()
    assert ("density" in solution, "densty" in solution, 0 in solution) == (True, False, False)
    assert len(solution.line("rho", 0, 0.5, points=1e3)[1]) == 1000
    assert np.array_equal(solution["velocity"], solution["velocity_x"])
    for call in (parsiac.load, parsiac.resume, parsiac.plot, parsiac.Solution):
        with pytest.raises(parsiac.InputError, match="path"):
            call(3)


def test_the_backend_of_another_venvs_notebook_does_no_harm():
    outcome = command("run", "sod", "--n", 8, env={"MPLBACKEND": "elsewhere_inline"})
    assert (outcome.status, Path("runs/sod/density.png").exists()) == (0, True), outcome.err


@pytest.mark.parametrize("flags", ["--t-end 1e300", "--cfl 1e-300", "--scheme paper --dt 1e-20"])
def test_a_run_that_cannot_finish_says_so(flags):
    outcome = cli("run", "sod", "--n", 16, "--max-steps", 2, *flags.split())
    assert (outcome.status, outcome.err.count("will not finish")) == (75, 1), outcome.err


def test_python_users_are_told_keywords(capsys):
    solve("sod", n=8, out="out", t_end=1e300, max_steps=1)
    assert "Check t_end, cfl" in capsys.readouterr().err
    for options, words in (
        ({"out": "out"}, "replace it with overwrite=True, or choose another out"),
        ({"dt": 0.1}, 'add scheme="paper"'),
        ({"n": 2}, "^n must be"),
    ):
        with pytest.raises(parsiac.InputError, match=words):
            solve("sod", **options)
