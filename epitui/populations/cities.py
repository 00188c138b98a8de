"""Book's cities are drawn at random, and his rule lays the roads between them."""

import math
from collections.abc import Sequence

import numpy as np

from epitui import limits
from epitui.arrays import Floats, Ints
from epitui.config.population_files import Cities
from epitui.errors import InputError
from epitui.patches.geometry import distances, rough_distances
from epitui.patches.network import Network, Population, both_ways
from epitui.populations.generators import Numbered
from epitui.populations.rng import Rng

_TRIES_PER_CITY = 200
_DOUBT = 1e-6


def drawn_cities(settings: Cities) -> Population:
    rng = Rng(settings.seed)
    positions = _scattered(settings, rng)
    deviations = np.zeros(0)
    while len(deviations) < settings.patches:
        drawn = rng.normal(settings.patches)
        deviations = np.concatenate([deviations, drawn[np.abs(drawn) <= 2]])
    sizes = settings.mean_size * (1 + settings.size_spread * deviations[: settings.patches])
    whole = np.maximum(np.rint(sizes), 1).astype(np.int64)
    labels = Numbered(settings.patches)
    return Population(roads(labels, whole, positions, False, settings.road_scale), whole)


def _scattered(settings: Cities, rng: Rng) -> Floats:
    side = settings.spacing * math.sqrt(settings.patches)
    least = settings.min_distance
    placed: list[list[float]] = []
    by_cell: dict[tuple[int, int], list[list[float]]] = {}
    for _ in range(_TRIES_PER_CITY):
        for point in (side * rng.uniform(2 * settings.patches)).reshape(-1, 2).tolist():
            column, row = (int(value / max(least, side * 1e-9)) for value in point)
            cells = ((column + i, row + j) for i in (-1, 0, 1) for j in (-1, 0, 1))
            if all(math.dist(point, p) >= least for cell in cells for p in by_cell.get(cell, ())):
                by_cell.setdefault((column, row), []).append(point)
                placed.append(point)
                if len(placed) == settings.patches:
                    return np.array(placed)
    raise InputError(
        "population.min_distance",
        f"only {len(placed)} of {settings.patches} cities fit {least:g} apart. "
        "Use a smaller distance, or a larger spacing.",
    )


def roads(
    labels: Sequence[str],
    sizes: Ints,
    positions: Floats,
    geographic: bool,
    scale: float,
) -> Network:
    """A road wherever (N_a + N_b)/(scale·distance) ≥ 1; else to where that is largest."""
    partners = []
    arcs = 0
    for city, position in enumerate(positions):
        apart = rough_distances(position, positions, geographic)
        apart[city] = np.inf
        if apart.min() == 0:
            raise InputError(
                "population.path",
                f"'{labels[city]}' and '{labels[int(apart.argmin())]}' are at the same position. "
                "Merge them, or move one.",
            )
        attraction = (sizes[city] + sizes) / (scale * apart)
        # Where the last digits could decide, every CPU must have the same.
        doubtful = np.abs(attraction - min(attraction.max(), 1)) < _DOUBT * attraction
        if geographic and doubtful.any():
            exact = distances(position, positions[doubtful], geographic)
            attraction[doubtful] = (sizes[city] + sizes[doubtful]) / (scale * exact)
        near = np.flatnonzero(attraction >= 1)
        partners.append(near if len(near) else attraction.argmax(keepdims=True))
        arcs += len(near)
        if arcs > 2 * limits.LINKS:
            raise InputError(
                "population.road_scale",
                f"this gives more than {limits.LINKS:,} roads. Use a larger scale.",
            )
    ends = np.repeat(np.arange(len(sizes)), [len(near) for near in partners])
    sources, targets = both_ways(ends, np.concatenate(partners), len(sizes))
    return Network(labels, sources, targets, positions=positions, geographic=geographic)
