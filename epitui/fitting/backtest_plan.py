"""A backtest's places and dates, and the plain fit that each pair of them is."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from epitui import limits
from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.config.fit import Fit
from epitui.config.population import Single
from epitui.errors import InputError
from epitui.fitting.forecasts import stated_levels
from epitui.fitting.series import Comparison, as_read, comparison_of, like_totals
from epitui.outputs.warnings import RunWarning
from epitui.readers.cases.history import History, history_of, revised
from epitui.readers.cases.place_sizes import PlaceSizes, code_of, read_sizes
from epitui.readers.cases.timeline import time_text
from epitui.readers.tables.source import counted, quoted, some

_PERIODS_AHEAD = 4
_LATE_DAYS = 28  # for so long, reports may be on their way


class Case(NamedTuple):
    """One place, as it was known at one date."""

    place: str
    until: float  # in the model's time
    config: CompartmentConfig
    comparison: Comparison


def without_folders(error: InputError) -> str:
    """So that the results do not depend on where the folder lies."""
    return str(InputError(error.where.rpartition("/")[2], error.problem))


def truth_of(config: CompartmentConfig) -> History | None:
    if not (config.fit and config.fit.truth):
        return None
    data, are_counts = as_read(config)
    return history_of(revised(data, config.fit.truth), are_counts, config.place_column)


class BacktestPlan:
    """Its dates are in the units of the file's times. Raises InputError."""

    def __init__(self, config: CompartmentConfig) -> None:
        self.config = config
        self._fit = fit = config.fit or Fit()
        _check_sizes(config, fit)
        self._history = history = history_of(*as_read(config), config.place_column)
        self.places = history.places
        self.dates = self._dates()
        _check_count(len(self.places), len(self.dates))
        self.sizes = PlaceSizes()
        if fit.each and config.has_place_sizes:
            self.sizes = read_sizes(fit.each, self.places)
        truth = truth_of(config) or history
        by_code = {code_of(label): own for label, own in truth.finals.items()}
        self.truths = {p: truth.finals.get(p) or by_code.get(code_of(p)) for p in self.places}
        self.notes = list(dict.fromkeys([*history.notes, *self.sizes.notes, *truth.notes]))
        observations = next(iter(history.finals.values()))
        self.warnings = [like_totals(observations, index) for index in history.totals]
        self.warnings += self._unscored(truth)
        # What makes a date of the file's time, as `date.toordinal` counts.
        self.zero = 0 if history.has_dates else observations.first_day

    def _unscored(self, truth: History) -> list[RunWarning]:
        if not (lacking := [place for place, own in self.truths.items() if not own]):
            return []
        cause = truth.faults.get(lacking[0])
        why = without_folders(cause) if cause else "fit.truth has no rows for that."
        return [RunWarning("unscored", f"The scores leave out {some(lacking, 5)}. {why}")]

    def when(self, date: float) -> str:
        return time_text(date, self.zero)

    def _dates(self) -> Floats:
        history, until = self._history, self._fit.until
        if until is None:
            return history.vintages if len(history.vintages) else np.array([history.end])
        if not isinstance(until, dict):
            listed = until if isinstance(until, list) else [until]
            return np.unique([float(history.time_of(each)) for each in listed])
        first = history.time_of(until["from"])
        last = history.time_of(until["to"]) if "to" in until else history.end
        if last < first:
            raise InputError(
                "fit.until", "this range ends before it begins. Use an earlier `from`."
            )
        count = int((last - first) / until["every"] + 1e-9) + 1
        _check_count(len(self.places), count)
        return (first + float(until["every"]) * np.arange(count)).round(9)

    def case(self, place: int, date: float) -> Case:
        """Raises InputError."""
        config, label = self.config, self.places[place]
        assert config.data is not None
        population = config.population
        if self.sizes.people:
            if not (size := self.sizes.people.get(label)):
                problem = f"this gives {quoted(label)} no people. Add a row for it"
                raise InputError("fit.each.sizes", f"{problem}, or leave it out with data.where.")
            population = population.model_copy(update={"size": size})
        observations = self._history.known_at(place, date)
        until = date - self._history.own_time(observations, 0)
        usual = _PERIODS_AHEAD * max(each.period for each in observations.series)
        ahead = self._fit.forecast or usual
        lag = until - max(float(each.times[-1]) for each in observations.series)
        if lag > max(ahead, usual, _LATE_DAYS if observations.origin else 0):
            last = observations.when(until - lag)
            problem = (
                f"the last row before {self.when(date)} is of {last}, too old to forecast from."
            )
            raise InputError("fit.until", f"{problem} Check the date and the file.")
        alone = {"each": None, "until": None, "truth": None, "forecast": lag + ahead}
        origin = observations.origin and observations.origin.isoformat()
        own = config.model_copy(
            update={
                "population": population,
                "data": config.data.model_copy(update={"as_of": None, "origin": origin}),
                "fit": self._fit.model_copy(update=alone),
            }
        )
        comparison = comparison_of(own, observations)
        if comparison.horizon <= until:
            raise InputError("fit.forecast", "this reaches the end of no period. Look further.")
        return Case(label, until, own, comparison)

    def for_any_place(self, case: Case) -> CompartmentConfig:
        """With the config's own size, so that no place depends on another's."""
        return case.config.model_copy(update={"population": self.config.population})

    @property
    def rows(self) -> int:
        """About so many has the table of forecasts."""
        tracks = self.longest.comparison.tracks
        ahead = sum(len(track.times) - track.fitted for track in tracks)
        return len(self.places) * len(self.dates) * ahead * len(stated_levels(self.config))

    @cached_property
    def longest(self) -> Case:
        """Of the last date, if any place has that. Raises the first place's error if none does."""
        errors = []
        for place in range(len(self.places)):
            try:
                return self.case(place, self.dates[-1])
            except InputError as error:
                errors.append(error)
        raise errors[0]


def _check_count(places: int, dates: int) -> None:
    if places * dates > limits.FITS:
        raise InputError(
            "fit.until" if dates > places else "fit.each",
            f"{counted(places, 'place')} at {counted(dates, 'date')} make more than "
            f"{limits.FITS:,} fits. Use fewer dates, or choose places with data.where.",
        )


def _check_sizes(config: CompartmentConfig, fit: Fit) -> None:
    if not config.has_place_sizes:
        return
    if not isinstance(config.population, Single):
        problem = "this gives each place one population, and the config has patches."
        raise InputError("fit.each.sizes", f"{problem} Use one.", {"population.kind": "single"})
    if "population.size" in fit.estimate:
        raise InputError("fit.each.sizes", "population.size is estimated too. Remove one of them.")
