"""Forecasts as rows of quantiles, each beside the hubs' baseline and what then happened."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints
from epitui.config.backtest import HUB_QUANTILES
from epitui.config.schema import Config
from epitui.fitting.streams import uniforms
from epitui.readers.cases.observations import Observations
from epitui.readers.cases.periods import DIGITS
from epitui.readers.cases.timeline import SeriesRows, Timeline

QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
_WALKS = 1000  # of the baseline, and as many mirrored
_MOST_STEPS = 50  # beyond them, its spread grows as a normal one's
_A_SHORT_MONTH = 0.09  # so much of a period may be lacking from a whole one


class Forecasts(NamedTuple):
    """By row. With dates, the times are as `date.toordinal` counts."""

    place: NDArray[np.str_]
    until: Floats
    series: NDArray[np.str_]
    since: Floats  # NaN for a level
    time: Floats
    horizon: Ints
    quantiles: Floats  # row × `levels_of`
    baseline: Floats  # likewise
    observed: Floats  # NaN where that is not known

    def keeping(self, rows: Any) -> "Forecasts":
        return Forecasts(*(column[rows] for column in self))


def joined(parts: Sequence[Forecasts]) -> Forecasts:
    return Forecasts(*map(np.concatenate, zip(*parts, strict=True)))


def stated_levels(config: Config) -> list[float]:
    return getattr(config.get("fit"), "quantiles", None) or HUB_QUANTILES


def levels_of(config: Config) -> Floats:
    """Those that are stated, and then those of the bands."""
    return np.array([*stated_levels(config), *QUANTILES.values()])


def quantiles_at(draws: Floats, levels: Floats) -> Floats:
    """Level × column, of draw × column."""
    return np.sort(draws.T, axis=1)[:, (levels * len(draws)).astype(int)].T


@lru_cache(maxsize=1)
def _shares() -> Floats:
    """Walk × step: evenly spaced, and in another order at each step."""
    orders = uniforms(1, np.arange(_WALKS * _MOST_STEPS)).reshape(_WALKS, -1).argsort(axis=0)
    return (orders + 0.5) / _WALKS


def baseline_of(rows: SeriesRows, steps: Ints, levels: Floats) -> Floats:
    """Row × level, for a usual period so many after the last fitted one.

    It is the last value, plus past changes drawn with either sign, and never below 0 unless the
    data are (Cramer et al., PNAS 119, e2113561119, 2022).
    """
    times, values = rows.times[: rows.fitted], rows.observed[: rows.fitted]
    if rows.is_count:
        values = values * rows.period / (times - rows.since[: rows.fitted])
    changes = np.diff(values) / np.sqrt(np.maximum((np.diff(times) / rows.period).round(), 1))
    changes = np.sort(np.concatenate([changes, -changes] if len(changes) else [[0.0]]))
    walked = np.minimum(steps, _MOST_STEPS)
    shares = _shares()[:, : walked.max(initial=1)]
    walks = np.interp(shares, np.linspace(0, 1, len(changes)), changes).cumsum(axis=1)
    spreads = np.quantile(np.vstack([walks, -walks]), levels, axis=0).T[walked - 1]
    found = values[-1] + spreads * np.sqrt(steps / walked)[:, None]
    return found if values.min() < 0 else np.maximum(found, 0)


def forecasts_of(
    timeline: Timeline,
    quantiles: Sequence[Floats],
    levels: Floats,
    until: float,
    place: str = "",
) -> Forecasts:
    """`quantiles` are by series, level × each row that is not fitted. `until` is a model's time."""
    zero = timeline.first_day or 0
    parts = []
    for rows, own in zip(timeline.series, quantiles, strict=True):
        later = slice(rows.fitted, None)
        times, since = rows.times[later], rows.since[later]
        last = rows.times[rows.fitted - 1] if rows.fitted else until
        steps = np.maximum(((times - last) / rows.period).round().astype(np.int64), 1)
        baseline = baseline_of(rows, steps, levels) if rows.fitted else np.full(own.T.shape, np.nan)
        baseline *= ((times - since) / rows.period)[:, None] if rows.is_count else 1
        whole = Forecasts(
            place=np.full(len(times), place),
            until=np.full(len(times), until + zero, float),
            series=np.full(len(times), rows.name),
            since=since + zero if rows.is_count else np.full(len(times), np.nan),
            time=times + zero,
            horizon=np.maximum(steps - int((until - last) / rows.period + _A_SHORT_MONTH), 1),
            quantiles=own.T,
            baseline=baseline,
            observed=rows.observed[later],
        )
        parts.append(whole.keeping(times > until))
    return joined(parts)


def against(forecasts: Forecasts, timeline: Timeline, truth: Observations | None) -> Forecasts:
    """With what the truth has for each: a level at its time, or counts that fill its period."""
    observed = np.full(len(forecasts.time), np.nan)
    zero = (truth and truth.first_day) or 0
    for fitted, series in zip(timeline.series, truth.series if truth else (), strict=False):
        rows = np.flatnonzero(forecasts.series == fitted.name)
        since, times = ((x[rows] - zero).round(DIGITS) for x in (forecasts.since, forecasts.time))
        last = series.times.searchsorted(times).clip(max=len(series.times) - 1)
        first = np.minimum(series.since.searchsorted(since), last)
        sums, gaps = (
            np.append(0, each.cumsum())
            for each in (series.values, series.since[1:] != series.times[:-1])
        )
        is_filled = (series.since[first] == since) & (gaps[first] == gaps[last])
        values = np.where(first == last, series.values[last], sums[last + 1] - sums[first])
        is_known = (series.times[last] == times) & (is_filled | np.isnan(since))
        observed[rows] = np.where(is_known, values, np.nan)
    return forecasts._replace(observed=observed)
