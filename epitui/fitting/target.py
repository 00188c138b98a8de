"""What a search climbs and a chain explores: the log-likelihood, or the log-posterior."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epitui.fitting.likelihood import Likelihood
from epitui.fitting.parameter_space import Space
from epitui.fitting.tasks import Control
from epitui.outputs.sample import Floats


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
        return self.likelihood.variants.seconds * max(self.particles, 1)

    def __call__(self, points: Floats, streams: NDArray[np.int64] | None = None) -> Floats:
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
        return found + space.log_priors(points, values) if self.has_priors else found

    def basic_numbers(self, points: Floats) -> Floats:
        return self.likelihood.basic_numbers(self.space.values_of(points))
