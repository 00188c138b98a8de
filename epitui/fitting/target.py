"""What a search climbs and a chain explores: the log-likelihood, or the log-posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.fitting.likelihood import Likelihood
from epitui.fitting.parameter_space import Space
from epitui.fitting.tasks import Control

_CALL_SECONDS = 3e-3
_MOST_AT_ONCE = 32


class Smooth(Protocol):
    """What a search needs."""

    @property
    def space(self) -> Space: ...

    @property
    def at_once(self) -> int: ...

    def of_starts(self, starts: Ints) -> "Smooth":
        """For points that belong to these starts, where each has a target of its own."""
        ...

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        """For set × coordinate, the log-densities and their gradients."""
        ...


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
        return found + space.log_prior(points, values) if self.has_priors else found

    @property
    def at_once(self) -> int:
        """So many points share the cost of a call of `with_gradients` well."""
        return int(min(max(_CALL_SECONDS / self.seconds, 1), _MOST_AT_ONCE))

    def with_gradients(self, points: Floats) -> tuple[Floats, Floats]:
        """In real numbers, within the bounds. Where it is −∞, the gradient is 0."""
        self.control.check()
        space = self.space
        beside = np.concatenate([points[None], space.beside(points)])
        values = space.values_of(beside)
        found = self.likelihood.with_gradient(values[0], values[1:])
        if found is None:
            return by_differences(self, space, points)
        log_densities, gradients = found[0], found[1] * space.rises(values[0])
        if self.has_priors:
            log_priors, slopes = space.prior_with_gradients(beside, values)
            log_densities += log_priors
            gradients += slopes
        is_usable = np.isfinite(gradients) & (log_densities[:, None] > -np.inf)
        return log_densities, np.where(is_usable, gradients, 0)

    def of_starts(self, starts: Ints) -> "Target":
        return self

    def basic_numbers(self, points: Floats) -> Floats:
        return self.likelihood.basic_numbers(self.space.values_of(points))


@np.errstate(all="ignore")
def by_differences(
    function: Callable[[Floats], Floats], space: Space, points: Floats
) -> tuple[Floats, Floats]:
    """Its values and gradients. Where one side has no value, the other serves.

    The function is called once, with one set's points after another's.
    """
    sets, keys = points.shape
    beside = space.beside(points)
    nudged = np.where(np.eye(keys, dtype=bool), beside[:, :, None], points[:, None])
    found = function(np.hstack([points[:, None], *nudged]).reshape(-1, keys)).reshape(sets, -1)
    own, sides = found[:, 0], found[:, 1:].reshape(sets, 2, keys).swapaxes(0, 1)
    has_value = np.isfinite(sides)
    below, above = np.where(has_value, sides, own[:, None])
    lower, upper = np.where(has_value, beside, points)
    gradients = (above - below) / (upper - lower)
    return np.fmax(own, -np.inf), np.where(np.isfinite(gradients), gradients, 0)
