"""The examples, the drivers and the manual's commands, at small size."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from bench_pyclaw import at_error
from cost_model import Model
from helpers import ROOT, Process, cli, summary_of

slow = pytest.mark.slow


def drive(name, *words, ranks=1):
    outcome = Process(sys.executable, ROOT / "drivers" / name, *words, ranks=ranks).finish()
    assert outcome.status == 0, outcome.err
    return outcome.out


def blocks(page, language):
    return re.findall(
        rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL
    )


@pytest.mark.parametrize(
    "path", sorted((ROOT / "drivers" / "examples").glob("*.py")), ids=lambda p: p.name
)
def test_examples(path):
    assert drive(path, 24)


@slow
@pytest.mark.ranks
def test_the_same_script_runs_under_mpiexec():
    drive("examples/shock_bubble.py", 24, ranks=2)
    assert summary_of("runs/bubble")["ranks"] == 2
    assert Path("runs/bubble/density_schlieren.png").exists()


def test_the_tutorial():
    Path("bubble.toml").write_text(blocks("docs/tutorial.md", "toml")[0])
    lines = "".join(blocks("docs/tutorial.md", "sh")).splitlines()
    commands = [shlex.split(line.partition("parsiac ")[2], comments=True) for line in lines]
    commands = [words for words in commands if words and ">" not in words]
    assert len(commands) >= 5
    for words in commands:
        small = ["--nx", "30", "--ny", "12"] if words[0] == "run" else []
        assert cli(*words, *small).status == 0, words
    assert Path("runs/bubble/density_schlieren.png").exists()


def test_the_python_page(monkeypatch):
    import parsiac

    run = parsiac.run
    monkeypatch.setattr(
        parsiac, "run", lambda *a, **options: run(*a, **options | {"n": 16, "picture": False})
    )
    names = {}
    for block in blocks("docs/python.md", "python"):
        exec(block, names)
    assert names["run"].finished
    assert not Path("runs/bubble").exists()  # the tutorial's


def test_the_blocks_of_the_case_file_page_make_one_file():
    Path("case.toml").write_text("".join(blocks("docs/case-files.md", "toml")))
    assert cli("run", "case.toml", "--n", 12, "--t-end", 0.01, "--no-picture").status == 0


def test_the_physics_page():
    Path("case.toml").write_text(blocks("docs/physics.md", "toml")[0])
    assert cli("run", "case.toml", "--n", 12, "--no-picture").status == 0
    exec(blocks("docs/physics.md", "python")[0], {})
    assert summary_of("runs/column")["status"] == "finished"


@slow
def test_the_physics_figures():
    assert "viscous-shock-tube:" in drive("benchmarks/physics_figures.py", "--quick")
    assert Path("runs/physics/physics.png").exists()


def test_a_requeued_job_keeps_the_flags_that_a_checkpoint_does_not_hold():
    Path("srun").write_text('#!/bin/sh\necho "$@"\n')
    Path("srun").chmod(0o755)
    cli("run", "sod", "--n", 16, "--max-steps", 1, "--out", "out")
    flags = ("--n", 16, "--wall-time", "1h", "--reference", "--cfl=0.5", "--no-picture")
    requeued = {"SLURM_RESTART_COUNT": "1", "PATH": f"{Path.cwd()}:{os.environ['PATH']}"}
    job = Process("bash", ROOT / "jobscripts/production.sbatch", "sod", "out", *flags, env=requeued)
    assert job.finish().out.endswith(" resume out --wall-time 1h --reference --no-picture\n")


@slow
@pytest.mark.ranks
def test_the_papers_figures_are_drawn_and_finished_runs_reused():
    words = ("--n", 64, 72, "--explosion-n", 16, 20, "--dt", 2e-4)
    assert "| explosion | mean error |" in drive("paper/paper_figures.py", *words, ranks=2)
    assert len(list(Path("runs/paper").glob("*.png"))) == 11
    assert "Reached" not in drive("paper/paper_figures.py", *words)


@slow
def test_the_adaptive_table():
    assert "| `lax` |" in drive(
        "benchmarks/adaptive_figures.py", "--n", 40, "--cases", "lax", "vortex"
    )
    assert Path("runs/adaptive/double-mach.png").exists()


@slow
@pytest.mark.ranks
def test_benchmarks_run():
    assert "times as fast as plain NumPy" in drive("benchmarks/bench_step.py", 16, 2)
    assert "shock tube" in drive("benchmarks/bench_physics.py", "--n", 16, "--rounds", 1)
    assert "N = 256 on two ranks: model" in drive(
        "benchmarks/bench_scaling.py", "--n", 32, "--rounds", 1
    )


def test_time_to_an_error_is_read_off_a_power_law():
    curve = [{"mean_error": n**-1.0, "solve_seconds": n**3.0} for n in (10, 20, 40)]
    assert at_error(curve, 1 / 30, "solve_seconds") == (pytest.approx(27000), False)
    assert at_error(curve, 1 / 50, "solve_seconds") == (pytest.approx(125000), True)


def test_the_cost_model_is_ideal_on_a_free_network():
    free = Model({255: 1.0}, latency=0, bandwidth=float("inf"))
    assert free.step(255, 16) == pytest.approx(1 / 16)
    assert Model({255: 1.0}, latency=1e-3).efficiency(255, 16) < 0.3


@slow
@pytest.mark.ranks
@pytest.mark.timeout(900)
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_outside_the_checkout(source):
    def call(*words):
        subprocess.run(list(map(str, words)), check=True, timeout=800)

    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
        (requirement,) = Path().glob("*.whl")
    # The dependencies are borrowed from this environment; parsiac itself must come from the copy.
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--target",
        "site",
        requirement,
    )
    text = "import parsiac; print(parsiac.__file__); parsiac.run('explosion', n=16)"
    outcome = Process(sys.executable, "-c", text, ranks=2, env={"PYTHONPATH": "site"}).finish()
    assert (outcome.status, "site/parsiac/__init__.py" in outcome.out) == (0, True)
    assert summary_of("runs/explosion")["mean_error"] < 0.05
