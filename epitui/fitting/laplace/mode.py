"""The best path, by Gauss–Newton steps, in turn with the spreads' best marginal likelihood."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.fitting import optimising
from epitui.fitting.laplace.linear import Linear, Links
from epitui.fitting.laplace.marginal import Marginal
from epitui.fitting.warnings import AGREEMENT

_MOST_STEPS = 150
_MOST_STEPS_AT_ONCE = 25  # without a look at the spreads
_NEAR = 2.0  # the gain that a step promises, from which on the spreads follow
_THERE = 0.01
_LONGEST_STEP = 2.0
_FRACTIONS = np.ones(1), 2 ** -np.linspace(0.5, 7.5, 8)  # of a step, each tried at once
_GOOD_SHARE = 0.25  # of the gain that a whole step promises; with less, shorter ones are tried
_CORRECTIONS = 3
_TURN = 0.25  # a move that takes back so much of the last one has turned
_MOST_CLIMBS = 6
_FIRST_SPREADS = {"overdispersion": 0.1, "persistence": 0.9, "sd": 0.2}


Seen = Callable[[Floats], None]  # it hears of points that are near the top


class Modes(NamedTuple):
    points: Floats
    log_densities: Floats
    are_reached: Mask


class _Steps(NamedTuple):
    steps: Floats
    gains: Floats  # that they promise
    weights: Floats
    precisions: Floats

    def take(self, fits: Mask) -> "_Steps":
        return _Steps(*(each[fits] for each in self))


def _with_first_spreads(model: Links, candidates: Floats) -> Floats:
    """Generous ones, under which the way is smooth."""
    space = model.space
    values = space.values_of(candidates)[None].repeat(len(model.observed), axis=0)
    by_track = zip(model.tracks, np.split(model.observed, model.edges, axis=1), strict=True)
    of_noise = {f"{track.key}.sd": 0.1 * own.std(axis=1, keepdims=True) for track, own in by_track}
    for at in np.flatnonzero(model.is_spread):
        key = space.keys[at]
        values[..., at] = of_noise.get(key, _FIRST_SPREADS[key.rpartition(".")[2]])
    return space.point_of(values)


@np.errstate(all="ignore")
def ranked_starts(model: Links, candidates: Floats) -> Floats:
    """Fit × start × coordinate: first those whose means are nearest to the data.

    `candidates` are start × candidate × coordinate. A start that has no solution is NaN.
    """
    points = _with_first_spreads(model, np.concatenate(candidates))
    links = model.at(points)
    observed = model.observed[:, None]
    scale = np.abs(observed[..., ~model.is_log]).max(axis=2, initial=1e-300, keepdims=True)
    gaps = np.where(
        model.is_log, links - np.log(np.abs(observed) + 0.5), (links - observed) / scale
    )
    misfits = (gaps**2).sum(axis=2)
    points[~np.isfinite(misfits)] = np.nan
    order = np.argsort(misfits, kind="stable")[:, : min(len(candidates), _MOST_CLIMBS)]
    return np.take_along_axis(points, order[..., None], axis=1)


@np.errstate(all="ignore")
def _steps_of(linear: Linear) -> _Steps:
    model, points = linear.model, linear.point[:, None]
    _, scores, weights = model.judged(points, linear.links)
    # Far from a count, the secant leads to its log in one step, where Fisher's weight overshoots.
    secants = scores / (np.log(model.observed)[:, None] - linear.links)
    weights = np.where(model.is_log & (secants > 0) & (secants < np.inf), secants, weights)
    gradients = linear.gradients(points, scores)[1][:, 0]
    precisions = linear.precisions(points, weights)[:, 0]
    steps = optimising.steps_within(precisions, gradients, *linear.room)
    return _Steps(steps, (gradients * steps).sum(axis=1) / 2, weights[:, 0], precisions)


class _Spreading:
    """It moves the spreads to their best, but only half as far after each time that they turn."""

    def __init__(self, model: Links) -> None:
        self._last_moves = np.zeros((len(model.observed), model.is_spread.sum()))
        self._paces = np.ones((len(model.observed), 1))

    def moved(self, linear: Linear, is_due: Mask, fits: Ints) -> Linear:
        """`fits` are those that are due, among the model's."""
        marginal = Marginal(linear.take(is_due))
        moves = optimising.maximise(marginal, marginal.own, least_gain=1e-4)[0] - marginal.own
        last = self._last_moves[fits]
        has_turned = (moves * last).sum(axis=1) < -_TURN * (last**2).sum(axis=1)
        self._paces[fits[has_turned]] /= 2
        self._last_moves[fits] = moves
        point = linear.point.copy()
        point[np.ix_(is_due, ~linear.free)] += self._paces[fits] * moves
        return replace(linear, point=point)


