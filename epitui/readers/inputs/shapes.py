"""An input's times, groups and patches may each be in its rows or in its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from epitui import limits
from epitui.arrays import Floats, Ints
from epitui.config.inputs import Input
from epitui.errors import Question, nearest
from epitui.readers.cases import headings
from epitui.readers.cases.shapes import all_rows, date_columns, settle_timeless_rows, time_cells
from epitui.readers.cases.timeline import time_text
from epitui.readers.cases.times import TimeReader, ask_about_unit, time_columns
from epitui.readers.inputs.labels import Groups, Patches, without_common_words
from epitui.readers.tables import names
from epitui.readers.tables.amounts import read_columns
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.numbers import mostly_numbers, without_value
from epitui.readers.tables.row_filters import apply_where, coded, rows_with
from epitui.readers.tables.source import Source, counted, quoted
from epitui.readers.tables.totals import leave_out_totals, or_their_sum, total_words, which_rows

_NO_VALUES = (*names.LABEL, *names.GROUP, *headings.TIME, "population", "pop", "fips")


class Axes(NamedTuple):
    patches: Patches
    groups: Groups


@dataclass(frozen=True, eq=False)
class Grid:
    """What a file holds. An axis that it lacks has the length 1, and no labels."""

    source: Source
    heading: str  # of the values
    time_heading: str
    times: Floats  # rising; dates are as `date.toordinal` counts
    days: Floats  # that each time ends, if it is a week, a month or the like; else 0
    has_dates: bool
    patches: Sequence[str]
    groups: Sequence[str]
    values: Floats  # time × patch × group, with NaN where there is none
    lines: dict[float, int]  # by time, if each has one row

    def when(self, time: float) -> str:
        return time_text(time, 0 if self.has_dates else None)

    def whose(self, column: int) -> str:
        """Of a column of time × (patch × group)."""
        patch, group = divmod(column, self.values.shape[2])
        labels = [*self.patches[patch : patch + 1], *self.groups[group : group + 1]]
        return ", ".join(map(quoted, labels)) or quoted(self.heading or "the value")


def read_grid(settings: Input, section: str, axes: Axes) -> Grid:
    columns = all_rows(settings, section, [settings.time, settings.column, settings.by])
    apply_where(columns)
    return _Shape(columns, settings, axes).grid()


class _Shape:
    def __init__(self, columns: Columns, settings: Input, axes: Axes) -> None:
        self._columns = columns
        self._source = columns.source
        self._settings = settings
        self._axes = axes
        self._dated = [] if settings.time else date_columns(columns)
        self._timing = self._dated or time_columns(columns, settings)
        self._time_heading = "" if self._dated else columns.name(*self._timing)
        if self._dated and settings.column:
            raise self._source.error(
                "has a column for each date, so column has no meaning. Unset it, and choose rows "
                "with where."
            )
        self._chosen = columns.several(settings.column, "column") if settings.column else []
        self._read_times()
        self._in_rows = self._label_columns()
        self._in_header: dict[Patches, list[str]] = {}
        for axis, column in self._in_rows.items():
            cells = columns.labels(column)
            labels, places = coded(cells)
            if unknown := self._unknown(axis, labels, columns.name(column), places):
                columns.leave_out(rows_with(cells, unknown), f"no {axis.noun} of the model")
        self._chosen = self._dated or self._value_columns()

    def _read_times(self) -> None:
        """They are kept by line, or by column, so that they stay whatever is left out."""
        columns = self._columns
        if self._dated:
            cells = [columns.header[column] for column in self._dated]
            lines = [max(columns.lines[0] - 1, 1)] * len(cells)
            places = np.arange(len(cells))
        else:
            cells, lines, places = time_cells(columns, self._timing)
        reader = TimeReader(self._source, self._settings, self._time_heading, cells, lines)
        ends, days, self._has_dates = reader.read()
        if not self._has_dates:
            ask_about_unit(self._source, self._settings, self._time_heading)
        keys = self._dated or columns.lines
        self._ends, self._days = np.zeros((2, keys[-1] + 1))
        self._ends[keys], self._days[keys] = ends[places], days[places]
        for at in np.flatnonzero(np.isnan(ends))[:1]:
            if self._dated:
                raise reader.error(cells[at], lines[at])
            settle_timeless_rows(columns, self._timing, self._ends, reader)

    def _free(self, *taken: int) -> list[int]:
        used = {*self._timing, *self._chosen, *taken}
        return [column for column in self._columns.usable() if column not in used]

    def _is_numeric(self, column: int) -> bool:
        absent = without_value(self._source)
        present = (cell for cell in self._columns.cells[column] if cell not in absent)
        return mostly_numbers(list(islice(present, 200)))

    def _label_columns(self) -> dict[Patches, int]:
        columns = self._columns
        stated = columns.several(self._settings.by, "by") if self._settings.by else []
        times = np.zeros(len(columns.lines)) if self._dated else self._ends[columns.lines]
        most_rows = np.unique(times, return_counts=True)[1].max()
        fits = []
        for column in stated or self._free():
            is_numeric = not stated and self._is_numeric(column)
            if is_numeric and most_rows == 1:
                continue
            labels = list(dict.fromkeys(columns.cells[column]))
            heading = columns.header[column] if columns.header else ""
            if is_numeric and not (1 < len(labels) <= most_rows and self._may_label(column)):
                continue
            for axis in self._axes:
                if (fit := axis.fit(labels, heading)) > 0.5 * is_numeric:
                    fits.append((-fit, column, axis))
        found: dict[Patches, int] = {}
        for _, column, axis in sorted(fits, key=lambda each: each[:2]):
            if axis not in found and column not in found.values():
                found[axis] = column
        for column in set(stated) - set(found.values()):
            raise self._source.error(
                f"by names {columns.listed([column])}, but {self._model_has}. Correct one of them."
            )
        return found

    def _may_label(self, column: int) -> bool:
        """Of a column of numbers: the values come after their labels."""
        later = (other for other in self._free() if other > column)
        return bool(self._dated or self._chosen) or any(map(self._is_numeric, later))

    @property
    def _model_has(self) -> str:
        if self._axes.groups.labels is None:
            return "they are no ages"
        own = " and ".join(str(axis) for axis in self._axes if axis.labels)
        return f"the model has {own or 'no groups or patches'}"

    def _unknown(
        self, axis: Patches, labels: Sequence[str], where: str, rows: Ints | None = None
    ) -> set[str]:
        """Those to leave out. `rows` has each row's place among the labels."""
        unknown = [label for label in labels if axis.known(label) is None]
        totals = total_words(unknown)
        strays = [label for label in unknown if label not in totals]
        if strays and self._settings.extra_labels != "ignore":
            more = f", nor are {len(strays) - 1:,} more" if len(strays) > 1 else ""
            first = None if rows is None else int((rows == labels.index(strays[0])).argmax())
            raise self._source.question(
                f"{quoted(strays[0])} in {where} is no {axis.noun} of the model{more}: "
                f"{self._model_has}. {nearest(strays[0], axis.labels or ())}Correct it, or set "
                "extra_labels to 'ignore'.",
                [self._source.choice("Leave them out", {"extra_labels": "ignore"})],
                None if first is None else self._columns.lines[first],
            )
        return set(unknown)

    def _value_columns(self) -> list[int]:
        columns = self._columns
        if len(self._chosen) == 1:
            return self._chosen
        numeric = list(filter(self._is_numeric, self._free(*self._in_rows.values())))
        others = set(names.exactly_named(columns.header, _NO_VALUES))
        found = self._chosen or [column for column in numeric if column not in others] or numeric
        if not found:
            raise self._source.error("has no column of numbers beside its times. Add one.")
        written = [columns.header[column] for column in found] if columns.header else []
        fits = [
            (axis.fit(labels, None), labels, axis)
            for labels in (written, without_common_words(written))
            for axis in self._axes
            if written and axis not in self._in_rows
        ]
        fit, labels, axis = max(fits, key=lambda each: each[0], default=(0, [], self._axes[0]))
        if fit:
            unknown = self._unknown(axis, labels, "the header")
            if unknown:
                self._source.note(f"left out the columns {', '.join(sorted(unknown)[:5])}.")
            self._in_header[axis] = [label for label in labels if label not in unknown]
            return [c for c, label in zip(found, labels, strict=True) if label not in unknown]
        if len(found) > 1 and not (self._chosen and self._settings.duplicates == "sum"):
            raise self._which_column(found)
        return found

    def _which_column(self, found: list[int]) -> Question:
        asked = self._columns.which(found, "column", "has no clear column of values")
        every = {"column": list(map(self._columns.spelling, found)), "duplicates": "sum"}
        remedy = "To add up several, list them and set duplicates to 'sum'."
        if any(axis.labels for axis in self._axes):
            remedy += f" None is a label: {self._model_has}."
        choices = [*asked.choices, self._source.choice("Add them all up", every)]
        return self._source.question(f"{asked.problem} {remedy}", choices)

    def _along(self, axis: Patches) -> tuple[list[str], Ints]:
        """Its labels, and each value's place among them. The values are column × row."""
        if axis in self._in_header:
            written, places = coded(self._in_header[axis])
            places = places[:, None]
        elif axis in self._in_rows:
            written, places = coded(self._columns.cells[self._in_rows[axis]])
        else:
            return [], np.zeros(1, np.int64)
        labels, merged = coded([str(axis.known(label)) for label in written])
        return labels, merged[places]

    def grid(self) -> Grid:
        columns, source, chosen = self._columns, self._source, self._chosen
        source.check_limit(len(chosen) * len(columns.lines), limits.INPUT_VALUES, "values")
        heading = self._heading()
        quantity = "count" if names.says(heading, headings.DOSES) else "value"
        values = read_columns(columns, chosen, quantity)  # type: ignore[arg-type]
        if self._settings.duplicates == "sum":
            values = self._without_totals(values)
        keys = np.array(self._dated or columns.lines)
        times, firsts, moments = np.unique(self._ends[keys], True, True)
        (patches, by_patch), (groups, by_group) = map(self._along, self._axes)
        shape = len(times), len(patches) or 1, len(groups) or 1
        source.check_limit(int(np.prod(shape)), limits.INPUT_VALUES, "values, by time and label")
        whose = by_patch * shape[2] + by_group
        places = (moments[:, None] if self._dated else moments) * (shape[1] * shape[2]) + whose
        places = np.broadcast_to(places, values.shape)
        counts = np.bincount(places.ravel(), minlength=np.prod(shape))
        if self._settings.duplicates != "sum":
            for place in np.flatnonzero(counts > 1)[:1]:
                raise self._repeated(*np.nonzero(places == place))
            self._check_order(moments, np.atleast_2d(whose)[0])
        sums = np.where(counts, np.bincount(places.ravel(), values.ravel(), len(counts)), np.nan)
        has_own_lines = not self._dated and len(times) == len(keys)
        lines = dict(zip(times.tolist(), keys[firsts].tolist(), strict=True))
        self._tell_shape()
        timing = self._time_heading, times, self._days[keys[firsts]], self._has_dates
        by_label = patches, groups, sums.reshape(shape)
        return Grid(source, heading, *timing, *by_label, lines if has_own_lines else {})

    def _heading(self) -> str:
        """The words that all the columns of values have."""
        if self._dated or not self._columns.header:
            return ""
        first, *others = (self._columns.header[column] for column in self._chosen)
        common = set(names.words(first)).intersection(*map(names.words, others))
        return " ".join(word for word in names.words(first) if word in common) if others else first

    def _without_totals(self, values: Floats) -> Floats:
        columns = self._columns
        lines = columns.lines
        moments = None if self._dated else np.unique(self._ends[lines], return_inverse=True)[1]
        if moments is None or moments.max() + 1 < len(lines):
            leave_out_totals(columns, np.nansum(values, axis=0), moments)
        return values[:, np.isin(lines, columns.lines)]

    def _when(self, key: int) -> str:
        return time_text(self._ends[key], 0 if self._has_dates else None)

    def _repeated(self, places: Ints, rows: Ints) -> Question:
        """Of the values that have one time, patch and group: their columns' places, and rows."""
        columns, source = self._columns, self._source
        adding = [source.choice("Add them up", {"duplicates": "sum"})]
        remedy = "Keep one, or set duplicates to 'sum'."
        if len(set(rows.tolist())) == 1:
            both = columns.name(*(self._chosen[place] for place in places[:2]), between=" and ")
            return source.question(f"the columns {both} mean the same. {remedy}", adding)
        line = columns.lines[rows[1]]
        whose = "".join(f", {quoted(columns.cells[c][rows[0]])}" for c in self._in_rows.values())
        when = self._when(self._chosen[places[0]] if self._dated else line)
        problem = f"has {counted(len(rows), 'row')} for {when}{whose}"
        differing = [
            column
            for column in self._free(*self._in_rows.values())
            if len({columns.cells[column][row] for row in rows}) > 1
        ]
        if not differing:
            return source.question(f"{problem}. {remedy}", adding, line)
        asked = or_their_sum(source, which_rows(columns, differing, f"{problem}, which differ"))
        told = f"{asked.problem} They are not matched, as {self._model_has}."
        return source.question(told, asked.choices)

    def _check_order(self, moments: Ints, whose: Ints) -> None:
        """The times of each group and patch must all rise, or all fall."""
        whose = np.broadcast_to(0 if self._dated else whose, moments.shape)
        order = np.argsort(whose, kind="stable")
        signs = np.sign(np.diff(moments[order])) * (np.diff(whose[order]) == 0)
        against = np.flatnonzero(signs == (-1 if signs.sum() >= 0 else 1))
        if len(against) and self._settings.unsorted != "sort":
            keys = self._dated or self._columns.lines
            before, after = (keys[order[against[0] + step]] for step in (0, 1))
            raise self._source.question(
                f"the times are out of order: {self._when(after)} follows {self._when(before)}. "
                "If one is mistyped, correct it. If not, set unsorted to 'sort'.",
                [self._source.choice("They are right: sort them", {"unsorted": "sort"})],
                None if self._dated else after,
            )

    def _tell_shape(self) -> None:
        columns = self._columns
        rows = [f"{axis.noun} in {columns.name(c)}" for axis, c in self._in_rows.items()]
        rows = rows if self._dated else [f"time in {self._time_heading}", *rows]
        each = "date" if self._dated else "".join(axis.noun for axis in self._in_header)
        values = f"a column for each {each}" if each else f"values in {columns.name(*self._chosen)}"
        self._source.facts["shape"] = "; ".join(
            [f"a row for each {' and '.join(rows)}"] * bool(rows) + [values]
        )
