import random
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same, cli, solve

import parsiac
from parsiac.cases.case import open_case

CLEAN = """# Stoßrohr, 20 °C
equations = "euler"
gamma = 1.4
t_end = 0.05

[domain]
x = [0, 1]

[initial]
density = "1 + 0.5*x**2"
pressure = "where(x < 0.5, 1, 0.1)"

[boundary]
left = "wall"

[run]
n = 16
"""
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    **{
        typed: CLEAN.replace(clean, typed).encode()
        for clean, typed in [
            ("\n", "\r\n"),
            ("\n", "\r"),
            ('"wall"', '"Wall "'),
            ('"wall"', "“wall”"),
            ("**", "^"),
            ("n = 16", "N = 16.0"),
            ("n = 16", 'n = "16"'),
            (" = ", "\u00a0=\t"),
            ("1.4", '"7/5"'),
            ("t_end", "t-end"),
            ("[domain]", "[Domain]"),
        ]
    },
}


@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them_give_the_same_result(way):
    Path("case.toml").write_bytes(SAVED[way])
    problem = parsiac.Problem(
        x=(0, 1),
        t_end=0.05,
        left="wall",
        initial=lambda x: (1 + 0.5 * x**2, 0, np.where(x < 0.5, 1, 0.1)),
    )
    assert_same(solve("case.toml").path, solve(problem, n=16).path)


@pytest.mark.parametrize(
    ("clean", "typed", "words"),
    [
        ("density", "densty", ["densty", "did you mean 'density'"]),
        ("[initial]", "[inital]", ["did you mean 'initial'"]),
        ('"wall"', '"wal"', ["boundary.left", "did you mean 'wall'"]),
        ('"wall"', "wall", ["line 14", "in quotes"]),
        ('"wall"', '"periodic"', ["pairs"]),
        ('"wall"', '{ density = 1, pressure = "1 - 100*t" }', ["boundary.left.pressure", "t = "]),
        ("left", "top", ["1D"]),
        ("1.4", "1,4", ["line 3", "decimals with a point"]),
        ("1.4", "1", ["gamma", "above 1"]),
        ("0.05", ".05", ["both sides"]),
        ("0.05", "nan", ["t_end"]),
        ("t_end = 0.05", "", ["t_end is missing"]),
        ("[0, 1]", "[1, 0]", ["domain.x", "low < high"]),
        ("[0, 1]", "[0,5, 1,5]", ["domain.x", "two numbers"]),
        ("1 + 0.5*x**2", "0.5 - x", ["initial.density", "x = 0.5", "positive"]),
        ("1 + 0.5*x**2", "1/x", ["initial.density", "inf", "x = 0"]),
        ("1 + 0.5*x**2", "1 + y", ["initial.density", "unknown name 'y'"]),
        ('pressure = "where(x < 0.5, 1, 0.1)"', "", ["initial.pressure is missing"]),
        ("n = 16", "n = 16.5", ["run.n", "whole number"]),
        ("n = 16", "n = true", ["run.n"]),
        ("n = 16", "n = 1e12", ["GiB"]),
        ("n = 16", "n = 16\nN = 32", ["twice"]),
        ("n = 16", "dt = 0.001", ["--dt", "paper"]),
        ("gamma", "cfl", ["under [run]"]),
        ("left", "gamma", ["above the first"]),
        ("# ", "#" * 2**20, ["at most"]),
    ],
    ids=lambda text: str(text)[:20],
)
def test_mistakes_get_one_message_that_names_the_cause(clean, typed, words):
    Path("case.toml").write_text(CLEAN.replace(clean, typed, 1), encoding="utf-8")
    cli("run", "case.toml").one_error(2, *words)


def test_a_code_page_outside_a_comment_is_not_guessed():
    Path("case.toml").write_bytes(CLEAN.replace("**2", "²").encode("cp1252"))
    cli("run", "case.toml").one_error(2, "UTF-8")


def test_randomly_mangled_files_open_or_give_a_message():
    generator, outcomes = random.Random(3), set()
    values = [
        "[]",
        "{}",
        "[[1]]",
        '""',
        "true",
        "-1",
        "1979-05-27",
        "[{}]",
        '["x", 1]',
        "inf",
        "{a = 1}",
    ]
    for _ in range(600):
        lines = parsiac.case_file(generator.choice(["double-mach", "advection"])).splitlines()
        index = generator.randrange(len(lines))
        key = lines[index].split("=")[0].strip("[] ")
        lines[index] = generator.choice(["", f"{key} = {generator.choice(values)}", f"[[{key}]]"])
        Path("case.toml").write_text("\n".join(lines))
        try:
            outcomes.add(type(open_case("case.toml").problem))
        except parsiac.InputError:
            outcomes.add(None)
    assert outcomes == {parsiac.Problem, None}


@pytest.mark.parametrize("name", parsiac.case_names())
def test_each_printed_case_runs_as_the_built_in_one_does(name):
    Path("mine.toml").write_text(cli("cases", name).out)
    options = {"n": 16, "t_end": 1e-3}
    assert_same(solve("mine.toml", **options).path, solve(name, **options).path)


def test_the_command_line_wins_and_the_file_is_not_needed_to_resume():
    Path("case.toml").write_text(CLEAN.replace('"wall"', '{ density = 1, pressure = "1 + t" }'))
    whole = solve("case.toml", n=40)
    assert cli("run", "case.toml", "--n", 40, "--max-steps", 2, "--out", "out").status == 75
    Path("case.toml").unlink()
    assert cli("resume", "out", "--no-picture").status == 0
    assert_same("out", whole.path)


def test_an_exact_table_gives_the_error():
    text = (
        parsiac.case_file("advection")
        + '[exact]\nu = "sin(pi*(x - t)) + where(x - t <= -0.25, -0.5, 0.5)"'
    )
    Path("case.toml").write_text(text)
    errors = [solve(case, n=32).summary["mean_error"] for case in ("case.toml", "advection")]
    assert errors[0] == pytest.approx(errors[1])
