import json
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epitui.config.dotted import set_values
from epitui.config.editing import differences, flatten, parse_number, parse_value, with_values
from epitui.config.families import model_names
from epitui.config.parsing import parse_config
from epitui.config.storage import load_config, save_config
from epitui.config.sweep import sweep_axes, sweep_points
from epitui.errors import InputError
from epitui.session.edits import edited
from epitui.session.form import form_fields

SIS = {
    "compartments": {"S": "susceptible", "I": "ill"},
    "transitions": [{"from": "S", "to": "I", "rate": "b"}, {"from": "I", "to": "S", "rate": "g"}],
    "infectious": ["I"],
    "infected": ["I"],
}
CUSTOM = {"model": SIS, "parameters": {"b": 0.5, "g": 0.2}}
FULL = {**CUSTOM, "schedule": [{"parameter": "b", "start": 1, "value": 0}], "sweep": {"seed": [1]}}
LATER = {
    "model": SIS
    | {
        "define": {"x": "beta * t"},
        "transitions": [{"from": ["S"], "to": "I", "flow": "x", "name": "cases"}],
    },
    "r0": 2,
    "population": {"kind": "single"},
    "start": {"shares": {"I": 0.1}, "people": {"I": 2}, "time": -1, "patch": ["0"]},
    "stop": {"early": False},
    "schedule": [{"parameter": "beta", "start": 1, "factor": 0.5}],
    "events": [{"time": 1, "every": 2, "until": 9, "from": "I", "to": "S", "share": 1}],
    "times": {"every": 7},
}


@pytest.mark.parametrize("written", [*({"model": name} for name in model_names()), FULL, LATER])
def test_a_saved_config_reads_back_equal(written, tmp_path):
    config = parse_config(written)
    save_config(config, tmp_path / "config.json")
    assert load_config(tmp_path / "config.json") == config
    assert "seed" in json.loads((tmp_path / "config.json").read_text())


def test_an_input_file_moves_with_its_config(tmp_path):
    (tmp_path / "a").mkdir()
    population = {"kind": "file", "path": str(tmp_path / "a/data/links.csv")}
    save_config(parse_config({"model": "sir", "population": population}), tmp_path / "a/c.json")
    (tmp_path / "a").rename(tmp_path / "b")
    assert load_config(tmp_path / "b/c.json").population.path == str(tmp_path / "b/data/links.csv")


json_values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.just(10**400),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=4), inner, max_size=2)
    ),
    max_leaves=3,
)


def all_keys(data, prefix=""):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield f"{prefix}{key}"
        if isinstance(value, dict | list) and key != "sweep":
            yield from all_keys(value, f"{prefix}{key}.")


@pytest.mark.parametrize("base", [{"model": "sihrd"}, {"model": "lattice"}, FULL, LATER])
@given(value=json_values)
@pytest.mark.slow
def test_any_value_at_any_key_is_taken_or_explained(base, value):
    data = parse_config(base).to_dict()
    for key in all_keys(data):
        try:
            config = parse_config(set_values(data, {key: value}))
            list(sweep_points(config))
        except InputError as error:
            assert error.where and error.problem.endswith((".", "?"))
        else:
            assert parse_config(json.loads(json.dumps(config.to_dict()))) == config


@pytest.mark.parametrize(
    ("change", "where", "words"),
    [
        (
            {"model.transitions.0.to": "J"},
            "model.transitions.0",
            "in S→J, 'J' is not a compartment",
        ),
        ({"model.transitions.1.rate": "g +"}, "model.transitions.1", "the rate of I→S"),
        ({"model.transitions.1.rate": "__import__('os')"}, "model.transitions.1", "not a function"),
        ({"model.transitions.1.rate": "h"}, "parameters.g", "no such parameter"),
        ({"model.transitions.0.rate": "b * c"}, "parameters.c", "has no value"),
        ({"model.infected": ["S", "I"]}, "model.transitions", "nobody can be infected"),
        ({"model.infectious": ["S"]}, "model.infectious", "does not count as infected"),
        (
            {"model.compartments.R": "gone"},
            "model.compartments.R",
            "no transition enters or leaves R",
        ),
        ({"model.transitions.1.rate": "(1 - g)", "parameters.g": 2}, "parameters.g", "1 or less"),
        ({"model.transitions.0.form": "S"}, "model.transitions.0.form", "Did you mean 'from'?"),
        (
            {"schedule": [{"parameter": "x", "start": 0, "value": 1}]},
            "schedule.0.parameter",
            "b, g, w",
        ),
        ({"sweep": {"b": [1]}}, "sweep.b", "Did you mean 'parameters.b'?"),
        ({"sweep": {"parameters.b": [1, -1]}}, "sweep.parameters.b", "negative"),
    ],
)
def test_a_mistake_is_explained_in_its_own_terms(change, where, words):
    with pytest.raises(InputError) as caught:
        list(sweep_points(parse_config(set_values(CUSTOM, change))))
    assert caught.value.where == where and words in caught.value.problem


