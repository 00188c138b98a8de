"""A figure from the command line's words for it."""

from collections.abc import Collection
from typing import Any

import numpy as np

from epitui.charts import maps
from epitui.charts.distributions import distribution_chart, distribution_choices
from epitui.charts.model import Figure, Shown
from epitui.charts.sweeps import output_choices, sweep_figure, x_choices
from epitui.charts.time_course import time_chart
from epitui.errors import InputError, suggest
from epitui.runs.results import Results
from epitui.studies.view import View

_CURVES = {"time": "infected", "compartments": "compartments", "patch-curves": "patches"}


def _check(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(option, f"this run has no '{value}'. {suggest(value, choices)}")


def named_figure(
    results: Results,
    chart: str,
    *,
    point: int,
    output: str,
    against: str,
    log_x: bool | None,
    log_y: bool,
    major_only: bool,
    layer: str,
    time: float | None,
    replicate: int | None,
) -> Figure:
    plan = results.plan
    if point >= len(plan.points):
        raise InputError("--point", f"this run's points are 0 to {len(plan.points) - 1}.")
    if not results.done_at(point):
        raise InputError("--point", f"nothing of point {point} is finished yet. Finish the run.")
    run = Shown(results, point)
    curves = [*_CURVES][: 2 if plan.config.is_lattice else 3] if run.where.kept_curves else []
    distributions = [name.replace("_", "-") for name in distribution_choices(run.where.config)]
    _check(
        "--chart", chart, [*curves, *["sweep", "surface"][: len(plan.axes)], *distributions, "map"]
    )
    _check("--output", output, output_choices(run.where.config))
    _check("--against", against, x_choices(run.where.config))
    _check("--layer", layer, maps.layer_choices(run.where.config))
    if chart == "map":
        return _map(run, layer, time, replicate)
    settings: dict[str, Any] = {"major_only": major_only, "output": output, "against": against}
    settings |= dict.fromkeys(("log_time", "log_sweep", "log_bins"), log_x)
    settings |= dict.fromkeys(("log_people", "log_output", "log_chance"), log_y)
    if chart in _CURVES:
        return time_chart([run], View.model_validate(settings | {"curves": _CURVES[chart]}))
    if chart in distributions:
        settings["distribution"] = chart.replace("-", "_")
        return distribution_chart([run], View.model_validate(settings))
    return sweep_figure([run], View.model_validate(settings | {"surface": chart == "surface"}))


def _map(run: Shown, layer: str, time: float | None, replicate: int | None) -> Figure:
    replicate = maps.shown_replicate(run) if replicate is None else replicate
    if replicate is None or replicate not in run.results.replicates(run.point):
        raise InputError("--replicate", f"{replicate} is not among the finished ones, from 0.")
    if time is None:
        time = maps.outcome_of(run, replicate)["duration" if layer == "arrival" else "peak_time"]
    times = maps.frame_times(run, replicate)
    if not run.where.config.is_lattice or time > times[-1]:
        time = float(times[np.abs(times - min(time, times[-1])).argmin()])
    return maps.map_figure(run, replicate, time, layer)
