"""Drift outside a fit: against a literal solution, and against its law."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import epitui
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.engine.registry import engine_for
from epitui.errors import InputError

PATH = [0.1, 0.5, -0.4, 0.2, -0.9]
SIR = {
    "model": "sir",
    "method": "ode",
    "tolerance": 1e-10,
    "parameters": {"beta": 0.5, "gamma": 0.25},
    "population": {"kind": "single", "size": 100_000},
    "start": {"count": 200, "time": -3},
    "stop": {"max_time": 57},
    "times": {"every": 5},
}
LAYER = {"groups": {"sizes": {"all": 100_000}, "contacts": {"work": [[1]]}}}


def drifting(name="beta", **own):
    return SIR | {"drift": {name: {"every": 10, "values": PATH, "persistence": 0.5} | own}}


def factor(time):
    return np.exp(np.interp(time, -3 + 10 * np.arange(7), [*PATH, -0.45, -0.225]))


def literal(times, beta=factor, gamma=lambda time: 1):
    def slopes(time, people):
        infections = 0.5 * beta(time) * people[0] * people[1] / 1e5
        return -infections, infections - 0.25 * gamma(time) * people[1]

    own = {"rtol": 1e-10, "atol": 1e-8, "max_step": 0.25, "t_eval": times}
    return solve_ivp(slopes, (-3, 57), [99_800, 200], **own).y


@pytest.mark.parametrize("config", [drifting(), drifting("work") | LAYER], ids=["beta", "layer"])
def test_equations_follow_the_path(config):
    run = epitui.run(config)
    curves = run.curves()
    susceptible, infected = literal(curves["time"])
    assert curves["I"] == approx(infected, rel=1e-6)
    assert run.series()["r_eff"] == approx(2 * factor(curves["time"]) * susceptible / 1e5, rel=1e-6)
    assert run.summary["r0"] == approx(2)


def test_it_multiplies_what_is_scheduled_and_other_drifts_have_their_own_knots():
    config = drifting() | {"schedule": [{"parameter": "beta", "start": 7, "end": 22, "value": 0.2}]}
    config["drift"] |= {"gamma": {"every": 25, "values": [0, 0.3]}}
    curves = epitui.run(config).curves()
    expected = literal(
        curves["time"],
        lambda time: factor(time) * (0.4 if 7 <= time < 22 else 1),
        lambda time: np.exp(np.interp(time, [-3, 22], [0, 0.3])),
    )
    assert curves["I"] == approx(expected[1], rel=1e-6)


@pytest.mark.parametrize(
    "method", ["rk4", "euler", "monte-carlo", "euler-multinomial", "gillespie"]
)
@pytest.mark.parametrize("name", ["beta", pytest.param("work", marks=pytest.mark.slow)])
def test_every_method_follows_it_as_it_would_an_expression(method, name):
    """x is a line here, which a rate can spell out."""
    shared = {"method": method, "step": 0.125, "stop": {"max_time": 17}}
    shared |= {"replicates": 200} if parse_config(SIR | shared).is_stochastic else {}
    shared |= LAYER if name == "work" else {}
    config = drifting(name, every=20, values=[0.4, -0.6]) | shared
    moves = [("S", "I", "beta * exp(0.4 - (t + 3) / 20)"), ("I", "R", "gamma")]
    table = {"compartments": dict.fromkeys("SIR", ""), "infected": ["I"], "infectious": ["I"]}
    table["transitions"] = [dict(zip(("from", "to", "rate"), move, strict=True)) for move in moves]
    ours, theirs = epitui.run(config).summary, epitui.run(SIR | shared | {"model": table}).summary
    error = np.nan_to_num(np.hypot(ours["attack_ratio_se"], theirs["attack_ratio_se"]))
    assert ours["attack_ratio"] == approx(theirs["attack_ratio"], rel=1e-9, abs=4 * error[0])


@pytest.mark.slow
def test_people_on_a_network_follow_it():
    config = {"model": "sir", "population": {"patches": 300, "nodes": "people"}, "replicates": 300}
    config |= {"parameters": {"beta": 0.05}, "start": {"count": 10}, "stop": {"max_time": 30}}
    ours = epitui.run(config | {"drift": {"beta": {"values": [np.log(3).item()]}}}).summary
    theirs = epitui.run(config | {"parameters": {"beta": 0.15}}).summary
    error = np.hypot(ours["attack_ratio_se"], theirs["attack_ratio_se"])[0]
    assert ours["attack_ratio"] == approx(theirs["attack_ratio"], abs=4 * error)


@pytest.mark.parametrize("persistence", [None, 0.6])
def test_each_replicate_draws_a_path_by_its_law(persistence):
    engine = engine_for(parse_config(drifting(values=None, sd=0.2, persistence=persistence)))
    assert engine.config.replicates == 1000
    paths = np.array([engine.of_replicate(n).config.drift["beta"].values for n in range(1000)])
    steps = paths[:, 1:] - (persistence or 1) * paths[:, :-1]
    assert paths.shape == (1000, 7)
    assert paths[:, 0].std() == approx(0.25 if persistence else 0, rel=4 / 2000**0.5)
    assert steps.std() == approx(0.2, rel=4 / (2 * steps.size) ** 0.5)
    assert abs(np.corrcoef(steps.ravel(), paths[:, :-1].ravel())[0, 1]) < 4 / steps.size**0.5


@pytest.mark.parametrize("method", ["ode", "rk4"])
def test_a_replicate_is_the_run_of_its_own_path(method):
    config = drifting(values=None, sd=0.3) | {"replicates": 20, "method": method}
    run = epitui.run(config)
    path = engine_for(parse_config(config)).of_replicate(13).config.drift["beta"].values
    alone = epitui.run(drifting(values=path) | {"method": method})
    assert run.outcomes()["size"][13] == approx(alone.summary["size"][0], rel=1e-9)
    assert np.ptp(run.outcomes()["size"]) > 10_000


def test_scenarios_share_their_paths():
    scenarios = {"as is": {}, "later": {"stop.max_time": 97}}
    run = epitui.run(drifting(values=None, sd=0.3) | {"replicates": 5, "scenarios": scenarios})
    first, second = (run.curves(name) for name in scenarios)
    assert first["I"][first["time"] == 27] == approx(second["I"][second["time"] == 27], rel=1e-7)


@pytest.mark.parametrize(
    ("changes", "where", "words"),
    [
        ({"drift.bet.sd": 1}, "drift.bet", "Did you mean 'beta'"),
        ({"drift.r0.sd": 1}, "drift.r0", "'beta'"),
        ({"drift.data.series.0.fraction.sd": 1}, "drift.data.series.0.fraction", "no parameter"),
        ({"drift.beta.every": 0.01}, "drift.beta.every", "1,000 knots"),
        ({"drift.beta.persistence": 1.5}, "drift.beta.persistence", "1"),
        ({"stop.max_time": None}, "stop.max_time", "goes on drifting"),
    ],
)
def test_refusals(changes, where, words):
    with pytest.raises(InputError, match=words) as raised:
        epitui.run(set_values(drifting(), changes))
    assert raised.value.where == where


def test_a_drift_that_cannot_move_says_so():
    assert "has no sd" in " ".join(epitui.run(drifting(values=None)).warnings)
