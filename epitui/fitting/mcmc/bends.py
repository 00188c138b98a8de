"""Coordinates in which a curved ridge is straight.

The data pin some combinations of the keys down, and leave others wide. Where the first follow the
second along a curve, no metric suits the whole ridge. So they are shifted by a polynomial of the
wide ones, which is learnt from the warm-up. Such a shear keeps volumes, and so the posterior.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from epitui.arrays import Floats, Ints

_DEGREES = {1: 4, 2: 4, 4: 3, 8: 2}  # of each bend, by the wide directions that it follows
_LEVEL = 3.0  # all factors but one level off at so many spreads, so that a bend ends straight
_DRAWS_TO_A_TERM = 6
_WORTH = 0.8  # the most of its variance that a direction keeps, in chains that did not teach it


def _factors(scores: Floats) -> Floats:
    """Draw × factor: the scores, the same levelled off, and 1."""
    return np.hstack([scores, _LEVEL * np.tanh(scores / _LEVEL), np.ones((len(scores), 1))])


def _terms(count: int, degree: int) -> Ints:
    """Term × its factors."""
    terms = np.array(list(combinations_with_replacement(range(count + 1), degree))) + count
    terms[terms[:, 0] < 2 * count, 0] -= count
    return terms


@dataclass(frozen=True, eq=False)
class Bend:
    centre: Floats
    wide: Floats  # coordinate × wide direction, in units of its spread
    terms: Ints
    shifts: Floats  # term × coordinate

    @cached_property
    def _partials(self) -> tuple[Ints, Floats]:
        """For each factor of each term: the other factors, and which factor it is."""
        others = [np.delete(self.terms, at, axis=1) for at in range(self.terms.shape[1])]
        return np.stack(others, axis=1), np.eye(2 * self.wide.shape[1] + 1)[self.terms.ravel()]

    def moved(self, free: Floats) -> tuple[Floats, Floats, tuple[Floats, ...]]:
        """As a funnel's."""
        factors = _factors((free - self.centre) @ self.wide)
        shifts = factors[:, self.terms].prod(axis=2) @ self.shifts
        return free + shifts, np.zeros(len(free)), (factors,)

    def pulled_back(self, gradients: Floats, factors: Floats) -> Floats:
        count = self.wide.shape[1]
        others, which = self._partials
        partials = (gradients @ self.shifts.T)[..., None] * factors[:, others].prod(axis=3)
        by_factor = partials.reshape(len(gradients), -1) @ which
        slopes = 1 - (factors[:, count:-1] / _LEVEL) ** 2
        return gradients + (by_factor[:, :count] + by_factor[:, count:-1] * slopes) @ self.wide.T

    def carried(self, free: Floats, gradients: Floats) -> tuple[Floats, Floats]:
        """Draws with their gradients, from the straight coordinates to the bent."""
        bent, _, (factors,) = self.moved(free)
        return bent, self.inverse().pulled_back(gradients, factors)

    def inverse(self) -> "Bend":
        return replace(self, shifts=-self.shifts)


def straightened(free: Floats, gradients: Floats) -> tuple[list[Bend], Floats, Floats]:
    """Of draws that are in their chains' order: the bends that lead to them, and from where."""
    bends: list[Bend] = []
    for count, degree in _DEGREES.items():
        if count < free.shape[1] and (bend := _bend_of(free, count, degree)):
            free, gradients = bend.inverse().carried(free, gradients)
            bends.insert(0, bend)
    return bends, free, gradients


def _bend_of(free: Floats, count: int, degree: int) -> Bend | None:
    terms = _terms(count, degree)
    centre = free.mean(axis=0)
    left, spreads, axes = np.linalg.svd(free - centre, full_matrices=False)
    if len(free) < _DRAWS_TO_A_TERM * max(len(terms), len(centre)) or not spreads.min() > 1e-9:
        return None
    scores, spreads = left * np.sqrt(len(free)), spreads / np.sqrt(len(free))
    products, narrow = _factors(scores[:, :count])[:, terms].prod(axis=2), scores[:, count:]
    weights = np.linalg.lstsq(products, narrow, None)[0]
    _, _, curved = np.linalg.svd(products @ weights, full_matrices=False)
    narrow = narrow @ curved.T
    halves = np.array_split(np.arange(len(free)), 2)
    missed = [
        narrow[tried] - products[tried] @ np.linalg.lstsq(products[taught], narrow[taught], None)[0]
        for taught, tried in (halves, halves[::-1])
    ]
    curved = curved[(np.vstack(missed) ** 2).mean(axis=0) < _WORTH]
    shifts = weights @ curved.T @ (curved * spreads[count:] @ axes[count:])
    return Bend(centre, axes[:count].T / spreads[:count], terms, shifts) if len(curved) else None
