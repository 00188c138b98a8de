"""One Runge–Kutta step, its error, and the states within it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.engine.compartments.mixing import Mixing, find_forces
from epitui.engine.compartments.ode.polynomials import TERMS
from epitui.engine.compartments.ode.system import (
    Flows,
    Layout,
    block_derivative,
    find_exposure,
    prepare_mixing,
)
from epitui.engine.compartments.ode.tableaus import DENSE_DEGREE, Tableau
from epitui.engine.compartments.ode.travel import find_arrivals
from epitui.engine.compartments.ode.varying import (
    FINITE,
    UNCHECKED,
    VALID,
    Varying,
    add_varying,
    set_stage_time,
)
from epitui.engine.compartments.problem import Problem
from epitui.engine.compartments.program import Program
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import WIDTH, load, spread, store

# Errors are relative, down to this share of a patch's mean number of people, or of infected.
_FLOOR = 0.01
# With expressions, it is of the compartment's own mean, down to this share of that.
_OWN_FLOOR = 1e-6


class Stages(NamedTuple):
    state: NDArray[np.float64]  # at the step's start
    trial: NDArray[np.float64]  # at each stage in turn, and last at the step's end
    between: NDArray[np.float64]  # at a time within the step; until its end, `find_exposure`'s room
    derivatives: NDArray[np.float64]  # stage × state
    quads: NDArray[np.float64]  # four compartments of travellers, by place
    weights: NDArray[np.float64]  # the nonzero ones of the combination in hand
    later_weights: NDArray[np.float64]  # those of a second one, of the same derivatives
    chosen: NDArray[np.int64]  # where their derivatives begin
    totals: NDArray[np.float64]  # polynomials: compartments, the infected, counts, a spare


@inline
def _choose(stages: Stages, row: Pointer, known: int, scale: float) -> int:
    count = 0
    for stage in range(known):
        if row[stage] != 0:
            pointer(stages.weights)[count] = scale * row[stage]
            pointer(stages.chosen)[count] = stage * stages.derivatives.shape[1]
            count += 1
    return count


@inline
def _combine(stages: Stages, count: int, at: int, end: int, result: Pointer) -> None:
    """The state plus the chosen derivatives, from `at` up to `end`."""
    state = pointer(stages.state)
    derivatives = pointer(stages.derivatives)
    weights = pointer(stages.weights)
    chosen = pointer(stages.chosen)
    while at + WIDTH < end:  # two vectors at once hide the adder's latency; more would spill
        a = load(state, at)
        b = load(state, at + WIDTH)
        for term in range(count):
            weight = spread(weights[term])
            derivative = advance(derivatives, chosen[term] + at)
            a = simd.multiply_add(weight, load(derivative, 0), a)
            b = simd.multiply_add(weight, load(derivative, WIDTH), b)
        store(result, at, a)
        store(result, at + WIDTH, b)
        at += 2 * WIDTH
    if at < end:
        a = load(state, at)
        for term in range(count):
            a = simd.multiply_add(spread(weights[term]), load(derivatives, chosen[term] + at), a)
        store(result, at, a)


@inline
def _pass(
    problem: Problem,
    program: Program,
    varying: Varying,
    mixing: Mixing | None,
    layout: Layout,
    flows: Flows,
    stages: Stages,
    phase: int,
    derivative: int,
    takes_derivative: bool,
    count: int,
    used: int,
    time: float,
    rigour: int,
) -> None:
    """Takes a derivative at `trial`, then replaces `trial` by the chosen combination.

    A negative `count` leaves out the second half. Both are done for one block before the next,
    while it is in the nearest cache.
    """
    trial = pointer(stages.trial)
    derivatives = pointer(stages.derivatives[max(derivative, 0)])
    if mixing is not None:  # noqa: SIM102 (numba leaves out only a branch that is on None alone)
        if takes_derivative:
            prepare_mixing(problem, program, layout, flows, mixing, phase, trial)
            find_forces(problem, mixing)
    if takes_derivative:
        find_exposure(problem, layout, flows, mixing, phase, trial)
    if takes_derivative and len(problem.travellers):
        find_arrivals(problem, layout, flows, trial, pointer(stages.quads), derivatives)
    for block in range(len(flows.leaving) // WIDTH):
        at = block * layout.block
        people = advance(trial, at)
        if takes_derivative:
            change = advance(derivatives, at)
            block_derivative(flows, phase, block, people, change)
            if len(varying.moves):
                add_varying(
                    problem,
                    program,
                    flows,
                    varying,
                    mixing,
                    phase,
                    block,
                    people,
                    change,
                    time,
                    rigour,
                )
        if count >= 0:
            _combine(stages, count, at, at + used, trial)


@routine
def try_step(
    problem: Problem,
    program: Program,
    varying: Varying,
    mixing: Mixing | None,
    layout: Layout,
    flows: Flows,
    tableau: Tableau,
    stages: Stages,
    phase: int,
    start: float,
    step: float,
    latest: float,
    is_stale: bool,
    is_wary: bool,
) -> None:
    """From `state`, finds the derivatives and leaves the step's end in `trial`.

    The first derivative is the last of the step before, unless that `is_stale`. No stage sees
    a time after `latest`. If it `is_wary`, it looks for the stage whose values are not finite.
    """
    last = len(tableau.stages)
    for stage in range(-1 if is_stale else 0, last + 1):
        if stage < 0:
            count = 0
        elif stage == last:
            count = -1
        else:
            count = _choose(stages, pointer(tableau.stages[stage]), stage + 1, step)
        # No derivative depends on the counts so far, so only the step's end needs them.
        used = layout.block if stage == last - 1 else len(problem.infected) * WIDTH
        takes_derivative = stage > 0 or (is_stale and stage == 0)
        time = min(start + tableau.nodes[max(stage, 0)] * step, latest)
        if takes_derivative and len(varying.moves):
            set_stage_time(program, varying, phase, time)
        rigour = FINITE if is_wary else UNCHECKED
        if stage == 0 or stage == last:
            rigour = VALID
        _pass(
            problem,
            program,
            varying,
            mixing,
            layout,
            flows,
            stages,
            phase,
            stage,
            takes_derivative,
            count,
            used,
            time,
            rigour,
        )


@routine
def step_error(
    problem: Problem, layout: Layout, tableau: Tableau, stages: Stages, step: float, is_plain: bool
) -> float:
    """The relative error, root-mean-square over patches and compartments.

    The infected are measured against their own total, so control holds however few they are.
    """
    state = pointer(stages.state)
    trial = pointer(stages.trial)
    derivatives = pointer(stages.derivatives)
    compartments = len(problem.infected)
    patches = len(layout.patches)
    chosen = pointer(stages.chosen)
    fifth_weights = pointer(stages.weights)
    third_weights = pointer(stages.later_weights)
    count = _choose(stages, pointer(tableau.errors[0]), len(stages.derivatives), 1.0)
    for term in range(count):
        third_weights[term] = tableau.errors[1, chosen[term] // layout.stride]
    everybody = infected = 0.0
    for compartment in range(compartments):
        present = abs(stages.totals[compartment, 0])
        everybody += present
        infected += present * problem.infected[compartment]
    fifth_sum = third_sum = spread(0.0)
    for compartment in range(compartments):
        scale = infected if problem.infected[compartment] else everybody
        if not is_plain:  # a rare strain, or the hosts beside their mosquitoes, count as much
            own = max(
                abs(stages.totals[compartment, 0]), abs(sum_compartment(trial, layout, compartment))
            )
            scale = max(own, _OWN_FLOOR * (scale if scale > 0 else _OWN_FLOOR * everybody))
        least = spread(_FLOOR * scale / patches + 1e-290)
        for at in range(compartment * WIDTH, layout.length, layout.block):
            fifth = third = spread(0.0)
            for term in range(count):
                derivative = load(derivatives, chosen[term] + at)
                fifth = simd.multiply_add(spread(fifth_weights[term]), derivative, fifth)
                third = simd.multiply_add(spread(third_weights[term]), derivative, third)
            size = simd.larger(simd.magnitude(load(state, at)), simd.magnitude(load(trial, at)))
            weight = simd.divide(spread(step), simd.add(size, least))
            fifth = simd.multiply(fifth, weight)
            third = simd.multiply(third, weight)
            fifth_sum = simd.multiply_add(fifth, fifth, fifth_sum)
            third_sum = simd.multiply_add(third, third, third_sum)
    squares = simd.total(fifth_sum)
    if squares == 0:
        return 0.0
    return squares / math.sqrt((squares + 0.01 * simd.total(third_sum)) * compartments * patches)


@inline
def sum_compartment(values: Pointer, layout: Layout, compartment: int) -> float:
    if len(layout.patches) == 1:
        return values[compartment * WIDTH]
    summed = spread(0.0)
    at = compartment * WIDTH
    while at < layout.length:  # a range would divide to count its steps
        summed = simd.add(summed, load(values, at))
        at += layout.block
    return simd.total(summed)


@routine
def fit_totals(
    problem: Problem, layout: Layout, tableau: Tableau, stages: Stages, step: float, counts: int
) -> None:
    """Completes the polynomials in `totals`, with so many counts, from their constant terms."""
    compartments = len(problem.infected)
    totals = stages.totals
    infected = pointer(totals[compartments])
    dense = pointer(tableau.dense)
    derivatives = len(stages.derivatives)
    changes = pointer(stages.weights)
    for power in range(1, TERMS):
        infected[power] = 0.0
    for row in range(compartments + counts):
        for stage in range(derivatives):
            changes[stage] = 0.0
            if dense[stage] != 0 or dense[derivatives + stage] != 0:
                derivative = advance(
                    pointer(stages.derivatives), stage * stages.derivatives.shape[1]
                )
                changes[stage] = step * sum_compartment(derivative, layout, row)
        is_count = row >= compartments
        is_infected = not is_count and problem.infected[row]
        terms = advance(pointer(totals), (row + is_count) * TERMS)
        for power in range(DENSE_DEGREE):
            term = 0.0
            for stage in range(derivatives):
                term += dense[power * derivatives + stage] * changes[stage]
            terms[power + 1] = term
            infected[power + 1] += term * is_infected


@routine
def interpolate(
    layout: Layout, tableau: Tableau, stages: Stages, step: float, theta: float
) -> None:
    """Leaves the state at θ in `between`."""
    for stage in range(len(stages.derivatives)):
        weight = 0.0
        for power in range(DENSE_DEGREE - 1, -1, -1):
            weight = (weight + tableau.dense[power, stage]) * theta
        stages.weights[stage] = step * weight
        stages.chosen[stage] = stage * stages.derivatives.shape[1]
    _combine(stages, len(stages.derivatives), 0, layout.length, pointer(stages.between))
