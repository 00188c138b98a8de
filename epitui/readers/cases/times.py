"""A case file's times are found in its columns, and read as dates, weeks or numbers."""

import datetime
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats
from epitui.config.data import TIME_FORMATS, Data
from epitui.config.inputs import Input
from epitui.errors import InputError
from epitui.numerals import DAYS_IN_A_MONTH, EPOCH, LAST_DAY, day_text
from epitui.readers.cases import headings
from epitui.readers.tables import names
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.dates import (
    Span,
    date_text,
    mostly_dates,
    not_a_date,
    read_dates,
    whole_month,
)
from epitui.readers.tables.numbers import is_number, mostly_numbers, read_numbers
from epitui.readers.tables.source import Source, quoted

_EXCEL_ZERO = datetime.date(1899, 12, 30).toordinal()
_FIRST_TRUE_SERIAL = 61  # Excel has a 29 February 1900, which there never was
_A_DAY = 86_400
_DAYS_IN = {"weeks": 7, "months": DAYS_IN_A_MONTH}
_MILLISECONDS_FROM = 1e11
SERIALS = (10_000, 73_050)  # the years 1927 to 2099
_UNIX_TIMES = (1e8, 4.1e12)
_SEASON = re.compile(r"(\d{4})\s*[-/–_]?\s*(\d\d|\d{4})", re.ASCII)
_SEASONS_BEGIN = range(27, 41)  # the weeks in which those of different countries do
_PARTS = (
    (headings.YEAR, headings.MONTH, headings.DAY),
    (headings.YEAR, names.WEEK),
    (headings.SEASON, names.WEEK),
    (headings.YEAR, headings.MONTH),
)


class Times(NamedTuple):
    """Of some cells. Dates are as `date.toordinal` counts."""

    ends: Floats  # NaN for a cell that is no time
    days: Floats  # that each names, if it is a week, a month or the like; else 0
    has_dates: bool


def time_columns(columns: Columns, data: Data | Input) -> list[int]:
    if data.time:
        chosen = columns.several(data.time, "time")
        return _in_parts(columns, chosen, len(chosen)) or chosen
    usable = columns.usable()
    header = columns.header or ("",) * len(columns.cells)
    dated = [c for c in usable if mostly_dates(columns.cells[c])]
    dated = [c for c in dated if not names.says(header[c], headings.SEASON)]
    ends = [c for c in dated if names.says(header[c], headings.END)]
    if len(dated) == 2 == 2 * len(ends) and any(headings.says_start(header[c]) for c in dated):
        return ends
    if len(dated) > 1:
        raise columns.which(dated, "time", "has several columns of dates")
    if dated:
        return dated
    untold = [c for c in usable if not names.says(header[c], headings.AMOUNT)]
    if parts := _in_parts(columns, untold):
        return parts
    numeric = columns.numeric()
    named = list(dict.fromkeys(names.named(header, headings.TIME)))
    for likelier in (untold, numeric):
        named = [column for column in named if column in likelier] or named
    if len(named) == 1:
        return named
    if not numeric:
        problem = "has no column of dates or times. Add one, or set time, header or delimiter."
        raise columns.source.error(problem)
    raise columns.which(named or numeric, "time", "has no clear column of times")


def _in_parts(columns: Columns, among: Sequence[int], count: int | None = None) -> list[int]:
    """Those that are headed as a year and a week or the like, the longest unit first."""
    for parts in _PARTS if columns.header else ():
        found = [[c for c in among if names.says(columns.header[c], words)] for words in parts]
        chosen = [each[0] for each in found if len(each) == 1]
        if len(set(chosen)) == len(parts) == (count or len(parts)):
            return chosen
    return []


