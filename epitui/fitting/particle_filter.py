"""The bootstrap particle filter (Gordon, Salmond and Smith, IEE Proc. F 140, 107, 1993)."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.engine.compartments.stochastic.swarms import EngineSwarm, Swarm
from epitui.fitting.streams import uniforms
from epitui.fitting.tracks import Timetable


class Filtered(NamedTuple):
    """The last two are empty unless they were asked for."""

    log_likelihoods: Floats  # by set; their exponentials are unbiased
    effective: Floats  # set × stop: how many particles the weights were worth; infinite without any
    parents: list[Ints]  # after each stop, set × particle: those that go on


class _Due(NamedTuple):
    """For one track at one stop."""

    number: int
    weights: list[tuple[int, float]]  # of its tally, in each fitted row
    ending: list[int]  # rows


@lru_cache(maxsize=8)
def _agenda(timetable: Timetable) -> tuple[list[list[_Due]], int]:
    """By stop, what is due; and the last stop that is fitted."""
    agenda: list[list[_Due]] = [[] for _ in timetable.stops]
    last = -1
    for number, (track, by_stop) in enumerate(
        zip(timetable.tracks, timetable.transposed, strict=True)
    ):
        ends = timetable.stops.searchsorted(track.times[: track.fitted])
        for stop, due in enumerate(agenda):
            own = slice(*by_stop.indptr[stop : stop + 2])
            pairs = zip(by_stop.indices[own].tolist(), by_stop.data[own].tolist(), strict=True)
            weights = [(row, weight) for row, weight in pairs if row < track.fitted]
            ending = list(range(ends.searchsorted(stop), ends.searchsorted(stop, "right")))
            due += [_Due(number, weights, ending)] * bool(weights or ending)
        last = max([last, *ends[-1:]])
    return agenda, last


def resampled(weights: Floats, offsets: Floats, count: int) -> Ints:
    """Systematically: for each set, `count` places in proportion to its weights."""
    edges = weights.cumsum(axis=1)
    edges *= count / edges[:, -1:]
    edges += offsets[:, None]
    below = np.minimum(edges.astype(np.int64), count)
    below[:, -1] = count
    copies = below.copy()
    copies[:, 1:] -= below[:, :-1]
    return everybody(*weights.shape).ravel().repeat(copies.ravel()).reshape(-1, count)


@lru_cache(maxsize=16)
def everybody(sets: int, particles: int) -> Ints:
    """As parents, each particle is its own."""
    return np.tile(np.arange(particles), (sets, 1))


def run_filter(
    timetable: Timetable,
    swarm: Swarm,
    varied: Mapping[str, Floats],
    streams: Ints,
    particles: int,
    is_traced: bool = False,
) -> Filtered:
    """If it `is_traced`, one particle is drawn after the last fitted observation, and goes on."""
    agenda, last_fitted = _agenda(timetable)
    tracks = timetable.tracks
    noises = [track.noise(varied) for track in tracks]
    scales = [track.scale(varied) for track in tracks]
    sets = np.arange(len(streams))[:, None]
    offsets = uniforms(streams[:, None], np.arange(1, len(timetable.stops) + 1))
    log_likelihoods = np.zeros(len(streams))
    effective = np.full(offsets.shape, np.inf)
    parents = everybody(len(streams), particles)
    so_far: dict[tuple[int, int], Floats] = {}  # of each row whose time has begun
    history = []
    for stop, time in enumerate(timetable.stops.tolist()):
        tallies = swarm.advance(time, parents)
        count = parents.shape[1]
        log_weights = None
        for number, weights_by_row, ending in agenda[stop]:
            track = tracks[number]
            tally = track.measure.read(tallies[track.view], time, varied)
            for row, weight in weights_by_row:
                part = weight * tally
                so_far[number, row] = (
                    so_far[number, row] + part if (number, row) in so_far else part
                )
            for row in ending:
                people = so_far.pop((number, row), np.zeros(parents.shape))
                if (scale := scales[number]) is not None:
                    people = people * scale[..., row : row + 1]
                if track.drift and isinstance(swarm, EngineSwarm) and swarm.drifts:
                    people = people * np.exp(swarm.drifted(track.drift_name, time, count))
                density = noises[number].of_rows(row).log_density(track.observed[row], people)
                log_weights = density if log_weights is None else log_weights + density
        if log_weights is None:
            parents = everybody(len(streams), count)
        else:
            weights, log_means = _normalised(log_weights)
            log_likelihoods += log_means
            if is_traced:
                worth = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)
                effective[:, stop] = np.where(log_means > -np.inf, worth, 0)
            elif stop == last_fitted:
                break
            parents = resampled(weights, offsets[:, stop], 1 if stop == last_fitted else count)
            so_far = {row: people[sets, parents] for row, people in so_far.items()}
        history += [parents] * is_traced
    log_likelihoods[swarm.has_failed] = -np.inf
    return Filtered(log_likelihoods, effective, history)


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


def lineage(parents: Sequence[Ints]) -> Ints:
    """Stop × set: the places of the last particle's ancestors."""
    sets = np.arange(len(parents[0]))
    places = [np.zeros(len(sets), np.int64)]
    for own in reversed(parents):
        places.append(own[sets, places[-1]])
    return np.array(places[:0:-1])


def replayed(swarm: Swarm, stops: Floats, parents: Sequence[Ints], particles: int) -> Floats:
    """The tallies of that lineage, as view × column × set × stop, from a swarm that begins anew.

    Keeping every particle's would take far more room than running them twice takes time.
    """
    sets = np.arange(len(parents[0]))
    before = everybody(len(sets), particles), *parents
    legs = zip(stops.tolist(), before, lineage(parents), strict=False)
    return np.stack([swarm.advance(time, own)[:, :, sets, at] for time, own, at in legs], axis=3)


def last_paths(swarm: Swarm, parents: Sequence[Ints]) -> list[dict[str, Floats]]:
    """By set, that lineage's path of each drift. It is empty for a set that has failed."""
    drifts = cast(EngineSwarm, swarm).drifts
    return [
        {name: paths[place] for name, paths in drifts[at].paths.items()}
        if at in drifts and not swarm.has_failed[at]
        else {}
        for at, place in enumerate(parents[-1][:, 0].tolist())
    ]
