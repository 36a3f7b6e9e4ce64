"""Ranks on two hosts. `make test-hosts` makes them and runs these."""

import os
import signal
from pathlib import Path

import pytest
from bench_hosts import bytes_per_step
from helpers import (
    DATA,
    PROGRAM,
    Process,
    assert_same,
    checkpointed_step,
    command,
    solve,
    summary_of,
    wait_until,
)

import parsiac

pytestmark = pytest.mark.skipif(
    "PARSIAC_TEST_HOSTS" not in os.environ, reason="needs `make test-hosts`"
)
QUIET = "--out", "out", "--no-picture"


@pytest.mark.parametrize(
    ("case", "ranks", "options", "exchange"),
    [
        ("explosion", 2, {"n": 96}, "halo"),
        ("explosion", 3, {"n": 24}, "transpose"),
        ("kelvin-helmholtz", 3, {"nx": 16, "ny": 100, "t_end": 0.1}, "halo"),
        (DATA / "everything.toml", 2, {"nx": 12, "ny": 120, "t_end": 0.02}, "halo"),
        ("explosion", 2, {"n": 96, "scheme": "paper", "t_end": 0.0002}, "transpose"),
    ],
)
def test_auto_takes_halos_if_the_blocks_are_thick_enough(case, ranks, options, exchange):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    outcome = command("run", case, *flags, *QUIET, ranks=ranks)
    assert outcome.status == 0, outcome.err
    assert summary_of("out")["exchange"] == exchange
    assert_same("out", solve(case, **options).path, 1e-12 * ("scheme" in options))


def test_a_step_sends_under_6_megabytes_each_way():
    sent, received = bytes_per_step(1024, "auto")
    assert 1e6 < min(sent, received) <= max(sent, received) < 6e6


def far_rank(launch):
    def is_far(pid):
        return Path(f"/proc/{pid}/ns/net").readlink() != Path("/proc/self/ns/net").readlink()

    (pid,) = (
        pid
        for pid in filter(is_far, launch.family())
        if str(PROGRAM) in Path(f"/proc/{pid}/cmdline").read_text()
    )
    return pid


def test_a_kill_on_the_far_host_loses_nothing():
    options = "--n", 64, "--t-end", 2, "--snapshot-every", 0.1, "--checkpoint-every", "0.01s"
    with Process(PROGRAM, "run", "kelvin-helmholtz", *options, *QUIET, ranks=2) as launch:
        wait_until(lambda: checkpointed_step() > 30)
        saved = checkpointed_step()
        os.kill(far_rank(launch), signal.SIGKILL)
        assert launch.finish().status != 0
    assert parsiac.load("out").solution.step >= saved
    outcome = command("resume", "out", "--checkpoint-every", "1h", "--no-picture", ranks=2)
    assert outcome.status == 0, outcome.err
    run, whole = parsiac.load("out"), solve("kelvin-helmholtz", n=64, t_end=2, snapshot_every=0.1)
    assert_same("out", whole.path)
    assert [s.time for s in run.snapshots] == [s.time for s in whole.snapshots]
    assert list(run.history["step"]) == list(whole.history["step"])
