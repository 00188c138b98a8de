"""Readying a particle filter: where its likelihood is high, and how many particles it needs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.fitting.streams import key_of, streams, uniforms
from epitui.fitting.target import Target
from epitui.fitting.tasks import Tasks

FIRST_PARTICLES = 200
_FEWEST_PARTICLES = 50
MOST_PARTICLES = 20_000  # that are chosen without being asked for
_PARTS = 4  # tasks, which threads share
_REPEATS = 32
_WORTH = 6.0
_ROUNDS = 8
_WIDENING = 0.15  # the equations' best fit may be about so far from that of whole people
_ELITE = 0.25


def log_densities_at(target: Target, tasks: Tasks, name: str, points: Floats) -> Floats:
    own = streams(key_of(target.seed, name), np.arange(len(points)))
    parts = np.array_split(np.arange(len(points)), _PARTS)
    results = tasks.each(
        [f"{name} part {place}" for place in range(_PARTS)],
        lambda place: {"heights": target(points[parts[place]], own[parts[place]])},
    )
    return np.concatenate([each["heights"] for each in results])


class Repeated(NamedTuple):
    """Of several filters at one point."""

    log_likelihood: float  # the log of their mean likelihood
    error: float  # its standard error
    sd: float  # of one filter's log-likelihood


def repeated(target: Target, tasks: Tasks, name: str, point: Floats) -> Repeated:
    target = replace(target, has_priors=False)
    found = log_densities_at(target, tasks, name, np.tile(point, (_REPEATS, 1)))
    if found.max() == -np.inf:
        return Repeated(-math.inf, math.nan, math.inf)
    ratios = np.exp(found - found.max())
    error = ratios.std(ddof=1) / ratios.mean() / math.sqrt(_REPEATS)
    # A filter that lost all its particles counts as one that is far out.
    spread = np.maximum(found, found.max() - 10).std(ddof=1)
    return Repeated(float(found.max() + np.log(ratios.mean())), float(error), float(spread))


def _least_worth(target: Target, tasks: Tasks, name: str, points: Floats) -> float:
    """How many particles the weights are usually worth, at the observation where that is least."""
    values = target.space.values_of(points[np.arange(_REPEATS) * len(points) // _REPEATS])
    own = streams(key_of(target.seed, name), np.arange(_REPEATS))
    parts = np.array_split(np.arange(_REPEATS), _PARTS)

    def work(place: int) -> dict[str, Floats]:
        chosen = values[parts[place]], own[parts[place]]
        return {"worth": target.likelihood.filtered(*chosen, target.particles, True).effective}

    results = tasks.each([f"{name} part {place}" for place in range(_PARTS)], work)
    return float(np.median(np.concatenate([each["worth"] for each in results]), axis=0).min())


def with_enough_particles(
    target: Target, tasks: Tasks, name: str, points: Floats, least: int, most: int
) -> Target:
    """For a log-likelihood whose sd is about 1, and weights that do not collapse at these points.

    The variance falls as one over the number of particles, and their worth rises with it.
    """
    while True:
        pilot = f"{target.particles} particles {name}"
        sd = repeated(target, tasks, f"pilot of {pilot}", np.median(points, axis=0)).sd
        worth = _least_worth(target, tasks, f"worth of {pilot}", points)
        wanted = target.particles * min(max(1.2 * sd**2, _WORTH / max(worth, 0.1)), 8)
        wanted = int(min(max(float(f"{wanted:.2g}"), _FEWEST_PARTICLES, least), most))
        is_settled = wanted <= 1.5 * target.particles
        if is_settled and least == target.particles:
            return target
        target = replace(target, particles=wanted)
        if is_settled:
            return target


def closer(
    target: Target, tasks: Tasks, centre: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """From the equations' best fit towards the filter's, by the cross-entropy method."""
    space = target.space
    size = len(space)
    count = 32 + 8 * size
    covariance = covariance + _WIDENING**2 * np.eye(size)
    for number in range(_ROUNDS):
        drawn = uniforms(key_of(target.seed, "closer", number), np.arange(count * size))
        offsets = special.ndtri(drawn.reshape(count, size)) @ np.linalg.cholesky(covariance).T
        points = np.clip(centre + offsets, space.low, space.high)
        log_densities = log_densities_at(target, tasks, f"search {number}", points)
        best = np.argsort(-log_densities, kind="stable")[: int(_ELITE * count)]
        best = best[log_densities[best] > -np.inf]
        if len(best) < 2:
            centre = points[best[0]] if len(best) else centre
            covariance = covariance * (1 if len(best) else 2)
            continue
        moved = points[best] - centre
        covariance = 0.75 * moved.T @ moved / len(best) + 0.25 * covariance
        centre = points[best].mean(axis=0)
        if number and log_densities[best[0]] - log_densities[best[-1]] < 1 + size / 2:
            break
    return centre, covariance
