"""The time chart shows people over time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats
from epitui.charts.figures import Axis, Chart, Panels, Periods, Series, Shown
from epitui.charts.inputs import input_chart
from epitui.charts.legend_names import settings_text
from epitui.charts.maps import replay_of, shown_replicate, whole_replay_of
from epitui.charts.options import ChartOptions
from epitui.charts.scales import panels_by_size, time_axis
from epitui.charts.time_columns import column_choices, column_values, inputs_of
from epitui.config.data import as_date
from epitui.engine.charting import Mark
from epitui.engine.replays import PatchReplay
from epitui.numerals import brief
from epitui.outputs.curves import INFECTED, R_EFF, ensemble, quantiles
from epitui.runs.results import Results

_MOST_POINTS = 5  # a sweep of no more than this shows a curve for each point
_MOST_PATCHES = 40
_MOST_GROUPS = 7  # on one chart, each in a colour of its own
_MOST_BANDS = 3  # more would hide each other, so only the active scenario has one then
_SINGLE_OUTBREAKS = 8
_VISIBLE = 0.002  # of the peak: the linear chart ends where the curves stay below this
_VISIBLE_IN_PANELS = 0.05
_MOST_PATCH_PANELS = 6  # smaller ones cannot hold a curve for each compartment
_BAND_SHARE = 0.95  # with fewer major outbreaks than this, the band's lower edge is 0
_UNLIKE = 15  # a compartment that is so many times smaller than another has its own panel
_MOST_PANELS = 3
_MOST_PERIODS = 3  # each takes a row; the active scenario's come first
_HANDFUL = 5  # a median that stays below so many people is a flat line or a few steps


class _Quantiles(NamedTuple):
    times: Floats
    quantiles: list[dict[str, Floats]]  # of each column
    means: list[Floats]  # likewise
    singles: list[Floats]  # each outbreak × time
    outbreaks: int


@lru_cache(maxsize=48)
def _quantiles_of(
    results: Results,
    point: int,
    kept: int,  # only so that more curves miss the cache
    major_only: bool,
    names: tuple[str, ...],
    period: float,
    by_group: bool,
) -> _Quantiles | None:
    curves = ensemble(results.sample(point), major_only, by_group or R_EFF in names)
    if curves is None:
        return None
    start = results.plan.points[point].engine.charts.start_time
    parts = list(map(curves.of_group, range(len(curves.subject.groups)))) if by_group else [curves]
    columns = [column_values(part, name, start, period) for part in parts for name in names]
    singles = [values[:_SINGLE_OUTBREAKS].astype(float) for _, values in columns]
    times, first = columns[0]
    means = [values.mean(axis=0, dtype=float) for _, values in columns]
    spreads = [quantiles(values) for _, values in columns]
    return _Quantiles(times, spreads, means, singles, len(first))


def _shown_columns(run: Shown, options: ChartOptions) -> tuple[str, ...]:
    if options.curves == "compartments":
        return tuple(run.engine.compartments)
    return (options.column if options.curves == "column" else INFECTED,)


def _fitted(run: Shown, options: ChartOptions) -> ChartOptions:
    """What the run does not have gives way to what it has."""
    is_lacking = options.curves == "column" and options.column not in column_choices(run.engine)
    curves = options.curves
    if is_lacking or curves in ("infected", "patches"):
        curves = "infected" if run.engine.infected.any() else "compartments"
    can_be_split = curves == "infected" or (curves == "column" and options.column != R_EFF)
    by_group = options.by_group and can_be_split and bool(run.engine.groups)
    return options.model_copy(update={"curves": curves, "by_group": by_group})


def shows_major_only(runs: Sequence[Shown], options: ChartOptions) -> bool:
    if options.major_only is not None:
        return options.major_only
    if any(run.engine.is_drawn for run in runs):  # else the band would lack the milder draws
        return False
    shares = (run.summary().get("major_fraction", 1) for run in runs if run.engine.is_stochastic)
    return any(0 < share < _BAND_SHARE for share in shares)


def _curves_of(run: Shown, options: ChartOptions, major_only: bool) -> _Quantiles | None:
    """A scenario without a major outbreak shows its minor ones, rather than nothing."""
    where = run.results, run.point, run.results.curves_at(run.point)
    what = _shown_columns(run, options), options.period, options.by_group
    return _quantiles_of(*where, major_only, *what) or _quantiles_of(*where, False, *what)


def _all_die_out(runs: Sequence[Shown]) -> str:
    """The notice, if no outbreak of any scenario is a major one."""
    begun = [run for run in runs if run.results.done_at(run.point)]
    can_die = all(run.engine.is_stochastic and run.engine.infected.any() for run in begun)
    if not (begun and can_die) or any(run.summary()["major_fraction"] for run in begun):
        return ""
    sizes = np.concatenate([run.results.outcomes(run.point)["infections"] for run in begun])
    if len(sizes) == 1:
        return f"The outbreak died out early, having infected {sizes[0]:,.0f}."
    return f"All {len(sizes):,} outbreaks died out early; the largest infected {sizes.max():,.0f}."


def _are_a_handful(runs: Sequence[Shown], options: ChartOptions) -> bool:
    """Whether whole people are drawn, and so few that quantiles would be a block of 0 to 1."""
    engine = runs[0].engine
    if options.curves == "column" and options.column not in (*engine.counts, *engine.compartments):
        return False
    found = list(filter(None, (_curves_of(run, options, False) for run in runs)))
    medians = (each["median"] for curves in found for each in curves.quantiles)
    are_several = any(curves.outbreaks > 1 for curves in found)
    return are_several and all(median.max() < _HANDFUL for median in medians)


def _series(
    run: Shown,
    options: ChartOptions,
    major_only: bool,
    is_first: bool,
    has_spread: bool,
    is_alone: bool,
    as_mean: bool,
) -> list[Series]:
    names = _compartment_names(run) if options.curves == "compartments" else []
    if options.by_group and is_alone:
        names = list(run.engine.groups)
    curves = _curves_of(run, options, major_only)
    if curves is None:
        return []
    series = []
    for index, each in enumerate(curves.quantiles):
        middle = curves.means[index] if as_mean else each["median"]
        if not names:
            name = run.label or ("mean" if as_mean else "median" if curves.outbreaks > 1 else "")
            line = Series(name, curves.times, middle, "line", run.colour)
        elif is_first:
            line = Series(names[index], curves.times, middle, "line", index)
        else:
            name = f"{names[index]}, {run.label}"
            line = Series(name, curves.times, middle, "theory", index, belongs_to=run.label)
        is_spread = curves.outbreaks > 1 and has_spread and line.kind == "line"
        if is_spread and options.spread == "band" and not as_mean:
            line = replace(line, low=each["q05"], high=each["q95"])
        series.append(line)
        if is_spread and options.spread == "outbreaks":
            series += [
                replace(
                    line,
                    name=f"{line.name}: outbreak {n}",
                    y=y,
                    kind="outbreak",
                    belongs_to=line.name,
                )
                for n, y in enumerate(curves.singles[index], 1)
            ]
    return series


def _compartment_names(run: Shown) -> list[str]:
    return [f"{letter} {meaning}" for letter, meaning in run.engine.compartments.items()]


def _with_all_points(run: Shown) -> list[Shown]:
    points = run.results.plan.points
    if not 1 < len(points) <= _MOST_POINTS:
        return [run]
    return [
        Shown(
            run.results,
            point.number,
            settings_text(point.config, point.values.items()),
            point.number,
        )
        for point in points
    ]


def ensemble_caption(run: Shown, major_only: bool) -> str:
    """How many died out early, and what is drawn of the rest."""
    row = run.summary()
    count = row["replicates"]
    at = settings_text(run.where.config, run.where.values.items())
    prefix = f"At {at}: " if at else ""
    if not count or not run.where.config.is_stochastic or not run.engine.infected.any():
        return f"At {at}" if at else ""
    minor = round(count * (1 - row["major_fraction"]))
    shown = "; the rest are shown" if major_only and minor < count else ""
    return f"{prefix}{minor:,} of {count:,} died out early{shown}"


def _caption(runs: Sequence[Shown], major_only: bool, as_mean: bool) -> str:
    first = runs[0]
    random = [run for run in runs if run.engine.is_stochastic and run.summary()["replicates"]]
    caption = ensemble_caption(first, major_only)
    if len(runs) > 1 and random:
        in_order = sorted(random, key=lambda run: run.colour)
        each = [f"{run.summary()['major_fraction']:.0%}" for run in in_order]
        shares = ", ".join(each if len(set(each)) > 1 else each[:1])
        caption = f"Major outbreaks only ({shares} of all)" if major_only else f"{shares} are major"
    if as_mean:
        at = settings_text(first.where.config, first.where.values.items())
        caption = f"At {at}: their mean" if at and len(runs) == 1 else "Their mean"
        caption += " is shown"
    kept = first.where.kept_curves
    if kept == 0:
        return "No curves are kept: raise “Curves kept”."
    if first.results.done_at(first.point) > kept:
        caption += f" (curves: the first {kept:,})"
    return caption.strip()


def time_chart(
    runs: Sequence[Shown], options: ChartOptions, is_whole: bool = False
) -> Chart | Panels:
    """The first scenario is the active one. A whole chart leaves out nothing for lack of room."""
    first = runs[0]
    charts = first.engine.charts
    row = first.summary()
    if options.data and first.where.config.get("data"):
        from epitui.charts.observations import data_chart

        seen = data_chart(runs, options)
        return replace(seen, periods=_periods(runs, options, False))
    if options.curves == "patches" and charts.has_patch_curves:
        return _patch_curves(first, options, len(runs) > 1, is_whole)
    whole = partial(time_chart, runs, options, True)
    options = _fitted(first, options)
    if options.curves == "column" and options.column in inputs_of(first.engine):
        return input_chart(runs, options)
    is_one_total = len(runs) == 1 and options.curves != "compartments" and not options.by_group
    wanted = _with_all_points(first) if is_one_total else list(runs)
    column = options.column if options.curves == "column" else None
    drawn = [run for run in wanted if column is None or column in column_choices(run.engine)]
    labels = list(first.engine.groups) if options.by_group else []
    if labels:
        drawn = [run for run in drawn if list(run.engine.groups) == labels]
    has_panels = bool(labels) and (len(drawn) > 1 or len(labels) > _MOST_GROUPS)
    major_only = shows_major_only(drawn, options)
    has_room = (is_whole or len(drawn) <= _MOST_BANDS) and options.spread == "band"
    notice = _all_die_out(drawn)
    as_mean = bool(notice) and _are_a_handful(drawn, options)
    series = []
    for run in drawn:
        is_active = run.where is first.where
        has_spread = is_active or has_room or run.label == options.alone
        has_spread &= not (has_panels and options.spread == "outbreaks")
        series += _series(run, options, major_only, is_active, has_spread, not has_panels, as_mean)
    log_time = options.log_time
    if log_time is None:
        longest = row.get("duration_q95", 0) if charts.is_heavy_tailed else 0
        log_time = bool(20 * max(row.get("peak_time", 0), 50) < longest < np.inf)
    totals = {run.engine.charts.infected_label for run in drawn}
    if options.curves == "compartments":
        people = "people"
    elif column:
        people = column_choices(first.engine, options.period)[column]
    else:
        people = totals.pop() if len(totals) == 1 else "infected"
    level = None
    if options.people_level is not None:
        level = Mark(options.people_level, f"{brief(options.people_level)} infected")
    elif column == R_EFF:
        level = Mark(1.0, "R = 1")
    x_axis = Axis(charts.time_label, log_time, low=charts.start_time, is_time=True)
    if origin := as_date(getattr(first.where.config.get("data"), "origin", None)):
        x_axis = time_axis(origin.toordinal(), log_time, charts.start_time)
    is_signed = column in first.engine.observed  # a defined name may be any expression
    chart = Chart(
        x_axis,
        Axis(
            people,
            options.log_people,
            low=0,
            ceiling=options.most_people,
            floor=options.least_people or (None if is_signed else 0),
        ),
        tuple(series),
        _marks(drawn or [first], options),
        band="5–95%",
        caption=_caption(runs, major_only, as_mean),
        level=level,
        key="Means of all outbreaks" if as_mean else _key(drawn, major_only),
        notice=notice,
        has_rival_bands=options.curves != "compartments",
        whole=whole,
        periods=_periods(drawn, options, major_only)[: None if is_whole else _MOST_PERIODS],
    ).showing(options.hidden, options.alone)
    chart = chart.leaving_out(len(wanted) - len(drawn))
    if column == R_EFF:
        chart = chart.noting(_about_reproduction(first, series))
    if options.until and not is_whole:
        cut = _until(chart.series, options.until)
        chart = replace(chart, series=cut).noting(f"up to time {brief(options.until)}; 0 shows all")
    if options.curves == "compartments":
        chart = _stacked(chart)
    has_tail = "max_time" not in row.get("stop_reason", "")
    if has_tail and not (is_whole or options.until or options.log_people):
        chart = replace(chart, series=_without_tail(chart.series))
    return _group_panels(chart, labels) if has_panels and chart.series else chart


def _stacked(chart: Chart) -> Chart:
    """A compartment that would lie flat beside the largest goes to a panel below."""
    if chart.y.log or chart.y.ceiling or chart.y.floor:
        return chart
    sizes: dict[int, float] = {}  # by colour, which is the compartment's
    for each in chart.series:
        if each.kind != "outbreak":
            sizes[each.colour] = max(sizes.get(each.colour, 0), float(np.nan_to_num(each.y).max()))
    numbers = np.minimum(panels_by_size(list(sizes.values()), _UNLIKE), _MOST_PANELS - 1).tolist()
    if not any(numbers):
        return chart
    panel_of = dict(zip(sizes, numbers, strict=True))
    series = tuple(replace(each, panel=panel_of[each.colour]) for each in chart.series)
    return replace(chart, series=series, panels=(chart.y,) * (max(numbers) + 1))


def _seen(runs: Sequence[Shown], options: ChartOptions) -> list[Shown]:
    alone = [run for run in runs if run.label == options.alone]
    return alone or [run for run in runs if run.label not in options.hidden]


def _periods(runs: Sequence[Shown], options: ChartOptions, major_only: bool) -> tuple[Periods, ...]:
    """Of the triggered changes. Of several outbreaks or patches, where one holds in most."""
    found = []
    has_own_colours = options.curves == "compartments" or (options.by_group and len(runs) == 1)
    for run in (run for run in _seen(runs, options) if run.engine.switches):
        where = run.results, run.point, run.results.curves_at(run.point)
        what = tuple(run.engine.switches), 1.0, False
        curves = _quantiles_of(*where, major_only, *what) or _quantiles_of(*where, False, *what)
        if curves is None:
            continue
        for name, shares in zip(run.engine.switches, curves.means, strict=True):
            edges = np.flatnonzero(np.diff(shares > 0.5, prepend=False, append=False))
            times = curves.times[np.minimum(edges, len(shares) - 1)].tolist()
            spans = tuple(zip(times[::2], times[1::2], strict=True))
            many = "patches" if run.engine.is_one_run else "runs"
            label = name.replace("_", " ") + f" in most {many}" * bool(np.any(shares % 1))
            if has_own_colours and len(runs) > 1:
                label = f"{run.label}: {label}"
            found += [Periods(label, -1 if has_own_colours else run.colour, spans)] * bool(spans)
    return tuple(found)


def _marks(runs: Sequence[Shown], options: ChartOptions) -> tuple[Mark, ...]:
    """The scheduled changes and events of the scenarios that are seen."""
    seen = _seen(runs, options)
    each = [run.engine.charts.time_marks for run in seen]
    marks = []
    for run, own in zip(seen[: None if len(seen) <= _MOST_BANDS else 1], each, strict=False):
        for mark in own:
            if all(mark in others for others in each):
                marks.append(mark)
            elif options.curves == "compartments":  # there the colours are the compartments'
                marks.append(mark._replace(label=f"{run.label}: {mark.label}"))
            else:
                marks.append(mark._replace(colour=run.colour))
    return tuple(dict.fromkeys(marks))


def _key(runs: Sequence[Shown], major_only: bool) -> str:
    if any(run.engine.is_drawn for run in runs) and not major_only:
        drawn = "uncertain keys" if any(run.engine.uncertain for run in runs) else "drift"
        return f"Medians over the draws of the {drawn}"
    if not any(run.engine.is_stochastic for run in runs):
        return ""
    return "Medians of the major outbreaks" if major_only else "Medians of all outbreaks"


def _group_panels(chart: Chart, labels: Sequence[str]) -> Panels:
    """The chart has each scenario's groups in turn."""
    tops = (each.y if each.high is None else each.high for each in chart.series)
    y = replace(chart.y, high=max(float(np.nan_to_num(top).max()) for top in tops))
    panels = (
        Chart(chart.x, y, chart.series[group :: len(labels)], band=chart.band, has_rival_bands=True)
        for group in range(len(labels))
    )
    hint = "wider Age bands give fewer panels" if len(labels) > _MOST_GROUPS else ""
    caption = f"{chart.notice} {chart.noting(hint).caption}".strip()
    return Panels(tuple(labels), tuple(panels), caption, whole=chart.whole)


