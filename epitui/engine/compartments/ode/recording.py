"""What is noted of a step: samples of the curves, peaks, the patches' arrivals, and the end."""

from typing import NamedTuple

from epitui.arrays import Floats, Ints
from epitui.engine.compartments import records as out
from epitui.engine.compartments.ode import rows
from epitui.engine.compartments.ode.polynomials import (
    NEVER,
    TERMS,
    first_passage,
    highest,
    plain_highs,
    value_at,
)
from epitui.engine.compartments.ode.state import STEP, Stages, copy, fill, lane_row, row_total, term
from epitui.engine.compartments.ode.sums import combine
from epitui.engine.compartments.ode.system import System, work_row
from epitui.engine.compartments.ode.tableaus import DENSE, IN_DENSE, NOTHING, STATE, Tableau
from epitui.engine.compartments.records import Records
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import compact, inline, routine
from epitui.engine.jit.primitives import Pointer, advance, fma, pointer
from epitui.engine.jit.simd import WIDTH, load, spread, store

_ARRIVED = 1 - 1e-12  # an epidemic has arrived where one person is infected


class Tallies(NamedTuple):
    """The rows of the state within a step, as polynomials, for everybody and for some parts.

    Places whose parts repeat are first added up in bins, as that is quicker.
    """

    parts: Ints  # of each of a set's bins; none if only everybody is wanted
    bins: int
    binned: Floats  # as `Stages.terms`, by bin
    by_bin: Floats  # power × (row, bin)
    totals: Floats  # (rows, then the infected, then a spare) × power × lane
    table: Floats  # of one set: power × (everybody, then each part) × row
    last_row: Floats
    highs: Floats  # compartment × lane, by `plain_highs`


@inline
def total_of(system: System, tallies: Tallies, row: int, member: int) -> Pointer:
    return advance(pointer(tallies.totals), row * TERMS * WIDTH + member * system.places.span)


@routine
def _bin(system: System, tableau: Tableau, stages: Stages, tallies: Tallies) -> None:
    stride = system.places.stride
    for place in range(tableau.firsts[IN_DENSE], tableau.firsts[IN_DENSE + 1]):
        values = term(stages, tableau.terms[place])
        binned = pointer(tallies.binned[tableau.terms[place]])
        for row in range(system.rows):
            for first in range(0, tallies.bins, WIDTH):
                total = spread(0.0)
                at = row * stride + first
                while at < (row + 1) * stride:  # a range would divide to count its steps
                    total = simd.add(total, load(values, at))
                    at += tallies.bins
                store(binned, row * tallies.bins + first, total)


@routine
def fit_polynomials(system: System, tableau: Tableau, stages: Stages, tallies: Tallies) -> None:
    terms = stages.terms
    if tallies.bins < system.places.stride:
        _bin(system, tableau, stages, tallies)
        terms = tallies.binned
    length = system.rows * tallies.bins
    step = load(lane_row(stages, STEP), 0)
    totals = pointer(tallies.totals)
    for power in range(TERMS):
        by_bin = advance(pointer(tallies.by_bin), power * length)
        if power == 0:
            copy(pointer(terms[STATE]), by_bin, length)
        else:
            combine(tableau, DENSE + power - 1, terms, step, term(stages, NOTHING), by_bin, length)
        infected = spread(0.0)
        for row in range(system.rows):
            total = row_total(system, advance(by_bin, row * tallies.bins), tallies.bins)
            store(totals, (row * TERMS + power) * WIDTH, total)
            if row < system.compartments and pointer(stages.infected)[row]:
                infected = simd.add(infected, total)
        store(totals, (system.rows * TERMS + power) * WIDTH, infected)


@inline
def fill_table(system: System, tallies: Tallies, member: int) -> None:
    table = pointer(tallies.table)
    width = tallies.table.shape[1]
    if len(tallies.parts):
        _fill_parts(system, tallies, member)
    for row in range(system.rows):
        total = total_of(system, tallies, row, member)
        for power in range(TERMS):
            table[power * width + row] = total[power * WIDTH]


