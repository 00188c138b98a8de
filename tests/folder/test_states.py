"""What `status` says when a disk or a clock lets a run down."""

import os
import resource
import threading
import time

import pytest

from epitui.store import heartbeats
from tests.cli.helpers import LATTICE, ended, rows, saved, start, state, succeed


def test_a_merge_that_fails_does_not_leave_the_run_complete(tmp_path):
    out = tmp_path / "out"
    succeed("run", saved(tmp_path, LATTICE), "--out", out)
    succeed("run", out, "--set", "replicates=2000", "--shard", "0/1")
    small_files = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))}
    assert ended(start("merge", out, **small_files)).status == 1
    assert state(out) == "unmerged"
    succeed("merge", out)
    assert (state(out), len(rows(out / "outcomes.csv"))) == ("complete", 2000)


@pytest.mark.parametrize(("is_alive", "expected"), [(False, "stopped"), (True, "running")])
@pytest.mark.slow
def test_a_heartbeat_from_the_future(tmp_path, monkeypatch, is_alive, expected):
    out = tmp_path / "out"
    succeed("run", saved(tmp_path, LATTICE), "--out", out, "--shard", "0/2")
    monkeypatch.setattr(heartbeats, "BEAT_SECONDS", 2 if is_alive else 0.05)
    heartbeat = out / "units" / f".{'0' * 16}.alive"
    heartbeat.touch()
    is_over = threading.Event()

    def beat():
        os.utime(heartbeat, (time.time() + 3600,) * 2)

    def keep_beating():
        while is_alive and not is_over.wait(0.02):
            beat()

    beat()
    threading.Thread(target=keep_beating).start()
    try:
        assert state(out) == expected
    finally:
        is_over.set()
    assert "-" not in succeed("status", out).out.partition("Written")[2]
