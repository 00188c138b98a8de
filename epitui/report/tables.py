"""A report's tables of results."""

import math
from collections.abc import Sequence

import numpy as np

from epitui.charts.figures import Shown
from epitui.charts.legend_names import key_title
from epitui.charts.options import ChartOptions
from epitui.charts.sweeps import cells_at, output_choices, shown_output
from epitui.fitting.report import Report
from epitui.fitting.report_text import (
    averted_span,
    estimate_text,
    horizon_rows,
    interval_text,
    outcome_title,
)
from epitui.fitting.scenario_draws import TIED_UNTIL
from epitui.numerals import brief, with_error
from epitui.outputs.averted import is_averted
from epitui.outputs.summary import offered
from epitui.report.document import Table, sentences
from epitui.runs.best import Choice
from epitui.runs.plan import Plan
from epitui.runs.thresholds import DEFAULT_OUTPUT, point_grid, threshold_table
from epitui.session.listings import (
    Listing,
    estimate_listing,
    group_listing,
    scenario_listing,
    summaries,
)
from epitui.session.readouts import output_text
from epitui.settings.messages import value_text

_WIDTH = 90  # letters that fit across a printed page
_WIDEST_NAME = 24  # a longer one wraps
_GAP = 3
_MOST_POINTS = 41


def _fitting(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str) -> list[Table]:
    """A wide table is cut into several, each with the first column."""
    if len(header) < 2 or not rows:
        return []
    first, *widths = (
        _GAP + max(map(len, [*title.split(), *cells]))
        for title, *cells in zip(header, *rows, strict=True)
    )
    count = min(math.ceil(sum(widths) / (_WIDTH - min(first, _WIDEST_NAME))), len(widths))
    tables = []
    for places in np.array_split(np.arange(1, len(header)), count):
        own_header, *own = ([row[0], *(row[at] for at in places)] for row in (header, *rows))
        tables.append(Table(own_header, own, has_numbers=True))
    return [*tables[:-1], tables[-1]._replace(caption=caption)]


def _listed(listing: Listing, of: str = "") -> list[Table]:
    columns = listing.columns
    rows = [[column.text(row) for column in columns] for row in range(len(listing.items))]
    return _fitting([each.title for each in columns], rows, sentences(of, listing.caption(0)))


def scenario_tables(runs: Sequence[Shown], options: ChartOptions) -> list[Table]:
    """The output that is chosen for sweeps is a column too."""
    if options.output != DEFAULT_OUTPUT:
        options = options.model_copy(update={"columns": [*options.columns, options.output]})
    return _listed(scenario_listing(runs, options)) if len(runs) > 1 else []


def outcome_tables(runs: Sequence[Shown], options: ChartOptions) -> list[Table]:
    """Every output, with a column for each scenario. Those of groups have their own table."""
    chosen = [*options.columns, options.output]
    outputs = {
        output.name: output
        for run in sorted(runs, key=lambda run: -run.engine.is_one_run)  # the last one's label wins
        for output in offered(run.engine, run.engine.outputs)
        if output.name in chosen or not output.label.endswith(_of_groups(run))
    }
    own = summaries(runs)
    rows = [
        [output.title, *(output_text(row, name) for row in own)]
        for name, output in sorted(outputs.items(), key=lambda each: each[1].rank)
        if any(not math.isnan(row.get(name, math.nan)) for row in own)
    ]
    has_errors = any(row["replicates"] > 1 for row in own)
    caption = "Means ±1 standard error, over all replicates unless a row says otherwise."
    if any(run.engine.is_drawn for run in runs):
        caption = "Means, with the interval that holds 95% of the draws, or else ±1 standard error."
    header = ["output", *(run.label or "value" for run in runs)]
    return _fitting(header, rows, caption if has_errors else "")


def _of_groups(run: Shown) -> tuple[str, ...]:
    return tuple(f"ratio of {label}" for label in run.engine.groups)


def group_tables(runs: Sequence[Shown], options: ChartOptions) -> list[Table]:
    return [
        table
        for run in runs
        if run.engine.groups
        for table in _listed(group_listing(run, runs[0], options), run.label and f"“{run.label}”")
    ]


