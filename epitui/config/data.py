"""The `data` section names observations, and says how they follow from the model."""

import datetime
import math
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
from epitui.settings.fields import Setting, declared, section_settings
from epitui.settings.section import Label, SparseSection, Whole, setting

INCIDENCE = "incidence"
FIRST_ROW = "first-row"  # as an origin: the first date that has a value
ROWS = "rows"  # as a column: the rows are counted
TIME_FORMATS = ("number", "weeks", "months", "excel", "unix", "yyyyww")
WEEK = 7
REPORTING = "Reporting"  # the panel's section for these keys
BACKTEST = "Backtest"  # likewise
REPORTING_KEYS = ("delay", "weekdays", "backfill", "tested")
NOISE_KEYS = ("fraction", "overdispersion", "sd")
# The dotted keys that may be given as dates.
TIME_KEYS = re.compile(
    r"(fit\.estimate\.)?(start\.time|schedule\.\d+\.(start|end)|events\.\d+\.(time|until))(\.m..)?"
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_DATE_ADVICE = "Write a date that exists, as year-month-day, such as 2020-03-31"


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


def moment_of(value: object) -> Any:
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


def _delay(value: object) -> object:
    """Clearing its mean removes it."""
    return None if isinstance(value, dict) and value.get("mean", 0) is None else value


def _weekdays(value: object) -> object:
    if not isinstance(value, list):
        return value
    if len(value) != WEEK or not all(type(each) in (int, float) and each >= 0 for each in value):
        raise refusal("Give seven factors from Monday on, none below 0, or true to estimate them")
    if not abs(sum(value) / WEEK - 1) < 0.01:
        raise refusal("Scale the seven factors so that their mean is 1")
    return value


class Delay(SparseSection):
    """A time that is gamma distributed."""

    mean: float = setting(..., "Mean", "Its mean.", unit="units of time", ge=1e-6, le=1e6)
    sd: float | None = setting(
        None,
        "sd",
        "Its standard deviation; by default, half the mean.",
        unit="units of time",
        sparse=True,
        ge=1e-6,
        le=1e6,
    )

    @property
    def spread(self) -> float:
        return self.sd or self.mean / 2

    @property
    def lead(self) -> float:
        """Nearly every delay is shorter than this."""
        long = self.mean + 3 * self.spread
        return float(math.ceil(long)) if long > 1 else long


OptionalDelay = Annotated[Delay | None, BeforeValidator(_delay)]
Date = Annotated[str | None, BeforeValidator(_date)]
InlineTable = Annotated[dict[str, list[Any]] | None, BeforeValidator(_table)]
Moment = Annotated[float | str | None, BeforeValidator(moment_of)]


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
    delay: OptionalDelay = setting(
        None, "Delay", "The time from an event to its report.", sparse=True
    )
    weekdays: Annotated[bool | list[float], BeforeValidator(_weekdays)] = setting(
        False,
        "Weekdays",
        "Factors on a day's mean: seven from Monday on, with the mean 1; `true` estimates them.",
        sparse=True,
    )
    backfill: OptionalDelay = setting(
        None,
        "Backfill",
        "The time from a report's date until it is in the file, so that the last counts are "
        "incomplete. A count's age runs from its period's start to the end of the last row.",
        sparse=True,
    )
    tested: Label | None = setting(
        None,
        "Tested",
        "For a survey, the column of how many were tested. The series counts the positive, and "
        "`of` says which people are so.",
        sparse=True,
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
        if self.tested is not None:
            return {"noise", "overdispersion", "sd"}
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
    as_of: Label | None = setting(
        None,
        "Known on",
        "The column of the dates on which the rows were known. A fit is made from each, with "
        "those rows alone; a chart shows the latest.",
        sparse=True,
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
        "What the times are: `number` (the model's time), `weeks` or `months` (counted, for a "
        "model in days), `excel` (serial days), `unix`, `yyyyww`, or a pattern such as `%d.%m.%Y`. "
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
    vintages: Literal["auto", "whole", "changes"] = reading_setting(
        "auto",
        "Each date has",
        "With `as_of`: whether each date has all the rows that were known then, or only those "
        "that are new or changed. Auto is whole, but asks if many earlier rows are lacking.",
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
        if self.vintages != "auto" and not self.as_of:
            problem = "this needs `data.as_of`. Set that, or remove this."
            raise InputError("data.vintages", problem, {"data.vintages": "auto"})

    @property
    def lead(self) -> float:
        """So long before the first row, events begin to count towards it."""
        return max((each.delay.lead for each in self.series if each.delay), default=0.0)

    def unused(self) -> set[str]:
        if not self:
            return set(type(self).model_fields) - {"origin"}
        unused = {"table"} if self.path else {"table", "path", *TABLE_SETTINGS} - {"where"}
        return unused if self.as_of else unused | {"vintages"}

    def settings(self) -> Iterator[Setting]:
        whole = list(section_settings(self, "data", "Data"))
        for each in whole:
            if each.overrules_a_guess:
                yield replace(each, group="Reading the cases", unset="auto")
            elif each.key not in ("data.series", "data.as_of"):
                yield each
        for index, series in enumerate(self.series if self else ()):
            group = f"Series {index + 1}" if len(self.series) > 1 else "Data"
            own = list(section_settings(series, f"data.series.{index}", group))
            for each in (each for each in own if not each.key.endswith(REPORTING_KEYS)):
                is_narrowing = each.key.endswith((".patch", ".group", ".where"))
                yield replace(each, unset="all" if is_narrowing else "auto")
            for each in (each for each in own if each.key.endswith(REPORTING_KEYS)):
                each = replace(
                    each, group=f"{REPORTING} of {group.lower()}".removesuffix(" of data")
                )
                yield from _delay_settings(each) if each.key.endswith(("delay", "fill")) else [each]
        yield from (replace(each, group=BACKTEST) for each in whole if each.key == "data.as_of")


def _delay_settings(whole: Setting) -> Iterator[Setting]:
    """Its sd has a row once it has a mean."""
    fields, delay = Delay.model_fields, whole.value
    mean = declared(f"{whole.key}.mean", fields["mean"], delay and delay.mean, whole.group)
    yield replace(mean, title=whole.title, meaning=f"{whole.meaning} Its mean.", optional=True)
    if delay:
        sd = declared(f"{whole.key}.sd", fields["sd"], delay.sd, whole.group)
        yield replace(sd, title=f"{whole.title}'s sd", unset=f"{delay.spread:g} (auto)")
