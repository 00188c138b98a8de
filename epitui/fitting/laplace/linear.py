"""The model about one point, as linear in the logs of its means. Normal noise has the means."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Mask
from epitui.fitting.likelihood import LEAST_MEAN
from epitui.fitting.target import Target

_SPREADS = re.compile(r"data\.series\.\d+\.(overdispersion|sd)|drift\..+")
_NUDGE = 1e-4
_CURVING_NUDGE = 1e-3


class Judged(NamedTuple):
    """Of some links. The last two are set × row."""

    log_likelihoods: Floats
    scores: Floats  # its slopes
    weights: Floats  # Fisher's information


class Links:
    """A set's links are those of all its tracks' fitted rows, one after the other."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.space = space = target.space
        self.tracks = tracks = target.likelihood.fitted.tracks
        self._edges = np.cumsum([len(track.times) for track in tracks])[:-1]
        self.observed = np.concatenate([track.observed for track in tracks])
        are_logs = [track.noise({}).kind != "normal" for track in tracks]
        self.is_log: Mask = np.repeat(are_logs, [len(track.times) for track in tracks])
        self.is_spread: Mask = np.zeros(len(space), bool)
        self.is_spread[space.is_key] = [bool(_SPREADS.fullmatch(key)) for key in space.keys]

    @np.errstate(all="ignore")
    def at(self, points: Floats) -> Floats:
        """Set × row; NaN without a solution."""
        self.target.control.check()
        likelihood = self.target.likelihood
        values = self.space.values_of(points)
        named = self.space.named(values)
        pairs = zip(self.tracks, likelihood.expected(values), strict=True)
        means = np.hstack([track.noise(named).fraction * people for track, people in pairs])
        return np.where(self.is_log, np.log(np.maximum(means, LEAST_MEAN)), means)

    @np.errstate(all="ignore")
    def judged(self, points: Floats, links: Floats) -> Judged:
        """With the spreads of these points."""
        named = self.space.named(self.space.values_of(points))
        means = np.where(self.is_log, np.exp(links), links) + np.zeros((len(points), 1))
        found = np.zeros(len(points))
        variances = []
        for track, own in zip(self.tracks, np.split(means, self._edges, axis=1), strict=True):
            noise = track.noise(named)._replace(fraction=1.0)
            found += noise.log_density(track.observed, own).sum(axis=1)
            variances.append(noise.variance(own))
        rises = np.where(self.is_log, means, 1)
        by_variance = rises / np.hstack(variances)
        return Judged(
            np.fmax(found, -np.inf), (self.observed - means) * by_variance, rises * by_variance
        )

    def log_densities(self, points: Floats, links: Floats) -> Floats:
        log_priors = self.space.log_prior(points, self.space.values_of(points))
        return self.judged(points, links).log_likelihoods + log_priors

    def linear(self, point: Floats) -> "Linear":
        """By differences, as the solver takes sets side by side."""
        free = np.flatnonzero(~self.is_spread)
        nudges = np.where(point[free] + _NUDGE > self.space.high[free], -_NUDGE, _NUDGE)
        points = np.tile(point, (1 + len(free), 1))
        points[1 + np.arange(len(free)), free] += nudges
        links = self.at(points)
        return Linear(
            self, point, links[0], np.nan_to_num((links[1:] - links[0]) / nudges[:, None])
        )


@dataclass(frozen=True, eq=False)
class Linear:
    """`free` coordinates are all but the spreads."""

    model: Links
    point: Floats
    links: Floats
    slopes: Floats  # free × row

    @cached_property
    def free(self) -> Mask:
        return ~self.model.is_spread

    @cached_property
    def _of_keys(self) -> Floats:
        """The curvature of each key's prior. A flat one is given about that of its range."""
        space = self.model.space
        centre = np.clip(self.point, space.low + _CURVING_NUDGE, space.high - _CURVING_NUDGE)
        points = centre + _CURVING_NUDGE * np.array([[-1], [0], [1]])
        falls = -np.diff(space.log_priors(points, space.values_of(points)), 2, axis=0)[0]
        found = np.ones(len(space))  # a weekday's contrast keeps this
        found[space.is_key] = np.maximum(falls / _CURVING_NUDGE**2, 0)
        found[space.is_key] += (space.high - space.low)[space.is_key] ** -2
        return found

    def with_spreads(self, spreads: Floats) -> Floats:
        """Points, from set × spread."""
        points = np.tile(self.point, (len(spreads), 1))
        points[:, ~self.free] = spreads
        return points

    def precision(self, point: Floats, weights: Floats) -> Floats:
        """Of the free coordinates, by Gauss and Newton."""
        space = self.model.space
        scaled = self.slopes * np.sqrt(weights)
        found = scaled @ scaled.T
        own = self._of_keys.copy()
        named = space.named(space.values_of(point[None]))
        shift = len(space) - len(found)  # the spreads are keys, which come first
        for path in space.latents.paths:
            own[path.columns] = 0
            block = slice(path.columns.start - shift, path.columns.stop - shift)
            found[block, block] += path.precision(named)
        found.flat[:: len(found) + 1] += own[self.free]
        return found

    def gradients(self, points: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """The log-priors, and the log-posterior's gradients in the free coordinates."""
        space = self.model.space
        beside = np.concatenate([points[None], space.beside(points)])
        log_priors, slopes = space.prior_with_gradients(beside, space.values_of(beside))
        return log_priors, slopes[:, self.free] + scores @ self.slopes.T

    def bent(
        self, straight: Floats, weights: Floats, precision: Floats, rounds: int, close: float
    ) -> tuple[Floats, Floats, Floats]:
        """Points at which the model gives what its linear form gives at the `straight` ones.

        The posterior is a curved ridge, which a straight step leaves. So each point is corrected
        for what the linear form misses (Frank, Leike and Enßlin, Entropy 23, 853, 2021). Returns
        their links too, and the square of the correction that is left, in standard deviations.
        """
        space = self.model.space
        free = self.free
        gains = np.linalg.solve(precision, self.slopes * weights)
        points, trials = straight.copy(), straight.copy()
        links = np.full((len(points), len(weights)), np.nan)
        left = np.full(len(points), np.inf)
        changes = np.zeros(points.shape)
        rows = np.arange(len(points))
        for _ in range(rounds):
            found = self.model.at(trials[rows])
            missed = found - self.links - (trials[rows] - self.point)[:, free] @ self.slopes
            aims = straight[rows]
            aims[:, free] -= missed @ gains.T
            further = np.clip(aims, space.low, space.high) - trials[rows]
            squares = (further[:, free] @ precision * further[:, free]).sum(axis=1)
            is_nearer = squares < left[rows]
            taken = rows[is_nearer]
            points[taken], links[taken] = trials[taken], found[is_nearer]
            left[taken] = squares[is_nearer]
            changes[rows] /= 3
            changes[taken] = further[is_nearer]
            trials = points + changes
            rows = rows[(left[rows] > close) & (left[rows] < np.inf)]
            if not len(rows):
                break
        return points, links, left
