"""The `data` section names observations, and says how they follow from the model."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from epitui import limits
from epitui.config.table_reading import (
    TABLE_SETTINGS,
    ColumnList,
    Repeats,
    TableReading,
    Where,
    reading_setting,
    refusal,
)
from epitui.errors import InputError
from epitui.language.table import ModelTable
from epitui.settings.fields import Setting, section_settings
from epitui.settings.section import Label, SparseSection, Whole, setting

INCIDENCE = "incidence"
FIRST_ROW = "first-row"  # as an origin: the first date that has a value
ROWS = "rows"  # as a column: the rows are counted
TIME_FORMATS = ("number", "weeks", "months", "excel", "unix", "yyyyww")
NOISE_KEYS = ("fraction", "overdispersion", "sd")
# The dotted keys that may be given as dates.
TIME_KEYS = re.compile(
    r"(fit\.estimate\.)?(start\.time|schedule\.\d+\.(start|end)|events\.\d+\.(time|until))(\.m..)?"
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_DATE_ADVICE = "Write a date as year-month-day, such as 2020-03-31"


def as_date(text: Any) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text) if _ISO_DATE.fullmatch(str(text)) else None
    except (TypeError, ValueError):
        return None


def with_dates_as_times(written: object, origin: object, key: str) -> Any:
    """A copy of the unchecked part of a config that has this dotted key."""
    if isinstance(written, list):
        return [with_dates_as_times(each, origin, f"{key}.{at}") for at, each in enumerate(written)]
    if isinstance(written, dict):
        return {n: with_dates_as_times(each, origin, f"{key}.{n}") for n, each in written.items()}
    if not (isinstance(written, str) and (date := as_date(written)) and TIME_KEYS.fullmatch(key)):
        return written
    if not (day_0 := as_date(origin)):
        raise InputError(key, "a date needs `data.origin`, the date of time 0. Set that too.")
    return (date - day_0).days


def _date(value: object) -> object:
    if value not in (None, FIRST_ROW) and as_date(value) is None:
        raise refusal(_DATE_ADVICE)
    return value


def _moment(value: object) -> object:
    if not isinstance(value, str) or as_date(value):
        return value
    try:
        return float(value)
    except ValueError:
        raise refusal(f"{_DATE_ADVICE}, or a time as a number") from None


def _time_format(value: str) -> str:
    if value not in ("auto", *TIME_FORMATS) and not re.search("%[Yy]", value):
        raise refusal(f"Use {', '.join(TIME_FORMATS)}, or a pattern with a year, as %d.%m.%Y")
    if re.search("%[UVW]", value):
        raise refusal("Leave this at auto for weeks, or use yyyyww; `weeks` gives their calendar")
    return value


def _table(value: object) -> object:
    def is_column(cells: object) -> bool:
        kinds = (str, int, float, type(None))
        return isinstance(cells, list) and all(type(cell) in kinds for cell in cells)

    if value is None:
        return None
    if not (value and isinstance(value, dict) and all(map(is_column, value.values()))):
        raise refusal('Give each column a list: {"day": [1, 2, 3], "cases": [4, 9, 17]}')
    if len(set(map(len, value.values()))) > 1:
        raise refusal("Give every column as many values, with null for one that is missing")
    return {name: [c if c == c else None for c in cells] for name, cells in value.items()}


Date = Annotated[str | None, BeforeValidator(_date)]
InlineTable = Annotated[dict[str, list[Any]] | None, BeforeValidator(_table)]
Moment = Annotated[float | str | None, BeforeValidator(_moment)]


class Series(SparseSection):
    """One series of observations."""

    column: Label | None = setting(
        None,
        "Column",
        "The column of its values: a name, or a number from 1. A table with a column for each "
        "date needs none. With 'rows', as for a line list, the rows are counted.",
        sparse=True,
    )
    of: str = setting(
        INCIDENCE,
        "Of",
        "What is observed. A count over an interval: `incidence`, a transition's name, or "
        "`E->I`. Or a level at that time: an expression, such as `I` or `H + C`.",
        min_length=1,
    )
    cumulative: bool | None = setting(
        None,
        "Cumulative",
        "Whether the values are running totals, which are differenced. By default a heading says, "
        "or epitui asks if they look like totals.",
    )
    fraction: float = setting(
        1.0, "Share reported", "The share that is reported.", nudge="rate", ge=0, le=1
    )
    noise: Literal["negative-binomial", "poisson", "binomial", "normal"] = setting(
        "negative-binomial", "Noise", "How an observation varies about its mean m."
    )
    overdispersion: float = setting(
        0.1,
        "Overdispersion",
        "Of negative binomial noise, whose variance is m + overdispersion·m².",
        nudge="rate",
        ge=0,
        le=1e6,
    )
    sd: float = setting(
        1.0, "Noise sd", "The standard deviation of normal noise.", nudge="rate", gt=0, le=1e15
    )
    patch: Label | list[Label] | None = setting(
        None, "Patch", "The patch that is observed, or a list; none for all.", sparse=True
    )
    group: Label | list[Label] | None = setting(
        None, "Group", "The group that is observed, or a list; none for all.", sparse=True
    )
    where: Where = setting(
        None, "Its rows", "Conditions on the rows of this series alone, as age=65+.", sparse=True
    )
    name: Label | None = setting(
        None, "Name", "What tables and charts call it; by default, its column.", sparse=True
    )

    def unused(self) -> set[str]:
        needed = {"negative-binomial": "overdispersion", "normal": "sd"}.get(self.noise)
        return {"overdispersion", "sd"} - {needed}

    def is_count(self, table: ModelTable) -> bool:
        """Whether it is over intervals, and not a level."""
        of = self.of.strip()
        is_incidence = of == INCIDENCE and of not in table.define
        return is_incidence or of in table.counted or "->" in of or "→" in of


class Data(TableReading):
    """Observations, to lay over the charts and to fit the model to."""

    path: str | None = setting(None, "Case file", "A table of cases.", path=True, sparse=True)
    table: InlineTable = setting(
        None, "Table", "In place of `path`: the columns themselves, each a list.", sparse=True
    )
    origin: Date = setting(
        None,
        "Day 0",
        "The date of time 0, which may stand without cases. By default, where the first count's "
        "period begins, or the date of the first level. `first-row` is the first date that has a "
        "value.",
        sparse=True,
    )
    first: Moment = setting(
        None, "First date", "Earlier rows are left out. A date, or a time.", sparse=True
    )
    last: Moment = setting(
        None, "Last date", "Later rows are left out. A date, or a time.", sparse=True
    )
    bin: float | None = setting(
        None,
        "Add up over",
        "Counts are added up over so long: 7 makes weeks of days.",
        unit="units of time",
        nudge="ladder",
        sparse=True,
        gt=0,
        le=1e12,
    )
    series: list[Series] = setting(
        [Series.model_construct()],
        "Series",
        "What is observed.",
        min_length=1,
        max_length=limits.SERIES,
    )
    time: ColumnList = reading_setting(
        None,
        "Time column",
        "The column of dates or times. It may be several: year, month and day, or year and week.",
    )
    dates: Literal["auto", "day-first", "month-first"] = reading_setting(
        "auto", "Dates", "How 01/02/2020 is read; auto asks unless only one way fits."
    )
    time_format: Annotated[str, AfterValidator(_time_format)] = reading_setting(
        "auto",
        "Time format",
        "What the times are: `number` (the model's time), `weeks` or `months` (counted, for a model "
        "in days), `excel` (serial days), `unix`, `yyyyww`, or a pattern such as `%d.%m.%Y`. "
        "With auto, numbers that may be dates are recognised or asked about.",
    )
    weeks: Literal["auto", "iso", "mmwr"] = reading_setting(
        "auto",
        "Weeks",
        "The calendar of weeks. With auto it follows from a heading, the form 2020-W12 or a week "
        "53, or is asked.",
    )
    year: Whole | None = reading_setting(
        None, "First year", "For weeks without a year: that of the earliest.", ge=1000, le=9998
    )
    season_start: Whole | None = reading_setting(
        None,
        "Season's start",
        "For a season and a week: the week with which a season begins.",
        ge=2,
        le=53,
    )
    dated: Literal["auto", "start", "end"] = reading_setting(
        "auto",
        "Dated by",
        "Which day of its period a row's date is. Auto is the end, unless the heading says start "
        "or months are dated the 1st.",
    )
    period: float | None = reading_setting(
        None,
        "Period",
        "The time that a count covers; by default, the commonest gap between rows.",
        unit="units of time",
        nudge="ladder",
        gt=0,
        le=1e12,
    )
    absent: Literal["auto", "missing", "zero", "next"] = reading_setting(
        "auto",
        "Absent times",
        "In a table of counts, what a time without a row means: not known (missing), no case "
        "(zero), or that its cases are in the next row. Auto asks.",
    )
    negatives: Literal["auto", "merge", "skip"] = reading_setting(
        "auto",
        "Negative counts",
        "Negative counts and falling totals: an error (auto), merged with the counts before, or "
        "left out.",
    )
    duplicates: Repeats = reading_setting(
        "auto", "Repeated times", "Rows of one time: an error (auto), or added up."
    )

    def __bool__(self) -> bool:
        """Whether there are observations. An origin may stand alone, to give the run its dates."""
        return self.path is not None or self.table is not None

    def check(self) -> None:
        is_origin = as_date(self.origin) and self == Data(origin=self.origin)
        if (self.path is None) == (self.table is None) and not is_origin:
            raise InputError(
                "data.path",
                "the data needs a `path` or a `table`. Give it one, or only a date as `origin`.",
            )

    def unused(self) -> set[str]:
        if not self:
            return set(type(self).model_fields) - {"origin"}
        return {"table"} if self.path else {"table", "path", *TABLE_SETTINGS} - {"where"}

    def settings(self) -> Iterator[Setting]:
        for each in section_settings(self, "data", "Data"):
            if each.overrules_a_guess:
                yield replace(each, group="Reading the cases", unset="auto")
            elif each.key != "data.series":
                yield each
        for index, series in enumerate(self.series if self else ()):
            group = f"Series {index + 1}" if len(self.series) > 1 else "Data"
            for each in section_settings(series, f"data.series.{index}", group):
                is_narrowing = each.key.endswith((".patch", ".group", ".where"))
                yield replace(each, unset="all" if is_narrowing else "auto")
