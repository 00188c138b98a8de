"""Sweeps compare like with like, and no setting is lost on the way to another."""

import numpy as np
import pytest
from pytest import approx

import epitui
from epitui.config.parsing import parse_config
from epitui.config.scenarios import as_scenarios, scenario_configs
from epitui.outputs.sample import is_major
from epitui.session.edits import edited
from tests.cli.helpers import epitui as command
from tests.cli.helpers import saved
from tests.support import plan

ONE = {"model": "sir", "method": "ode", "population": {"kind": "single"}}
MODELS = ["shir", "sihrd", "sir"]
CITIES = {
    "model": "sihrd",
    "method": "ode",
    "population": {"kind": "cities", "patches": 4},
    "quarantine": {"threshold": 0.1},
    "schedule": [{"parameter": "xi", "start": 9, "factor": 2}],
}


@pytest.mark.parametrize("method", ["ode", "rk4"])
@pytest.mark.parametrize("key", ["parameters.gamma", "r0"])
def test_a_deterministic_sweep_starts_in_one_patch(method, key):
    config = {"model": "sir", "method": method, "population": {"patches": 40}}
    result = epitui.run(config | {"sweep": {key: [0.3, 0.31, 0.32, 0.33]}})
    alone = epitui.run(config).outcomes()["first_patch"][0]
    assert {result.outcomes(point)["first_patch"][0] for point in range(4)} == {alone}


def test_each_model_of_a_sweep_has_its_own_defaults():
    base = {"model": "seir", "method": "ode", "parameters": {"w": 0.05}}
    alone = [epitui.run(base | {"model": model}).summary["peak"][0] for model in MODELS]
    swept = epitui.run(base | {"sweep": {"model": MODELS}})
    assert swept.summary["peak"] == approx(alone)
    assert epitui.run(swept.config).summary["peak"] == approx(alone)
    in_the_app = edited(parse_config(base), {"sweep": {"model": MODELS}})
    assert epitui.run(in_the_app.to_dict()).summary["peak"] == approx(alone)


def test_a_value_that_is_written_holds_for_every_model_though_it_is_a_default():
    config = ONE | {"parameters": {"beta": 1.0}, "sweep": {"model": ["sir", "sihrd"]}}
    assert epitui.run(config).summary["r0"] == approx([4, 6 / 0.11])


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            ONE | {"sweep": {"r0": [2, 4]}, "scenarios": {"a": {"parameters.beta": 0.6}}},
            r"scenarios\.a\.parameters\.beta: .* the sweep sets r0",
        ),
        (
            ONE | {"sweep": {"start.count": [2, 4]}, "scenarios": {"a": {"start.count": 3}}},
            r"scenarios\.a\.start\.count: .* the sweep sets",
        ),
        (ONE | {"sweep": {"r0": [2], "parameters.beta": [1]}}, "set the same thing"),
        (ONE | {"start": {"count": 20, "people": {"I": 2}}}, r"start\.count: .*`start.people`"),
        (CITIES | {"scenarios": {"a": {"model": "seir"}}}, "drop quarantine.rule, .*schedule"),
        (CITIES | {"sweep": {"model": ["sihrd", "sir"]}}, "sweep.model: .* drop quarantine"),
        (
            ONE | {"start": {"people": {"I": 2, "R": 90}}, "sweep": {"start.count": [1, 2]}},
            "drop start.people.I, start.people.R",
        ),
        (
            ONE | {"parameters": {"beta": 0.7}, "scenarios": {"a": {"parameters": {"gamma": 1}}}},
            r"scenarios\.a\.parameters: this would drop parameters\.beta",
        ),
        (
            ONE | {"stop": {"threshold": 1}, "scenarios": {"a": {"stop": {"max_time": 9}}}},
            "drop stop.threshold",
        ),
    ],
)
def test_a_setting_that_would_be_lost_is_named(config, message):
    with pytest.raises(epitui.InputError, match=message):
        epitui.run(config)


@pytest.mark.parametrize("model", ["sir", "lattice"])
def test_a_scenario_can_agree_to_the_loss(model):
    changes = {"model": model, "quarantine": None, "schedule": [], "method": "monte-carlo"}
    config = parse_config(CITIES | {"scenarios": {"a": changes}})
    assert not scenario_configs(config)["a"].get("schedule")


@pytest.mark.parametrize("other", [{"model": "sir"}, {"model": "lattice"}, ONE | {"r0": 2}])
def test_any_two_configs_export_as_scenarios(other):
    configs = {"a": parse_config(CITIES), "b": parse_config(other)}
    assert scenario_configs(parse_config(as_scenarios(configs).to_dict())) == configs


def test_a_parameter_that_goes_with_its_model_is_told():
    config = ONE | {"model": "seir", "parameters": {"mu": 0.3}}
    (told,) = epitui.run(config | {"scenarios": {"a": {"model": "sir"}}}).warnings
    assert told == "The scenario 'a' has no use for parameters.mu."
    (told,) = epitui.run(config | {"sweep": {"model": ["seir", "sir"]}}).warnings
    assert "parameters.mu" in told


@pytest.mark.parametrize(
    ("config", "setting", "status", "words"),
    [
        (CITIES, "model=sir", 2, "--set model: this would drop quarantine"),
        (ONE | {"sweep": {"r0": [2, 3]}}, "parameters.beta=0.4", 2, "the sweep sets r0"),
        (ONE | {"parameters": {"gamma": 0.3}}, "model=sihrd", 0, "no use for parameters.gamma"),
    ],
)
def test_set_loses_nothing_in_silence(tmp_path, config, setting, status, words):
    done = command("run", saved(tmp_path, config), "--out", tmp_path / "out", "--set", setting)
    assert (done.status, words in done.err) == (status, True)


def test_too_many_points_over_the_scenarios_are_refused_by_the_parser():
    swept = ONE | {"sweep": {"parameters.beta": {"from": 0, "to": 1, "points": 40_000}}}
    with pytest.raises(epitui.InputError, match="together they have more than 100,000"):
        parse_config(swept | {"scenarios": {"a": {}, "b": {}, "c": {}}})


@pytest.mark.parametrize(
    ("size", "count", "least"),
    [(50_000_000, 20, 1020), (40_000, 1, 401), (300, 1, 11), (20, 1, 11), (9, 1, 5), (2, 1, 2)],
)
def test_from_how_many_infections_an_outbreak_is_major(size, count, least):
    config = {"model": "sir", "population": {"kind": "single", "size": size}}
    engine = plan(config | {"start": {"count": count}}).points[0].engine
    assert is_major(engine, np.array([least - 1, least])).tolist() == [False, True]


def test_a_small_wave_in_a_large_country_is_major_and_has_a_peak():
    config = ONE | {"population": {"kind": "single", "size": 80_000_000}}
    config["schedule"] = [{"parameter": "beta", "start": 13, "factor": 0.1}]
    found = epitui.run(config).summary
    assert found["attack_ratio"] < 0.001
    assert found["major_peak"] == found["peak"]
