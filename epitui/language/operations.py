"""The operations of expressions, on arrays and on values that are only partly known."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epitui.language.expressions import ON_NUMBERS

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
}


def _partly_known(name: str) -> Callable[..., float]:
    def operation(*values: float) -> float:
        if not any(map(math.isnan, values)):
            return ON_NUMBERS[name](*values)
        is_zero = (name in ("*", "min") and 0 in values) or (name == "/" and values[0] == 0)
        return 0.0 if is_zero else UNKNOWN

    return operation


# Enough to tell that a flow is 0 whatever the UNKNOWN inputs are.
ON_PARTLY_KNOWN = {name: _partly_known(name) for name in ON_ARRAYS}