@routine
def _fill_parts(system: System, tallies: Tallies, member: int) -> None:
    width = tallies.table.shape[1]
    length = system.rows * tallies.bins
    fill(pointer(tallies.table), TERMS * width, 0.0)
    for place in range(len(tallies.parts)):
        table = advance(pointer(tallies.table), (1 + pointer(tallies.parts)[place]) * system.rows)
        by_bin = advance(pointer(tallies.by_bin), member * system.places.span + place)
        for row in range(system.rows):
            for power in range(TERMS):
                table[power * width + row] += by_bin[power * length + row * tallies.bins]


@inline
def sample(tallies: Tallies, theta: float, values: Pointer) -> None:
    """After `fill_table`."""
    table = pointer(tallies.table)
    width = tallies.table.shape[1]
    columns = len(tallies.last_row)
    column = 0
    while column + simd.QUAD <= columns:
        four = simd.load_quad(table, (TERMS - 1) * width + column)
        for power in range(TERMS - 2, -1, -1):
            lower = simd.load_quad(table, power * width + column)
            four = simd.multiply_add_quads(four, simd.spread_quad(theta), lower)
        simd.store_quad(values, column, four)
        column += simd.QUAD
    while column < columns:
        value = table[(TERMS - 1) * width + column]
        for power in range(TERMS - 2, -1, -1):
            value = fma(value, theta, table[power * width + column])
        values[column] = value
        column += 1


@routine
def _state_at(system: System, tableau: Tableau, stages: Stages, theta: float) -> Pointer:
    if theta == 1:
        return pointer(stages.trial)
    between = pointer(stages.between)
    length = system.rows * system.places.stride
    step = load(lane_row(stages, STEP), 0)
    copy(term(stages, STATE), between, length)
    for power in range(TERMS - 1):
        step = simd.multiply(step, spread(theta))
        combine(tableau, DENSE + power, stages.terms, step, between, between, length)
    return between


@compact
def add_frame(
    system: System, tableau: Tableau, stages: Stages, records: Records, row: int, theta: float
) -> None:
    """Of the first member."""
    places = system.places
    state = _state_at(system, tableau, stages, theta)
    for place in range(len(places.strata)):
        patch = places.strata[place] // places.groups
        for compartment in range(system.compartments):
            records.frames[row, compartment, patch] += state[compartment * places.stride + place]
        records.frames[row, system.compartments, patch] = 1 - work_row(system, rows.OPEN)[place]


@inline
def _infected_in(system: System, stages: Stages, values: Pointer, first: int) -> float:
    """In the whole patch that begins at this place."""
    infected = 0.0
    for compartment in range(system.compartments):
        if pointer(stages.infected)[compartment]:
            row = advance(values, compartment * system.places.stride + first)
            group = 0
            while group < system.places.groups:
                infected += row[group]
                group += 1
    return infected


@compact
def _patch_polynomial(
    system: System, tableau: Tableau, stages: Stages, terms: Pointer, first: int, step: float
) -> None:
    by_term = pointer(stages.between)
    for place in range(tableau.firsts[IN_DENSE], tableau.firsts[IN_DENSE + 1]):
        number = tableau.terms[place]
        by_term[number] = _infected_in(system, stages, term(stages, number), first)
    terms[0] = by_term[STATE]
    for power in range(1, TERMS):
        total = 0.0
        for place in range(tableau.firsts[DENSE + power - 1], tableau.firsts[DENSE + power]):
            total += tableau.weights[place] * by_term[tableau.terms[place]]
        terms[power * WIDTH] = step * total


@compact
def watch_patches(
    system: System,
    tableau: Tableau,
    stages: Stages,
    tallies: Tallies,
    records: Records,
    member: int,
    end: float,
) -> None:
    each = stages.runs[member]
    arrivals = pointer(records.by_patch[each.set, out.PATCH_ARRIVAL])
    peaks = pointer(records.by_patch[each.set, out.PATCH_PEAK])
    terms = total_of(system, tallies, system.rows + 1, 0)
    last_slope = term(stages, len(tableau.nodes) - 1)
    for patch in range(len(system.places.of_patches)):
        first = member * system.places.span + pointer(system.places.of_patches)[patch]
        after = _infected_in(system, stages, pointer(stages.trial), first)
        turns = _infected_in(system, stages, last_slope, first) <= 0
        turns = turns and _infected_in(system, stages, term(stages, 0), first) > 0
        arrives = arrivals[patch] < 0 and after >= _ARRIVED
        is_first = each.has_jumped and _infected_in(system, stages, term(stages, STATE), first) > 0
        if not (turns or arrives or is_first or (end < 1 and after > peaks[patch])):
            peaks[patch] = max(peaks[patch], after)
            continue
        _patch_polynomial(system, tableau, stages, terms, first, each.step)
        peak = highest(terms, end, peaks[patch])[0] if turns else value_at(terms, end)
        peaks[patch] = max(peaks[patch], terms[0], peak)
        if arrivals[patch] < 0 and peaks[patch] >= _ARRIVED:
            theta = first_passage(terms, _ARRIVED, 1.0, end)
            if theta != NEVER:
                arrivals[patch] = each.time + theta * each.step


