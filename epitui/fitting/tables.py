"""A fit's report as the tables and documents that are saved of it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.fitting.forecasts import QUANTILES, Forecasts, levels_of, stated_levels
from epitui.fitting.report import FAILED, NOT_CONVERGED, Interval, Report
from epitui.fitting.scoring import Table, means_by, scores_of
from epitui.readers.tables.dates import date_text


def _texts(values: Any) -> NDArray[Any]:
    return np.array(list(values), dtype=object)


def stacked(parts: list[Table]) -> Table:
    return {name: np.concatenate([part[name] for part in parts]) for name in next(iter(parts), ())}


def rows_of(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def dated(report: Report, times: Floats) -> NDArray[Any]:
    """A forecast's times, as dates if the data have those."""
    if not report.timeline.first_day:
        return times
    distinct, places = np.unique(times, return_inverse=True)
    return _texts(map(date_text, distinct))[places]


def _of_backtest(report: Report, table: Table) -> Table:
    own = {name: _texts(x.tolist()) if x.dtype.kind == "U" else x for name, x in table.items()}
    return own | {"until": dated(report, table["until"])}


def _labels(report: Report, rows: Forecasts) -> Table:
    named = {name: getattr(rows, name) for name in ("place", "until", "series")}
    return _of_backtest(report, named) | {"date": dated(report, rows.time), "horizon": rows.horizon}


def forecasts(report: Report) -> Table:
    if not (rows := report.issued):
        return report.stored_tables.get("forecasts", {})
    levels = stated_levels(report.config)
    labels = _labels(report, rows)
    return {name: column.repeat(len(levels)) for name, column in labels.items()} | {
        "quantile": np.tile(levels, len(rows.time)),
        "value": rows.quantiles[:, : len(levels)].ravel(),
    }


def scores(report: Report) -> Table:
    if not (report.forecasts and report.scores):
        return report.stored_tables.get("scores", {})
    known, columns = scores_of(report.forecasts, levels_of(report.config))
    return _labels(report, known) | {"observed": known.observed} | columns


def skill(report: Report) -> Table:
    if not (report.backtest and report.forecasts and report.scores):
        return {}
    parts = []
    for series in (each["series"] for each in report.scores):
        own = report.forecasts.keeping(report.forecasts.series == series)
        known, columns = scores_of(own, levels_of(report.config))
        for by in ("horizon", "place", "until"):
            labels, means = means_by(getattr(known, by), columns)
            labels = dated(report, labels) if by == "until" else labels
            named = {"series": [series] * len(labels), "by": [by] * len(labels)}
            named["value"] = labels.tolist()
            parts.append({name: _texts(column) for name, column in named.items()} | means)
    return stacked(parts)


def problems(report: Report) -> Table:
    has_any = report.backtest and len(report.backtest.problems["place"])
    return _of_backtest(report, report.backtest.problems) if report.backtest and has_any else {}


def estimates(report: Report) -> Table:
    if report.backtest:
        return _of_backtest(report, report.backtest.estimates)
    numbers = ["estimate", "lower", "upper", *(("r_hat", "ess") if report.method == "mcmc" else ())]
    rows = report.estimates
    return {
        "key": _texts(row.key for row in rows),
        **{name: np.array([getattr(row, name) for row in rows], float) for name in numbers},
        "converged": np.full(len(rows), int(report.is_converged)),
    }


def _later(report: Report) -> str:
    """The part that follows the data."""
    return "forecast" if report.can_forecast else "projection"


def trajectories(report: Report) -> Table:
    timeline = report.timeline
    times, by_name = report.trajectories
    observed = max(each.times[~np.isnan(each.observed)].max() for each in timeline.series)
    parts = np.where(times <= observed, "held out", _later(report))
    shared = {
        "time": times,
        "date": _texts(timeline.when(time) if timeline.origin else "" for time in times),
        "part": _texts(np.where(times <= timeline.until, "fitted", parts).tolist()),
    }
    whose = {"scenario": _texts([report.scenario] * len(times))} if report.scenario else {}
    return stacked(
        [
            {
                "name": _texts([name] * len(times)),
                **shared,
                **dict(zip(QUANTILES, own, strict=True)),
                **whose,
            }
            for name, own in by_name.items()
        ]
    )


def fitted(report: Report) -> Table:
    timeline = report.timeline
    parts = []
    for track, quantiles, _ in report.bands:
        rows = np.arange(len(track.times))
        kinds = np.where(np.isnan(track.observed), _later(report), "held out")
        part = {
            "series": _texts([track.name] * len(rows)),
            "time": track.times,
            "observed": track.observed,
            **dict(zip(QUANTILES, quantiles, strict=True)),
            "since": track.since if track.is_count else np.full(len(rows), np.nan),
            "part": _texts(np.where(rows < track.fitted, "fitted", kinds).tolist()),
        }
        if timeline.origin:
            part["date"] = _texts(map(timeline.when, track.times))
        parts.append(part)
    return stacked(parts)


def draws(report: Report) -> Table:
    if report.draws_log_likelihoods is None:
        return {}
    chains, numbers = np.indices(report.draws_log_likelihoods.shape)
    columns: dict[str, Any] = {"chain": chains, "draw": numbers, **report.draws}
    columns["log_likelihood"] = report.draws_log_likelihoods
    return {name: np.ravel(column) for name, column in columns.items()}


def profiles(report: Report) -> Table:
    return stacked(
        [
            {
                "key": _texts([key] * len(values)),
                "value": values,
                "log_likelihood": report.log_likelihood - drops,
            }
            for key, (values, drops) in report.profiles.items()
        ]
    )


def scenarios(report: Report) -> Table:
    rows = list(report.scenarios.values())
    table = {"scenario": _texts(report.scenarios)} if rows else {}
    for name in rows[0] if rows else ():
        columns = np.array([row[name] for row in rows]).T
        if not np.isnan(columns).all():
            table |= dict(zip((name, f"{name}_lower", f"{name}_upper"), columns, strict=True))
    return table


TABLES: dict[str, Callable[[Report], Table]] = {
    table.__name__: table
    for table in (
        *(estimates, fitted, trajectories, draws, profiles, scenarios),
        *(forecasts, scores, skill, problems),
    )
}


def _known(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _known(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_known, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def summary(report: Report) -> dict[str, Any]:
    """What fit.json holds."""
    scored = [dict(each) for each in report.scores]
    warnings = [warning.with_remedy for warning in report.warnings]
    if backtest := report.backtest:
        return _known(
            {
                "converged": report.is_converged,
                "method": report.method,
                "places": len(backtest.places),
                "dates": len(backtest.dates),
                "failed": backtest.count(FAILED),
                "not_converged": backtest.count(NOT_CONVERGED),
                "scores": scored,
                "warnings": warnings,
            }
        )
    unknown = Interval(math.nan, math.nan, math.nan)
    infections = report.infections or unknown
    attack_ratio = report.attack_ratio or unknown
    return _known(
        {
            "converged": report.is_converged,
            "can_forecast": report.can_forecast,
            "method": report.method,
            "log_likelihood": report.log_likelihood,
            "log_likelihood_se": report.log_likelihood_se,
            "aic": report.aic,
            "observations": sum(track.fitted for track in report.timeline.series),
            "origin": report.timeline.origin,
            "particles": report.particles or None,
            "divergences": report.divergences,
            "step": report.step,
            "infections": infections.mean,
            "attack_ratio": attack_ratio.mean,
            "attack_ratio_lower": attack_ratio.lower,
            "attack_ratio_upper": attack_ratio.upper,
            "scores": scored,
            "warnings": warnings,
        }
    )
