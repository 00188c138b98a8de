"""Betweenness by Brandes's algorithm (J. Math. Sociol. 25, 163, 2001).

A path's length is its number of links. On a large network, paths start from a sample of the people.
That would overrate the sample's neighbours, so a person counts in proportion to how far along a
path they lie (Geisberger, Sanders and Schultes, ALENEX 2008). Searches from both ends add up to 1.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.engine.individuals.contacts import Contacts, contacts_of
from epitui.engine.jit.helpers import inline
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import pointer
from epitui.patches.network import Network
from epitui.populations.rng import Rng

_HUGE = 2.0**400  # on a wide grid, a count of paths would overflow


class _Search(NamedTuple):
    order: NDArray[np.int32]
    distances: NDArray[np.int32]
    paths: Floats  # the number of shortest ones, over _HUGE to the power of its scale
    scales: NDArray[np.int32]
    dependencies: Floats


@lru_cache(maxsize=4)
def betweenness_of(network: Network, sources: int) -> Floats:
    """It is not scaled up to the whole where it is sampled."""
    people = network.patches
    order, distances, scales = np.full((3, people), -1, np.int32)
    paths, dependencies, totals = np.zeros((3, people))
    search = _Search(order, distances, paths, scales, dependencies)
    directions = [contacts_of(network)]
    if network.directed:
        directions.append(_turned_round(network))
    for source in Rng(1).permutation(people)[:sources].tolist():
        for contacts in directions:
            _add_source(contacts, source, search, totals)
    return totals.copy()


def _turned_round(network: Network) -> Contacts:
    order = np.argsort(network.targets, kind="stable")
    return contacts_of(Network(network.labels, network.targets[order], network.sources[order]))


@inline
def _rescaled(count: float, steps: int) -> float:
    return count if steps == 0 else count * math.pow(_HUGE, -steps)


@Kernel
def _add_source(contacts: Contacts, source: int, search: _Search, totals: Floats) -> None:
    starts = pointer(contacts.starts)
    targets = pointer(contacts.targets)
    order = pointer(search.order)
    distances = pointer(search.distances)
    paths = pointer(search.paths)
    scales = pointer(search.scales)
    dependencies = pointer(search.dependencies)
    order[0] = source
    distances[source] = 0
    paths[source] = 1.0
    scales[source] = 0
    found = 1
    place = 0
    while place < found:
        person = order[place]
        place += 1
        if paths[person] > _HUGE:
            paths[person] /= _HUGE
            scales[person] += 1
        for arc in range(starts[person], starts[person + 1]):
            other = targets[arc]
            if distances[other] < 0:
                distances[other] = distances[person] + 1
                paths[other] = paths[person]
                scales[other] = scales[person]
                order[found] = other
                found += 1
            elif distances[other] == distances[person] + 1:
                scale = max(scales[person], scales[other])
                paths[other] = _rescaled(paths[other], scale - scales[other])
                paths[other] += _rescaled(paths[person], scale - scales[person])
                scales[other] = scale
    for place in range(found - 1, 0, -1):
        person = order[place]
        dependency = 0.0
        for arc in range(starts[person], starts[person + 1]):
            other = targets[arc]
            if distances[other] == distances[person] + 1:
                share = _rescaled(paths[person] / paths[other], scales[other] - scales[person])
                dependency += share * (1 + dependencies[other])
        dependency *= distances[person] / (distances[person] + 1)
        dependencies[person] = dependency
        totals[person] += dependency
    for place in range(found):
        distances[order[place]] = -1
