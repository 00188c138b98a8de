"""Whom each rule immunises."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from epitui.arrays import Floats
from epitui.patches.network import Network

# By Hoeffding's inequality, a count lies so many √people from its mean once in 10^14 replicates.
_BAND = 4.0
_TIE = 1e-10  # of the highest score; rounding must not rank people whom symmetry makes equal


@dataclass(frozen=True, eq=False)
class Immunisation:
    """Each person waits an exponential time, and the first `count` are immunised."""

    count: int
    waits: Floats  # each person's mean: 0 for those who are sure to be chosen, inf for never

    @cached_property
    def _rates(self) -> Floats:
        """Of those whom chance decides."""
        return 1 / self.waits[(self.waits > 0) & np.isfinite(self.waits)]

    def _time_of(self, count: float) -> float:
        """When so many have been chosen on average."""
        from scipy.optimize import brentq

        rates = self._rates
        share = (count - np.count_nonzero(self.waits == 0)) / max(len(rates), 1)
        if not 0 < share < 1:
            return 0.0 if share <= 0 else math.inf
        soonest = -math.log1p(-share) / rates.max()
        if rates.min() == rates.max():
            return soonest
        return brentq(
            lambda time: np.expm1(-rates * time).mean() + share,
            soonest / 2,
            2 * soonest * rates.max() / rates.min(),
            rtol=1e-9,
        )

    @cached_property
    def band(self) -> tuple[float, float]:
        """The times between which the last is chosen."""
        margin = _BAND * math.sqrt(len(self._rates))
        return self._time_of(self.count - margin), self._time_of(self.count + margin)

    @cached_property
    def chances(self) -> Floats:
        """Each person's. Where the waits are unequal, this is the limit for many people."""
        time = self._time_of(self.count)
        with np.errstate(divide="ignore", invalid="ignore"):
            chances = -np.expm1(-time / self.waits)
        return np.where(self.waits == 0, 1.0, np.nan_to_num(chances))


@lru_cache(maxsize=4)
def immunisation_of(
    network: Network, rule: str, count: int, spared: tuple[int, ...], sources: int
) -> Immunisation:
    """`spared` are first cases. Betweenness is from so many `sources`."""
    is_eligible = np.ones(network.patches, bool)
    is_eligible[list(spared)] = False
    if rule == "acquaintance":
        rates = _naming_rates(network) * is_eligible
        if count < np.count_nonzero(rates):
            with np.errstate(divide="ignore"):
                return Immunisation(count, 1 / rates)
        scores = (rates > 0).astype(float)  # nobody names a person without links
    else:
        scores = _scores(network, rule, sources)
    scores = np.where(is_eligible, scores, -1)
    least = np.partition(scores, -count)[-count]
    has_tie = np.count_nonzero(scores >= least) > count
    waits = np.select([scores > least, scores == least], [0.0, float(has_tie)], math.inf)
    return Immunisation(count, waits)


def _scores(network: Network, rule: str, sources: int) -> Floats:
    if rule == "degree":
        return network.degrees.astype(float)
    if rule == "random":
        return np.zeros(network.patches)
    from epitui.engine.individuals.betweenness import betweenness_of

    scores = betweenness_of(network, sources)
    return np.rint(scores / (_TIE * max(scores.max(), 1)))


def _naming_rates(network: Network) -> Floats:
    """How often each is named, if everybody names one neighbour."""
    ends, other_ends = network.links
    shares = 1 / np.maximum(network.degrees, 1)
    named = np.bincount(ends, shares[other_ends], network.patches)
    return (named + np.bincount(other_ends, shares[ends], network.patches)).astype(float)
