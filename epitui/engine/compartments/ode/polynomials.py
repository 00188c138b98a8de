"""A quantity within one step, as a polynomial in the fraction θ of the step.

Its terms lie a vector apart, as they do for all the sets side by side.
"""

import math

from epitui.engine.compartments.ode.tableaus import DENSE_DEGREE
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, fma
from epitui.engine.jit.simd import WIDTH, Vector, load, spread

TERMS = DENSE_DEGREE + 1
NEVER = 2.0
_ROUNDING = 1 + 1e-12
_PIECES = 8  # each is taken to hold at most one turning point


@inline
def value_at(terms: Pointer, theta: float) -> float:
    value = 0.0
    for power in range(DENSE_DEGREE, -1, -1):
        value = fma(value, theta, terms[power * WIDTH])
    return value


@inline
def _derivative_at(terms: Pointer, theta: float) -> float:
    derivative = 0.0
    for power in range(DENSE_DEGREE, 0, -1):
        derivative = derivative * theta + power * terms[power * WIDTH]
    return derivative


@inline
def _bound(terms: Pointer, direction: float) -> float:
    """For θ in [0, 1], it goes no further in this direction than this, or than its two ends.

    It is the furthest of the inner control points of the polynomial as a Bézier curve.
    """
    furthest = -math.inf
    for point in range(1, DENSE_DEGREE):
        value = terms[0]
        weight = 1.0
        for power in range(1, point + 1):
            weight *= (point + 1 - power) / (TERMS - power)
            value += weight * terms[power * WIDTH]
        furthest = max(furthest, direction * value)
    return direction * furthest


@inline
def plain_highs(terms: Pointer) -> Vector:
    """In every lane: the higher of the two ends, or NaN if the polynomial may pass that."""
    first = load(terms, 0)
    last = load(terms, DENSE_DEGREE * WIDTH)
    furthest = first
    for point in range(DENSE_DEGREE - 1, 0, -1):
        last = simd.add(last, load(terms, point * WIDTH))
        value = first
        weight = 1.0
        for power in range(1, point + 1):
            weight *= (point + 1 - power) / (TERMS - power)
            value = simd.multiply_add(spread(weight), load(terms, power * WIDTH), value)
        furthest = simd.larger(furthest, value)
    higher = simd.larger(first, simd.add(last, first))
    return simd.select_positive(simd.subtract(furthest, higher), spread(math.nan), higher)


@routine
def _root(terms: Pointer, low: float, high: float, of_derivative: bool, level: float) -> float:
    """Where the value or the derivative passes `level`, by the Illinois method."""
    at_low = (_derivative_at(terms, low) if of_derivative else value_at(terms, low)) - level
    at_high = (_derivative_at(terms, high) if of_derivative else value_at(terms, high)) - level
    for _ in range(60):
        if at_low == at_high:
            break
        guess = high - at_high * (high - low) / (at_high - at_low)
        if abs(guess - high) < 1e-9:
            return guess
        at_guess = (
            _derivative_at(terms, guess) if of_derivative else value_at(terms, guess)
        ) - level
        if (at_guess < 0) == (at_high < 0):
            at_low /= 2
        else:
            low = high
            at_low = at_high
        high = guess
        at_high = at_guess
    return high


@routine
def first_passage(terms: Pointer, level: float, direction: float, end: float) -> float:
    """The first θ ≤ `end` at which the value is below (direction −1) or above (+1) `level`.

    Turning points are looked at too, so no dip is too brief to be seen.
    """
    if direction * (terms[0] - level) > 0:
        return 0.0
    reach = max(direction * _bound(terms, direction), direction * value_at(terms, 1.0))
    if reach < direction * level:
        return NEVER
    for piece in range(_PIECES):
        low = end * piece / _PIECES
        high = end * (piece + 1) / _PIECES
        if direction * _derivative_at(terms, low) > 0 > direction * _derivative_at(terms, high):
            high = _root(terms, low, high, True, 0.0)
        if direction * (value_at(terms, high) - level) > 0:
            return low if value_at(terms, low) == level else _root(terms, low, high, False, level)
    return NEVER


@inline
def highest(terms: Pointer, end: float, to_beat: float) -> tuple[float, float]:
    """The largest value for θ in (0, end], and its θ; or any value if it is below `to_beat`."""
    last = value_at(terms, end)
    if end == 1 and _bound(terms, 1.0) <= max(to_beat, terms[0], last) * _ROUNDING:
        return last, end
    return _search(terms, end)


@routine
def _search(terms: Pointer, end: float) -> tuple[float, float]:
    best = value_at(terms, end)
    best_theta = end
    rise_at_high = terms[WIDTH]
    for piece in range(_PIECES):
        low = end * piece / _PIECES
        high = end * (piece + 1) / _PIECES
        rise_at_low = rise_at_high
        rise_at_high = _derivative_at(terms, high)
        if rise_at_low > 0 >= rise_at_high:
            theta = _root(terms, low, high, True, 0.0)
            if value_at(terms, theta) > best:
                best = value_at(terms, theta)
                best_theta = theta
    return best, best_theta
