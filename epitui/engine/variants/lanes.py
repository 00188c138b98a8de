"""One population's equations for 16 sets of values at once, each with its own adaptive step.

The method is that of `ode`. Every step ends at or before the next time that is asked for, so the
results vary smoothly with the values, as an optimiser needs.
"""

import math
from typing import NamedTuple

import numpy as np

from epitui.engine.compartments.events import BY_COUNT, Events
from epitui.engine.compartments.ode.tableaus import LONGEST_TIMED_STEP, TABLEAUS, Tableau
from epitui.engine.compartments.problem import CONTACT, FLOW, INFECTING_FLOW, Problem
from epitui.engine.compartments.program import Program, run_for_vector
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import Pointer, advance, is_set, pointer
from epitui.engine.jit.simd import WIDTH, load, spread, store
from epitui.engine.protocol import Flag
from epitui.engine.variants.sets import Sets
from epitui.outputs.sample import Floats

_TABLEAU = TABLEAUS["ode"]
_STAGES = len(_TABLEAU.stages)
_FLOOR = 1e-12  # errors are relative, down to this share of everybody
_OVERDRAWN = 1e-6  # likewise: a compartment that is this far below 0 ends the set
_MOST_STEPS = 200_000  # between two times; a set that needs more has no usable solution
_SAME_TIME = 1e-12
_EPSILON = 2.0**-52
# The vectors of `Work.lanes`.
_TIME, _STEP, _WANTED, _ERROR, _LOWEST, _SIZE = range(6)
# The rows of `Work.places`.
_PHASE, _DUE, _SAMPLE, _TRIES = range(4)


class Work(NamedTuple):
    state: Floats  # column of a tally × lane
    trial: Floats
    derivatives: Floats  # stage × as `state`
    lanes: Floats
    places: np.ndarray


def solve(
    problem: Problem,
    program: Program,
    events: Events,
    sets: Sets,
    times: Floats,
    tolerance: float,
    names_time: bool,
    cancelled: Flag,
) -> Floats:
    """Column × set × time."""
    columns = len(problem.infected) + 1 + len(problem.sources)
    vectors = np.zeros((2 + _STAGES, columns * WIDTH))
    places = np.empty((4, WIDTH), np.int64)
    work = Work(vectors[0], vectors[1], vectors[2:], np.zeros((6, WIDTH)), places)
    tallies = np.empty((columns, len(sets.starts), len(times)))
    longest = LONGEST_TIMED_STEP if names_time else math.inf
    # Each lane has its own time, so nothing is worked out once for all.
    program = program._replace(timed=0).with_own_registers()
    _solve(
        problem,
        program,
        events,
        _TABLEAU,
        sets,
        times,
        work,
        tolerance,
        longest,
        cancelled,
        tallies,
    )
    tallies[:, sets.has_failed] = np.nan
    return tallies


@routine
def _derive(problem: Problem, program: Program, people: Pointer, change: Pointer) -> None:
    vectors = pointer(program.vectors)
    slots = pointer(program.slots)
    compartments = len(problem.infected)
    moves = len(problem.sources)
    zero = spread(0.0)
    for compartment in range(compartments):
        store(vectors, compartment * WIDTH, load(people, compartment * WIDTH))
        store(change, compartment * WIDTH, zero)
    run_for_vector(program, 0, 0, WIDTH)
    infectious = zero
    for compartment in range(compartments):
        present = load(people, compartment * WIDTH)
        weight = load(vectors, slots[moves + compartment] * WIDTH)
        weighed = simd.where_positive(simd.magnitude(present), simd.multiply(weight, present))
        infectious = simd.add(infectious, weighed)
    size = load(vectors, compartments * WIDTH)
    force = simd.where_positive(size, simd.divide(infectious, size))
    infections = zero
    for move in range(moves):
        kind = pointer(problem.kinds)[move]
        source = pointer(problem.sources)[move] * WIDTH
        target = pointer(problem.targets)[move] * WIDTH
        flow = load(vectors, slots[move] * WIDTH)
        if kind < FLOW:
            present = load(people, source)
            flow = simd.where_positive(simd.magnitude(present), simd.multiply(flow, present))
        if kind == CONTACT:
            flow = simd.multiply(flow, force)
        if kind == CONTACT or kind == INFECTING_FLOW:  # noqa: SIM109 (numba makes a loop of `in`)
            infections = simd.add(infections, flow)
        # The row of the infections stands for outside meanwhile.
        store(change, source, simd.subtract(load(change, source), flow))
        store(change, target, simd.add(load(change, target), flow))
        store(change, (compartments + 1 + move) * WIDTH, flow)
    store(change, compartments * WIDTH, infections)


