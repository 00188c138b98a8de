"""A replicate's beginning, its events and quarantines, and the saving of its end."""

from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.engine.compartments.events import BY_COUNT, Events
from epitui.engine.compartments.in_kernels import has_come
from epitui.engine.compartments.stochastic.mixing import (
    Mixing,
    decide_for_whole_patches,
    prepare,
    row_of,
)
from epitui.engine.compartments.stochastic.problem import (
    Beginning,
    Problem,
    patch_of_event,
    patches_of_event,
    should_close,
)
from epitui.engine.compartments.stochastic.program import Program
from epitui.engine.compartments.stochastic.state import People, Scratch, count_for_group
from epitui.engine.jit.helpers import compact, inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.random.binomial import binomial
from epitui.engine.random.streams import Stream

AFRESH = -1.0


class Saved(NamedTuple):
    """Each replicate's state, which its end overwrites. Without rows, nothing is saved."""

    time: float  # on the kernel's clock; AFRESH if there is nothing to carry on from
    counts: Ints  # replicate × compartment × patch
    closed: Mask  # replicate × patch
    moves: Ints  # replicate × patch × as `People.moves`; a run adds its own
    triggers: Floats  # replicate × as one set's `Signals.states`
    lines: Floats = np.zeros((0, 0))  # replicate × `Steering.lines`, in place of the config's


_NONE = np.zeros((0, 0, 0), np.int64)
UNSAVED = Saved(AFRESH, _NONE, np.zeros((0, 0), np.bool_), _NONE, np.zeros((0, 0)))


@inline
def _shift(
    people: People, stratum: int, source: int, target: int, is_infection: int, moving: int
) -> None:
    outside = len(people.totals)
    if source != outside:
        people.counts[source, stratum] -= moving
        people.totals[source] -= moving
    if target != outside:
        people.counts[target, stratum] += moving
        people.totals[target] += moving
    people.infections[stratum] += is_infection * moving
    people.moves[len(people.moves) - 1] += is_infection * moving
    count_for_group(people, len(people.moves) - 1, stratum, is_infection * moving)


@inline
def _pool(people: People, source: int, stratum: int) -> float:
    """Those from outside join the groups in proportion to their sizes, or evenly if all are 0."""
    if source < len(people.totals):
        return float(people.counts[source, stratum])
    size = 1e-6
    for compartment in range(source):
        size += people.counts[compartment, stratum]
    return size


