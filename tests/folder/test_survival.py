"""Real processes that are killed, run out of disk, or share a folder."""

import random
import resource
import signal
import time

import pytest

from epitui.store.folder import RunFolder, is_run_folder
from tests.cli.helpers import (
    SWEEP,
    ended,
    saved,
    start,
    succeed,
    tables,
    uninterrupted,
    wait_until,
)

LONG = SWEEP | {"population": {"side": 101}, "replicates": 1500, "curves": 30}
LONG["sweep"] = {"parameters.mu_i": [0.01, 0.02, 0.03, 0.04, 0.05, 0.2]}


def done(path):
    return RunFolder.open(path).status().done if is_run_folder(path) else 0


@pytest.mark.slow
def test_killed_at_random_moments(tmp_path):
    rng, out, expected = random.Random(5), tmp_path / "out", uninterrupted(tmp_path, LONG)
    run = ["run", saved(tmp_path, LONG), "--out", out, "--threads", 1]

    process = start(*run)
    wait_until(out.exists, pause=0)
    process.kill()  # while the folder is being made
    ended(process)
    before = 0
    for stop in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM, signal.SIGHUP):
        process = start(*run, saving_often=True, preexec_fn=heed_signals)
        wait_until(lambda: done(out) > before or process.poll() is not None)  # noqa: B023
        time.sleep(rng.uniform(0, 0.03))
        process.send_signal(stop)
        status, _, err = ended(process)
        assert status == (-stop if stop == signal.SIGKILL else 1), err
        assert stop == signal.SIGKILL or err.endswith(f"resumes.\nStopped by {stop.name}.\n")
        assert done(out) > before
        before = done(out)
    assert f"{before:,} done already" in succeed(*run).err
    assert tables(out) == expected


def heed_signals():
    """The tests themselves may be running under nohup or in the background."""
    for each in (signal.SIGINT, signal.SIGHUP):
        signal.signal(each, signal.SIG_DFL)


@pytest.mark.slow
def test_nohup_and_a_closed_log_do_not_stop_a_run(tmp_path):
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    process = start("run", saved(tmp_path, SWEEP), "--out", tmp_path / "out", preexec_fn=nohup)
    process.stderr.readline()
    process.stderr.close()
    process.send_signal(signal.SIGHUP)
    assert process.wait() == 0
    process.stdout.close()
    assert tables(tmp_path / "out") == uninterrupted(tmp_path, SWEEP)


@pytest.mark.slow
def test_a_full_disk_is_explained_and_the_folder_resumes(tmp_path):
    config, out = SWEEP | {"replicates": 1000}, tmp_path / "out"
    expected = uninterrupted(tmp_path, config)
    run = ["run", saved(tmp_path, config), "--out", out]
    succeed(*run, "--shard", "0/2")

    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    status, _, err = ended(start(*run, preexec_fn=fill))
    assert status == 1
    assert err.endswith("cannot be written (File too large). Free some space and try again.\n")
    assert not list(out.rglob(".*"))
    assert "1,500 done already" in succeed(*run).err
    assert tables(out) == expected


@pytest.mark.slow
def test_processes_that_share_a_new_folder(tmp_path):
    config, out = SWEEP | {"replicates": 1001}, tmp_path / "out"
    expected = uninterrupted(tmp_path, config)
    run = ["run", saved(tmp_path, config), "--out", out]
    processes = [start(*run, *more, saving_often=True) for more in ([], [], ["--shard", "1/3"])]
    assert [ended(process).status for process in processes] == [0, 0, 0]
    assert tables(out) == expected
    succeed("merge", out)
    assert tables(out) == expected
    assert done(out) == 3003
