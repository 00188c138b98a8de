"""A fit's charts show the data and the band, the trajectories, the draws and the residuals."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from epitui.arrays import Floats
from epitui.charts.backtests import fan_chart, skill_panels
from epitui.charts.figures import FORECAST, PROJECTION, Axis, Chart, Panels, Series
from epitui.charts.observations import chart_of, per_period, points_of, until_marks
from epitui.charts.options import ChartOptions
from epitui.charts.scales import time_axis
from epitui.config.drift import title_of
from epitui.config.editing import with_values
from epitui.engine.charting import Mark
from epitui.engine.registry import engine_for
from epitui.errors import InputError
from epitui.fitting.predicting import thinned
from epitui.fitting.profiles import DROP
from epitui.fitting.report import Report
from epitui.fitting.report_text import outcome_title
from epitui.fitting.scenarios import at_values
from epitui.numerals import brief
from epitui.outputs.curves import R_EFF

_BAND_ROOM = 2.5
_BINS = 24
_TRACE_POINTS = 200
_PAIR_POINTS = 600
_MOST_PAIRS = 9


def fit_choices(report: Report) -> list[str]:
    has = {
        "fit": True,
        "rt": R_EFF in report.trajectories.quantiles,
        "trajectories": report.trajectories.quantiles,
        "profiles": report.profiles,
        "marginals": report.draws and report.is_posterior,
        "traces": report.draws and report.method != "laplace",
        "pairs": report.draws and len(report.space) > 1,
        "residuals": any(len(band.residuals) for band in report.bands),
        "scenarios": report.scenarios,
        "skill": report.backtest and report.scores,
    }
    return [name for name, is_there in has.items() if is_there]


def fit_figure(report: Report, options: ChartOptions) -> Chart | Panels:
    """What the fit does not have yet gives way to the data and the band."""
    name = options.fit if options.fit in fit_choices(report) else "fit"
    figure = _FIGURES[name](report, options)
    is_of_one = report.scenario and name in ("fit", "rt", "trajectories")
    whose = f"Of “{report.scenario}”" if is_of_one else ""
    caption = ". ".join(filter(None, [report.verdict, whose, figure.caption]))
    if isinstance(figure, Panels):
        return replace(figure, caption=caption)
    return replace(figure, caption=caption, key=caption)


def _time_marks(report: Report) -> tuple[Mark, ...]:
    """Those of the schedule and the events, at the estimates."""
    config = report.config
    with suppress(InputError):
        keys = report.space.keys[: len(report.values)]
        config = with_values(config, at_values(config, config, keys, report.values))
    with suppress(InputError):  # a stored fit is drawn even if its model no longer runs
        return engine_for(config).charts.time_marks
    return ()


def _marks(report: Report) -> tuple[Mark, ...]:
    label = FORECAST if report.can_forecast else PROJECTION
    return (*_time_marks(report), *until_marks(report.timeline, label))


def _banded(report: Report, name: str, times: Floats, quantiles: Floats, colour: int) -> Series:
    """A projection has no band, as that would promise what it cannot keep."""
    low, _, median, _, high = quantiles
    has_band = (times <= report.timeline.until) | report.can_forecast
    low, high = (np.where(has_band, end, median) for end in (low, high))
    return Series(name, times, median, "line", colour, low, high)


def _fit(report: Report, options: ChartOptions) -> Chart:
    if report.backtest:
        return fan_chart(report, options)
    timeline = report.timeline
    has_several = len(timeline.series) > 1
    series = []
    for number, track in enumerate(timeline.series):
        series += points_of(track, *((number, number) if has_several else (-1, 1)))
    for number, (track, quantiles, _) in enumerate(report.bands):
        name = f"model of {track.name}" if has_several else "median"
        line = _banded(report, name, track.times, per_period(track, quantiles), number)
        series.append(replace(line, belongs_to=track.name if has_several else ""))
    chart = replace(chart_of(timeline, series, options), marks=_marks(report), band="95%")
    if report.bands:
        chart = _with_room_for_bands(chart, 1 if report.config.get("drift") else _BAND_ROOM)
    if report.config.get("drift") and R_EFF in report.trajectories.quantiles:
        chart = _above_rt(chart, _trajectory(report, options, R_EFF), len(timeline.series) + 1)
    return chart.showing(options.hidden, options.alone)


def _trajectory(report: Report, options: ChartOptions, name: str) -> Chart:
    """Without the marks, which take an engine to find."""
    times, by_name = report.trajectories
    title = "Rt" if name == R_EFF else name
    title = title_of(name) if name in report.config.get("drift") else title
    line = _banded(report, title, times, by_name[name], 0)
    is_log = options.log_people and name != R_EFF
    ceiling = _BAND_ROOM * np.nanmax(line.y)
    is_cut = not is_log and np.nanmax(by_name[name]) > ceiling > 0
    y_axis = Axis(title, is_log, low=0, ceiling=ceiling if is_cut else None)
    x_axis = time_axis(report.timeline.first_day, bool(options.log_time))
    return Chart(x_axis, y_axis, (line,), band="95%")


def _rt(report: Report, options: ChartOptions) -> Chart:
    caption = "Rt: how many people a case would infect. It rests on the model's durations"
    chart = _trajectory(report, options, R_EFF)
    return replace(chart, marks=_marks(report), level=Mark(1.0, "1"), caption=caption)


def _above_rt(chart: Chart, rt: Chart, colour: int) -> Chart:
    panels = chart.panels or (chart.y,)
    (line,) = rt.series
    line = replace(line, colour=colour, panel=len(panels))
    one = Series("1", line.x, np.ones(len(line.x)), "theory", -1, belongs_to=line.name)
    series = (*chart.series, line, replace(one, panel=line.panel))
    return replace(chart, series=series, panels=(*panels, rt.y))


def _trajectories(report: Report, options: ChartOptions) -> Panels:
    marks = _marks(report)
    names = report.trajectories.quantiles
    charts = [replace(_trajectory(report, options, name), marks=marks) for name in names]
    charts = [replace(c, x=replace(c.x, label="")) if c.x.origin else c for c in charts]
    caption = "What the model went through: medians, with 95% bands"
    return _panels([each.y.label for each in charts], charts, caption)


def _with_room_for_bands(chart: Chart, room: float) -> Chart:
    """The whole of each band is shown, unless that would flatten the data."""
    caption = "The band holds the uncertainty of both the estimates and the reports"
    axes: list[Axis] = []
    for part in [replace(chart, panels=()), *chart.stacked(len(chart.panels))]:
        lines = [each for each in part.series if each.kind == "line"]
        ceiling = room * max(part.y.ceiling or np.inf, *(each.y.max() for each in lines))
        top = max(each.high.max() for each in lines if each.high is not None)
        if top > ceiling and axes:
            whose = f" of {lines[0].belongs_to}" if chart.panels else ""
            caption = f"The band{whose} is cut off, and reaches {brief(top)}. {caption}"
        axes.append(replace(part.y, ceiling=ceiling if top > ceiling else None))
    return replace(
        chart, y=axes[0], panels=tuple(axes[1:] if chart.panels else ()), caption=caption
    )


def _axis(report: Report, key: str, values: np.ndarray) -> Axis:
    return Axis(report.titles[key], log=bool(0 < 30 * values.min() < values.max()))


def _panels(
    titles: list[str], charts: list[Chart], caption: str, whole: Callable[[], Panels] | None = None
) -> Panels:
    return Panels(tuple(titles), tuple(charts), caption, are_alike=False, whole=whole)


def _profiles(report: Report, _: ChartOptions) -> Panels:
    y_axis = Axis("Δ log-likelihood", low=-1.3 * DROP, high=0, floor=-2 * DROP)
    charts = [
        Chart(
            _axis(report, key, values),
            y_axis,
            (Series(key, values, -drops),),
            level=Mark(-DROP, "95%"),
        )
        for key, (values, drops) in report.profiles.items()
    ]
    caption = "Profiles: the best log-likelihood at each value, less the maximum"
    return _panels([report.titles[key] for key in report.profiles], charts, caption)


def _stage(report: Report) -> str:
    return " of the warm-up" if report.is_warming_up else ""


def _marginals(report: Report, options: ChartOptions, is_whole: bool = False) -> Panels:
    charts = []
    for key, draws in report.draws.items():
        ends = np.quantile(draws, [0.001, 0.999])
        axis = _axis(report, key, ends)
        margin = 0 if ends[1] > ends[0] else abs(ends[0]) / 20 or 1
        spaced = np.geomspace if axis.log else np.linspace
        edges = spaced(ends[0] - margin, ends[1] + margin, _BINS + 1)
        if is_whole:  # with a bin for each tail
            edges = np.union1d(edges, [draws.min(), draws.max()])
        shares = np.histogram(draws, edges)[0] / draws.size
        bars = Series(key, (edges[1:] + edges[:-1]) / 2, shares, "bars", 0, edges[:-1], edges[1:])
        charts.append(Chart(axis, Axis("share of the draws", low=0), (bars,)))
    caption = f"Marginals: the share of the draws{_stage(report)} at each value"
    titles = [report.titles[key] for key in report.draws]
    return _panels(titles, charts, caption, partial(_marginals, report, options, True))


def _traces(report: Report, options: ChartOptions, is_whole: bool = False) -> Panels:
    charts = []
    for key, draws in report.draws.items():
        numbers = np.arange(draws.shape[1])
        if not is_whole:
            numbers = thinned(numbers, min(_TRACE_POINTS, len(numbers)))
        # One after the other, as a terminal's cell has one colour.
        places = numbers + float(draws.shape[1]) * np.arange(len(draws))[:, None]
        chains = (
            Series(f"{key}, chain {chain}", places[chain], own[numbers], "dots", chain)
            for chain, own in enumerate(draws)
        )
        charts.append(Chart(Axis("draw"), _axis(report, key, draws), tuple(chains)))
    caption = f"Traces{_stage(report)}: the chains side by side, which should look alike"
    titles = [report.titles[key] for key in report.draws]
    return _panels(titles, charts, caption, partial(_traces, report, options, True))


def _pairs(report: Report, options: ChartOptions, is_whole: bool = False) -> Panels:
    space = report.space
    values = np.column_stack([report.draws[key].ravel() for key in space.keys])
    with np.errstate(all="ignore"):
        correlations = np.atleast_2d(np.nan_to_num(np.corrcoef(space.point_of(values).T)))
    pairs = sorted(combinations(range(len(space)), 2), key=lambda pair: -abs(correlations[pair]))
    if not is_whole:
        values = thinned(values, min(_PAIR_POINTS, len(values)))
        pairs = pairs[:_MOST_PAIRS]
    titles = []
    charts = []
    for a, b in pairs:
        x_axis, y_axis = (_axis(report, space.keys[at], values[:, at]) for at in (a, b))
        titles.append(f"{correlations[a, b]:+.2f}: {y_axis.label} over {x_axis.label}")
        dots = Series(f"{space.keys[b]} over {space.keys[a]}", values[:, a], values[:, b], "dots")
        charts.append(Chart(x_axis, y_axis, (dots,)))
    caption = f"Pairs of draws{_stage(report)}, each with its correlation"
    return _panels(titles, charts, caption, partial(_pairs, report, options, True))


def _residuals(report: Report, options: ChartOptions) -> Chart:
    series = tuple(
        Series(track.name, track.times[: track.fitted], residuals, "scatter", number)
        for number, (track, _, residuals) in enumerate(report.bands)
    )
    return Chart(
        time_axis(report.timeline.first_day, bool(options.log_time)),
        Axis("residual", low=-2, high=2),
        series,
        _time_marks(report),
        caption="In standard deviations of the noise: most should lie within ±2, in no pattern",
        level=Mark(0.0, "0"),
    ).showing(options.hidden, options.alone)


def _averted(report: Report, outcome: str) -> Chart:
    names = tuple(report.scenarios)
    means, lows, highs = np.array([each[outcome] for each in report.scenarios.values()]).T
    points = Series("mean", np.arange(len(names), dtype=float), means, "scatter", 0, lows, highs)
    y_axis = Axis(outcome_title(outcome), low=0)
    return Chart(Axis("scenario", names=names), y_axis, (points,), band="95%")


def _scenarios(report: Report, _: ChartOptions) -> Chart | Panels:
    charts = [_averted(report, outcome) for outcome in report.averted]
    than = f"than in “{next(iter(report.scenarios))}”, over the fit's draws"
    if len(charts) == 1:
        return replace(charts[0], caption=f"Infections fewer {than}")
    return _panels([each.y.label for each in charts], charts, f"So many fewer {than}")


_FIGURES: dict[str, Callable[[Report, ChartOptions], Chart | Panels]] = {
    "fit": _fit,
    "rt": _rt,
    "trajectories": _trajectories,
    "profiles": _profiles,
    "marginals": _marginals,
    "traces": _traces,
    "pairs": _pairs,
    "residuals": _residuals,
    "scenarios": _scenarios,
    "skill": skill_panels,
}
