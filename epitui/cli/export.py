"""`epitui export` writes a run's tables, its charts, or a report of it."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from epitui.cli.console import say, tell, typed
from epitui.errors import InputError, suggest

if TYPE_CHECKING:
    from epitui.charts.figures import Figure
    from epitui.fitting.report import Report
    from epitui.runs.results import Results
    from epitui.store.folder import RunFolder

# For the help alone, as importing the engines would slow it. A test keeps them in step.
TABLES = (
    "summary",
    "outcomes",
    "series",
    "curves",
    "patches",
    "patch_series",
    "groups",
    "group_series",
    "passages",
    "people",
    "secondary",
    "tree",
    "sensitivity",
    "thresholds",
    "scaling",
    "best",
)
FIT_TABLES = (
    "estimates", "fitted", "trajectories", "draws", "profiles", "scenarios", "forecasts", "scores",
    "skill", "problems", "hub",
)  # fmt: skip
FIT_CHARTS = (
    "fit",
    "rt",
    "trajectories",
    "profiles",
    "marginals",
    "traces",
    "pairs",
    "residuals",
    "scenarios",
    "skill",
)
CHARTS = (
    "time", "compartments", "incidence", "r-eff", "patch-curves", "sweep", "surface", "collapse",
    "size", "duration", "radius", "time-to-size", "time-to-radius", "reach", "secondary",
    "superspreading", "arrival", "sensitivity", "sobol", "contacts", "data", "map",
)  # fmt: skip
LAYERS = ("state", "arrival", "p_infection", "p_recovery")
_OF_BEST = ("minimise", "maximise", "where")
_OF_HUBS = ("date", "tasks", "target")
_OF_REPORTS = (
    "title", "column", "period", "output", "level", "point", "compare", "averted", *_OF_BEST
)  # fmt: skip


def _one_of(names: tuple[str, ...]) -> str:
    return f"[{'|'.join(names)}]"


@click.command()
@click.argument("path", metavar="RUN_FOLDER", type=click.Path(readable=False, path_type=Path))
@click.option(
    "--table",
    metavar=_one_of(TABLES),
    help=f"A table; by default, the summary. A fit has {', '.join(FIT_TABLES)}.",
)
@click.option(
    "--chart",
    metavar=_one_of(CHARTS),
    help=f"A chart instead of a table. A fit has {', '.join(FIT_CHARTS)}.",
)
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="The file to write: a table's ends in .csv, and a chart's in .csv, .txt, .png, .pdf or "
    ".svg. An earlier export is replaced.",
)
@click.option(
    "--report",
    metavar="FILE",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="In place of --out: a whole report, as .html, or as .md with its figures beside it.",
)
@click.option(
    "--compare",
    metavar="OUTPUT",
    multiple=True,
    help="For a report: a summary column, such as peak_H, to add to the table of scenarios. It "
    "may be repeated.",
)
@click.option(
    "--averted", metavar="OUTPUT", help="For a report: the total of which scenarios avert some."
)
@click.option(
    "--scenario", metavar="NAME", help="The one that a chart is about; by default, the first."
)
@click.option(
    "--place",
    metavar="LABEL",
    help="For a backtest's chart fit: which. For hub: a single fit's location.",
)
@click.option(
    "--date", metavar="DATE", help="For hub: the round's; by default, the file name's or the last."
)
@click.option(
    "--tasks",
    metavar="FILE",
    type=click.Path(readable=False, path_type=Path),
    help="For hub: its tasks.json, against which the table is checked.",
)
@click.option("--target", metavar="NAME", help="For hub: by default, the series' name.")
@click.option("--point", type=click.IntRange(0), default=0, help="The sweep point, from 0.")
@click.option(
    "--column", metavar="NAME", help="For time or incidence: a compartment, or a name in the model."
)
@click.option("--period", type=float, help="For what is counted: 7 for weeks; by default, 1.")
@click.option("--by-group", is_flag=True, help="Over time: a curve for each group.")
@click.option(
    "--output", default="attack_ratio", help="The summary column of a sweep, or a ranking."
)
@click.option(
    "--level", type=float, help="The level whose crossing is told; 0.01 for the attack ratio."
)
@click.option("--minimise", metavar="EXPRESSION", help="The best point has the least of this.")
@click.option("--maximise", metavar="EXPRESSION", help="Or the most of this.")
@click.option("--where", metavar="CONDITION", help="What it must meet, such as 'peak <= 1000'.")
@click.option("--against", default="swept", help="travellers, transmissibility or city_days.")
@click.option("--log-x/--linear-x", default=None, help="By default, chosen from the data.")
@click.option("--log-y", is_flag=True, help="A log y axis, or colour scale.")
@click.option("--major-only", is_flag=True, help="Leave out outbreaks that die out early.")
@click.option(
    "--spread",
    type=click.Choice(["band", "outbreaks", "none"]),
    default="band",
    help="What is drawn about a median.",
)
@click.option(
    "--layer",
    metavar=_one_of(LAYERS),
    default="state",
    help="What colours a map, which for patches may be a compartment; or a layer of the contacts.",
)
@click.option("--time", type=float, help="A map's time; by default, the peak's.")
@click.option(
    "--replicate",
    type=click.IntRange(0),
    help="For a map, tree or patch_series; by default, the first major. For patches, one outbreak.",
)
@click.option("--ascii", "ascii_only", is_flag=True, help="A chart as text in 7-bit ASCII.")
@click.option("--title", metavar="TEXT", help="An image's title, or a report's.")
@click.option("--x-label", metavar="TEXT", help="An image's x label.")
@click.option("--y-label", metavar="TEXT", help="An image's y label.")
@click.option("--time-unit", metavar="UNIT", help="An image's unit of time, such as days.")
@click.option(
    "--notes/--no-notes", default=None, help="Whether an image explains its lines and marks."
)
@click.option("--size", metavar="WxH", help="An image's size, such as 14x9cm or 5x3in.")
def export(path: Path, out: Path | None, report: Path | None, **choices: Any) -> None:
    """Write one of a run's tables or charts, or a report of all of it.

    A report also takes --title, --column, --period, --output, --level and --point, and what says
    which point is best.
    """
    if report and out:
        raise InputError("--out", "--report names the report's file. Leave out one of them.")
    if report:
        _export_report(path, report, _typed(choices))
    elif out is None:
        raise InputError("--out", "no file is named. Give --out FILE, or --report FILE.html.")
    else:
        for name in _typed({name: choices.pop(name) for name in ("compare", "averted")}):
            raise InputError(
                _option(name), "only a report has this. Use --report, or leave it out."
            )
        _export_one(path, out, **choices)
    say(f"Wrote {typed(report or out or '')}.")


def _export_report(path: Path, file: Path, choices: dict[str, Any]) -> None:
    from epitui.charts.options import ChartOptions
    from epitui.report import Origin, report_target, save_report, save_run_report
    from epitui.runs.reports import what_is_missing
    from epitui.store.fits import read_fit
    from epitui.store.folder import RunFolder
    from epitui.store.runs import read_run

    folder = RunFolder.open(path)
    for name in choices:
        if name not in (("title",) if folder.is_fit else _OF_REPORTS):
            whose = "a fit's report" if folder.is_fit else "a report"
            raise InputError(_option(name), f"{whose} has no use for it. Leave it out.")
    report_target(file, [folder.config])
    origin = Origin(version=folder.versions.get("epitui", ""))
    if folder.is_fit:
        standing, notes = read_fit(folder, is_watched=True)
        tell("Warning", [*filter(None, [standing.report.caveat])])
        fit = folder.config, standing.report, notes
        save_report(file, [], ChartOptions(), fit, origin, **choices)
        return
    folder, results = read_run(path)
    _take_best(results, choices)
    tell("Warning", [] if results.is_complete else what_is_missing(results)[:1])
    try:
        save_run_report(file, results, origin._replace(notes=folder.notes), **choices)
    except InputError as error:
        if error.where not in choices:
            raise
        raise InputError(_option(error.where), error.problem) from None


def _take_best(results: "Results", choices: dict[str, Any]) -> None:
    """Moves the options that say what is best into the config, for this export alone."""
    from epitui.config.best import best_with
    from epitui.runs.best import check_plan

    plan = results.plan
    typed = {name: text for name in _OF_BEST if (text := choices.pop(name, None)) is not None}
    if typed:
        plan.config = plan.config.with_best(best_with(plan.config.best, typed))
        check_plan(plan)


def _export_one(
    path: Path, out: Path, table: str | None, chart: str | None, ascii_only: bool, **drawing: Any
) -> None:
    from epitui.charts.figure_files import save_figure
    from epitui.charts.options import Page
    from epitui.session.export_targets import export_target
    from epitui.store.csv_tables import table_names
    from epitui.store.folder import RunFolder, is_run_folder

    is_fit = is_run_folder(path) and RunFolder.open(path).is_fit
    names = FIT_TABLES if is_fit else table_names()
    if table and table not in names:
        raise InputError("--table", f"there is no '{table}'. {suggest(table, names)}")
    if chart and table:
        raise InputError("--chart", "a file holds a chart or a table. Leave out one of them.")
    page = {name: value for name in Page.model_fields if (value := drawing.pop(name)) is not None}
    for_charts = list(page)
    for_charts += [name for name in ("scenario", "column", "period") if drawing[name] is not None]
    if not chart and for_charts:
        option = for_charts[0].replace("_", "-")
        raise InputError(f"--{option}", "only a chart has this. Choose a --chart, or leave it out.")
    for name in _OF_BEST if table != "best" and chart not in ("sweep", "surface") else ():
        if drawing[name] is not None:
            raise InputError(
                f"--{name}", "use this with --table best, a sweep's chart or --report."
            )
    for name in _typed({n: drawing[n] for n in _OF_HUBS}) if table != "hub" else ():
        raise InputError(_option(name), "only --table hub has this. Leave it out.")
    if not is_fit and drawing["place"] is not None:
        raise InputError("--place", "only a fit has places. Leave it out.")
    if not math.isfinite(drawing["level"] or 0):
        raise InputError("--level", "this is not a finite number. Use one such as 0.01.")
    if math.isnan(drawing["time"] or 0):
        raise InputError("--time", "this is not a number. Use one such as 30.")
    folder = RunFolder.open(path)
    table = table or ("" if chart else FIT_TABLES[0] if is_fit else "summary")
    is_whole_table = table and drawing["replicate"] is None
    own = folder.path / f"{table}.csv" if is_whole_table else None
    target = export_target(out, [folder.config], own)
    if not chart:
        _check_table_ending(target)
    figure = (_of_fit if is_fit else _of_run)(folder, table, chart, target, drawing)
    if figure:
        save_figure(figure, target, ascii_only, page=Page(**page))


def _check_table_ending(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(
            str(path),
            f"a table is written as CSV, not as {path.suffix}. End the name in .csv; for an image, "
            "choose a --chart.",
        )


def _of_run(
    folder: "RunFolder", table: str, chart: str | None, out: Path, drawing: dict[str, Any]
) -> "Figure | None":
    """Writes the table, or returns the chart."""
    from epitui.charts.by_name import named_figure, options_of
    from epitui.cli.merge import tell_best
    from epitui.runs.reports import what_is_missing
    from epitui.runs.thresholds import DEFAULT_LEVEL, UNSETTLED, is_settled
    from epitui.store.csv_tables import export_table
    from epitui.store.runs import read_run

    folder, results = read_run(folder.path)
    drawing = {name: own for name, own in drawing.items() if name not in (*_OF_HUBS, "place")}
    _take_best(results, drawing)
    tell("Note", [*results.plan.notes, *folder.notes])
    tell("Warning", [] if results.is_complete else what_is_missing(results)[:1])
    if chart:
        figure = named_figure(results, chart, **drawing)
        idle = _typed_options(drawing, but_for=options_of(chart))
        tell("Note", [f"{option} has no effect on the chart {chart}." for option in idle])
        return figure
    level = DEFAULT_LEVEL if drawing["level"] is None else drawing["level"]
    export_table(results, table, out, drawing["output"], level, drawing["replicate"])
    if table == "thresholds" and not is_settled(results, range(len(results.plan.points))):
        tell("Note", [UNSETTLED])
    if table == "best":
        tell_best(results)
    if drawing["point"]:
        tell("Note", ["A table holds every point and scenario, so --point has no effect."])
    own = {"thresholds": ("output", "level"), "scaling": ("output",)}
    used = {"point", "replicate", *own.get(table, ())}
    idle = _typed_options(drawing, but_for=used)
    tell("Note", [f"{option} has no effect on this table." for option in idle])
    return None


def _typed(values: dict[str, Any]) -> dict[str, Any]:
    source_of = click.get_current_context().get_parameter_source
    return {n: value for n, value in values.items() if source_of(n) is ParameterSource.COMMANDLINE}


def _option(name: str) -> str:
    return "--ascii" if name == "ascii_only" else "--" + name.replace("_", "-")


def _typed_options(drawing: dict[str, Any], but_for: set[str]) -> list[str]:
    return [_option(name) for name in _typed(drawing) if name not in but_for]


def _of_fit(
    folder: "RunFolder", table: str, chart: str | None, out: Path, drawing: dict[str, Any]
) -> "Figure | None":
    from epitui.charts.fit_charts import fit_choices, fit_figure
    from epitui.charts.options import ChartOptions
    from epitui.store.fits import export_table, read_fit

    used = {"log_y", *_OF_HUBS} | ({"place"} if chart == "fit" or table == "hub" else set())
    if idle := _typed_options(drawing, but_for=used):
        whose = "this table or chart" if idle[0] == "--place" else "a fit"
        raise InputError(idle[0], f"{whose} has no use for it. Leave it out.")
    fitter, notes = read_fit(folder, is_watched=True)
    report = fitter.report
    tell("Note", notes)
    tell("Warning", [*filter(None, [report.caveat])])
    if table == "hub":
        _submit(report, out, drawing)
    elif not chart:
        export_table(report, table, out)
    if not chart:
        return None
    place = drawing["place"] and _place_called(drawing["place"], report)
    if chart not in (choices := fit_choices(report)):
        raise InputError("--chart", f"this fit has no '{chart}'. {suggest(chart, choices)}")
    return fit_figure(report, ChartOptions(fit=chart, log_people=drawing["log_y"], place=place))


def _place_called(wanted: str, report: "Report") -> str:
    """By its label or its name."""
    from epitui.readers.cases.place_sizes import code_of

    places = report.backtest.places if report.backtest else {}
    called = {code_of(x): label for label, name in places.items() for x in (name, label) if x}
    if not (found := wanted if wanted in places else called.get(code_of(wanted))):
        names = [name or label for label, name in places.items()]
        hint = suggest(wanted, names) if any(places) else "Leave it out."
        raise InputError("--place", f"this fit has no place '{wanted}'. {hint}")
    return found


def _submit(report: "Report", out: Path, choices: dict[str, Any]) -> None:
    from epitui.files import write_columns
    from epitui.fitting.hub import Request, submission_to

    request = Request(*map(choices.get, Request._fields))
    try:
        table, notes = submission_to(out, report, request, "--tasks would check it.")
    except InputError as error:
        where = _option(error.where) if error.where in Request._fields else error.where
        is_by_name = error.where == "date" and not request.date
        raise InputError(out.name if is_by_name else where, error.problem) from None
    tell("Note", notes)
    write_columns(out, table)
