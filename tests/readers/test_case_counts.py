"""What a case file's numbers are, and what its absent rows mean."""

import datetime

import numpy as np
import pytest
from pytest import approx

import epitui
from epitui.config.data import Data
from epitui.errors import Question, Questions
from epitui.readers.cases.observations import answered
from epitui.readers.cases.report import described, previewed
from epitui.readers.tables.questions import merged
from epitui.session.case_edits import preview_cases
from epitui.settings.messages import validated
from tests.readers.cases import answer, periods, read, rows

MONDAY = datetime.date(2023, 1, 2)


def dated(counts, heading="cases"):
    """`counts` are by day since a Monday."""
    lines = (f"{MONDAY + datetime.timedelta(day)},{count}\n" for day, count in counts.items())
    return f"date,{heading}\n" + "".join(lines)


def values(observations, index=0):
    return observations.series[index].values.tolist()


def test_rows_of_counts_are_never_taken_for_a_line_list():
    text = "date,land,band,ward,hosp,icu\n" + "".join(
        f"2021-03-0{day},{land},A,{ward},{10 * day * ward},{day}\n"
        for day in (1, 2)
        for ward, land in ((1, "N"), (2, "S"))
    )
    with pytest.raises(Questions) as asked:
        read(text)
    column, place = asked.value.each
    assert [each.label for each in column.choices][:3] == ["'ward'", "'hosp'", "'icu'"]
    assert values(read(text, **answer(column.choices[1]), **answer(place.choices[1]))) == [20, 40]


@pytest.mark.parametrize("counts", [("4", "7"), ("<5", "<5"), ("", "")])
def test_one_column_that_could_count_is_not_passed_over(counts):
    text = "date,land,sex,Todesfaelle count\n" + "".join(f"2021-03-01,N,F,{n}\n" for n in counts)
    with pytest.raises(Question):
        read(text)


@pytest.mark.parametrize("heading", ["age", "Age (years)", "case_id", "Patient No", "zip", "lat"])
def test_an_age_or_an_id_is_no_count(heading):
    text = f"onset,{heading},sex\n2020-03-02,34,F\n2020-03-05,61,M\n2020-03-06,8,F\n"
    assert values(read(text)) == [1, 0, 0, 1, 1]


@pytest.mark.parametrize("heading", ["age_0_4", "cases_per_day", "no_of_cases", "y", "hosp"])
def test_a_lone_column_that_could_count_is_taken(heading):
    assert values(read(f"day,population,{heading}\n1,900,4\n2,900,2\n")) == [4, 2]


@pytest.mark.parametrize(
    ("heading", "words"),
    [("active_cases", "a level"), ("cases_per_100k", "a rate"), ("cases_7day_avg", "a mean")],
)
def test_a_lone_column_that_sounds_like_no_count_is_asked_about(heading, words):
    text = f"day,{heading}\n1,4\n2,2\n"
    with pytest.raises(Question, match=words) as asked:
        read(text)
    assert values(read(text, **answer(asked.value.choices[-1]))) == [4, 2]
    assert values(read(text, is_count=False)) == [4, 2]


def test_a_number_beside_each_person_may_be_no_count():
    text = "patient,onset,ward\nA,2023-01-02,3\nB,2023-01-03,2\n"
    with pytest.raises(Question, match="a row for each case") as asked:
        read(text)
    assert [values(read(text, **answer(each))) for each in asked.value.choices] == [[1, 1], [3, 2]]


def test_a_heading_is_read_as_a_whole():
    rows = "".join(f"{day},{n}\n" for day, n in enumerate([3, 11, 40, 90, 120, 130, 133, 134]))
    for place in ("New York", "cases_new_york", "New South Wales cases"):
        with pytest.raises(Question, match="never falls"):
            read(f"day,{place}\n{rows}")
    for counts in ("non_cumulative_cases", "cases_new", "New York new cases"):
        assert sum(values(read(f"day,{counts}\n{rows}"))) == 661


@pytest.mark.parametrize(("parts", "share"), [((1, 2), 1), ((3, 4, 5), 1.15)])
def test_a_nation_of_two_parts_or_with_cases_of_no_known_part(parts, share):
    wave = [20, 80, 40, 20]
    rows = {**{f"R{part}": part for part in parts}, "Nation": share * sum(parts)}
    text = "region," + ",".join(f"2023-01-0{day}" for day in range(1, 5))
    for name, factor in rows.items():
        text += f"\n{name}," + ",".join(str(round(factor * n)) for n in wave)
    with pytest.raises(Question, match="Nation") as asked:
        read(text, duplicates="sum")
    settings = answer(asked.value.choices[0]) | {"duplicates": "sum", "totals": "keep"}
    assert values(read(text, **settings)) == [sum(parts) * n for n in wave]


LINE_LIST = "date,year,town,outcome\n" + "".join(
    f"{date},{date[:4]},{town},{outcome}\n"
    for date, town, outcome in [
        ("2019-12-30", "Elm", "well"),
        ("2020-01-02", "Fir", "died"),
        ("2020-01-02", "Elm", "well"),
        ("2020-01-04", "Elm", "well"),
    ]
)


