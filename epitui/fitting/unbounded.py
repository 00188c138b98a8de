"""Free coordinates for a space with bounds.

Away from a bound they are the points themselves, so a straight ridge stays straight. Within about
one `softness` of it they are its log-distance, as in a logit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.fitting.parameter_space import Space

_NARROWEST = 1e-12  # or rounding would put every point on the bound
_WIDEST = 1 / 8  # softness, of the range


def _softplus(values: Floats) -> Floats:
    return np.logaddexp(0, values)


@dataclass(frozen=True, eq=False)
class Unbounded:
    """Of the keys. The latents are as good as free."""

    low: Floats
    high: Floats
    softness: Floats

    @classmethod
    def of(cls, space: Space, covariance: Floats) -> "Unbounded":
        """With a stack of covariances, it takes as many points at a time."""
        low, high = space.low[space.is_key], space.high[space.is_key]
        spreads = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))[..., space.is_key]
        return cls(low, high, np.clip(spreads, _NARROWEST, _WIDEST * (high - low)))

    def bounded(self, free: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The points; the log of their Jacobian; and by key, their rises and that log's slopes."""
        keys = len(self.low)
        own = free[:, :keys]
        below, above = (self.low - own) / self.softness, (own - self.high) / self.softness
        past_low, past_high = _softplus(below), _softplus(above)
        points = free.copy()
        points[:, :keys] = np.clip(
            own + self.softness * (past_low - past_high), self.low, self.high
        )
        lows, highs = special.expit(below), special.expit(above)
        rises = special.expit(-below) - highs
        return points, -(past_low + past_high).sum(axis=1), rises, (lows - highs) / self.softness

    def free(self, points: Floats) -> Floats:
        """A point at a bound is first moved a little way in."""
        keys = len(self.low)
        own = np.clip(
            points[:, :keys], self.low + self.softness / 10, self.high - self.softness / 10
        )
        below, above = (
            np.log(-np.expm1(-gap / self.softness)) for gap in (own - self.low, self.high - own)
        )
        return np.hstack([own + self.softness * (below - above), points[:, keys:]])
