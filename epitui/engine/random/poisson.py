"""Exact Poisson draws for any mean."""

import math

from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import floor
from epitui.engine.random.binomial import INVERSION_MEAN, stirling_remainder
from epitui.engine.random.streams import Stream, uniform


@inline
def _by_inversion(stream: Stream, mean: float) -> tuple[Stream, int]:
    while True:
        stream, left = uniform(stream)
        drawn = 0
        if left < 1 - mean:  # less than the chance of 0, which so need not be worked out
            return stream, drawn
        mass = math.exp(-mean)
        while left > mass > 0:
            left -= mass
            drawn += 1
            mass *= mean / drawn
        if mass > 0:  # else rounding has left a sliver beyond the last outcome
            return stream, drawn


@inline
def _by_rejection(stream: Stream, mean: float) -> tuple[Stream, int]:
    """Hörmann's PTRS (Insurance Math. Econom. 12, 39, 1993), for a mean above 10."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        stream, u = uniform(stream)
        stream, v = uniform(stream)
        margin = 0.5 - abs(u - 0.5)
        k = floor((2 * a / margin + b) * (u - 0.5) + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return stream, int(k)
        if k < 0 or (margin < 0.013 and v > margin):
            continue
        # The log of the chance of k, in a form that keeps its digits for any mean.
        log_mass = (
            k * math.log1p((mean - k - 1) / (k + 1))
            + (k + 1 - mean)
            - 0.5 * math.log(2 * math.pi * (k + 1))
            - stirling_remainder(k)
        )
        if math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b)) <= log_mass:
            return stream, int(k)


@routine
def poisson(stream: Stream, mean: float) -> tuple[Stream, int]:
    if mean <= 0:
        return stream, 0
    if mean < INVERSION_MEAN:
        return _by_inversion(stream, mean)
    return _by_rejection(stream, mean)
