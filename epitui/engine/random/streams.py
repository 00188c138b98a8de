"""Random streams: one for each seed, sweep point and replicate.

A stream is Doty-Humphrey's SFC64. Its state is a tuple that each draw hands back, so that it
stays in registers. The lattice and individuals need draws in any order, and take them from
SplitMix64.
"""

import math

from epitui.engine.jit.helpers import inline
from epitui.engine.jit.primitives import (
    fma,
    from_bits,
    is_below,
    multiply_wide,
    opaque,
    shift_right,
    wrapping_add,
    wrapping_multiply,
)

Stream = tuple[int, int, int, int]

_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_MIX_1 = 0xBF58476D1CE4E5B9 - 2**64
_MIX_2 = 0x94D049BB133111EB - 2**64
_BITS_OF_ONE = 0x3FF0000000000000


@inline
def hashed(key: int, position: int) -> int:
    """Output number `position` of SplitMix64 seeded with `key`."""
    bits = wrapping_add(key, wrapping_multiply(position, _GOLDEN))
    bits = wrapping_multiply(bits ^ shift_right(bits, 30), _MIX_1)
    bits = wrapping_multiply(bits ^ shift_right(bits, 27), _MIX_2)
    return bits ^ shift_right(bits, 31)


@inline
def replicate_key(seed: int, point: int, replicate: int) -> int:
    return hashed(hashed(hashed(seed, 1), point + 1), replicate + 1)


@inline
def next_bits(stream: Stream) -> tuple[Stream, int]:
    a, b, c, counter = stream
    bits = wrapping_add(wrapping_add(a, b), counter)
    rotated = (c << 24) | shift_right(c, 40)
    state = (
        b ^ shift_right(b, 11),
        wrapping_add(c, c << 3),
        wrapping_add(rotated, bits),
        opaque(counter + 1),
    )
    return state, bits


@inline
def new_stream(seed: int, point: int, replicate: int) -> Stream:
    key = replicate_key(seed, point, replicate)
    # The second word tells replicates apart even if their keys should collide.
    stream = (key, hashed(replicate, 1), hashed(key, 1), 1)
    for _ in range(12):
        stream, _bits = next_bits(stream)
    return stream


@inline
def to_uniform(bits: int) -> float:
    """A number strictly between 0 and 1, from the top 52 bits."""
    return fma(from_bits(shift_right(bits, 12) | _BITS_OF_ONE), 1.0, 2.0**-53 - 1.0)


@inline
def uniform(stream: Stream) -> tuple[Stream, float]:
    stream, bits = next_bits(stream)
    return stream, to_uniform(bits)


@inline
def exponential(stream: Stream) -> tuple[Stream, float]:
    stream, drawn = uniform(stream)
    return stream, -math.log(drawn)


@inline
def below(stream: Stream, bound: int) -> tuple[Stream, int]:
    """A whole number in [0, bound), without bias (Lemire's method)."""
    while True:
        stream, bits = next_bits(stream)
        drawn, remainder = multiply_wide(bits, bound)
        if not is_below(remainder, bound) or remainder >= (2**62 % bound) * 4 % bound:
            return stream, drawn
