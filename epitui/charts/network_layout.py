"""A layout says where a network's patches are drawn."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.patches.network import Network, component_labels

Links = tuple[Ints, Ints]
_MOST_BY_SPRINGS = 120
_MOST_PEOPLE_BY_SPRINGS = 400
_MOST_AS_A_TREE = 3000
_TILE_COLUMNS_PER_ROW = 1.6


class Layout(NamedTuple):
    labels: list[str]
    positions: Floats
    links: Links | None  # without them, the patches are tiles
    remark: str = ""  # for the map's title


@lru_cache(maxsize=4)
def layout_of(network: Network, of_people: bool = False) -> Layout:
    """People's heavier links pull harder, which brings out classes and wards."""
    labels = list(network.titles)
    if network.positions is not None:
        return Layout(labels, network.positions, network.links)
    if network.patches <= (_MOST_PEOPLE_BY_SPRINGS if of_people else _MOST_BY_SPRINGS):
        return Layout(labels, _by_springs(network, of_people), network.links)
    if network.patches <= _MOST_AS_A_TREE:
        return Layout(labels, *_around_the_hub(network), "; as a tree")
    ranks = np.argsort(np.argsort(-network.degrees, kind="stable"))
    rows, columns = np.divmod(ranks, math.ceil((network.patches * _TILE_COLUMNS_PER_ROW) ** 0.5))
    return Layout(labels, np.column_stack([columns, -rows]).astype(float), None, "; hubs first")


def plane_of(network: Network) -> tuple[tuple[str, str], float]:
    """The names of its axes, and the length of a unit of x over that of y."""
    if network.positions is None:
        return ("", ""), 1.0
    if not network.geographic:
        return ("x", "y"), 1.0
    latitude = math.radians(network.positions[:, 1].mean())
    return ("longitude", "latitude"), max(math.cos(latitude), 0.1)


def _by_springs(network: Network, by_weight: bool) -> Floats:
    import networkx

    graph = networkx.empty_graph(network.patches)
    graph.add_edges_from(zip(*(ends.tolist() for ends in network.links), strict=True))
    if by_weight and network.weights is not None and len(network.weights):
        pulls = np.sqrt(network.weights / network.weights.mean())
        arcs = network.sources.tolist(), network.targets.tolist(), pulls.tolist()
        graph.add_weighted_edges_from(zip(*arcs, strict=True))
    rounds = 200 if network.patches <= _MOST_BY_SPRINGS else 70
    places = networkx.spring_layout(graph, seed=1, iterations=rounds)
    positions = np.array([places[patch] for patch in range(network.patches)])
    return _filling_a_disc(positions) if by_weight else positions


def _filling_a_disc(positions: Floats) -> Floats:
    """Each keeps its direction. Otherwise a few loners would squeeze the rest together."""
    offsets = positions - np.median(positions, axis=0)
    radii = np.hypot(*offsets.T)
    ranks = np.argsort(np.argsort(radii)) + 0.5
    return offsets * (np.sqrt(ranks / len(radii)) / np.maximum(radii, 1e-12))[:, None]


def _around_the_hub(network: Network) -> tuple[Floats, Links]:
    """The tree of shortest routes, in rings. All the links together would be a solid ball."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    count = network.patches
    by_degree = np.argsort(-network.degrees, kind="stable")
    parts = component_labels(*network.links, count)
    hub, *other_hubs = by_degree[np.sort(np.unique(parts[by_degree], return_index=True)[1])]
    # The other components hang on the hub by links that are not drawn.
    ends = np.concatenate([network.links, [[hub] * len(other_hubs), other_hubs]], axis=1).astype(
        int
    )
    graph = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count, count)).tocsr()
    order, parents = breadth_first_order(graph, hub, directed=False)
    sizes = np.ones(count)
    for patch in order[:0:-1]:
        sizes[parents[patch]] += sizes[patch]
    depths = np.zeros(count)
    starts = np.zeros(count)
    free = np.zeros(count)  # where the next branch of each patch begins
    for patch in order[1:]:
        parent = parents[patch]
        depths[patch] = depths[parent] + 1
        starts[patch] = free[parent]
        free[patch] = starts[patch] + 0.5
        free[parent] += sizes[patch]
    angles = 2 * np.pi * (starts + sizes / 2) / count
    positions = depths[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    branches = np.setdiff1d(order[1:], other_hubs)
    branches = branches[np.argsort(-sizes[branches], kind="stable")]  # the trunk first
    return positions, (parents[branches].astype(np.int64), branches.astype(np.int64))
