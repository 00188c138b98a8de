import pytest

from epitui.config.editing import with_values
from epitui.config.parsing import parse_config
from epitui.session.case_edits import with_mark

CONFIG = {
    "model": {
        "compartments": {"S": "susceptible", "I": "ill", "R": "recovered"},
        "transitions": [
            {"from": "S", "to": "I", "rate": "beta * (1 - masked)"},
            {"from": "I", "to": "R", "rate": "1 / days"},
        ],
        "infectious": ["I"],
        "infected": ["I"],
        "symptomatic": ["I"],
    },
    "parameters": {"beta": 0.5, "masked": 0.2, "days": 5},
    "quarantine": {"threshold": 0.05},
    "schedule": [
        {"parameter": "beta", "start": 10, "value": 0.1},
        {"parameter": "masked", "start": 10, "value": 0.6},
        {"parameter": "days", "start": 10, "value": 3},
    ],
}


@pytest.mark.parametrize(
    ("key", "bounds"),
    [
        ("parameters.masked", (0, 1)),
        ("parameters.days", (0.5, 50)),
        ("quarantine.threshold", (0.005, 0.5)),
        ("schedule.0.value", (0, 5)),
        ("schedule.1.value", (0, 1)),
        ("schedule.2.value", (0.3, 50)),
    ],
)
def test_the_usual_bounds_are_values_that_the_key_takes(key, bounds):
    config = parse_config(CONFIG)
    field = next(each for each in config.settings() if each.key == key)
    (found,) = with_mark(config, key, field.value, field.high, 1000).values()
    assert (found["min"], found["max"]) == bounds
    for bound in bounds:
        with_values(config, {key: bound})
