"""The best path, by Gauss–Newton steps, in turn with the spreads' best marginal likelihood."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats
from epitui.fitting import optimising
from epitui.fitting.laplace.linear import Linear, Links
from epitui.fitting.laplace.marginal import Marginal
from epitui.fitting.warnings import AGREEMENT

_MOST_STEPS = 150
_MOST_STEPS_AT_ONCE = 25  # without a look at the spreads
_NEAR = 2.0  # the gain that a step promises, from which on the spreads follow
_THERE = 0.01
_LONGEST_STEP = 2.0
_FRACTIONS = 2 ** -np.linspace(0, 7.5, 16)  # of a step, all tried at once
_CORRECTIONS = 3
_MOST_CLIMBS = 6
_FIRST_SPREADS = {"overdispersion": 0.1, "persistence": 0.9, "sd": 0.2}


class Mode(NamedTuple):
    point: Floats
    log_density: float
    is_reached: bool


def _with_first_spreads(model: Links, points: Floats) -> Floats:
    """Generous ones, under which the way is smooth."""
    space = model.space
    values = space.values_of(points)
    of_noise = {f"{track.key}.sd": 0.1 * float(track.observed.std()) for track in model.tracks}
    for at in np.flatnonzero(model.is_spread):
        key = space.keys[at]
        values[:, at] = of_noise.get(key, _FIRST_SPREADS[key.rpartition(".")[2]])
    return space.point_of(values)


@np.errstate(all="ignore")
def ranked_starts(model: Links, candidates: Floats) -> Floats:
    """Those that have a solution; first those whose means are nearest to the data."""
    points = _with_first_spreads(model, candidates)
    links = model.at(points)
    observed = model.observed
    scale = np.abs(observed[~model.is_log]).max(initial=1e-300)
    gaps = np.where(
        model.is_log, links - np.log(np.abs(observed) + 0.5), (links - observed) / scale
    )
    misfits = (gaps**2).sum(axis=1)
    return points[np.argsort(misfits, kind="stable")[: np.isfinite(misfits).sum()]]


@np.errstate(all="ignore")
def _step_of(linear: Linear, point: Floats) -> tuple[Floats, float, Floats, Floats]:
    """With the gain that it promises, and the weights and the precision behind it."""
    model, space, free = linear.model, linear.model.space, linear.free
    _, (scores,), (weights,) = model.judged(point[None], linear.links)
    # Far from a count, the secant leads to its log in one step, where Fisher's weight overshoots.
    secants = scores / (np.log(model.observed) - linear.links)
    weights = np.where(model.is_log & (secants > 0) & (secants < np.inf), secants, weights)
    (gradient,) = linear.gradients(point[None], scores[None])[1]
    precision = linear.precision(point, weights)
    room = ((each - point)[None, free] for each in (space.low, space.high))
    (step,) = optimising.steps_within(precision[None], gradient[None], *room)
    return step, float(gradient @ step) / 2, weights, precision


def climb(model: Links, point: Floats, fits_spreads: bool, seen: Callable[[Floats], None]) -> Mode:
    """`seen` hears of each point that is near the top."""
    since_spreads = 0
    height = -math.inf
    for _ in range(_MOST_STEPS):
        linear = model.linear(point)
        step, gain, weights, precision = _step_of(linear, point)
        since_spreads += 1
        if (
            fits_spreads
            and model.is_spread.any()
            and (gain < _NEAR or since_spreads > _MOST_STEPS_AT_ONCE)
        ):
            seen(point)
            marginal = Marginal(linear)
            spreads, _ = optimising.maximise(marginal, marginal.own[None], least_gain=1e-4)
            (point,) = linear.with_spreads(spreads)
            step, gain, weights, precision = _step_of(linear, point)
            since_spreads = 0
        height = float(model.log_densities(point[None], linear.links)[0])
        if not gain > _THERE:
            return Mode(point, height, gain <= _THERE)
        straight = np.tile(point, (len(_FRACTIONS), 1))
        straight[:, linear.free] += (
            _FRACTIONS[:, None] * step * min(_LONGEST_STEP / np.abs(step).max(), 1)
        )
        trials, links, _ = linear.bent(straight, weights, precision, _CORRECTIONS, gain / 100)
        heights = model.log_densities(trials, links)
        if not heights.max() > height:  # at a kink, or within the error of the slopes
            return Mode(point, height, gain < _NEAR)
        point, height = trials[heights.argmax()], float(heights.max())
    return Mode(point, height, False)


def best_mode(model: Links, starts: Floats, seen: Callable[[Floats], None]) -> tuple[Mode, Floats]:
    """It climbs from one start after another until two agree. Also returns how high each got."""
    best = climb(model, starts[0], True, seen)
    gaps = [0.0]
    for start in starts[1:_MOST_CLIMBS]:
        other = climb(model, np.where(model.is_spread, best.point, start), False, seen)
        gaps.append(other.log_density - best.log_density)
        if abs(gaps[-1]) < AGREEMENT and best.is_reached:
            break
        if gaps[-1] > 0:
            best = climb(model, other.point, True, seen)
            gaps = [gap - gaps[-1] for gap in gaps]
    return best, best.log_density + np.sort(gaps)[::-1]
