"""Predictive bands, residuals, and the scores of a forecast."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.fitting.likelihood import Likelihood
from epitui.fitting.report import QUANTILES, Band
from epitui.fitting.streams import generator, key_of

SAMPLES = 4000  # of each observation, over all the draws
MOST_NUMBERS = 2_000_000  # at once


def thinned(values: NDArray[Any], count: int) -> NDArray[Any]:
    """Evenly spaced rows; each several times, if there are too few."""
    return values[np.arange(count) * len(values) // count]


def bands_of(
    likelihood: Likelihood, values: Floats, paths: list[Floats], centres: list[Floats], best: Floats
) -> tuple[Band, ...]:
    """Each draw has its `values` and a path. `centres` are what the `best` values give."""
    repeats = -(-SAMPLES // len(values))
    varied = likelihood.varied(values.repeat(repeats, axis=0))
    at_best = dict(zip(likelihood.keys, best.tolist(), strict=True))
    bands = []
    for number, track in enumerate(likelihood.comparison.tracks):
        rng = generator(key_of(likelihood.config.seed, "noise", number))
        stride = MOST_NUMBERS // (repeats * len(values))
        quantiles = []
        for first in range(0, len(track.times), stride):
            people = np.nan_to_num(paths[number][:, first : first + stride]).repeat(repeats, axis=0)
            drawn = np.sort(track.noise(varied).draw(rng, people).T, axis=1)
            quantiles.append(drawn[:, [int(q * len(people)) for q in QUANTILES.values()]])
        fitted = slice(track.fitted)
        residuals = track.noise(at_best).residuals(track.observed[fitted], centres[number][fitted])
        bands.append(Band(track.rows, np.concatenate(quantiles).T, residuals))
    return tuple(bands)


def weighted_interval_scores(observed: Floats, quantiles: Floats) -> Floats:
    """Of the median and the 50% and 95% intervals (Bracher et al., PLoS Comput. Biol. 17, 2021).

    That is twice the mean of the five quantiles' pinball losses.
    """
    levels = np.array(list(QUANTILES.values()))[:, None]
    errors = observed - quantiles
    return 2 * np.maximum(levels * errors, (levels - 1) * errors).mean(axis=0)


def scores_of(band: Band) -> dict[str, Any] | None:
    """On the observations that were held out. The baseline repeats the last fitted value."""
    track = band.rows
    rows = np.flatnonzero(~np.isnan(track.observed))[track.fitted :]
    if not len(rows):
        return None
    observed = track.observed[rows]
    quantiles = band.quantiles[:, rows]
    baseline = np.full(len(rows), track.observed[track.fitted - 1] if track.fitted else np.nan)
    if track.is_count:
        lengths = track.times - track.since
        baseline *= lengths[rows] / lengths[track.fitted - 1]
    return {
        "series": track.name,
        "observations": len(rows),
        "coverage_50": float(np.mean((quantiles[1] <= observed) & (observed <= quantiles[3]))),
        "coverage_95": float(np.mean((quantiles[0] <= observed) & (observed <= quantiles[4]))),
        "wis": float(weighted_interval_scores(observed, quantiles).mean()),
        "baseline_wis": float(np.abs(observed - baseline).mean()),
    }
