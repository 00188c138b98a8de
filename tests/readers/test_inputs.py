"""Inputs, from a file to the series that the engines take."""

import datetime
import gzip

import numpy as np
import pytest

from epitui import limits
from epitui.config.editing import with_values
from epitui.config.parsing import parse_config
from epitui.errors import InputError, Question
from epitui.populations.inputs import input_notes, input_series
from epitui.readers.kinds import likely_kind
from tests.readers.test_binary_formats import parquet, workbook, zipped

AGES = {"0-4": 50, "5-19": 150, "20-64": 600, "65+": 200}
GROUPS = {"groups": {"sizes": AGES}}
PATCHES = {"population": {"kind": "grid", "side": 2, "mean_size": 1000}}
ORIGIN = {"data": {"origin": "2021-01-01"}}


def model(flow="min(x, S)", rate="beta"):
    return {
        "compartments": dict.fromkeys("SIRV", ""),
        "transitions": [
            {"from": "S", "to": "I", "rate": rate},
            {"from": "I", "to": "R", "rate": "gamma"},
            {"from": "S", "to": "V", "flow": flow},
        ],
        "infectious": ["I"],
        "infected": ["I"],
    }


@pytest.fixture
def config(tmp_path):
    def made(text, own=None, **keys):
        if isinstance(text, str):
            path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
            path.write_text(text.replace(" / ", "\n") + "\n")
        source = {"path": str(path)} if isinstance(text, str) else {"table": text}
        base = {"model": model(), "method": "ode", "population": {"kind": "single"}}
        base |= {"parameters": {"beta": 0.5, "gamma": 0.25}, "stop": {"max_time": 50}}
        return parse_config(
            base | keys | {"inputs": {"x": {"outside": "zero"} | source | (own or {})}}
        )

    return made


def at(config, *times):
    """Time × patch × group, without the axes of length 1."""
    starts, levels, slopes, columns = input_series(config)["x"]
    pieces = starts.searchsorted(times, "right") - 1
    since = np.where(pieces > 0, np.array(times) - starts[pieces], 0)
    return (levels[pieces] + slopes[pieces] * since[:, None])[:, columns].squeeze().tolist()


DOSES = [("date", "x"), *((datetime.date(2021, 1, day), 10.5 * day) for day in (1, 2, 3))]
DOSES_CSV = "".join(f"{date},{doses}\n" for date, doses in DOSES).encode()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("doses.parquet", lambda: parquet(DOSES)),
        ("doses.xlsx", lambda: workbook(doses=DOSES)),
        ("doses.zip", lambda: zipped(**{"doses.csv": DOSES_CSV})),
        ("doses.csv.gz", lambda: gzip.compress(DOSES_CSV)),
    ],
)
def test_any_format_of_table_serves(name, content, config, tmp_path):
    (tmp_path / name).write_bytes(content())
    own = with_values(config("day,x / 0,1", **ORIGIN), {"inputs.x.path": str(tmp_path / name)})
    assert at(own, 0.5, 1.5, 2.5) == at(config(DOSES_CSV.decode(), **ORIGIN), 0.5, 1.5, 2.5)
    assert {10.5, 21} < set(at(own, 0.5, 1.5, 2.5))


def test_numbered_weeks_are_not_taken_for_days(config):
    doses = config("week,doses / 0,700 / 1,1400 / 2,70", {"values": "amounts"})
    in_days, in_weeks = asked(doses, "its times count weeks")
    assert at(in_days, 6.5, 7.5, 20.5, 21.5) == [100, 200, 10, 0]
    assert at(in_weeks, 0.5, 1.5, 2.5, 3.5) == [700, 1400, 70, 0]


def asked(config, *words):
    with pytest.raises(Question) as raised:
        input_series(config)
    assert all(word in str(raised.value) for word in words), raised.value
    return [with_values(config, choice.settings) for choice in raised.value.choices]


def near(values):
    return pytest.approx(np.array(values, float))


