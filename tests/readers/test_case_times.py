"""A case file's times mean what a setting or a heading says, or are asked about."""

import datetime

import openpyxl.utils.datetime
import pytest

from epitui.errors import InputError, Question
from epitui.readers.tables.dates import span_of
from tests.readers.cases import answer, periods, read

DAY = datetime.timedelta(1)
WAVE = [3, 8, 26, 76, 50, 22, 9]


def table(heading, times):
    return f"{heading},cases\n" + "".join(f"{t},{n}\n" for t, n in zip(times, WAVE, strict=False))


def ends(text, **settings):
    return [period[1] for period in periods(read(text, **settings))]


@pytest.mark.parametrize(("calendar", "first_weekday"), [("iso", 0), ("mmwr", 6)])
def test_the_calendars_by_their_definitions(calendar, first_weekday):
    """A week belongs to the year that has four or more of its days, and is counted from there."""
    day = datetime.date(1950, 1, 1)
    day += DAY * ((first_weekday - day.weekday()) % 7)
    numbers = {}
    while day.year < 2100:
        year = (day + 3 * DAY).year
        numbers[year] = numbers.get(year, 0) + 1
        span = span_of(f"{year}-W{numbers[year]:02}", "", weeks=calendar)
        assert span == ((day + 6 * DAY).toordinal(), 7)
        day += 7 * DAY
    for year in range(1950, 2099):
        assert bool(span_of(f"{year}-W53", "", weeks=calendar)) == (numbers[year] == 53)


@pytest.mark.parametrize(
    ("heading", "times", "last"),
    [
        ("MMWR_YEAR,MMWR_WEEK", ["2026,1", "2026,2"], "2026-01-17"),
        ("YEAR,WEEK", ["2025,53", "2026,1"], "2026-01-10"),
        ("week,year", ["52,2015", "53,2015", "1,2016"], "2016-01-10"),
        ("iso_year,iso_week", ["2026,1", "2026,2"], "2026-01-11"),
        ("Jahr,KW", ["2026,1", "2026,2"], "2026-01-11"),
        ("week", ["2026-W01", "2026-W02"], "2026-01-11"),
        ("mmwr week", ["2026-W01", "2026-W02"], "2026-01-17"),
        ("week", ["2025-W53", "2026-W01"], "2026-01-10"),
        ("iso_week", [202251, 202252, 202301], "2023-01-08"),
        ("season,mmwr_week", ["2022-23,51", "2022-23,52", "2022-23,1"], "2023-01-07"),
        ("season,mmwr_week", ["2022/2023,2", "2022/2023,1", "2022/2023,52"], "2023-01-14"),
        ("season,iso_week", ["2022/23,25", "2022/23,26", "2023/24,27", "2023/24,28"], None),
        ("period", ["2023-01-02/2023-01-08", "2023-01-09/2023-01-15"], "2023-01-15"),
    ],
)
def test_weeks_follow_each_other(heading, times, last):
    settings = {} if last else {"season_start": 27}
    found = read(table(heading, times), **settings)
    assert periods(found)[-1][1] == (last or "2023-07-16")
    assert found.series[0].times.tolist() == [7 * (week + 1) for week in range(len(times))]


@pytest.mark.parametrize(
    ("heading", "times"), [("year,week", ["2026,1", "2026,2"]), ("epiweek", [202601, 202602])]
)
def test_a_calendar_that_nothing_tells_is_asked(heading, times):
    with pytest.raises(Question, match="two calendars") as asked:
        read(table(heading, times))
    firsts = [ends(table(heading, times), **answer(each))[0] for each in asked.value.choices]
    assert firsts == ["2026-01-04", "2026-01-10"]


def test_a_week_that_the_calendar_lacks_is_named():
    with pytest.raises(InputError, match=r"line 3: '2025-53' .* no such week in the ISO"):
        read(table("year,week", ["2025,52", "2025,53"]), weeks="iso")


def test_the_summer_of_a_season_is_asked_about():
    with pytest.raises(Question, match="season_start"):
        read(table("season,iso_week", ["2022/23,30", "2022/23,31"]))


