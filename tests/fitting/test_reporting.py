"""Delays, weekdays, backfill and surveys: the means and the likelihoods that they give."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import epitui
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.errors import InputError
from tests.fitting.examples import fitter_of, interval
from tests.literal import surveillance as literal

WEEKDAYS = [0.7, 1.2, 1.3, 1.2, 1.1, 0.9, 0.6]
DELAY = {"mean": 7, "sd": 3}
TIMES, S, I, _ = literal.sir(70, 0.5, 0.25, 1e5, 20)  # noqa: E741
DAILY = -np.diff(S[:: literal.FINE])


def sir(series, days=range(1, 71), values=None, changes=(), **columns):
    table = {"day": list(days), "y": [5] * len(days) if values is None else list(map(int, values))}
    config = {
        "model": "sir",
        "method": "ode",
        "parameters": {"beta": 0.5, "gamma": 0.25},
        "population": {"kind": "single", "size": 1e5},
        "start": {"count": 20},
        "data": {
            "table": table | columns,
            "time": "day",
            "series": [{"column": "y", "cumulative": False, **series}],
        },
    }
    return set_values(config, dict(changes))


def means(config):
    return fitter_of(config).target().likelihood.expected(np.zeros((1, 0)))[0][0]


def log_likelihood(config):
    return fitter_of(config).target().likelihood.exact(np.zeros((1, 0)))[0]


def test_the_reference_values_of_a_delay():
    daily = 0.3 * means(sir({"delay": DELAY}))
    weekly = 0.3 * means(sir({"delay": DELAY}, range(7, 71, 7)))
    found = *daily[[6, 19, 39]], weekly[5], daily[69]
    assert found == approx([2.46988, 82.5762, 1126.606, 7893.137, 19.8661], rel=0.005)


@pytest.mark.parametrize(("mean", "sd"), [(0.5, 0.5), (2, 3), (5, 0.2), (20, 8)])
@pytest.mark.parametrize("period", [1, 7])
def test_a_delay_agrees_with_a_plain_sum(mean, sd, period):
    found = means(sir({"delay": {"mean": mean, "sd": sd}}, range(period, 71, period)))
    expected = literal.reports(TIMES, S, range(0, 71, period), mean, sd)
    assert found == approx(expected, rel=0.005, abs=0.05)


def test_listed_weekdays_begin_on_monday():
    # Day 1 is the date after the origin, and 1 January 2024 was a Monday.
    config = sir({"weekdays": WEEKDAYS}, changes={"data.origin": "2023-12-31"})
    assert means(config) == approx(DAILY * np.tile(WEEKDAYS, 10), rel=1e-4)
    assert epitui.fit(config).fitted["date"][0] == "2024-01-01"


def test_weekdays_are_estimated():
    counts = np.random.default_rng(1).poisson(DAILY * np.tile(WEEKDAYS, 10))
    changes = {"data.origin": "2023-12-31", "fit.estimate.parameters.beta": {"min": 0.1, "max": 2}}
    found = epitui.fit(sir({"weekdays": True, "noise": "poisson"}, values=counts, changes=changes))
    factors = [interval(found, f"data.series.0.weekdays.{day}")[0] for day in range(7)]
    errors = np.array(WEEKDAYS) / np.sqrt(counts.reshape(-1, 7).sum(axis=0))
    assert found.converged and (abs(factors - np.array(WEEKDAYS)) < 4 * errors).all()
    assert found.config["data"]["series"][0]["weekdays"] == approx(factors)


def test_the_last_counts_hold_only_what_has_come_in():
    shares = literal.gamma_law(3, 2).cdf(np.arange(30, 0, -1))
    config = sir({"backfill": {"mean": 3, "sd": 2}, "noise": "poisson"}, range(1, 31))
    assert means(config) == approx(DAILY[:30] * shares, rel=1e-4)
    forecast = epitui.fit(set_values(config, {"fit.forecast": 1})).fitted["median"][-1]
    assert forecast == approx(DAILY[30], rel=0.01)


def test_a_survey_is_binomial_among_the_tested():
    days, positive, tested = [20, 40, 60], [4, 310, 400], [200, 500, 520]
    config = sir({"of": "R", "tested": "n"}, days, positive, n=tested)
    shares = (1 - (S + I) / 1e5)[np.array(days) * literal.FINE]
    expected = stats.binom.logpmf(positive, tested, shares).sum()
    assert log_likelihood(config) == approx(expected, rel=1e-4)


def test_a_run_begins_before_the_events_of_its_first_reports():
    estimated = {"fit.estimate.start.count": {"min": 1, "max": 1e4}}
    assert parse_config(sir({"delay": DELAY})).start.time == 0
    assert parse_config(sir({"delay": DELAY}, changes=estimated)).start.time == -16
    stated = parse_config(sir({"delay": DELAY}, changes=estimated | {"start.time": 0}))
    late = fitter_of(stated.to_dict())
    assert [each.remedy for each in late.setup.warnings] == [{"start.time": -16}]


def test_cases_and_deaths_fit_together():
    rng = np.random.default_rng(2)
    cases = rng.poisson(0.3 * literal.reports(TIMES, S, range(71), 7, 3))
    deaths = rng.poisson(0.01 * literal.reports(TIMES, S, range(71), 18, 6))
    config = sir({"delay": DELAY, "fraction": 0.3, "noise": "poisson"}, values=cases)
    config["data"]["table"]["deaths"] = deaths.tolist()
    late = {"column": "deaths", "delay": {"mean": 18, "sd": 6}}
    config["data"]["series"].append(config["data"]["series"][0] | late)
    bounds = {"min": 0.001, "max": 1}
    config["fit"] = {"estimate": {"parameters.beta": bounds, "data.series.1.fraction": bounds}}
    found = epitui.fit(config)
    for key, truth in (("parameters.beta", 0.5), ("data.series.1.fraction", 0.01)):
        estimate, lower, upper = interval(found, key)
        assert abs(estimate - truth) < upper - lower  # four standard errors


@pytest.mark.parametrize(
    ("config", "where", "words"),
    [
        (sir({"weekdays": True}, range(7, 71, 7)), "weekdays", "a row for each day"),
        (sir({"weekdays": WEEKDAYS}), "weekdays", "Monday"),
        (sir({"weekdays": [1] * 6}), "weekdays", "seven"),
        (sir({"weekdays": [2] * 7}), "weekdays", "mean is 1"),
        (sir({"delay": {"mean": -1}}), "delay.mean", "-1"),
        (sir({"of": "R", "tested": "n"}, [20, 40], [9, 9], n=[20, 5]), "", "tested"),
        (sir({"tested": "n"}, [20, 40], [9, 9], n=[20, 50]), "of", "survey"),
    ],
)
def test_what_cannot_be_is_refused(config, where, words):
    with pytest.raises(InputError, match=words) as caught:
        epitui.fit(config)
    assert caught.value.where.endswith(where)
