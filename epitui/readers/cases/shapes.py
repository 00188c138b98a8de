"""A case file is long, wide or a line list. Each shape gives a series' value at each time."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.config.data import ROWS, Data, Series, as_date
from epitui.config.inputs import Input
from epitui.readers.cases import headings
from epitui.readers.cases.counts import repeated, summed, value_column
from epitui.readers.cases.periods import Values, usual_gap
from epitui.readers.cases.timeline import time_text
from epitui.readers.cases.times import (
    SERIALS,
    TimeReader,
    ask_about_far_dates,
    time_columns,
)
from epitui.readers.tables import names
from epitui.readers.tables.amounts import read_columns
from epitui.readers.tables.cells import row_of
from epitui.readers.tables.columns import Columns, Selection
from epitui.readers.tables.dates import is_date, mostly_dates
from epitui.readers.tables.file_types import open_source
from epitui.readers.tables.header import heads_numbers, take_columns
from epitui.readers.tables.line_log import LineLog
from epitui.readers.tables.numbers import is_number, without_value
from epitui.readers.tables.row_filters import apply_where, coded, rows_with
from epitui.readers.tables.rows import Table, split_table
from epitui.readers.tables.source import Options, Row, Source, quoted
from epitui.readers.tables.totals import leave_out_totals, total_words

_LEAST_DATE_COLUMNS = 2


def case_rows(data: Data) -> Columns:
    counts = (each.column for each in data.series if each.column != ROWS)
    return all_rows(data, "data", [data.time, data.as_of, *counts])


def all_rows(data: Data | Input, section: str, chosen: Sequence[Selection | None]) -> Columns:
    """Of a file or an inline table, before `where`. `chosen` are the columns that it names."""
    options = Options.of(data, section=section)
    unfiltered = options.changed(where=None)
    if data.table is None:
        source = open_source(str(data.path), unfiltered)
    else:
        rows = [row_of(data.table), *map(row_of, zip(*data.table.values(), strict=True))]
        source = Source(Path(f"{section}.table"), unfiltered, grid=rows, has_header=True)
    chosen = [*chosen, *(data.where or ())]
    columns = take_columns(split_table(source), _is_header, _first_row_is_header, chosen)
    source.options = options
    source.text = ""  # or each file that was read would stay in memory
    source.grid = source.grid and []
    return columns


def columns_of(data: Data) -> Columns:
    """The rows that `where` keeps."""
    columns = case_rows(data)
    apply_where(columns)
    return columns


def _is_header(row: Row) -> bool:
    return bool(names.named(row, (*headings.TIME, *headings.CASES))) or len(_dated(row)) > 2


def _first_row_is_header(table: Table) -> bool:
    first = table.rows[0]
    is_data = any(is_number(cell) or is_date(cell) for cell in first)
    names_time = bool(names.exactly_named(first[:1], headings.TIME))
    return heads_numbers(table) or not is_data or names_time or len(_dated(first)) > 2


def _dated(header: Row) -> list[int]:
    """A spreadsheet may have turned the dates into its serial days."""
    if found := [column for column, name in enumerate(header) if is_date(name)]:
        return found
    found = [c for c, name in enumerate(header) if name.isdecimal() and len(name) == 5]
    days = [int(header[column]) for column in found]
    are_days = len(days) > 2 and set(np.diff(days)) <= {1, 7} and SERIALS[0] < days[0] < SERIALS[1]
    return found if are_days else []


def date_columns(columns: Columns) -> list[int]:
    """Those of a wide table; none for any other."""
    found = _dated(columns.header)
    return found if len(found) >= _LEAST_DATE_COLUMNS else []


def _name(series: Series, data: Data, otherwise: str) -> str:
    values = [each for each in (series.where or {}).values() if isinstance(each, str | int)]
    own = ", ".join(map(str, values))
    if own and len({each.column for each in data.series}) > 1:
        own = f"{otherwise}, {own}"
    return series.name or own or otherwise


class Window(NamedTuple):
    """`first` and `last`, in the units of the file's times."""

    first: float
    last: float

    @classmethod
    def of(cls, data: Data, has_dates: bool, origin: float | None = None) -> "Window":
        """An end stays open if it needs the day of time 0, and that is neither stated nor given."""
        stated = as_date(data.origin)
        zero = stated.toordinal() if stated else origin or np.nan

        def bound(moment: float | str | None, otherwise: float) -> float:
            if date := as_date(moment):
                moment = date.toordinal() - (0 if has_dates else zero)
            elif moment is not None:
                moment = float(moment) + (zero if has_dates else 0)
            return otherwise if moment is None or np.isnan(moment) else float(moment)

        return cls(bound(data.first, -np.inf), bound(data.last, np.inf))

    def holds(self, times: Floats) -> Mask:
        return (times >= self.first) & (times <= self.last)

    def needed(self, times: Floats, has_value: Mask | None, are_starts: bool) -> Mask:
        """With `has_value`, they may be totals, which need the last value before the window."""
        first = self.first
        if are_starts:
            first -= usual_gap(np.unique(times[self.holds(times)])) - 1
        if has_value is not None:
            first = times[(times < first) & has_value].max(initial=-np.inf)
        return self._replace(first=first).holds(times)


