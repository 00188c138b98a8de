"""A case file's rows may be of many places, and of the many dates on which they were known."""

from dataclasses import replace

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.data import Data
from epitui.errors import InputError
from epitui.readers.cases.timeline import time_text
from epitui.readers.cases.times import TimeReader
from epitui.readers.tables.columns import Columns
from epitui.readers.tables.names import iso_date, natural_key
from epitui.readers.tables.row_filters import coded
from epitui.readers.tables.source import quoted

_MOST_OF_THE_ROWS = 0.8


class Vintages:
    """It empties its two columns, so that they are not taken for times or counts."""

    def __init__(self, columns: Columns, data: Data, place_column: str | None) -> None:
        self._data = data
        self.places = [""]
        self.has_dates = False
        # By line, so that they stay with their rows whatever is left out.
        self._place = np.zeros(columns.lines[-1] + 1, np.int64)
        self._known = np.full(columns.lines[-1] + 1, -np.inf)
        times = columns.several(data.time, "time") if data.time else []
        for name, setting in ((data.as_of, "data.as_of"), (place_column, "fit.each.column")):
            if name in columns.header and columns.header.index(name) in times:
                raise InputError(setting, f"{quoted(name)} is data.time too. Name another column.")
        if place_column:
            labels, places = coded(_taken(columns, place_column, "fit.each.column"))
            self.places = sorted(labels, key=natural_key)
            ranks = {label: rank for rank, label in enumerate(self.places)}
            self._place[columns.lines] = np.array([ranks[label] for label in labels])[places]
        if data.as_of:
            self._known[columns.lines] = self._dates_in(columns, data.as_of)

    def _dates_in(self, columns: Columns, heading: str) -> Floats:
        cells, places = coded(_taken(columns, heading, "data.as_of"))
        lines = columns.first_lines(places)
        form = {"time_format": "auto"} if all(map(iso_date, cells)) else {}
        data = self._data.model_copy(update={"year": None, "season_start": None, **form})
        reader = TimeReader(replace(columns.source, facts={}), data, "date", cells, lines)
        dates, _, self.has_dates = reader.read()
        for at in np.flatnonzero(np.isnan(dates))[:1]:
            raise reader.error(cells[at], lines[at])
        return dates[places]

    def index(self, columns: Columns, keys: list[int] | None, is_line_list: bool) -> None:
        """Of the rows that are left. A revised row has the same cells in the `keys` columns."""
        self._columns = columns
        self._is_line_list = is_line_list
        self._known = self._known[columns.lines]
        place = self._place[columns.lines]
        order = place.argsort(kind="stable")
        self._rows = np.split(order, place[order].searchsorted(range(1, len(self.places))))
        self._keys = np.zeros(len(place), np.int64)
        self.dates = np.unique(self._known) if self._data.as_of else np.zeros(0)
        if keys and self._data.as_of:
            rows = zip(*(columns.cells[column] for column in keys), strict=True)
            self._keys = coded(list(map("\n".join, rows)))[1]
            self._ask_if_changes()

    def _ask_if_changes(self) -> None:
        if self._data.vintages != "auto":
            return
        latest = sum(len(np.unique(self._keys[self._latest(rows)])) for rows in self._rows)
        ever = sum(len(np.unique(self._keys[rows])) for rows in self._rows)
        if latest < _MOST_OF_THE_ROWS * ever:
            source = self._columns.source
            raise source.question(
                f"its latest date in {quoted(str(self._data.as_of))} lacks {1 - latest / ever:.0%} "
                "of the rows that earlier ones have. Set vintages to 'changes' if each date has "
                "only what is new or revised, or to 'whole' if it has all that is to be fitted.",
                [
                    source.choice("Each date has only the changes", {"vintages": "changes"}),
                    source.choice("Each date has all its rows", {"vintages": "whole"}),
                ],
            )

    def _latest(self, rows: Ints) -> Ints:
        return rows[self._known[rows] == self._known[rows].max(initial=-np.inf)]

    def _lacking(self, place: int, known_by: float) -> InputError:
        problem = "has no row" + f" for {quoted(self.places[place])}" * bool(self.places[place])
        if not len(every := self._rows[place]):
            return self._columns.source.error(f"{problem} that has a time. Check its rows.")
        zero = 0 if self.has_dates else None
        by, first = (time_text(each, zero) for each in (known_by, self._known[every].min()))
        problem += f" that was known by {by}; the first came on {first}."
        return self._columns.source.error(f"{problem} Use a later fit.until.")

    def rows(self, place: int, known_by: float, is_final: bool) -> tuple[Columns, float]:
        """With the date on which they were known. The final ones are of all the dates."""
        columns = self._columns
        if len(self.places) == 1 and not self._data.as_of:
            return columns, known_by
        every = self._rows[place]
        if not len(rows := every[self._known[every] <= known_by]):
            raise self._lacking(place, known_by)
        are_changes = self._data.vintages == "changes"
        if not (are_changes or is_final):
            rows = self._latest(rows)
        elif not (are_changes and self._is_line_list):
            keys = np.unique(self._keys[rows], return_inverse=True)[1]
            latest = np.full(keys.max() + 1, -np.inf)
            np.maximum.at(latest, keys, self._known[rows])
            rows = rows[self._known[rows] == latest[keys]]
        kept = rows.tolist()
        cells = [[each[row] for row in kept] for each in columns.cells]
        own = replace(columns, cells=cells, lines=[columns.lines[row] for row in kept])
        return own, float(self._known[rows].max()) if self._data.as_of else known_by


def _taken(columns: Columns, name: str, setting: str) -> list[str]:
    try:
        column = columns.chosen(name, setting.removeprefix("data."))
    except InputError as error:
        without = "data.as_of" if setting == "data.as_of" else "fit.each"
        problem = f"{error.problem} For a file without one, set {without} to null."
        raise InputError(error.where, problem, {without: None}) from None
    if columns.source.options.incomplete_rows == "ignore":
        columns.leave_out(np.array(columns.cells[column]) == "", "incomplete")
    cells = columns.labels(column)
    columns.cells = [[""] * len(cells) if each is cells else each for each in columns.cells]
    return cells
