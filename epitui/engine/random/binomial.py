"""Exact binomial draws for any count and probability."""

import math

from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import choose
from epitui.engine.random.streams import Stream, uniform

INVERSION_MEAN = 24.0  # above this, rejection is faster
_SMALL_BITS = 6
_CLEAR = 1e-9  # far more than the last two digits of each chance can shift their sum


@inline
def _count_up(left: float, count: int, odds: float, none: float) -> tuple[int, float, float]:
    """The outcome that a uniform draw falls on, how far into its chance, and that chance."""
    drawn = 0
    mass = none
    while left > mass > 0:
        left -= mass
        mass *= odds * (count - drawn) / (drawn + 1)
        drawn += 1
    return drawn, left, mass


@inline
def by_inversion(stream: Stream, count: int, odds: float, none: float) -> tuple[Stream, int]:
    """`odds` is p/(1 − p), and `none` the chance of 0."""
    while True:
        stream, share = uniform(stream)
        drawn, _left, mass = _count_up(share, count, odds, none)
        if mass > 0:  # else rounding has left a sliver beyond the last outcome
            return stream, drawn


@inline
def by_rough_inversion(
    stream: Stream, count: int, odds: float, none: float
) -> tuple[Stream, int, bool]:
    """From quicker values, good to 14 digits. Also whether `by_inversion` surely draws the same.

    If not, that must be asked, from the stream as it was: a released seed keeps its numbers.
    """
    stream, share = uniform(stream)
    drawn, left, mass = _count_up(share, count, odds, none)
    return stream, drawn, min(left, mass - left) > _CLEAR


@inline
def stirling_remainder(k: float) -> float:
    """log k! less Stirling's approximation of it at k + 1."""
    if k < 30:
        stirling = (k + 0.5) * math.log(k + 1) - (k + 1) + 0.5 * math.log(2 * math.pi)
        return math.lgamma(k + 1) - stirling
    square = 1 / ((k + 1) * (k + 1))
    return (1 / 12 - (1 / 360 - (1 / 1260 - square / 1680) * square) * square) / (k + 1)


@routine
def _by_rejection(stream: Stream, count: int, p: float) -> tuple[Stream, int]:
    """Hörmann's BTRS (J. Stat. Comput. Simul. 46, 101, 1993), for p ≤ 1/2 and a mean above 10."""
    n = float(count)
    deviation = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * deviation
    a = -0.0873 + 0.0248 * b + 0.01 * p
    while True:
        stream, u = uniform(stream)
        stream, v = uniform(stream)
        margin = 0.5 - abs(u - 0.5)
        position = (2 * a / margin + b) * (u - 0.5) + n * p + 0.5
        if position < 0 or position >= n + 1:
            continue
        if margin >= 0.07 and v <= 0.92 - 4.2 / b:
            return stream, int(position)
        k = float(int(position))
        mode = float(int((n + 1) * p))
        log_ratio = (
            (mode + 0.5) * math.log1p((mode - k) / (k + 1))
            + (n - mode + 0.5) * math.log1p((k - mode) / (n - k + 1))
            + (k - mode) * math.log(p * (n - k + 1) / ((1 - p) * (k + 1)))
            + stirling_remainder(mode)
            + stirling_remainder(n - mode)
            - stirling_remainder(k)
            - stirling_remainder(n - k)
        )
        if math.log(v * (2.83 + 5.1 / b) * deviation / (a / (margin * margin) + b)) <= log_ratio:
            return stream, int(k)


@inline
def _small_power(base: float, exponent: int) -> float:
    result = 1.0
    for bit in range(_SMALL_BITS):
        result *= choose(exponent >> bit & 1 != 0, base, 1.0)
        base *= base
    return result


@inline
def _of_small_mean(stream: Stream, count: int, p: float) -> tuple[Stream, int]:
    odds = p / (1 - p)
    if count < 1 << _SMALL_BITS:
        after, drawn, is_sure = by_rough_inversion(stream, count, odds, _small_power(1 - p, count))
        if is_sure:
            return after, drawn
    return by_inversion(stream, count, odds, math.exp(count * math.log1p(-p)))


@routine
def binomial(stream: Stream, count: int, probability: float) -> tuple[Stream, int]:
    p = min(probability, 1 - probability)
    if count == 0 or p <= 0:
        drawn = 0
    elif count * p < INVERSION_MEAN:
        stream, drawn = _of_small_mean(stream, count, p)
    else:
        stream, drawn = _by_rejection(stream, count, p)
    return stream, drawn if probability <= 0.5 else count - drawn