class _Reader:
    """What the shapes share."""

    has_dates: bool
    outside: Ints  # lines
    is_list = False  # of cases

    def __init__(self, data: Data, source: Source, heading: str) -> None:
        self._data = data
        self._source = source
        self.heading = heading
        self.outside = np.zeros(0, np.int64)

    def keys(self, columns: Columns) -> list[int]:
        """The columns that tell a row from the others of its place, whatever its counts."""
        named = [name for each in self._data.series for name in each.where or ()]
        worded = set(columns.usable()) - set(columns.numeric())
        return sorted(worded | {columns.chosen(name, "where") for name in named})

    def _read_times(self, cells: list[str], lines: list[int]) -> tuple[Floats, Floats]:
        self._times = TimeReader(self._source, self._data, self.heading, cells, lines)
        ends, days, self.has_dates = self._times.read()
        self._window = Window.of(self._data, self.has_dates)
        if self.has_dates:
            inside, firsts = np.unique(np.where(self._window.holds(ends), ends, np.nan), True)
            is_open = self._data.first is None, self._data.last is None
            at = [lines[first] for first in firsts]
            ask_about_far_dates(self._source, inside[~np.isnan(inside)], at, is_open)
        return ends, days

    @property
    def _are_starts(self) -> bool:
        says_start = self.has_dates and headings.says_start(self.heading)
        return self._data.dated == "start" or (self._data.dated == "auto" and says_start)

    def _is_cumulative(self, index: int, heading: str, is_count: bool) -> bool | None:
        """None if neither a setting nor the heading says."""
        if (stated := self._data.series[index].cumulative) is not None:
            return stated
        return is_count and headings.says_cumulative(heading)

    def _values(
        self, index: int, heading: str, times: Floats, days: Floats, values: Floats
    ) -> Values:
        name = _name(self._data.series[index], self._data, heading or "cases")
        if not len(times):
            raise self._source.error(
                f"has no row of {quoted(name)} from first to last. Check those."
            )
        return Values(name, heading, times, days, values, self.has_dates, self._are_starts)


