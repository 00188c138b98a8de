"""The observations are drawn over time, beside what each scenario's own values give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epitui.arrays import Floats
from epitui.charts.figures import Axis, Chart, Series, Shown
from epitui.charts.options import ChartOptions
from epitui.charts.scales import time_axis
from epitui.engine.charting import Mark
from epitui.fitting.preview import glance
from epitui.numerals import brief
from epitui.readers.cases.timeline import SeriesRows, Timeline

_HEADROOM = 2.5  # a curve is cut off at so many times the highest observation


def per_period(track: SeriesRows, values: Floats) -> Floats:
    """A count over an unusual interval is drawn as its mean over the usual one."""
    return values * track.period / (track.times - track.since) if track.is_count else values


def points_of(track: SeriesRows, colour: int, held_out_colour: int) -> list[Series]:
    values = per_period(track, track.observed)
    known = np.flatnonzero(~np.isnan(values))
    parts = (
        (track.name, known[: track.fitted], colour),
        (f"{track.name}, held out", known[track.fitted :], held_out_colour),
    )
    return [
        Series(name, track.times[rows], values[rows], "scatter", own, belongs_to=track.name)
        for name, rows, own in parts
        if len(rows)
    ]


def axes_of(timeline: Timeline, options: ChartOptions) -> tuple[Axis, Axis]:
    tracks = timeline.series
    origin = timeline.first_day
    periods = {track.period if track.is_count else 0 for track in tracks}
    label = "observed"
    if len(periods) == 1 and (period := periods.pop()):
        label = {1.0: "a day", 7.0: "a week"}.get(period, "") if origin else ""
        label = f"reported {label or f'in a time of {brief(period)}'}"
    highest = max(float(np.nanmax(per_period(track, track.observed))) for track in tracks)
    y_axis = Axis(label, low=0, ceiling=_HEADROOM * highest or None)
    if options.log_people:
        y_axis = Axis(label, True, ceiling=100 * highest or None, floor=min(0.5, highest / 1000))
    return time_axis(origin, bool(options.log_time)), y_axis


def until_marks(timeline: Timeline) -> tuple[Mark, ...]:
    goes_on = any(track.times[-1] > timeline.until for track in timeline.series)
    return (Mark(timeline.until, "forecast"),) if goes_on else ()


def data_chart(runs: Sequence[Shown], options: ChartOptions) -> Chart:
    """The first scenario is the active one."""
    first = glance(runs[0].engine)
    timeline = first.comparison.timeline
    has_several = len(timeline.series) > 1
    series = []
    for number, track in enumerate(timeline.series):
        colour = number if has_several else -1
        series += points_of(track, colour, colour)
    drawn = runs[:1] if has_several else [run for run in runs if run.where.config.get("data")]
    for run in drawn:
        seen = glance(run.engine)
        for number, expected in enumerate(seen.expected):
            track = seen.comparison.timeline.series[number]
            low, median, high = per_period(track, np.quantile(expected, [0.05, 0.5, 0.95], axis=0))
            name = f"model of {track.name}" if has_several else run.label or "model"
            colour = number if has_several else run.colour
            owner = track.name if has_several else ""
            line = Series(name, track.times, median, "line", colour, belongs_to=owner)
            has_band = len(expected) > 1 and run is runs[0]
            series.append(replace(line, low=low, high=high) if has_band else line)
    caption = "k marks a field to estimate, and F fits."
    if not first.expected:
        caption = "This model is too slow to follow here; F fits it."
    elif len(first.expected[0]) > 1:
        caption = f"Of {len(first.expected[0])} outbreaks, minor ones too. {caption}"
    caption = f"{first.note} {caption}".strip()
    marks = (*runs[0].engine.charts.time_marks, *until_marks(timeline))
    chart = Chart(*axes_of(timeline, options), tuple(series), marks, "5–95%", caption)
    return chart.showing(options.hidden, options.alone)