def test_a_list_past_its_limit_is_counted():
    event = {"time": 1, "from": "S", "to": "R", "share": 0.1}
    with pytest.raises(InputError, match=r"events: there are 1,001, .* Use 1,000 or fewer\."):
        parse_config({"model": "sir", "events": [event] * 1001})


def test_ranges_give_the_values_that_a_person_would_type():
    sweep = {
        "parameters.beta": {"from": 0, "to": 1, "points": 11},
        "parameters.w": {"from": 0.001, "to": 1, "points": 4, "scale": "log"},
        "population.patches": {"from": 10, "to": 20, "points": 4},
    }
    betas, ws, patches = sweep_axes(parse_config({"model": "sir", "sweep": sweep})).values()
    assert (betas[3], ws, patches) == (0.3, [0.001, 0.01, 0.1, 1], [10, 13, 17, 20])


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_range_that_would_overflow_is_refused(scale):
    axis = {"from": 1, "to": sys.float_info.max, "scale": scale}
    with pytest.raises(InputError, match=r"sweep\.seed: .*too large"):
        sweep_axes(parse_config({"model": "sir", "sweep": {"seed": axis}}))


def test_a_sweep_over_models_keeps_what_they_share():
    config = parse_config(
        {"model": "shir", "parameters": {"beta": 0.7}, "sweep": {"model": ["sir", "seir"]}}
    )
    sir, seir = (point.parameters for _, point in sweep_points(config))
    assert sir == {"beta": 0.7, "gamma": 0.25, "w": 0.1} and seir["mu"] == 0.5


def test_exploring_keeps_choices_but_lets_defaults_follow_the_model():
    config = with_values(parse_config({"model": "shir"}), {"parameters.beta": 0.7})
    cities = edited(config, {"model": "sihrd"})
    assert (cities.parameters["beta"], cities.parameters["w"]) == (0.7, 0.005)
    assert cities.population.kind == "cities"
    assert edited(config, {"method": "ode"}).replicates == 1


@pytest.mark.parametrize("name", model_names())
def test_the_form_covers_the_config_and_nudges_go_both_ways(name):
    config = parse_config({"model": name})
    fields = {field.key: field for field in form_fields(config)}
    hidden = {key.split(".")[-1] for key in dict(flatten(config.to_dict())).keys() - fields.keys()}
    unused = {key.split(".")[-1] for key in config.unused() if key.startswith("immunise.")}
    unused |= config.population.unused()
    assert hidden <= {"version", "method", "kind", "tolerance", "threshold"} | unused
    for key, field in fields.items():
        assert field.meaning
        if type(field.value) in (int, float):
            moved = {f.key: f for f in form_fields(with_values(config, {key: field.nudged(1)}))}[
                key
            ]
            assert moved.value > field.value >= moved.nudged(-1), key


def test_a_meaning_may_be_a_short_name_alone():
    config = parse_config(CUSTOM | {"model": SIS | {"meanings": {"w": "trips: ", "g": "cure: "}}})
    settings = {each.key: (each.title, each.meaning) for each in config.settings()}
    assert settings["parameters.g"] == ("g cure", "In the rate of I→S.")
    assert settings["parameters.w"][0] == "w trips"
    assert settings["parameters.w"][1].startswith("Scales the rate")


def test_missing_set_to_none_differs_from_its_default():
    usual = parse_config({"model": "sir", "population": {"kind": "file", "path": "links.csv"}})
    none = with_values(usual, {"population.missing": "none"})
    assert differences(usual, none) == {"population.missing": (None, [])}


def test_a_typed_word_is_a_label_unless_a_number_is_wanted():
    typed = ["Nan", "inf", "01000", ".5", "true"]
    assert list(map(parse_value, typed)) == ["Nan", "inf", "01000", 0.5, True]
    assert parse_number("inf") == float("inf")


@pytest.mark.parametrize(("format", "is_read"), [("pajek", True), ("gml", False)])
def test_the_decimal_mark_is_a_setting_of_the_formats_that_read_it(format, is_read):
    population = {"kind": "file", "path": "any", "format": format}
    config = parse_config({"model": "sir", "population": population})
    assert ("decimal" not in config.population.unused()) == is_read
