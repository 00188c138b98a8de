"""The arrays of the replicate that is being run."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints, Mask
from epitui.engine.jit.helpers import inline
from epitui.engine.jit.primitives import pointer
from epitui.models.compartments import Shape

MOST_PEOPLE = 1e12  # in a patch; beyond that, a population is taken to grow without bound


class People(NamedTuple):
    """What lasts from one step to the next."""

    counts: Ints  # compartment × patch
    totals: Ints  # by compartment
    closed: Mask  # by patch
    open_destinations: NDArray[np.int32]  # by arc; a closed one leads back to its source
    infections: Ints  # so far, by patch
    moves: Ints  # so far, by move; and then the infections by events
    counted: Mask  # count × those
    group_totals: Ints  # group × compartment; without rows if the config has no groups
    group_moves: Ints  # group × as `moves`; by patch, if the state is to be saved


class Scratch(NamedTuple):
    """What is worked out anew within a step."""

    arrivals: Ints  # (compartments, then outside) × patch: when the half step ends
    listed: Ints  # patches with something to do
    sizes: Ints  # by patch
    infected: Ints  # by patch
    newly_infected: Ints  # by place in `listed`
    odds: Floats  # likewise: of one person's infection
    nones: Floats  # likewise: the chance that nobody is infected
    escapes: Floats  # compartment × patch: the log of a person's chance to escape
    escapes_from_one: Floats  # by patch: the same, if one person is infectious
    one_patch: Floats  # by compartment


def new_arrays(
    shape: Shape, patches: int, arcs: int, groups: int, is_saved: bool
) -> tuple[People, Scratch]:
    compartments = len(shape.names)
    by_events = np.arange(len(shape.counted)) == 0
    people = People(
        counts=np.empty((compartments, patches), np.int64),
        totals=np.empty(compartments, np.int64),
        closed=np.empty(patches, np.bool_),
        open_destinations=np.empty(arcs, np.int32),
        infections=np.empty(patches, np.int64),
        moves=np.empty(len(shape.sources) + 1, np.int64),
        counted=np.column_stack([shape.counted, by_events]),
        group_totals=np.zeros((groups, compartments), np.int64),
        group_moves=np.zeros((patches if is_saved else groups, len(shape.sources) + 1), np.int64),
    )
    scratch = Scratch(
        arrivals=np.zeros((compartments + 1, patches), np.int64),
        listed=np.empty(patches + 1, np.int64),
        sizes=np.empty(patches, np.int64),
        infected=np.empty(patches, np.int64),
        newly_infected=np.empty(patches, np.int64),
        odds=np.empty(patches),
        nones=np.empty(patches),
        escapes=np.empty((compartments, patches)),
        escapes_from_one=np.empty(patches),
        one_patch=np.empty(compartments),
    )
    return people, scratch


@inline
def admit(people: People, scratch: Scratch, compartment: int) -> int:
    """Add a compartment's arrivals to it. Returns its new total."""
    counts = pointer(people.counts[compartment])
    arrivals = pointer(scratch.arrivals[compartment])
    total = 0
    for patch in range(len(people.closed)):
        counts[patch] += arrivals[patch]
        arrivals[patch] = 0
        total += counts[patch]
    return total


@inline
def count_for_group(people: People, move: int, stratum: int, moving: int) -> None:
    groups = len(people.group_moves)
    if groups:
        pointer(people.group_moves)[stratum % groups * len(people.moves) + move] += moving
