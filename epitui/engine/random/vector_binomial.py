"""Exact binomial draws for a vector of counts and chances at once, by inversion.

All the lanes walk up their distributions together, so the walk has no division and one branch.
"""

import math

from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer
from epitui.engine.jit.simd import WIDTH, Vector, load, spread, store
from epitui.engine.random.binomial import binomial
from epitui.engine.random.streams import Stream, uniform

ROOM = 4 * WIDTH  # of the scratch that these functions take
_LARGEST_HAZARD = 160.0  # times the count; beyond it, a lane is drawn by itself
_SURE = 40.0  # a hazard that nobody escapes
_UNIFORMS, _COUNTS, _CHANCES, _DRAWN = range(0, ROOM, WIDTH)


@inline
def _exp_less_one(x: Vector, halvings: int) -> Vector:
    """For 0 ≤ x ≤ 0.65·2^halvings."""
    x = simd.multiply(x, spread(0.5**halvings))
    square = simd.multiply(x, x)
    odd = even = spread(0.0)
    factor = 1 / 20922789888000  # 1/16!
    for power in range(16, 0, -2):
        even = simd.multiply_add(even, square, spread(factor))
        factor *= power
        odd = simd.multiply_add(odd, square, spread(factor))
        factor *= power - 1
    result = simd.multiply(simd.multiply_add(even, x, odd), x)
    for _ in range(halvings):
        result = simd.multiply_add(result, result, simd.add(result, result))
    return result


@inline
def chance_of(hazard: Vector) -> Vector:
    """1 − exp(−hazard)."""
    odds = _exp_less_one(simd.minimum(hazard, spread(_SURE)), 6)
    return simd.divide(odds, simd.add(odds, spread(1.0)))


@inline
def _small_hazard(chance: Vector) -> Vector:
    """−log(1 − chance), for chances up to 1/2."""
    s = simd.divide(chance, simd.subtract(spread(2.0), chance))
    square = simd.multiply(s, s)
    fourth = simd.multiply(square, square)
    first = second = spread(0.0)
    for power in range(29, 0, -4):
        first = simd.multiply_add(first, fourth, spread(2 / power))
        second = simd.multiply_add(second, fourth, spread(2 / (power + 2)))
    return simd.multiply(simd.multiply_add(second, square, first), s)


@inline
def _is_any_above(values: Vector, bound: float) -> bool:
    return simd.total(simd.where_positive(simd.subtract(values, spread(bound)), spread(1.0))) > 0


@inline
def hazard_of(chance: Vector, scratch: Pointer) -> Vector:
    if not _is_any_above(chance, 0.5):
        return _small_hazard(chance)
    store(scratch, 0, chance)
    for lane in range(WIDTH):
        scratch[lane] = -math.log1p(-scratch[lane]) if scratch[lane] < 1 else _SURE
    return load(scratch, 0)


@routine
def _draw(stream: Stream, scratch: Pointer) -> Stream:
    for lane in range(WIDTH):
        stream, scratch[_UNIFORMS + lane] = uniform(stream)
    one = spread(1.0)
    counts = load(scratch, _COUNTS)
    chances = load(scratch, _CHANCES)
    rarer = simd.minimum(chances, simd.subtract(one, chances))
    odds = simd.divide(rarer, simd.subtract(one, rarer))
    hazard = simd.multiply(counts, _small_hazard(rarer))
    has_room = simd.subtract(spread(_LARGEST_HAZARD), hazard)
    mass = simd.divide(one, simd.add(_exp_less_one(simd.where_positive(has_room, hazard), 8), one))
    mass = simd.where_positive(has_room, mass)
    left = load(scratch, _UNIFORMS)
    drawn = spread(0.0)
    rise = simd.multiply(odds, counts)
    outcome = 0
    while simd.total(simd.where_positive(left, mass)) > 0:
        for _ in range(4):
            outcome += 1
            left = simd.subtract(left, mass)
            drawn = simd.add(drawn, simd.where_positive(left, one))
            mass = simd.multiply(mass, simd.multiply(rise, spread(1 / outcome)))
            rise = simd.multiply(odds, simd.subtract(counts, spread(float(outcome))))
    is_mirrored = simd.subtract(chances, rarer)
    store(scratch, _DRAWN, simd.select_positive(is_mirrored, simd.subtract(counts, drawn), drawn))
    # What is left are the large lanes, and any sliver that rounding has put past the last outcome.
    if _is_any_above(left, 0.0):
        store(scratch, _UNIFORMS, left)
        for lane in range(WIDTH):
            if scratch[_UNIFORMS + lane] > 0:
                count = int(scratch[_COUNTS + lane])
                stream, alone = binomial(stream, count, scratch[_CHANCES + lane])
                scratch[_DRAWN + lane] = alone
    return stream


@inline
def binomials(
    stream: Stream, counts: Vector, chances: Vector, scratch: Pointer
) -> tuple[Stream, Vector]:
    """A chance that is not above 0, or is NaN, counts as 0."""
    store(scratch, _COUNTS, counts)
    store(scratch, _CHANCES, simd.minimum(simd.where_positive(chances, chances), spread(1.0)))
    stream = _draw(stream, scratch)
    return stream, load(scratch, _DRAWN)
