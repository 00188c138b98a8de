"""A case file's series become observations: each at a time, or a count over an interval."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from epitui import limits
from epitui.config.data import FIRST_ROW, NOISE_KEYS, REPORTING_KEYS, Data, as_date
from epitui.config.dotted import set_values
from epitui.errors import InputError, Question
from epitui.files import stamps_of
from epitui.readers.cases import headings
from epitui.readers.cases.case_file import CaseTable, read_table
from epitui.readers.cases.periods import DIGITS, Observed, Periods, Values
from epitui.readers.cases.shapes import Window
from epitui.readers.cases.timeline import time_text
from epitui.readers.tables.names import made_unique, says
from epitui.readers.tables.questions import Answers, asking_all, merged
from epitui.readers.tables.source import Source, counted, quoted
from epitui.settings.messages import validated

_MOST_NAMED = 3
_MOST_FALLS = 0.15  # the share of a running total's changes that may be corrections
_LARGEST_VALUE = 1e100  # the slopes of a larger one's log-likelihood overflow


@dataclass(frozen=True, eq=False)
class Observations:
    source: Source
    origin: datetime.date | None
    series: tuple[Observed, ...]
    totals: tuple[int, ...]  # the series that are taken as counts, though they may be totals
    later: float = 0.0  # for so long the file goes on, beyond these

    @property
    def first_day(self) -> int | None:
        """The origin, as `date.toordinal` counts."""
        return self.origin.toordinal() if self.origin else None

    def when(self, time: float) -> str:
        return time_text(time, self.first_day)

    def time_of(self, moment: float | str, where: str) -> float:
        _check_has_origin(moment, self.first_day, where)
        date = as_date(moment)
        return (date - self.origin).days if date and self.origin else float(moment)


def _check_has_origin(moment: float | str | None, origin: float | None, where: str) -> None:
    if as_date(moment) and origin is None:
        raise InputError(where, "the data has no dates. Write a time, or set `data.origin`.")


def observations_of(
    data: Data, are_counts: Sequence[bool], place_column: str | None = None
) -> Observations:
    """`are_counts` tells of each series whether it is over intervals, and not a level.

    Of several places and vintages, these are the first place's latest.
    """
    unread = {"of", "noise", "patch", "group", *NOISE_KEYS, *REPORTING_KEYS}
    settings = data.model_dump_json(exclude={"series": {"__all__": unread}})
    return _observations(
        settings, tuple(are_counts), place_column, stamps_of(filter(None, [data.path]))
    )


@lru_cache(maxsize=8)
def _observations(
    settings: str, are_counts: tuple[bool, ...], place_column: str | None, _stamps: object
) -> Observations:
    data = Data.model_validate_json(settings)
    return asking_all(lambda own: read_observations(answered(data, own), are_counts, place_column))


def answered(data: Data, answers: Answers) -> Data:
    changes = merged({"data.where": data.where}, answers)
    return validated(Data, set_values({"data": data.model_dump()}, changes)["data"], "data")


def read_observations(
    data: Data,
    are_counts: Sequence[bool],
    place_column: str | None = None,
    is_preview: bool = False,
) -> Observations:
    """Raises the first Question that it meets. A preview asks about lesser doubts too."""
    table = read_table(data, are_counts, place_column, is_preview)
    totals = possible_totals(table, are_counts)
    return replace(observations_in(table, data, are_counts), totals=totals)


def possible_totals(table: CaseTable, are_counts: Sequence[bool]) -> tuple[int, ...]:
    return tuple(
        index
        for index, values in enumerate(table.series)
        if _may_be_totals(table.source, values, index, are_counts[index])
    )


def observations_in(
    table: CaseTable, data: Data, are_counts: Sequence[bool], until: float = np.inf
) -> Observations:
    """`until` is in the units of the file's times."""
    for name in ("period", "bin"):
        if (getattr(data, name) or 1) < 10.0**-DIGITS:
            problem = f"times are kept to {DIGITS} decimals. Use 1e-{DIGITS} or more."
            raise InputError(f"data.{name}", problem)
    source = table.source
    periods = [Periods(source, data, *each) for each in zip(table.series, are_counts, strict=True)]
    origin = _origin(table, data, periods, are_counts)
    shift = origin if table.has_dates and origin else 0
    for name in ("first", "last"):
        _check_has_origin(getattr(data, name), origin, f"data.{name}")
    window = Window.of(data, table.has_dates, origin)
    window = window._replace(last=min(window.last, until))
    labels = [each.name for each in table.series]
    labels = made_unique(labels, [str(n + 1) for n in range(len(labels))], "{} ({})")
    series = []
    for index, label in enumerate(labels):
        whole = periods[index].observed(*window)
        kept = whole.keeping(window.holds(whole.times))
        kept = replace(kept, name=label, times=kept.times - shift, since=kept.since - shift)
        series.append(_Cleaner(source, data, origin).cleaned(kept, are_counts[index]))
    source.check_limit(sum(len(each.times) for each in series), limits.OBSERVATIONS, "observations")
    date = None if origin is None else datetime.date.fromordinal(int(origin))
    return Observations(source, date, tuple(series), ())


