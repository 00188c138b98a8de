"""`epitui export` asks for a figure by its name and its options."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from epitui.charts import maps
from epitui.charts.best_point import choice_among
from epitui.charts.contact_heatmap import contact_choices, contact_surface
from epitui.charts.distributions import distribution_chart, distribution_choices
from epitui.charts.figures import Figure, Shown
from epitui.charts.options import ChartOptions
from epitui.charts.response_curve import sweep_figure
from epitui.charts.sensitivity import response_labels, sensitivity_chart
from epitui.charts.sweeps import all_outputs, x_choices
from epitui.charts.time_columns import column_choices
from epitui.charts.time_course import time_chart
from epitui.config.sweep import has_size_beside
from epitui.errors import InputError, suggest
from epitui.outputs.curves import R_EFF
from epitui.runs.results import Results
from epitui.runs.scaling import scaling_of

_SWEEPS = ("sweep", "surface", "collapse")  # of one swept key, of two, and of the size as one
_PROFILES = ("time-to-size", "time-to-radius", "reach", "secondary", "superspreading", "arrival")
_RANKINGS = {"sensitivity": "prcc", "sobol": "sobol"}
_CURVES = {
    "time": "infected",
    "compartments": "compartments",
    "patch-curves": "patches",
    "incidence": "column",
    "r-eff": "column",
}


def options_of(chart: str) -> set[str]:
    """The arguments of `named_figure` that can change this chart."""
    if chart == "map":
        own = {"layer", "time", "replicate"}
    elif chart == "contacts":
        own = {"layer", "log_y"}
    elif chart in _RANKINGS:
        own = {"output"}
    elif chart == "surface":
        own = {"output", "level", "log_y"}
    elif chart == "collapse":
        own = {"output", "log_y"}
    elif chart == "sweep":
        own = {"output", "level", "against", "log_x", "log_y"}
    elif chart in ("patch-curves", "data", *_PROFILES):
        own = {"log_x", "log_y"}
    elif chart in _CURVES:
        own = {"column", "period", "by_group", "spread", "major_only", "log_x", "log_y"}
    else:
        own = {"major_only", "log_x", "log_y"}
    return own | {"scenario", "point"}


def _check(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(option, f"this run has no '{value}'. {suggest(value, choices)}")


def chart_names(run: Shown) -> list[str]:
    charts = run.engine.charts
    names = []
    if run.where.kept_curves:
        names += ["time", "compartments"]
        names += ["incidence"] if run.engine.counts else []
        names += ["r-eff"] if charts.has_reproduction else []
        if charts.has_patch_curves:
            names.append("patch-curves")
    plan = run.results.plan
    names += _SWEEPS[: min(len(plan.axes), 2) + has_size_beside(plan.config)]
    names += [name.replace("_", "-") for name in distribution_choices(run.engine)]
    if run.where.config.uncertain:
        names += list(_RANKINGS)[: 1 + run.where.config.sobol]
    if run.engine.groups:
        names.append("contacts")
    if run.where.config.get("data"):
        names.append("data")
    if charts.layers:
        names.append("map")
    return names


def named_figure(
    results: Results,
    chart: str,
    *,
    scenario: str | None,
    point: int,
    column: str | None,
    period: float | None,
    by_group: bool,
    level: float | None,
    spread: str,
    output: str,
    against: str,
    log_x: bool | None,
    log_y: bool,
    major_only: bool,
    layer: str,
    time: float | None,
    replicate: int | None,
) -> Figure:
    """Every scenario is drawn where the chart has room; `scenario` is the one that it is about."""
    parts = results.parts or {"": results}
    best = results.plan.config.best
    if scenario is not None:
        if not results.parts:
            raise InputError("--scenario", "this run has no scenarios. Leave it out.")
        _check("--scenario", scenario, parts)
    results = parts[scenario or next(iter(parts))]
    plan = results.plan
    if point >= len(plan.points):
        raise InputError("--point", f"this run's points are 0 to {len(plan.points) - 1}.")
    if not (results.done if chart in _SWEEPS else results.done_at(point)):
        raise InputError("--point", f"nothing of point {point} is finished yet. Finish the run.")
    values = plan.points[point].values
    runs = [
        Shown(part, part.plan.point_at(values) or 0, name, colour)
        for colour, (name, part) in enumerate(parts.items())
    ]
    runs.sort(key=lambda each: each.results is not results)
    run = runs[0] = replace(runs[0], point=point)
    if chart in _RANKINGS:
        _check("--chart", chart, chart_names(run))
        baseline = min(runs, key=lambda each: each.colour).engine if len(runs) > 1 else None
        _check("--output", output, response_labels(run.engine, baseline))
        options = ChartOptions.model_validate({"sensitivity": output, "index": _RANKINGS[chart]})
        return sensitivity_chart(sorted(runs, key=lambda each: each.colour), run, options, True)
    _check("--output", output, all_outputs(run.engine))
    if chart == "collapse" and (problem := scaling_of(results, output).problem):
        raise InputError("--chart", f"the critical point is unknown: {problem}.")
    _check("--chart", chart, chart_names(run))
    _check("--against", against, x_choices(run.engine))
    curves = _curves(run, chart, column, period) | {"by_group": by_group}
    if by_group and not (run.engine.groups and chart in ("time", "incidence") and column != R_EFF):
        raise InputError(
            "--by-group", "use this with --chart time or incidence, on a run with groups."
        )
    if chart == "contacts":
        if layer != "state":
            _check("--layer", layer, contact_choices(run)[1:])
        return contact_surface(run, layer, log_y)
    _check("--layer", layer, run.engine.charts.layers or ["state"])
    if chart == "map":
        return _map(run, layer, time, replicate)
    settings: dict[str, object] = {"major_only": major_only, "output": output, "against": against}
    settings["spread"] = spread
    if level is not None:
        settings["levels"] = {output: level}
    settings |= dict.fromkeys(("log_time", "log_sweep", "log_bins"), log_x)
    settings |= dict.fromkeys(("log_people", "log_output", "log_chance"), log_y)
    if chart == "data":
        return time_chart(runs, ChartOptions.model_validate(settings))
    if chart in _CURVES:
        return time_chart(runs, ChartOptions.model_validate(settings | curves | {"data": False}))
    if chart not in _SWEEPS:
        settings["distribution"] = chart.replace("-", "_")
        return distribution_chart(runs, ChartOptions.model_validate(settings))
    settings |= {"surface": chart == "surface", "collapse": chart == "collapse"}
    options = ChartOptions.model_validate(settings | {"best": best})
    in_order = sorted(runs, key=lambda each: each.colour)
    return sweep_figure(runs, options, choice=choice_among(in_order, options))


def _curves(run: Shown, chart: str, column: str | None, period: float | None) -> dict[str, Any]:
    """The options that say what a chart over time shows."""
    if column is not None:
        if chart not in ("time", "incidence"):
            raise InputError(
                "--column", "only the charts time and incidence have this. Leave it out."
            )
        _check("--column", column, column_choices(run.engine))
    elif _CURVES.get(chart) == "column":
        column = R_EFF if chart == "r-eff" else run.engine.counts[0]
    if period is not None and not (column in run.engine.counts and 0 < period < math.inf):
        raise InputError(
            "--period", "use this with incidence or a named transition, and a time such as 7."
        )
    if column is None:
        return {"curves": _CURVES.get(chart)}
    return {"curves": "column", "column": column, "period": period or 1.0}


def _map(run: Shown, layer: str, time: float | None, replicate: int | None) -> Figure:
    replicate = maps.shown_replicate(run) if replicate is None else replicate
    if replicate is None or replicate not in run.sample().replicates:
        raise InputError("--replicate", f"{replicate} is not among the finished ones, from 0.")
    if time is None:
        time = maps.outcome_of(run, replicate)["duration" if layer == "arrival" else "peak_time"]
    return maps.map_figure(run, replicate, maps.nearest_time(run, replicate, time), layer)
