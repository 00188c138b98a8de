"""The operations of expressions: on arrays, on terms, and on values that are only partly known."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from epitui.language.graph import apply

UNKNOWN = math.nan


def _as_number(compare: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: compare(a, b).astype(float)


# They take complex numbers too, for derivatives. NumPy orders those by the real part and then by
# the imaginary one, which picks the right side of a kink such as min(H, beds).
ON_ARRAYS: Mapping[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "<": _as_number(np.less),
    "<=": _as_number(np.less_equal),
    ">": _as_number(np.greater),
    ">=": _as_number(np.greater_equal),
    "==": _as_number(np.equal),
    "!=": _as_number(np.not_equal),
    "sin": np.sin,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": lambda a: np.maximum(a, np.negative(a)),
    "floor": lambda a: np.floor(np.real(a)),
    "min": np.minimum,
    "max": np.maximum,
    "where": lambda condition, a, b: np.where(condition > 0, a, b),
    "finite": lambda a: np.where(np.isfinite(a), a, 0),
}
ON_TERMS = {name: partial(apply, name) for name in ON_ARRAYS}


def _partly_known(name: str) -> Callable[..., Any]:
    @np.errstate(all="ignore")
    def operation(a: Any, *others: Any) -> Any:
        b = others[0] if others else a
        is_zero = (a == 0) & (name in ("*", "min", "/")) | (b == 0) & (name in ("*", "min"))
        is_known = ~(np.isnan(a) | np.isnan(b))
        return np.where(is_known, ON_ARRAYS[name](a, *others), np.where(is_zero, 0.0, UNKNOWN))

    return operation


# Enough to tell that a flow is 0 whatever the UNKNOWN inputs are.
ON_PARTLY_KNOWN = {name: _partly_known(name) for name in ON_ARRAYS}
