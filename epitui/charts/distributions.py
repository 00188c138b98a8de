"""These charts show how outcomes vary among replicates, and curves that are read from them all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epitui.arrays import Floats
from epitui.charts.figures import Axis, Chart, Kind, Series, Shown
from epitui.charts.options import ChartOptions
from epitui.charts.time_course import ensemble_caption
from epitui.engine.charting import Histogram, Mark, Profile
from epitui.engine.protocol import Engine
from epitui.outputs.sample import PEOPLE, majors
from epitui.runs.thresholds import theory_at

_BINS = 40
_MOST_MARKERS = 100


def distribution_choices(engine: Engine) -> list[str]:
    return [each.name for each in engine.charts.distributions]


def distribution_chart(runs: Sequence[Shown], options: ChartOptions) -> Chart:
    first = runs[0]
    offered = first.engine.charts.distributions
    chosen = next((each for each in offered if each.name == options.distribution), offered[0])
    alike = [run for run in runs if run.where.config.family == first.where.config.family]
    begun = [run for run in alike if run.results.done_at(run.point)]
    if isinstance(chosen, Histogram):
        chart = _histograms(first, begun, options, chosen)
    else:
        chart = _profiles(first, begun, options, chosen)
    return chart.showing(options.hidden, options.alone).leaving_out(len(runs) - len(alike))


def _of_one(first: Shown, runs: list[Shown], caption: str) -> str:
    """Among several scenarios, it says whose it is."""
    return f"{caption} ({first.label})" if len(runs) > 1 and caption else caption


def _values(run: Shown, histogram: Histogram, major_only: bool) -> Floats:
    outcomes = run.results.outcomes(run.point)
    values = outcomes[histogram.outcome].astype(float)
    if histogram.per_person and PEOPLE in outcomes:  # as if each draw had the median's people
        values *= run.engine.people / outcomes[PEOPLE]
    return values[majors(run.engine, outcomes)] if major_only else values


def _edges(values: Floats, log: bool, step: float) -> Floats:
    """Where values are multiples of `step`, so are the bins' widths: no bin is short of them."""
    low = float(values.min())
    high = float(values.max())
    if log:
        edges = np.geomspace(low, max(high + step, low * 1.001) * (1 + 1e-9), _BINS + 1)
        return np.unique(np.ceil(edges / step - 1e-9)) * step if step else edges
    if not step:
        margin = 0.0 if high - low > 1e-6 * high else 0.05 * high or 1.0
        return np.linspace(max(low - margin, 0), high * (1 + 1e-9) + margin, _BINS + 1)
    width = np.ceil((high - low + step) / step / _BINS) * step
    return low - step / 2 + width * np.arange(np.ceil((high - low + step) / width - 1e-9) + 1)


def _log_centres(edges: Floats, step: float) -> Floats:
    """A bin of whole steps holds its lower edge but not its upper one: 1 stands at 1."""
    return np.sqrt(edges[:-1] * (edges[1:] - step))


def _histograms(
    first: Shown, runs: list[Shown], options: ChartOptions, histogram: Histogram
) -> Chart:
    samples = [_values(run, histogram, bool(options.major_only)) for run in runs]
    pooled = np.concatenate([*samples, np.zeros(0)])
    if first.engine.is_drawn and not options.major_only:
        caption = "Over the draws of the uncertain keys"
    elif not first.engine.is_stochastic:
        caption = "Equations vary only by a random first patch; m adds a stochastic method."
    elif np.isinf(pooled).any():
        caption = "Nobody recovers, so these outbreaks never end."
    elif histogram.caption and first in runs:
        caption = histogram.caption(first.summary())
    else:
        caption = ensemble_caption(first, bool(options.major_only))
    caption = _of_one(first, runs, caption)

    pooled = pooled[np.isfinite(pooled)]
    log = options.log_bins
    if log is None:
        is_spread = len(pooled) > 0 and pooled.max() > 30 * max(np.median(pooled), 1)
        log = bool(first.engine.charts.is_heavy_tailed and is_spread)
    if log and (zeros := np.count_nonzero(pooled <= 0)):
        pooled = pooled[pooled > 0]
        caption = "; ".join(filter(None, [caption, f"{zeros:,} at 0 are off the log axis"]))
    # Bins that widen would hide a power law's slope, so a log–log chart shows the density.
    as_density = log and options.log_chance
    y_label = "probability density" if as_density else "share of replicates"
    y_axis = Axis(y_label, options.log_chance, low=0)
    if not len(pooled):
        return Chart(Axis(histogram.label, log), y_axis, caption=caption)

    edges = _edges(pooled, log, histogram.step)
    sides = edges - histogram.step / 2 if log else edges  # so that a bar stands about its values
    series = []
    for run, values in zip(runs, samples, strict=True):
        shares = np.histogram(values[np.isfinite(values)], edges)[0] / max(len(values), 1)
        unit = run.engine.people if histogram.per_person else 1
        lows = sides[:-1] / unit
        highs = sides[1:] / unit
        centres = _log_centres(edges, histogram.step) / unit if log else (lows + highs) / 2
        heights = shares / (highs - lows) if as_density else shares
        series.append(Series(run.label, centres, heights, "bars", run.colour, lows, highs))
    theory = theory_at(first.where).given(first.summary())
    expected = theory.expected.get(histogram.expected)
    marks = (Mark(expected, f"{theory.title} {expected:.3f}"),) if expected else ()
    x_axis = Axis(
        histogram.label,
        log,
        low=None if options.major_only else 0,
        high=None if log else expected,
        is_time=histogram.outcome == "duration",
    )
    return Chart(x_axis, y_axis, tuple(series), marks, caption=caption)


def _profiles(first: Shown, runs: list[Shown], options: ChartOptions, profile: Profile) -> Chart:
    series = [Series(run.label, *profile.curve(run.sample()), "line", run.colour) for run in runs]
    if profile.is_scattered:
        kind: Kind = "dots" if sum(len(each.x) for each in series) > _MOST_MARKERS else "scatter"
        series = [replace(each, kind=kind) for each in series]
    if profile.counts and len(series) == 1 and not options.log_bins:
        series = [
            replace(each, kind="bars", low=each.x - 0.5, high=each.x + 0.5) for each in series
        ]
    caption = ""
    if first in runs:
        sample = first.sample()
        caption = _of_one(first, runs, profile.caption(sample, first.summary()))
        if fitted := profile.fit(sample):
            series.append(Series("fit", *fitted, "theory", -1))
    return Chart(
        Axis(profile.x_label, bool(options.log_bins), low=0),
        Axis(profile.y_label, options.log_chance, low=0),
        tuple(series),
        caption=caption,
        key=caption if profile.is_scattered else "",
    )
