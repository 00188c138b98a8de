"""What a series' residuals say of the model: too little noise, a weekly pattern, or a change."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.config.data import WEEK
from epitui.config.drift import DRIFT
from epitui.config.fit import ESTIMATE
from epitui.fitting.patterns import has_weekly_pattern, usual_drift, weekday_means
from epitui.fitting.report import HAS_CHANGED, Report
from epitui.fitting.tracks import Track
from epitui.numerals import brief
from epitui.outputs.warnings import RunWarning
from epitui.readers.tables.source import quoted

NO_FORECAST = (
    "Constant parameters do not explain the past, so what follows the data is only their "
    "projection, and no forecast."
)
_UNLIKELY = 0.001


def of_residuals(report: Report, track: Track, residuals: Floats) -> Iterator[RunWarning]:
    freedom = len(residuals) - len(report.space) // len(report.bands)
    if freedom < 4:
        return
    yield from _overdispersion(report, track, residuals, freedom)
    times, observed = (each[: track.fitted] for each in (track.times, track.observed))
    is_daily = track.period == 1 and track.noise({}).kind != "binomial"
    if is_daily and not track.settings.weekdays and has_weekly_pattern(times, observed):
        text = (
            f"{quoted(track.name)} follows the days of the week, which the model takes for noise."
        )
        yield RunWarning(f"weekdays {track.key}", text, {track.weekdays_key: True})
        residuals = residuals - weekday_means(times, residuals)
    yield from _autocorrelation(report, track, residuals)


def _overdispersion(
    report: Report, track: Track, residuals: Floats, freedom: int
) -> Iterator[RunWarning]:
    squares = float((residuals**2).sum())
    if not (squares > 1.5 * freedom and special.chdtrc(freedom, squares) < _UNLIKELY):
        return
    spread = "sd" if track.settings.noise == "normal" else "overdispersion"
    text = (
        f"The residuals of {quoted(track.name)} are overdispersed: {brief(squares / freedom, 2)} "
        "times as variable as its noise allows, so the intervals are too narrow."
    )
    remedy: dict[str, Any] = {}
    if f"{track.key}.{spread}" in report.space.keys or track.tested is not None:
        when = report.timeline.when(track.times[np.abs(residuals).argmax()])
        text += f" The largest is at {when}: check that value, or set data.first or data.last."
    elif spread == "sd":
        sd = track.settings.sd * math.sqrt(squares / freedom)
        bounds = {"min": float(f"{sd / 100:.2g}"), "max": float(f"{sd * 10:.2g}")}
        remedy[f"{ESTIMATE}{track.key}.sd"] = bounds
    else:
        text += " Estimate the overdispersion of negative binomial noise."
        remedy[f"{track.key}.noise"] = "negative-binomial"
        remedy[f"{ESTIMATE}{track.key}.overdispersion"] = {"min": 1e-4, "max": 10}
    yield RunWarning(f"overdispersion {track.key}", text, remedy)


def _autocorrelation(report: Report, track: Track, residuals: Floats) -> Iterator[RunWarning]:
    centred = residuals - residuals.mean()
    correlation = float((centred[1:] * centred[:-1]).sum() / max((centred**2).sum(), 1e-300))
    if correlation <= max(0.3, special.ndtri(0.99) / math.sqrt(len(residuals))):
        return
    text = (
        f"The residuals of {quoted(track.name)} are autocorrelated ({correlation:.2f} from one to "
        "the next): the model misses a pattern, and the intervals are too narrow."
    )
    if drifts := report.config.get("drift"):
        advice = "Put the knots closer, or add up days to weeks with data.bin."
        far = (name for name, own in drifts.items() if own.every > WEEK * track.period)
        closer = {f"{DRIFT}{name}.every": WEEK * track.period for name in far}
        yield RunWarning(f"autocorrelation {track.key}", f"{text} {advice}", closer)
        return
    remedy = usual_drift(report.config, track.period, float(np.ptp(track.times[: track.fitted])))
    advice = "Let transmission drift, schedule a change, or add a stage."
    yield RunWarning(f"autocorrelation {track.key}", f"{text} {advice}", remedy)
    goes_on = any(each.times[-1] > report.timeline.until for each in report.timeline.series)
    if goes_on and report.can_forecast:
        yield RunWarning(HAS_CHANGED, NO_FORECAST, remedy)
