"""The model about one point, as linear in the logs of its means. Normal noise has the means."""

import re
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.fitting.likelihood import LEAST_MEAN
from epitui.fitting.target import Target

_SPREADS = re.compile(r"data\.series\.\d+\.(overdispersion|sd)|drift\..+")
_NUDGE = 1e-4
_CURVING_NUDGE = 1e-3
_OVERSHOOT = 1.0  # of the log-likelihood, in one row


class Judged(NamedTuple):
    """Of some links, by fit and set. The last two are also by row."""

    log_likelihoods: Floats
    scores: Floats  # its slopes
    weights: Floats  # its curvatures, which are mostly Fisher's information


class Links:
    """A set's links are those of all its tracks' fitted rows, one after the other.

    `observed` is fit × row, and by default the target's own. Points are fit × set × coordinate.
    """

    def __init__(
        self, target: Target, observed: Floats | None = None, sizes: Floats | None = None
    ) -> None:
        self.target = target
        self.space = space = target.space
        self.tracks = tracks = target.likelihood.fitted.tracks
        self.edges = np.cumsum([len(track.times) for track in tracks])[:-1]
        own = np.concatenate([track.observed for track in tracks])
        self.observed = own[None] if observed is None else observed
        self._sizes = np.zeros((len(self.observed), 0)) if sizes is None else sizes[:, None]
        are_logs = [track.noise({}).kind != "normal" for track in tracks]
        self.is_log: Mask = np.repeat(are_logs, [len(track.times) for track in tracks])
        self.is_spread: Mask = np.zeros(len(space), bool)
        self.is_spread[space.is_key] = [bool(_SPREADS.fullmatch(key)) for key in space.keys]

    def take(self, fits: Ints | Mask) -> "Links":
        own = copy(self)
        own.observed, own._sizes = self.observed[fits], self._sizes[fits]
        return own

    def for_draws(self) -> "Links":
        own = copy(self)
        own.target = replace(self.target, likelihood=self.target.likelihood.for_draws)
        return own

    def values_of(self, points: Floats) -> Floats:
        """As the likelihood takes them: one fit's sets after another's."""
        values = self.space.values_of(points).reshape(-1, len(self.space))
        return np.hstack([values, self._sizes.repeat(points.shape[1], axis=0)])

    @np.errstate(all="ignore")
    def at(self, points: Floats) -> Floats:
        """Fit × set × row; NaN without a solution."""
        self.target.control.check()
        values = self.values_of(points)
        named = self.space.named(values)
        pairs = zip(self.tracks, self.target.likelihood.expected(values), strict=True)
        means = np.hstack([track.noise(named).fraction * people for track, people in pairs])
        links = np.where(self.is_log, np.log(np.maximum(means, LEAST_MEAN)), means)
        return links.reshape(*points.shape[:2], -1)

    @np.errstate(all="ignore")
    def judged(self, points: Floats, links: Floats) -> Judged:
        """With the spreads of these points. A fit's sets may share their links."""
        named = self.space.named(self.space.values_of(points))
        means = np.where(self.is_log, np.exp(links), links) + np.zeros((*points.shape[:2], 1))
        observed = self.observed[:, None]
        parts = []
        by_track = (np.split(each, self.edges, axis=2) for each in (observed, means))
        for track, counts, own in zip(self.tracks, *by_track, strict=True):
            noise = track.noise(named)._replace(fraction=1.0)
            densities = noise.log_density(counts, own), noise.log_density(counts, counts)
            parts.append((densities[0], densities[1] - densities[0], noise.variance(own)))
        found, shortfalls, variances = (np.concatenate(x, 2) for x in zip(*parts, strict=True))
        rises = np.where(self.is_log, means, 1)
        scores = (observed - means) * rises / variances
        # At an outlier, Fisher's parabola would promise far more than a perfect fit gives.
        weights = np.fmax(rises**2 / variances, scores**2 / (2 * (shortfalls + _OVERSHOOT)))
        return Judged(np.fmax(found.sum(axis=2), -np.inf), scores, weights)

    def log_densities(self, points: Floats, links: Floats) -> Floats:
        sets = points.reshape(-1, len(self.space))
        log_priors = self.space.log_prior(sets, self.space.values_of(sets))
        return self.judged(points, links).log_likelihoods + log_priors.reshape(points.shape[:2])

    def linear(self, point: Floats) -> "Linear":
        """About one point of each fit. By differences, as the solver takes sets side by side."""
        free = np.flatnonzero(~self.is_spread)
        nudges = np.where(point[:, free] + _NUDGE > self.space.high[free], -_NUDGE, _NUDGE)
        points = point[:, None].repeat(1 + len(free), axis=1)
        points[:, 1 + np.arange(len(free)), free] += nudges
        links = self.at(points)
        slopes = np.nan_to_num((links[:, 1:] - links[:, :1]) / nudges[:, :, None])
        return Linear(self, point, links[:, :1], slopes)


