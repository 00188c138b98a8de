"""A fit's random numbers. Each follows from the seed and its place, whatever ran before it."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))


def key_of(seed: int, *purpose: object) -> int:
    digest = hashlib.sha256(repr((seed, *purpose)).encode()).digest()
    return int.from_bytes(digest[:8], "little") >> 2


def _bits(keys: Any, places: Any) -> NDArray[np.uint64]:
    """SplitMix64, as in the kernels."""
    bits = np.asarray(keys, np.uint64) + np.atleast_1d(places).astype(np.uint64) * _GOLDEN
    for shift, mixer in _MIXERS:
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(mixer)
    return bits ^ (bits >> np.uint64(31))


def uniforms(keys: Any, places: Any) -> Floats:
    """Strictly between 0 and 1. Keys and places broadcast."""
    return ((_bits(keys, places) >> np.uint64(12)) + 0.5) * 2.0**-52


def streams(key: int, places: Any) -> Ints:
    """Numbers for the kernels' own streams."""
    return (_bits(key, places) >> np.uint64(2)).astype(np.int64)


def generator(key: int) -> np.random.RandomState:
    """NumPy keeps the numbers of this class from one release to the next."""
    return np.random.RandomState([key >> 32, key & 0xFFFFFFFF])