MONDAYS = ["2023-01-02", "2023-01-09", "2023-01-16"]
FROM_MONDAYS = [("2023-01-02", "2023-01-08", 3), ("2023-01-09", "2023-01-15", 8)]


@pytest.mark.parametrize(
    ("heading", "times", "settings"),
    [
        ("week_start", MONDAYS, {}),
        ("Week commencing", MONDAYS, {}),
        ("date", MONDAYS, {"dated": "start"}),
        ("date", ["2023-01-08", "2023-01-15"], {}),
        ("week_start,week_end", ["2023-01-02,2023-01-08", "2023-01-09,2023-01-15"], {}),
        ("week_start", ["2022-12-26", *MONDAYS], {"first": "2023-01-03"}),
    ],
)
def test_a_date_may_begin_its_period(heading, times, settings):
    found = read(table(heading, times), **settings)
    assert [each[:2] for each in periods(found)[:2]] == [each[:2] for each in FROM_MONDAYS]
    assert str(found.origin) == "2023-01-01"


def test_the_reading_says_that_dates_were_taken_for_ends():
    assert read(table("date", MONDAYS)).source.facts["dated"] == "each date ends its period"


@pytest.mark.parametrize(
    "times",
    [
        ["2024-01-01", "2024-02-01", "2024-03-01"],
        ["2024-01-31", "2024-02-29", "2024-03-31"],
        ["2024-01", "2024-02", "2024-03"],
        [202401, 202402, 202403],
    ],
)
def test_months_have_their_own_lengths(times):
    assert periods(read(table("month", times))) == [
        ("2024-01-01", "2024-01-31", 3),
        ("2024-02-01", "2024-02-29", 8),
        ("2024-03-01", "2024-03-31", 26),
    ]


def test_quarters_and_an_absent_month():
    assert ends(table("date", ["2024-01-01", "2024-04-01"])) == ["2024-03-31", "2024-06-30"]
    found = read(table("month", ["2023-12", "2024-01", "2024-03"]), absent="zero")
    assert periods(found)[2] == ("2024-02-01", "2024-02-29", 0)


@pytest.mark.parametrize("serial", [61, 25569, 36526, 43831, 43890, 73050])
def test_excels_days_by_their_definition(serial):
    """Day 1 is 1 January 1900, and 1900 counts as a leap year."""
    (day,) = ends(table("t", [serial + 0.75]), time_format="excel")
    assert day == str(datetime.date(1900, 1, 1) + DAY * (serial - 2))
    assert day == str(openpyxl.utils.datetime.from_excel(serial).date())


def test_the_day_that_excel_made_up_is_no_date():
    with pytest.raises(InputError, match="'60' does not fit time_format 'excel'"):
        read(table("t", [60, 61]), time_format="excel")


@pytest.mark.parametrize(
    ("heading", "times", "settings"),
    [
        ("date", [43895, 43896], {}),
        ("timestamp", [1583366400, 1583452800], {}),
        ("date", [1583366400000, 1583452800000], {}),
        ("when", ["5*3*2020", "6*3*2020"], {"time_format": "%d*%m*%Y", "time": "when"}),
        ("date", ["200305", "200306"], {"time_format": "%y%m%d"}),
    ],
)
def test_numbers_that_are_dates(heading, times, settings):
    assert ends(table(heading, times), **settings) == ["2020-03-05", "2020-03-06"]


@pytest.mark.parametrize("times", [[43895, 43896], [1583366400, 1583452800]])
def test_numbers_that_may_be_dates_are_asked_about(times):
    with pytest.raises(Question, match="may stand for a date") as asked:
        read(table("t", times))
    as_dates, as_numbers = map(answer, asked.value.choices)
    assert ends(table("t", times), **as_dates) == ["2020-03-05", "2020-03-06"]
    assert read(table("t", times), **as_numbers).series[0].times.tolist() == times


