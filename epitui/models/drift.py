"""A drift's path: x at its knots, along an array's last axis."""

import numpy as np

from epitui.arrays import Floats
from epitui.config.drift import FURTHEST


def first_spread(sd: Floats | float, persistence: Floats | float) -> Floats:
    """The sd of the first knot: 0 in a random walk, and else that of the stationary law."""
    left = 1 - np.square(persistence)
    return np.where(left > 0, sd / np.sqrt(np.maximum(left, 1e-300)), 0.0)


def continued(
    path: Floats, normals: Floats, sd: Floats | float, persistence: Floats | float
) -> Floats:
    """With a knot more for each of the `normals`. `sd` and `persistence` are as one knot is."""
    knots = list(np.moveaxis(path, -1, 0))
    for normal in np.moveaxis(normals, -1, 0):
        own = persistence * knots[-1] + sd * normal if knots else None
        own = first_spread(sd, persistence) * normal if own is None else own
        knots.append(own.clip(-FURTHEST, FURTHEST))
    return np.stack(np.broadcast_arrays(*knots), axis=-1)


def padded(path: Floats, count: int, persistence: Floats) -> Floats:
    """Set × so many knots. Those that it lacks have their expected values."""
    if path.shape[1] >= count:
        return path[:, :count]
    later = path[:, -1:] * persistence[:, None] ** np.arange(1, count - path.shape[1] + 1)
    return np.hstack([np.broadcast_to(path, (len(later), path.shape[1])), later])


def path_at(path: Floats, places: Floats) -> Floats:
    """Set × place. A place counts in knots from the first, and is for all sets or for each."""
    places = np.clip(np.atleast_2d(places), 0, path.shape[1] - 1)
    before = np.minimum(places.astype(np.int64), max(path.shape[1] - 2, 0))
    after = np.minimum(before + 1, path.shape[1] - 1)
    left, right = (np.take_along_axis(path, each, axis=1) for each in (before, after))
    return left + (right - left) * (places - before)