@compact
def _move_count(
    stream: Stream,
    problem: Problem,
    people: People,
    patch: int,
    chosen: Pointer,
    source: int,
    stages: int,
    target: int,
    is_infection: int,
    count: int,
) -> Stream:
    """So many of a patch, if there are so many, from its chosen groups and stages in proportion."""
    first = patch * problem.groups
    is_limited = source < len(people.totals)
    pool = 0.0
    last = 0
    for part in range(problem.groups * stages):
        if chosen[part // stages]:
            pool += _pool(people, source + part % stages, first + part // stages)
            last = part
    count = min(count, int(pool)) if is_limited else count
    for part in range(problem.groups * stages):
        stratum = first + part // stages
        stage = source + part % stages
        if chosen[part // stages] and count > 0:
            own = _pool(people, stage, stratum)
            stream, moving = binomial(
                stream, count, 1.0 if part == last else min(own / max(pool, 1e-300), 1.0)
            )
            pool -= own
            if is_limited:
                moving = min(max(moving, count - int(pool)), int(own))
            _shift(people, stratum, stage, target, is_infection, moving)
            count -= moving
    return stream


@compact
def reset(
    stream: Stream, problem: Problem, beginning: Beginning, people: People, first: int, end: int
) -> Stream:
    """`first` and `end` are a range of the first patches."""
    compartments = len(people.totals)
    for compartment in range(compartments):
        counts = pointer(people.counts[compartment])
        has_residents = compartment < len(beginning.residents)
        for patch in range(problem.strata):
            counts[patch] = int(beginning.residents[compartment, patch]) if has_residents else 0
    chosen = pointer(beginning.first_groups)
    for place in range(first, end):
        for compartment in range(1, compartments):
            patch = beginning.first_patches[place]
            count = int(beginning.seeds[compartment])
            stream = _move_count(
                stream, problem, people, patch, chosen, 0, 1, compartment, 0, count
            )
    infections = pointer(people.infections)
    for patch in range(problem.strata):
        infections[patch] = 0
        people.closed[patch] = False
    for move in range(len(people.moves)):
        people.moves[move] = 0
    for move in range(people.group_moves.size):
        pointer(people.group_moves)[move] = 0
    for compartment in range(compartments):
        counts = pointer(people.counts[compartment])
        total = 0
        for patch in range(problem.strata):
            total += counts[patch]
            infections[patch] += counts[patch] * problem.infected[compartment]
        people.totals[compartment] = total
    return stream


@compact
def restore(people: People, triggers: Pointer, saved: Saved, index: int) -> None:
    for field in range(saved.triggers.shape[1]):
        triggers[field] = saved.triggers[index, field]
    patches = len(people.closed)
    counts = pointer(people.counts)
    saved_counts = pointer(saved.counts[index])
    for compartment in range(len(people.totals)):
        people.totals[compartment] = 0
    for cell in range(people.counts.size):
        counts[cell] = saved_counts[cell]
        people.totals[cell // patches] += counts[cell]
        people.closed[cell % patches] = saved.closed[index, cell % patches]


@compact
def save(people: People, triggers: Pointer, saved: Saved, index: int) -> None:
    for field in range(saved.triggers.shape[1]):
        saved.triggers[index, field] = triggers[field]
    patches = len(people.closed)
    counts = pointer(people.counts)
    saved_counts = pointer(saved.counts[index])
    for cell in range(people.counts.size):
        saved_counts[cell] = counts[cell]
        saved.closed[index, cell % patches] = people.closed[cell % patches]
    for cell in range(people.group_moves.size):
        pointer(saved.moves[index])[cell] += pointer(people.group_moves)[cell]


@inline
def take_people(problem: Problem, people: People, mixing: Mixing) -> None:
    for compartment in range(len(people.totals)):
        counts = advance(pointer(people.counts), compartment * problem.strata)
        taken = row_of(mixing.people, compartment)
        for stratum in range(problem.strata):
            taken[stratum] = counts[stratum]


@routine
def decide_quarantine(
    problem: Problem,
    program: Program,
    mixing: Mixing | None,
    phase: int,
    people: People,
    scratch: Scratch,
) -> None:
    one_patch = pointer(scratch.one_patch)
    if mixing is None:
        for patch in range(problem.strata):
            for compartment in range(len(people.totals)):
                one_patch[compartment] = people.counts[compartment, patch]
            was_closed = people.closed[patch]
            people.closed[patch] = should_close(
                problem, program, phase, patch, one_patch, was_closed
            )
    if mixing is not None:
        take_people(problem, people, mixing)
        prepare(problem, program, mixing, phase, scratch.one_patch[:0], 0.0)
        decide_for_whole_patches(problem, program, mixing, phase, one_patch)


@inline
def first_event(events: Events, saved: Saved) -> int:
    """Those up to a saved state's time have happened."""
    due = 0
    while has_come(events.times[due], saved.time):
        due += 1
    return due


@compact
def _begin_new_year(stream: Stream, problem: Problem, people: People) -> Stream:
    """The oldest move up first, so that nobody does twice."""
    ageing = problem.yearly_ageing
    for rank in range(len(ageing.order) - 2, -1, -1):
        group = ageing.order[rank]
        for compartment in problem.living:
            counts = pointer(people.counts[compartment])
            for first in range(0, problem.strata, problem.groups):
                stream, moving = binomial(stream, counts[first + group], ageing.rates[group])
                counts[first + group] -= moving
                counts[first + ageing.older[group]] += moving
    return stream


@compact
def apply_event(
    stream: Stream, problem: Problem, events: Events, event: int, only: int, people: People
) -> Stream:
    """In all its patches, unless `only` is one."""
    source = events.moves[event, 0]
    target = events.moves[event, 1]
    if source == target:
        return _begin_new_year(stream, problem, people)
    is_infection = events.moves[event, 2]
    stages = events.moves[event, 3]
    share = events.amounts[event, 0]
    count = int(events.amounts[event, 1])
    chosen = pointer(events.groups[event])
    for place in range(patches_of_event(problem, events, event)):
        patch = patch_of_event(events, event, place)
        if only >= 0 and patch != only:
            continue
        if share == BY_COUNT:
            stream = _move_count(
                stream, problem, people, patch, chosen, source, stages, target, is_infection, count
            )
            continue
        for group in range(problem.groups):
            stratum = patch * problem.groups + group
            for stage in range(source, source + stages if chosen[group] else source):
                stream, moving = binomial(stream, people.counts[stage, stratum], share)
                _shift(people, stratum, stage, target, is_infection, moving)
    return stream
