"""The arc that a traveller takes."""

from functools import lru_cache
from typing import Protocol

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.engine.jit.helpers import inline
from epitui.engine.jit.primitives import pointer
from epitui.engine.random.streams import Stream, below, uniform
from epitui.patches.travel import Travel


class HasArcs(Protocol):
    @property
    def even(self) -> bool: ...

    @property
    def cumulative(self) -> Floats: ...


@lru_cache(maxsize=4)
def arcs_of(travel: Travel) -> tuple[Ints, Floats, Floats]:
    """Where each patch's arcs begin; and, if unequal, their cumulative and conditional shares."""
    degrees = travel.population.network.out_degrees
    first_arcs = np.concatenate([[0], np.cumsum(degrees)])
    cumulative, conditional = np.zeros((2, 0 if travel.even else len(travel.arc_rates)))
    for degree in () if travel.even else np.unique(degrees[degrees > 0]):
        arcs = first_arcs[:-1][degrees == degree, None] + np.arange(degree)
        rates = travel.arc_rates[arcs]
        so_far = rates.cumsum(axis=1)
        to_come = rates[:, ::-1].cumsum(axis=1)[:, ::-1]
        cumulative[arcs] = so_far / np.maximum(so_far[:, -1:], 1e-300)
        conditional[arcs] = rates / np.maximum(to_come, 1e-300)
    return first_arcs, cumulative, conditional


@inline
def pick_arc(stream: Stream, routes: HasArcs, first: int, end: int) -> tuple[Stream, int]:
    if routes.even:
        stream, drawn = below(stream, end - first)
        return stream, first + drawn
    stream, share = uniform(stream)
    cumulative = pointer(routes.cumulative)
    last = end - 1
    while first < last:
        middle = (first + last) >> 1
        if cumulative[middle] < share:
            first = middle + 1
        else:
            last = middle
    return stream, first