class TimeReader:
    """`cells` all differ, and `lines` are where each first stands. Parts are joined by a hyphen."""

    def __init__(
        self,
        source: Source,
        data: Data | Input,
        heading: str,
        cells: list[str],
        lines: Sequence[int],
    ) -> None:
        self._source = source
        self._data = data
        self._heading = heading
        self._cells = cells
        self._lines = lines
        self._has_seasons = names.says(heading, headings.SEASON) and " + " in heading

    def read(self) -> Times:
        data = self._data
        if data.season_start and not self._has_seasons:
            raise self._source.error("has no seasons, so season_start has no meaning. Unset it.")
        is_numeric = mostly_numbers(self._cells) and not mostly_dates(self._cells)
        if data.year and not is_numeric:
            raise self._source.error("has no bare weeks, so year has no meaning. Unset it.")
        if "%" in data.time_format:
            return _of_spans([_by_pattern(cell, data.time_format) for cell in self._cells])
        if self._has_seasons:
            return self._dates(self._weeks_of_seasons(), are_weeks=True)
        if is_numeric or data.time_format in TIME_FORMATS:
            return self._numbers()
        return self._dates(self._cells)

    def error(self, cell: str, line: int) -> InputError:
        """For a cell that `read` found to be no time."""
        stated = self._data.time_format
        if stated != "auto":
            return self._source.error(f"{quoted(cell)} does not fit time_format '{stated}'.", line)
        if self._has_seasons:
            advice = "Write the season with both its years, as 2022/23, and the week as a number"
            return self._source.error(f"{quoted(cell)} is no week of a season. {advice}.", line)
        if mostly_numbers(self._cells) and not is_number(cell):
            return self._source.error(f"the time {quoted(cell)} is not a number. Correct it.", line)
        return not_a_date(self._source, cell, line)

    def _dates(self, cells: list[str], are_weeks: bool = False) -> Times:
        reading = self._heading, self._data.dates, self._data.weeks, are_weeks
        return _of_spans(read_dates(self._source, cells, self._lines, *reading))

    def _numbers(self) -> Times:
        places = [at for at, cell in enumerate(self._cells) if is_number(cell)]
        numbers = np.full(len(self._cells), np.nan)
        cells, lines = [self._cells[at] for at in places], [self._lines[at] for at in places]
        numbers[places] = known = read_numbers(self._source, cells, lines, "time")
        if self._data.year:
            return self._dates(_with_years(numbers, self._data.year), are_weeks=True)
        form = self._data.time_format
        if form == "auto":
            form = self._recognised(known, places)
        if form in _DAYS_IN:
            self._source.facts["times"] = f"{form}, each of {_DAYS_IN[form]:.4g} days"
        if form in ("number", *_DAYS_IN):
            return Times(numbers * _DAYS_IN.get(form, 1), np.zeros(len(numbers)), has_dates=False)
        if form == "yyyyww":
            self._source.facts["times"] = "a year and a week"
            return self._dates([f"{n / 100:.2f}".replace(".", "-") for n in numbers], True)
        if "%" in form:
            return _of_spans([_by_pattern(cell, form) for cell in self._cells])
        self._source.facts["times"] = {"excel": "Excel's days", "unix": "Unix, by the day in UTC"}[
            form
        ]
        return Times(_day_of(numbers, form), np.zeros(len(numbers)), has_dates=True)

    def _recognised(self, numbers: Floats, places: list[int]) -> str:
        """Raises a Question if they may be dates, and the heading does not say so."""
        heading = self._heading
        choices = {}  # the formats that fit, and whether the heading says each
        middle = float(np.median(numbers))
        if SERIALS[0] <= middle <= SERIALS[1]:
            choices["excel"] = names.says(heading, (*headings.DATE, *headings.START, *headings.END))
        if _UNIX_TIMES[0] <= middle <= _UNIX_TIMES[1]:
            choices["unix"] = names.says(heading, (*headings.DATE, "timestamp", "unix", "epoch"))
        if 190_001 <= middle <= 209_953 and np.mean((numbers - 1) % 100 < 53) > 0.9:
            choices["yyyyww"] = names.says(heading, names.WEEK)
            if ((numbers - 1) % 100 < 12).all():
                choices["%Y%m"] = names.says(heading, headings.MONTH)
        if len(said := [form for form, is_said in choices.items() if is_said]) == 1:
            return said[0]
        source = self._source
        plain = source.choice("They are plain numbers", {"time_format": "number"})
        if choices:
            cell = self._cells[places[0]]
            raise source.question(
                f"the time {quoted(cell)} may stand for a date. Set time_format to "
                f"{' or '.join(map(quoted, choices))}, or to 'number'.",
                [
                    *(
                        source.choice(
                            f"{cell} is {_meant(numbers[0], form)}", {"time_format": form}
                        )
                        for form in choices
                    ),
                    plain,
                ],
                self._lines[places[0]],
            )
        if (turn := _wrap(numbers)) is not None:
            before, after = (quoted(self._cells[places[at]]) for at in (turn - 1, turn))
            raise source.question(
                f"the times go from {before} to {after}, as at a new year. For weeks, set year to "
                "that of the earliest. If they are only out of order, set time_format to 'number'.",
                [source.choice("They are weeks: set the year", {}), plain],
                self._lines[places[turn]],
            )
        return "number"

    def _weeks_of_seasons(self) -> list[str]:
        """Each as a year and a week."""
        parts = [cell.rpartition("-")[::2] for cell in self._cells]
        parsed = [
            (int(found[1]), int(week))
            if (found := _SEASON.fullmatch(season)) and week.isdecimal()
            else None
            for season, week in parts
        ]
        by_season = defaultdict(list)
        for year, week in filter(None, parsed):
            by_season[year].append(week)
        starts = {year: self._season_start(weeks) for year, weeks in by_season.items()}
        return [f"{p[0] + (p[1] < starts[p[0]])}-{p[1]}" if p else "" for p in parsed]

    def _season_start(self, weeks: list[int]) -> int:
        """`weeks` are those of one season, in the file's order."""
        if stated := self._data.season_start:
            return stated
        if (turn := _wrap(np.array(weeks))) is not None:
            return weeks[0] if weeks[turn] < weeks[turn - 1] else weeks[-1]
        early, late = min(weeks) < _SEASONS_BEGIN[0], max(weeks) >= _SEASONS_BEGIN[-1]
        if early != late:
            return min(weeks) if late else 54
        if not any(week in _SEASONS_BEGIN[:-1] for week in weeks):
            return _SEASONS_BEGIN[-1]
        source = self._source
        raise source.question(
            "the summer's weeks may be of a season's first year or of its second. Set "
            "season_start to the week with which a season begins.",
            [source.choice(f"In week {week}", {"season_start": week}) for week in (40, 27, 35)],
        )


