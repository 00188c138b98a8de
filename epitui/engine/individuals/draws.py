"""What is drawn for a person. Each draw is a function of a key and the person alone.

So only those whom an outbreak reaches are drawn, and the order of the search changes no number.
"""

import math
from typing import NamedTuple

from epitui.engine.jit.helpers import inline, routine
from epitui.engine.numerics import log
from epitui.engine.random.streams import hashed, to_uniform

_ALIKE = 1e-100  # a smaller spread changes no bit, and its shape would overflow


class Disease(NamedTuple):
    beta: float
    period: float  # the mean infectious one
    latent: float
    shape: float
    infectiousness: float  # the gamma shapes of x and y; 0 where everybody is alike
    susceptibility: float


def shape_of(spread: float) -> float:
    return spread**-2 if spread > _ALIKE else 0.0


class Keys(NamedTuple):
    """Of one replicate, each for one kind of draw."""

    first_cases: int
    immunity: int
    contacts: int
    period: int
    latent: int
    infectiousness: int
    susceptibility: int


@inline
def keys_of(key: int) -> Keys:
    return Keys(
        hashed(key, 1),
        hashed(key, 2),
        hashed(key, 3),
        hashed(key, 4),
        hashed(key, 5),
        hashed(key, 6),
        hashed(key, 7),
    )


@routine
def _gamma(key: int, shape: float) -> float:
    """Marsaglia and Tsang's method (ACM Trans. Math. Softw. 26, 363, 2000), with polar normals."""
    boost = math.exp(log(to_uniform(key)) / shape) if shape < 1 else 1.0
    offset = (shape + 1 if shape < 1 else shape) - 1 / 3
    slope = 1 / math.sqrt(9 * offset)
    position = 0
    while True:
        position += 3
        across = 2 * to_uniform(hashed(key, position)) - 1
        up = 2 * to_uniform(hashed(key, position + 1)) - 1
        radius = across * across + up * up
        if radius >= 1:
            continue
        normal = across * math.sqrt(-2 * log(radius) / radius)
        root = 1 + slope * normal
        if root <= 0:
            continue
        cube = root * root * root
        square = normal * normal
        chance = to_uniform(hashed(key, position + 2))
        is_sure = chance < 1 - 0.0331 * square * square
        if is_sure or log(chance) < square / 2 + offset * (1 - cube + log(cube)):
            return boost * offset * cube / shape


@inline
def unit_gamma(key: int, person: int, shape: float) -> float:
    """With a mean of 1."""
    if shape == 0:
        return 1.0
    if shape == 1:
        return -log(to_uniform(hashed(key, person)))
    return _gamma(hashed(key, person), shape)
