"""Bad tables, starts and events get a message in the table's own terms."""

import pytest

import epitui
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.engine.protocol import Batch, new_flag
from epitui.engine.registry import engine_for
from epitui.errors import InputError
from tests.engine.textbook import config, sir_with_births
from tests.support import plan, run

METHODS = ["monte-carlo", "euler-multinomial", "gillespie", "ode", "rk4", "euler"]
SIR = sir_with_births(1000, {"I": 10}, 50, {"beta": 0.5, "gamma": 0.2, "mu": 0.01})
PULSE = {"time": 1, "from": "S", "to": "R", "share": 0.1}


def refusal(action, written):
    with pytest.raises(InputError) as raised:
        action(written)
    return str(raised.value)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model.transitions.1.rate": "gamma + gama"}, ["I→R", "'gama'", "'gamma'"]),
        ({"model.define": {"a": "b", "b": "2 * a"}}, ["model.define", "a → b → a"]),
        ({"model.transitions.1.rate": "gamma / (mu - mu)"}, ["I→R", "division by 0"]),
        ({"model.transitions.1.rate": "mu - gamma"}, ["I→R", "-0.19"]),
        ({"model.transitions.1.flow": "I"}, ["I→R", "not both"]),
        ({"model.transitions.1.name": "I"}, ["'I' is taken"]),
        ({"model.transitions.1.to": "r"}, ["'r' is not a compartment", "'R'"]),
        ({"start.shares": {"R": 30}}, ["start.shares.R", "0.3 for 30%"]),
        ({"start.shares": {"R": 0.7, "I": 0.4}}, ["add up to 1.1"]),
        ({"start.shares": {"R": 0.995}}, ["start.people", "people in S"]),
        ({"start.people.I": 0.5, "method": "gillespie"}, ["start.people.I", "whole"]),
        ({"events": [PULSE | {"share": 2}]}, ["events.0.share"]),
        ({"events": [PULSE | {"count": 2}]}, ["events.0", "`share` or a `count`"]),
        ({"events": [PULSE | {"to": "V"}]}, ["events.0.to", "not a compartment"]),
        ({"events": [PULSE | {"patch": "Rome"}]}, ["events.0.patch", "Rome"]),
        ({"events": [PULSE | {"every": 1e-9}]}, ["events.0.every", "there is room for"]),
        ({"times": {"every": 1e-9}}, ["times.every", "there is room for"]),
        ({"times": [3, 2]}, ["times", "rising"]),
        ({"times": [51]}, ["times", "0 to 50"]),
        ({"schedule": [{"parameter": "beta", "start": 1}]}, ["`value` or a `factor`"]),
        ({"r0": 2, "parameters.gamma": 0, "parameters.mu": 0}, ["r0", "endless"]),
    ],
)
def test_refused_before_the_run(changes, words):
    said = refusal(plan, set_values(SIR, changes))
    assert all(word in said for word in words), said


def draining(method, kind, value):
    moves = [("X", "Y", kind, value)]
    return config("X Y", moves, "", 1000, {"Y": 0}, 40, method=method, step=0.5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        ("0.01 * (10 - t)", "0 or more"),
        ("0.1 - 0.11 * (Y > 50) * (t > 2)", "0 or more"),
        ("1 / Y", "by 0"),
    ],
)
def test_a_rate_that_goes_wrong_is_named_with_its_time(method, rate, cause):
    said = refusal(run, draining(method, "rate", rate))
    assert "the rate of X→Y is " in said and "at time" in said and cause in said


@pytest.mark.parametrize("method", ["ode", "rk4", "euler"])
def test_a_flow_may_not_overdraw_its_source(method):
    assert "takes more than X has" in refusal(run, draining(method, "flow", 100))


def test_exits_that_pass_one_name_a_method_that_works():
    written = draining("monte-carlo", "rate", "0.1 + Y / 20")
    with pytest.raises(InputError, match="probability of leaving X") as raised:
        run(written)
    assert run(written | dict(raised.value.remedy)).summary(0)["final_X"] == 0


@pytest.mark.parametrize("method", ["euler-multinomial", "ode"])
def test_boundless_growth_is_stopped(method):
    written = config("X", [(None, "X", "flow", "X^2")], "", 10, {}, 40, method=method)
    assert "without bound" in refusal(run, written)


def test_a_state_that_sticks_to_a_comparison_names_a_method_that_works():
    lockdown = "rate", "0.5 * (I < 20)"
    written = sir_with_births(1000, {"I": 10}, 50, {"gamma": 0.2, "mu": 0}, lockdown)
    with pytest.raises(InputError, match="keeps switching") as raised:
        run(written)
    assert run(written | raised.value.remedy).summary(0)["peak"] == pytest.approx(20, rel=0.02)


@pytest.mark.parametrize(
    ("place", "rate", "words"),
    [
        (0, "beta * I / N", "by their share again"),
        (0, "beta * S * I / N", "by their share again"),
        (1, "gamma * I", "Leave I out"),
        (0, "beta / (1 + I / N)", ""),
        (1, "gamma * (1 + I / N)", ""),
    ],
)
def test_a_whole_flow_written_as_a_rate_gets_a_warning(place, rate, words):
    warnings = plan(set_values(SIR, {f"model.transitions.{place}.rate": rate})).config_warnings
    assert [words in each.text for each in warnings] == ([True] if words else [])


def test_a_beta_beside_r0_is_not_ignored_in_silence():
    with pytest.raises(epitui.InputError, match="as r0 sets beta"):
        plan(SIR | {"r0": 2})
    assert not plan(set_values(SIR, {"r0": 2})).config_warnings


def test_a_total_that_the_end_of_the_infection_cuts_short_gets_a_warning():
    moves = [("S", "I", "rate", 0.1), ("I", "R", "rate", 0.5), ("S", "R", "rate", 0.01)]
    written = config("S I R", moves, "I", 100, {"I": 1}, 900, infectious="I", times=None)
    written["model"]["transitions"][2]["name"] = "doses"
    (text,) = epitui.run(written | {"stop": {"early": True}}).warnings
    assert "Totals count until then" in text


@pytest.mark.parametrize("method", ["ode", "rk4", "monte-carlo", "gillespie"])
def test_a_run_with_stages_that_is_cancelled_before_its_first_row(method):
    config = {"model": "seir", "method": method, "stages": {"E": 2}, "population": {"patches": 9}}
    engine = engine_for(parse_config(config))
    cancelled = new_flag()
    cancelled[0] = 1
    assert "infections" in engine.run(Batch(1, 0, 0, 1, cancelled), 1, False).outcomes
