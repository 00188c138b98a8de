"""Each row of a series covers a period, and a time without a row may mean several things."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from epitui import limits
from epitui.arrays import Floats
from epitui.config.data import Data
from epitui.errors import InputError, Question
from epitui.numerals import DAYS_IN_A_MONTH, EPOCH
from epitui.readers.cases.timeline import time_text
from epitui.readers.tables.source import Source, counted, quoted

DIGITS = 9  # times that agree to so many decimals are the same
_FEW_CASES = 5
_ROUNDING = 0.002  # of a period, as between 0.3333 and 0.6667; less than a day in a year


class Values(NamedTuple):
    """Of one series, at rising times. A blank is NaN."""

    name: str
    heading: str
    times: Floats  # dates are as `date.toordinal` counts
    days: Floats  # that each time names, if it is a week, a month or the like; else 0
    values: Floats
    has_dates: bool
    are_starts: bool  # a setting or the heading says that each time begins its period
    is_cumulative: bool | None = None  # None if nothing says
    is_wide: bool = False
    covered: Floats | None = None  # of a line list: the times of all the file's rows


@dataclass(frozen=True, eq=False)
class Observed:
    """One series, without its blanks. A count covers the time after `since`."""

    name: str
    times: Floats
    since: Floats
    values: Floats
    period: float
    gaps: int = 0  # times that are blank or absent
    negatives: int = 0
    heading: str = ""
    is_cumulative: bool = False  # the file has running totals, and these are their increments

    def keeping(self, rows: object) -> "Observed":
        kept = {name: getattr(self, name)[rows] for name in ("times", "since", "values")}
        return replace(self, **kept)


def usual_gap(times: Floats) -> float:
    if len(times) < 2:
        return 1.0
    gaps, counts = np.unique(np.diff(times).round(DIGITS), return_counts=True)
    return max(float(gaps[counts.argmax()]), 10.0**-DIGITS)


def _months(days: Floats) -> Floats:
    """Counted from January 1970."""
    dates = (days - EPOCH).astype(np.int64).astype("datetime64[D]")
    return dates.astype("datetime64[M]").astype(float)


def _last_days(months: Floats) -> Floats:
    following = (months.round().astype(np.int64) + 1).astype("datetime64[M]")
    return following.astype("datetime64[D]").astype(float) + EPOCH - 1


class Periods:
    """Months differ in length, so a file of months is worked out in months."""

    def __init__(self, source: Source, data: Data, read: Values, is_count: bool) -> None:
        self._source = source
        self._data = data
        self._read = read
        self._is_count = is_count
        known = read.times if read.covered is None else np.unique(read.covered)
        is_named = bool(read.days.any())
        if is_named and data.dated == "start":
            raise source.error("names whole weeks or months, so dated has no meaning. Unset it.")
        are_firsts = are_lasts = False
        if read.has_dates and not data.period and (is_named or len(known) > 1):
            are_firsts = bool((_months(known - 1) < _months(known)).all()) and data.dated != "end"
            are_lasts = bool((_months(known + 1) > _months(known)).all()) and not read.are_starts
        is_of_months = (
            (read.days >= 28).all() if is_named else is_count and (are_firsts or are_lasts)
        )
        self._is_monthly = bool(is_of_months and (are_firsts or are_lasts))
        self._are_starts = is_count and not is_named and (read.are_starts or are_firsts)
        self._times = self._in_units(read.times)
        self._lengths = np.zeros(len(read.times))
        if data.period:
            self._period = data.period
        elif is_named:
            self._lengths = (read.days / DAYS_IN_A_MONTH).round() if self._is_monthly else read.days
            self._lengths = np.maximum(self._lengths, 1)
            self._period = float(np.median(self._lengths))
        elif read.covered is None or self._is_monthly or (known % 1).any():
            self._period = usual_gap(self._in_units(known))
        else:
            is_weekly = len(known) > 3 and not (np.diff(known) % 7).any()
            self._period = 7.0 if is_weekly else 1.0

    def _in_units(self, times: Floats) -> Floats:
        return _months(times) if self._is_monthly else times

    def _in_days(self, times: Floats) -> Floats:
        return _last_days(times) if self._is_monthly else times.round(DIGITS)

    def _shift(self) -> float:
        """From a start to its end. A day or a month is its own end, and a number is a moment."""
        return self._period - self._read.has_dates if self._are_starts else 0.0

    def observed(self, first: float, last: float) -> Observed:
        """Only a doubt about the rows between these times is asked about."""
        read = self._read
        absent = "zero" if read.covered is not None else self._data.absent
        if read.is_cumulative and absent == "zero" and self._data.duplicates != "sum":
            raise InputError("data.absent", "a total cannot be zero for a day. Remove this.")
        times, values, lengths = self._times, read.values, self._lengths
        if absent == "zero" and not read.is_cumulative:
            times, values = self._with_zeros()
            lengths = np.zeros(len(times))
        lengths = np.where(lengths > 0, lengths, self._period)
        gaps = np.diff(times)
        ends = times + self._shift()
        if absent == "next" and self._is_count and len(gaps):
            lengths = self._lengths_by(gaps)
            ends = times + (lengths - read.has_dates if self._are_starts else 0)
        elif not self._data.period:  # rows that are closer than usual do not overlap
            lengths = np.minimum(lengths, np.append(np.inf, gaps))
        since, ends = self._in_days(ends - lengths), self._in_days(ends)
        if absent == "auto" and self._is_count and not read.is_cumulative:
            self._ask_about_gaps((ends >= first) & (ends <= last))
        period = self._period * (DAYS_IN_A_MONTH if self._is_monthly else 1)
        self._tell_dating(period)
        series = Observed(read.name, ends, since, values, period, heading=read.heading)
        series = series.keeping(~np.isnan(values))
        if not read.is_cumulative:
            return series
        increments = series.times[1:], series.times[:-1], np.diff(series.values)
        return Observed(read.name, *increments, period, heading=read.heading, is_cumulative=True)

    def _lengths_by(self, gaps: Floats) -> Floats:
        """Each row reaches to its neighbour. One that has none is like the nearest two."""
        nearest = gaps[-2:] if self._are_starts else gaps[:2]
        outer = nearest[0] if np.ptp(nearest) == 0 and len(gaps) > 1 else self._period
        return np.append(gaps, outer) if self._are_starts else np.append(outer, gaps)

    def _tell_dating(self, period: float) -> None:
        if self._is_count and self._read.has_dates and period > 1 and not self._read.days.any():
            told = "begins" if self._are_starts else "ends"
            self._source.facts["dated"] = f"each date {told} its period"

    def _with_zeros(self) -> tuple[Floats, Floats]:
        read = self._read
        period = self._period
        span = self._times if read.covered is None else self._in_units(read.covered)
        start = self._times[0] - period * np.floor((self._times[0] - span.min()) / period + 1e-6)
        places = (self._times - start) / period
        if not np.allclose(places, places.round(), rtol=0, atol=1e-6):
            raise InputError(
                "data.absent",
                f"the times are not multiples of {period:g} apart, so it is not known which are "
                "absent. Set `data.period`, or in a table of counts choose 'missing' or 'next'.",
            )
        count = int((max(span.max(), self._times[-1]) - start) / period + 1e-6) + 1
        self._source.check_limit(count, limits.OBSERVATIONS, "times")
        values = np.zeros(count)
        values[places.round().astype(int)] = read.values
        return start + period * np.arange(count), values

    def _ask_about_gaps(self, is_inside: np.ndarray) -> None:
        lengths = np.where(self._lengths > 0, self._lengths, self._period)[1:]
        gaps = np.diff(self._times)
        is_odd = gaps > lengths * (1 + _ROUNDING)
        if not (self._data.period or self._lengths.any()):
            is_odd |= gaps < lengths * (1 - _ROUNDING)
        is_odd &= is_inside[1:] & is_inside[:-1]
        if is_odd.any():
            raise self._about_gaps(np.flatnonzero(is_odd), gaps)

    def _about_gaps(self, rows: np.ndarray, gaps: Floats) -> Question:
        """`rows` are those after which the gap is not the usual one."""
        read = self._read
        zero = 0 if read.has_dates else None
        before, after = (time_text(read.times[rows[0] + at], zero) for at in (0, 1))
        labels = {
            "missing": "Their counts are not known",
            "zero": "They had no cases",
            "next": "Their cases are in the next row",
        }
        follows_weekend = read.has_dates and self._period == 1 and (read.times[rows + 1] % 7 == 1)
        keeps_a_gap = (np.diff(rows) == 1) & (np.diff(gaps[rows]) == 0)
        has_new_pace = keeps_a_gap.any() or (gaps[rows] % self._period).any()
        problem = (
            f"has {counted(len(rows), 'gap')} among its rows, the first from {before} to {after}"
        )
        likeliest = (
            "zero" if 0 < np.nanmin(np.append(read.values, np.inf)) <= _FEW_CASES else "missing"
        )
        if len(rows) > 1 and np.mean(follows_weekend) > 0.7:
            problem = f"has no rows at weekends, first from {before} to {after}"
            likeliest = "next"
        elif has_new_pace:
            problem = f"has rows at uneven intervals, first from {before} to {after}"
            likeliest = "next"
        order = sorted(labels, key=lambda each: each != likeliest)
        return self._source.question(
            f"{quoted(read.name)} {problem}. Set absent to 'next' if the cases of the times "
            "between are in the next row, to 'zero' if there were none, or to 'missing'.",
            [self._source.choice(labels[each], {"absent": each}) for each in order],
        )


def later_edges(last: float, period: float, span: float, first_day: int | None) -> Floats:
    """The last row's end, and those of the periods that follow within the span."""
    if period == DAYS_IN_A_MONTH and first_day:
        (month,) = _months(np.array([first_day + last]))
        edges = _last_days(month + np.arange(1, span / period + 2)) - first_day
        return np.append(last, edges[edges <= last + span + 3])  # as months differ
    return (last + period * np.arange(int(span / period + 1e-9) + 1)).round(DIGITS)
