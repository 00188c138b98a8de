"""The search for a target's optimum, from many starts at once, and the target's shape there.

The method is BFGS with Powell's damping, within the bounds and a trust radius (Nocedal and Wright,
Numerical Optimization, 2nd ed., chapters 6, 16 and 18). SciPy's takes one point at a time, and
sixteen of them take little longer than one.
"""

import math

import numpy as np

from epitui.arrays import Floats
from epitui.fitting.parameter_space import Space
from epitui.fitting.streams import key_of, uniforms
from epitui.fitting.target import Smooth

_CURVING_NUDGE = 1e-3
_CANDIDATES = 8  # for each start
# Far from the best fit, log-likelihoods run into the millions. The search sees their logarithm
# beyond about this size, which is much nearer to a parabola.
_BEND = 100.0
_LONGEST_STEP = 1.0
_LEAST_GAIN = 1e-11  # on that scale, of a step that is worth a try
_MOST_STEPS = 1000
# In a long flat valley it would creep on for ever, so it must gain so much in so many steps.
_WATCH, _LEAST_PACE, _BRISK_PACE = 25, 1e-3, 0.05


def candidates(space: Space, seed: int, starts: int) -> Floats:
    """Start × candidate × key. Each set of candidates is a Latin hypercube over the starts.

    The latents are 0.
    """
    shape = 2, starts, _CANDIDATES, len(space.keys)
    orders, within = uniforms(key_of(seed, "starts"), np.arange(math.prod(shape))).reshape(shape)
    low, high = space.low[space.is_key], space.high[space.is_key]
    found = np.zeros((starts, _CANDIDATES, len(space)))
    found[..., space.is_key] = low + (high - low) * (orders.argsort(axis=0) + within) / starts
    return found


def _bent(log_densities: Floats, gradients: Floats) -> tuple[Floats, Floats]:
    ratios = log_densities / _BEND
    return _BEND * np.arcsinh(ratios), gradients / np.hypot(1, ratios)[:, None]


@np.errstate(all="ignore")
def maximise(
    target: Smooth,
    starts: Floats,
    fixed: int | None = None,
    covariance: Floats | None = None,
    least_gain: float = _LEAST_GAIN,
    enough: float = math.inf,
) -> tuple[Floats, Floats]:
    """The optimum that each start reaches, and its log-density.

    One key may stay `fixed`. Near a known optimum, its `covariance` saves most of the steps. Above
    a log-density that is `enough`, it goes on only while it gains briskly.
    """
    space = target.space
    points = np.clip(starts, space.low, space.high)
    is_free = np.arange(len(space)) != fixed
    log_densities, gradients = target.with_gradients(points)
    values, slopes = _bent(log_densities, gradients)
    curvatures = np.eye(len(space)) + np.zeros((len(points), 1, 1))
    if covariance is not None:
        curvatures = np.linalg.inv(covariance) / np.hypot(1, log_densities / _BEND)[:, None, None]
    radii = np.full(len(points), _LONGEST_STEP)
    rows = np.flatnonzero(log_densities > -np.inf)
    watched = log_densities.copy()
    for number in range(1, _MOST_STEPS + 1):
        if number % _WATCH == 0:
            paces = np.where(log_densities > enough, _BRISK_PACE, _LEAST_PACE)
            rows = rows[(log_densities - watched > paces)[rows]]
            watched = log_densities.copy()
        room = (np.array([space.low, space.high])[:, None] - points[rows]) * is_free
        steps = steps_within(curvatures[rows], slopes[rows], *room)
        steps *= np.minimum(radii[rows] / np.abs(steps).max(axis=1), 1)[:, None]
        gains = (slopes[rows] * steps).sum(axis=1)
        rows, steps, gains = (each[gains > least_gain] for each in (rows, steps, gains))
        if not len(rows):
            break
        trials = np.clip(points[rows] + steps, space.low, space.high)
        found, gradients = target.of_starts(rows).with_gradients(trials)
        new_values, new_slopes = _bent(found, gradients)
        shares = (new_values - values[rows]) / gains
        is_near = shares > -10  # else it says little of the curvature here
        falls = (slopes[rows] - new_slopes)[is_near] * is_free
        curvatures[rows[is_near]] = _updated(curvatures[rows[is_near]], steps[is_near], falls)
        lengths = np.abs(steps).max(axis=1)
        is_taken = shares > 0
        longer = np.minimum(np.maximum(radii[rows], 3 * lengths), _LONGEST_STEP)
        radii[rows] = np.where(is_taken, longer, lengths * np.fmax(0.5 / (1 - shares), 0.1))
        taken = rows[is_taken]
        points[taken], log_densities[taken] = trials[is_taken], found[is_taken]
        values[taken], slopes[taken] = new_values[is_taken], new_slopes[is_taken]
    return points, log_densities


