"""How an observation varies about what the model gives."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.config.data import Series

_LEAST_OVERDISPERSION = 1e-12
_LEAST_CHANCE = 1e-12
SURVEY = "survey"
_LARGE_SIZE = 1e5
_NEAR_POISSON = 1e4
_LEAST_VARIANCE = 1e-9
_LARGEST_MEAN = 1e15  # that NumPy draws a Poisson number for


class Noise(NamedTuple):
    """`fraction` and `spread` are numbers, or columns with a row for each set of values."""

    kind: str
    fraction: Any
    spread: Any  # the overdispersion, or the sd
    tested: Any = None  # by row, of a survey

    def of_rows(self, rows: int | slice) -> "Noise":
        return self if self.tested is None else self._replace(tested=self.tested[rows])

    def _chance(self, people: Floats) -> Floats:
        """Of a positive test."""
        return np.clip(self.fraction * people / self.tested, _LEAST_CHANCE, 1 - _LEAST_CHANCE)

    @property
    def _size(self) -> Any:
        return 1 / np.maximum(self.spread, _LEAST_OVERDISPERSION)

    def log_density(self, observed: Any, people: Floats, least_mean: float = 0.0) -> Floats:
        """With its constants. `people` are the model's, before some go unreported."""
        if self.kind == "normal":
            distance = (observed - self.fraction * people) / self.spread
            return -0.5 * distance**2 - np.log(self.spread * math.sqrt(2 * math.pi))
        if self.kind == SURVEY:
            chance, negative = self._chance(people), self.tested - observed
            ways = -np.log(self.tested + 1) - special.betaln(observed + 1, negative + 1)
            return ways + observed * np.log(chance) + negative * np.log1p(-chance)
        if self.kind == "binomial":
            unseen = np.round(people) - observed
            rest = np.maximum(unseen, 0)
            ways = -np.log(observed + rest + 1) - special.betaln(observed + 1, rest + 1)
            chance = special.xlogy(observed, self.fraction) + special.xlog1py(rest, -self.fraction)
            return np.where(unseen < 0, -np.inf, ways + chance)
        mean = np.maximum(self.fraction * people, least_mean)
        if self.kind == "poisson":
            return special.xlogy(observed, mean) - mean - special.gammaln(observed + 1)
        size = self._size
        if np.max(size) < _LARGE_SIZE:
            ways = special.gammaln(observed + size) - special.gammaln(size)
            ways = ways - special.gammaln(observed + 1)
        else:  # those would cancel; this takes thrice as long
            ways = -np.log(observed + size) - special.betaln(size, observed + 1)
        return ways + special.xlogy(observed, mean / (mean + size)) - size * np.log1p(mean / size)

    def slopes(
        self, observed: Floats, people: Floats, least_mean: float
    ) -> tuple[Floats, dict[str, Floats]]:
        """Of `log_density`, for real numbers: by the people, and by its settings' names."""
        mean = self.fraction * people
        others = {}
        if self.kind == "normal":
            by_mean = (observed - mean) / self.spread**2
            others["sd"] = (by_mean * (observed - mean) - 1) / self.spread
        else:
            floored = np.maximum(mean, least_mean)
            by_mean = (observed - floored) / self.variance(floored / self.fraction)
            by_mean = np.where(mean > least_mean, by_mean, 0)
            if self.kind == "negative-binomial":
                others["overdispersion"] = self._by_overdispersion(observed, floored)
        return self.fraction * by_mean, others | {"fraction": people * by_mean}

    def _by_overdispersion(self, observed: Floats, mean: Floats) -> Floats:
        size = self._size
        by_size = (mean - observed) / (mean + size) - np.log1p(mean / size)
        by_size += special.digamma(observed + size) - special.digamma(size)
        # Next to the Poisson, those terms cancel down to their rounding.
        is_near = size > _NEAR_POISSON * (1 + observed + mean)
        return np.where(is_near, ((observed - mean) ** 2 - observed) / 2, -(size**2) * by_size)

    def variance(self, people: Floats) -> Floats:
        mean = self.fraction * people
        if self.kind == "normal":
            return np.full_like(mean, self.spread**2)
        if self.kind == SURVEY:
            return self.tested * self._chance(people) * (1 - self._chance(people))
        if self.kind == "binomial":
            return mean * (1 - self.fraction)
        return mean if self.kind == "poisson" else mean + self.spread * mean**2

    def residuals(self, observed: Floats, people: Floats) -> Floats:
        """Pearson's."""
        people = np.maximum(people, 0)
        errors = observed - self.fraction * people
        return errors / np.sqrt(np.maximum(self.variance(people), _LEAST_VARIANCE))

    def draw(self, rng: np.random.RandomState, people: Floats) -> Floats:
        mean = self.fraction * people
        if self.kind == "normal":
            return mean + self.spread * rng.standard_normal(mean.shape)
        if self.kind == SURVEY:
            return rng.binomial(self.tested.astype(np.int64), self._chance(people)).astype(float)
        if self.kind == "binomial":
            whole = np.maximum(np.round(people), 0).astype(np.int64)
            return rng.binomial(whole, self.fraction).astype(float)
        mean = np.maximum(mean, 0)
        if self.kind == "negative-binomial":
            mean = rng.gamma(self._size, mean / self._size)
        return np.asarray(rng.poisson(np.minimum(mean, _LARGEST_MEAN)), float)


def noise_of(
    settings: Series, key: str, varied: Mapping[str, Any], tested: Floats | None = None
) -> Noise:
    """Of the series with this dotted key. What is `varied` takes the place of its settings."""
    spread = "sd" if settings.noise == "normal" else "overdispersion"
    return Noise(
        settings.noise if tested is None else SURVEY,
        varied.get(f"{key}.fraction", settings.fraction),
        varied.get(f"{key}.{spread}", getattr(settings, spread)),
        tested,
    )
