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


def quantiles_of(draws: Floats) -> Floats:
    """As in `QUANTILES` × column, of draw × column."""
    ordered = np.sort(draws.T, axis=1)
    return ordered[:, [int(share * len(draws)) for share in QUANTILES.values()]].T


def bands_of(
    likelihood: Likelihood, values: Floats, people: list[Floats], samples: int = SAMPLES
) -> list[Floats]:
    """For each track, the quantiles of its observations. Each draw has its values and people."""
    repeats = -(-samples // len(values))
    varied = likelihood.varied(values.repeat(repeats, axis=0))
    stride = MOST_NUMBERS // (repeats * len(values))
    bands = []
    for number, track in enumerate(likelihood.comparison.tracks):
        rng = generator(key_of(likelihood.config.seed, "noise", number))
        parts = []
        for rows in (slice(at, at + stride) for at in range(0, len(track.times), stride)):
            own = np.nan_to_num(people[number][:, rows]).repeat(repeats, axis=0)
            parts.append(quantiles_of(track.noise(varied).of_rows(rows).draw(rng, own)))
        bands.append(np.hstack(parts))
    return bands


def residuals_of(likelihood: Likelihood, best: Floats, centres: list[Floats]) -> list[Floats]:
    """For each track. `centres` are the people that the `best` values give."""
    at_best = dict(zip(likelihood.keys, best.tolist(), strict=False))
    return [
        track.noise(at_best).of_rows(rows).residuals(track.observed[rows], people[rows])
        for track, people in zip(likelihood.comparison.tracks, centres, strict=True)
        for rows in [slice(track.fitted)]
    ]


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
