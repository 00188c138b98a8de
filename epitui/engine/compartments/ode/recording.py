"""What is noted of a step: samples of the curves, the patches' arrivals and peaks, and the end."""

from epitui.engine.compartments import records as out
from epitui.engine.compartments.ode.polynomials import (
    NEVER,
    TERMS,
    first_passage,
    highest,
    value_at,
)
from epitui.engine.compartments.ode.stepping import Stages, interpolate, sum_compartment
from epitui.engine.compartments.ode.system import Flows, Layout
from epitui.engine.compartments.ode.tableaus import DENSE_DEGREE, Tableau
from epitui.engine.compartments.problem import Problem
from epitui.engine.compartments.records import Records
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import WIDTH, load, spread, store

_ARRIVED = 1 - 1e-12  # an epidemic has arrived where one person is infected


@routine
def sample(
    layout: Layout,
    flows: Flows,
    tableau: Tableau,
    stages: Stages,
    records: Records,
    index: int,
    step: float,
    theta: float,
) -> None:
    """Append the state at θ to a replicate's curve, and to the frames if they are wanted."""
    row = records.lengths[index]
    compartments = records.peaks.shape[1]
    columns = records.final.shape[1]
    records.lengths[index] += 1
    values = pointer(records.curves[index, row])
    for column in range(columns):
        terms = advance(pointer(stages.totals), (column + (column >= compartments)) * TERMS)
        values[column] = value_at(terms, theta)
    counts_moves = index < len(records.moves)
    has_frame = row < len(records.frames)
    if counts_moves or has_frame:
        interpolate(layout, tableau, stages, step, theta)
    if counts_moves:
        for move in range(records.moves.shape[2]):
            moved = sum_compartment(pointer(stages.between), layout, columns + move)
            records.moves[index, row, move] = moved
        for view in range(len(records.views)):
            seen = pointer(records.seen[index, row, view])
            for place in range(len(layout.patches)):
                if records.views[view, layout.patches[place]]:
                    for column in range(records.seen.shape[3]):
                        seen[column] += stages.between[layout.offsets[place] + column * WIDTH]
    if has_frame:
        for place in range(len(layout.patches)):
            patch = layout.patches[place] // max(records.by_group.shape[1], 1)
            offset = layout.offsets[place]
            for compartment in range(compartments):
                people = stages.between[offset + compartment * WIDTH]
                records.frames[row, compartment, patch] += people
            records.frames[row, compartments, patch] = 1 - flows.is_open[place]


@inline
def _infected_at(problem: Problem, layout: Layout, values: Pointer, first: int) -> float:
    """In the whole patch that begins at this place."""
    infected = 0.0
    for place in range(first, first + problem.groups):
        for compartment in range(len(problem.infected)):
            if problem.infected[compartment]:
                infected += values[layout.offsets[place] + compartment * WIDTH]
    return infected


@inline
def _sum_infected(problem: Problem, values: Pointer, block: int, result: Pointer) -> None:
    infected = spread(0.0)
    for compartment in range(len(problem.infected)):
        if problem.infected[compartment]:
            infected = simd.add(infected, load(values, block + compartment * WIDTH))
    store(result, 0, infected)


