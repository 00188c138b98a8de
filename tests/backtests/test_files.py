"""Vintages, places, sizes and the truth, as people save them."""

import datetime
import random

import pytest

from epitui.config.data import Data
from epitui.errors import InputError, Question
from epitui.readers.cases.history import history_of
from tests.backtests.examples import (
    DATES,
    PLACES,
    assert_same,
    backtest,
    final_rows,
    rows_of_sizes,
    usual,
    vintages,
    where,
    written,
)

CODES = dict(zip(PLACES, ("01", "02", "06", "12"), strict=True))


def known(history, place, until):
    (series,) = history.known_at(place, until).series
    return series.values.tolist()


def only_changes():
    seen = {}
    for row in vintages():
        if seen.get(key := (row["location"], row["date"])) != row["value"]:
            seen[key] = row["value"]
            yield row


def test_a_file_of_changes_is_asked_about_and_then_gives_the_same(tmp_path):
    path = {"data.path": written(tmp_path / "issues.csv", list(only_changes()))}
    with pytest.raises(Question, match="Set vintages to 'changes'") as asked:
        backtest(path)
    assert_same(backtest(path, asked.value.choices[0].settings).scores, usual().scores)


def test_the_order_of_the_rows_and_the_form_of_the_dates_do_not_count(tmp_path):
    def german(text):
        return datetime.date.fromisoformat(text).strftime("%d.%m.%Y")

    rows = [row | {name: german(row[name]) for name in ("as_of", "date")} for row in vintages()]
    random.Random(1).shuffle(rows)
    assert_same(backtest({"data.path": written(tmp_path / "c.csv", rows)}).scores, usual().scores)


def test_rows_that_come_days_after_their_week_forecast_the_same_weeks(tmp_path):
    def wednesday(text):
        return str(datetime.date.fromisoformat(text) + datetime.timedelta(4))

    rows = [row | {"as_of": wednesday(row["as_of"])} for row in vintages()]
    changes = {
        "data.path": written(tmp_path / "c.csv", rows),
        "fit.until": list(map(wednesday, DATES)),
    }
    table = backtest(changes).forecasts
    assert_same(table | {"until": usual().forecasts["until"]}, usual().forecasts)


def test_a_blank_last_count_leaves_the_horizons_where_they_are(tmp_path):
    rows = [
        row | {"value": ""} if (row["date"], row["location"]) == (DATES[1], "East") else row
        for row in vintages()
    ]
    table = backtest({"data.path": written(tmp_path / "c.csv", rows)}).forecasts
    assert_same(table | {"value": usual().forecasts["value"]}, usual().forecasts)
    ours, before = (
        where(each, place="East", until=DATES[1], horizon=1)["value"]
        for each in (table, usual().forecasts)
    )
    assert ours[-1] / ours[0] > before[-1] / before[0]


def test_sizes_and_truth_are_joined_by_codes_that_lost_their_zeros(tmp_path):
    people = {row["location"]: row["population"] for row in rows_of_sizes()}
    sizes = [{"name": "All", "fips": "US", "population": sum(map(int, people.values()))}]
    sizes += [
        {"name": name, "fips": int(CODES[name]), "population": size}
        for name, size in people.items()
    ]
    cases = [row | {"location": CODES[row["location"]]} for row in vintages()]
    truth = [
        row | {"location": int(CODES[row["location"]]), "value": 2 * int(row["value"]), "rate": 0.5}
        for row in final_rows()
        if row["location"] != "West"
    ]
    files = {"data.path": cases, "fit.each.sizes": sizes, "fit.truth": truth}
    result = backtest({key: written(tmp_path / f"{key}.csv", own) for key, own in files.items()})
    assert list(result.forecasts["value"]) == list(usual().forecasts["value"])
    assert list(result.scores["observed"]) == list(
        2 * where(usual().scores, place=PLACES[:3])["observed"]
    )
    assert any("The scores leave out 12" in each for each in result.warnings)


@pytest.mark.parametrize(("cell", "places"), [(-3, PLACES), ("many", PLACES[1:])])
def test_a_bad_later_count_costs_no_scores_in_silence(cell, places, tmp_path):
    rows = vintages()
    next(row for row in reversed(rows) if row["location"] == "East")["value"] = cell
    result = backtest({"data.path": written(tmp_path / "c.csv", rows)})
    assert_same(result.scores, where(usual().scores, place=places))
    assert any("leave out East" in each for each in result.warnings) == (places != PLACES)


def test_a_truth_of_another_year_is_pointed_out(tmp_path):
    rows = [row | {"date": row["date"].replace("203", "202")} for row in final_rows()]
    result = backtest({"fit.truth": written(tmp_path / "truth.csv", rows)})
    assert not result.scores and any("Check its dates" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("place,population\nParis,5\nRome,7\n", "names none of the places, which are East, North"),
        ("place,population\nEast,5000\nEast,7000\n", "'East' repeats line 2"),
        ("place,men,women\nEast,5000,5100\nWest,7000,7100\n", "size_column"),
    ],
)
def test_a_table_of_sizes_that_will_not_do_is_refused(text, words, tmp_path):
    (tmp_path / "sizes.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        backtest({"fit.each.sizes": str(tmp_path / "sizes.csv")})


def test_a_wide_table_has_a_row_for_each_place():
    table = {"town": ["b", "a"], "2020-03-01": [1, 5], "2020-03-02": [2, 4], "2020-03-03": [0, 9]}
    history = history_of(Data(table=table), [True], "town")
    assert history.places == ["a", "b"]
    assert known(history, 0, history.time_of("2020-03-02")) == [5, 4]
    assert known(history, 1, history.end) == [1, 2, 0]


def test_a_line_list_has_the_cases_that_had_been_reported():
    onsets, reports = [1, 1, 2, 3, 3, 4, 5], [2, 5, 3, 3, 6, 4, 6]
    table = {
        n: [f"2020-03-0{day}" for day in own]
        for n, own in (("onset", onsets), ("reported", reports))
    }
    data = Data(table=table, as_of="reported", vintages="changes")
    history = history_of(data, [True], None)
    assert known(history, 0, history.time_of("2020-03-04")) == [1, 1, 1, 1]
    assert known(history, 0, history.time_of("2020-03-06")) == [2, 1, 2, 1, 1]


def test_totals_are_asked_about_only_if_most_places_look_so():
    rising, wave = [1, 5, 20, 60, 90, 100, 102, 103], [1, 5, 20, 60, 40, 20, 8, 3]

    def read(*places):
        table = {
            "day": [*range(8)] * 3,
            "town": [*"a" * 8, *"b" * 8, *"c" * 8],
            "n": [n for own in places for n in own],
        }
        return history_of(Data(table=table), [True], "town")

    assert known(read(rising, wave, wave), 0, 7) == rising
    with pytest.raises(Question, match="running total"):
        read(rising, rising, wave)


def test_months_are_forecast_to_their_ends():
    months = [f"{2030 + at // 12}-{at % 12 + 1:02}" for at in range(8, 20)]
    table = {"month": months, "value": [30, 80, 300, 900, 800, 500, 200, 90, 40, 30, 20, 25]}
    data = {"table": table, "series": [{"of": "onsets", "fraction": 0.003}]}
    changes = {"data": data, "fit.each": None, "fit.until": ["2030-12-31"], "fit.forecast": 0}
    scores = backtest(changes).scores
    assert list(scores["date"]) == ["2031-01-31", "2031-02-28", "2031-03-31", "2031-04-30"]
    assert (list(scores["horizon"]), list(scores["observed"])) == (
        [1, 2, 3, 4],
        table["value"][4:8],
    )
