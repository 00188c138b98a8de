"""A mixture of t distributions that follows a posterior, even along a curved ridge."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from epitui.arrays import Floats

FREEDOM = 6  # the tails must be wider than the posterior's
_MOST_PARTS = 8
_OF_THE_WHOLE = 0.1  # the weight of one part as wide as all the others, lest they miss a tail
_ROUNDS = 8
_MOST_POINTS = 2000


def _times(matrices: Any, rows: Floats) -> Floats:
    """Unlike with BLAS, a row's result does not depend on the other rows."""
    return (rows[..., None, :] * matrices).sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Mixture:
    """The first part has the mean and the covariance of the whole."""

    weights: Floats
    centres: Floats  # part × key
    roots: Any  # of each part's covariance: lower triangular

    @classmethod
    def single(cls, centre: Floats, covariance: Any) -> "Mixture":
        return cls(np.ones(1), centre[None], np.linalg.cholesky(covariance)[None])

    @cached_property
    def _inverses(self) -> Any:
        return np.linalg.inv(self.roots)

    @cached_property
    def _log_scales(self) -> Floats:
        return np.log(self.weights) - np.log(self.roots.diagonal(axis1=1, axis2=2)).sum(axis=1)

    def whitened(self, offsets: Floats) -> Floats:
        return _times(self._inverses[0], offsets)

    def offsets(self, normals: Floats) -> Floats:
        """With the covariance of the whole."""
        return _times(self.roots[0], normals)

    def draws(self, normals: Floats, chi_squared: Floats, uniforms: Floats) -> Floats:
        parts = self.weights.cumsum()[:-1].searchsorted(uniforms)
        return self.centres[parts] + _times(self.roots[parts], normals) * np.sqrt(
            FREEDOM / chi_squared
        )

    def by_part(self, points: Floats) -> Floats:
        """Point × part: the log of its weight times its density, without the constant."""
        squares = (_times(self._inverses, points[:, None] - self.centres) ** 2).sum(axis=2)
        return self._log_scales - (FREEDOM + points.shape[1]) / 2 * np.log1p(squares / FREEDOM)

    def log_densities(self, points: Floats) -> Floats:
        return np.logaddexp.reduce(self.by_part(points), axis=1)


def fitted_mixture(points: Floats, covariance: Any, worth: float) -> Mixture:
    """With as many parts as pay their way by Akaike's criterion.

    `covariance` is that of the whole, and the points are `worth` so many independent ones.
    """
    points = points[:: -(-len(points) // _MOST_POINTS)]
    size = points.shape[1]
    best = whole = Mixture.single(points.mean(axis=0), covariance)
    numbers = 1 + size + size * (size + 1) / 2  # of a part
    score = worth * whole.log_densities(points).mean() - numbers
    shares = np.ones((len(points), 1))
    while 2 * shares.shape[1] <= min(_MOST_PARTS, worth / (2 * size + 2)):
        shares = _halved(whole.whitened(points), shares)
        for _ in range(_ROUNDS):
            parts = _parts_of(points, shares, covariance)
            logs = parts.by_part(points)
            densities = np.logaddexp.reduce(logs, axis=1, keepdims=True)
            shares = np.exp(logs - densities) + 1e-9
        own = worth * densities.mean() - numbers * shares.shape[1]
        if own > score:
            score = own
            best = Mixture(
                np.append(_OF_THE_WHOLE, (1 - _OF_THE_WHOLE) * parts.weights),
                np.concatenate([whole.centres, parts.centres]),
                np.concatenate([whole.roots, parts.roots]),
            )
    return best


def _moments(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    weights = weights / weights.sum()
    centre = np.einsum("p,pk->k", weights, points)
    offsets = points - centre
    return centre, np.einsum("p,pa,pb->ab", weights, offsets, offsets)


def _halved(points: Floats, shares: Floats) -> Floats:
    """Each part's share of each point goes to one of its two ends."""
    halves = []
    for weights in shares.T:
        centre, covariance = _moments(points, weights)
        along = _times(np.linalg.eigh(covariance)[1][:, -1], points - centre)[:, 0]
        halves += [weights * (along > 0), weights * (along <= 0)]
    return np.array(halves).T + 1e-9


def _parts_of(points: Floats, shares: Floats, whole: Any) -> Mixture:
    centres, covariances = zip(*(_moments(points, weights) for weights in shares.T), strict=True)
    # A part that has shrunk onto a few points would propose nothing new.
    least = whole / (100 * shares.shape[1] ** 2)
    weights = shares.mean(axis=0)
    roots = np.linalg.cholesky(np.array(covariances) + least)
    return Mixture(weights / weights.sum(), np.array(centres), roots)
