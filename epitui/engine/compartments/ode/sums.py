"""Sums over a step's terms, and the norm in which errors are measured."""

from epitui.arrays import Floats
from epitui.engine.compartments.ode.state import STEP, Stages, lane_row, row_total, term
from epitui.engine.compartments.ode.system import System
from epitui.engine.compartments.ode.tableaus import STATE, Tableau
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import WIDTH, Vector, load, spread, store

# Errors are relative, down to this share of a patch's mean number of people, or of infected.
_FLOOR = 0.01
# With expressions, it is of the compartment's own mean, down to this share of that.
_OWN_FLOOR = 1e-6


@inline
def weighted_sum(tableau: Tableau, row: int, terms: Floats, at: int) -> Vector:
    total = spread(0.0)
    for place in range(pointer(tableau.firsts)[row], pointer(tableau.firsts)[row + 1]):
        values = load(pointer(terms), pointer(tableau.terms)[place] * terms.shape[1] + at)
        total = simd.multiply_add(spread(pointer(tableau.weights)[place]), values, total)
    return total


@routine
def combine(
    tableau: Tableau,
    row: int,
    terms: Floats,
    scale: Vector,
    base: Pointer,
    result: Pointer,
    end: int,
) -> None:
    """`base` plus `scale` times a row of the tableau's sum of the terms."""
    first = pointer(tableau.firsts)[row]
    count = pointer(tableau.firsts)[row + 1] - first
    numbers = advance(pointer(tableau.terms), first)
    weights = advance(pointer(tableau.weights), first)
    spacing = terms.shape[1]
    at = 0
    while at + WIDTH < end:  # two vectors at once hide the adder's latency; more would spill
        a = b = spread(0.0)
        for place in range(count):
            values = advance(pointer(terms), numbers[place] * spacing + at)
            a = simd.multiply_add(spread(weights[place]), load(values, 0), a)
            b = simd.multiply_add(spread(weights[place]), load(values, WIDTH), b)
        store(result, at, simd.multiply_add(scale, a, load(base, at)))
        store(result, at + WIDTH, simd.multiply_add(scale, b, load(base, at + WIDTH)))
        at += 2 * WIDTH
    if at < end:
        last = weighted_sum(tableau, row, terms, at)
        store(result, at, simd.multiply_add(scale, last, load(base, at)))


@routine
def weigh(system: System, stages: Stages, later: Pointer) -> None:
    """What makes an error relative, between the state and a `later` one.

    The infected are measured against their own total, so control holds however few they are.
    """
    state = term(stages, STATE)
    weights = pointer(stages.weights)
    stride = system.places.stride
    everybody = infected = spread(0.0)
    for compartment in range(system.compartments):
        total = simd.magnitude(row_total(system, advance(state, compartment * stride), stride))
        store(weights, compartment * stride, total)
        everybody = simd.add(everybody, total)
        if stages.infected[compartment]:
            infected = simd.add(infected, total)
    for compartment in range(system.compartments):
        first = compartment * stride
        scale = infected if stages.infected[compartment] else everybody
        # A rare strain, or the hosts beside their mosquitoes, count as much.
        if not stages.is_plain:
            scale = simd.select_positive(scale, scale, simd.multiply(spread(_OWN_FLOOR), everybody))
            total = simd.magnitude(row_total(system, advance(later, first), stride))
            total = simd.larger(load(weights, first), total)
            scale = simd.larger(total, simd.multiply(spread(_OWN_FLOOR), scale))
        share = spread(_FLOOR / len(system.places.strata))
        least = simd.multiply_add(share, scale, spread(1e-290))
        for at in range(first, first + stride, WIDTH):
            size = simd.larger(simd.magnitude(load(state, at)), simd.magnitude(load(later, at)))
            store(weights, at, simd.divide(spread(1.0), simd.add(size, least)))


@routine
def squares(system: System, stages: Stages, slopes: Pointer) -> Vector:
    """Of the relative changes that these make in a step, summed for each set."""
    step = load(lane_row(stages, STEP), 0)
    total = spread(0.0)
    for at in range(0, system.compartments * system.places.stride, WIDTH):
        change = simd.multiply(
            simd.multiply(load(slopes, at), step), load(pointer(stages.weights), at)
        )
        total = simd.multiply_add(change, change, total)
    return simd.totals_of(total, system.places.span)