@routine
def _try_step(problem: Problem, program: Program, tableau: Tableau, work: Work) -> None:
    """Leaves its end in `trial`, and in `lanes` its squared errors and its lowest value."""
    length = len(work.state)
    state = pointer(work.state)
    trial = pointer(work.trial)
    derivatives = pointer(work.derivatives)
    lanes = pointer(work.lanes)
    step = load(lanes, _STEP * WIDTH)
    people = len(problem.infected) * WIDTH
    for stage in range(_STAGES):
        time = simd.multiply_add(spread(tableau.nodes[stage]), step, load(lanes, _TIME * WIDTH))
        store(pointer(program.vectors), program.clock * WIDTH, time)
        _derive(problem, program, trial if stage else state, advance(derivatives, stage * length))
        weights = pointer(tableau.stages[stage])
        # No derivative depends on the counts so far, so only the step's end needs them.
        for at in range(0, length if stage == _STAGES - 1 else people, WIDTH):
            slope = spread(0.0)
            for earlier in range(stage + 1):
                if weights[earlier] != 0:
                    derivative = load(derivatives, earlier * length + at)
                    slope = simd.multiply_add(spread(weights[earlier]), derivative, slope)
            store(trial, at, simd.multiply_add(step, slope, load(state, at)))
    size = load(lanes, _SIZE * WIDTH)
    fifth_sum = third_sum = lowest = spread(0.0)
    for at in range(0, length, WIDTH):
        fifth = third = spread(0.0)
        for stage in range(_STAGES):
            if tableau.errors[0, stage] != 0:
                derivative = load(derivatives, stage * length + at)
                fifth = simd.multiply_add(spread(tableau.errors[0, stage]), derivative, fifth)
                third = simd.multiply_add(spread(tableau.errors[1, stage]), derivative, third)
        scale = simd.larger(simd.magnitude(load(state, at)), simd.magnitude(load(trial, at)))
        weight = simd.divide(step, simd.multiply_add(spread(_FLOOR), size, scale))
        fifth = simd.multiply(fifth, weight)
        third = simd.multiply(third, weight)
        fifth_sum = simd.multiply_add(fifth, fifth, fifth_sum)
        third_sum = simd.multiply_add(third, third, third_sum)
        lowest = simd.minimum(lowest, load(trial if at < people else derivatives, at))
    both = simd.multiply_add(spread(0.01), third_sum, fifth_sum)
    both = simd.multiply_add(both, spread(length / WIDTH), spread(1e-300))
    store(lanes, _ERROR * WIDTH, simd.multiply(fifth_sum, simd.divide(fifth_sum, both)))
    store(lanes, _LOWEST * WIDTH, lowest)


@inline
def _apply_event(
    compartments: int, events: Events, sets: Sets, index: int, event: int, people: Pointer
) -> None:
    source = events.moves[event, 0]
    target = events.moves[event, 1]
    share = sets.amounts[index, event, 0]
    moving = sets.amounts[index, event, 1]
    if source != compartments:
        present = max(people[source * WIDTH], 0.0)
        moving = min(moving, present) if share == BY_COUNT else share * present
        people[source * WIDTH] -= moving
    if target != compartments:
        people[target * WIDTH] += moving
    people[compartments * WIDTH] += events.moves[event, 2] * moving


