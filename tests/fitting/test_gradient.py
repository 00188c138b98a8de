"""The gradient of a log-likelihood, by the adjoint, against differences of the log-likelihood."""

import numpy as np
import pytest
from pytest import approx

from epitui.config.dotted import set_values
from epitui.engine.compartments.ode import kernel, tallying
from epitui.engine.compartments.ode.state import IMPLICIT_STEP
from tests.fitting.examples import NOISY, fitter_of, school
from tests.literal import any_table, mixing
from tests.literal.populations import towns

# Every time stands apart from the others, since the log-likelihood has a kink where two meet.
OF_ANY_TABLE = {
    "parameters.beta": 1.2,
    "parameters.leak": 0.3,
    "parameters.sigma": 0.6,
    "parameters.mu": 0.02,
    "parameters.gamma": 0.25,
    "parameters.beds": 4,
    "parameters.holiday": 3.7,
    "parameters.week": 6.1,
    "start.time": -1.7,
    "start.shares.V": 0.2,
    "start.people.E": 3,
    "start.people.I": 2,
    "schedule.0.start": 1.4,
    "schedule.0.end": 5.2,
    "schedule.0.factor": 0.5,
    "schedule.1.value": 8,
    "events.0.time": 0.4,
    "events.0.share": 0.15,
    "events.1.time": 3.15,
    "events.1.count": 7,
    "data.series.0.fraction": 0.6,
    "data.series.0.overdispersion": 0.2,
    "data.series.1.sd": 2,
    "data.series.2.fraction": 0.9,
}
OF_GROUPS = {
    "parameters.severe.1": 0.1,
    "parameters.w.0": 0.2,
    "parameters.home": 1.2,
    "parameters.school": 0.9,
    "schedule.0.start": 3.3,
    "schedule.1.factor.1": 0.5,
    "events.0.share": 0.6,
    "events.1.time": 2.4,
    "events.1.count": 4,
    "start.count": 8,
}


def target_at(config, values):
    """The log-likelihood in these keys, and the point that has these values."""
    bounds = {
        key: {"min": v - 0.04 * abs(v), "max": v + 0.05 * abs(v)} for key, v in values.items()
    }
    config = set_values(config, values | {"tolerance": 1e-12, "fit": {"estimate": bounds}})
    target = fitter_of(config).target()
    return target, target.space.point_of(np.array(list(values.values()), float))


def gradient_at(target, point):
    return target.with_gradients(point[None])[1][0]


def assert_gradient(target, point, rel=2e-5):
    nudges = 1e-3 * (target.space.high - target.space.low)
    rises = target(point + np.diag(nudges)) - target(point - np.diag(nudges))
    points = np.array([target.space.low, point, target.space.high])
    values, (_, gradient, _) = target.with_gradients(points)
    assert (values == target(points)).all() and (gradient == gradient_at(target, point)).all()
    assert np.all(rises != 0)
    found, expected = (
        dict(zip(target.space.keys, x, strict=True)) for x in (gradient, rises / nudges / 2)
    )
    assert found == approx(expected, rel=rel, abs=1e-7 * np.abs(gradient).max())


@pytest.fixture
def no_differences(monkeypatch):
    monkeypatch.delattr("epitui.fitting.target.by_differences")


def observed(series, days):
    table = {"day": days} | {
        f"y{at}": [3 + (day * (at + 2)) % 7 for day in days] for at in range(len(series))
    }
    return {
        "table": table,
        "time": "day",
        "series": [s | {"column": f"y{at}"} for at, s in enumerate(series)],
    }


def every_feature(changes):
    series = [
        {"of": "cases"},
        {"of": "leak * H + sqrt(I + N) * (1 + t / 20)", "noise": "normal"},
        {"of": "I->H", "noise": "poisson"},
    ]
    config = set_values(
        any_table.CONFIG,
        {
            "model.define.weekday": "mod(t, week) < 4.5",
            "model.transitions.3.flow": "0.3 * (t <= holiday) * S / (N + 1)",
            "parameters.week": 7,
            "parameters.holiday": 4,
            "method": "ode",
            "times": None,
            "data": observed(series, list(range(-1, 10))),
        },
    )
    return set_values(config, changes)


