"""Forecasts are judged by the weighted interval score, and by how often their bands hold.

The score is twice the mean of the quantiles' pinball losses (Bracher et al., PLoS Comput. Biol.
17, e1008618, 2021). It is in the counts' units, and lower is better.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.fitting.forecasts import QUANTILES, Forecasts

Table = dict[str, NDArray[Any]]
_BANDS = len(QUANTILES)


def weighted_interval_scores(observed: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """`quantiles` are row × level."""
    errors = observed[:, None] - quantiles
    return 2 * np.maximum(levels * errors, (levels - 1) * errors).mean(axis=1)


def _parts(observed: Floats, quantiles: Floats, levels: Floats) -> Table:
    """The dispersion is what it would score if the median came true."""
    lowest, low, median, high, highest = quantiles[:, -_BANDS:].T
    whole, at_median = (
        weighted_interval_scores(each, quantiles[:, :-_BANDS], levels[:-_BANDS])
        for each in (observed, median)
    )
    dispersion = np.minimum(at_median, whole)
    return {
        "wis": whole,
        "dispersion": dispersion,
        "overprediction": (whole - dispersion) * (observed < median),
        "underprediction": (whole - dispersion) * (observed > median),
        "covered_50": ((low <= observed) & (observed <= high)).astype(int),
        "covered_95": ((lowest <= observed) & (observed <= highest)).astype(int),
    }


def scores_of(forecasts: Forecasts, levels: Floats) -> tuple[Forecasts, Table]:
    """Those that can be scored, and their scores beside the baseline's."""
    known = forecasts.keeping(~np.isnan(forecasts.observed))
    theirs = _parts(known.observed, known.baseline, levels)
    ours = _parts(known.observed, known.quantiles, levels)
    return known, ours | {f"baseline_{name}": column for name, column in theirs.items()}


@np.errstate(all="ignore")
def means_by(labels: NDArray[Any], scores: Table) -> tuple[NDArray[Any], Table]:
    """For each label. `relative` is the mean score over the baseline's."""
    distinct, places, counts = np.unique(labels, return_inverse=True, return_counts=True)
    named = {"coverage_50": "covered_50", "coverage_95": "covered_95"}
    named |= {name: name for name in ("wis", "baseline_wis")}
    means = {name: np.bincount(places, scores[own]) / counts for name, own in named.items()}
    relative = means["wis"] / means["baseline_wis"]
    return distinct, {"observations": counts, **means, "relative": relative}


def overall(forecasts: Forecasts, levels: Floats) -> list[dict[str, Any]]:
    """By series, as fit.json has them."""
    known, scores = scores_of(forecasts, levels)
    names, means = means_by(known.series, scores)
    by_name = {
        name: {"series": name} | {column: own[at].item() for column, own in means.items()}
        for at, name in enumerate(names.tolist())
    }
    return [by_name[name] for name in dict.fromkeys(known.series.tolist())]
