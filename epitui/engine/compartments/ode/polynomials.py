"""A quantity within one step, as a polynomial in the fraction θ of the step."""

from epitui.engine.compartments.ode.tableaus import DENSE_DEGREE
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer

TERMS = DENSE_DEGREE + 1
NEVER = 2.0
_PIECES = 8  # each is taken to hold at most one turning point


@inline
def value_at(terms: Pointer, theta: float) -> float:
    value = 0.0
    for power in range(DENSE_DEGREE, -1, -1):
        value = value * theta + terms[power]
    return value


@inline
def _derivative_at(terms: Pointer, theta: float) -> float:
    derivative = 0.0
    for power in range(DENSE_DEGREE, 0, -1):
        derivative = derivative * theta + power * terms[power]
    return derivative


@inline
def _bound(terms: Pointer, direction: float) -> float:
    """A value that is not passed, in this direction, for θ in [0, 1]."""
    reach = 0.0
    for power in range(1, TERMS):
        reach += max(direction * terms[power], 0.0)
    return terms[0] + direction * reach


@inline
def _only_rises(terms: Pointer) -> bool:
    """If so, surely."""
    slope = terms[1]
    for power in range(2, TERMS):
        slope += min(power * terms[power], 0.0)
    return slope > 0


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
    if direction * (_bound(terms, direction) - level) < 0:
        return NEVER
    if direction > 0 and _only_rises(terms):
        return _root(terms, 0.0, end, False, level) if value_at(terms, end) > level else NEVER
    for piece in range(_PIECES):
        low = end * piece / _PIECES
        high = end * (piece + 1) / _PIECES
        if direction * _derivative_at(terms, low) > 0 > direction * _derivative_at(terms, high):
            high = _root(terms, low, high, True, 0.0)
        if direction * (value_at(terms, high) - level) > 0:
            return low if value_at(terms, low) == level else _root(terms, low, high, False, level)
    return NEVER


@routine
def highest(terms: Pointer, end: float, to_beat: float) -> tuple[float, float]:
    """The largest value for θ in (0, end], and its θ; or any value if it is below `to_beat`."""
    best = value_at(terms, end)
    best_theta = end
    may_turn = _bound(terms, 1.0) > to_beat and not _only_rises(terms)
    rise_at_high = terms[1]
    for piece in range(_PIECES if may_turn else 0):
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