def test_steps_hold_until_the_next_row_and_the_last_for_one_more_gap(config):
    table = {"day": [10, 12, 14], "value": [1, 2, 3]}
    assert at(config(table), 9.9, 10, 11.9, 12, 15.9, 16) == [0, 1, 1, 2, 3, 0]
    assert at(config(table, {"outside": "hold"}), 0, 49) == [1, 3]
    assert at(config(table, {"between": "linear"}), 9, 11, 13.5, 14.1) == [0, 1.5, 2.75, 0]


def test_pieces_in_which_nothing_changes_are_merged(config):
    days = list(range(40))
    flat = config({"day": days, "value": [0] * 10 + [5] * 30})
    assert input_series(flat)["x"].starts.tolist() == [-np.inf, 10, 40]
    tent = {"day": days, "value": [0.1 * min(day, 60 - 2 * day + 0) + 2 for day in days]}
    lines = config(tent, {"between": "linear", "outside": "hold"})
    assert input_series(lines)["x"].starts.tolist() == [-np.inf, 0, 20, 39]
    assert input_series(with_values(lines, {"parameters.beta": 1}))["x"] is input_series(lines)["x"]


@pytest.mark.parametrize(
    "text",
    [
        "date,0-4,5-19,20-64,65+,total / 2021-01-02,1,2,3,4,10 / 2021-01-03,5,6,7,8,26",
        "date;n_65+;n_20_64;n_5_19;n_0_4 / 2 Jan 2021;4;3;2;1 / 3 Jan 2021;8;7;6;5",
        "age,2021-01-03,2021-01-02 / 0-4,5,1 / 5-19,6,2 / 20-64,7,3 / 65 and over,8,4 / All,26,10",
        "age,day,n,note / 0-4,1,1,a / 0-4,2,5,b / 5-19,1,2, / 5-19,2,6, / 20-64,1,3, / 20-64,2,7, "
        "/ 65+,1,4, / 65+,2,8,",
        "day,age,n / 2,65,8 / 2,20,7 / 2,5,6 / 2,0,5 / 1,65,4 / 1,20,3 / 1,5,2 / 1,0,1",
    ],
)
def test_groups_are_matched_in_every_shape(config, text):
    assert at(config(text, **GROUPS, **ORIGIN), 1, 2, 3) == [[1, 2, 3, 4], [5, 6, 7, 8], [0] * 4]


def test_patches_and_groups_together(config):
    rows = [
        f"{d},{p},{a},{100 * d + 10 * p + g}"
        for p in (3, 1, 0, 2)
        for g, a in enumerate(AGES)
        for d in (0, 1)
    ]
    found = at(config("day,zone,age,n / " + " / ".join(rows), **GROUPS, **PATCHES), 1)
    assert found == [[100 + 10 * patch + group for group in range(4)] for patch in range(4)]
    assert at(config("date,3,2,1,0 / 2021-01-01,8,7,6,5", **PATCHES, **ORIGIN), 0) == [5, 6, 7, 8]


def test_other_bands_are_added_up_or_averaged(config):
    text = "day,0-19,20-34,35-64,65+ / 0,40,10,40,7"
    amounts, levels = asked(config(text, **GROUPS), "0-19", "4 groups (0-4, 5-19")
    assert at(amounts, 0) == near([10, 30, 50, 7])
    assert at(levels, 0) == near([40, 40, 30, 7])
    adults = config("day,age,doses / 0,18-64,620 / 0,65+,9", **GROUPS)
    (zeros,) = asked(adults, "no value for the group '0-4'")
    assert at(zeros, 0) == near([0, 20, 600, 9])
    with pytest.raises(InputError, match=r"'0\+' and '65\+' overlap"):
        input_series(config("day,age,doses / 0,0+,5 / 0,65+,9", **GROUPS))


