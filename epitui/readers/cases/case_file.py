"""A case file gives the table of one place, as it was known at one date."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from epitui.arrays import Ints
from epitui.config.data import Data, Series
from epitui.readers.cases.periods import Values
from epitui.readers.cases.shapes import case_rows, date_columns, reader_of
from epitui.readers.cases.timeline import time_text
from epitui.readers.cases.times import (
    ask_about_unit,
)
from epitui.readers.cases.vintages import Vintages
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.line_log import LineLog
from epitui.readers.tables.numbers import mostly_numbers
from epitui.readers.tables.row_filters import apply_where
from epitui.readers.tables.source import Source, quoted
from epitui.readers.tables.totals import or_their_sum, which_rows


@dataclass(frozen=True, eq=False)
class CaseTable:
    source: Source
    has_dates: bool
    series: list[Values]
    known_on: float  # the date of its vintage
    used: Ints  # lines
    outside: Ints  # likewise, those before `first` or after `last`


class CaseFile:
    """It is read once, and gives the table of any place as it was known at any date."""

    def __init__(
        self,
        data: Data,
        are_counts: Sequence[bool],
        place_column: str | None = None,
        is_preview: bool = False,
    ) -> None:
        self._data = data
        self._are_counts = are_counts
        everything = case_rows(data)
        self.columns = columns = replace(everything)
        apply_where(columns)
        self.vintages = Vintages(columns, data, place_column)
        if is_preview and not place_column:
            _ask_which_place(data, columns)
        self._reader = reader = reader_of(data, columns, everything, are_counts)
        self.has_dates = reader.has_dates
        if is_preview and not reader.has_dates:
            ask_about_unit(columns.source, data, reader.heading)
        if data.as_of and self.vintages.has_dates != reader.has_dates:
            problem = f"has dates in only one of {quoted(data.as_of)} and its times."
            raise columns.source.error(f"{problem} Write both alike, or check as_of.")
        self.vintages.index(columns, reader.keys(columns) if data.as_of else None, reader.is_list)

    def table(self, place: int = 0, known_by: float = np.inf, is_final: bool = False) -> CaseTable:
        """Without the rows outside `first` and `last`, as far as those need no time 0."""
        columns, known_on = self.vintages.rows(place, known_by, is_final)
        reader = copy(self._reader)
        series = []
        used = []
        for index, each in enumerate(self._data.series):
            own = _own_rows(columns, each, index)
            series.append(reader.values(own, index, self._are_counts[index]))
            used.append(np.array(own.lines, np.int64))
        lines = np.concatenate(used), reader.outside
        return CaseTable(columns.source, reader.has_dates, series, known_on, *lines)


def read_table(
    data: Data, are_counts: Sequence[bool], place_column: str | None, is_preview: bool
) -> CaseTable:
    """Of the first place, as it was known last."""
    file = CaseFile(data, are_counts, place_column, is_preview)
    table = file.table()
    source = table.source
    unused = np.setdiff1d(file.columns.lines, table.used)
    is_outside = np.isin(unused, table.outside)
    is_split = place_column or data.as_of
    source.line_log.skip(unused[~is_outside], "for other fits" if is_split else "in no series")
    source.line_log.skip(unused[is_outside], "outside first and last")
    if place_column:
        places = file.vintages.places
        source.facts["place"] = f"{places[0]}, the first of {len(places):,}"
    if data.as_of:
        when = time_text(table.known_on, 0 if file.has_dates else None)
        source.facts["known on"] = f"{when}, the last of {len(file.vintages.dates):,}"
    return table


def _ask_which_place(data: Data, columns: Columns) -> None:
    """Of a wide table whose rows would all be added up."""
    if data.where or data.duplicates == "sum":
        return
    dated = date_columns(columns)
    labels = [
        c for c in columns.usable() if c not in dated and not mostly_numbers(columns.cells[c])
    ]
    if dated and labels and len(columns.lines) > 1:
        column = max(labels, key=lambda each: sum(map(bool, columns.cells[each])))
        asked = which_rows(columns, [column], f"has {len(columns.lines):,} rows, which differ")
        raise or_their_sum(columns.source, asked)


def _own_rows(columns: Columns, series: Series, index: int) -> Columns:
    """A copy, whose losses are not the other series'."""
    source = columns.source
    own = replace(columns, source=replace(source, line_log=LineLog(columns.lines[-1])))
    if series.where:
        own.source.options = source.options.changed(where=series.where, prefix=f"series.{index}.")
        apply_where(own)
        own.source.options = source.options
    return own
