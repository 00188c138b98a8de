"""How a series' rows follow from the model's tallies: by a delay, weekdays, backfill and drift."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from epitui.arrays import Floats
from epitui.config.data import WEEK, Series
from epitui.config.drift import Drift, path_key
from epitui.fitting import delays
from epitui.fitting.measures import Measure
from epitui.fitting.noise import Noise, noise_of
from epitui.models.drift import path_at
from epitui.readers.cases.timeline import SeriesRows


@dataclass(frozen=True, eq=False)
class Track:
    """One series. Its first `fitted` rows are fitted; a forecast's are NaN in `observed`."""

    key: str
    settings: Series
    name: str
    measure: Measure
    view: int
    times: Floats
    since: Floats
    observed: Floats
    period: float
    fitted: int
    start: float  # the earliest that the run may have
    known_until: float  # the time of the data's last row
    first_weekday: int  # of the day that ends at time 0, from Monday
    drift: Drift | None  # of its fraction
    tested: Floats | None  # by row of a survey

    def only_fitted(self) -> "Track":
        rows = slice(self.fitted)
        own = {name: getattr(self, name)[rows] for name in ("times", "since", "observed")}
        return replace(self, **own, tested=None if self.tested is None else self.tested[rows])

    def noise(self, varied: Mapping[str, Any]) -> Noise:
        return noise_of(self.settings, self.key, varied, self.tested)

    @property
    def rows(self) -> SeriesRows:
        arrays = self.times, self.since, self.observed
        return SeriesRows(self.name, self.measure.is_count, *arrays, self.period, self.fitted)

    @cached_property
    def stops(self) -> Floats:
        edges = np.union1d(self.times, self.since if self.measure.is_count else [])
        if delay := self.settings.delay:
            return delays.grid_for(delay, edges, min(self.start, edges[-1] - 1e-6), self.period)
        return edges

    @cached_property
    def weights(self) -> sparse.csr_array:
        """Row × its own stops."""
        found = self._so_far(self.times)
        return found - self._so_far(self.since) if self.measure.is_count else found

    def _so_far(self, times: Floats) -> sparse.csr_array:
        if delay := self.settings.delay:
            return delays.reported_by(delay, self.stops, times)
        return delays.picking(self.stops.searchsorted(times), len(self.stops))

    @cached_property
    def days(self) -> Floats:
        """Row × weekday: the shares of its time."""
        since = self.since if self.measure.is_count else np.ceil(self.times) - 1
        ends = self.times if self.measure.is_count else since + 1

        def passed(times: Floats) -> Floats:
            weeks, rest = np.divmod(times[:, None] + self.first_weekday + 1, WEEK)
            return weeks + np.clip(rest - np.arange(WEEK), 0, 1)

        return (passed(ends) - passed(since)) / (ends - since)[:, None]

    @cached_property
    def _fixed_scale(self) -> Floats | None:
        """A forecast is of complete counts."""
        if not (backfill := self.settings.backfill):
            return self.tested
        ages = self.known_until - (
            self.since if self.measure.is_count else self.times - self.period
        )
        shares = np.where(np.isnan(self.observed), 1, delays.share_within(backfill, ages))
        return shares if self.tested is None else shares * self.tested

    @property
    def weekdays_key(self) -> str:
        return f"{self.key}.weekdays"

    @property
    def drift_name(self) -> str:
        return f"{self.key}.fraction"

    def knot_places(self, varied: Mapping[str, Any]) -> Floats:
        """Of its rows, in the drift of its fraction."""
        assert self.drift is not None
        return np.atleast_2d((self.times - varied["start.time"]) / self.drift.every)

    def scale(self, varied: Mapping[str, Any]) -> Floats | None:
        """Set × row, or by row: what multiplies the people, beside the fraction. None for 1."""
        parts = [] if self._fixed_scale is None else [self._fixed_scale]
        if self.weekdays_key in varied:
            parts.append((varied[self.weekdays_key][:, None] * self.days).sum(axis=2))
        if (path := varied.get(path_key(self.drift_name))) is not None:
            parts.append(np.exp(path_at(path, self.knot_places(varied))))
        return np.prod(np.broadcast_arrays(*parts), axis=0) if parts else None


@dataclass(frozen=True, eq=False)
class Timetable:
    """The times at which the model must be seen, for some tracks and at some `others`."""

    tracks: Sequence[Track]
    others: Floats = field(default_factory=lambda: np.zeros(0))

    @cached_property
    def stops(self) -> Floats:
        return np.unique(np.concatenate([self.others, *(track.stops for track in self.tracks)]))

    @cached_property
    def weights(self) -> list[sparse.csr_array]:
        """For each track, row × stop."""
        places = (self.stops.searchsorted(track.stops) for track in self.tracks)
        return [
            track.weights @ delays.picking(own, len(self.stops))
            for track, own in zip(self.tracks, places, strict=True)
        ]

    @cached_property
    def transposed(self) -> list[sparse.csr_array]:
        return [each.T.tocsr() for each in self.weights]
