"""A replicate's values are a point of a scrambled Sobol sequence, put through the priors.

The sequence is SciPy's. The scrambling is of the same kind as SciPy's, by a random triangular
matrix and a shift, but is done here: there, it changes with the number of dimensions and with the
way that a seed is passed. Here, a draw depends only on the seed, the dimension and the replicate.
"""

import hashlib
import math
import threading
from functools import lru_cache
from typing import Any

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.fit import Estimated
from epitui.errors import InputError

_BITS = 30
OUTERMOST = 0.5**_BITS / 2  # no draw is nearer to 0 or to 1
_SURE_BITS = 36  # the last digits of a special function differ between machines
# SciPy loads its tables on first use, and a second thread would meanwhile find them empty.
_loading = threading.Lock()


@lru_cache(maxsize=256)
def _direction_numbers(dimensions: int, digit: int) -> list[int]:
    """The point whose number has this one digit in Gray's code."""
    from scipy.stats import qmc

    with _loading:
        sequence = qmc.Sobol(dimensions, scramble=False, bits=_BITS)
    sequence.fast_forward(2 ** (digit + 1) - 1)
    return list(map(int, sequence.random(1)[0] * 2**_BITS))


@lru_cache(maxsize=256)
def _scrambling(seed: int, dimension: int) -> tuple[int, list[int]]:
    """The shift, and for each bit the lower ones that it flips."""
    noise = hashlib.shake_128(f"{seed} {dimension}".encode()).digest(4 * (_BITS + 1))
    shift, *words = np.frombuffer(noise, "<u4").tolist()
    return shift % 2**_BITS, [2**bit + word % 2**bit for bit, word in enumerate(words)]


@lru_cache(maxsize=256)
def _scrambled_directions(seed: int, dimensions: int, digit: int) -> Ints:
    numbers = np.array(_direction_numbers(dimensions, digit))
    columns = np.array([_scrambling(seed, dimension)[1] for dimension in range(dimensions)])
    return np.bitwise_xor.reduce(columns * (numbers[:, None] >> np.arange(_BITS) & 1), axis=1)


def sobol_points(seed: int, dimensions: int, first: int, count: int) -> Floats:
    """Replicate × dimension, within 0 and 1."""
    numbers = np.arange(first, first + count)
    codes = numbers ^ numbers >> 1
    shifts = [_scrambling(seed, dimension)[0] for dimension in range(dimensions)]
    points = np.repeat(np.array(shifts)[:, None], count, axis=1)
    for digit in range(int(numbers[-1]).bit_length()):
        points ^= _scrambled_directions(seed, dimensions, digit)[:, None] * (codes >> digit & 1)
    return (points.T + 0.5) / 2**_BITS


@lru_cache(maxsize=256)
def _distribution(name: str, first: float, second: float) -> Any:
    from scipy import stats

    if name == "normal":
        return stats.norm(first, second)
    if name == "log-normal":
        return stats.lognorm(second, scale=math.exp(min(first, 700)))
    if name == "beta":
        return stats.beta(first, second)
    return stats.gamma(first if name == "gamma" else 1, scale=1 / second)


def quantiles_of(bounds: Estimated, shares: Floats, is_whole: bool, where: str) -> Floats:
    """A whole number has the chance of all that would be rounded to it."""
    least, most = bounds.min, bounds.max
    if is_whole:
        least, most = math.ceil(least), math.floor(most)
        if least >= most:
            raise InputError(where, "this is a whole number, and its range lacks two. Widen it.")
    low, high = least - is_whole / 2, most + is_whole / 2
    values = low + shares * (high - low)
    for name, numbers in (bounds.prior or {}).items():
        prior = _distribution(name, numbers[0], numbers[-1])
        # Far above the median, only the chance that is left has digits.
        is_above = prior.cdf(low) > 0.5
        chance, inverse = (prior.sf, prior.isf) if is_above else (prior.cdf, prior.ppf)
        at_low, at_high = chance([low, high])
        if not abs(at_high - at_low) > 1e-200:
            problem = "this gives no chance to anything within the bounds. Move it, or them."
            raise InputError(f"{where}.prior", problem)
        digits, powers = np.frexp(inverse(at_low + shares * (at_high - at_low)))
        values = np.ldexp(np.rint(digits * 2**_SURE_BITS), powers - _SURE_BITS)
    return np.clip(np.rint(values) if is_whole else values, least, most)