class _Wide(_Reader):
    def __init__(self, data: Data, columns: Columns, dated: list[int]) -> None:
        super().__init__(data, columns.source, "")
        self._source.facts["shape"] = "wide, with a column for each date"
        cells = [columns.header[column] for column in dated]
        line = max(columns.lines[0] - 1, 1)
        ends, days = self._read_times(cells, [line] * len(cells))
        for at in np.flatnonzero(np.isnan(ends))[:1]:
            raise self._times.error(cells[at], line)
        order = np.argsort(ends)
        self._columns, self._ends, self._days = np.array(dated)[order], ends[order], days[order]

    def values(self, columns: Columns, index: int, is_count: bool) -> Values:
        source = columns.source
        if self._data.series[index].column:
            raise source.error(
                f"has a column for each date, so series.{index}.column has no meaning. Unset it, "
                "and choose rows with where."
            )
        is_cumulative = self._is_cumulative(index, "", is_count)
        has_value = np.array([any(columns.cells[column]) for column in self._columns])
        kept = self._window.needed(self._ends, has_value if is_cumulative else None, False)
        ends = self._ends[kept]
        if (np.diff(ends) == 0).any():
            raise source.error("has two columns for one date. Keep one of them.")
        chosen = self._columns[kept].tolist()
        sums = np.zeros(0)
        if chosen:
            parts = read_columns(columns, chosen, "count")
            if len(columns.lines) > 1:
                is_whole = ~np.isnan(parts).any(axis=1)
                leave_out_totals(columns, np.nansum(parts[is_whole | ~is_whole.any()], axis=0))
                source.facts["rows"] = f"{len(columns.lines):,} added up"
            if len(columns.lines) < parts.shape[1]:
                parts = read_columns(columns, chosen, "count")
            places = np.repeat(np.arange(len(chosen)), len(columns.lines))
            sums = summed(source, self._data, parts.ravel(), places, ends, self.has_dates)
        read = self._values(index, "", ends, self._days[kept], sums)
        return read._replace(is_cumulative=is_cumulative, is_wide=True)


class _Long(_Reader):
    """A table with a row for each time, or a line list."""

    def __init__(
        self, data: Data, columns: Columns, everything: Columns, are_counts: Sequence[bool]
    ) -> None:
        self._chosen = time_columns(columns, data)
        super().__init__(data, columns.source, columns.name(*self._chosen))
        self._source.facts["time"] = self.heading
        self._value_columns = [
            value_column(columns, each, index, self._chosen, are_counts[index])
            for index, each in enumerate(data.series)
        ]
        # Nobody fell ill on a day for which a line list has only other places' cases.
        self.is_list = None in self._value_columns
        covered = _of_the_same_times(everything) if self.is_list else columns
        cells, firsts, places = time_cells(covered, self._chosen)
        lines = np.array(covered.lines)
        ends, days = self._read_times(cells, firsts)
        self._covered = np.unique(ends[~np.isnan(ends)]).clip(*self._window)
        # By line, so that they stay with their rows whatever is left out.
        self._ends, self._days = np.zeros((2, lines[-1] + 1))
        self._ends[lines], self._days[lines] = ends[places], days[places]
        self._settle_rows_without_a_time(columns)

    def keys(self, columns: Columns) -> list[int]:
        others = [] if self.is_list else super().keys(columns)
        return [*self._chosen, *(each for each in others if each not in self._value_columns)]

    def _settle_rows_without_a_time(self, columns: Columns) -> None:
        ends = self._ends[columns.lines]
        is_bad = np.isnan(ends)
        if not is_bad.any():
            return
        is_outside = is_bad & _between_rows_outside(ends, self._window)
        columns.skip(is_outside, "outside first and last")
        settle_timeless_rows(columns, self._chosen, self._ends, self._times)

    def values(self, columns: Columns, index: int, is_count: bool) -> Values:
        column = self._value_columns[index]
        heading = columns.header[column] if columns.header and column is not None else ""
        is_cumulative = self._is_cumulative(index, heading, is_count)
        has_value = None
        if is_cumulative and column is not None:
            has_value = ~rows_with(columns.cells[column], without_value(self._source))
        kept = self._window.needed(self._ends[columns.lines], has_value, self._are_starts)
        if not kept.all():
            self.outside = np.append(self.outside, np.array(columns.lines)[~kept])
            columns.keep_only(kept)
        times, firsts, places = np.unique(self._ends[columns.lines], True, True)
        days = self._days[np.array(columns.lines, int)[firsts]]
        if column is None:
            self._source.facts["shape"] = "a line list, whose rows are counted"
            read = self._values(index, "", times, days, np.bincount(places).astype(float))
            return read._replace(is_cumulative=bool(is_cumulative), covered=self._covered)
        values = read_columns(columns, [column], "count")[0]
        if len(times) < len(values):
            if self._data.duplicates != "sum":
                place = np.bincount(places).argmax()
                rows = np.flatnonzero(places == place).tolist()
                when = time_text(times[place], 0 if self.has_dates else None)
                raise repeated(columns, self._data, index, [*self._chosen, column], rows, when)
            lines = columns.lines
            leave_out_totals(columns, values, places)
            kept = np.isin(lines, columns.lines)
            values = summed(
                self._source, self._data, values[kept], places[kept], times, self.has_dates
            )
        else:
            values = values[firsts]
        return self._values(index, heading, times, days, values)._replace(
            is_cumulative=is_cumulative
        )


