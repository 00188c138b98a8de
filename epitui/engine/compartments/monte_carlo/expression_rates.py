"""The transmission half of a step, for births and for the compartments whose exits vary.

By the Euler-multinomial rule, those that can be infected are among them too.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.engine.compartments import records as out
from epitui.engine.compartments.in_kernels import report
from epitui.engine.compartments.monte_carlo.transitions import (
    draw_leavers,
    list_nonzero,
    log_escape,
)
from epitui.engine.compartments.records import Records
from epitui.engine.compartments.stochastic.problem import (
    CONTACT,
    FLOW,
    INFECTING_FLOW,
    Problem,
    is_valid,
)
from epitui.engine.compartments.stochastic.program import Program, run_for_vector
from epitui.engine.compartments.stochastic.state import (
    MOST_PEOPLE,
    People,
    Scratch,
    count_for_group,
)
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import WIDTH
from epitui.engine.random.binomial import binomial
from epitui.engine.random.poisson import poisson
from epitui.engine.random.streams import Stream
from epitui.models.compartments import Shape


class Varying(NamedTuple):
    is_multinomial: bool
    is_mixed: bool  # the escapes are found beforehand
    is_varied: Mask  # by source, outside included
    exits: Ints  # moves by their source; of each, the infections by contact first
    bounds: Ints  # source × where its exits begin, its contacts end, and they all end
    infectious: Ints
    rates: Floats  # for each person, by place in `exits`, in the patch in hand


@lru_cache(maxsize=16)
def varying_of(shape: Shape, is_multinomial: bool, is_mixed: bool) -> Varying:
    places = len(shape.names) + 1
    is_varied = np.zeros(places, bool)
    is_varied[shape.sources[shape.varies | (is_multinomial & shape.by_contact)]] = True
    keys = 2 * shape.sources + ~shape.by_contact
    exits = np.argsort(keys, kind="stable")
    bounds = np.searchsorted(keys[exits], 2 * np.arange(places)[:, None] + np.arange(3))
    infectious = np.flatnonzero(shape.infectious)
    return Varying(
        is_multinomial, is_mixed, is_varied, exits, bounds, infectious, np.zeros(len(exits))
    )


@inline
def _arrive(
    problem: Problem, people: People, scratch: Scratch, move: int, patch: int, moving: int
) -> None:
    pointer(scratch.arrivals)[pointer(problem.targets)[move] * problem.strata + patch] += moving
    pointer(people.moves)[move] += moving
    count_for_group(people, move, patch, moving)
    kind = pointer(problem.kinds)[move]
    if kind == CONTACT or kind == INFECTING_FLOW:  # noqa: SIM109 (numba makes a loop of `in`)
        pointer(people.infections)[patch] += moving


@inline
def _share_out(
    stream: Stream,
    problem: Problem,
    varying: Varying,
    people: People,
    scratch: Scratch,
    patch: int,
    leavers: int,
    place: int,
    end: int,
) -> Stream:
    """Among the exits from `place` up to `end`, in proportion to their rates."""
    rates = pointer(varying.rates)
    if end - place == 1:  # whether anybody leaves is a matter of chance, and a poor branch
        _arrive(problem, people, scratch, pointer(varying.exits)[place], patch, leavers)
        return stream
    while leavers > 0:
        to_come = 0.0
        for later in range(place + 1, end):
            to_come += rates[later]
        taking = leavers
        if to_come > 0:
            stream, taking = binomial(stream, leavers, rates[place] / (rates[place] + to_come))
        _arrive(problem, people, scratch, pointer(varying.exits)[place], patch, taking)
        leavers -= taking
        place += 1
    return stream


@inline
def _log_escape_from_all(
    problem: Problem,
    program: Program,
    varying: Varying,
    values: Pointer,
    contact: float,
    is_closed: bool,
) -> float:
    """The log of the chance to escape infection. `contact` is the infections' rate times the step.

    A weight that will not do gives 1 + its compartment instead.
    """
    share = contact / values[(program.clock - 1) * WIDTH]
    weights = advance(pointer(program.slots), len(problem.sources))
    total = last_chance = each = 0.0
    for place in range(len(varying.infectious)):
        compartment = pointer(varying.infectious)[place]
        present = values[compartment * WIDTH]
        if present == 0 or (is_closed and pointer(problem.symptomatic)[compartment]):
            continue
        weight = values[weights[compartment] * WIDTH]
        if not is_valid(weight):
            return 1.0 + compartment
        chance = share * max(weight, 0.0)
        if chance != last_chance:
            last_chance = chance
            each = -chance if varying.is_multinomial else log_escape(chance)
        total += present * each
    return total


@inline
def _leave(
    stream: Stream,
    problem: Problem,
    program: Program,
    varying: Varying,
    people: People,
    scratch: Scratch,
    records: Records,
    time: float,
    source: int,
    patch: int,
    values: Pointer,
) -> Stream:
    """`values` are the patch's lane of the program's vectors."""
    counts = advance(pointer(people.counts), source * problem.strata + patch)
    present = counts[0]
    rates = pointer(varying.rates)
    bounds = advance(pointer(varying.bounds), 3 * source)
    contact = own = 0.0
    for place in range(bounds[0], bounds[2]):
        move = pointer(varying.exits)[place]
        value = values[pointer(program.slots)[move] * WIDTH]
        if not is_valid(value):
            report(records.fault, out.BAD_VALUE, move, time, value)
            return stream
        rates[place] = max(value, 0.0) * problem.step
        if pointer(problem.kinds)[move] >= FLOW:
            rates[place] /= present
        if place < bounds[1]:
            contact += rates[place]
        else:
            own += rates[place]
    escape = 0.0
    if contact > 0 and varying.is_mixed:
        escape = pointer(scratch.escapes)[source * problem.strata + patch]
    elif contact > 0:
        is_closed = pointer(people.closed)[patch] != 0
        escape = _log_escape_from_all(problem, program, varying, values, contact, is_closed)
        if escape > 0:
            slot = len(problem.sources) + int(escape) - 1
            report(records.fault, out.BAD_VALUE, slot, time, values[program.slots[slot] * WIDTH])
            return stream
    if escape == 0 and own == 0:
        return stream
    infected = others = 0
    if varying.is_multinomial and own > escape:
        stream, others = draw_leavers(stream, present, escape - own)
        if escape < 0:
            stream, infected = binomial(stream, others, escape / (escape - own))
            others -= infected
    elif own > 1 + 1e-12:
        report(records.fault, out.LONG_STEP, source, time, own / problem.step)
        return stream
    else:
        left = 1.0  # the chance that infection leaves for the other exits
        if escape < 0:
            stream, infected = draw_leavers(stream, present, escape)
            left = math.exp(escape) if own > 0 else left
        if own > 0:
            stream, others = binomial(stream, present - infected, own / max(left, own))
    counts[0] -= infected + others
    stream = _share_out(
        stream, problem, varying, people, scratch, patch, infected, bounds[0], bounds[1]
    )
    return _share_out(
        stream, problem, varying, people, scratch, patch, others, bounds[1], bounds[2]
    )


@inline
def _enter(
    stream: Stream,
    problem: Problem,
    program: Program,
    people: People,
    scratch: Scratch,
    records: Records,
    time: float,
    move: int,
    patch: int,
    values: Pointer,
) -> Stream:
    """Births or imports."""
    flow = values[program.slots[move] * WIDTH]
    size = values[(program.clock - 1) * WIDTH]
    if not is_valid(flow):
        if size > 0 or math.isfinite(flow):  # in an empty patch, a share of nobody is nothing
            report(records.fault, out.BAD_VALUE, move, time, flow)
    elif size + flow * problem.step > MOST_PEOPLE:
        report(records.fault, out.DIVERGED, move, time, flow)
    else:
        stream, entering = poisson(stream, flow * problem.step)
        _arrive(problem, people, scratch, move, patch, entering)
    return stream


@routine
def move_varying(
    stream: Stream,
    problem: Problem,
    program: Program,
    varying: Varying,
    people: People,
    scratch: Scratch,
    records: Records,
    phase: int,
    time: float,
) -> Stream:
    """A vector of patches at a time, by their state at the step's start."""
    outside = len(people.totals)
    vectors = pointer(program.vectors)
    listed = pointer(scratch.listed)
    has_any = False
    for source in range(outside + 1):
        has_any |= varying.is_varied[source]
    for first in range(0, problem.strata if has_any else 0, WIDTH):
        lanes = min(WIDTH, problem.strata - first)
        for compartment in range(outside):
            counts = advance(pointer(people.counts), compartment * problem.strata + first)
            for lane in range(lanes):
                vectors[compartment * WIDTH + lane] = counts[lane]
        run_for_vector(program, phase, first, lanes)
        for source in range(outside):
            present = advance(vectors, source * WIDTH)
            occupied = list_nonzero(present, lanes, listed) if varying.is_varied[source] else 0
            for place in range(occupied):
                lane = listed[place]
                values = advance(vectors, lane)
                stream = _leave(
                    stream,
                    problem,
                    program,
                    varying,
                    people,
                    scratch,
                    records,
                    time,
                    source,
                    first + lane,
                    values,
                )
        for place in range(varying.bounds[outside, 0], varying.bounds[outside, 2]):
            move = varying.exits[place]
            for lane in range(lanes):
                values = advance(vectors, lane)
                stream = _enter(
                    stream,
                    problem,
                    program,
                    people,
                    scratch,
                    records,
                    time,
                    move,
                    first + lane,
                    values,
                )
    return stream
