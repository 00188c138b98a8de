"""Gillespie's direct method (J. Phys. Chem. 81, 2340, 1977), on patches.

Time is cut into intervals in which nothing but the people changes. A waiting time that reaches past
an interval's end is dropped and drawn again, which is exact, as it has no memory.
"""

import math

import numpy as np

from epitui.config.compartments import CompartmentConfig
from epitui.engine.compartments import records as out
from epitui.engine.compartments.binding import Bound
from epitui.engine.compartments.events import Events
from epitui.engine.compartments.gillespie.meetings import (
    Meetings,
    forget,
    new_meetings,
    pick_infection,
    recount,
    weigh_places,
)
from epitui.engine.compartments.gillespie.moves import (
    Arcs,
    age,
    make_journey,
    make_move,
    note_for_group,
)
from epitui.engine.compartments.gillespie.propensities import (
    Patches,
    cell_of,
    find_item,
    find_patch,
    leaves_of,
    new_patches,
    put_back,
    set_leaf,
    sum_leaves,
    take_all,
    weigh,
)
from epitui.engine.compartments.in_kernels import day_after, has_come
from epitui.engine.compartments.records import Records
from epitui.engine.compartments.stochastic.arcs import arcs_of
from epitui.engine.compartments.stochastic.births import find_births
from epitui.engine.compartments.stochastic.jumps import (
    AFRESH,
    UNSAVED,
    Saved,
    decide_quarantine,
    first_event,
    reset,
    restore,
    save,
)
from epitui.engine.compartments.stochastic.mixing import STALE, Mixing, set_phase
from epitui.engine.compartments.stochastic.problem import (
    NO_QUARANTINE,
    Beginning,
    Problem,
    begin,
    beginning_of,
    group_of,
    problem_of,
)
from epitui.engine.compartments.stochastic.program import Program, set_time
from epitui.engine.compartments.stochastic.recording import (
    finish,
    sample,
    watch_counts,
    watch_defined,
    watch_patches,
)
from epitui.engine.compartments.stochastic.state import People, Scratch, count_for_group, new_arrays
from epitui.engine.compartments.stochastic.steered import (
    Steered,
    catch_up,
    has_patch_triggers,
    show_totals,
    take_lines,
)
from epitui.engine.compartments.stochastic.steering import (
    Steering,
    begin_steering,
    first_to_switch,
    follow_inputs,
    must_wait,
    next_due,
)
from epitui.engine.compartments.triggers import TOTALS
from epitui.engine.jit.helpers import apart, inline, routine
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import advance, floor, is_set, pointer
from epitui.engine.protocol import Batch
from epitui.engine.random.streams import Stream, exponential, uniform
from epitui.models.compartments import Compartments
from epitui.outputs.sample import EXTINCT, OUT_OF_TIME


class Gillespie:
    def __init__(
        self, config: CompartmentConfig, model: Compartments, bound: Bound, until: float | None
    ) -> None:
        strata = bound.strata
        travel = strata.travel
        first_arcs, cumulative, _ = arcs_of(travel)
        destinations = np.ascontiguousarray(travel.population.network.targets, dtype=np.int64)
        self._shape = model.shape
        self._leaving_rates = travel.leaving_rates
        self._arcs = Arcs(first_arcs, destinations, travel.even, cumulative)
        self._beginning = beginning_of(bound)
        self._steered = Steered(config, model, bound)
        self._events = bound.events.of_first_set()
        problem = problem_of(config, model, bound, until)
        self._problem = problem if config.has_steps else problem._replace(step=math.inf)

    def run(self, batch: Batch, records: Records, saved: Saved = UNSAVED) -> None:
        problem = self._problem
        groups = records.by_group.shape[1]
        people, scratch = new_arrays(self._shape, problem.strata, 0, groups, saved is not UNSAVED)
        problem, program, steering, mixing = self._steered.for_run(problem, people)
        places = problem.strata // problem.groups if mixing else 0
        patches = new_patches(problem, self._leaving_rates, bool(self._shape.varies.any()), places)
        (_run_mixed if mixing else _run_local)(
            problem,
            self._beginning,
            program,
            steering,
            self._events,
            self._arcs,
            patches,
            people,
            scratch,
            saved,
            batch,
            records,
            mixing,
            new_meetings(problem) if mixing else None,
        )


@inline
def _watch_patch(
    problem: Problem, patches: Patches, records: Records, index: int, stratum: int, time: float
) -> None:
    patch = stratum // problem.groups if problem.groups > 1 else stratum
    infected = 0.0
    for group in range(problem.groups):
        cell = cell_of(patches, patch * problem.groups + group)
        for compartment in range(len(problem.infected)):
            infected += cell[compartment] * pointer(problem.infected)[compartment]
    peak = records.by_patch[index, out.PATCH_PEAK, patch]
    if infected > peak:
        records.by_patch[index, out.PATCH_PEAK, patch] = infected
        if peak == 0:
            records.by_patch[index, out.PATCH_ARRIVAL, patch] = time