def test_labels_that_the_model_lacks(config):
    text = "day,patch,n / 0,0,1 / 0,1,2 / 0,2,3 / 0,3,4 / 0,44,5"
    (ignoring,) = asked(config(text, **PATCHES), "line 6", "'44'", "4 patches (0, 1, 2, 3)")
    assert at(ignoring, 0) == [1, 2, 3, 4]
    *_, adding = asked(config("day,age,n / 0,young,1 / 0,old,2"), "'age'", "no groups or patches")
    assert at(adding, 0) == 3


def test_weekly_amounts_and_running_totals_give_their_doses(config):
    weeks = config("week,doses / 2021-W01,70 / 2021-W02,140", **ORIGIN)
    assert at(weeks, 2.9, 3, 10, 16.9, 17) == [0, 10, 20, 20, 0]
    ending = config(
        "week ending,n / 2021-01-10,70 / 2021-01-17,140", {"values": "amounts"}, **ORIGIN
    )
    assert at(ending, 2.9, 3, 10, 16.9, 17) == [0, 10, 20, 20, 0]
    rows = " / 2021-01-01,5 / 2021-01-02,12 / 2021-01-03, / 2021-01-04,32 / 2021-01-05,33"
    assert at(config("date,cumulative" + rows, **ORIGIN), *range(6)) == [5, 7, 10, 10, 1, 0]
    totals, *_ = asked(config("date,total_doses" + rows, **ORIGIN), "never falls")
    assert at(totals, 1) == 7
    late = config("day,cumulative / 1,900 / 2,910 / 3,930")
    assert at(late, 0, 1, 2) == [0, 10, 20]
    assert "the first total, 900" in input_notes(late)[0]


def test_a_falling_total_is_taken_back(config):
    merging, zero = asked(config("day,cumulative / 1,5 / 2,15 / 3,12 / 4,20"), "line 4", "by -3")
    assert at(merging, 0, 1, 2, 3) == [5, 7, 0, 8]
    assert at(zero, 0, 1, 2, 3) == [5, 10, 0, 8]


def test_a_total_is_shared_out(config):
    text = "day,n / 0,1000 / 10,1000"
    oldest, by_size, each = asked(config(text, {"values": "amounts"}, **GROUPS), "4 groups")
    assert at(by_size, 0) == near([5, 15, 60, 20])
    assert at(each, 0) == 100
    half = with_values(oldest, {"inputs.x.uptake": 0.5})
    assert input_series(half)["x"].starts.tolist() == near([-np.inf, 0, 1, 4, 4.75, 5])
    assert at(half, 0.9, 1, 4.5, 4.9, 5) == near([*(100 * np.eye(4)[::-1]), [0] * 4])


def test_oldest_first_goes_on_with_held_doses_in_each_patch(config):
    own = {"share": "oldest-first", "outside": "hold", "uptake": 0.9}
    table = {"day": [5, 6], "0": [70, 70], "1": [35, 35], "2": [300, 300], "3": [0, 0]}
    for doses, used in ((table, [1, 1, 1, 0]), ({"day": [5, 6], "n": [130, 130]}, [1] * 4)):
        starts, levels, _, columns = input_series(config(doses, own, **GROUPS, **PATCHES))["x"]
        given = (np.diff(starts.clip(0)) @ levels[:-1])[columns]
        assert given == near(np.outer(used, 0.9 * np.array([*AGES.values()])))
        assert not levels[-1].any()


def test_a_flow_says_how_its_input_is_taken(config):
    plain = config("day,first_doses / 0,5 / 7,6", **GROUPS)
    assert at(plain, 0) == 5
    assert "per unit of time, the same in each of the 4 groups" in input_notes(plain)[0]


@pytest.mark.parametrize("gap", ["", " / 3,"])
def test_gaps_are_asked_about(config, gap):
    text = f"day,n / 0,1 / 1,1 / 2,2{gap} / 4,4 / 5,1"
    fillings = asked(config(text), "no value for 'n' at time 3", "absent")
    assert [at(each, 3) for each in fillings] == [2, 3, 0]


