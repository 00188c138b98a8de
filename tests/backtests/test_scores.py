"""The scores and the baseline, against their definitions and against the hub's own."""

import csv
import gzip
from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

from epitui.config.backtest import HUB_QUANTILES
from epitui.fitting.forecasts import baseline_of
from epitui.fitting.scoring import weighted_interval_scores
from epitui.readers.cases.timeline import SeriesRows
from tests.backtests.examples import DATES, backtest, final_rows, usual, where
from tests.fitting.examples import IN_BED, fit

LEVELS = np.array(HUB_QUANTILES)


def literal_parts(observed, quantiles, levels):
    """Equation 1 of Bracher et al. (2021): the dispersion, overprediction and underprediction."""
    count = len(levels) // 2
    median = quantiles[count]
    parts = np.array([0, max(median - observed, 0) / 2, max(observed - median, 0) / 2])
    for k in range(count):
        alpha, lower, upper = 2 * levels[k], quantiles[k], quantiles[-1 - k]
        misses = max(lower - observed, 0), max(observed - upper, 0)
        parts += alpha / 2 * np.array([upper - lower, *(2 / alpha * each for each in misses)])
    return parts / (count + 0.5)


@pytest.mark.parametrize("levels", [None, [0.1, 0.5, 0.9]])
def test_each_score_is_that_of_its_quantiles(levels):
    result = backtest({"fit.quantiles": levels}) if levels else usual()
    scores, levels = result.scores, levels or HUB_QUANTILES
    truth = {(row["location"], row["date"]): int(row["value"]) for row in final_rows()}
    by_forecast = result.forecasts["value"].reshape(-1, len(levels))
    whole = usual().forecasts["value"].reshape(-1, 23)
    assert len(by_forecast) == len(scores["wis"]) == 48
    for row, quantiles in enumerate(by_forecast):
        observed = truth[scores["place"][row], scores["date"][row]]
        parts = literal_parts(observed, quantiles, levels)
        names = "observed", "wis", "dispersion", "overprediction", "underprediction"
        assert [scores[name][row] for name in names] == approx(
            [observed, sum(parts), *parts], abs=1e-9
        )
        assert scores["covered_50"][row] == (whole[row, 6] <= observed <= whole[row, 16])
        assert scores["covered_95"][row] == (whole[row, 1] <= observed <= whole[row, 21])


def test_the_skill_is_a_ratio_of_means():
    result = usual()
    skill = result.skill
    assert len(skill["by"]) == 4 + 4 + len(DATES)
    for row, (by, value) in enumerate(zip(skill["by"], skill["value"], strict=True)):
        own = where(result.scores, **{by: value})
        expected = own["wis"].sum() / own["baseline_wis"].sum(), own["covered_95"].mean()
        assert (skill["relative"][row], skill["coverage_95"][row]) == approx(expected)


def weeks(values):
    times = 7.0 * np.arange(1, len(values) + 1)
    return SeriesRows("", True, times, times - 7, np.array(values, float), 7.0, len(values))


@pytest.mark.parametrize("steps", [1, 2, 4, 200])
def test_the_baseline_is_a_walk_by_past_changes_of_either_sign(steps):
    rng = np.random.default_rng(1)
    values = 5000 + rng.standard_t(8, 400).cumsum() * 10
    changes = rng.choice(np.diff(values), (20_000, steps)) * rng.choice([-1, 1], (20_000, steps))
    ends = values[-1] + changes.sum(axis=1)
    (ours,) = baseline_of(weeks(values), np.array([steps]), LEVELS)
    shares = (ends[:, None] <= ours).mean(axis=0)
    assert (abs(shares - LEVELS) < 4 * np.sqrt(LEVELS * (1 - LEVELS) / 1000)).all()
    assert ours[11] == approx(values[-1])


def test_the_baseline_is_cut_off_at_zero_unless_the_data_are_signed():
    (counts,), (signed,) = (baseline_of(weeks(v), np.array([1]), LEVELS) for v in ([9, 1], [7, -1]))
    assert counts == approx(np.maximum(1 + 8 * (2 * LEVELS - 1), 0), abs=0.02)
    assert signed == approx(-1 + 8 * (2 * LEVELS - 1), abs=0.02)


def test_a_plain_fit_has_the_same_tables_and_baseline():
    result = fit({"fit.until": 10, "fit.forecast": 6, "fit.starts": 3})
    assert list(result.forecasts["horizon"][::23]) == [1, 2, 3, 4, 5, 6]
    scores = result.scores
    assert list(scores["observed"]) == IN_BED[10:] and (scores["baseline_dispersion"] > 0).all()
    (summary,) = result.summary["scores"]
    assert (summary["wis"], summary["baseline_wis"]) == approx(
        (scores["wis"].mean(), scores["baseline_wis"].mean())
    )
    assert list(result.forecasts["value"][11::23]) == list(result.fitted["median"][10:])


def test_the_hubs_baseline_gets_the_scores_that_are_published(shared_forecasts):
    def read(name):
        with gzip.open(shared_forecasts / f"{name}.csv.gz", "rt") as file:
            return list(csv.DictReader(file))

    truth = {(row["location"], row["date"]): row["value"] for row in read("flu_final")}
    quantiles = defaultdict(list)
    for row in read("2024-02-03-FluSight-baseline"):
        quantiles[row["location"], float(row["horizon"]), row["target_end_date"]].append(
            float(row["value"])
        )
    ours = {}
    for (place, horizon, date), own in quantiles.items():
        observed = float(truth[place, date])
        (score,) = weighted_interval_scores(np.array([observed]), np.array([own]), LEVELS)
        ours[place, horizon] = score, own[1] <= observed <= own[-2]
    theirs = [
        row
        for row in read("hub_scores")
        if (row["model"], row["reference_date"]) == ("FluSight-baseline", "2024-02-03")
    ]
    assert len(theirs) == 52 * 4
    for row in theirs:
        score, has_held = ours[row["location"], float(row["horizon"])]
        assert score == approx(float(row["wis"]), abs=5.1e-5) and has_held == int(row["covered_95"])
