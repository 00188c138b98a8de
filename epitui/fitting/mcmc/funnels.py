"""Coordinates in which a drift's path keeps its spread, whatever its sd.

Where the data say little of a path, its spread follows its sd, and no one step suits both ends of
that funnel. Where they say much, it does not. So the path is split into the directions of the
best fit's Gaussian, and each is moved and scaled as that would be under another sd.
"""

from dataclasses import dataclass

import numpy as np

from epitui.arrays import Floats
from epitui.config.drift import DRIFT
from epitui.fitting.parameter_space import Space


@dataclass(frozen=True, eq=False)
class Funnel:
    place: int  # of the log of the sd
    columns: slice  # of the path
    centre: Floats
    to_parts: Floats  # direction × knot
    from_parts: Floats  # direction × coordinate: the others move along with the path
    shares: Floats  # of each direction's precision, that which is the prior's
    best: Floats  # the best path, by direction

    def moved(self, free: Floats) -> tuple[Floats, Floats, tuple[Floats, ...]]:
        """With the log of the Jacobian, and what `pulled_back` needs."""
        ratio = np.exp(2 * np.clip(self.centre[self.place] - free[:, self.place, None], -20, 20))
        precisions = 1 + (ratio - 1) * self.shares
        parts = (free[:, self.columns] - self.centre[self.columns]) @ self.to_parts.T
        scales = precisions**-0.5
        change = parts * (scales - 1) - (precisions - 1) / precisions * self.best
        return free + change @ self.from_parts, np.log(scales).sum(axis=1), (ratio, scales, parts)

    def pulled_back(
        self, gradients: Floats, ratio: Floats, scales: Floats, parts: Floats
    ) -> Floats:
        """Those of the log-density with its Jacobian."""
        by_change = gradients @ self.from_parts.T
        by_precision = -(by_change * (parts * scales / 2 + self.best * scales**2) + 0.5) * scales**2
        found = gradients.copy()
        found[:, self.columns] += (by_change * (scales - 1)) @ self.to_parts
        found[:, self.place] -= 2 * ratio[:, 0] * (by_precision * self.shares).sum(axis=1)
        return found


def funnels_of(space: Space, mode: Floats, covariance: Floats) -> list[Funnel]:
    """`covariance` is for the mode's own sd and persistence."""
    named = space.named(space.values_of(mode[None]))
    found = []
    for path in space.latents.paths:
        if (key := f"{DRIFT}{path.name}.sd") in named:
            own = path.columns
            root = np.linalg.cholesky(covariance[own, own])
            prior = np.zeros((1, *root.shape))
            path.add_precision(prior, named)
            shares, axes = np.linalg.eigh(root.T @ prior[0] @ root)
            to_parts = np.linalg.inv(root @ axes)
            parts = to_parts, to_parts @ covariance[own], shares.clip(0, 1), to_parts @ mode[own]
            found.append(Funnel(space.keys.index(key), own, mode, *parts))
    return found
