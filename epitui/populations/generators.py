"""Networks are generated in time and memory linear in their links."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from epitui import limits
from epitui.arrays import Floats, Ints
from epitui.config.population import Grid, RandomLinks, ScaleFree, SmallWorld
from epitui.errors import InputError
from epitui.patches.geometry import sine_and_cosine
from epitui.patches.network import Network, both_ways, component_labels, distinct_pairs
from epitui.populations.rng import Rng


class Numbered(Sequence[str]):
    """The labels "0", "1", …, without a string stored for each."""

    def __init__(self, count: int) -> None:
        self._numbers = range(count)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        found = self._numbers[index]
        return [str(number) for number in found] if isinstance(found, range) else str(found)


def _network(
    patches: int, ends: Ints, other_ends: Ints, positions: Floats | None = None
) -> Network:
    return Network(Numbered(patches), *both_ways(ends, other_ends, patches), positions=positions)


def _check_links(key: str, links: float) -> None:
    if links > limits.LINKS:
        raise InputError(
            f"population.{key}",
            f"this gives {links:,.0f} links, and the limit is {limits.LINKS:,}. Use fewer.",
        )


def _faulty(links: Ints, patches: int) -> Ints:
    """The rows that are loops, or repeat an earlier row."""
    codes = links.min(axis=1) * patches + links.max(axis=1)
    order = np.argsort(codes, kind="stable")
    faulty = links[:, 0] == links[:, 1]
    faulty[order[1:][np.diff(codes[order]) == 0]] = True
    return np.flatnonzero(faulty)


def scale_free(settings: ScaleFree) -> Network:
    """The uncorrelated configuration model, mended by swaps that keep every degree."""
    patches = settings.patches
    rng = Rng(settings.seed)
    largest = math.isqrt(patches)
    if settings.min_degree > largest:
        raise InputError(
            "population.min_degree",
            f"{settings.min_degree} is above the largest degree, √patches = {largest}. "
            f"Use {largest} or less, or more patches.",
        )
    cumulative = np.cumsum(np.arange(settings.min_degree, largest + 1.0) ** -settings.exponent)
    drawn = np.searchsorted(cumulative, rng.uniform(patches) * cumulative[-1])
    degrees = settings.min_degree + drawn
    degrees[np.argmin(degrees)] += degrees.sum() % 2
    _check_links("patches", degrees.sum() / 2)
    if degrees.sum() < 2 * (patches - 1):
        raise InputError(
            "population.min_degree",
            "these degrees give too few links to connect the patches. Use 2 or more, or a lower "
            "exponent.",
        )
    stubs = np.repeat(np.arange(patches), degrees)
    links = stubs[rng.permutation(len(stubs))].reshape(-1, 2)
    while True:
        faulty = _faulty(links, patches)
        if len(faulty):
            for row, partner in zip(faulty, rng.below(len(links), len(faulty)), strict=True):
                links[row, 1], links[partner, 0] = links[partner, 0], links[row, 1]
        elif not _join_components(links, patches):
            return _network(patches, links[:, 0], links[:, 1])


def _join_components(links: Ints, patches: int) -> bool:
    """Swap links on cycles with links of other parts. Says whether there was anything to join."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    parts = component_labels(links[:, 0], links[:, 1], patches)
    if parts.max() == 0:
        return False
    rows = np.arange(len(links))
    ranked = coo_array((rows + 1.0, (links[:, 0], links[:, 1])), shape=(patches, patches))
    on_cycle = np.ones(len(links), dtype=bool)
    on_cycle[minimum_spanning_tree(ranked).data.astype(np.int64) - 1] = False
    part_of = parts[links[:, 0]]
    spare_by_part: list[list[int]] = [[] for _ in range(parts.max() + 1)]
    for row in rows[on_cycle]:
        spare_by_part[part_of[row]].append(row)
    tree_link = np.zeros(len(spare_by_part), dtype=np.int64)
    tree_link[part_of[~on_cycle]] = rows[~on_cycle]
    first, *others = np.argsort([-len(spare) for spare in spare_by_part], kind="stable")
    spare = spare_by_part[first]
    for part in others:
        # Both halves of the cut part hang on the joined one, which loses only a spare link.
        ours = spare.pop()
        theirs = tree_link[part]
        links[ours, 1], links[theirs, 1] = links[theirs, 1], links[ours, 1]
        spare += spare_by_part[part]
    return True


def small_world(settings: SmallWorld) -> Network:
    patches = settings.patches
    half = settings.neighbours // 2
    rng = Rng(settings.seed)
    if settings.neighbours >= patches:
        raise InputError(
            "population.neighbours", f"a patch has only {patches - 1} others. Use fewer."
        )
    _check_links("neighbours", patches * half)
    ends = np.repeat(np.arange(patches), half)
    ring = np.column_stack([ends, (ends + np.tile(np.arange(1, half + 1), patches)) % patches])
    taken = set((ring.min(axis=1) * patches + ring.max(axis=1)).tolist())
    degrees = np.full(patches, 2 * half)
    for row in np.flatnonzero(rng.uniform(len(ring)) < settings.rewiring):
        here, old = ring[row].tolist()
        new = here
        if degrees[here] == patches - 1:
            continue
        while new == here or min(here, new) * patches + max(here, new) in taken:
            new = int(rng.below(patches, 1)[0])
        taken.remove(min(here, old) * patches + max(here, old))
        taken.add(min(here, new) * patches + max(here, new))
        degrees[old] -= 1
        degrees[new] += 1
        ring[row, 1] = new
    sines, cosines = sine_and_cosine(360 * np.arange(patches) / patches)
    circle = np.column_stack([cosines, sines]) * patches / (2 * np.pi)
    return _network(patches, ring[:, 0], ring[:, 1], circle)


def random_links(settings: RandomLinks) -> Network:
    patches = settings.patches
    rng = Rng(settings.seed)
    if settings.mean_degree > patches - 1:
        raise InputError(
            "population.mean_degree", f"a patch has only {patches - 1} others. Use that or less."
        )
    wanted = round(patches * settings.mean_degree / 2)
    _check_links("mean_degree", wanted)
    low = high = np.zeros(0, dtype=np.int64)
    while len(low) < wanted:
        low, high = distinct_pairs(
            np.concatenate([low, rng.below(patches, wanted)]),
            np.concatenate([high, rng.below(patches, wanted)]),
            patches,
        )
    kept = rng.permutation(len(low))[:wanted]
    return _network(patches, low[kept], high[kept])


def grid(settings: Grid) -> Network:
    side = settings.side
    sites = np.arange(side * side).reshape(side, side)
    right = np.roll(sites, -1, axis=1)
    down = np.roll(sites, -1, axis=0)
    inner = slice(None if settings.boundary == "periodic" else -1)
    ends = np.concatenate([sites[:, inner].ravel(), sites[inner].ravel()])
    other_ends = np.concatenate([right[:, inner].ravel(), down[inner].ravel()])
    rows, columns = np.divmod(sites.ravel(), side)
    return _network(side * side, ends, other_ends, np.column_stack([columns, -rows]).astype(float))