def sweep_tables(run: Shown, options: ChartOptions, choice: Choice | None) -> list[Table]:
    """A row for each point, or for evenly spaced ones; and the crossings of a finished sweep."""
    plan = run.results.plan
    count = len(plan.points)
    picks = [pick.point for pick in choice.picks if pick.scenario == run.label] if choice else []
    numbers = sorted({*_listed_points(plan), *picks})
    titles = output_choices(run.engine)
    output = shown_output(run.engine, options)[0]
    asked = choice.best.names() if choice else ()
    wanted = (
        output,
        *asked,
        *options.columns,
        *(each.name for each in run.engine.headline),
        "peak",
    )
    cells = [plan.points[number].cells for number in numbers]
    columns = {
        key_title(plan.config, key): [_swept(each[key]) for each in cells] for key in plan.axes
    }
    if choice and picks:
        columns["verdict"] = [choice.role(run.label, number) for number in numbers]
    for name in filter(titles.__contains__, wanted):
        values, errors = (cells_at(run, numbers, each) for each in (name, f"{name}_se"))
        columns[titles[name]] = list(map(with_error, values, errors))
    if not run.results.is_complete and run.engine.is_stochastic:
        columns["replicates"] = [f"{run.results.done_at(number):,}" for number in numbers]
    some = f"{len(numbers)} of the {count:,} points; the exported summary has them all"
    caption = sentences(
        run.label and f"“{run.label}”",
        "Means ±1 standard error" if run.where.replicates > 1 else "",
        some if count > len(numbers) else "",
    )
    tables = _fitting(list(columns), list(zip(*columns.values(), strict=True)), caption)
    has_crossings = len(plan.axes) == 1 and run.results.is_complete and output in options.levels
    return tables + (_crossings(run, output, options.levels[output]) if has_crossings else [])


def _listed_points(plan: Plan) -> list[int]:
    """All of a small sweep; of a large one, a coarser grid with the same ends."""
    grid = point_grid(plan)
    if grid.size > _MOST_POINTS:
        most = max(int(_MOST_POINTS ** (1 / grid.ndim)), 2)
        kept = (np.linspace(0, size - 1, min(size, most)).round() for size in grid.shape)
        grid = grid[np.ix_(*(places.astype(int) for places in kept))]
    return list(grid.ravel().tolist())


def _swept(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else value_text(value)


def _crossings(run: Shown, output: str, level: float) -> list[Table]:
    titles = {each.name: each.label for each in run.engine.outputs}
    if output not in titles:
        return []
    found = threshold_table(run.results, output, level)
    (swept,) = run.results.plan.axes
    names = ("output", "level", "threshold", "low", "high")
    rows = [
        (
            f"{titles.get(what, what)} crosses {height:g}",
            brief(value, 4),
            f"{brief(low, 4)} to {brief(high, 4)}" if low != high else "",
        )
        for what, height, value, low, high in zip(*(found[name] for name in names), strict=True)
        if (what, swept) != ("R0", "r0")
    ]
    key = key_title(run.results.plan.config, swept)
    return _fitting(("crossing", f"at {key}", "interval"), rows, run.label and f"“{run.label}”.")


def fit_tables(report: Report) -> list[Table]:
    """The estimates, and then the scenarios over the draws."""
    scenarios = report.scenarios.values()
    rows = [
        [outcome_title(name)]
        + [
            f"{estimate_text(report, each[name])} ({interval_text(each[name])})".removesuffix(" ()")
            for each in scenarios
        ]
        for name in next(iter(scenarios), ())
        if name != TIED_UNTIL and any(not math.isnan(each[name].mean) for each in scenarios)
        if name in report.averted or not is_averted(name)
    ]
    caption = sentences(
        report.verdict, f"Means over the fit's draws{averted_span(report)}, with 95% intervals"
    )
    header, *by_horizon = horizon_rows(report) or [[]]
    return [
        *_fitting(header, by_horizon, "Mean weighted interval scores; lower is better."),
        *_listed(estimate_listing(report)),
        *_fitting(["outcome", *report.scenarios], rows, caption),
    ]
