"""The posterior of the spreads, with all else integrated out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from epitui.arrays import Floats
from epitui.fitting.laplace.linear import Linear
from epitui.fitting.optimising import steps_within
from epitui.fitting.parameter_space import Space
from epitui.fitting.target import by_differences


class Gaussian(NamedTuple):
    """Of the free coordinates, for one value of the spreads."""

    log_marginal: float
    mean: Floats  # a whole point; it may lie beyond a bound
    root: Floats  # of its precision: lower triangular


class Marginal:
    """It follows `Smooth`, over the spreads alone."""

    at_once = 64

    def __init__(self, linear: Linear) -> None:
        self.linear = linear
        whole = linear.model.space
        keys = np.array(whole.keys)[~linear.free[whole.is_key]].tolist()
        self.space = Space({key: whole.estimate[key] for key in keys})
        self.own = linear.point[~linear.free]
        self._room = [(end - linear.point)[None, linear.free] for end in (whole.low, whole.high)]

    def gaussians(self, spreads: Floats) -> Iterator[Gaussian]:
        linear = self.linear
        points = linear.with_spreads(spreads)
        judged = linear.model.judged(points, linear.links)
        log_priors, gradients = linear.gradients(points, judged.scores)
        heights = judged.log_likelihoods + log_priors
        for point, height, gradient, weights in zip(
            points, heights, gradients, judged.weights, strict=True
        ):
            precision = linear.precision(point, weights)
            root = _root(precision)
            mean = point.copy()
            step = linalg.cho_solve((root, True), gradient, check_finite=False)
            mean[linear.free] += step
            below, above = self._room
            if (step < below).any() or (step > above).any():  # what lies beyond is no gain
                (step,) = steps_within(precision[None], gradient[None], below, above)
            gain = (gradient - precision @ step / 2) @ step
            yield Gaussian(height + gain - np.log(root.diagonal()).sum(), mean, root)

    def __call__(self, spreads: Floats) -> Floats:
        self.linear.model.target.control.check()
        return np.fmax([each.log_marginal for each in self.gaussians(spreads)], -np.inf)

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        return by_differences(self, self.space, points)


def _root(precision: Floats) -> Floats:
    """A little is added, as rounding may leave one that is not positive."""
    return np.asarray(np.linalg.cholesky(precision * (1 + 1e-11 * np.eye(len(precision)))), float)
