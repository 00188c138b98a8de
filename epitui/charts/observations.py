"""The observations are drawn over time, beside what each scenario's own values give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epitui.arrays import Floats
from epitui.charts.figures import FORECAST, Axis, Chart, Series, Shown
from epitui.charts.options import ChartOptions
from epitui.charts.scales import panels_by_size, time_axis
from epitui.engine.charting import Mark
from epitui.fitting.preview import glance
from epitui.numerals import brief
from epitui.readers.cases.timeline import SeriesRows, Timeline

_HEADROOM = 2.5  # a curve is cut off at so many times the highest observation
_UNLIKE = 4  # series whose highest observations differ by more have their own panels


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


def _highest(track: SeriesRows) -> float:
    return float(np.nanmax(per_period(track, track.observed)))


def _y_axis(tracks: Sequence[SeriesRows], origin: int | None, log: bool, name: str = "") -> Axis:
    periods = {track.period if track.is_count else 0 for track in tracks}
    label = name or "observed"
    if len(periods) == 1 and (period := periods.pop()):
        label = {1.0: "a day", 7.0: "a week"}.get(period, "") if origin else ""
        label = f"{name or 'reported'} {label or f'in a time of {brief(period)}'}"
    highest = max(map(_highest, tracks))
    if log:
        seen = np.concatenate([per_period(track, track.observed) for track in tracks])
        least = float(seen[seen > 0].min(initial=1.0))
        return Axis(label, True, ceiling=100 * highest or None, floor=least / 2)
    # Normal noise reaches below 0, where no count does.
    is_signed = any((track.observed < 0).any() for track in tracks)
    return Axis(label, low=0, ceiling=_HEADROOM * highest or None, floor=None if is_signed else 0)


def chart_of(timeline: Timeline, series: Sequence[Series], options: ChartOptions) -> Chart:
    """Each series is in the panel of the observations that it belongs to."""
    tracks = timeline.series
    origin = timeline.first_day
    chart = Chart(
        time_axis(origin, bool(options.log_time)),
        _y_axis(tracks, origin, options.log_people),
        tuple(series),
    )
    numbers = panels_by_size([_highest(track) for track in tracks], _UNLIKE)
    if not any(numbers):
        return chart
    panel_of = {track.name: number for track, number in zip(tracks, numbers, strict=True)}
    panels = []
    for number in range(max(numbers) + 1):
        own = [each for each in tracks if panel_of[each.name] == number]
        name = own[0].name if len(own) == 1 else ""
        panels.append(_y_axis(own, origin, options.log_people, name))
    placed = []
    for each in series:
        panel = panel_of[each.belongs_to]
        # Observations that are alone in their panel need no colour, and stand out from the model.
        is_plain = each.name == each.belongs_to and numbers.count(panel) == 1
        placed.append(replace(each, panel=panel, colour=-1 if is_plain else each.colour))
    return replace(chart, series=tuple(placed), panels=tuple(panels))


def until_marks(timeline: Timeline, label: str = FORECAST) -> tuple[Mark, ...]:
    goes_on = any(track.times[-1] > timeline.until for track in timeline.series)
    return (Mark(timeline.until, label),) if goes_on else ()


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
    if place := first.comparison.observations.source.facts.get("place"):
        caption = f"Of {place}, in the config's own population. F fits each."
    if runs[0].engine.uncertain:
        caption = "At the medians of the ranges; v shows their band."
    caption = f"{first.note} {caption}".strip()
    marks = (*runs[0].engine.charts.time_marks, *until_marks(timeline))
    chart = replace(chart_of(timeline, series, options), marks=marks, band="5–95%", caption=caption)
    return chart.showing(options.hidden, options.alone)
