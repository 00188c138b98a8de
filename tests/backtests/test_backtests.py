"""Many places and dates in one fit."""

import datetime
import json
from itertools import product

import numpy as np
import pytest
from pytest import approx

import epitui
from epitui.config.backtest import HUB_QUANTILES
from epitui.errors import InputError
from epitui.fitting import backtest as backtesting
from epitui.fitting.side_by_side import DRAWS, SideBySide
from tests.backtests.examples import (
    DATES,
    PLACES,
    assert_same,
    backtest,
    final_rows,
    flu,
    rows_of_sizes,
    usual,
    vintages,
    where,
    written,
)
from tests.cli.helpers import epitui as command
from tests.cli.helpers import saved, state, succeed


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def later(date, days):
    return str(datetime.date.fromisoformat(date) + datetime.timedelta(days))


def alone(place, date, size, *changes):
    one = {"fit.each": None, "fit.until": None, "data.as_of": None, "population.size": size}
    return backtest(
        one | {"data.where": {"location": place, "as_of": date}, "data.time": "date"}, *changes
    )


def test_there_is_a_row_for_each_place_date_horizon_and_quantile():
    result = usual()
    table = result.forecasts
    assert list(table) == ["place", "until", "series", "date", "horizon", "quantile", "value"]
    expected = [
        (place, until, "wk inc flu hosp", later(until, 7 * horizon), horizon, level)
        for place, until, horizon, level in product(PLACES, DATES, range(1, 5), HUB_QUANTILES)
    ]
    assert list(zip(*list(table.values())[:-1], strict=True)) == expected
    assert len(HUB_QUANTILES) == 23 and (np.diff(table["value"].reshape(-1, 23)) >= 0).all()
    assert result.converged and not result.warnings and not result.problems
    assert len(result.estimates["key"]) == 5 * len(PLACES) * len(DATES)


def test_each_date_of_the_file_is_one_to_forecast_from():
    result = backtest({"fit.until": None, "data.where": {"location": "North"}})
    assert set(result.forecasts["until"]) == {row["as_of"] for row in vintages()}
    assert result.summary["scores"][0]["relative"] < 1


@pytest.mark.parametrize(
    "until",
    [
        {"from": DATES[0], "to": later(DATES[-1], 27), "every": 28},
        f"{DATES[0]} to {DATES[-1]} every 28",
        ", ".join(DATES[::-1]),
        [84, 112, 140],
    ],
)
def test_the_dates_may_be_written_in_several_ways(until):
    assert_same(backtest({"fit.until": until}).forecasts, usual().forecasts)


def test_a_place_has_the_same_numbers_in_any_company():
    one = backtest({"data.where": {"location": "South"}, "fit.until": DATES[1:2]})
    for table in ("forecasts", "scores", "estimates"):
        assert_same(
            getattr(one, table), where(getattr(usual(), table), place="South", until=DATES[1])
        )


@pytest.mark.parametrize("method", ["laplace", pytest.param("mcmc", marks=pytest.mark.slow)])
def test_its_forecasts_are_those_of_a_fit_of_those_rows(method):
    """Each of its quantiles has about its own level in the other's distribution."""
    sizes = {row["location"]: int(row["population"]) for row in rows_of_sizes()}
    levels = [step / 200 for step in range(1, 200)]
    changes = {"fit.method": method, "fit.quantiles": levels, "fit.ess": 1000}
    theirs = alone("West", DATES[1], sizes["West"], changes).forecasts["value"].reshape(4, -1)
    ours = where(usual().forecasts, place="West", until=DATES[1])["value"].reshape(4, -1)
    shares = np.array(HUB_QUANTILES)
    errors = np.sqrt(shares * (1 - shares) * (1 / DRAWS + 1 / 1000))
    for own, other in zip(ours, theirs, strict=True):
        assert (abs(np.interp(own, other, levels) - shares) < 4 * errors).all()


