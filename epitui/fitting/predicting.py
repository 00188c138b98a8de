"""What is predicted of the observations, and their residuals."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.fitting.forecasts import quantiles_at
from epitui.fitting.likelihood import Likelihood
from epitui.fitting.streams import generator, key_of

SAMPLES = 4000  # of each observation, over all the draws
MOST_NUMBERS = 2_000_000  # at once


def thinned(values: NDArray[Any], count: int) -> NDArray[Any]:
    """Evenly spaced rows; each several times, if there are too few."""
    return values[np.arange(count) * len(values) // count]


def bands_of(
    likelihood: Likelihood,
    values: Floats,
    people: list[Floats],
    levels: Floats,
    samples: int = SAMPLES,
    only_later: bool = False,
) -> list[Floats]:
    """For each track, level × row: its observations' quantiles. A draw has values and people."""
    repeats = -(-samples // len(values))
    varied = {
        key: values[:, [at]].repeat(repeats, axis=0) for at, key in enumerate(likelihood.keys)
    }
    stride = MOST_NUMBERS // (repeats * len(values))
    bands = []
    for number, track in enumerate(likelihood.comparison.tracks):
        rng = generator(key_of(likelihood.config.seed, "noise", number))
        parts = [np.zeros((len(levels), 0))]
        for first in range(track.fitted * only_later, len(track.times), stride):
            rows = slice(first, first + stride)
            own = np.nan_to_num(people[number][:, rows]).repeat(repeats, axis=0)
            parts.append(quantiles_at(track.noise(varied).of_rows(rows).draw(rng, own), levels))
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
