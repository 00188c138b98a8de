"""The search for a target's highest point, and its shape there."""

import math
from itertools import combinations

import numpy as np
from scipy.optimize import Bounds, minimize

from epitui.arrays import Floats
from epitui.fitting.parameter_space import Space
from epitui.fitting.streams import key_of, uniforms
from epitui.fitting.target import Target

_CURVING_NUDGE = 1e-3
_CANDIDATES = 8  # for each start
# Far from the best fit, log-likelihoods run into the millions. The optimiser sees their logarithm
# beyond about this size, which keeps its line searches short.
_BEND = 100.0
_IMPOSSIBLE = 1e4  # on that scale, worse than any number
_OPTIONS = {"ftol": 1e-11, "gtol": 1e-6, "maxcor": 20, "maxiter": 500}


def candidates(space: Space, seed: int, starts: int) -> Floats:
    """Start × candidate × key. Each set of candidates is a Latin hypercube over the starts."""
    shape = 2, starts, _CANDIDATES, len(space)
    orders, within = uniforms(key_of(seed, "starts"), np.arange(math.prod(shape))).reshape(shape)
    return space.low + (space.high - space.low) * (orders.argsort(axis=0) + within) / starts


def climb(target: Target, start: Floats, fixed: int | None = None) -> tuple[Floats, float]:
    """The top that is reached from `start`, and its height. One key may stay `fixed`."""
    space = target.space
    is_free = np.arange(len(space)) != fixed
    point = np.clip(start, space.low, space.high)
    if not is_free.any():
        return point, float(target(point[None])[0])
    best = [point.copy(), -math.inf]

    def descent(coordinates: Floats) -> tuple[float, Floats]:
        point[is_free] = coordinates
        height, gradient = target.with_gradient(point)
        slope = gradient[is_free]
        if height == -math.inf:
            return _IMPOSSIBLE, slope
        if height > best[1]:  # type: ignore[operator]
            best[:] = point.copy(), height
        return -_BEND * math.asinh(height / _BEND), -slope / math.hypot(1, height / _BEND)

    bounds = Bounds(space.low[is_free], space.high[is_free])
    minimize(descent, point[is_free], method="L-BFGS-B", jac=True, bounds=bounds, options=_OPTIONS)
    return best[0], best[1]  # type: ignore[return-value]


def covariance_at(target: Target, top: Floats) -> Floats:
    """Of the normal distribution that is curved like the target, and no wider than the bounds."""
    space = target.space
    size = len(space)
    nudges = np.minimum(_CURVING_NUDGE, (space.high - space.low) / 4)
    centre = np.clip(top, space.low + 1.01 * nudges, space.high - 1.01 * nudges)
    steps = np.diag(nudges)
    pairs = list(combinations(range(size), 2))
    offsets = np.array([*steps, *(steps[a] + steps[b] for a, b in pairs)])
    found = target(np.concatenate([centre[None], centre + offsets, centre - offsets]))
    if not np.isfinite(found).all():
        return np.diag((10 * nudges) ** 2)
    above, below = np.split(found[1:] - found[0], 2)
    bends = -(above + below)
    precision = np.diag(bends[:size])
    for (a, b), both in zip(pairs, bends[size:], strict=True):
        precision[a, b] = precision[b, a] = (both - bends[a] - bends[b]) / 2
    scales, axes = np.linalg.eigh(precision / np.outer(nudges, nudges))
    # Against a bound, it is the slope that keeps a key in.
    slopes = (above - below)[:size] / (2 * nudges) * (centre != top)
    walls = np.diag(slopes**2 + 12 / (space.high - space.low) ** 2)
    return np.linalg.inv((axes * np.abs(scales)) @ axes.T + walls)
