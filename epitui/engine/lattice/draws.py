"""Each site's traits and waiting times, drawn many at once.

Every draw is a function of a key and the site alone, so sites can be drawn in any order, and only
where the outbreak goes. The loops have no branch and no library call, which lets LLVM vectorise
them.
"""

import math
from typing import NamedTuple

from epitui.engine.compiling import inline, routine
from epitui.engine.primitives import Pointer, bits_of, choose, floor, fma, from_bits, shift_right
from epitui.engine.streams import hashed, to_uniform
from epitui.models.traits import Trait

CONSTANT, INVERSE, FAR_TAIL = range(3)
_FAR = 8.0  # standard deviations from the centre to [0, 1]

_LOG_2 = math.log(2)
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
_ATANH_SERIES = tuple(2 / power for power in range(19, 0, -2))

# Wichura's algorithm AS 241 (Appl. Statist. 37, 477, 1988), highest power first.
# fmt: off
_MIDDLE_ABOVE = (
    2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
    13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665,
)
_MIDDLE_BELOW = (
    5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
    5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0,
)
_NEAR_ABOVE = (
    0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
    3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835,
)
_NEAR_BELOW = (
    1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
    0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0,
)
_FAR_ABOVE = (
    2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
    0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103,
)
_FAR_BELOW = (
    2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
    0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0,
)
# fmt: on


class Density(NamedTuple):
    """INVERSE gives centre + width·Φ⁻¹(low + u·span); FAR_TAIL, centre + width·(a tail draw)."""

    kind: int
    centre: float
    width: float
    low: float = 0.0  # for FAR_TAIL, the distance to [0, 1] in standard deviations
    span: float = 0.0  # for FAR_TAIL, 1 − exp(−low/σ)


def density_of(trait: Trait) -> Density:
    if trait.is_constant:
        return Density(CONSTANT, trait.mode, 0.0)
    outside = abs(trait.mu - trait.mode) / trait.sigma
    inwards = trait.sigma if trait.mu < 0.5 else -trait.sigma
    if outside > _FAR:
        return Density(FAR_TAIL, trait.mode, inwards, outside, -math.expm1(-outside / trait.sigma))
    # Mirrored so that the far end of [0, 1] lies in the lower tail, where Φ is precise.
    low, high = sorted(math.erfc((end - trait.mu) / inwards / 2**0.5) / 2 for end in (0, 1))
    return Density(INVERSE, trait.mu, -inwards, low, high - low)


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    value = coefficients[0]
    for index in range(1, len(coefficients)):
        value = fma(value, x, coefficients[index])
    return value


@inline
def _log_ratio(above: float, below: float) -> float:
    """log((1 + s)/(1 − s)) for s = above/below, of size up to 0.172."""
    s = above / below
    return s * _polynomial(_ATANH_SERIES, s * s)


@inline
def _split(x: float) -> tuple[float, float]:
    """x as a power of two and a factor between √½ and √2."""
    shifted = bits_of(x) - _BITS_OF_ROOT_HALF + (1023 << 52)
    power = from_bits(shift_right(shifted, 52) | (1075 << 52)) - (2.0**52 + 1023)
    return power, from_bits((shifted & (2**52 - 1)) + _BITS_OF_ROOT_HALF)


@inline
def log(x: float) -> float:
    power, factor = _split(x)
    return fma(power, _LOG_2, _log_ratio(factor - 1, factor + 1))


@inline
def normal_quantile(p: float) -> float:
    q = p - 0.5
    middle = fma(-q, q, 0.180625)
    tail = math.sqrt(-log(choose(q < 0, p, 1 - p)))
    is_middle, is_near = abs(q) <= 0.425, tail <= 5
    above = choose(is_near, _polynomial(_NEAR_ABOVE, tail - 1.6), _polynomial(_FAR_ABOVE, tail - 5))
    below = choose(is_near, _polynomial(_NEAR_BELOW, tail - 1.6), _polynomial(_FAR_BELOW, tail - 5))
    above = choose(is_middle, q * _polynomial(_MIDDLE_ABOVE, middle), choose(q < 0, -above, above))
    return above / choose(is_middle, _polynomial(_MIDDLE_BELOW, middle), below)


@inline
def patience(p: float) -> float:
    """−1/log(1 − p). Times an exponential draw, rounded down, it counts the failed steps."""
    power, factor = _split(1 - p)
    is_small = p < 0.25  # where 1 − p would lose p's digits
    above, below = choose(is_small, p, 1 - factor), choose(is_small, 2 - p, 1 + factor)
    return choose(p < 1, 1 / fma(power, -_LOG_2, _log_ratio(above, below)), 0.0)


@routine
def _far_tail(density: Density, key: int) -> float:
    """Rejection from the exponential that the normal tail resembles."""
    attempt = 0
    while True:
        depth = -math.log1p(-density.span * to_uniform(hashed(key, attempt))) / density.low
        if to_uniform(hashed(key, attempt + 1)) <= math.exp(-depth * depth / 2):
            return min(max(density.centre + density.width * depth, 0.0), 1.0)
        attempt += 2


@routine
def draw_traits(density: Density, key: int, first: int, end: int, traits: Pointer) -> None:
    if density.kind == INVERSE:
        for site in range(first, end):
            share = fma(to_uniform(hashed(key, site)), density.span, density.low)
            share = choose(share < 1, share, 1 - 2.0**-53)
            trait = fma(normal_quantile(share), density.width, density.centre)
            traits[site] = choose(trait > 0, choose(trait < 1, trait, 1.0), 2.0**-60)
    elif density.kind == FAR_TAIL:
        for site in range(first, end):
            traits[site] = _far_tail(density, hashed(key, site))
    else:
        for site in range(first, end):
            traits[site] = density.centre


@routine
def draw_patience(density: Density, key: int, first: int, end: int, result: Pointer) -> None:
    if density.kind == CONSTANT:
        constant = patience(density.centre)
        for site in range(first, end):
            result[site] = constant
        return
    draw_traits(density, key, first, end, result)
    for site in range(first, end):
        result[site] = patience(result[site])


@routine
def draw_exponentials(key: int, first: int, end: int, result: Pointer) -> None:
    for site in range(first, end):
        result[site] = -log(to_uniform(hashed(key, site)))


@routine
def draw_illnesses(key: int, first: int, end: int, result: Pointer) -> None:
    """Turns each site's patience for recovery into the steps that it would be infectious."""
    for site in range(first, end):
        result[site] = floor(-log(to_uniform(hashed(key, site))) * result[site]) + 1
