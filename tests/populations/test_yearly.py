"""An input whose dated rows come again in every year."""

import datetime

import numpy as np
import pytest

import epitui
from epitui.config.parsing import parse_config
from epitui.errors import InputError
from epitui.models.inputs import inputs_of

ORIGIN = datetime.date(2022, 11, 5)


def config(table, **settings):
    return {
        "model": "sir",
        "method": "ode",
        "population": {"kind": "single"},
        "stop": {"max_time": 1500},
        "data": {"origin": str(ORIGIN)},
        "start": {"time": -400},
        "inputs": {"term": {"table": table, "outside": "yearly", **settings}},
        "schedule": [{"parameter": "beta", "start": 0, "factor": "term"}],
    }


def by_day(table, **settings):
    times = np.arange(-400, 1500)
    values = inputs_of(parse_config(config(table, **settings)))["term"].at(times + 0.0).ravel()
    return {
        ORIGIN + datetime.timedelta(int(time)): value
        for time, value in zip(times, values, strict=True)
    }


def test_the_rows_hold_on_the_same_days_of_every_year():
    table = {
        "date": ["1999-12-23", "2000-01-06", "2000-03-01", "2000-03-04"],
        "value": [0.5, 1, 0.8, 1],
    }
    for date, value in by_day(table).items():
        day = date.month, date.day
        assert value == (
            0.5 if not (1, 6) <= day < (12, 23) else 0.8 if (3, 1) <= day < (3, 4) else 1
        )


def test_a_line_leads_from_the_last_row_to_the_next_years_first():
    values = by_day({"date": ["2001-01-11", "2001-12-22"], "value": [1, 3]}, between="linear")
    assert values[datetime.date(2024, 1, 1)] == pytest.approx(2)


def test_a_leap_years_days_serve_every_year():
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(n) for n in range(366)]
    table = {"date": list(map(str, days)), "value": [100 * day.month + day.day for day in days]}
    assert all(value == 100 * date.month + date.day for date, value in by_day(table).items())


@pytest.mark.parametrize(
    ("table", "settings", "words"),
    [
        ({"day": [0, 9], "value": [1, 2]}, {}, "has no dates"),
        ({"date": ["2001-01-01", "2002-01-05"], "value": [1, 2]}, {}, "Keep one year"),
        (
            {"date": ["2001-01-01", "2001-01-05"], "value": [1, 2]},
            {"values": "amounts"},
            "has amounts",
        ),
    ],
)
def test_other_rows_are_refused(table, settings, words):
    with pytest.raises(InputError, match=words):
        epitui.run(config(table, **settings))
