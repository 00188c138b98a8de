"""Whether a series' delay, weekdays, backfill and survey suit its rows and its noise."""

import numpy as np

from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.errors import InputError
from epitui.fitting import delays
from epitui.fitting.tracks import Track
from epitui.outputs.warnings import RunWarning
from epitui.readers.cases.observations import Observations
from epitui.readers.cases.periods import Observed
from epitui.readers.tables.source import quoted

_MOST_WEIGHTS = 20_000_000


def tested_in(track: Track, tested: Observed, observations: Observations) -> Floats:
    """By row."""
    places = np.minimum(tested.times.searchsorted(track.times), len(tested.times) - 1)
    counts = np.where(tested.times[places] == track.times, tested.values[places], 0)
    for row in np.flatnonzero(counts < np.maximum(track.observed, 1))[:1]:
        raise InputError(
            f"{track.key}.tested",
            f"at {observations.when(track.times[row])}, {quoted(track.name)} has "
            f"{track.observed[row]:,g} positive, and {quoted(tested.name)} has {counts[row]:,g} "
            "tested. Correct that row, or leave both cells empty.",
        )
    return counts


def check(config: CompartmentConfig, track: Track, observations: Observations) -> list[RunWarning]:
    """Raises InputError."""
    settings = track.settings
    _check_noise(track)
    if settings.weekdays and track.period != 1:
        problem = f"this needs a row for each day, and these are {track.period:.3g} apart."
        raise InputError(track.weekdays_key, f"{problem} Remove it.", {track.weekdays_key: False})
    if isinstance(settings.weekdays, list) and observations.origin is None:
        problem = "the data have no dates, so no day is known to be a Monday. Set `data.origin`."
        raise InputError(track.weekdays_key, problem)
    if not (delay := settings.delay):
        return []
    if delays.weights_needed(delay, len(track.times), track.period) > _MOST_WEIGHTS:
        problem = "this reaches over too many rows. Shorten it, or add them up with `data.bin`."
        raise InputError(f"{track.key}.delay", problem)
    first = float(track.since[0])
    is_under_way = config.fit and config.fit.estimates_first_cases and track.observed[0] > 0
    if not is_under_way or track.start <= first - delay.mean:
        return []
    text = (
        f"The first reports of {quoted(track.name)} are of events from before the run's start, so "
        "the first cases will come out too many."
    )
    is_estimated = config.fit and "start.time" in config.fit.estimate
    key = "fit.estimate.start.time.min" if is_estimated else "start.time"
    return [RunWarning(f"late start {track.key}", text, {key: first - delay.lead})]


def _check_noise(track: Track) -> None:
    settings = track.settings
    where = f"{track.key}.noise"
    if settings.tested is not None:
        if settings.noise in ("poisson", "normal"):
            problem = f"a survey is binomial, and cannot be {settings.noise}. Remove this."
            raise InputError(where, problem, {where: "binomial"})
    elif settings.noise == "binomial" and (
        settings.delay or settings.weekdays or settings.backfill or track.drift
    ):
        raise InputError(
            where,
            "binomial noise needs whole people, and a delay, weekdays, backfill or a drifting "
            "fraction give only their mean. Use poisson.",
            {where: "poisson"},
        )