def test_every_feature_on_a_network(tmp_path, no_differences):
    changes = {"population": towns(tmp_path, "weighted"), "data.series.2.patch": ["a", "b"]}
    assert_gradient(*target_at(every_feature(changes), OF_ANY_TABLE | {"parameters.w": 0.2}))


def test_every_feature_in_one_population(no_differences):
    config = every_feature(
        {"population": {"kind": "single"}, "start.patch": "random", "quarantine": {}}
    )
    config["events"] = [
        {key: v for key, v in each.items() if key != "patch"} for each in config["events"]
    ]
    values = OF_ANY_TABLE | {"population.size": 300, "start.time": -0.7}
    assert_gradient(*target_at(config, values))


@pytest.mark.parametrize(
    ("travel", "more"), [("commuting", {"population.time_away": 0.7}), ("weighted", {})]
)
def test_groups_with_births(travel, more, tmp_path, no_differences):
    config = mixing.config("0.4 * (1 - H / N)^4", has_weights=True, births="first")
    series = [{"of": "admissions", "group": "old"}, {"of": "I", "patch": "b"}, {"of": "incidence"}]
    config |= {"method": "ode", "times": None, "population": towns(tmp_path, travel)}
    config["data"] = observed(series, list(range(1, 9)))
    assert_gradient(*target_at(config, OF_GROUPS | more))


@pytest.mark.parametrize(
    "groups", [None, {"sizes": {"a": 1, "b": 2}, "contacts": [[3, 1], [0.5, 2]]}]
)
def test_r0_and_priors(groups, no_differences):
    config = school(NOISY, {"groups": groups})
    values = {
        "r0": 3,
        "parameters.gamma": 0.5,
        "start.count": 2,
        "data.series.0.overdispersion": 0.1,
    }
    config = set_values(config, values | {"tolerance": 1e-12, "fit": None})
    estimate = {
        key: {"min": v / 1.05, "max": v * 1.05, "prior": {"gamma": [3, 2]}}
        for key, v in values.items()
    }
    target = fitter_of(config | {"fit": {"method": "mcmc", "estimate": estimate}}).target()
    assert target.has_priors
    assert_gradient(target, (target.space.low + target.space.high) / 2)


def test_through_implicit_steps(no_differences, monkeypatch):
    moves = [("S", "E", "beta"), ("E", "I", "fast"), ("I", "E", "fast / 3"), ("I", "R", "gamma")]
    model = {
        "compartments": dict.fromkeys("SEIR", ""),
        "transitions": [{"from": a, "to": b, "rate": rate} for a, b, rate in moves],
        "infected": ["E", "I"],
        "infectious": ["I"],
    }
    config = school({"model": model, "parameters": {"beta": 2, "gamma": 0.5, "fast": 1e5}})
    tapes = []
    solve = kernel.solve
    monkeypatch.setattr(kernel, "solve", lambda *given: tapes.append(given[-2]) or solve(*given))
    values = {"parameters.beta": 2, "parameters.gamma": 0.5, "start.count": 2}
    assert_gradient(*target_at(config, values))
    assert any(IMPLICIT_STEP in tape.kinds for tape in tapes)


@pytest.mark.parametrize("method", ["rk4", "euler"])
def test_fixed_steps(method, no_differences):
    config = school({"method": method, "step": 0.1})
    assert_gradient(*target_at(config, {"parameters.beta": 2, "parameters.gamma": 0.5}))


def test_next_to_the_poisson(no_differences):
    config = school(NOISY, {"fit.estimate.data.series.0.overdispersion": {"min": 0, "max": 1}})
    target = fitter_of(config).target()
    values = np.array([[1.7, 0.45, spread] for spread in (0, 1e-6)])
    points = target.space.point_of(values)
    rise = np.diff(target(points)) / np.diff(points[:, 2])
    assert gradient_at(target, points[0])[2] == approx(rise[0], rel=1e-3)


def test_a_change_that_begins_with_the_run_has_a_slope(no_differences):
    config = school(
        {"schedule": [{"parameter": "beta", "start": 0, "factor": 0.5}], "tolerance": 1e-12}
    )
    config["parameters"] = {"beta": 3.4, "gamma": 0.45}
    target = fitter_of(
        config | {"fit": {"estimate": {"schedule.0.start": {"min": 0, "max": 4}}}}
    ).target()
    rise = np.diff(target(np.array([[0], [1e-6]]))) / 1e-6
    assert gradient_at(target, np.zeros(1)) == approx(rise, rel=1e-4)