@dataclass(frozen=True, eq=False)
class Linear:
    """`free` coordinates are all but the spreads."""

    model: Links
    point: Floats  # fit × coordinate
    links: Floats  # fit × 1 × row
    slopes: Floats  # fit × free × row

    def take(self, fits: Ints | Mask) -> "Linear":
        return Linear(self.model.take(fits), self.point[fits], self.links[fits], self.slopes[fits])

    @cached_property
    def free(self) -> Mask:
        return ~self.model.is_spread

    @cached_property
    def room(self) -> tuple[Floats, Floats]:
        """Fit × free: how far a step may go, down and up."""
        space = self.model.space
        return (space.low - self.point)[:, self.free], (space.high - self.point)[:, self.free]

    @cached_property
    def _curvatures(self) -> Floats:
        """Of the free coordinates' priors, but the paths'. A flat one has that of its range."""
        space = self.model.space
        centre = np.clip(self.point, space.low + _CURVING_NUDGE, space.high - _CURVING_NUDGE)
        points = centre + _CURVING_NUDGE * np.array([-1, 0, 1])[:, None, None]
        falls = -np.diff(space.log_priors(points, space.values_of(points)), 2, axis=0)[0]
        found = np.ones(self.point.shape)  # a weekday's contrast keeps this
        found[:, space.is_key] = np.maximum(falls / _CURVING_NUDGE**2, 0)
        found[:, space.is_key] += (space.high - space.low)[space.is_key] ** -2
        for path in space.latents.paths:
            found[:, path.columns] = 0
        return found[:, self.free]

    def with_spreads(self, spreads: Floats) -> Floats:
        """Points, from fit × set × spread."""
        points = self.point[:, None].repeat(spreads.shape[1], axis=1)
        points[..., ~self.free] = spreads
        return points

    def precisions(self, points: Floats, weights: Floats) -> Floats:
        """Fit × set × free × free, by Gauss and Newton."""
        space = self.model.space
        slopes = self.slopes[:, None]
        found = (slopes * weights[:, :, None]) @ slopes.swapaxes(2, 3)
        places = np.arange(found.shape[2])
        found[..., places, places] += self._curvatures[:, None]
        named = space.named(space.values_of(points))
        shift = len(space) - len(places)  # the spreads are keys, which come first
        for path in space.latents.paths:
            block = slice(path.columns.start - shift, path.columns.stop - shift)
            path.add_precision(found[..., block, block], named)
        return found

    def gradients(self, points: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """The log-priors, and the log-posterior's gradients in the free coordinates."""
        space = self.model.space
        sets = points.reshape(-1, len(space))
        beside = np.concatenate([sets[None], space.beside(sets)])
        log_priors, slopes = space.prior_with_gradients(beside, space.values_of(beside))
        of_priors = slopes.reshape(points.shape)[..., self.free]
        return log_priors.reshape(points.shape[:2]), of_priors + scores @ self.slopes.swapaxes(1, 2)

    def bent(
        self, straight: Floats, weights: Floats, precision: Floats, rounds: int, close: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Points at which the model gives what its linear form gives at the `straight` ones.

        The posterior is a curved ridge, which a straight step leaves. So each point is corrected
        for what the linear form misses (Frank, Leike and Enßlin, Entropy 23, 853, 2021). Returns
        their links too, and the square of the correction that is left, in standard deviations.
        `weights`, `precision` and `close` are by fit.
        """
        space = self.model.space
        free = self.free
        gains = np.linalg.solve(precision, self.slopes * weights[:, None]).swapaxes(1, 2)
        points, trials = straight.copy(), straight
        links = np.full((*points.shape[:2], weights.shape[1]), np.nan)
        found = links.copy()
        left = np.full(points.shape[:2], np.inf)
        changes = np.zeros(points.shape)
        is_open = np.ones(left.shape, bool)
        for _ in range(rounds):
            whose = is_open.nonzero()[0]
            found[is_open] = self.model.take(whose).at(trials[is_open][:, None])[:, 0]
            missed = found - self.links - (trials - self.point[:, None])[..., free] @ self.slopes
            aims = straight.copy()
            aims[..., free] -= missed @ gains
            further = np.clip(aims, space.low, space.high) - trials
            squares = (further[..., free] @ precision * further[..., free]).sum(axis=2)
            is_nearer = is_open & (squares < left)
            points[is_nearer], links[is_nearer] = trials[is_nearer], found[is_nearer]
            left[is_nearer] = squares[is_nearer]
            changes = np.where(is_nearer[..., None], further, changes / 3)
            trials = points + changes
            is_open &= (left > close[:, None]) & (left < np.inf)
            if not is_open.any():
                break
        return points, links, left