def test_no_forecast_changes_when_later_rows_do(tmp_path):
    def revised(row):
        return row | {"value": 3 * int(row["value"]) + 1} if row["as_of"] > DATES[1] else row

    newcomer = [
        row | {"location": "Aaa"}
        for row in vintages()
        if row["as_of"] > DATES[1] and row["location"] == "East"
    ]
    earlier = [{"as_of": DATES[2], "date": "2030-08-31", "location": "East", "value": 9}]
    files = {
        "revised": [*map(revised, vintages()), *newcomer, *earlier],
        "cut": [row for row in vintages() if row["as_of"] <= DATES[1]],
    }
    expected = where(usual().forecasts, until=DATES[:2])
    found = {
        n: backtest({"data.path": written(tmp_path / f"{n}.csv", own)}) for n, own in files.items()
    }
    for result in found.values():
        assert_same(where(result.forecasts, until=DATES[:2]), expected)
    last = (where(each.forecasts, until=DATES[2])["value"] for each in (found["revised"], usual()))
    assert next(last).sum() > 2 * next(last).sum()


def test_nor_through_bins_or_corrections_of_a_file_without_vintages(tmp_path):
    days = [
        row | {"date": later(row["date"], -back), "value": int(row["value"]) // 7}
        for row in final_rows()
        for back in range(7)
    ]
    settings = {"data.as_of": None, "data.bin": 7, "data.negatives": "merge"}
    settings |= {"data.series.0.backfill": None, "fit.until": DATES[1:2]}
    corrected = [row | {"value": -30} if row["date"] == later(DATES[1], 1) else row for row in days]
    files = days, corrected, [row for row in days if row["date"] <= later(DATES[1], 3)]
    first, *others = (
        backtest(settings, {"data.path": written(tmp_path / f"{n}.csv", own)})
        for n, own in enumerate(files)
    )
    for other in others:
        assert_same(other.forecasts, first.forecasts)
    weeks = {(row["location"], row["date"]): int(row["value"]) // 7 * 7 for row in final_rows()}
    scores = first.scores
    assert list(scores["observed"]) == [
        weeks[at] for at in zip(scores["place"], scores["date"], strict=True)
    ]
    assert len(scores["observed"]) == 16


def test_backfill_is_only_for_counts_that_are_new_in_their_file(tmp_path):
    settings = {"data.path": written(tmp_path / "final.csv", final_rows()), "data.as_of": None}
    half, none = (
        backtest(settings, {"data.series.0.backfill": backfill}).forecasts["value"]
        for backfill in ({"mean": 7}, None)
    )
    assert half == approx(none, rel=0.01)
    assert (
        backtest({"data.series.0.backfill": {"mean": 7}}).forecasts["value"].sum()
        > 1.3 * none.sum()
    )


def test_a_place_that_fails_is_named_and_does_not_stop_the_rest(tmp_path):
    def copied(name, **changes):
        return [
            row | {"location": name} | changes for row in vintages() if row["location"] == "East"
        ]

    texts = copied("Texts")
    texts[0]["value"] = "many"
    late = [row for row in copied("Late") if row["as_of"] > DATES[0]]
    cases = [
        *vintages(),
        *copied("=Unsized"),
        *copied("Negative", value=-1),
        *texts,
        *late,
        *copied("Zeros", value=0),
    ]
    sizes = [
        *rows_of_sizes(),
        *({"location": n, "population": 10**6} for n in ("Negative", "Texts", "Late", "Zeros")),
    ]
    files = {
        "data.path": written(tmp_path / "cases.csv", cases),
        "fit.each.sizes": written(tmp_path / "sizes.csv", sizes),
    }
    dates = ["2030-11-09", *DATES]
    outcome = command("fit", saved(tmp_path, flu(files, {"fit.until": dates})), "--out", "out")
    assert outcome.status == 3 and "SOME FITS FAILED" in outcome.out
    result = epitui.load_fit("out")
    causes = dict(zip(result.problems["place"], result.problems["cause"], strict=True))
    expected = {"=Unsized": "no people", "Negative": "is -1", "Texts": "'many'", "Late": "known by"}
    assert causes.keys() == expected.keys()
    for place, words in expected.items():
        assert words in causes[place] and f"'{place}' failed" in outcome.err
    assert result.summary["failed"] == 4 + 4 + 1 + 2 and not result.converged
    assert_same(where(result.forecasts, place=PLACES, until=DATES), usual().forecasts)
    assert where(result.forecasts, place="Zeros", horizon=1, quantile=0.5)["value"].max() == 0
    assert "\n=" not in (tmp_path / "out" / "problems.csv").read_text()


def test_the_first_place_may_be_too_small_for_the_model(tmp_path):
    sizes = [
        row | {"population": 5} if row["location"] == "East" else row for row in rows_of_sizes()
    ]
    result = backtest({"fit.each.sizes": written(tmp_path / "sizes.csv", sizes), "start.count": 10})
    assert set(result.problems["place"]) == {"East"} == set(PLACES) - set(result.forecasts["place"])


def test_a_matrix_that_cannot_be_factorised_costs_only_its_own_fit(monkeypatch):
    fitted = SideBySide._fitted

    def failing(self, cases):
        if any(case.place == "North" for case in cases):
            raise np.linalg.LinAlgError
        return fitted(self, cases)

    expected = where(usual().forecasts, place=["East", "South", "West"])
    monkeypatch.setattr(SideBySide, "_fitted", failing)
    result = backtest()
    assert set(result.problems["place"]) == {"North"}
    assert_same(result.forecasts, expected)


def test_a_lone_outlier_is_taken_for_noise():
    counts = [3, 4, 2, 1, 0, 2, 10, 240, 16, 25, 38, 42, 57, 90, 155, 300, 650]
    table = {"date": [later("2030-09-07", 7 * week) for week in range(17)], "value": counts}
    plain = {
        "data": flu()["data"] | {"path": None, "table": table, "as_of": None},
        "fit.each": None,
    }
    result = backtest(plain, {"fit.until": table["date"][-1:], "population.size": 12e6})
    assert result.converged
    assert where(result.estimates, key="data.series.0.overdispersion")["lower"] > 0.05


def test_the_bytes_are_the_same_by_threads_shards_and_resuming(tmp_path, monkeypatch):
    config = saved(tmp_path, flu())
    succeed("fit", config, "--out", "plain", "--threads", 1)
    expected = tables(tmp_path / "plain")
    assert {"forecasts.csv", "scores.csv", "skill.csv", "estimates.csv"} == set(expected)
    monkeypatch.setattr(backtesting, "_PLACES_IN_A_TASK", 3)
    succeed("fit", config, "--out", "threads", "--threads", 3)
    for shard in ("1/2", "0/2"):
        succeed("fit", config, "--out", "shards", "--shard", shard)
    assert state("shards") == "unmerged"
    succeed("merge", "shards")

    task = backtesting.Backtester._task
    done = []

    def tiring(self, date, places):
        if len(done) == 2:
            raise InputError("", "tired")
        done.append(date)
        return task(self, date, places)

    monkeypatch.setattr(backtesting.Backtester, "_task", tiring)
    assert "tired" in command("fit", config, "--out", "resumed", "--threads", 1).err
    assert "fitting 4/12" in succeed("status", "resumed").out
    assert_same(epitui.load_fit("resumed").forecasts, where(usual().forecasts, until=DATES[0]))
    done.append("more")
    succeed("fit", "resumed", "--threads", 1)
    assert len(done) == 3 + 4
    for folder in ("threads", "shards", "resumed"):
        assert tables(tmp_path / folder) == expected


def test_a_finished_one_opens_from_its_results(tmp_path, monkeypatch):
    result = epitui.fit(flu(), out="out", threads=1)
    monkeypatch.setattr(backtesting, "SideBySide", None)
    for path in (tmp_path / "out").glob("inputs/*/*"):
        path.unlink()
    again = epitui.load_fit("out")
    assert (
        again.summary == result.summary == json.loads((tmp_path / "out" / "fit.json").read_text())
    )
    assert_same(again.skill, result.skill)
    for chart in (["fit", "--place", "west"], ["skill"]):
        succeed("export", "out", "--chart", *chart, "--out", "chart.txt")
        assert ("West" in (tmp_path / "chart.txt").read_text()) == (chart[0] == "fit")
    assert (
        "Did you mean 'West'"
        in command("export", "out", "--chart", "fit", "--place", "Wset", "--out", "c.txt").err
    )
    succeed("export", "out", "--report", "report.md")
    assert "Each of 4 places was fitted alone at 3 dates" in (tmp_path / "report.md").read_text()


def test_a_users_file_with_a_tables_name_stays(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "scores.csv").write_text("mine")
    assert "scores.csv" in command("fit", saved(tmp_path, flu()), "--out", "out").err
    assert (tmp_path / "out" / "scores.csv").read_text() == "mine"


def test_any_model_and_method_will_do():
    """Each is then the plain fit of its rows, to the last digit."""
    ill = {
        "a": [3, 8, 26, 76, 225, 298, 258, 233, 189, 128],
        "b": [2, 5, 12, 35, 80, 150, 190, 170, 140, 99],
    }
    table = {
        "day": [*range(1, 11)] * 2,
        "school": [*"a" * 10, *"b" * 10],
        "ill": ill["a"] + ill["b"],
    }
    rates = {f"parameters.{name}": {"min": 0.1, "max": 5} for name in ("beta", "gamma")}
    config = {"model": "sir", "method": "ode", "population": {"kind": "single", "size": 763}}
    data, fit = {"table": table, "series": [{"of": "I"}]}, {"estimate": rates, "starts": 3}
    many = epitui.fit(
        config | {"data": data, "fit": fit | {"each": {"column": "school"}, "until": [7]}},
        threads=2,
    )
    own = {"data": data | {"where": {"school": "b"}, "last": 7}, "fit": fit | {"forecast": 4}}
    one = epitui.fit(config | own, threads=1)
    assert many.summary["method"] == "likelihood"
    assert list(where(many.forecasts, place="b")["value"]) == list(one.forecasts["value"])
    assert list(where(many.estimates, place="b")["upper"]) == list(one.estimates["upper"][:2])
    scores = where(many.scores, place="b")
    assert (list(scores["date"]), list(scores["observed"])) == ([8, 9, 10], ill["b"][7:])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fit.each.column": "state"}, "no column 'state' for fit.each.column"),
        ({"data.as_of": "issue"}, "no column 'issue' for as_of.* set data.as_of to null"),
        ({"fit.until": []}, "List a date"),
        ({"fit.until": ["2030-13-01"]}, "year-month-day"),
        ({"fit.until": {"from": DATES[0]}}, "Write a range"),
        ({"fit.until": {"from": DATES[1], "to": DATES[0], "every": 7}}, "ends before it begins"),
        ({"fit.until": {"from": DATES[0], "every": 1e-5}}, "more than 100,000 fits"),
        ({"fit.until": ["2020-01-01"]}, "known by 2020-01-01"),
        ({"fit.until": ["2032-01-03"]}, "is of 2031-04-26, too old to forecast from"),
        ({"data.time": "date", "data.as_of": "date"}, "is data.time too"),
        ({"fit.quantiles": [0, 50]}, "between 0 and 1"),
        ({"fit.forecast": 3}, "end of no period"),
        ({"scenarios": {"a": {}, "b": {"parameters.beta": 1}}}, "one model for all its fits"),
        ({"population": {"kind": "grid"}}, "the config has patches"),
        ({"fit.estimate.population.size": {"min": 1e6, "max": 1e7}}, "estimated too"),
        ({"fit.each": {"column": "location", "where": "location=East"}}, "with data.where"),
        ({"data.as_of": None, "data.vintages": "whole"}, "needs `data.as_of`"),
        ({"fit.truth": "nowhere.csv"}, "nowhere.csv"),
    ],
)
def test_what_cannot_be_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        backtest(changes)
