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
from epitui.readers.cases.history import History, history_of, revised
from epitui.readers.cases.place_sizes import PlaceSizes, code_of, read_sizes
from epitui.readers.cases.timeline import time_text
from epitui.readers.tables.source import quoted

_PERIODS_AHEAD = 4


class Case(NamedTuple):
    """One place, as it was known at one date."""

    place: str
    until: float  # in the model's time
    config: CompartmentConfig
    comparison: Comparison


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
        has_sizes = fit.each and fit.each.sizes
        self.sizes = read_sizes(fit.each, self.places) if fit.each and has_sizes else PlaceSizes()
        truth = truth_of(config) or history
        by_code = {code_of(label): own for label, own in truth.finals.items()}
        self.truths = {p: truth.finals.get(p) or by_code.get(code_of(p)) for p in self.places}
        self.notes = list(dict.fromkeys([*history.notes, *self.sizes.notes, *truth.notes]))
        if fit.truth and (lacking := [place for place, own in self.truths.items() if not own]):
            told = ", ".join(map(quoted, lacking[:5])) + "…" * (len(lacking) > 5)
            self.notes.append(f"fit.truth has no rows that can be read for {told}: no scores.")
        observations = next(iter(history.finals.values()))
        self.warnings = [like_totals(observations, index) for index in history.totals]
        # What makes a date of the file's time, as `date.toordinal` counts.
        self.zero = 0 if history.has_dates else observations.first_day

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
                problem = f"it has no people in {quoted(label)}. Add a row, or leave the place out."
                raise InputError("fit.each.sizes", problem)
            population = population.model_copy(update={"size": size})
        observations = self._history.known_at(place, date)
        until = date - self._history.own_time(observations, 0)
        ahead = self._fit.forecast or _PERIODS_AHEAD * max(s.period for s in observations.series)
        lag = until - max(float(each.times[-1]) for each in observations.series)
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
            f"{places:,} places at {dates:,} dates make more than {limits.FITS:,} fits. Use fewer "
            "dates, or choose places with data.where.",
        )


def _check_sizes(config: CompartmentConfig, fit: Fit) -> None:
    if not (fit.each and fit.each.sizes):
        return
    if not isinstance(config.population, Single):
        problem = "this gives each place one population, and the config has patches."
        raise InputError("fit.each.sizes", f"{problem} Use one.", {"population.kind": "single"})
    if "population.size" in fit.estimate:
        raise InputError("fit.each.sizes", "population.size is estimated too. Remove one of them.")