@routine
def _catch_up(
    problem: Problem,
    program: Program,
    events: Events,
    sets: Sets,
    times: Floats,
    work: Work,
    tallies: Floats,
    index: int,
    lane: int,
) -> float:
    """Does what is due in a lane. Returns the time until more is, or 0 if the lane is done."""
    places = advance(pointer(work.places), lane)
    people = advance(pointer(work.state), lane)
    clock = work.lanes[_TIME, lane]
    time = clock - sets.starts[index]
    # No step can close a gap that is below the clock's last digit.
    reached = time + max(_SAME_TIME * max(time, 1.0), _EPSILON * abs(clock))
    phase = max(places[_PHASE * WIDTH], 0)
    while sets.phase_ends[index, phase] <= reached:
        phase += 1
    if phase != places[_PHASE * WIDTH]:
        places[_PHASE * WIDTH] = phase
        constants = pointer(program.constants[index * sets.phase_ends.shape[1] + phase])
        for register in range(len(program.registers)):
            program.vectors[register * WIDTH + lane] = constants[register]
    sample = places[_SAMPLE * WIDTH]
    while True:
        due = places[_DUE * WIDTH]
        asked = times[sample] - sets.starts[index]
        if events.times[due] <= reached:
            _apply_event(len(problem.infected), events, sets, index, events.which[due], people)
            places[_DUE * WIDTH] += 1
        elif asked <= reached:
            for column in range(len(tallies)):
                tallies[column, index, sample] = people[column * WIDTH]
            sample += 1
            places[_SAMPLE * WIDTH] = sample
            places[_TRIES * WIDTH] = 0
            if sample == len(times):
                return 0.0
        else:
            return min(asked, events.times[due], sets.phase_ends[index, phase]) - time


@inline
def _begin(problem: Problem, sets: Sets, work: Work, index: int, lane: int) -> None:
    compartments = len(problem.infected)
    people = advance(pointer(work.state), lane)
    for at in range(0, len(work.state), WIDTH):
        people[at] = 0.0
    size = 0.0
    for compartment in range(compartments):
        present = sets.people[index, compartment]
        people[compartment * WIDTH] = present
        people[compartments * WIDTH] += present * problem.infected[compartment]
        size += present
    work.lanes[_TIME, lane] = sets.starts[index]
    work.lanes[_WANTED, lane] = 0.25
    work.lanes[_SIZE, lane] = max(size, 1e-200)
    work.places[_PHASE, lane] = -1
    work.places[_DUE, lane] = work.places[_SAMPLE, lane] = work.places[_TRIES, lane] = 0


@inline
def _judge(work: Work, lane: int, tolerance: float) -> bool:
    """Takes the lane's step or not, and chooses the next. False if it has no solution."""
    lanes = advance(pointer(work.lanes), lane)
    step = lanes[_STEP * WIDTH]
    error = math.sqrt(lanes[_ERROR * WIDTH]) / tolerance
    factor = 0.9 / math.sqrt(math.sqrt(math.sqrt(max(error, 1e-16))))
    work.places[_TRIES, lane] += 1
    if error <= 1:
        for at in range(lane, len(work.state), WIDTH):
            pointer(work.state)[at] = pointer(work.trial)[at]
        lanes[_TIME * WIDTH] += step
        is_cut_short = step < lanes[_WANTED * WIDTH]
        lanes[_WANTED * WIDTH] = max(step * min(factor, 6.0), lanes[_WANTED * WIDTH] * is_cut_short)
        if lanes[_LOWEST * WIDTH] < -_OVERDRAWN * lanes[_SIZE * WIDTH]:
            return False
    else:
        lanes[_WANTED * WIDTH] = step * (factor if factor > 0.2 else 0.2)
    time = lanes[_TIME * WIDTH]
    is_stuck = lanes[_WANTED * WIDTH] < 1e-14 * max(abs(time), 1.0)
    return not is_stuck and work.places[_TRIES, lane] < _MOST_STEPS


@Kernel
def _solve(
    problem: Problem,
    program: Program,
    events: Events,
    tableau: Tableau,
    sets: Sets,
    times: Floats,
    work: Work,
    tolerance: float,
    longest: float,
    cancelled: Flag,
    tallies: Floats,
) -> None:
    steps = pointer(work.lanes[_STEP])
    for first in range(0, len(sets.starts), WIDTH):
        lanes = min(WIDTH, len(sets.starts) - first)
        for lane in range(lanes):
            _begin(problem, sets, work, first + lane, lane)
        while not is_set(pointer(cancelled)):
            is_any_left = False
            for lane in range(lanes):
                index = first + lane
                steps[lane] = 0.0
                if not sets.has_failed[index] and work.places[_SAMPLE, lane] < len(times):
                    gap = _catch_up(
                        problem, program, events, sets, times, work, tallies, index, lane
                    )
                    wanted = min(work.lanes[_WANTED, lane], longest)
                    steps[lane] = gap if gap <= wanted else min(wanted, gap / 2)
                    is_any_left |= gap > 0
            if not is_any_left:
                break
            _try_step(problem, program, tableau, work)
            for lane in range(lanes):
                if steps[lane] > 0 and not _judge(work, lane, tolerance):
                    sets.has_failed[first + lane] = True