@pytest.mark.parametrize("weeks", [[50, 51, 52, 1, 2], [2, 1, 52, 51, 50]])
def test_weeks_that_wrap_need_their_year(weeks):
    with pytest.raises(Question, match=r"line [45]: the times go from '(52|1)' to"):
        read(table("week", weeks))
    found = ends(table("week", weeks), year=2022, weeks="iso")
    assert (found[0], found[-1]) == ("2022-12-18", "2023-01-15")


@pytest.mark.parametrize(("year", "key"), [(2002, "first"), (2021, "last"), (2202, "last")])
def test_a_date_far_from_the_rest_is_asked_about(year, key):
    times = [f"{year if day == 4 else 2020}-03-0{day}" for day in range(1, 8)]
    with pytest.raises(Question, match=rf"4 Mar {year} is .* set {key} to") as asked:
        read(table("date", times), absent="missing")
    assert "line 5" in asked.value.where
    leaving, keeping = map(answer, asked.value.choices)
    assert len(ends(table("date", times), absent="missing", **leaving)) == 6
    assert len(ends(table("date", times), absent="missing", **keeping)) == 7


def test_rows_outside_first_and_last_cannot_spoil_a_file():
    before = "unknown,1\n2019-06-01,<5\n2019-06-01,-3\n2020-02-30,4\n2020-02-27,n.a.\n"
    inside = "2020-03-01,3\n2020-03-02,8\n"
    after = "2020-03-09,1e300\n,7\n2202-03-10,4\n"
    found = read(f"date,cases\n{before}{inside}{after}", first="2020-03-01", last="2020-03-05")
    assert periods(found) == [("2020-03-01", "2020-03-01", 3), ("2020-03-02", "2020-03-02", 8)]
    assert "2 of 11 used" in str(found.source.line_log.counts())
    with pytest.raises(InputError, match="line 3: '2020-02-30' is not a date"):
        read("date,cases\n2020-03-01,3\n2020-02-30,4\n2020-03-02,8\n", first="2020-03-01")


def test_totals_keep_their_last_value_before_first():
    text = "date,cumulative\n2020-03-01,x\n2020-03-02,4\n2020-03-03,\n2020-03-04,9\n"
    assert periods(read(text, first="2020-03-04")) == [("2020-03-03", "2020-03-04", 5)]


def test_a_wide_table_whose_dates_a_spreadsheet_made_numbers():
    text = "place,43895,43896,43897\nElm,3,8,2\n"
    assert ends(text, time_format="excel") == ["2020-03-05", "2020-03-06", "2020-03-07"]
    with pytest.raises(Question, match="may stand for a date"):
        read(text)


@pytest.mark.parametrize("key", ["year", "season_start", "dated"])
def test_a_setting_without_a_meaning_is_refused(key):
    value = {"year": 2020, "season_start": 40, "dated": "start"}[key]
    with pytest.raises(InputError, match=f"so {key} has no meaning"):
        read(table("week", ["2020-W01", "2020-W02"]), **{key: value})


@pytest.mark.parametrize("heading", ["week_of", "W/C", "w/b"])
def test_other_words_for_the_start_of_a_week(heading):
    assert ends(table(heading, ["2023-01-02", "2023-01-09"])) == ["2023-01-08", "2023-01-15"]


def test_a_year_of_two_digits_may_come_first():
    text = table("date", ["23-01-14", "23-01-15", "23-01-16"])
    with pytest.raises(Question, match="the year may come first") as asked:
        read(text)
    assert ends(text, **answer(asked.value.choices[0]))[0] == "2023-01-14"
    assert ends(table("date", ["14-01-23", "15-01-23", "16-01-23"]))[0] == "2023-01-14"


@pytest.mark.parametrize(
    ("heading", "times", "words"),
    [
        ("season,iso_week", ["2023,47", "2023,48"], "both its years"),
        ("year,iso_week", ["2021,52", "2021,53"], "no such week"),
        ("month", ["Jan-22", "Feb-22"], "%b-%y"),
    ],
)
def test_a_time_that_is_refused_gets_its_own_remedy(heading, times, words):
    with pytest.raises(InputError, match=words):
        read(table(heading, times))