@inline
def _higher(terms: Pointer, end: float, so_far: float) -> float:
    return max(so_far, terms[0], highest(terms, end, so_far)[0])


@routine
def find_plain_highs(system: System, tallies: Tallies) -> None:
    """Most steps hold no peak, which is quicker to see for all the sets at once."""
    for compartment in range(system.compartments):
        highs = plain_highs(total_of(system, tallies, compartment, 0))
        store(pointer(tallies.highs), compartment * WIDTH, highs)


@routine
def watch_peaks(
    system: System, stages: Stages, tallies: Tallies, records: Records, member: int, end: float
) -> None:
    """After `find_plain_highs`, and after `fill_table` if there are groups."""
    each = stages.runs[member]
    peaks = pointer(records.peaks[each.set])
    outcome = pointer(records.outcomes[each.set])
    for compartment in range(system.compartments):
        high = pointer(tallies.highs)[compartment * WIDTH + member * system.places.span]
        if end < 1 or high != high:
            high = _higher(total_of(system, tallies, compartment, member), end, peaks[compartment])
        peaks[compartment] = max(peaks[compartment], high)
    infected = total_of(system, tallies, system.rows, member)
    if each.has_jumped and infected[0] > outcome[out.PEAK]:
        outcome[out.PEAK] = infected[0]
        outcome[out.PEAK_TIME] = each.time
    peak, theta = highest(infected, end, outcome[out.PEAK])
    if peak > outcome[out.PEAK]:
        outcome[out.PEAK] = peak
        outcome[out.PEAK_TIME] = each.time + theta * each.step
    terms = total_of(system, tallies, system.rows + 1, 0)
    width = tallies.table.shape[1]
    for group in range(records.by_group.shape[1]):
        for power in range(TERMS):
            terms[power * WIDTH] = 0.0
        for compartment in range(system.compartments):
            if pointer(stages.infected)[compartment]:
                own = advance(pointer(tallies.table), (1 + group) * system.rows + compartment)
                for power in range(TERMS):
                    terms[power * WIDTH] += own[power * width]
        so_far = records.by_group[each.set, group, out.GROUP_PEAK]
        records.by_group[each.set, group, out.GROUP_PEAK] = _higher(terms, end, so_far)


@compact
def finish(
    system: System,
    tableau: Tableau,
    stages: Stages,
    tallies: Tallies,
    records: Records,
    member: int,
    end: float,
    at_start: Pointer,
) -> None:
    """After `last_row` is sampled. The infections do not yet include the first cases.

    `at_start` has the people by compartment and stratum.
    """
    places = system.places
    index = stages.runs[member].set
    for row in range(system.rows):
        records.final[index, row] = tallies.last_row[row]
        for group in range(records.by_group.shape[1]):
            records.by_group[index, group, row] = tallies.last_row[(1 + group) * system.rows + row]
    state = advance(_state_at(system, tableau, stages, end), member * places.span)
    for patch in range(len(places.of_patches)):
        first = places.of_patches[patch]
        is_infected = _infected_in(system, stages, state, first) != 0
        cases = 0.0
        for place in range(first, first + places.groups):
            for compartment in range(system.compartments):
                if is_infected:
                    people = state[compartment * places.stride + place]
                    records.reached[index, compartment] += people
                if pointer(stages.infected)[compartment]:
                    cases += at_start[compartment * len(places.strata) + places.strata[place]]
            infections = state[system.compartments * places.stride + place]
            cases += infections
            if index < len(records.by_patch):
                records.by_patch[index, out.PATCH_INFECTIONS, patch] += infections
        records.outcomes[index, out.PATCHES_REACHED] += cases >= _ARRIVED