def _may_be_totals(source: Source, read: Values, index: int, is_count: bool) -> bool:
    """Raises a Question for a series that looks like totals, and that nothing else explains.

    One that still speeds up has the same growth rate either way, and is taken as counts.
    """
    if read.is_cumulative and (read.covered is not None or not is_count):
        cause = "the rows are counted" if is_count else "`of` is a level, which has no total"
        raise InputError(
            f"data.series.{index}.cumulative",
            f"{cause}. Remove this{'' if is_count else ', or observe a count, as incidence'}.",
        )
    is_hinted = read.is_wide or says(read.heading, headings.MAYBE_CUMULATIVE)
    steps = np.diff(read.values[~np.isnan(read.values)])
    seldom_falls = (steps < 0).sum() < _MOST_FALLS * np.count_nonzero(steps)
    if read.is_cumulative is not None or len(steps) < (2 if is_hinted else 4) or not seldom_falls:
        return False
    rises = np.convolve(steps, np.ones(3), "valid")
    if is_hinted or rises[-1] < 0.9 * rises.max():
        raise counts_or_totals(source, read.name, index)
    return True


def counts_or_totals(source: Source, name: str, index: int) -> Question:
    setting = f"series.{index}.cumulative"
    return source.question(
        f"{quoted(name)} seldom or never falls. Set {setting} to true if it is a running total, or "
        "to false if the cases are new in each row.",
        [
            source.choice("Running totals", {setting: True}),
            source.choice("New cases in each row", {setting: False}),
        ],
    )


def _origin(
    table: CaseTable, data: Data, periods: Sequence[Periods], are_counts: Sequence[bool]
) -> float | None:
    """By default, the day on which the first count's period begins, or that of the first level."""
    if date := as_date(data.origin):
        return date.toordinal()
    if not table.has_dates:
        return None
    first = date.toordinal() if (date := as_date(data.first)) else -np.inf
    latest = max(each.times[-1] for each in table.series)
    if data.origin == FIRST_ROW:
        times = np.concatenate([each.times[~np.isnan(each.values)] for each in table.series])
        return float(times[times >= first].min(initial=latest))
    beginnings = []
    for own, is_count in zip(periods, are_counts, strict=True):
        series = own.observed(np.inf, np.inf)
        beginnings.append((series.since if is_count else series.times)[series.times >= first])
    day = math.floor(np.concatenate(beginnings).min(initial=latest))
    if day < 1:
        raise InputError("data.period", "the first count would begin before the year 1. Lower it.")
    return day