def _about_reproduction(run: Shown, series: Sequence[Series]) -> str:
    if all(np.isnan(each.y).all() for each in series):
        return "theory gives no R_eff with a quarantine, or where it depends on a patch's size"
    population = run.engine.population
    is_mixed = population is None or population.network.patches == 1
    notes = ["by the next-generation matrix"]
    if run.engine.is_stochastic and not run.engine.is_drawn:
        notes.append("of the mean state")
    return ", ".join(notes if is_mixed else [*notes, "as if the patches mixed evenly"])


def _without_tail(series: Sequence[Series], visible: float = _VISIBLE) -> tuple[Series, ...]:
    """Cut the long flat end, which would squeeze the outbreak into a corner."""
    end = -np.inf
    tallest = max((np.ptp(np.nan_to_num(each.y)) for each in series), default=0)
    for each in series:
        for values in (each.y, each.low, each.high):
            if values is not None and np.isfinite(values).all() and np.ptp(values) > 0:
                moving = np.abs(values - values[-1]) > visible * max(np.ptp(values), tallest / 10)
                for last in each.x[moving][-1:]:
                    end = max(end, last + 0.15 * (last - each.x[0]))
    return _until(series, end) if end > -np.inf else tuple(series)


def _until(series: Sequence[Series], end: float) -> tuple[Series, ...]:
    def cut(each: Series) -> Series:
        keep = int(np.searchsorted(each.x, end)) + 2
        low, high = (None if v is None else v[:keep] for v in (each.low, each.high))
        return replace(each, x=each.x[:keep], y=each.y[:keep], low=low, high=high)

    return tuple(map(cut, series))


