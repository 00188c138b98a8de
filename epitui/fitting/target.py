"""What a search climbs and a chain explores: the log-likelihood, or the log-posterior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.fitting.likelihood import Likelihood
from epitui.fitting.parameter_space import Space
from epitui.fitting.tasks import Control


@dataclass(frozen=True, eq=False)
class Target:
    likelihood: Likelihood
    space: Space
    control: Control
    has_priors: bool
    particles: int = 0  # none for real numbers

    @property
    def seed(self) -> int:
        return int(self.likelihood.config.seed)

    @property
    def seconds(self) -> float:
        """A rough cost of one point."""
        return self.likelihood.simulation.seconds * max(self.particles, 1)

    def __call__(self, points: Floats, streams: Ints | None = None) -> Floats:
        """−∞ beyond the bounds. The particle filter needs a stream for each point."""
        self.control.check()
        space = self.space
        is_inside = ((points >= space.low) & (points <= space.high)).all(axis=1)
        if not is_inside.all():
            found = np.full(len(points), -np.inf)
            if is_inside.any():
                own = None if streams is None else streams[is_inside]
                found[is_inside] = self(points[is_inside], own)
            return found
        values = space.values_of(points)
        if self.particles:
            assert streams is not None
            found = self.likelihood.estimated(values, streams, self.particles)
        else:
            found = self.likelihood.exact(values)
        return found + space.log_priors(points, values).sum(axis=1) if self.has_priors else found

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        """In real numbers, within the bounds. Where it is −∞, the gradient is 0."""
        self.control.check()
        space = self.space
        points = np.concatenate([point[None], space.beside(point)])
        values = space.values_of(points)
        found = self.likelihood.with_gradient(values[:1], values[1:, None])
        if found is None:
            return by_differences(self, space, point)
        log_density, gradient = float(found[0][0]), found[1][0] * space.rises(values[0])
        if self.has_priors:
            own, below, above = space.log_priors(points, values)
            log_density += float(own.sum())
            gradient += (above - below) / (points[2] - points[1])
        is_usable = np.isfinite(gradient) & (log_density > -np.inf)
        return log_density, np.where(is_usable, gradient, 0)

    def basic_numbers(self, points: Floats) -> Floats:
        return self.likelihood.basic_numbers(self.space.values_of(points))


def by_differences(
    function: Callable[[Floats], Floats], space: Space, point: Floats
) -> tuple[float, Floats]:
    """Its value and its gradient, from one batch of points."""
    nudged = np.where(np.eye(len(point), dtype=bool), space.beside(point)[:, None], point)
    points = np.concatenate([point[None], *nudged])
    found = function(points)
    if not np.isfinite(found[0]):
        return -np.inf, np.zeros(len(point))
    points[~np.isfinite(found)] = point
    found[~np.isfinite(found)] = found[0]
    below, above = np.split(np.arange(1, len(points)), 2)
    spans = (points[above] - points[below]).sum(axis=1)
    return float(found[0]), (found[above] - found[below]) / np.maximum(spans, 1e-300)