def test_rows_that_are_uneven_on_purpose_have_no_gaps(config):
    assert at(config("day,n / 0,1 / 10,2 / 20,3 / 45,4"), 44) == 3
    months = " / ".join(f"2021-{month:02}-01,{month}" for month in range(1, 13))
    assert at(config("date,n / " + months, **ORIGIN), 30, 31, 364) == [1, 2, 12]


def test_a_negative_row_is_refused_only_where_it_would_do_harm(config):
    text = "day,n / 0,1 / 1,-4 / 2,3"
    asked(config(text), "line 3", "-4", "the flow of S→V cannot be negative")
    asked(config(text, model=model("1", "2 * beta * x")), "the rate of S→I")
    for rate in ("beta * exp(x / 10)", "beta * x * x", "beta * (1 + x / 100)"):
        assert at(config(text, model=model("1", rate)), 1) == -4


def test_unsorted_and_repeated_rows(config):
    (sorting,) = asked(config("day,n / 0,1 / 2,3 / 1,2 / 3,4"), "line 4", "time 1 follows time 2")
    assert at(sorting, 1, 2) == [2, 3]
    asked(config("day,n / 0,1 / 1,3 / 1,3"), "line 4", "2 rows for time 1")


def test_a_run_beyond_the_rows_is_asked_about(config):
    table = {"day": [0, 20], "value": [1, 2]}
    zero, hold, ended = asked(config(table, {"outside": None}), "0 to 40", "from 0 to 50")
    assert (at(zero, 45), at(hold, 45), ended.stop.max_time, at(ended, 39)) == (0, 2, 40, 2)
    asked(config(table, {"outside": None}, stop={}), "no time limit")


def test_dates_count_from_the_origin(config):
    text = "date,n / 2022-03-01,1 / 2022-03-02,2"
    (dated,) = asked(config(text), "2022-03-01", "data.origin")
    assert at(dated, 1) == 2
    (moved,) = asked(config(text, **ORIGIN), "424 (2022-03-01)", "0 (2021-01-01)", "miss")
    assert at(moved, 1) == 2
    cases = {"table": {"date": ["2022-02-27", "2022-02-28"], "cases": [3, 1]}}
    assert at(config(text, data=cases), 2, 3, 4) == [0, 1, 2]


def test_an_input_past_the_limit_is_refused(config, monkeypatch):
    monkeypatch.setattr(limits, "INPUT_VALUES", 7)
    with pytest.raises(InputError, match="8 values, over the limit of 7"):
        input_series(config("day,n / 0,1 / 1,2", {"share": "size"}, **GROUPS))


@pytest.mark.slow
def test_ten_years_of_daily_rows_for_200_groups(config):
    days = [datetime.date(2021, 1, 1) + datetime.timedelta(day) for day in range(3653)]
    rows = (f"{date},g{g},{g + day}" for g in range(200) for day, date in enumerate(days))
    groups = {"sizes": {f"g{group}": 1000 for group in range(200)}}
    long = config("date,group,n\n" + "\n".join(rows), groups=groups, **ORIGIN)
    assert at(long, 3652) == list(range(3652, 3852))


def test_an_empty_first_row_is_a_gap_too(config):
    holding, *_, leaving = asked(config("day,n / 0, / 1,5 / 2,6"), "line 2")
    assert (at(holding, 0), at(leaving, 0)) == (5, 0)


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.csv", "date,first_doses\n2021-01-01,5\n2021-01-02,6", "input"),
        ("doses.csv", "day,0-64,65+\n0,5,1\n1,6,2", "input"),
        ("temp.csv", "date,count\n2021-01-01,5\n2021-01-02,6", "cases"),
        ("a.csv", "date,cases,doses\n2021-01-01,5,1\n2021-01-02,6,2", "cases"),
        ("a.csv", "town,year,population,vaccinated\nElm,2021,50,1\nFir,2021,60,2", "patches"),
    ],
)
def test_an_input_is_told_from_other_files(name, text, kind, tmp_path):
    (tmp_path / name).write_text(text)
    assert likely_kind(str(tmp_path / name), {}) == kind
