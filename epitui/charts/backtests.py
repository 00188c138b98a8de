"""A backtest's charts show one place's forecasts over what happened, and the mean scores."""

from dataclasses import replace

import numpy as np

from epitui.charts.figures import Axis, Chart, Panels, Series
from epitui.charts.observations import chart_of, per_period, points_of
from epitui.charts.options import ChartOptions
from epitui.charts.scales import time_axis
from epitui.engine.charting import Mark
from epitui.fitting.forecasts import QUANTILES, Forecasts, levels_of
from epitui.fitting.report import Backtest, Report
from epitui.fitting.scoring import means_by, scores_of
from epitui.numerals import day_text
from epitui.readers.cases.timeline import SeriesRows

_PERIODS_BEFORE = 8  # the first forecast, that are drawn
_HEADROOM = 1.6  # times the highest count or median, above which a band is cut off


def place_title(backtest: Backtest, place: str) -> str:
    return f"{place} {backtest.places[place]}".strip()


def _happened(report: Report, backtest: Backtest, place: str) -> list[SeriesRows]:
    table, zero = backtest.happened, report.timeline.first_day or 0
    found = []
    for rows in report.timeline.series:
        is_own = (table["place"] == place) & (table["series"] == rows.name)
        is_own &= table["time"] >= backtest.dates[0] - _PERIODS_BEFORE * rows.period
        times, since = (table[name][is_own] - zero for name in ("time", "since"))
        own = {"times": times, "since": since, "observed": table["observed"][is_own]}
        found += [rows._replace(**own, fitted=len(times))] * bool(len(times))
    return found


def _fans(report: Report, track: SeriesRows, rows: Forecasts, colour: int) -> list[Series]:
    """Bands that overlap cannot be told apart, so the forecasts between have only their medians."""
    zero = report.timeline.first_day or 0
    found = []
    free_until = np.inf
    for until in np.unique(rows.until)[::-1].tolist():
        own = rows.keeping(rows.until == until)
        times = own.time - zero
        lengths = track._replace(times=times, since=own.since - zero)
        low, _, median, _, high = per_period(lengths, own.quantiles[:, -len(QUANTILES) :].T)
        when = day_text(until) if zero else report.timeline.when(until)
        line = Series(
            f"medians: from {when}", times, median, "faint", colour, belongs_to=track.name
        )
        if own.time[-1] <= free_until:
            line = replace(line, name=f"forecast: from {when}", is_member=True, low=low, high=high)
            line = replace(line, kind="line" if len(times) > 1 else "scatter")
            free_until = until
        found.append(line)
    return found[::-1]


def fan_chart(report: Report, options: ChartOptions) -> Chart:
    backtest = report.backtest
    assert backtest is not None
    place = options.place if options.place in backtest.places else next(iter(backtest.places))
    tracks = _happened(report, backtest, str(place))
    whose = place_title(backtest, str(place))
    if not tracks:
        x_axis = time_axis(report.timeline.first_day, False)
        return Chart(x_axis, Axis("observed"), caption=f"{whose} has no counts that can be read")
    series = []
    for number, track in enumerate(tracks):
        colour = number if len(tracks) > 1 else -1
        series += points_of(track, colour, colour)
        if rows := report.forecasts:
            own = rows.keeping((rows.place == place) & (rows.series == track.name))
            series += _fans(report, track, own, number)
    chart = chart_of(report.timeline._replace(series=tracks), series, options)
    if not (chart.panels or options.log_people):
        ceiling = _HEADROOM * max(each.y.max() for each in series if each.kind != "faint")
        chart = replace(chart, y=replace(chart.y, ceiling=ceiling or None))
    if whose:  # in the label, as the cursor's values take the caption's place
        axes = [replace(each, label=f"{whose}: {each.label}") for each in (chart.y, *chart.panels)]
        chart = replace(chart, y=axes[0], panels=tuple(axes[1:]))
    caption = "Past forecasts, over the final counts"
    return replace(chart, band="95%", caption=caption).showing(options.hidden, options.alone)


def skill_panels(report: Report, _: ChartOptions) -> Panels:
    assert report.forecasts is not None
    zero = report.timeline.first_day or 0
    axes = {"horizon": Axis("horizon"), "until": time_axis(report.timeline.first_day, False)}
    heights = {
        "relative": ("Score", Axis("relative score", low=0), 1.0),
        "coverage_95": ("95% held", Axis("held", low=0.5, high=1), 0.95),
    }
    known, scores = scores_of(report.forecasts, levels_of(report.config))
    titles, charts = [], []
    for column, (title, y_axis, level) in heights.items():
        for by, x_axis in axes.items():
            lines = []
            for number, name in enumerate(each["series"] for each in report.scores):
                rows = known.series == name
                own = {key: each[rows] for key, each in scores.items()}
                places, means = means_by(getattr(known, by)[rows], own)
                x, y = places.astype(float) - zero * (by == "until"), means[column]
                lines.append(Series(name, x[np.isfinite(y)], y[np.isfinite(y)], "points", number))
            titles.append(f"{title}, by {'date' if by == 'until' else by}")
            charts.append(Chart(x_axis, y_axis, tuple(lines), level=Mark(level, f"{level:g}")))
    caption = "Over all places. A score is relative to the baseline's, and lower is better"
    return Panels(tuple(titles), tuple(charts), caption, are_alike=False)