def test_a_line_lists_zeros_span_the_whole_file():
    found = read(LINE_LIST, series=[{}, {"where": {"outcome": "died"}}])
    assert (values(found), values(found, 1)) == ([1, 0, 0, 2, 0, 1], [0, 0, 0, 1, 0, 0])
    assert values(read(LINE_LIST, where="town=Fir")) == [0, 0, 0, 1, 0, 0]
    window = {"first": "2020-01-01", "last": "2020-01-03"}
    assert values(read(LINE_LIST, where="town=Fir", **window)) == [0, 1, 0]


@pytest.mark.parametrize("where", ["year=2020", "date>=2020-01-01"])
def test_but_not_the_times_that_where_leaves_out(where):
    assert values(read(LINE_LIST, where=where)) == [2, 0, 1]


def test_reports_on_weekdays_only():
    reports = {day: 30 if day % 7 == 0 < day else 10 for day in range(19) if day % 7 < 5}
    with pytest.raises(Question, match="no rows at weekends") as asked:
        read(dated(reports))
    found = read(dated(reports), **answer(asked.value.choices[0]))
    assert {count / (end - since) for since, end, count in rows(found)} == {10}
    assert found.series[0].gaps == 0


@pytest.mark.parametrize(
    "days", [[*range(9), 15, 22, 29], [0, 1, 2, 9, 16, 23, 30], [6, 13, 20, *range(21, 28)]]
)
def test_a_change_between_daily_and_weekly(days):
    lengths = np.diff(days, prepend=2 * days[0] - days[1])
    text = dated(dict(zip(days, 10 * lengths, strict=True)), "new_cases")
    with pytest.raises(Question, match="uneven intervals") as asked:
        read(text)
    found = read(text, **answer(asked.value.choices[0]))
    assert [count / (end - since) for since, end, count in rows(found)] == [10] * len(days)


def test_rows_that_begin_their_periods_last_until_the_next():
    found = read(dated({0: 1, 1: 2, 2: 9, 9: 8, 16: 7}), absent="next", dated="start")
    assert [end - since for since, end, _ in rows(found)] == [1, 1, 7, 7, 7]


def test_levels_and_totals_need_no_row_for_every_time():
    text = dated({0: 5, 1: 9, 5: 20})
    assert values(read(text, is_count=False)) == [5, 9, 20]
    assert values(read(text, series=[{"cumulative": True}])) == [4, 11]


RISING = dict(enumerate([12, 19, 31, 44, 71, 118, 190]))
SLOWING = dict(enumerate([12, 19, 41, 84, 120, 139, 146, 148]))


def test_a_heading_says_whether_they_are_totals(tmp_path):
    for heading, total in (("new_cases", 485), ("cumCases", 178)):
        assert sum(values(read(dated(RISING, heading)))) == total
        (tmp_path / "c.csv").write_text(dated(RISING, heading))
        assert preview_cases(tmp_path / "c.csv", {}).total == total


@pytest.mark.parametrize(("counts", "heading"), [(SLOWING, "cases"), (RISING, "Total_Cases")])
def test_what_looks_like_totals_is_asked_about(counts, heading):
    with pytest.raises(Question, match="never falls") as asked:
        read(dated(counts, heading))
    totals, new = (read(dated(counts, heading), **answer(c)) for c in asked.value.choices)
    assert values(new) == list(counts.values())
    assert values(totals) == np.diff(values(new)).tolist()


def test_a_rising_season_is_never_differenced_unasked(tmp_path):
    found = read(dated(RISING))
    assert (values(found), found.totals) == (list(RISING.values()), (0,))
    (tmp_path / "c.csv").write_text(dated(RISING))
    assert "never falls" in preview_cases(tmp_path / "c.csv", {}).error.problem


def by_place(cells):
    lines = (
        f"2024-01-0{day + 1},{place},{count}\n"
        for place, counts in cells.items()
        for day, count in enumerate(counts)
        if count is not None
    )
    return "date,place,cases\n" + "".join(lines)


PARTS = {"N": [500, 900, 700, 400], "S": [310, 620, 480, 290], "E": [90, 180, 120, 110]}


@pytest.mark.parametrize(
    "changes",
    [
        {"Nation": [900, 1700, 1300, 800]},
        {"Nation": [910, 1700, 1320, 790]},
        {"Nation": [900, "NA", 1300, None]},
        {"Nation": [900, 1700, 1300, 800], "E": [90, "NA", None, 110]},
    ],
)
def test_a_row_that_is_about_the_sum_of_the_others(changes):
    text = by_place(PARTS | changes)
    with pytest.raises(Question, match="'Nation' in 'place' add up to all the others") as asked:
        read(text, duplicates="sum")
    found = values(read(text, duplicates="sum", **answer(asked.value.choices[0])))
    assert (found[0], found[-1]) == (900, 800)


def test_the_larger_of_unlike_parts_is_no_total():
    assert values(read(by_place(PARTS), duplicates="sum")) == [900, 1700, 1300, 800]


