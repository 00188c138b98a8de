"""A rate may be a plain product of numbers and parameters.

Its factors are multiplied in an order of their own, on which released runs' last digits depend.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from epitui.language.expressions import NAME, NUMBER

_FACTOR = re.compile(
    rf"\s*(?P<operator>[*/])\s*(?:(?P<number>{NUMBER})"
    rf"|(?P<name>{NAME})|\(\s*1\s*-\s*(?P<complement>{NAME})\s*\))\s*"
)


class Product(NamedTuple):
    constant: float
    factors: tuple[str, ...] = ()
    complements: tuple[str, ...] = ()  # p of each (1 - p)
    divisors: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.factors + self.complements + self.divisors


@lru_cache(maxsize=1024)
def as_product(written: str) -> Product | None:
    constant = 1.0
    factors: list[str] = []
    complements: list[str] = []
    divisors: list[str] = []
    text = "*" + written
    position = 0
    while position < len(text):
        match = _FACTOR.match(text, position)
        divides = match is not None and match["operator"] == "/"
        if not match or (divides and (match["complement"] or float(match["number"] or 1) == 0)):
            return None
        if match["number"]:
            constant *= 1 / float(match["number"]) if divides else float(match["number"])
        elif match["complement"]:
            complements.append(match["complement"])
        else:
            (divisors if divides else factors).append(match["name"])
        position = match.end()
    return Product(constant, tuple(factors), tuple(complements), tuple(divisors))
