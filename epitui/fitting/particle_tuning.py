"""Readying a particle filter: where its likelihood is high, and how many particles it needs."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.fitting.mcmc.sampler import CHAINS
from epitui.fitting.streams import key_of, streams, uniforms
from epitui.fitting.target import Target
from epitui.fitting.tasks import Tasks

FIRST_PARTICLES = 200
_FEWEST_PARTICLES = 50
MOST_PARTICLES = 20_000  # that are chosen without being asked for
_REPEATS = 32
_ROUNDS = 8
_WIDENING = 0.15  # the equations' best fit may be about so far from that of whole people
_ELITE = 0.25


def log_densities_at(target: Target, tasks: Tasks, name: str, points: Floats) -> Floats:
    own = streams(key_of(target.seed, name), np.arange(len(points)))
    parts = np.array_split(np.arange(len(points)), CHAINS)
    results = tasks.each(
        [f"{name} part {place}" for place in range(CHAINS)],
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


def with_enough_particles(target: Target, tasks: Tasks, point: Floats, most: int) -> Target:
    """For a log-likelihood whose sd is about 1. Its variance falls as one over their number."""
    while True:
        sd = repeated(target, tasks, f"pilot of {target.particles}", point).sd
        wanted = target.particles * min(1.2 * sd**2, 8)
        wanted = int(min(max(float(f"{wanted:.2g}"), _FEWEST_PARTICLES), most))
        is_settled = wanted <= 1.5 * target.particles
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
