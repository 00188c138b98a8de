"""Draws from the Gaussians, mixed over the spreads and bent onto the posterior's ridge."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from epitui.arrays import Floats, Mask
from epitui.engine.uncertain.draws import sobol_points
from epitui.fitting import optimising
from epitui.fitting.laplace.linear import Linear
from epitui.fitting.laplace.marginal import Marginal
from epitui.fitting.particle_filter import resampled
from epitui.fitting.streams import generator, key_of
from epitui.fitting.unbounded import Unbounded

_DRAWS_TO_A_GAUSSIAN = 8
_TRIED_TO_A_SPREAD = 32
_FREEDOM = 5  # of the t distribution from which they come
_ENOUGH = 0.25  # of those, their effective number
_MOST_ROUNDS = 4
_CANDIDATES = 16  # for each draw, within the keys' bounds
_CORRECTIONS = 8
_CLOSE = 0.02  # of the coordinates' number, for the square of the correction that is left
_ASTRAY = 1.0  # likewise


class Samples(NamedTuple):
    """By fit and draw."""

    points: Floats
    log_likelihoods: Floats
    is_near: Mask  # the others never came near the ridge

    @property
    def astray(self) -> Floats:
        """By fit, their share."""
        return 1 - self.is_near.mean(axis=1)

    @property
    def is_kept(self) -> Mask:
        return self.is_near | ~self.is_near.any(axis=1, keepdims=True)


def covariance_of(marginal: Marginal) -> Floats:
    """Of one fit's whole point. The other coordinates have theirs at the spreads' best values."""
    free = marginal.linear.free
    (best,) = marginal.gaussians(marginal.own[:, None])
    root = best.means_and_roots(marginal.linear)[1][0, 0]
    found = np.zeros((len(free),) * 2)
    found[np.ix_(free, free)] = root @ root.T
    if len(marginal.space):
        (found[np.ix_(~free, ~free)],) = optimising.covariances_at(marginal, marginal.own)
    return found


def _weighed_spreads(marginal: Marginal, seed: int, least: int) -> tuple[Floats, Floats]:
    """By importance sampling, whose proposal follows its own weights until they are even enough."""
    count, size = marginal.own.shape
    if not size:
        return np.zeros((count, 1, 0)), np.ones((count, 1))
    covariances = optimising.covariances_at(marginal, marginal.own)
    bounds = Unbounded.of(marginal.space, covariances)
    centres = bounds.free(marginal.own)
    tried = max(_TRIED_TO_A_SPREAD * size, least)
    spreads, weights = np.zeros((count, tried, size)), np.zeros((count, tried))
    fits = np.arange(count)
    for attempt in range(_MOST_ROUNDS):
        offsets = special.stdtrit(_FREEDOM, sobol_points(seed, size, attempt * tried, tried))
        free = centres[:, None] + offsets @ np.linalg.cholesky(covariances).swapaxes(1, 2)
        by_set = replace(bounds, softness=bounds.softness[fits].repeat(tried, axis=0))
        points, log_jacobians, *_ = by_set.bounded(free.reshape(-1, size))
        spreads[fits] = points.reshape(free.shape)
        proposed = -(_FREEDOM + 1) / 2 * np.log1p(offsets**2 / _FREEDOM).sum(axis=1)
        heights = marginal.of_starts(fits)(spreads[fits]) + log_jacobians.reshape(-1, tried)
        weights[fits] = special.softmax(heights - proposed, axis=1)
        worth = 1 / (weights[fits] ** 2).sum(axis=1)
        if not (is_uneven := worth <= _ENOUGH * tried).any():
            break
        fits, free, centres = fits[is_uneven], free[is_uneven], centres[is_uneven]
        trust = (worth / (worth + size))[is_uneven, None]
        shares = weights[fits, :, None]
        centres = centres + trust * ((shares * free).sum(axis=1) - centres)
        moved = free - centres[:, None]
        seen = (shares * moved).swapaxes(1, 2) @ moved
        covariances = trust[..., None] * seen + (1 - trust[..., None]) * covariances[is_uneven]
    return spreads, weights


def _within_bounds(uniforms: Floats, roots: Floats, low: Floats, high: Floats) -> Floats:
    """Draw × key: normals that each draw's root takes to within its bounds.

    Each key in turn is drawn within its own, and one of several such candidates is taken by how
    likely they were to lie there. `uniforms` are draw × candidate × (key, and one more).
    """
    normals = np.zeros(uniforms[..., 1:].shape)
    log_weights = -np.log(-np.log(uniforms[..., -1]))  # Gumbel's, whose highest is then a draw
    for key in range(low.shape[1]):
        so_far = (normals * roots[:, None, key]).sum(axis=2)
        ends = (np.array([low, high])[:, :, key, None] - so_far) / roots[:, key, key, None]
        signs = np.where(ends.sum(axis=0) > 0, -1.0, 1.0)  # the lower tail has the digits
        below, above = special.log_ndtr(np.sort(signs * ends, axis=0))
        inside = -np.expm1(below - above)
        share = np.log1p(-inside * uniforms[..., key])
        normals[..., key] = signs * special.ndtri_exp(above + share)
        log_weights += above + np.log(inside)
    return normals[np.arange(len(normals)), log_weights.argmax(axis=1)]


def _draws_of(
    linear: Linear, means: Floats, roots: Floats, normals: Floats, uniforms: Floats
) -> Floats:
    """Fit × Gaussian × draw × coordinate. The fits share the random numbers."""
    space, free = linear.model.space, linear.free
    is_key = free & space.is_key
    keys = int(is_key.sum())
    low, high = ((end - means)[..., is_key] for end in (space.low, space.high))
    corners = roots[..., :keys, :keys]
    normals = normals[None].repeat(len(means), axis=0)
    moves = normals[..., :keys] @ corners.swapaxes(2, 3)
    is_out = ((moves < low[:, :, None]) | (moves > high[:, :, None])).any(axis=3)
    fits, gaussians, draws = np.nonzero(is_out)
    # Their keys are drawn anew, and the others follow them as they would.
    theirs = (each[fits, gaussians] for each in (corners, low, high))
    normals[fits, gaussians, draws, :keys] = _within_bounds(uniforms[gaussians, draws], *theirs)
    points = means[:, :, None].repeat(normals.shape[2], axis=2)
    points[..., free] += normals @ roots.swapaxes(2, 3)
    return np.clip(points, space.low, space.high)


def _straight_draws(marginal: Marginal, count: int) -> Floats:
    linear = marginal.linear
    space, seed = linear.model.space, linear.model.target.seed
    gaussians = count // _DRAWS_TO_A_GAUSSIAN
    spreads, weights = _weighed_spreads(marginal, seed, gaussians)
    chosen = resampled(weights, np.full(len(weights), 0.5), gaussians)
    rng = generator(key_of(seed, "laplace"))
    normals = rng.standard_normal((gaussians, _DRAWS_TO_A_GAUSSIAN, linear.slopes.shape[1]))
    keys = int((linear.free & space.is_key).sum())
    uniforms = rng.random_sample((*normals.shape[:2], _CANDIDATES, keys + 1))
    parts = []
    end = 0
    for each in marginal.gaussians(np.take_along_axis(spreads, chosen[..., None], axis=1)):
        own = slice(end, end := end + each.points.shape[1])
        parts.append(_draws_of(linear, *each.means_and_roots(linear), normals[own], uniforms[own]))
    draws = np.concatenate(parts, axis=1).reshape(len(weights), count, len(space))
    return draws[:, rng.permutation(count)]


@np.errstate(all="ignore")
def sample(linear: Linear, count: int) -> Samples:
    """About each fit's mode. `count` is a multiple of 8."""
    model, modes = linear.model, linear.point[:, None]
    straight = _straight_draws(Marginal(linear), count)
    fisher = model.judged(modes, linear.links).weights
    precision = linear.precisions(modes, fisher)[:, 0]
    size = max(precision.shape[1], 4)
    close = np.full(len(modes), _CLOSE * size)
    linear = replace(linear, model=model.for_draws())
    points, links, left = linear.bent(straight, fisher[:, 0], precision, _CORRECTIONS, close)
    return Samples(points, model.judged(points, links).log_likelihoods, left < _ASTRAY * size)
