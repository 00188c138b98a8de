"""Draws from the Gaussians, mixed over the spreads and bent onto the posterior's ridge."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from epitui.arrays import Floats
from epitui.engine.uncertain.draws import sobol_points
from epitui.fitting import optimising
from epitui.fitting.laplace.linear import Linear
from epitui.fitting.laplace.marginal import Gaussian, Marginal
from epitui.fitting.particle_filter import resampled
from epitui.fitting.streams import generator, key_of
from epitui.fitting.unbounded import Unbounded

_SPREADS_TRIED = 128
_FREEDOM = 5  # of the t distribution from which they come
_ENOUGH = 0.25  # of those, their effective number
_MOST_ROUNDS = 4
_CANDIDATES = 16  # for each draw, within the keys' bounds
_CORRECTIONS = 8
_CLOSE = 0.02  # of the coordinates' number, for the square of the correction that is left
_ASTRAY = 1.0  # likewise


class Sample(NamedTuple):
    points: Floats
    log_likelihoods: Floats
    astray: float  # the share of the draws that never came near the ridge, and are left out


def covariance_of(marginal: Marginal) -> Floats:
    """Of the whole point. The other coordinates have theirs at the spreads' best values."""
    free = marginal.linear.free
    (best,) = marginal.gaussians(marginal.own[None])
    found = np.zeros((len(free),) * 2)
    found[np.ix_(free, free)] = linalg.cho_solve((best.root, True), np.eye(len(best.root)))
    if len(marginal.own):
        found[np.ix_(~free, ~free)] = optimising.covariance_at(marginal, marginal.own)
    return found


def _weighed_spreads(marginal: Marginal, covariance: Floats, seed: int) -> tuple[Floats, Floats]:
    """By importance sampling, whose proposal follows its own weights until they are even enough."""
    if not (size := len(marginal.own)):
        return np.zeros((1, 0)), np.ones(1)
    bounds = Unbounded.of(marginal.space, covariance)
    (centre,) = bounds.free(marginal.own[None])
    count = _SPREADS_TRIED * (1 + size // 6)
    for attempt in range(_MOST_ROUNDS):
        offsets = special.stdtrit(_FREEDOM, sobol_points(seed, size, attempt * count, count))
        free = centre + offsets @ np.linalg.cholesky(covariance).T
        spreads, log_jacobians, *_ = bounds.bounded(free)
        proposed = -(_FREEDOM + 1) / 2 * np.log1p(offsets**2 / _FREEDOM).sum(axis=1)
        weights = special.softmax(marginal(spreads) + log_jacobians - proposed)
        worth = 1 / (weights**2).sum()
        if worth > _ENOUGH * count:
            break
        trust = worth / (worth + size)
        moved = free - (centre := centre + trust * (weights @ free - centre))
        covariance = trust * (moved.T * weights) @ moved + (1 - trust) * covariance
    return spreads, weights


def _within_bounds(
    rng: np.random.RandomState, root: Floats, low: Floats, high: Floats, count: int
) -> Floats:
    """Draw × key: normals that `root` takes to within the bounds.

    Each key in turn is drawn within its own, and one of several such candidates is taken by how
    likely they were to lie there.
    """
    normals = np.zeros((count, _CANDIDATES, len(low)))
    log_weights = np.zeros((count, _CANDIDATES))
    for key, row in enumerate(root):
        ends = (np.array([low[key], high[key]])[:, None, None] - normals @ row) / row[key]
        signs = np.where(ends.sum(axis=0) > 0, -1.0, 1.0)  # the lower tail has the digits
        below, above = special.log_ndtr(np.sort(signs * ends, axis=0))
        inside = -np.expm1(below - above)
        share = np.log1p(-inside * rng.random_sample(inside.shape))
        normals[..., key] = signs * special.ndtri_exp(above + share)
        log_weights += above + np.log(inside)
    chosen = (log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=1)
    return normals[np.arange(count), chosen]


def _draws_of(rng: np.random.RandomState, linear: Linear, own: Gaussian, count: int) -> Floats:
    space, free = linear.model.space, linear.free
    size = len(own.root)
    offsets = linalg.solve_triangular(own.root.T, rng.standard_normal((size, count)))
    is_key = free & space.is_key
    if keys := int(is_key.sum()):
        # The keys are drawn anew, and the others follow them as they would.
        with_keys = linalg.cho_solve((own.root, True), np.eye(size, keys))
        root = np.linalg.cholesky(with_keys[:keys])
        low, high = ((each - own.mean)[is_key] for each in (space.low, space.high))
        inside = root @ _within_bounds(rng, root, low, high, count).T
        offsets += with_keys @ linalg.cho_solve((root, True), inside - offsets[:keys])
    points = np.tile(own.mean, (count, 1))
    points[:, free] += offsets.T
    return np.clip(points, space.low, space.high)


@np.errstate(all="ignore")
def sample(marginal: Marginal, covariance: Floats, count: int) -> Sample:
    linear = marginal.linear
    model, free = linear.model, linear.free
    seed = model.target.seed
    rng = generator(key_of(seed, "laplace"))
    spreads, weights = _weighed_spreads(marginal, covariance[np.ix_(~free, ~free)], seed)
    chosen, counts = np.unique(resampled(weights[None], np.full(1, 0.5), count), return_counts=True)
    gaussians = zip(marginal.gaussians(spreads[chosen]), counts.tolist(), strict=True)
    straight = rng.permutation(np.vstack([_draws_of(rng, linear, *each) for each in gaussians]))
    (fisher,) = model.judged(linear.point[None], linear.links).weights
    precision = linear.precision(linear.point, fisher)
    size = max(len(precision), 4)
    points, links, left = linear.bent(straight, fisher, precision, _CORRECTIONS, _CLOSE * size)
    is_near = left < _ASTRAY * size
    kept = is_near if is_near.any() else np.ones(count, bool)
    found = model.judged(points[kept], links[kept]).log_likelihoods
    return Sample(points[kept], found, 1 - float(is_near.mean()))