def _of_spans(spans: Sequence[Span | None]) -> Times:
    ends, days = np.array([span or (np.nan, 0) for span in spans], float).T
    return Times(ends, np.where(days > 1, days, 0), has_dates=True)


def _by_pattern(cell: str, pattern: str) -> Span | None:
    try:
        date = datetime.datetime.strptime(cell, pattern)
    except (ValueError, re.error):
        return None
    if re.search("%[dj]", pattern):
        return Span(date.toordinal(), 1)
    if re.search("%[mbB]", pattern):
        return whole_month(date.year, date.month)
    last = datetime.date(date.year, 12, 31).toordinal()
    return Span(last, last - date.toordinal() + 1)


def _day_of(numbers: Floats, form: str) -> Floats:
    if form == "excel":
        days = np.where(numbers >= _FIRST_TRUE_SERIAL, _EXCEL_ZERO + np.floor(numbers), np.nan)
    else:
        seconds = np.where(np.abs(numbers) >= _MILLISECONDS_FROM, numbers / 1000, numbers)
        days = EPOCH + np.floor(seconds / _A_DAY)
    return np.where((days >= 1) & (days <= LAST_DAY), days, np.nan)


def _meant(number: float, form: str) -> str:
    if form in ("yyyyww", "%Y%m"):
        return (
            f"{'week' if form == 'yyyyww' else 'month'} {number % 100:.0f} of {number // 100:.0f}"
        )
    day = float(np.nan_to_num(_day_of(np.array(number), form), nan=1))
    return f"{day_text(day, with_year=True)}, as {form.title()} counts"


def _wrap(numbers: Floats) -> int | None:
    """Where they jump from one end of their range to the other, if they else keep one direction."""
    for sign in (1, -1):
        (turns,) = np.nonzero(sign * np.diff(numbers) < 0)
        if len(turns) == 1 < len(numbers) - 1 and sign * (numbers[0] - numbers[-1]) > 0:
            steps = np.abs(np.diff(numbers))
            if steps[turns[0]] > 2 * np.delete(steps, turns[0]).max():
                return int(turns[0]) + 1
    return None


def _with_years(weeks: Floats, year: int) -> list[str]:
    years = np.full(len(weeks), year)
    if (turn := _wrap(weeks)) is not None:
        years[slice(turn, None) if weeks[turn] < weeks[turn - 1] else slice(turn)] += 1
    return [f"{year}-{week:g}" for year, week in zip(years, weeks, strict=True)]


def ask_about_unit(source: Source, data: Data | Input, heading: str) -> None:
    """Of times that are plain numbers. Weeks taken for days would go seven times too fast."""
    for unit, words in {"weeks": names.WEEK, "months": headings.MONTH}.items():
        if data.time_format == "auto" and names.says(heading, words):
            raise source.question(
                f"its times count {unit}. Set time_format to '{unit}' if the model's rates are by "
                f"the day, or to 'number' if its time counts {unit} too.",
                [
                    source.choice("The model's rates are by the day", {"time_format": unit}),
                    source.choice(f"The model's time is in {unit} too", {"time_format": "number"}),
                ],
            )


def ask_about_far_dates(
    source: Source, days: Floats, lines: Sequence[int], is_open: tuple[bool, bool]
) -> None:
    """Such as one with a mistyped year. `is_open` tells whether `first` and `last` are unset."""
    order = np.argsort(days)
    days = days[order]
    gaps = np.diff(days)
    if len(gaps) < 3:
        return
    few = max(len(days) // 20, 1)
    for key, places in (("first", range(few)), ("last", range(len(gaps) - few, len(gaps)))):
        at = max(places, key=gaps.__getitem__)
        rest = days[-1] - days[at + 1] if key == "first" else days[at] - days[0]
        is_far = gaps[at] > max(20 * np.median(gaps), min(300, 3 * rest))
        if is_far and is_open[key == "last"]:
            far, near, end = (at, at + 1, 0) if key == "first" else (at + 1, at, -1)
            near_date, end_date = (date_text(days[each]) for each in (near, end))
            raise source.question(
                f"{day_text(days[far], True)} is {gaps[at]:,.0f} days from the other dates. If it "
                f"is mistyped, correct it, or set {key} to {near_date}. If it is right, set {key} "
                f"to {end_date}.",
                [
                    source.choice("Leave it out", {key: near_date}),
                    source.choice("It is right", {key: end_date}),
                ],
                lines[order[far]],
            )
