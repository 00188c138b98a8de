import resource
import subprocess

import pytest

from epitui.cluster.slurm import job_states
from epitui.store.folder import RunFolder
from tests.cli.helpers import (
    SWEEP,
    ended,
    epitui,
    saved,
    start,
    state,
    succeed,
    tables,
    uninterrupted,
    wait_until,
)
from tests.fitting.examples import NOISY, school

pytestmark = pytest.mark.usefixtures("cluster")


def wait_for_the_jobs(out):
    wait_until(lambda: not any(job.is_active for job in job_states(out)), pause=0.3)


def test_an_array_with_a_cancelled_task_is_resubmitted(tmp_path, monkeypatch):
    out = tmp_path / 'it\'s a "run" #1 $HOME 5%j é'
    expected = uninterrupted(tmp_path, SWEEP)
    # As inside an interactive job.
    monkeypatch.setenv("SLURM_JOB_ID", "999")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    monkeypatch.setenv("SLURM_LEAKED", "yes")
    monkeypatch.setenv("SBATCH_PARTITION", "elsewhere")
    gate = tmp_path / "gate"
    submit = ["submit", saved(tmp_path, SWEEP), "--out", out, "--jobs", 3, "--partition", "debug"]
    submit += ["--time", "20", "--memory", "1G", "--option", "--comment 'a #b'"]
    submit += ["--setup", 'test -z "$SLURM_LEAKED"']
    submit += ["--setup", f"until [ -e '{gate}' ]; do sleep 0.1; done"]

    assert "3 of 3 shards" in succeed(*submit).out
    array = job_states(out)[0].job
    assert "Comment=a #b" in subprocess.check_output(["scontrol", "show", "job", array]).decode()
    assert "in the queue" in succeed(*submit).out
    assert f"scancel {array}" in epitui(*submit, "--jobs", 4).err
    assert "merge: PENDING" in succeed("status", out).out
    subprocess.run(["scancel", f"{array}_1"], check=True)
    gate.touch()
    wait_for_the_jobs(out)
    [merge_log] = (out / "slurm").glob("merge-*.log")
    assert "50 of 150 replicates are missing" in merge_log.read_text()
    assert "shards 0,2: COMPLETED" in succeed("status", out).out

    assert "1 of 3 shards" in succeed(*submit).out
    assert "#SBATCH --array=1\n" in (out / "slurm" / "shards.sh").read_text()
    wait_for_the_jobs(out)
    assert tables(out) == expected
    assert state(out) == "complete"
    assert "the run is complete" in succeed(*submit).out


def test_slurms_warning_signal_reaches_the_run(tmp_path):
    config = SWEEP | {"population": {"side": 301}, "replicates": 10**6}
    out = tmp_path / "out"
    succeed("submit", saved(tmp_path, config), "--out", out, "--jobs", 1, "--cpus", 2)
    wait_until(lambda: RunFolder.open(out).status().done, pause=0.2)
    subprocess.run(["scancel", "--batch", "--signal=TERM", job_states(out)[0].job], check=True)
    wait_for_the_jobs(out)
    [log] = (out / "slurm").glob("shard-*.log")
    assert "Stopped by SIGTERM" in log.read_text()


def test_the_login_nodes_address_space_limit_does_not_reach_the_job(tmp_path):
    out = tmp_path / "out"
    submit = ["submit", saved(tmp_path, SWEEP), "--out", out, "--jobs", 1]
    limited = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))}
    assert ended(start(*submit, "--setup", "ulimit -v", **limited)).status == 0
    wait_for_the_jobs(out)
    [log] = (out / "slurm").glob("shard-*.log")
    assert log.read_text().startswith("unlimited\n")


def test_refusals(tmp_path):
    submit = ["submit", saved(tmp_path, SWEEP), "--out", tmp_path / "out", "--jobs"]
    status, _, err = epitui(*submit, 51)
    assert status == 2
    assert "allows 50 tasks" in err
    status, _, err = epitui(*submit, 2, "--partition", "absent")
    assert status == 2
    assert "\nsbatch: error: invalid partition specified: absent\n" in err


def test_a_fits_chains_run_as_an_array(tmp_path):
    config = saved(tmp_path, school(NOISY, {"fit.method": "mcmc"}))
    succeed("fit", config, "--out", tmp_path / "here")
    out = tmp_path / "out"
    succeed("submit", config, "--out", out, "--jobs", 2)
    wait_for_the_jobs(out)
    assert (out / "draws.csv").read_bytes() == (tmp_path / "here" / "draws.csv").read_bytes()
    assert "the run is complete" in succeed("submit", out, "--jobs", 2).out


def test_a_backtests_dates_run_as_an_array(tmp_path):
    succeed("fit", "flu-admissions", "--out", tmp_path / "here")
    out = tmp_path / "out"
    succeed("submit", "flu-admissions", "--out", out, "--jobs", 2)
    wait_for_the_jobs(out)
    for name in ("forecasts.csv", "scores.csv", "fit.json"):
        assert (out / name).read_bytes() == (tmp_path / "here" / name).read_bytes()
