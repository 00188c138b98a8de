"""A drift's path: x at its knots, as set × knot."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.drift import DRIFT, FURTHEST, Drift


def law_of(name: str, drift: Drift, varied: Mapping[str, Any]) -> tuple[Any, Any]:
    """Its sd and its persistence: each a number, or a column."""
    return (
        varied.get(f"{DRIFT}{name}.sd", drift.sd),
        varied.get(f"{DRIFT}{name}.persistence", drift.usual_persistence),
    )


def first_spread(sd: Floats | float, persistence: Floats | float) -> Floats:
    """The sd of the first knot: 0 in a random walk, and else that of the stationary law."""
    left = 1 - np.square(persistence)
    return np.where(left > 0, sd / np.sqrt(np.maximum(left, 1e-300)), 0.0)


def continued(
    path: Floats, normals: Floats, sd: Floats | float, persistence: Floats | float
) -> Floats:
    """With a knot more for each column of `normals`. `sd` and `persistence` may be by set."""
    given = path.shape[1]
    found = np.hstack([path, normals])
    for knot in range(given, found.shape[1]):
        if knot:
            found[:, knot] = persistence * found[:, knot - 1] + sd * found[:, knot]
        else:
            found[:, knot] *= first_spread(sd, persistence)
    return found.clip(-FURTHEST, FURTHEST)


def padded(path: Floats, count: int, persistence: Floats) -> Floats:
    """Set × so many knots. Those that it lacks have their expected values."""
    if path.shape[1] >= count:
        return path[:, :count]
    later = path[:, -1:] * persistence[:, None] ** np.arange(1, count - path.shape[1] + 1)
    return np.hstack([np.broadcast_to(path, (len(later), path.shape[1])), later])


def _between(path: Floats, places: Floats) -> tuple[Ints, Floats]:
    """The knot before each place, and how far that is towards the next."""
    places = np.clip(np.atleast_2d(places), 0, path.shape[1] - 1)
    before = np.minimum(places.astype(np.int64), path.shape[1] - 2)
    return before, places - before


def path_at(path: Floats, places: Floats) -> Floats:
    """Set × place. A place counts in knots from the first, and is for all sets or for each."""
    before, share = _between(path, places)
    left, right = (np.take_along_axis(path, before + side, axis=1) for side in (0, 1))
    return left + (right - left) * share


def slopes_at(path: Floats, places: Floats, by_value: Floats) -> tuple[Floats, Floats]:
    """By the knots and by the places, from those by what `path_at` gives."""
    before, share = _between(path, places)
    by_knot = np.zeros(path.shape)
    sets = np.arange(len(path))[:, None]
    np.add.at(by_knot, (sets, before), by_value * (1 - share))
    np.add.at(by_knot, (sets, before + 1), by_value * share)
    rises = np.take_along_axis(np.diff(path), before, axis=1)
    return by_knot, by_value * rises * (before + share == places)