@dataclass(frozen=True)
class _Cleaner:
    """Of one series: its bins, and its negative counts."""

    source: Source
    data: Data
    origin: float | None

    def cleaned(self, series: Observed, is_count: bool) -> Observed:
        name = quoted(series.name)
        if not len(series.times):
            raise self.source.error(
                f"has no observation of {name}. Check its values, and first and last."
            )
        if (largest := series.values.max()) > _LARGEST_VALUE:
            raise self.source.error(
                f"{name} reaches {largest:g}, which is too large. If that stands for no value, "
                "list it in missing."
            )
        uncovered = (series.since[1:] - series.times[:-1]).clip(0).sum()
        series = replace(series, gaps=round(uncovered / series.period))
        if self.data.bin:
            series = self._in_bins(series, self.data.bin, is_count)
        return self._without_negatives(series, is_count)

    def _in_bins(self, series: Observed, width: float, is_count: bool) -> Observed:
        """They end with the last count. One that the counts do not cover exactly is left out."""
        if not is_count:
            raise InputError("data.bin", f"{quoted(series.name)} is a level. Remove this.")
        end = series.times[-1]
        backwards = np.floor(((end - series.times) / width).round(DIGITS))
        bins, places = np.unique(-backwards, return_inverse=True)
        times = (end + bins * width).round(DIGITS)
        covered = np.bincount(places, series.times - series.since)
        is_whole = np.isclose(covered, width)
        is_whole[places[series.since < (times - width).round(DIGITS)[places]]] = False
        if not is_whole.any():
            raise InputError(
                "data.bin",
                f"no {width:g} units of time are covered exactly by the counts of "
                f"{quoted(series.name)}. Use a multiple of {series.period:g}.",
            )
        if lost := int((~is_whole[places]).sum()):
            self.source.note(f"left out {counted(lost, 'count')} that fill no bin of {width:g}.")
        values = np.bincount(places, series.values).astype(float)
        since = (times - width).round(DIGITS)
        binned = replace(series, times=times, since=since, values=values, period=width)
        return binned.keeping(is_whole)

    def _without_negatives(self, series: Observed, is_count: bool) -> Observed:
        rows = np.flatnonzero(series.values < 0)
        if not len(rows):
            return series
        told = [f"{series.values[r]:,g} at {time_text(series.times[r], self.origin)}" for r in rows]
        more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
        verb = "falls: it changes by" if series.is_cumulative else "is"
        problem = f"{quoted(series.name)} {verb} {', '.join(told[:_MOST_NAMED])}{more}"
        series = replace(series, negatives=len(rows))
        if len(rows) == len(series.values):
            raise self.source.error(f"{problem}, and has no other value. Check its column.")
        if self.data.negatives == "skip":
            self.source.note(f"{problem}; left out.")
            return series.keeping(series.values >= 0)
        if self.data.negatives == "merge" and is_count:
            self.source.note(f"{problem}; merged with the counts next to that.")
            return self._merged(series)
        choices = [self.source.choice("Leave them out", {"negatives": "skip"})]
        if not is_count:
            raise self.source.question(f"{problem}. Set negatives to 'skip'.", choices)
        merging = self.source.choice("Merge them with the counts before", {"negatives": "merge"})
        raise self.source.question(
            f"{problem}. Set negatives to 'merge', which keeps the total, or to 'skip'.",
            [merging, *choices],
        )

    def _merged(self, series: Observed) -> Observed:
        """A correction takes back what was counted before it; failing that, what comes after."""
        kept: list[list[float]] = []
        for since, time, value in zip(series.since, series.times, series.values, strict=True):
            while kept and min(value, kept[-1][2]) < 0 and kept[-1][1] == since:
                since, _, earlier = kept.pop()
                value += earlier
            kept.append([since, time, value])
        since, times, values = np.array(kept).T
        for row in np.flatnonzero(values < 0)[:1]:
            raise self.source.error(
                f"{quoted(series.name)} is still {values[row]:,g} at "
                f"{time_text(times[row], self.origin)}, with all that it can be merged with. Set "
                "negatives to 'skip'."
            )
        return replace(series, since=since, times=times, values=values)
