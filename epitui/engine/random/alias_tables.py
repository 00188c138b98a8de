"""Binomial draws at a fixed probability, by Walker's alias method: one lookup and no branch.

A table has a row for each count below 256 and for each multiple of 256 and of 4096 below 65,536.
A larger count is split into those, as a sum of binomials is a binomial. Outcomes rarer than 1e-18
of the likeliest are left out; a 64-bit draw could hardly tell them from impossible.

A table is one array: its probability, its rows' headers, then their slots. A header packs the
row's first slot, its number of slots and its least outcome; a slot packs a 48-bit threshold and
an alias.
"""

from functools import lru_cache

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.engine.jit.helpers import compact, inline
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import (
    Pointer,
    bits_of,
    choose,
    from_bits,
    is_below,
    multiply_wide,
)
from epitui.engine.random.binomial import binomial
from epitui.engine.random.streams import Stream, next_bits

DIRECT = 256
_LARGEST = 65_536
_ROWS = DIRECT + 2 * 16
_MOST_SLOTS = 70_000  # p = 1/2 needs the most
_NEGLIGIBLE = 1e-18


@inline
def lookup(stream: Stream, table: Pointer, row: int) -> tuple[Stream, int]:
    """A count below DIRECT is its own row."""
    stream, bits = next_bits(stream)
    header = table[1 + row]
    slot, fraction = multiply_wide(bits, (header >> 16) & 0xFFFF)
    entry = table[(header >> 32) + slot]
    return stream, (header & 0xFFFF) + choose(is_below(fraction, entry), slot, entry & 0xFFFF)


@inline
def tabulated(stream: Stream, table: Pointer, count: int) -> tuple[Stream, int]:
    if count < DIRECT:
        return lookup(stream, table, count)
    if count >= _LARGEST:
        return binomial(stream, count, from_bits(table[0]))
    stream, drawn = lookup(stream, table, count & 255)
    stream, more = lookup(stream, table, DIRECT + ((count >> 8) & 15))
    drawn += more
    if count >= 4096:
        stream, more = lookup(stream, table, DIRECT + 16 + (count >> 12))
        drawn += more
    return stream, drawn


@compact
def _masses(count: int, p: float, mass: Pointer) -> tuple[int, int]:
    """Fill `mass` outwards from the mode, scaled to a mean of 1. Returns the outcomes' range."""
    low = high = min(int((count + 1) * p), count)
    mass[low] = total = 1.0
    while high < count and mass[high] * p * (count - high) > _NEGLIGIBLE * (1 - p) * (high + 1):
        mass[high + 1] = mass[high] * (p * (count - high) / ((1 - p) * (high + 1)))
        high += 1
        total += mass[high]
    while low > 0 and mass[low] * (1 - p) * low > _NEGLIGIBLE * p * (count - low + 1):
        mass[low - 1] = mass[low] * ((1 - p) * low / (p * (count - low + 1)))
        low -= 1
        total += mass[low]
    for outcome in range(low, high + 1):
        mass[outcome] *= (high + 1 - low) / total
    return low, high + 1


@Kernel
def _fill_table(p: float, table: Ints, mass: Floats, queue: Ints) -> int:
    table[0] = bits_of(p)
    used = 1 + _ROWS
    for row in range(_ROWS):
        digit = (row - DIRECT) % 16
        place = (row - DIRECT) // 16
        low, end = _masses(row if row < DIRECT else digit << (8 + 4 * place), p, mass)
        slots = end - low
        table[1 + row] = used << 32 | slots << 16 | low
        # Light slots stack up from the queue's start, and heavy ones down from its end.
        light = 0
        heavy = slots
        for slot in range(slots):
            table[used + slot] = slot
            if mass[low + slot] < 1:
                queue[light] = slot
                light += 1
            else:
                heavy -= 1
                queue[heavy] = slot
        while light > 0 and heavy < slots:
            light -= 1
            taker = queue[light]
            giver = queue[heavy]
            table[used + taker] = int(mass[low + taker] * 2.0**48) << 16 | giver
            mass[low + giver] = max(mass[low + giver] + mass[low + taker] - 1, 0.0)
            if mass[low + giver] < 1:
                heavy += 1
                queue[light] = giver
                light += 1
        used += slots
    return used


@lru_cache(maxsize=128)
def binomial_table(probability: float) -> Ints:
    table = np.empty(_MOST_SLOTS, dtype=np.int64)
    used = _fill_table(probability, table, np.empty(_LARGEST), np.empty(4096, dtype=np.int64))
    return table[:used].copy()


@lru_cache(maxsize=32)
def joined_tables(probabilities: tuple[float, ...]) -> tuple[Ints, Ints]:
    """These probabilities' tables in one array, and where each begins."""
    tables = [binomial_table(p) for p in probabilities]
    starts = np.cumsum([0, *map(len, tables)])
    return np.concatenate([*tables, np.zeros(0, dtype=np.int64)]), starts[:-1]
