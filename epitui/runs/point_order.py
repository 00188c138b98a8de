"""The order in which a sweep's points are taken. No result depends on it."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from epitui.arrays import Floats, Ints

_GOLDEN = (5**0.5 - 1) / 2


def _scattered(count: int) -> Floats:
    return np.asarray(np.arange(count) * _GOLDEN % 1)


def spread_out(count: int) -> list[int]:
    """An order of so many points whose every beginning covers them about evenly.

    Shards are dealt by it, so it must not change.
    """
    numbers: list[int] = np.argsort(_scattered(count), kind="stable").tolist()
    return numbers


def _halvings(values: Sequence[object]) -> Ints:
    """How often the range must be halved to reach each value: 0 for its ends, 1 for its middle."""
    last = len(values) - 1
    depths = np.zeros(len(values), np.int64)
    for depth in range(last.bit_length(), -1, -1):
        depths[np.arange(2**depth + 1) * last >> depth] = depth
    if not {int, float}.issuperset(map(type, values)):
        return depths
    return depths[np.argsort(np.argsort(np.array(values), kind="stable"))]


def _turns(axes: Sequence[Sequence[object]]) -> Floats:
    """When each point of one grid comes, as a share of the whole."""
    depths = reduce(np.maximum.outer, map(_halvings, axes), np.zeros(1)).ravel()
    turns = np.empty(len(depths))
    turns[np.argsort(depths + _scattered(len(depths)))] = np.arange(len(depths)) / len(depths)
    return turns


def coarse_to_fine(grids: Sequence[Sequence[Sequence[object]]]) -> list[int]:
    """The corners, then ever finer grids. Scenarios, each with its swept values, keep pace."""
    numbers: list[int] = np.argsort(np.concatenate([*map(_turns, grids)]), kind="stable").tolist()
    return numbers
