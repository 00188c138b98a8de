"""A case file gives each place's observations as they were known at any date, and at last."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from epitui.config.data import Data, as_date
from epitui.config.table_reading import TABLE_SETTINGS
from epitui.errors import InputError, Question
from epitui.readers.cases.case_file import CaseFile
from epitui.readers.cases.observations import (
    Observations,
    answered,
    observations_in,
    possible_totals,
)
from epitui.readers.cases.periods import Values
from epitui.readers.cases.shapes import columns_of
from epitui.readers.cases.timeline import time_text
from epitui.readers.tables.questions import Answers, asking_all
from epitui.readers.tables.source import quoted

_OF_THE_FORMAT = set(TABLE_SETTINGS) - {"where", "missing", "incomplete_rows", "totals"}


class History:
    """Its times are the file's: dates as `date.toordinal` counts, or numbers."""

    def __init__(self, data: Data, are_counts: Sequence[bool], place_column: str | None) -> None:
        self._data = data
        self._are_counts = are_counts
        self._file = file = CaseFile(data, are_counts, place_column)
        self.source = file.columns.source
        self.places = file.vintages.places
        self.vintages = file.vintages.dates
        self.has_dates = file.has_dates
        self.finals: dict[str, Observations] = {}  # without a place that cannot be read
        self.faults: dict[str, InputError] = {}  # of the others
        self._read_finals()
        self.notes = list(self.source.notes)

    def _read_finals(self) -> None:
        """What looks like totals in most places is asked about; in a few, it is an epidemic."""
        leniently = {"absent": "missing", "negatives": "skip"}
        changes = {key: own for key, own in leniently.items() if getattr(self._data, key) == "auto"}
        lenient = self._data.model_copy(update={"bin": None, **changes})
        doubts: list[Question] = []
        totals: list[int] = []
        for place, label in enumerate(self.places):
            try:
                table = self._file.table(place, is_final=True)
                try:
                    totals += possible_totals(table, self._are_counts)
                except Question as doubt:
                    doubts.append(doubt)
                self.finals[label] = observations_in(table, lenient, self._are_counts)
            except InputError as error:
                self.faults[label] = error.with_traceback(None)
        if doubts and 2 * (len(doubts) + len(totals)) > len(self.places):
            raise doubts[0]
        self.totals = [n for n in set(totals) if 2 * totals.count(n) > len(self.places)]

    def own_time(self, observations: Observations, time: float) -> float:
        """From the model's."""
        return time + ((observations.first_day or 0) if self.has_dates else 0)

    @property
    def end(self) -> float:
        ends = (self.own_time(own, s.times[-1]) for own in self.finals.values() for s in own.series)
        return float(max(ends))

    def time_of(self, moment: float | str) -> float:
        """Of `fit.until`. A number counts from the earliest time 0 of any place."""
        if self.has_dates and (date := as_date(moment)):
            return date.toordinal()
        earliest = min(self.finals.values(), key=lambda own: own.first_day or 0)
        return self.own_time(earliest, earliest.time_of(moment, "fit.until"))

    def known_at(self, place: int, until: float) -> Observations:
        """No later row has any part in them. Raises InputError."""
        table = self._file.table(place, until)
        series = [_up_to(each, until, table.known_on) for each in table.series]
        if not all(
            len(each.times if each.covered is None else each.covered) > 1 for each in series
        ):
            whose = f" for {quoted(self.places[place])}" * bool(self.places[place])
            first, by = (
                time_text(x, 0 if self.has_dates else None)
                for x in (table.series[0].times[0], until)
            )
            problem = f"has fewer than two rows{whose} up to {by}; the first is of {first}."
            raise table.source.error(f"{problem} Use a later fit.until, or check fit.each.column.")
        pairs = zip(table.series, series, strict=True)
        later = max(whole.times[-1] - own.times[-1] for whole, own in pairs)
        found = observations_in(replace(table, series=series), self._data, self._are_counts, until)
        return replace(found, later=later)


def _up_to(read: Values, until: float, known_on: float) -> Values:
    rows = read.times <= until
    covered = read.covered
    if covered is not None:
        covered = covered[covered <= min(until, known_on)] if rows.any() else covered[:0]
    own = read.times[rows], read.days[rows], read.values[rows]
    return read._replace(times=own[0], days=own[1], values=own[2], covered=covered)


def history_of(data: Data, are_counts: Sequence[bool], place_column: str | None) -> History:
    """Raises InputError, with that of its first place if none can be read."""

    def read(answers: Answers) -> History:
        history = History(answered(data, answers), are_counts, place_column)
        if not history.finals:
            raise next(iter(history.faults.values()))
        return history

    return asking_all(read)


def revised(data: Data, path: str) -> Data:
    """For a file with the same columns. It may lack the vintages, and be of another kind."""
    changes: dict[str, object] = {"path": path, "table": None, "last": None}
    if Path(path).suffixes[-1:] != Path(data.path or "").suffixes[-1:]:
        changes |= {name: Data.model_fields[name].default for name in _OF_THE_FORMAT}
    own = data.model_copy(update=changes | {"as_of": None, "vintages": "auto"})
    has_vintages = data.as_of and data.as_of in columns_of(own).header
    return (
        own.model_copy(update={"as_of": data.as_of, "vintages": data.vintages})
        if has_vintages
        else own
    )