@np.errstate(all="ignore")
def steps_within(curvatures: Floats, slopes: Floats, low: Floats, high: Floats) -> Floats:
    """Towards each parabola's top. A key that meets its bound stays, and the others go on."""
    identity = np.eye(slopes.shape[1])
    steps = np.zeros(slopes.shape)
    is_free = np.where(slopes > 0, high > 0, low < 0)
    is_open = np.ones((len(steps), 1), bool)
    while is_open.any():
        free = np.where(is_free[:, :, None] & is_free[:, None], curvatures, identity)
        left = slopes[:, :, None] - curvatures @ steps[:, :, None]
        further = np.linalg.solve(free, left * is_free[:, :, None])[:, :, 0] * is_open
        reaches = np.where(further != 0, (np.where(further > 0, high, low) - steps) / further, 1)
        share = np.minimum(reaches.min(axis=1, keepdims=True), 1)
        steps += share * further
        is_open &= share < 1
        is_free &= reaches > share
    return steps


def _updated(curvatures: Floats, steps: Floats, falls: Floats) -> Floats:
    """`falls` are those of the gradient over the steps. The result stays positive definite."""
    expected = (curvatures @ steps[:, :, None])[:, :, 0]
    before, after = ((each * steps).sum(axis=1, keepdims=True) for each in (expected, falls))
    trust = np.where(after < 0.2 * before, 0.8 * before / (before - after), 1)
    falls = (trust * falls + (1 - trust) * expected) / np.sqrt(np.maximum(after, 0.2 * before))
    expected /= np.sqrt(before)
    updated = (
        curvatures + falls[:, :, None] * falls[:, None] - expected[:, :, None] * expected[:, None]
    )
    # Rounding must not make it singular.
    return updated * (1 + 1e-12 * np.eye(steps.shape[1]))


@np.errstate(all="ignore")
def covariances_at(target: Smooth, optima: Floats) -> Floats:
    """Of the normal distributions that are curved like the target, and no wider than the bounds."""
    space = target.space
    count, size = optima.shape
    identity = np.eye(size)
    nudges = np.minimum(_CURVING_NUDGE, (space.high - space.low) / 4)
    centres = np.clip(optima, space.low + 1.01 * nudges, space.high - 1.01 * nudges)
    points = (centres[:, None] + np.vstack([-identity, identity]) * nudges).reshape(-1, size)
    parts = np.array_split(np.arange(len(points)), math.ceil(len(points) / target.at_once))
    by_part = (target.of_starts(own // (2 * size)).with_gradients(points[own]) for own in parts)
    found, gradients = map(np.concatenate, zip(*by_part, strict=True))
    below, above = gradients.reshape(count, 2, size, size).swapaxes(0, 1)
    precisions = (below - above) / (2 * nudges[:, None])
    scales, axes = np.linalg.eigh((precisions + precisions.swapaxes(1, 2)) / 2)
    # Against a bound, it is the slope that keeps a key in.
    slopes = np.diagonal(below + above, axis1=1, axis2=2) / 2 * (centres != optima)
    walls = identity * (slopes**2 + 12 / (space.high - space.low) ** 2)[:, None]
    covariances = np.linalg.inv((axes * np.abs(scales)[:, None]) @ axes.swapaxes(1, 2) + walls)
    is_known = np.isfinite(found).reshape(count, -1).all(axis=1)
    return np.where(is_known[:, None, None], covariances, identity * (10 * nudges) ** 2)
