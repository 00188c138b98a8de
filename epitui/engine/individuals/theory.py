"""Outbreaks on a large network without clustering, from its degrees.

It is the percolation of Kenah and Robins (Phys. Rev. E 76, 036113, 2007) and Miller (Phys. Rev. E
76, 010101, 2007). The chance of a major outbreak follows arcs forwards from a case, and its size
follows them backwards from a person. A weight is taken to be independent of its ends' degrees.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints
from epitui.patches.network import Network

_NEGLIGIBLE = 28.0  # e to minus this is left out of an integral
_MOST_NODES = 300
_MOST_WEIGHTS = 48


class Prediction(NamedTuple):
    r0: float  # what a case causes after the first generation
    transmissibility: float
    major: float  # the chance of a major outbreak
    final_size: float


class _Law(NamedTuple):
    """A distribution, as nodes of a quadrature."""

    values: Floats
    chances: Floats


_ONE = _Law(np.ones(1), np.ones(1))


def _gamma_law(variance: float, scale: float) -> _Law:
    """With a mean of 1, by the trapezoid rule in its log. It is multiplied by up to `scale`."""
    if variance < 1e-9:
        return _ONE
    shape = 1 / variance
    width = math.sqrt(2 * _NEGLIGIBLE * variance)
    lowest = -min(_NEGLIGIBLE * variance + width, _NEGLIGIBLE + math.log(max(scale, 1)))
    step = 0.4 * min(math.sqrt(variance), 1)
    logs = np.arange(lowest, math.log1p(_NEGLIGIBLE * variance + width), step)
    if shape > 1:
        chances = np.exp(shape * (logs - np.expm1(logs)))
        return _Law(np.exp(logs), chances / chances.sum())
    chances = step * np.exp(shape * (logs - np.exp(logs) + math.log(shape)) - math.lgamma(shape))
    # The long tail towards 0 infects nobody.
    return _Law(np.append(0, np.exp(logs)), np.append(max(1 - chances.sum(), 0), chances))


def _merged(law: _Law, most: int) -> _Law:
    """With neighbouring values joined at their mean."""
    if len(law.values) <= most:
        return law
    logs = np.log(np.maximum(law.values, 1e-7 * law.values.max() + 1e-300))
    bins = ((logs - logs.min()) * (most / (np.ptp(logs) or 1))).astype(int)
    chances = np.bincount(bins, law.chances).astype(float)
    sums = np.bincount(bins, law.chances * law.values)
    return _Law(sums[chances > 0] / chances[chances > 0], chances[chances > 0])


@lru_cache(maxsize=16)
def _weight_law(network: Network) -> _Law:
    weights = network.weights
    if weights is None or not len(weights):
        return _ONE
    return _merged(_Law(weights, np.full(len(weights), 1 / len(weights))), _MOST_WEIGHTS)


def _product(one: _Law, other: _Law) -> _Law:
    return _Law(*(np.outer(a, b).ravel() for a, b in zip(one, other, strict=True)))


def _transmission(hazards: Floats, variance: float) -> Floats:
    """1 − exp(−hazard·g), averaged over a gamma g with a mean of 1."""
    return -np.expm1(-np.log1p(hazards * variance) / variance if variance > 1e-9 else -hazards)


def _reach(transmission: _Law, arcs: NDArray[Any], onward: float) -> Floats:
    """For each number of arcs, the chance that any transmits to one that leads on."""
    logs = np.log1p(-np.minimum(transmission.values * onward, 1 - 1e-16))
    return (-np.expm1(arcs[:, None] * logs) * transmission.chances).sum(axis=1)


def _onward(transmission: _Law, arcs: NDArray[Any], arrivals: Floats) -> float:
    """The chance that an arc leads on for ever. It arrives at a person who has `arcs` more."""
    from scipy.optimize import brentq

    shares = np.bincount(arcs, arrivals)
    counts = np.flatnonzero(shares)

    def excess(onward: float) -> float:
        return float((shares[counts] * _reach(transmission, counts, onward)).sum()) / onward - 1

    if excess(1e-12) <= 0:
        return 0.0
    return 1.0 if excess(1.0) >= 0 else brentq(excess, 1e-12, 1.0, xtol=1e-12)


def _mean_reach(transmission: _Law, arcs: NDArray[Any], people: Floats, onward: float) -> float:
    shares = np.bincount(arcs, people)
    counts = np.flatnonzero(shares)
    return float((shares[counts] * _reach(transmission, counts, onward)).sum())


def predict(
    parameters: Mapping[str, float],
    network: Network,
    susceptible: Floats,
    first_cases: int,
    named: Ints,
) -> Prediction:
    """`susceptible` is each person's chance of not being immune."""
    hazard = parameters["beta"] / parameters["gamma"]
    weights = _weight_law(network)
    outward = network.out_degrees
    inward = np.bincount(network.targets, minlength=network.patches)
    scale = hazard * weights.values.max() * max(outward.max(), inward.max())
    of_period = 1 / parameters["shape"]
    of_susceptibility = parameters["spread_s"] ** 2
    infectiousness = _gamma_law(parameters["spread_i"] ** 2, scale)
    susceptibility = _gamma_law(of_susceptibility, scale)

    cases = _product(infectiousness, _gamma_law(of_period, scale))
    chances = _transmission(hazard * np.outer(cases.values, weights.values), of_susceptibility)
    giving = _merged(_Law((chances * weights.chances).sum(axis=1), cases.chances), _MOST_NODES)
    sources = _product(infectiousness, weights)
    chances = _transmission(hazard * np.outer(susceptibility.values, sources.values), of_period)
    getting = _Law((chances * sources.chances).sum(axis=1), susceptibility.chances)

    # On an undirected network, one link is that by which the infection came or went.
    used = 0 if network.directed else 1
    more_out = np.maximum(outward - used, 0)
    by_arc = susceptible / max(len(network.sources), 1)
    forwards = _onward(giving, more_out, by_arc * inward)
    backwards = _onward(getting, np.maximum(inward - used, 0), by_arc * outward)
    if len(named):
        fizzles = float((1 - _reach(giving, outward[named], forwards)).prod())
    else:
        major = _mean_reach(giving, outward, susceptible / susceptible.sum(), forwards)
        fizzles = (1 - major) ** first_cases
    transmissibility = float((giving.values * giving.chances).sum())
    return Prediction(
        transmissibility * float((by_arc * inward * more_out).sum()),
        transmissibility,
        1 - fizzles,
        _mean_reach(getting, inward, susceptible / network.patches, backwards),
    )
