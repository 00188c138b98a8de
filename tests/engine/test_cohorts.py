"""A sweep that is computed many points at a time gives what its points give one by one."""

import numpy as np
import pytest

import epitui
from epitui.engine.compartments.ode.engine import OdeEngine
from epitui.runs.jobs import Job, finish
from epitui.runs.results import Results
from tests.cli.helpers import saved, succeed, tables, uninterrupted
from tests.support import plan

SWEEP = {"parameters.beta": [0, 0.1, 0.3, 0.7, 3], "parameters.gamma": [0, 0.2, 1]}
ODE = {"model": "seir", "method": "ode", "sweep": SWEEP, "stop": {"max_time": 300}}
ONE = {"population": {"kind": "single"}}
LOCKDOWN = [{"parameter": "beta", "start": 5, "end": 40, "factor": 0.1}]


@pytest.mark.parametrize(
    "changes",
    [
        ONE,
        ONE
        | {
            "schedule": LOCKDOWN,
            "stop": {"threshold": 0.9, "max_time": 999},
            "times": {"every": 7},
        },
        ONE | {"start": {"shares": {"R": 0.3}, "time": -4}, "curves": 0},
        ONE | {"events": [{"time": 3, "from": "S", "to": "R", "share": 0.2}]},
        {"population": {"patches": 30}, "sweep": {"parameters.w": [0, 0.01, 0.1, 1]}},
        {
            "model": "sihrd",
            "population": {"patches": 5},
            "quarantine": {"threshold": 0.1},
            "sweep": {"parameters.alpha": [0.01, 0.1, 0.5]},
        },
    ],
)
def test_together_as_one_by_one(changes, monkeypatch):
    config = ODE | changes
    assert plan(config).cohort
    together = epitui.run(config, threads=2)
    monkeypatch.setattr(OdeEngine, "cohort", lambda *_: None)
    apart = epitui.run(config)
    assert together.warnings == apart.warnings
    pairs = [(together.summary, apart.summary)]
    for point in range(len(apart.summary["size"])):
        pairs += [(together.table(n, point), apart.table(n, point)) for n in ("outcomes", "curves")]
    for ours, theirs in pairs:
        assert list(ours) == list(theirs)
        for name, column in theirs.items():
            assert ours[name].dtype == column.dtype, name
            if column.dtype == object:
                assert ours[name].tolist() == column.tolist()
            else:
                np.testing.assert_allclose(ours[name], column, rtol=1e-12, err_msg=name)


@pytest.mark.parametrize("value", [-1, "x", True, 1e10, 10**400])
def test_a_wrong_point_is_named(value):
    with pytest.raises(epitui.InputError, match=r"sweep\.parameters\.beta"):
        epitui.run(ODE | {"sweep": {"parameters.beta": [0.1, value, 0.3]}})


@pytest.mark.parametrize("more", [{}, {"scenarios": {"a": {}, "b": {"schedule": LOCKDOWN}}}])
def test_shards_change_no_byte(tmp_path, more):
    config = ODE | {"population": {"patches": 20}} | more
    run = ["run", saved(tmp_path, config), "--out", tmp_path / "out"]
    succeed(*run, "--shard", "1/3")
    assert "done already" in succeed(*run).err
    assert tables(tmp_path / "out") == uninterrupted(tmp_path, config)


def test_a_cohort_leaves_the_next_scenario_to_all_the_threads():
    config = {"model": "sir", "method": "ode", "population": {"kind": "single"}}
    swept = {"sweep": {"parameters.beta": [0.5, 1]}}
    job = Job(Results(plan(config | {"scenarios": {"a": swept, "b": {"method": "gillespie"}}})))
    claims = list(iter(lambda: job._claim(threads=1), []))
    assert max(sum(unit.point == 2 for unit in claim) for claim in claims) == 1


def test_a_fault_in_cutting_the_work_ends_the_run(monkeypatch):
    job = Job(Results(plan({"model": "sir", "method": "ode", "replicates": 2})))
    monkeypatch.setattr(OdeEngine, "seconds", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        finish(job, 1)
