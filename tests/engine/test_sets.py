"""A sweep that is computed many points at a time gives what its points give one by one."""

import numpy as np
import pytest

import epitui
from epitui.config import sweep
from epitui.config.parsing import parse_config
from epitui.engine.compartments import varying
from epitui.engine.compartments.ode.engine import OdeEngine
from epitui.runs.jobs import Job, finish
from epitui.runs.results import Results
from tests.cli.helpers import saved, succeed, tables, uninterrupted
from tests.support import plan

SWEEP = {"parameters.beta": [0, 0.1, 0.3, 0.7, 3], "parameters.gamma": [0, 0.2, 1]}
ODE = {"model": "seir", "method": "ode", "sweep": SWEEP, "stop": {"max_time": 300}}
ONE = {"population": {"kind": "single"}}
PULSES = [{"time": 3, "every": 7, "until": 40, "from": "S", "to": "R", "share": 0.02}]
AGES = ONE | {
    "groups": {
        "sizes": {"young": 300, "adult": 500, "old": 200},
        "contacts": {
            "home": [[2, 1, 0], [1, 2, 1], [0, 1, 1]],
            "school": [[4, 0, 0], [0, 1, 0], [0, 0, 0]],
        },
    },
    "parameters": {"gamma": [0.3, 0.2, 0.1]},
}
METHODS = [{"method": "ode"}, {"method": "rk4"}, {"method": "euler", "step": 0.05}]
LOCKDOWN = [{"parameter": "beta", "start": 5, "end": 40, "factor": 0.1}]


@pytest.mark.parametrize(
    "changes",
    [
        ONE,
        ONE | {"sweep": {"r0": [0, 0.5, 2, 9], "parameters.gamma": [0.1, 0.25]}},
        ONE | {"r0": 2, "sweep": {"parameters.gamma": [0.1, 0.25, 1]}},
        ONE | {"sweep": {"start.count": [0, 1, 30], "population.size": [30, 1e4]}},
        ONE | {"sweep": {"start.shares.R": [0, 0.5, 0.9]}, "stop": {}},
        ONE
        | {
            "schedule": LOCKDOWN,
            "sweep": {"schedule.0.start": [-5, 0, 5, 40], "schedule.0.end": [40, 300]},
        },
        ONE | {"schedule": LOCKDOWN, "events": PULSES, "sweep": {"start.time": [-7.3, 0, 10, 50]}},
        ONE | {"events": PULSES, "times": {"every": 3}, "sweep": {"start.time": [-7.3, 0, 10]}},
        ONE
        | {
            "events": PULSES,
            "times": [10, 20],
            "sweep": {"events.0.time": [-9, 0, 39], "events.0.share": [0, 1]},
        },
        AGES | {"r0": 3, "sweep": {"parameters.school": [0, 1, 2], "parameters.gamma.2": [0.1, 1]}},
        AGES | {"sweep": {"population.size": [1e3, 1e6], "parameters.beta": [0.1, 0.2]}},
        {"population": {"patches": 30, "mean_size": 20}, "sweep": {"start.count": [1, 15, 35]}},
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
@pytest.mark.parametrize("method", METHODS, ids=lambda each: each["method"])
def test_together_as_one_by_one(changes, method, monkeypatch):
    config = ODE | changes | method
    assert plan(config).sets
    together = epitui.run(config, threads=2)
    monkeypatch.setattr(varying, "can_bind", lambda _: False)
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
                np.testing.assert_allclose(ours[name], column, rtol=1e-12, atol=1e-12, err_msg=name)


@pytest.mark.parametrize("value", [-1, "x", True, 1e10, 10**400])
def test_a_wrong_point_is_named(value):
    with pytest.raises(epitui.InputError, match=r"sweep\.parameters\.beta"):
        epitui.run(ODE | {"sweep": {"parameters.beta": [0.1, value, 0.3]}})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"sweep": {"start.count": [1, 20, 2], "population.size": [100, 10, 30]}},
            "no patch has 20",
        ),
        (
            {
                "schedule": LOCKDOWN,
                "sweep": {"schedule.0.start": [0, 9], "schedule.0.end": [50, 8, 60]},
            },
            "8 is before the start, 9",
        ),
        (
            {
                "method": "euler",
                "step": 1,
                "schedule": LOCKDOWN,
                "sweep": {"parameters.beta": [0.1, 0.6], "schedule.0.factor": [1, 2]},
            },
            "euler is unstable",
        ),
        (
            {"stop": {}, "sweep": {"parameters.beta": [1, 2], "parameters.gamma": [1, 0]}},
            "nobody leaves I",
        ),
    ],
)
def test_values_that_do_not_suit_each_other_are_named(changes, words):
    with pytest.raises(epitui.InputError, match=words):
        plan(ODE | ONE | changes)


@pytest.mark.parametrize(
    "keys",
    [
        {"r0": [1.5, 2, 4], "start.count": [2, 5, 9]},
        {"schedule.0.start": [1, 2.5, 7], "population.size": [200, 500, 300]},
    ],
)
@pytest.mark.parametrize("method", ["monte-carlo", "euler-multinomial", "gillespie"])
def test_a_stochastic_sweep_is_that_of_its_points_own_configs(method, keys, monkeypatch):
    config = ODE | ONE | {"method": method, "replicates": 3, "schedule": LOCKDOWN, "sweep": keys}
    bound = epitui.run(config).summary
    monkeypatch.setattr(varying, "can_bind", lambda _: False)
    np.testing.assert_equal(dict(bound), dict(epitui.run(config).summary))


def test_a_fraction_of_a_person_is_named_within_a_stochastic_sweep():
    with pytest.raises(epitui.InputError, match=r"start\.count.*whole"):
        plan(ODE | {"method": "gillespie", "sweep": {"start.count": [1, 2.5, 3]}})


@pytest.mark.parametrize("method", ["ode", "rk4", "euler-multinomial"])
def test_no_config_is_parsed_for_each_point(method, monkeypatch):
    parsed = []
    monkeypatch.setattr(sweep, "parse_config", lambda data: parsed.append(1) or parse_config(data))
    more = {"method": method, "replicates": 1, "start": {"count": 30}}
    result = epitui.run(ODE | ONE | more | {"sweep": {"r0": {"from": 2, "to": 3, "points": 90}}})
    assert result.summary["r0"][-1] == 3 and not result.warnings
    assert len(result.series(45)["time"]) > 50
    assert len(parsed) == 2


@pytest.mark.parametrize("more", [{}, {"scenarios": {"a": {}, "b": {"schedule": LOCKDOWN}}}])
def test_shards_change_no_byte(tmp_path, more):
    config = ODE | {"population": {"patches": 20}} | more
    run = ["run", saved(tmp_path, config), "--out", tmp_path / "out"]
    succeed(*run, "--shard", "1/3")
    assert "done already" in succeed(*run).err
    assert tables(tmp_path / "out") == uninterrupted(tmp_path, config)


def test_sets_leave_the_next_scenario_to_all_the_threads():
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