@routine
def watch_patches(
    problem: Problem,
    layout: Layout,
    tableau: Tableau,
    stages: Stages,
    records: Records,
    index: int,
    time: float,
    step: float,
    end: float,
    has_jumped: bool,
) -> None:
    """It `has_jumped` if people were put in place as the step began."""
    arrivals = pointer(records.by_patch[index, out.PATCH_ARRIVAL])
    peaks = pointer(records.by_patch[index, out.PATCH_PEAK])
    derivatives = pointer(stages.derivatives)
    terms = pointer(stages.totals[len(stages.totals) - 1])
    last_derivative = advance(
        derivatives, (len(stages.derivatives) - 1) * stages.derivatives.shape[1]
    )
    after = pointer(stages.between)
    rise_before = advance(after, WIDTH)
    rise_after = advance(after, 2 * WIDTH)
    state = pointer(stages.state)
    for place in range(0, len(layout.patches), problem.groups):
        patch = layout.patches[place]
        offset = layout.offsets[place]
        lane = place & (WIDTH - 1)
        if problem.groups > 1:
            patch //= problem.groups
            after[lane] = _infected_at(problem, layout, pointer(stages.trial), place)
            rise_before[lane] = _infected_at(problem, layout, derivatives, place)
            rise_after[lane] = _infected_at(problem, layout, last_derivative, place)
        elif lane == 0:
            _sum_infected(problem, pointer(stages.trial), offset, after)
            _sum_infected(problem, derivatives, offset, rise_before)
            _sum_infected(problem, last_derivative, offset, rise_after)
        turns = rise_before[lane] > 0 >= rise_after[lane]
        arrives = arrivals[patch] < 0 and after[lane] >= _ARRIVED
        is_first = has_jumped and _infected_at(problem, layout, state, place) > 0
        is_cut_short = end < 1 and after[lane] > peaks[patch]
        if not (turns or arrives or is_first or is_cut_short):
            peaks[patch] = max(peaks[patch], after[lane])
            continue
        terms[0] = _infected_at(problem, layout, state, place)
        for power in range(1, TERMS):
            terms[power] = 0.0
        for stage in range(len(stages.derivatives)):
            if tableau.dense[0, stage] != 0 or tableau.dense[1, stage] != 0:
                derivative = advance(derivatives, stage * stages.derivatives.shape[1])
                change = step * _infected_at(problem, layout, derivative, place)
                for power in range(DENSE_DEGREE):
                    terms[power + 1] += tableau.dense[power, stage] * change
        peak = highest(terms, end, peaks[patch])[0] if turns else value_at(terms, end)
        peaks[patch] = max(peaks[patch], terms[0], peak)
        if arrivals[patch] < 0 and peaks[patch] >= _ARRIVED:
            theta = first_passage(terms, _ARRIVED, 1.0, end)
            if theta != NEVER:
                arrivals[patch] = time + theta * step


@routine
def watch_totals(
    stages: Stages,
    records: Records,
    index: int,
    time: float,
    step: float,
    end: float,
    has_jumped: bool,
) -> None:
    peaks = records.peaks[index]
    outcome = records.outcomes[index]
    for compartment in range(len(peaks)):
        terms = pointer(stages.totals[compartment])
        peak = highest(terms, end, peaks[compartment])[0]
        peaks[compartment] = max(peaks[compartment], terms[0], peak)
    infected = pointer(stages.totals[len(peaks)])
    if has_jumped and infected[0] > outcome[out.PEAK]:
        outcome[out.PEAK] = infected[0]
        outcome[out.PEAK_TIME] = time
    peak, theta = highest(infected, end, outcome[out.PEAK])
    if peak > outcome[out.PEAK]:
        outcome[out.PEAK] = peak
        outcome[out.PEAK_TIME] = time + theta * step


@routine
def finish(problem: Problem, layout: Layout, state: Pointer, records: Records, index: int) -> None:
    compartments = len(problem.infected)
    for column in range(records.final.shape[1]):
        records.final[index, column] = sum_compartment(state, layout, column)
    records.outcomes[index, out.INFECTIONS] = sum_compartment(state, layout, compartments)
    for first in range(0, len(layout.patches), problem.groups):
        is_infected = _infected_at(problem, layout, state, first) != 0
        patch = layout.patches[first] // problem.groups
        for place in range(first, first + problem.groups):
            people = advance(state, layout.offsets[place])
            for compartment in range(compartments if is_infected else 0):
                records.reached[index, compartment] += people[compartment * WIDTH]
            if index < len(records.by_patch):
                records.by_patch[index, out.PATCH_INFECTIONS, patch] += people[compartments * WIDTH]
