"""Threads give the same bits, and take only cores that are theirs."""

import gc
import os
import signal
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import DATA, assert_same, command, solve, summary_of, wait_until

import parsiac
from parsiac.machine.loops import Loop
from parsiac.machine.memory import integers
from parsiac.parallel import cores
from parsiac.parallel.threads import SharedTiles, Team
from parsiac.parallel.world import World

slow = pytest.mark.slow
CASES = [
    DATA / "everything.toml",
    "double-mach",
    *(pytest.param(name, marks=slow) for name in parsiac.case_names() if name != "double-mach"),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: getattr(case, "stem", case))
def test_threads_change_no_bit(case):
    one, three = (solve(case, n=37, max_steps=12, threads=count) for count in (1, 3))
    assert three.summary["threads"] == (1 if one.solution.y is None else 3)
    for name in one.solution.names:
        np.testing.assert_array_equal(one.solution[name], three.solution[name], name)
    for table in ("history", "forces", "probes"):
        np.testing.assert_equal(getattr(one, table), getattr(three, table))


def test_a_run_goes_on_with_another_number_of_threads_after_a_signal():
    def interrupt(step):
        assert threading.current_thread() is threading.main_thread()
        if step.step == 3:
            os.kill(os.getpid(), signal.SIGTERM)

    assert not solve("explosion", n=20, out="out", threads=7, callbacks=[interrupt]).finished
    parsiac.resume("out", threads=2, quiet=True, picture=False)
    assert_same("out", solve("explosion", n=20).path)
    gc.collect()
    wait_until(lambda: "parsiac" not in [thread.name for thread in threading.enumerate()], 10)


def count_visits(tiles, visits):
    for number in tiles.own():
        integers(visits)[number] += 1


@pytest.mark.parametrize(("tiles", "threads"), [(97, 2), (3, 5), (0, 2), (64, 7), (9, 1)])
def test_threads_take_each_tile_once_in_every_pass(tiles, threads):
    team, visits = Team(threads), np.zeros(tiles, int)
    team.scratch((1,), float)
    sweep = team.together(Loop(count_visits, SharedTiles.of(np.arange(tiles), threads), visits))
    for _ in range(200):
        sweep()
    assert visits.tolist() == [200] * tiles


SLURM, MPIEXEC = {"SLURM_JOB_ID": "1"}, {"PMI_SIZE": "4", "MPI_LOCALNRANKS": "4"}


@pytest.mark.parametrize(
    ("environment", "asked", "nodes", "taken"),
    [
        ({}, None, 10**6, 16),
        ({}, None, 30_000, 3),
        ({}, None, 100, 1),
        ({}, 20, 100, 20),
        (MPIEXEC, None, 10**6, 1),
        (MPIEXEC, 3, 10**6, 3),
        (MPIEXEC, 8, 10**6, 4),
        (MPIEXEC | {"PARSIAC_NO_MPI": "1"}, None, 10**6, 1),
        (SLURM, None, 10**6, 1),
        (SLURM | {"SLURM_CPUS_PER_TASK": "6"}, None, 10**6, 6),
        (SLURM | {"SLURM_CPUS_PER_TASK": "6"}, 8, 10**6, 6),
    ],
)
def test_on_a_node_of_16_cores(environment, asked, nodes, taken, monkeypatch):
    monkeypatch.setattr(os, "environ", environment)
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(cores, "_quota", lambda: 16)
    monkeypatch.setattr(cores, "OWN_THREAD_LIMIT", 0)
    found = cores.threads_for(asked, nodes, World())
    assert (found.size, bool(found.warning)) == (taken, taken < (asked or 0))


def test_ranks_that_are_bound_to_the_same_cores_share_them(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.setattr(cores, "_quota", lambda: 16)
    two = SimpleNamespace(size=2, gather_all=lambda own: [own, own])
    assert cores.threads_for(4, 10**6, two).size == 2


@pytest.mark.ranks
def test_ranks_never_oversubscribe():
    words = "run", "explosion", "--n", 20, "--threads", 1024, "--out", "out", "--no-picture"
    outcome = command(*words, ranks=2)
    assert (outcome.status, outcome.err.count("no more threads")) == (0, 1), outcome.err
    assert summary_of("out")["threads"] <= max(1, os.cpu_count() // 2)
    assert_same("out", solve("explosion", n=20).path)
