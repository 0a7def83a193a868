"""How a peer's run can end, how each ending is shown, and how it counts."""

import math
import os
import signal
import sys
from functools import partial

import numpy as np
import pytest

from bench import child, programs
from bench.child import Task
from bench.run import in_turns
from bench.sections import cvxpy_peers
from bench.summary import number, peer_seconds, time_cell

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark needs Linux")

RIGHT, WRONG = {"seconds": 3.0, "right": True}, {"seconds": 2.0, "right": False}
TIMEOUT, NO_MEMORY = {"stopped_at": 60.0}, {"failure": "out of memory"}
CRASH, ERROR = {"failure": "crash"}, {"failure": "error"}


def die(last_words=b""):
    os.write(2, last_words)
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.parametrize(
    ("run", "cell"),
    [
        (die, "crash"),
        (partial(die, b"memory allocation of 64 bytes failed"), "out of memory"),
        (partial(np.empty, child.MEMORY_CAP), "out of memory"),
        (partial(int, "one"), "error"),
    ],
)
def test_a_failure_is_told_apart(run, cell):
    assert time_cell(child.measure(partial(Task, run))) == cell


def test_a_task_that_never_ends_is_stopped():
    assert time_cell(child.measure(partial(Task, lambda: signal.pause()), cap=0.05)) == "> 50 ms"


def test_a_program_that_dies_is_a_crash(tmp_path, monkeypatch):
    (tmp_path / "csdp").write_text("#!/bin/sh\nkill -9 $$\n")
    (tmp_path / "csdp").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    task = partial(Task, partial(programs.output, "CSDP", tmp_path))
    assert time_cell(child.measure(task)) == "crash"


@pytest.mark.parametrize(
    ("peers", "counted"),
    [
        ((WRONG, RIGHT), 3),
        ((WRONG, TIMEOUT), 2),
        ((CRASH, TIMEOUT), 60),
        ((NO_MEMORY, ERROR), 60),
        ((CRASH, ERROR), None),
    ],
)
def test_how_the_peers_count(peers, counted):
    assert peer_seconds(*peers) == counted


def test_only_a_peer_that_has_clearly_lost_gets_no_further_turn():
    times, turns = {"ours": 4.0, "fast": 1.0, "near": 1.5, "slow": 3.0}, []
    record = {name: {"seconds": each, "right": True} for name, each in times.items()}
    record["wrong"] = {"seconds": 0.1, "right": False}
    peers = ["fast", "near", "slow", "wrong"]
    in_turns(record, lambda name: turns.append(name) or record[name], rounds=2, peers=peers)
    assert turns == ["ours", "fast", "near", "wrong"]


def test_crashed_peers_give_no_ratio_and_miss_a_target():
    ours = {name: {"seconds": 1.0, "right": True} for name in ("ours", "maxdet")}
    found = cvxpy_peers.findings(
        {
            "mvee 2 9": ours | {"SCS": CRASH, "Clarabel": ERROR},
            "mvee 3 9": ours | {"SCS": WRONG, "Clarabel": RIGHT},
        }
    )
    crashed, answered = found.tables["cvxpy"].splitlines()[2:]
    assert crashed.replace("|", "").split()[-4:] == ["crash", "error", "none", "none"]
    assert "2 s †" in answered
    assert found.headlines["cvxpy_mean"].startswith("3.0× on 1 rows")
    assert found.targets[-1].cells()[-2:] == ["2", "**no**"]


def test_a_ratio_has_two_digits():
    shown = [number(ratio, "×") for ratio in (0.608, 0.998, 9.96, 92.6, 1961, math.nan)]
    assert shown == ["0.61×", "1.0×", "10×", "93×", "2,000×", "no answer"]
