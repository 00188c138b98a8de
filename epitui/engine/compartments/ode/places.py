"""Where the strata lie in a row of the state, and the arcs between them.

A row is whole vectors long. Where a population has few strata, several sets of values lie side by
side in one vector. The strata of a patch stay together, in their order.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints
from epitui.engine.jit.simd import QUAD, WIDTH
from epitui.patches.travel import Travel


class Places(NamedTuple):
    strata: Ints  # at each of a set's places
    of_patches: Ints  # each one's first place within its set
    firsts: Ints  # the first place of each slot: a patch of a set
    groups: int
    span: int  # the lanes of a vector that one set has
    sets: int  # in a vector
    stride: int  # from one row to the next


class Arcs(NamedTuple):
    """Those into four slots are interleaved, and padded to the same number."""

    firsts: Ints  # of each four slots' arcs
    origins: NDArray[np.int32]  # four times the slot that an arc comes from
    rates: Floats  # for w = 1
    slot_rates: Floats  # an arc's rate is its own times its origin's
    is_even: bool  # their own are all 1


@lru_cache(maxsize=8)
def places_of(travel: Travel, groups: int) -> Places:
    """In the order of their number of arcs in, which keeps the padding small."""
    network = travel.population.network
    patches = np.argsort(np.bincount(network.targets, minlength=network.patches), kind="stable")
    strata = (patches[:, None] * groups + np.arange(groups)).ravel()
    span = min(1 << (len(strata) - 1).bit_length(), WIDTH)
    blocks = -(-len(strata) // WIDTH)
    # Rows a whole number of pages apart would all compete for the same sets of the cache.
    stride = WIDTH * (blocks + (blocks % 16 == 0))
    firsts = (np.arange(0, WIDTH, span)[:, None] + groups * np.arange(len(patches))).ravel()
    return Places(strata, groups * np.argsort(patches), firsts, groups, span, WIDTH // span, stride)


@lru_cache(maxsize=8)
def arcs_of(travel: Travel, groups: int, is_reversed: bool) -> Arcs:
    """Without groups, every place is a slot, so that four of them are one load."""
    places = places_of(travel, groups)
    network = travel.population.network
    slots = -(-len(places.firsts) // QUAD) * QUAD if groups > 1 else places.stride
    offsets = np.arange(places.sets)[:, None] * (network.patches if groups > 1 else places.span)
    ends = (network.sources, network.targets)[:: -1 if is_reversed else 1]
    sources, targets = ((offsets + places.of_patches[each] // groups).ravel() for each in ends)
    counts = np.bincount(targets, minlength=slots)
    firsts = QUAD * np.append(0, np.cumsum(counts.reshape(-1, QUAD).max(axis=1)))
    order = np.argsort(targets, kind="stable")
    sources, targets = sources[order], targets[order]
    ranks = np.arange(len(order)) - (np.cumsum(counts) - counts)[targets]
    arcs = firsts[targets // QUAD] + QUAD * ranks + targets % QUAD
    origins = np.full(firsts[-1], QUAD * slots, np.int32)  # nobody is ever there
    origins[arcs] = QUAD * sources
    own = np.tile(travel.arc_rates, places.sets)[order]
    is_even = travel.even and groups == 1 and not is_reversed
    rates = np.zeros(firsts[-1])
    rates[arcs] = 1.0 if is_even else own
    slot_rates = np.ones(slots)
    slot_rates[sources] = own if is_even else 1.0
    return Arcs(firsts, origins, rates, slot_rates, is_even)