def sir_with(rate, parameters, **more):
    moves = [("S", "I", rate), ("I", "R", "gamma")]
    model = {
        "compartments": dict.fromkeys("SIR", ""),
        "transitions": [{"from": a, "to": b, "rate": rate} for a, b, rate in moves],
        "infected": ["I"],
        "infectious": ["I"],
    }
    return school({"model": model | more, "parameters": {"beta": 2, "gamma": 0.5} | parameters})


@pytest.mark.parametrize(
    "rate",
    [
        "beta * (1 - 0.3 * (R > limit))",
        "beta * 0.8^(I >= limit + t)",
        "beta / (1 + 0.2 * floor(R / limit))",
        "beta * (1 - 0.2 * ((I > limit) + (R > 2 * limit) > 0))",
    ],
)
def test_a_rate_that_jumps_with_the_state(rate, no_differences):
    values = {"parameters.beta": 2, "parameters.gamma": 0.5, "parameters.limit": 100}
    values |= {"start.count": 2, "start.time": -0.4}
    assert_gradient(*target_at(sir_with(rate, {"limit": 100}), values))


def test_a_flow_that_ends_when_its_source_is_empty(no_differences):
    config = sir_with("beta", {"doses": 40})
    config["model"]["transitions"].append({"from": "S", "to": "R", "flow": "doses * (S > 0)"})
    config["data"] = observed([{"of": "I"}, {"of": "R"}], list(range(12)))
    assert_gradient(*target_at(config, {"parameters.beta": 2, "parameters.doses": 40}))


def test_groups_that_cross_together_each_have_their_own_slope(no_differences):
    config = sir_with("beta", {}, infectious={"I": "1 - 0.5 * (t > day)"})
    config |= {
        "groups": {"sizes": {"a": 300, "b": 200, "c": 263}},
        "population": {"kind": "single"},
    }
    config["parameters"]["day"] = [3.3] * 3
    target, point = target_at(config, {"parameters.day.0": 3.3, "parameters.day.2": 3.3})
    nudges = 1e-5 * np.eye(2)  # the second derivative jumps where they meet
    rises = target(point + nudges) - target(point - nudges)
    assert gradient_at(target, point) == approx(rises / 2e-5, rel=1e-4)


def test_each_patch_crosses_at_its_own_time(tmp_path, no_differences):
    changes = {
        "population": towns(tmp_path, "weighted"),
        "model.transitions.3.flow": "0.3 * (R < holiday) * S / (N + 1)",
    }
    values = {"parameters.beta": 1.2, "parameters.holiday": 4, "parameters.w": 0.2}
    assert_gradient(*target_at(every_feature(changes), values | {"events.0.time": 0.4}))


def test_differences_serve_where_the_state_slides_along_a_comparison(monkeypatch):
    config = sir_with("beta * (1 - 0.3 * (I > 290))", {})
    config |= {"tolerance": 1e-4, "fit": {"estimate": {"parameters.beta": {"min": 1, "max": 3}}}}
    target = fitter_of(config).target()
    point = target.space.point_of(np.array([2.0]))
    assert np.isfinite(gradient_at(target, point)).all()
    monkeypatch.delattr("epitui.fitting.target.by_differences")
    with pytest.raises(NameError, match="by_differences"):
        gradient_at(target, point)


def test_a_long_solution_gets_a_longer_tape_or_else_differences(monkeypatch):
    target, point = target_at(school(), {"parameters.beta": 2, "parameters.gamma": 0.5})
    usual = gradient_at(target, point)
    monkeypatch.setattr(tallying, "_FIRST_ENTRIES", 3)
    again = target_at(school(), {"parameters.beta": 2, "parameters.gamma": 0.5})[0]
    assert (gradient_at(again, point) == usual).all()
    monkeypatch.setattr(tallying, "_MOST_TAPED", 5000)
    short = target_at(school(), {"parameters.beta": 2, "parameters.gamma": 0.5})[0]
    by_differences = gradient_at(short, point)
    assert by_differences == approx(usual, rel=1e-5) and (by_differences != usual).any()