def _along(linear: Linear, own: _Steps, fractions: Floats) -> tuple[Floats, Floats]:
    """Each fit's best point of these fractions of its step, and its log-density."""
    steps = own.steps * np.minimum(_LONGEST_STEP / np.abs(own.steps).max(axis=1), 1)[:, None]
    straight = linear.point[:, None].repeat(len(fractions), axis=1)
    straight[..., linear.free] += fractions[:, None] * steps[:, None]
    close = own.gains / 100
    trials, links, _ = linear.bent(straight, own.weights, own.precisions, _CORRECTIONS, close)
    heights = linear.model.log_densities(trials, links)
    return trials[np.arange(len(trials)), heights.argmax(axis=1)], heights.max(axis=1)


def _stepped(linear: Linear, own: _Steps, heights: Floats) -> tuple[Floats, Floats]:
    points, found = _along(linear, own, _FRACTIONS[0])
    if (is_poor := ~(found - heights > _GOOD_SHARE * own.gains)).any():
        shorter, theirs = _along(linear.take(is_poor), own.take(is_poor), _FRACTIONS[1])
        is_better = theirs > found[is_poor]
        fits = np.flatnonzero(is_poor)[is_better]
        points[fits], found[fits] = shorter[is_better], theirs[is_better]
    return points, found


@np.errstate(all="ignore")
def climb(model: Links, starts: Floats, fits_spreads: bool, seen: Seen) -> Modes:
    """From one start for each fit."""
    points = starts.copy()
    heights = np.full(len(points), -np.inf)
    are_reached = np.zeros(len(points), bool)
    since_spreads = np.zeros(len(points), int)
    spreading = _Spreading(model)
    fits = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        linear = model.take(fits).linear(points[fits])
        own = _steps_of(linear)
        since_spreads[fits] += 1
        is_due = (own.gains < _NEAR) | (since_spreads[fits] > _MOST_STEPS_AT_ONCE)
        if fits_spreads and model.is_spread.any() and is_due.any():
            seen(linear.point[is_due])
            linear = spreading.moved(linear, is_due, fits[is_due])
            own = _steps_of(linear)
            since_spreads[fits[is_due]] = 0
        points[fits] = linear.point
        heights[fits] = linear.model.log_densities(linear.point[:, None], linear.links)[:, 0]
        are_reached[fits] = own.gains <= _THERE
        if not (goes_on := own.gains > _THERE).any():
            break
        fits, own = fits[goes_on], own.take(goes_on)
        trials, found = _stepped(linear.take(goes_on), own, heights[fits])
        has_risen = found > heights[fits]
        # The others are at a kink, or within the error of the slopes.
        are_reached[fits] = ~has_risen & (own.gains < _NEAR)
        fits = fits[has_risen]
        points[fits], heights[fits] = trials[has_risen], found[has_risen]
        if not len(fits):
            break
    return Modes(points, heights, are_reached)


def best_modes(model: Links, starts: Floats, seen: Seen = lambda _: None) -> tuple[Modes, Floats]:
    """Each fit climbs from one start after another, until two agree.

    Also returns how high each start got, or NaN.
    """
    best = climb(model, starts[:, 0], True, seen)
    gaps = np.full(starts.shape[:2], np.nan)
    gaps[:, 0] = 0
    fits = np.arange(len(starts))
    for number in range(1, starts.shape[1]):
        if not len(fits := fits[~np.isnan(starts[fits, number, 0])]):
            break
        with_spreads = np.where(model.is_spread, best.points[fits], starts[fits, number])
        other = climb(model.take(fits), with_spreads, False, seen)
        gaps[fits, number] = gap = other.log_densities - best.log_densities[fits]
        is_open = ~((np.abs(gap) < AGREEMENT) & best.are_reached[fits])
        if (is_higher := is_open & (gap > 0)).any():
            higher = climb(model.take(fits[is_higher]), other.points[is_higher], True, seen)
            for kept, new in zip(best, higher, strict=True):
                kept[fits[is_higher]] = new
            gaps[fits[is_higher]] -= gap[is_higher, None]
        fits = fits[is_open]
    return best, best.log_densities[:, None] - np.sort(-gaps)