@routine
def _weigh_births(
    problem: Problem,
    program: Program,
    patches: Patches,
    people: People,
    records: Records,
    phase: int,
    time: float,
    stratum: int,
) -> None:
    """Those of this stratum's patch, which depend on all of its groups."""
    first = stratum - group_of(problem, stratum)
    cells = pointer(patches.cells)
    find_births(program, phase, first, problem.groups, cells, 1, patches.cells.shape[1])
    newborn = first + program.newborn
    total = weigh(problem, program, patches, people, records, phase, time, newborn)
    set_leaf(patches, newborn, total)


@routine
def _weigh_all(
    problem: Problem,
    program: Program,
    mixing: Mixing | None,
    meetings: Meetings | None,
    patches: Patches,
    people: People,
    records: Records,
    phase: int,
    time: float,
) -> None:
    take_all(problem, patches, people, phase)
    if mixing is not None and meetings is not None:
        if mixing.phase[0] != phase:
            set_phase(problem, mixing, phase)
        forget(meetings)
        for first in range(0, problem.strata if len(program.born) else 0, problem.groups):
            _weigh_births(problem, program, patches, people, records, phase, time, first)
    for patch in range(problem.strata):
        total = weigh(problem, program, patches, people, records, phase, time, patch)
        leaves_of(patches)[patch] = total
        if mixing is not None and meetings is not None:
            recount(problem, mixing, meetings, patches, patch, False)
    if mixing is not None and meetings is not None:
        weigh_places(problem, mixing, meetings, patches)
    sum_leaves(patches)


@apart
def _calls_for_a_switch(
    problem: Problem,
    steering: Steering,
    patches: Patches,
    people: People,
    phase: int,
    time: float,
    stratum: int,
) -> bool:
    """After a move in this stratum."""
    triggers = len(steering.signals.kinds)
    show_totals(steering, people)
    is_called_for = first_to_switch(steering, phase, time, TOTALS) < triggers
    if has_patch_triggers(steering):
        patch = stratum // problem.groups
        for compartment in range(len(people.totals)):
            total = 0.0
            for group in range(problem.groups):
                total += cell_of(patches, patch * problem.groups + group)[compartment]
            steering.people[compartment] = total
        is_called_for |= first_to_switch(steering, phase, time, patch) < triggers
    return is_called_for


@routine
def _run_interval(
    stream: Stream,
    problem: Problem,
    program: Program,
    steering: Steering,
    mixing: Mixing | None,
    meetings: Meetings | None,
    arcs: Arcs,
    patches: Patches,
    people: People,
    batch: Batch,
    records: Records,
    index: int,
    phase: int,
    time: float,
    horizon: float,
    infected: int,
) -> tuple[Stream, float]:
    """Returns the time reached: the horizon, a trigger's, or that of the infection's end."""
    moves = len(problem.sources)
    items = moves + 1 + (len(problem.ageing.rates) > 0)
    may_stop = has_come(problem.earliest_stop, time) and not must_wait(steering)
    has_triggers = len(steering.signals.kinds) > 0
    must_switch = False
    has_names = len(records.named.peaks) > 0
    is_watched = index < len(records.by_patch)
    outcome = pointer(records.outcomes[index])
    peaks = pointer(records.peaks[index])
    next_row = _next_row(records, index, horizon)
    while not (must_switch or (may_stop and infected == 0)):
        if is_set(pointer(batch.cancelled)) or pointer(records.fault)[out.FAULT_KIND]:
            break
        total = pointer(patches.tree)[1]
        stream, waiting = exponential(stream)
        time += waiting / total
        while next_row < time:
            if len(records.frames):
                put_back(patches, people)
            sample(people, records, index, records.lengths[index])
            next_row = _next_row(records, index, horizon)
        if time >= horizon:
            return stream, horizon
        stream, share = uniform(stream)
        patch, left = find_patch(patches, share * total)
        move = -1
        if patch < problem.strata:
            move = find_item(advance(cell_of(patches, patch), len(people.totals)), items, left)
        elif mixing is not None and meetings is not None:
            place = patch - problem.strata
            stream, patch, move = pick_infection(stream, problem, mixing, meetings, place, left)
            if move < 0:
                continue
        other = patch
        if move == moves:
            stream, other = make_journey(stream, problem, arcs, patches, people, patch)
        elif move > moves:
            if mixing is not None:
                stream, other = age(stream, problem, patches, people, records, index, patch)
        else:
            if has_names:
                watch_counts(people, records, index, time, False)
            infected += make_move(problem, people, cell_of(patches, patch), peaks, patch, move)
            count_for_group(people, move, patch, 1)
            if has_names:
                watch_defined(people, records, index, phase, time)
            if mixing is not None:
                note_for_group(problem, people, records, index, patch, move)
            if infected > outcome[out.PEAK]:
                outcome[out.PEAK] = infected
                outcome[out.PEAK_TIME] = time
        while True:  # the patch, and then a traveller's destination
            if mixing is not None:  # noqa: SIM102 (numba leaves out only a branch on None alone)
                if len(program.born):
                    _weigh_births(problem, program, patches, people, records, phase, time, patch)
            total = weigh(problem, program, patches, people, records, phase, time, patch)
            set_leaf(patches, patch, total)
            if mixing is not None and meetings is not None:
                recount(problem, mixing, meetings, patches, patch, True)
            if has_triggers:
                must_switch |= _calls_for_a_switch(
                    problem, steering, patches, people, phase, time, patch
                )
            if patch == other:
                break
            patch = other
        if is_watched:
            _watch_patch(problem, patches, records, index, patch, time)
    return stream, time


