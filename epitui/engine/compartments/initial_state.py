"""Who is where when a run begins."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from epitui.config.schedule import RANDOM_PATCH, Start
from epitui.errors import InputError
from epitui.models.compartments import Shape
from epitui.models.next_generation import Mixture, PatchSizes
from epitui.outputs.sample import Floats
from epitui.patches.network import Population
from epitui.populations.building import find_patch
from epitui.populations.strata import Strata, shared_out
from epitui.settings.messages import number_text

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class InitialState:
    residents: Floats  # compartment × stratum; without shares, it has the first compartment alone
    seeds: Floats  # by compartment: what a first patch's first compartment loses to it
    first_groups: NDArray[np.bool_]
    first_patches: NDArray[np.int64]
    seeds_all: bool  # of the first patches; else each replicate draws one
    totals: Floats  # by compartment, with the seeds


@lru_cache(maxsize=16)
def initial_state_of(strata: Strata, start: Start, shape: Shape) -> InitialState:
    sizes = strata.sizes.ravel()
    shares = [start.shares.get(name, 0.0) for name in shape.names[1:]]
    residents = shared_out(sizes, shares, strata.is_whole) if any(shares) else sizes[None]
    seeds = np.array([0, *(start.seeds.get(name, 0) for name in shape.names[1:])], float)
    needed = seeds.sum()
    first_groups = strata.chosen(start.group, "start.group")
    available = residents[0].reshape(strata.sizes.shape)[:, first_groups].sum(axis=1)
    first_patches = _first_patches(strata.population, start, shape.names[0], available, needed)
    if shape.names[0] in start.people:
        _check_rest(start, shape.names[0], available[first_patches] - needed)
    seeds_all = isinstance(start.patch, list)
    totals = np.append(-needed, seeds[1:]) * (len(first_patches) if seeds_all else 1)
    totals[: len(residents)] += residents.sum(axis=1)
    return InitialState(residents, seeds, first_groups, first_patches, seeds_all, totals)


@lru_cache(maxsize=16)
def patch_sizes(strata: Strata) -> PatchSizes:
    population = strata.population
    sizes = population.sizes[population.sizes > 0]
    mixture = None
    if grouping := strata.grouping:
        is_uneven = strata.rule == "commuting" and len(grouping.people) > 1
        shares = strata.sizes.sum(axis=0) / population.total
        mixture = Mixture(shares, grouping.layers, is_uneven, grouping.newborn)
    return PatchSizes(
        len(sizes), float(sizes.mean()), float(sizes.min()), float(sizes.max()), mixture
    )


def _first_patches(
    population: Population, start: Start, first: str, available: Floats, needed: float
) -> NDArray[np.int64]:
    where = "start.people" if start.people else "start.count"
    whom = f"people in {first}" if start.shares else "people"
    if start.group is not None:
        whom += " of that group"
    has_enough = available >= needed - _ROUNDING * min(needed, 1)
    if start.patch == RANDOM_PATCH:
        if not has_enough.any():
            most = number_text(round(available.max(), 12))
            raise InputError(
                where, f"no patch has {number_text(needed)} {whom}. Use {most} or fewer."
            )
        return np.flatnonzero(has_enough)
    labels = start.patch if isinstance(start.patch, list) else [start.patch]
    patches = [find_patch(population.network, label, "start.patch") for label in labels]
    if len(set(patches)) < len(patches):
        raise InputError("start.patch", "a patch is listed by its label and its name. Keep one.")
    for label, patch in zip(labels, patches, strict=True):
        if not has_enough[patch]:
            raise InputError(
                where,
                f"'{label}' has {number_text(available[patch])} {whom}, too few for "
                f"{number_text(needed)} first cases. Use fewer, or another patch.",
            )
    return np.array(patches)


def _check_rest(start: Start, first: str, rests: Floats) -> None:
    for rest in rests[~np.isclose(rests, start.people[first], rtol=_ROUNDING)]:
        raise InputError(
            f"start.people.{first}",
            f"{first} has all who are in no other compartment, which is {number_text(rest)}. "
            "Leave it out, or make the size the sum of these.",
        )