@pytest.mark.parametrize(
    ("absent", "sums"), [("auto", [900, 800]), ("zero", [900, 1520, 1180, 800])]
)
def test_a_blank_part_and_an_absent_one_count_alike(absent, sums):
    found = read(by_place(PARTS | {"E": [90, "NA", None, 110]}), duplicates="sum", absent=absent)
    assert values(found) == sums
    assert "blank or has no row at 2 of 4 times, first at 2024-01-02" in found.source.notes[0]


def test_parts_that_are_mostly_absent_are_asked_about():
    with pytest.raises(Question, match="Set absent to 'zero' if it had no cases"):
        read(by_place(PARTS | {"E": [90, None, None, None]}), duplicates="sum")


def test_all_open_questions_come_at_once_and_their_answers_add_up():
    text = "year,week,land,age,cases,deaths\n" + "".join(
        f"2023,{week},{land},{age},{week + len(land + age)},0\n"
        for week in (1, 2, 4)
        for land in ("Elm", "Birch")
        for age in ("young", "old")
    )
    with pytest.raises(Questions) as asked:
        read(text)
    assert len(str(asked.value).splitlines()) == 1 + len(asked.value.each) == 6
    answers = {}
    for question, choice in zip(asked.value.each, (0, 1, 1, 1, 0), strict=True):
        answers = merged(answers, answer(question.choices[choice]))
    assert answers["where"] == {"land": "Birch", "age": "old"}
    assert periods(read(text, **answers))[-1] == ("2023-01-22", "2023-01-28", 12)


def test_a_week_that_begins_on_its_date_gives_the_true_r0():
    truth = {"model": "sir", "method": "ode", "parameters": {"beta": 0.4, "gamma": 0.2}}
    truth |= {"population": {"kind": "single", "size": 200_000}, "start": {"count": 150}}
    weekly = epitui.run(truth | {"times": {"every": 7}}).series()["incidence_mean"][1:13]
    mondays = [str(MONDAY + datetime.timedelta(7 * week)) for week in range(12)]
    data = {"table": {"week_start": mondays, "cases": weekly.round()}, "origin": "2023-01-01"}
    fit = {"estimate": {"parameters.beta": {"min": 0.1, "max": 2}}, "starts": 2}
    found = epitui.fit(truth | {"data": data, "fit": fit})
    assert found.estimates["estimate"][-1] == approx(2, abs=0.002)
    assert found.fitted["date"][0] == "2023-01-08"


# Each file's answers, by the beginnings of the choices' labels; then facts of its series.
PUBLIC = [
    (
        "ebola_sierra_leone_linelist.csv",
        ["'Date of symptom onset"],
        {"total": 8358, "first": "2014-05-18", "last": "2015-09-06"},
    ),
    (
        "ecdc_daily.csv",
        ["'cases'", "Germany", "Their counts are not known"],
        {"values": 259, "total": 260_355},
    ),
    (
        "jhu_confirmed_global.csv",
        ["Australia", "Running totals", "Merge"],
        {"last": "2020-04-06", "total": 5797},
    ),
    (
        "rki_influenza_weekly.tsv",
        ["'Fallzahl'", "Deutschland", "00+", "Their counts are not known"],
        {"values": 338, "total": 1_368_191},
    ),
    ("rki_covid_daily.csv.gz", ["'Faelle_neu'", "00+"], {"total": 39_200_992}),
    ("sciensano_hospital.csv.gz", ["'NEW_IN'", "Add up"], {"total": 147_063}),
    (
        "fluview_clinical_labs.csv",
        ["'TOTAL A'"],
        {"first": "2025-09-28/2025-10-04", "last": "2026-05-10/2026-05-16", "total": 226_130},
    ),
    ("ebola_2014_althaus.csv", ["'Guinea_Cases'", "Running totals", "Merge"], {"kind": "totals"}),
    ("mcstate_sir_incidence.csv", [], {"values": 100, "kind": "counts"}),
]


@pytest.mark.parametrize(("name", "wanted", "facts"), PUBLIC, ids=[row[0] for row in PUBLIC])
def test_a_public_file_is_read_by_answering_its_questions(shared_cases, name, wanted, facts):
    data = validated(Data, {"path": str(shared_cases / name)})
    for _ in range(2):  # an answer other than the first may bring a question of its own
        try:
            previewed(data, is_count=True)
        except Question as asked:
            for question in getattr(asked, "each", [asked]):
                choices = (c for c in question.choices if c.label.startswith(tuple(wanted)))
                data = answered(data, next(choices).settings)
    (series,) = described(data, previewed(data, is_count=True), [True]).facts["series"]
    assert facts.items() <= series.items()


def test_a_year_of_the_german_counts(shared_cases):
    chosen = {"where": "Altersgruppe=00+", "series": [{"column": "Faelle_neu"}]}
    chosen |= {"first": "2020-03-01", "last": "2021-02-28"}
    data = validated(Data, {"path": str(shared_cases / "rki_covid_daily.csv.gz"), **chosen})
    assert sum(values(previewed(data, is_count=True))) == 2_441_557