def _patch_curves(
    run: Shown, options: ChartOptions, has_others: bool, is_whole: bool
) -> Chart | Panels:
    axes = (
        Axis("time", bool(options.log_time), low=run.engine.charts.start_time, is_time=True),
        Axis("share of the patch", options.log_people, 0, floor=0),
    )
    replicate = shown_replicate(run)
    if replicate is None:
        return Chart(*axes)
    replay = (whole_replay_of if is_whole else replay_of)(run, replicate)
    assert isinstance(replay, PatchReplay)
    network = replay.population.network
    largest = np.argsort(-replay.population.sizes, kind="stable")[
        : None if is_whole else _MOST_PATCHES
    ]
    people = replay.people[:, :, largest].astype(float)
    shares = people / np.maximum(people.sum(axis=1, keepdims=True), 1e-300)
    names = _compartment_names(run)
    letters = list(run.engine.compartments)
    chosen: Sequence[int] = range(len(names))
    if options.compartment in letters:
        chosen = [letters.index(options.compartment)]
    series = [
        Series(
            f"{names[c]}: patch {network.titles[patch]}",
            replay.times,
            shares[:, c, place],
            "faint",
            c,
        )
        for c in chosen
        for place, patch in enumerate(largest.tolist())
    ]
    which = (
        "each patch" if network.patches <= _MOST_PATCHES else f"each of the {_MOST_PATCHES} largest"
    )
    scope = f", in replicate {replicate}" if run.engine.is_stochastic or run.engine.is_drawn else ""
    if has_others:
        scope += "; of this scenario only"
    curves = tuple(series)
    if not (is_whole or options.log_time or options.log_people):
        curves = _without_tail(series, _VISIBLE if len(chosen) == 1 else _VISIBLE_IN_PANELS)
    marks = run.engine.charts.time_marks
    whole = partial(_patch_curves, run, options, has_others, True)
    if len(chosen) == 1:
        return Chart(*axes, curves, marks, caption=f"A curve for {which}{scope}", whole=whole)
    if len(largest) < network.patches:
        scope = f", of the {len(largest)} largest{scope}"
    # On one chart they would be a mesh.
    order = np.argsort(shares[:, replay.infected].sum(axis=1).argmax(axis=0), kind="stable")
    y_axis = replace(axes[1], high=1.0)
    panels = (Chart(axes[0], y_axis, curves[place :: len(largest)]) for place in order)
    titles = [
        f"patch {network.titles[largest[place]]} ({rank} of {len(order)})"
        for rank, place in enumerate(order, 1)
    ]
    caption = f"earliest peak first{scope}"
    return Panels(tuple(titles), tuple(panels), caption, most=_MOST_PATCH_PANELS, whole=whole)
