"""The bootstrap particle filter (Gordon, Salmond and Smith, IEE Proc. F 140, 107, 1993)."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.engine.compartments.stochastic.swarms import Swarm
from epitui.fitting.series import Timetable
from epitui.fitting.streams import uniforms

Rows = list[tuple[int, int]]  # each a track's number, and a row of it


class Filtered(NamedTuple):
    log_likelihoods: Floats  # by set; their exponentials are unbiased
    effective: Floats  # set × stop: how many particles the weights were worth; infinite without any
    paths: list[Floats]  # for each track, set × path × row


@lru_cache(maxsize=8)
def _agenda(timetable: Timetable) -> tuple[list[Rows], list[Rows], int]:
    """By stop, the rows that begin and those that end; and the last stop that is fitted."""
    beginning: list[Rows] = [[] for _ in timetable.stops]
    ending: list[Rows] = [[] for _ in timetable.stops]
    last = -1
    for number, (track, (firsts, ends)) in enumerate(
        zip(timetable.tracks, timetable.places, strict=True)
    ):
        for row, stop in enumerate(ends):
            ending[stop].append((number, row))
            if track.measure.is_count:
                beginning[firsts[row]].append((number, row))
        last = max([last, *ends[: track.fitted]])
    return beginning, ending, last


def resampled(weights: Floats, offsets: Floats, count: int) -> Ints:
    """Systematically: for each set, `count` places in proportion to its weights."""
    edges = weights.cumsum(axis=1)
    edges *= count / edges[:, -1:]
    edges += offsets[:, None]
    below = np.minimum(edges.astype(np.int64), count)
    below[:, -1] = count
    copies = below.copy()
    copies[:, 1:] -= below[:, :-1]
    return _places(*weights.shape).repeat(copies.ravel()).reshape(-1, count)


@lru_cache(maxsize=16)
def _places(sets: int, particles: int) -> Ints:
    return np.tile(np.arange(particles), sets)


def run_filter(
    timetable: Timetable,
    swarm: Swarm,
    varied: Mapping[str, Floats],
    streams: Ints,
    particles: int,
    paths: int = 0,
) -> Filtered:
    """So many `paths` are drawn after the last fitted observation, go on, and are traced back."""
    beginning, ending, last_fitted = _agenda(timetable)
    tracks = timetable.tracks
    noises = [track.noise(varied) for track in tracks]
    sets = np.arange(len(streams))[:, None]
    offsets = uniforms(streams[:, None], np.arange(1, len(timetable.stops) + 1))
    log_likelihoods = np.zeros(len(streams))
    effective = np.full(offsets.shape, np.inf)
    parents = _places(len(streams), particles).reshape(-1, particles)
    so_far: dict[tuple[int, int], Floats] = {}  # of each count whose interval has begun
    history = []
    for stop, time in enumerate(timetable.stops.tolist()):
        tallies = swarm.advance(time, parents)
        count = parents.shape[1]
        seen = {}
        log_weights = None
        for number, row in ending[stop]:
            track = tracks[number]
            people = track.measure.read(tallies[track.view], time, varied)
            if track.measure.is_count:
                people = people - so_far.pop((number, row), people)
            seen[number, row] = people
            if row < track.fitted:
                density = noises[number].log_density(track.observed[row], people)
                log_weights = density if log_weights is None else log_weights + density
        for number, row in beginning[stop]:
            track = tracks[number]
            so_far[number, row] = track.measure.read(tallies[track.view], time, varied)
        if log_weights is None:
            parents = _places(len(streams), count).reshape(-1, count)
        else:
            weights, log_means = _normalised(log_weights)
            log_likelihoods += log_means
            if paths:
                worth = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)
                effective[:, stop] = np.where(log_means > -np.inf, worth, 0)
            elif stop == last_fitted:
                break
            parents = resampled(weights, offsets[:, stop], paths if stop == last_fitted else count)
            so_far = {row: people[sets, parents] for row, people in so_far.items()}
        if paths:
            history.append((seen, parents))
    log_likelihoods[swarm.has_failed] = -np.inf
    return Filtered(log_likelihoods, effective, _traced_back(timetable, history) if paths else [])


def _normalised(log_weights: Floats) -> tuple[Floats, Floats]:
    """Weights whose largest is 1, and the log of their true mean. If all are 0, they are alike."""
    top = log_weights.max(axis=1, keepdims=True)
    if not np.isfinite(top).all():
        log_weights = np.where(np.isnan(log_weights), -np.inf, log_weights)
        top = log_weights.max(axis=1, keepdims=True)
        is_lost = top == -np.inf
        weights = np.exp(np.where(is_lost, 0, log_weights - top))
    else:
        weights = np.exp(log_weights - top)
    return weights, top[:, 0] + np.log(weights.sum(axis=1) / weights.shape[1])


def _traced_back(
    timetable: Timetable, history: list[tuple[dict[tuple[int, int], Floats], Ints]]
) -> list[Floats]:
    shape = history[-1][1].shape
    paths = [np.empty((*shape, len(track.times))) for track in timetable.tracks]
    sets = np.arange(shape[0])[:, None]
    places = _places(*shape).reshape(shape)
    for seen, parents in reversed(history):
        places = parents[sets, places]
        for (number, row), people in seen.items():
            paths[number][:, :, row] = people[sets, places]
    return paths