@inline
def _next_row(records: Records, index: int, horizon: float) -> float:
    """The time of a curve's next row. One at the horizon waits for what happens there."""
    if index >= len(records.curves) or records.lengths[index] >= len(records.times):
        return math.inf
    time = records.times[records.lengths[index]]
    return math.inf if has_come(horizon, time) else time


def _run_batch(
    problem: Problem,
    beginning: Beginning,
    program: Program,
    steering: Steering,
    events: Events,
    arcs: Arcs,
    patches: Patches,
    people: People,
    scratch: Scratch,
    saved: Saved,
    batch: Batch,
    records: Records,
    mixing: Mixing | None,
    meetings: Meetings | None,
) -> None:
    for index in range(batch.replicates):
        stream, first, end = begin(beginning, batch, index)
        stream = reset(stream, problem, beginning, people, first, end)
        if mixing is not None:
            mixing.phase[0] = STALE
        begin_steering(steering)
        if index < len(saved.lines):
            take_lines(program, steering, pointer(saved.lines[index]))
        time = 0.0
        next_day = math.inf if problem.quarantine_rule == NO_QUARANTINE else 0.0
        if saved.time != AFRESH:
            restore(people, pointer(steering.signals.states), saved, index)
            time = saved.time
            next_day += day_after(time)  # today's quarantine was decided
        due = first_event(events, saved)
        outcome = records.outcomes[index]
        outcome[out.FIRST_PATCH] = beginning.first_patches[first]
        keeps_curve = index < len(records.curves)
        phase = 0
        while True:
            if is_set(pointer(batch.cancelled)) or records.fault[out.FAULT_KIND]:
                return
            while has_come(problem.phase_ends[phase], time):
                phase += 1
            held_until = (floor(time / problem.step * (1 + 1e-14)) + 1) * problem.step
            held = held_until - problem.step / 2 if problem.step < math.inf else time
            follow_inputs(steering, time, held)
            stream, infected, due = catch_up(
                stream, problem, steering, mixing, events, people, records, index, phase, due, time
            )
            set_time(program, phase, held)
            if has_come(next_day, time):
                decide_quarantine(problem, program, mixing, phase, people, scratch)
                next_day = day_after(time)
            if index < len(records.by_patch):
                watch_patches(problem, people, scratch, records, index, time)
            while keeps_curve and has_come(_next_row(records, index, math.inf), time):
                sample(people, records, index, records.lengths[index])
            is_over = infected == 0 and has_come(problem.earliest_stop, time)
            is_over &= not must_wait(steering)
            if is_over or has_come(problem.max_time, time):
                break
            horizon = min(problem.phase_ends[phase], events.times[due], next_day)
            horizon = min(horizon, held_until, problem.max_time, next_due(steering))
            _weigh_all(problem, program, mixing, meetings, patches, people, records, phase, time)
            before = time
            stream, time = _run_interval(
                stream,
                problem,
                program,
                steering,
                mixing,
                meetings,
                arcs,
                patches,
                people,
                batch,
                records,
                index,
                phase,
                time,
                horizon,
                infected,
            )
            put_back(patches, people)
            for patch in range(0, problem.strata, problem.groups):
                outcome[out.CITY_DAYS] += people.closed[patch] * (time - before)
        outcome[out.DURATION] = time
        outcome[out.STOP] = EXTINCT if is_over else OUT_OF_TIME
        if keeps_curve:
            sample(people, records, index, records.lengths[index])
        finish(problem, people, scratch, records, index)
        if index < len(saved.counts):
            save(people, pointer(steering.signals.states), saved, index)


_run_local = Kernel(_run_batch)
_run_mixed = Kernel(_run_batch, "mixed")
