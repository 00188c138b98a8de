"""Stretches of replicates, each (point, first, end), as sets."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

Stretch = tuple[int, int, int]


def joined(stretches: Iterable[Sequence[int]]) -> list[Stretch]:
    """The same replicates in order, in as few stretches as can be."""
    found: list[Stretch] = []
    for point, first, end in sorted((each[0], each[1], each[2]) for each in stretches):
        if found and found[-1][0] == point and first <= found[-1][2]:
            found[-1] = point, found[-1][1], max(end, found[-1][2])
        else:
            found.append((point, first, end))
    return found


def overlaps(stretch: Sequence[int], others: list[Stretch]) -> bool:
    """`others` must be `joined`."""
    point, first, end = stretch
    before = bisect_right(others, (point, end, 0))
    return before > 0 and others[before - 1][0] == point and others[before - 1][2] > first


def covers(others: list[Stretch], stretch: Sequence[int]) -> bool:
    """`others` must be `joined`."""
    point, first, end = stretch
    before = bisect_right(others, (point, first + 1, 0))
    return before > 0 and others[before - 1][0] == point and others[before - 1][2] >= end
