"""The reference values, and each rule of inputs, stages and triggers by itself."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import epitui
from epitui.charts.legend_names import scenario_names
from epitui.config.editing import with_values
from epitui.config.parsing import parse_config
from epitui.config.scenarios import as_scenarios, scenario_configs
from epitui.engine.compartments.ode import kernel
from epitui.engine.compartments.ode.state import EXPLICIT_STEP, RUN, SHORT_STEP, Tape
from tests.planning.examples import DETERMINISTIC, LOCKDOWN, MOBILITY, SIR, STOCHASTIC, table
from tests.support import assert_within_error, replayed, run

ERLANG = SIR | {
    "model": "seir",
    "parameters": {"beta": 0.5, "mu": 0.5, "gamma": 0.25},
    "stages": {"E": 2, "I": 3},
}
NAMED = {"name": "lockdown", "parameter": "beta", "factor": 0.3, "start": 30, "end": 60}
TIGHT = {"tolerance": 1e-11}


def summary(config):
    return {name: column[0] for name, column in epitui.run(config, threads=1).summary.items()}


def test_the_reference_input():
    found = summary(SIR | MOBILITY | TIGHT | {"stop": {"max_time": 100}})
    assert (found["final_S"], found["final_I"]) == approx((37_889.64, 1_169.747), rel=5e-7)


def test_the_reference_stages():
    result = epitui.run(ERLANG | TIGHT | {"times": [40]})
    assert result.curves()["I"] == approx([7_472.372], abs=5e-4)
    assert result.summary["peak"] == approx([19_565.32], abs=5e-3)
    assert result.summary["peak_time"] == approx([48.51], abs=5e-3)


@pytest.mark.parametrize(("settings", "error"), [(TIGHT, 3e-7), ({}, 1e-4)])
def test_the_reference_trigger(settings, error):
    found = summary(SIR | settings | {"schedule": [LOCKDOWN]})
    expected = {"start_of_lockdown": 18.74704, "starts_of_lockdown": 7}
    expected |= {"time_in_lockdown": 74.48371, "attack_ratio": 0.6025033}
    assert {name: found[name] for name in expected} == approx(expected, rel=error)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_the_reference_ageing(order):
    labels = np.array(["0-4", "5-19", "20+"])[order].tolist()
    moves = [("S", "I", "beta"), ("I", "R", "gamma"), (None, "S", "1e6 / (70 * 365)")]
    config = SIR | TIGHT | {
        "model": table("SIR", [*moves, (list("SIR"), None, "mu")], "I"),
        "parameters": {
            "beta": 0.05732428,
            "gamma": 0.1,
            "mu": np.array([0, 0, 1 / (50 * 365)])[order].tolist(),
        },
        "groups": {
            "sizes": dict(zip(labels, np.array([5, 15, 50])[order].tolist(), strict=True)),
            "contacts": np.array([[6, 3, 4], [1, 12, 5], [0.4, 1.5, 8]])[order][:, order].tolist(),
            "ageing": 365,
        },
        "population": {"kind": "single", "size": 1e6},
        "start": {"shares": {"R": 0.8}, "count": 10, "group": "5-19"},
        "stop": {"max_time": 3650},
        "times": [3650],
    }  # fmt: skip
    expected = np.array([20_058.02, 15_280.05, 43_101.34])[order]
    assert epitui.run(config).group_series()["S_mean"] == approx(expected, rel=5e-7)


@pytest.mark.parametrize(
    "when", ["I > limit", "I - limit > 0", "0 > (limit - I) / N", "log(I / limit) > 0"]
)
def test_a_peak_that_just_passes_a_threshold_is_seen(when):
    """It is above for some hours, and a step lasts for days."""
    for beta in (0.4, 0.5, 0.7, 1):
        peak = 1e5 - 25_000 / beta * (1 + np.log(99_980 * beta / 25_000))
        config = SIR | {"schedule": [LOCKDOWN | {"when": when}]}
        config["parameters"] = {"beta": beta, "gamma": 0.25, "limit": 1}
        limits = (peak * np.array([0.999, 0.9997, 0.9999, 1.0001])).tolist()
        found = epitui.run(config | {"sweep": {"parameters.limit": limits}}).summary
        assert found["starts_of_lockdown"].tolist() == [1, 1, 1, 0], beta


def test_every_output_of_a_staged_compartment_is_of_its_sum():
    moves = [("S", "E1", "beta"), ("E1", "E2", 1), ("E2", "I1", 1)]
    moves += [("I1", "I2", 0.75), ("I2", "I3", 0.75), ("I3", "R", 0.75)]
    stages = ["E1", "E2", "I1", "I2", "I3"]
    by_hand = table(["S", *stages, "R"], moves, stages, infectious=stages[2:])
    by_hand["define"] = {"ill": "I1 + I2 + I3"}
    shared = TIGHT | {"population": {"patches": 4}, "stop": {"max_time": 30}, "times": {"every": 3}}
    ours = ERLANG | shared | {"start": {"count": 20, "patch": "0"}}
    theirs = ours | {"model": by_hand, "stages": {}, "parameters": {"beta": 0.5}}
    theirs["start"] = ours["start"] | {"stage": "I1"}
    staged, plain = epitui.run(ours), epitui.run(theirs)
    assert staged.curves()["I"] == approx(plain.curves()["ill"], rel=1e-7)
    for name in ("peak", "peak_time", "attack_ratio", "r0"):
        assert staged.summary[name] == approx(plain.summary[name], rel=1e-6), name
    assert staged.summary["peak_I"] == approx(plain.summary["peak_ill"], rel=1e-6)
    assert staged.summary["final_I"] == approx(plain.curves()["ill"][-1:], rel=1e-7)
    assert staged.series()["r_eff"] == approx(plain.series()["r_eff"], rel=1e-7)
    assert staged.patches()["peak"] == approx(plain.patches()["peak"], rel=1e-6)
    ours_by_patch, by_stage = staged.table("patch_series"), plain.table("patch_series")
    (column,) = (name for name in ours_by_patch if name.partition("_")[0] == "I")
    assert ours_by_patch[column] == approx(
        sum(by_stage[f"I{k}{column[1:]}"] for k in (1, 2, 3)), rel=1e-5
    )
    maps = [replayed(run(each).plan.points[0], 0, 30).people[-1] for each in (ours, theirs)]
    assert maps[0] == approx(np.add.reduceat(maps[1], [0, 1, 3, 6]), rel=1e-5)


ENGINES = [*DETERMINISTIC, *STOCHASTIC, "people"]


def standing_still(engine, **keys):
    """Twenty are infected, and only events move anybody. So every method has the same result."""
    config = SIR | {"parameters": {"beta": 0, "gamma": 0}, "replicates": 2}
    config |= {"stop": {"max_time": 10, "early": False}, "times": {"every": 1}} | keys
    if engine != "people":
        return config | {"method": engine, "step": 1}
    on_people = {"method": "gillespie", "population": {"kind": "lattice", "side": 9}}
    return config | on_people | ({"step": 1} if "t " in str(keys) else {})


RAMP = {"ramp": {"table": {"day": [0, 3, 7], "value": [0, 1, 0]}, "outside": "hold"}}


@pytest.mark.parametrize("engine", ENGINES)
def test_when_changes_hold(engine):
    timings = {
        "at_once": ({"when": "I > 5"}, 0, 1, range(11)),
        "ended": ({"when": "I > 5", "end": 4}, 0, 1, range(4)),
        "renewed": ({"when": "(t >= 2) * (t < 7)", "for": 3}, 2, 2, range(2, 8)),
        "cut_short": ({"when": "t >= 2", "for": 3, "end": 6}, 2, 2, range(2, 6)),
        "twice": ({"when": "mod(t + 5, 6) < 1", "until": "mod(t + 5, 6) >= 2"}, 1, 2, [1, 2, 7, 8]),
        "once": ({"start": 1, "until": "(t >= 3) * (t < 5)"}, 1, 1, [1, 2]),
        "timed": ({"start": 4, "for": 2}, 4, 1, [4, 5]),
        "by_input": ({"when": "ramp > 0.5", "until": "ramp < 0.5"}, 3, 1, range(3, 7)),
        "after_event": ({"when": "R >= 5"}, 6, 1, range(6, 11)),
        "never": ({"when": "R > 5"}, np.nan, 0, []),
    }
    schedule = [{"name": n, "parameter": "beta", "factor": 2} | t[0] for n, t in timings.items()]
    events = [{"time": 6, "from": "S", "to": "R", "count": 5}]
    result = epitui.run(standing_still(engine, schedule=schedule, events=events, inputs=RAMP))
    found, series = result.summary, result.series()
    for name, (_, first, starts, days) in timings.items():
        assert found[f"starts_of_{name}"] == [starts], name
        assert found[f"time_in_{name}"] == approx([len(set(days) - {10})], abs=1e-6), name
        if name != "timed":
            assert found[f"start_of_{name}"] == approx([first], abs=1e-6, nan_ok=True), name
            assert np.flatnonzero(series[f"{name}_in_force_mean"]).tolist() == list(days), name


@pytest.mark.parametrize("engine", ENGINES)
def test_events_are_decided_together_until_none_is_due(engine):
    conditions = [("R > 2", 4), ("R < 1", 1), ("R < 1", 2), ("mod(t + 3, 4) < 2", 8)]
    events = [{"when": when, "from": "S", "to": "R", "count": n} for when, n in conditions]
    # Each event makes the condition false, so that it can turn true again.
    events += [{"when": "I > 20", "from": "I", "to": "S", "count": 3}]
    events += [{"time": 2, "every": 2, "from": "S", "to": "I", "count": 1}]
    series = epitui.run(standing_still(engine, events=events)).series()
    assert series["R_mean"] == approx([7, *[15] * 4, *[23] * 4, 31, 31])
    assert series["I_mean"] == approx([20, 20, 18, 18, 19, 19, 20, 20, 18, 18, 19])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_lasts_while_a_change_has_time_to_run(engine):
    change = {"name": "rest", "parameter": "beta", "factor": 0, "when": "I > 10", "for": 150}
    config = standing_still(engine, schedule=[change], parameters={"beta": 0.1, "gamma": 0.5})
    found = epitui.run(config | {"stop": {}, "times": None}).outcomes()
    assert found["time_in_rest"] == approx(150) and found["duration"].min() >= 150


@pytest.mark.slow
@pytest.mark.parametrize(
    ("engine", "between", "exposure"),
    [
        ("ode", "step", 0.4 * 1.4),
        ("gillespie", "step", 0.4 * 1.4),
        ("people", "step", 0.4 * 1.4),
        ("euler-multinomial", "step", 0.4),
        ("ode", "linear", 0.4 * 3 / 2),
        ("gillespie", "linear", 0.4 * (0.25 + 0.75 + 0.5)),
        ("people", "linear", 0.4 * (0.25 + 0.75 + 0.5)),
        ("euler-multinomial", "linear", 0.4 * (0 + 0.5 + 1)),
    ],
)
def test_when_an_input_is_read(engine, between, exposure):
    days = [0, 0.3, 1.7] if between == "step" else [0, 2, 3]
    inputs = {"x": {"table": {"day": days, "value": [0, 0.4, 0]}, "outside": "hold"}}
    inputs["x"]["between"] = between
    schedule = [{"parameter": "gamma", "start": 0, "value": "x"}]
    config = standing_still(engine, inputs=inputs, schedule=schedule, replicates=4000, curves=0)
    config |= {"step": 1} if between == "linear" else {}
    left = epitui.run(config | TIGHT if engine == "ode" else config).outcomes()["final_I"]
    assert_within_error(left.mean(), 20 * np.exp(-exposure), left.std() / len(left) ** 0.5)


@pytest.mark.parametrize("method", ["ode", "rk4", "monte-carlo"])
def test_r_eff_and_definitions_follow_triggers_and_inputs(method):
    model = table("SIR", [("S", "I", "beta"), ("I", "R", "gamma")], "I", define={"now": "beta"})
    model["define"]["pressure"] = "beta * I * mobility"
    config = SIR | MOBILITY | {"model": model, "method": method, "replicates": 1, "step": 0.25}
    config |= {"schedule": [*MOBILITY["schedule"], LOCKDOWN], "times": {"every": 1}}
    result = epitui.run(config)
    rows = result.curves()
    mobility = np.interp(rows["time"], [0, 20, 40], [1, 0.4, 0.8])
    beta = 0.5 * mobility * np.where(rows["lockdown_in_force"], 0.3, 1)
    assert 0 < rows["lockdown_in_force"].mean() < 1
    assert rows["pressure"] == approx(beta * rows["I"] * mobility)
    assert result.series()["r_eff"] == approx(beta / 0.25 * rows["S"] / 1e5)


def test_stages_may_stand_within_a_table():
    model = table("SIR", [("S", "I", "beta"), ("I", "R", "gamma")], ["I"])
    beside = parse_config(SIR | {"model": model, "stages": {"I": 3}})
    within = {"model": model | {"stages": {"I": 3}}}
    assert parse_config(SIR | within) == with_values(parse_config(SIR), within) == beside


def test_a_range_of_stages_is_of_whole_numbers():
    summary = epitui.run(SIR | {"sweep": {"stages.I": {"from": 1, "to": 4, "points": 5}}}).summary
    assert summary["stages.I"].tolist() == [1, 2, 3, 4]
    assert (np.diff(summary["peak_I"]) > 0).all()


@pytest.mark.parametrize(("noise", "method"), [(0.001, SHORT_STEP), (0.5, EXPLICIT_STEP)])
def test_a_daily_input_takes_a_step_a_day_by_the_cheaper_method_that_will_do(
    noise, method, monkeypatch
):
    days = np.arange(100)
    values = 1 + noise * np.random.default_rng(1).uniform(-1, 1, len(days))
    inputs = {"mobility": {"table": {"day": days.tolist(), "value": values.tolist()}}}
    config = SIR | MOBILITY | {"inputs": inputs, "stop": {"max_time": 100}, "times": [50.5, 100]}
    config["tolerance"] = 1e-6 if method == SHORT_STEP else 1e-9
    epitui.run(config)
    runs = np.zeros((999, 1), RUN)
    tape = Tape(
        np.zeros(1, int), np.zeros(999, int), runs, np.zeros((999, 999)), np.zeros(runs.shape)
    )
    solve = kernel.solve
    monkeypatch.setattr(kernel, "solve", lambda *given: solve(*given[:-2], tape, given[-1]))
    ours = epitui.run(config).series()["I_mean"]
    assert np.count_nonzero(tape.kinds >= EXPLICIT_STEP) <= len(days) + 2
    assert np.count_nonzero(tape.kinds == method) > len(days) / 2

    def slopes(_, people, beta):
        infections = beta * people[0] * people[1] / 100_000
        return -infections, infections - 0.25 * people[1]

    people, theirs = [99_980, 20], []
    for value in values.repeat(2):
        people = solve_ivp(slopes, (0, 0.5), people, args=(0.5 * value,), rtol=1e-12).y[:, -1]
        theirs.append(people[1])
    assert ours == pytest.approx([theirs[100], theirs[-1]], rel=1e-5)


@pytest.mark.parametrize("more", [MOBILITY, {"schedule": [NAMED]}], ids=["input", "name"])
def test_neither_an_input_nor_a_name_prolongs_an_outbreak_that_has_died(more):
    dying = {"method": "gillespie", "replicates": 20, "parameters": {"beta": 0, "gamma": 5}}
    assert epitui.run(SIR | more | dying).outcomes()["duration"].max() < 5


def test_a_timed_change_counts_in_full_though_the_outbreak_has_died():
    dying = {"method": "gillespie", "replicates": 5, "parameters": {"beta": 0, "gamma": 5}}
    assert summary(SIR | dying | {"schedule": [NAMED]})["time_in_lockdown"] == 30


DOSED = SIR | {
    "model": table("SIRV", [("S", "I", "beta"), ("I", "R", "gamma"), ("S", "V", "doses")], ["I"]),
    "parameters": {"beta": 0.5, "gamma": 0.25, "doses": 0, "limit": 2000},
    "schedule": [LOCKDOWN | {"when": "I > limit"}],
}
DOSES = {"doses": {"table": {"day": [0, 10], "value": [0.01, 0.02]}, "outside": "zero"}}


@pytest.mark.parametrize(
    ("changes", "name"), [({"inputs": DOSES}, "with doses"), ({"schedule": []}, "no intervention")]
)
def test_a_scenario_that_displaces_a_parameter_is_named_and_opens_again(changes, name):
    base = parse_config(DOSED)
    other = with_values(base, changes)
    saved = as_scenarios({"base": base, "other": other}).to_dict()
    assert scenario_configs(parse_config(saved))["other"] == other
    assert scenario_names([base, other])[1] == name


def test_a_patch_trigger_that_never_acts_is_warned_of():
    small = {"population": {"patches": 20}, "schedule": [LOCKDOWN | {"scope": "patch"}]}
    assert any("never came into force" in each for each in epitui.run(SIR | small).warnings)
