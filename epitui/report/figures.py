"""A report's figures: first those that the person chose, and then those that a reader expects."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

from epitui.charts import maps
from epitui.charts.contact_heatmap import contact_surface
from epitui.charts.distributions import distribution_chart
from epitui.charts.figures import Chart, Figure, Panels, Shown
from epitui.charts.fit_charts import fit_choices, fit_figure
from epitui.charts.images import svg_text
from epitui.charts.legend_names import key_title, settings_text
from epitui.charts.options import ChartOptions, Page
from epitui.charts.response_curve import sweep_figure
from epitui.charts.scaling import collapse_chart
from epitui.charts.sensitivity import sensitivity_chart
from epitui.charts.sweeps import shown_output
from epitui.charts.time_columns import column_choices
from epitui.charts.time_course import time_chart
from epitui.config.sweep import has_size_beside
from epitui.config.thresholds import watched_names
from epitui.errors import InputError
from epitui.fitting.report import Report
from epitui.report.document import Picture, capitalised, in_words, sentences
from epitui.runs.best import Choice

_MOST_SMALL = 8  # over time, beside those that were chosen
_MOST_STACKED = 4
_MOST_MAPPED = 5000  # nodes
_COLLAPSE = (
    "Finite-size scaling: the curves of all sizes, rescaled to fall on one. The intervals are by "
    "bootstrap over the replicates, and allow for corrections to scaling"
)
_OF_FITS = {
    "fit": "The data, and the fitted model's median with its 95% predictive band",
    "residuals": "Residuals",
}


def _picture(figure: Figure, title: str, is_small: bool = False) -> Picture:
    """What explains the figure goes into the caption, where it can be read at any size."""
    notes = [title]
    is_small = is_small and not (isinstance(figure, Chart) and figure.x.origin)  # dates need room
    size = "9x6.6cm" if is_small else "12.5x7.5cm"
    if isinstance(figure, Chart):
        notes.append(figure.key or figure.caption)
        figure = replace(figure, key="")
        if (count := len(figure.stacked(_MOST_STACKED))) > 1:
            size = f"12.5x{3.5 + 2.6 * count:g}cm"
            is_small = False
    elif isinstance(figure, Panels):
        notes.append(figure.caption)
        figure = replace(figure, caption="")
        size = f"15x{2 + 4.6 * min(-(-len(figure.figures) // 3), 4):g}cm"
        is_small = False
    caption = sentences(*map(capitalised, notes))
    return Picture(svg_text(figure, Page(size=size), caption), caption, is_small)


def _whole(options: ChartOptions) -> ChartOptions:
    """A report hides no scenario, and zooms in on nothing."""
    of_the_moment = ("hidden", "alone", "until", "least_people", "most_people")
    return options.model_copy(update={n: getattr(ChartOptions(), n) for n in of_the_moment})


def sweep_pictures(
    runs: Sequence[Shown], options: ChartOptions, choice: Choice | None
) -> list[Picture]:
    swept = [run for run in runs if run.results.plan.axes and run.results.done]
    if not swept:
        return []
    plan = swept[0].results.plan
    keys = in_words([key_title(plan.config, key) for key in plan.axes])
    title = f"{shown_output(swept[0].engine, options)[1].label} in the sweep of {keys}"
    options = _whole(options).model_copy(update={"collapse": False})
    pictures = [_picture(sweep_figure(swept, options, choice=choice), title)]
    for run in swept:
        if has_size_beside(run.results.plan.config) and (chart := collapse_chart(run, options)):
            pictures.append(_picture(chart, _COLLAPSE))
    return pictures


def time_pictures(runs: Sequence[Shown], options: ChartOptions) -> list[Picture]:
    """The first is the chart that is chosen."""
    runs = [run for run in runs if run.results.curves_at(run.point)]
    pictures: dict[str, Picture] = {}
    for own in _time_options(runs, _whole(options)) if runs else ():
        having = [run for run in runs if own.column in column_choices(run.engine)]
        drawn = having if own.curves == "column" and having else runs
        title = _time_title(drawn[0], own)
        if title not in pictures:
            with suppress(InputError):  # the outbreaks of an outdated run cannot be played again
                pictures[title] = _over_time(drawn, own, title, is_small=bool(pictures))
    return list(pictures.values())


def _over_time(runs: Sequence[Shown], options: ChartOptions, title: str, is_small: bool) -> Picture:
    chart = time_chart(runs, options)
    at = point_text(runs[0])
    if at and any(each.name == at for each in getattr(chart, "series", ())):
        return _picture(replace(chart, caption=""), f"{title}, at each point", is_small)
    return _picture(chart, title, is_small)


def _time_options(runs: Sequence[Shown], options: ChartOptions) -> Iterator[ChartOptions]:
    engine = runs[0].engine
    if options.data and runs[0].where.config.get("data"):
        yield options
    yield options.model_copy(update={"data": False})
    plain = ChartOptions(data=False, major_only=options.major_only, period=options.period)
    known = {name for run in runs for name in column_choices(run.engine)}
    behind = (
        name.partition("_")[2] for name in (*options.columns, options.output, options.averted)
    )
    watched = (name for run in runs for name in watched_names(run.where.config))
    chosen = [name for name in dict.fromkeys((*behind, *watched)) if name in known]
    named = [*engine.counts, *engine.observed]
    if len(runs) > 1 and engine.infected.sum() > 1:
        named += compress(engine.compartments, engine.infected)
    yield from (plain.model_copy(update={"curves": "column", "column": name}) for name in chosen)
    yield plain
    if len(runs) == 1:
        yield plain.model_copy(update={"curves": "compartments"})
    if engine.groups:
        yield plain.model_copy(update={"by_group": True})
    for name in named[:_MOST_SMALL]:
        yield plain.model_copy(update={"curves": "column", "column": name})


def _time_title(run: Shown, options: ChartOptions) -> str:
    """Charts with the same title are the same."""
    engine = run.engine
    columns = column_choices(engine, options.period)
    if options.data and run.where.config.get("data"):
        return "The data, beside the model at its stated values"
    if options.curves == "column" and options.column in columns:
        what = columns[options.column]
    elif options.curves == "patches" and engine.charts.has_patch_curves:
        what = "one outbreak in each of the largest patches"
    elif options.curves == "compartments" or not engine.infected.any():
        what = "each compartment"
    else:
        what = "the infected"
    by_group = ", by group" if options.by_group and engine.groups else ""
    return f"Over time: {what}{by_group}"


def sensitivity_pictures(runs: Sequence[Shown], options: ChartOptions) -> list[Picture]:
    """For the chosen output: of what each scenario averts, or else of the first."""
    pictures = []
    for run in (runs[1:] or runs)[:_MOST_STACKED]:
        config = run.where.config
        for index in ("prcc", "sobol")[: bool(config.uncertain) + config.sobol]:
            own = options.model_copy(update={"index": index})
            if (chart := sensitivity_chart(runs, run, own, is_whole=True)).series:
                pictures.append(_picture(chart, chart.y.label))
    return pictures


def other_pictures(runs: Sequence[Shown], options: ChartOptions) -> list[Picture]:
    """Of the scenarios whose point has results."""
    first = runs[0]
    of_first = f", in “{first.label}”" if len(runs) > 1 else ""
    pictures = []
    if (first.engine.is_stochastic or first.engine.is_drawn) and first.results.done_at(
        first.point
    ) > 1:
        chart = distribution_chart(runs, _whole(options))
        pictures.append(_picture(chart, f"The outbreaks, by {chart.x.label}", True))
    if first.engine.contacts and len(first.engine.groups) > 1:
        pictures.append(_picture(contact_surface(first, "", False), f"Contacts{of_first}", True))
    population = first.engine.population
    is_mapped = population is None or 1 < population.network.patches <= _MOST_MAPPED
    if is_mapped and first.engine.charts.layers:
        with suppress(InputError):  # as above
            pictures.append(_picture(_map(first), f"One outbreak at its peak{of_first}"))
    return pictures


def _map(run: Shown) -> Figure:
    replicate = maps.shown_replicate(run) or 0
    time = maps.nearest_time(run, replicate, maps.outcome_of(run, replicate)["peak_time"])
    return maps.map_figure(run, replicate, time, "state")


def point_text(run: Shown) -> str:
    return settings_text(run.where.config, run.where.values.items())


def fit_pictures(report: Report, options: ChartOptions) -> list[Picture]:
    def picture(name: str) -> Picture:
        figure = fit_figure(report, _whole(options).model_copy(update={"fit": name}))
        title = _OF_FITS.get(name, "") if report.bands else "The data" * (name == "fit")
        title = "" if report.backtest else title
        if name == "pairs" and isinstance(figure, Panels):
            figure = replace(figure, caption=f"{figure.caption} ({'; '.join(figure.titles)})")
        return _picture(figure, title)

    return [picture(name) for name in fit_choices(report) if name != "rt"]  # others have it
