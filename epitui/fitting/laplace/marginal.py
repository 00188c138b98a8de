"""The posterior of the spreads, with all else integrated out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.fitting.laplace.linear import Linear
from epitui.fitting.likelihood import MOST_NUMBERS
from epitui.fitting.optimising import steps_within
from epitui.fitting.parameter_space import Space
from epitui.fitting.target import by_differences

_JITTER = 1e-11  # rounding may leave a precision that is not positive
_CORNER = 1e300


class Gaussians(NamedTuple):
    """Of the free coordinates, by fit and by value of the spreads."""

    log_marginals: Floats
    points: Floats  # at which they were linearised, with those spreads
    factors: Floats  # the precision's Cholesky factor, in the reverse order of the coordinates
    whitened: Floats  # the gradient, divided by that factor

    def means_and_roots(self, linear: Linear) -> tuple[Floats, Floats]:
        """A mean is a whole point, and may lie beyond a bound. A root is lower triangular."""
        roots = np.array(np.linalg.inv(self.factors.swapaxes(2, 3))[..., ::-1, ::-1], float)
        means = self.points.copy()
        means[..., linear.free] += (roots * self.whitened[:, :, None, ::-1]).sum(axis=3)
        return means, roots


class Marginal:
    """It follows `Smooth`, over the spreads alone. Each fit is one start."""

    at_once = 64

    def __init__(self, linear: Linear, space: Space | None = None) -> None:
        self.linear = linear
        whole = linear.model.space
        keys = np.array(whole.keys)[~linear.free[whole.is_key]].tolist()
        self.space = Space({key: whole.estimate[key] for key in keys}) if space is None else space
        self.own = linear.point[:, ~linear.free]
        self._keys = len(whole.keys) - len(keys)  # among the free coordinates

    def of_starts(self, starts: Ints) -> "Marginal":
        return Marginal(self.linear.take(starts), self.space)

    def gaussians(self, spreads: Floats) -> Iterator[Gaussians]:
        """Of fit × set × spread, for some of the sets at a time."""
        fits, free, rows = self.linear.slopes.shape
        stride = max(MOST_NUMBERS // (fits * max(free, 1) * max(free, rows)), 1)
        for first in range(0, spreads.shape[1], stride):
            self.linear.model.target.control.check()
            yield self._gaussians(self.linear.with_spreads(spreads[:, first : first + stride]))

    def _gaussians(self, points: Floats) -> Gaussians:
        linear = self.linear
        judged = linear.model.judged(points, linear.links)
        log_priors, gradients = linear.gradients(points, judged.scores)
        precisions = linear.precisions(points, judged.weights)
        factors, whitened = _factorised(precisions, gradients)
        gains = (whitened**2).sum(axis=2) / 2
        # As the keys come last in the factor, their step needs only its corner.
        corner = slice(factors.shape[2] - self._keys, None)
        steps = np.linalg.solve(
            factors[..., corner, corner].swapaxes(2, 3), whitened[..., corner, None]
        )[..., ::-1, 0]
        below, above = (end[:, None, : self._keys] for end in linear.room)
        is_out = ((steps < below) | (steps > above)).any(axis=2)
        if is_out.any():  # what lies beyond a bound is no gain
            precision, gradient = precisions[is_out], gradients[is_out]
            room = (end[np.nonzero(is_out)[0]] for end in linear.room)
            step = steps_within(precision, gradient, *room)
            gains[is_out] = ((gradient - (precision * step[:, None]).sum(2) / 2) * step).sum(1)
        volumes = -np.log(np.diagonal(factors, axis1=2, axis2=3).copy()).sum(axis=2)
        heights = judged.log_likelihoods + log_priors + gains + volumes
        return Gaussians(np.fmax(heights, -np.inf), points, factors, whitened)

    def __call__(self, spreads: Floats) -> Floats:
        return np.hstack([each.log_marginals for each in self.gaussians(spreads)])

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        fits, size = points.shape
        return by_differences(lambda own: self(own.reshape(fits, -1, size)), self.space, points)


def _factorised(precisions: Floats, gradients: Floats) -> tuple[Floats, Floats]:
    """NumPy has no stacked triangular solver, but the factor of a bordered matrix holds that."""
    size = gradients.shape[2]
    bordered = np.empty((*gradients.shape[:2], size + 1, size + 1))
    bordered[..., :size, :size] = precisions[..., ::-1, ::-1]
    bordered[..., size, :size] = bordered[..., :size, size] = gradients[..., ::-1]
    bordered[..., size, size] = _CORNER
    bordered[..., np.arange(size), np.arange(size)] *= 1 + _JITTER
    whole = np.asarray(np.linalg.cholesky(bordered), float)
    return whole[..., :size, :size], whole[..., size, :size]