def reader_of(
    data: Data, columns: Columns, everything: Columns, are_counts: Sequence[bool]
) -> _Wide | _Long:
    """`everything` has the rows that `where` left out, too."""
    dated = [] if data.time else date_columns(columns)
    return _Wide(data, columns, dated) if dated else _Long(data, columns, everything, are_counts)


def time_cells(columns: Columns, chosen: list[int]) -> tuple[list[str], list[int], Ints]:
    """The different times as they are written, the first line of each, and each row's place."""
    parts = [columns.cells[column] for column in chosen]
    cells, places = coded(
        parts[0] if len(parts) == 1 else list(map("-".join, zip(*parts, strict=True)))
    )
    return cells, columns.first_lines(places), places


def settle_timeless_rows(
    columns: Columns, chosen: list[int], ends: Floats, reader: TimeReader
) -> None:
    """Totals are left out, and others are an error. `ends` are by line, and NaN for no time."""
    first = columns.cells[chosen[0]]
    columns.leave_out(rows_with(first, total_words(first)), "totals")
    absent = without_value(columns.source)
    lacking = np.any([rows_with(columns.cells[c], absent) for c in chosen], axis=0)
    if lacking.any() and columns.source.options.incomplete_rows != "ignore":
        problem = f"there is no time in {columns.name(*chosen)}"
        raise columns.incomplete(problem, int(lacking.argmax()))
    columns.leave_out(lacking, "without a time")
    for row in np.flatnonzero(np.isnan(ends[columns.lines]))[:1]:
        cell = "-".join(columns.cells[column][row] for column in chosen)
        raise reader.error(cell, columns.lines[row])


def _of_the_same_times(everything: Columns) -> Columns:
    """The rows that the conditions on dates and times keep, whatever the others say."""
    source = everything.source

    def is_of_times(name: str) -> bool:
        cells = everything.cells[everything.chosen(name, "where")]
        return names.says(name, (*headings.TIME, *headings.SEASON)) or mostly_dates(cells)

    where = {name: rule for name, rule in (source.options.where or {}).items() if is_of_times(name)}
    options = source.options.changed(where=where)
    line_log = LineLog(everything.lines[-1])
    columns = replace(everything, source=replace(source, options=options, line_log=line_log))
    apply_where(columns)
    return columns


def _between_rows_outside(times: Floats, window: Window) -> Mask:
    """Whether the nearest rows with a time, above and below, are outside on the same side."""
    (known,) = np.nonzero(~np.isnan(times))
    if not len(known):
        return np.zeros(len(times), bool)
    sides = 1 * (times[known] > window.last) - (times[known] < window.first)
    following = known.searchsorted(np.arange(len(times)))
    above, below = sides[np.maximum(following - 1, 0)], sides[np.minimum(following, len(known) - 1)]
    return (above == below) & (above != 0)
