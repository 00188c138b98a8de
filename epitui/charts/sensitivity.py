"""The uncertain keys, ranked by how much they matter to an output."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from epitui.charts.figures import Axis, Chart, Series, Shown
from epitui.charts.legend_names import key_symbol
from epitui.charts.options import ChartOptions
from epitui.engine.charting import Mark
from epitui.engine.protocol import Engine
from epitui.outputs.averted import averted_column, totals
from epitui.outputs.sensitivity import sensitivity_columns
from epitui.outputs.summary import offered
from epitui.runs.sensitivity import responses_at

_MOST_KEYS = 6  # whose names fit side by side
_SERIES = {"prcc": "PRCC", "total": "total", "first": "first-order"}
_APART = 0.12


def response_labels(engine: Engine, baseline: Engine | None) -> dict[str, str]:
    """What can be explained, by the summary's column. Only what the baseline has is averted."""
    shared = totals(baseline.outputs) if baseline else {}
    counted = [total for name, total in totals(engine.outputs).items() if name in shared]
    averted = {averted_column(total.outcome): f"{total.noun} averted" for total in counted}
    return averted | {each.name: each.label for each in offered(engine, engine.outputs)}


def shown_response(engine: Engine, options: ChartOptions, baseline: Engine | None) -> str:
    """By default, what the scenarios avert, or else the first output of the status line."""
    known = totals(engine.outputs)
    averted = averted_column(known.get(options.averted, known["size"]).outcome)
    labels = response_labels(engine, baseline)
    wishes = options.sensitivity, averted, engine.headline[0].name, *labels
    return next(filter(labels.__contains__, wishes))


def sensitivity_chart(
    runs: Sequence[Shown], active: Shown, options: ChartOptions, is_whole: bool = False
) -> Chart:
    """The first of `runs` is the baseline. It averts nothing, so the next then stands for it."""
    baseline = runs[0].engine if len(runs) > 1 else None
    name = shown_response(active.engine, options, baseline)
    label = response_labels(active.engine, baseline)[name]
    is_baseline = len(runs) > 1 and active is runs[0]
    run = runs[1] if is_baseline and name.startswith("averted") else active
    response = responses_at(run.results, run.point, runs[0].results).get(name)
    if response is None:
        caption = "" if run.engine.uncertain else "This scenario draws no key; ] shows the next."
        return Chart(Axis("uncertain key"), Axis(label), caption=caption)
    table = sensitivity_columns(response)
    has_sobol = "total" in table and options.index != "prcc"
    indices = ("total", "first") if has_sobol else ("prcc",)
    order = np.argsort(-np.abs(table[indices[0]]), kind="stable")  # NaN is last
    shown = order[: None if is_whole else _MOST_KEYS]
    names = tuple(_name(key, [run, runs[0]]) for key in table["key"][shown])
    series = tuple(
        Series(
            _SERIES[index],
            np.arange(len(shown), dtype=float) + _APART * (2 * place - 1) * has_sobol,
            table[index][shown],
            "scatter",
            place,
            table[f"{index}_lower"][shown],
            table[f"{index}_upper"][shown],
        )
        for place, index in enumerate(indices)
    )
    whose = f", in “{run.label}”" if len(runs) > 1 else ""
    caption = _verdict(names, series[0]) + whose
    y_axis = Axis(f"PRCC with {label}", low=-1, high=1)
    if has_sobol:
        y_axis = Axis(f"share of the variance of {label}", low=0, high=1)
    chart = Chart(
        Axis("uncertain key", names=names),
        y_axis,
        series,
        band="95%",
        caption=caption,
        level=None if has_sobol else Mark(0.0, "0"),
        key=f"{caption}. Error bars: 95% intervals",
    )
    if len(shown) == len(order):
        return chart
    whole = partial(sensitivity_chart, runs, active, options, True)
    return replace(chart, whole=whole).noting(f"the first {len(shown)} of {len(order)} keys")


def _name(key: str, runs: Sequence[Shown]) -> str:
    run = next(run for run in runs if key in run.engine.uncertain)
    name = key_symbol(run.where.config, key)
    for place, label in enumerate(run.engine.groups):
        name = name.replace(f"[{place + 1}]", f" {label}")
    return name


def _verdict(names: Sequence[str], ranked: Series) -> str:
    """A key leads only if its interval is clear of 0, and of the next one's."""
    assert ranked.low is not None and ranked.high is not None
    if np.isnan(ranked.y[0]):
        return "It does not vary, or too few replicates have it"
    least = np.maximum(np.maximum(ranked.low, -ranked.high), 0)
    most = np.maximum(np.abs(ranked.low), np.abs(ranked.high))
    if not least[0]:
        return "No key is seen to matter; more replicates may tell"
    leaders = [name for name, own in zip(names, most, strict=True) if own >= least[0]]
    if len(leaders) > 1:
        return f"{', '.join(leaders[:-1])} and {leaders[-1]} matter most"
    return f"{names[0]} matters most ({ranked.name} {ranked.y[0]:.2f})"
