"""The equations' right-hand side.

A state is a run of blocks, each of 16 patches. A block has a row for each compartment, one for each
count of `Shape.counted`, and on request one for those who have made each move. Travel works on
slices of four patches, whose arcs in are interleaved and padded to the same number; placing patches
by that number keeps the padding small. The strata of one patch stay together, in their order.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.engine.compartments.mixing import (
    ABOUT,
    AT_HOME,
    Mixing,
    decide_for_whole_patches,
    prepare,
    row_of,
)
from epitui.engine.compartments.problem import NO_QUARANTINE, Problem, group_of, should_close
from epitui.engine.compartments.program import Program
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import QUAD, WIDTH, load, spread, store
from epitui.models.compartments import Compartments, Shape
from epitui.patches.travel import Travel


class Layout(NamedTuple):
    patches: NDArray[np.int64]  # the patch at each place
    places: NDArray[np.int64]  # the reverse
    offsets: NDArray[np.int64]  # where each place's first compartment is in a state
    first_arcs: NDArray[np.int64]  # of the arcs into each slice
    arc_origins: NDArray[np.int32]  # four times the place that an arc comes from
    arc_rates: NDArray[np.float64]  # for w = 1
    patch_rates: NDArray[np.float64]  # by place; an arc's rate is its own times its origin's
    is_even: bool  # all the arcs out of a patch have the same rate, so their own are 1
    block: int
    length: int
    stride: int  # from one state or derivative to the next


class Terms(NamedTuple):
    """The moves of constant rate, by the row of a block that they change."""

    ends: NDArray[np.int64]  # of each row's terms
    offsets: NDArray[np.int64]  # from a block, to a term's source or to that one's exposure
    rates: NDArray[np.float64]  # phase × term; negative for the source's own row
    travels: NDArray[np.bool_]  # by row
    infectious: NDArray[np.int64]
    susceptible: NDArray[np.int64]


def effects_of(shape: Shape, counts_moves: bool) -> NDArray[np.float64]:
    """Row of a block × move: what the row gains when one person makes the move."""
    compartments = np.arange(len(shape.names))[:, None]
    net = 1.0 * (compartments == shape.targets) - (compartments == shape.sources)
    each = np.eye(len(shape.sources))
    return np.vstack([net, shape.counted, each if counts_moves else each[:0]])


@lru_cache(maxsize=8)
def _unit_terms(shape: Shape, counts_moves: bool) -> tuple[Terms, NDArray[np.int64]]:
    """With every rate 1, and each term's move."""
    effects = effects_of(shape, counts_moves) * ~shape.varies
    rows, is_gain, chosen = np.nonzero(np.stack([effects < 0, effects > 0], axis=1))
    terms = Terms(
        ends=np.bincount(rows, minlength=len(effects)).cumsum(),
        offsets=shape.sources[chosen] * WIDTH,
        rates=2.0 * is_gain - 1,
        travels=np.pad(shape.travels, (0, len(effects) - len(shape.names))),
        infectious=np.flatnonzero(shape.infectious),
        susceptible=np.unique(shape.sources[chosen][shape.is_infection[chosen]]),
    )
    return terms, chosen


def system_of(model: Compartments, travel: Travel, counts_moves: bool) -> tuple[Terms, Layout]:
    terms, moves = _unit_terms(model.shape, counts_moves)
    layout = _layout_of(travel, len(terms.ends))
    offsets = terms.offsets + layout.stride * model.shape.is_infection[moves]
    rates = model.rates.take(moves, axis=1) * terms.rates
    return terms._replace(offsets=offsets, rates=rates), layout


class Flows(NamedTuple):
    """The transitions, and travel under the present phase and quarantine."""

    terms: Terms
    offering: NDArray[np.float64]  # by place: its share of the rate of each arc out
    leaving: NDArray[np.float64]  # by place
    is_open: NDArray[np.float64]  # by place, 1 or 0
    one_patch: NDArray[np.float64]


@lru_cache(maxsize=8)
def _layout_of(travel: Travel, rows: int) -> Layout:
    network = travel.population.network
    arcs_in = np.bincount(network.targets, minlength=network.patches)
    patches = np.argsort(arcs_in, kind="stable")
    places = np.argsort(patches)
    block = rows * WIDTH
    offsets = np.arange(network.patches) // WIDTH * block + np.arange(network.patches) % WIDTH
    blocks = -(-network.patches // WIDTH)
    counts = np.pad(arcs_in[patches], (0, blocks * WIDTH - network.patches))
    first_arcs = QUAD * np.concatenate([[0], np.cumsum(counts.reshape(-1, QUAD).max(axis=1))])
    arcs = np.argsort(places[network.targets], kind="stable")
    ends = places[network.targets[arcs]]
    ranks = np.arange(len(arcs)) - (np.cumsum(counts) - counts)[ends]
    slots = first_arcs[ends // QUAD] + QUAD * ranks + ends % QUAD
    origins = np.full(first_arcs[-1], QUAD * blocks * WIDTH, np.int32)  # nobody is ever there
    rates = np.zeros(first_arcs[-1])
    origins[slots] = QUAD * places[network.sources[arcs]]
    rates[slots] = 1.0 if travel.even else travel.arc_rates[arcs]
    patch_rates = np.ones(network.patches)
    if travel.even:
        patch_rates[places[network.sources]] = travel.arc_rates
    return Layout(
        patches,
        places,
        offsets,
        first_arcs,
        origins,
        rates,
        patch_rates,
        travel.even,
        block,
        blocks * block,
        # Rows a whole number of pages apart would all compete for the same sets of the cache.
        -(-blocks * block // 512) * 512 + 40,
    )


@routine
def set_flows(problem: Problem, layout: Layout, flows: Flows, phase: int) -> None:
    for place in range(len(layout.patches)):
        travel_rate = problem.travel_rates[phase, group_of(problem, place)]
        flows.offering[place] = travel_rate * layout.patch_rates[place] * flows.is_open[place]
        flows.leaving[place] = 0.0
    for group in range(len(layout.first_arcs) - 1):
        for arc in range(layout.first_arcs[group], layout.first_arcs[group + 1]):
            if layout.arc_rates[arc]:
                source = layout.arc_origins[arc] // QUAD
                rate = flows.offering[source] * layout.arc_rates[arc]
                flows.leaving[source] += rate * flows.is_open[group * QUAD + arc % QUAD]


@routine
def prepare_mixing(
    problem: Problem,
    program: Program,
    layout: Layout,
    flows: Flows,
    mixing: Mixing,
    phase: int,
    state: Pointer,
) -> None:
    """Its strata are by place. A rate that will not do is left for the derivative to report."""
    for block in range(layout.length // layout.block):
        for compartment in range(len(problem.infected)):
            people = load(state, block * layout.block + compartment * WIDTH)
            store(
                row_of(mixing.people, compartment), block * WIDTH, simd.larger(people, spread(0.0))
            )
    prepare(problem, program, mixing, phase, flows.one_patch[:0], 0.0)


@inline
def force_on(problem: Problem, mixing: Mixing, source: int, block: int) -> Any:
    row = ABOUT if pointer(problem.travels)[source] else AT_HOME
    return load(row_of(mixing.work, row), block * WIDTH)


@routine
def decide_quarantine(
    problem: Problem,
    program: Program,
    layout: Layout,
    flows: Flows,
    mixing: Mixing | None,
    phase: int,
    state: Pointer,
) -> tuple[int, bool]:
    """Returns the number of closed patches, and whether any opened or closed."""
    one_patch = pointer(flows.one_patch)
    if mixing is not None:
        prepare_mixing(problem, program, layout, flows, mixing, phase, state)
        decide_for_whole_patches(problem, program, mixing, phase, one_patch)
    closed = 0
    changed = False
    for place in range(len(layout.patches)):
        was_closed = flows.is_open[place] == 0
        if mixing is None:
            for compartment in range(len(flows.one_patch)):
                one_patch[compartment] = state[layout.offsets[place] + compartment * WIDTH]
            is_closed = should_close(problem, program, phase, one_patch, was_closed)
        else:
            is_closed = mixing.closed[place]
        flows.is_open[place] = 0.0 if is_closed else 1.0
        closed += is_closed
        changed |= is_closed != was_closed
    return closed // problem.groups, changed


@inline
def _local_force(problem: Problem, flows: Flows, phase: int, block: int, people: Pointer) -> Any:
    compartments = len(problem.infected)
    weights = advance(pointer(problem.infectiousness), phase * compartments)
    zero = spread(0.0)
    size = load(people, 0)
    for compartment in range(1, compartments):
        size = simd.add(size, load(people, compartment * WIDTH))
    infectious = zero
    for term in range(len(flows.terms.infectious)):
        compartment = pointer(flows.terms.infectious)[term]
        present = load(people, compartment * WIDTH)
        if problem.quarantine_rule != NO_QUARANTINE and pointer(problem.symptomatic)[compartment]:
            present = simd.multiply(present, load(pointer(flows.is_open), block * WIDTH))
        infectious = simd.multiply_add(spread(weights[compartment]), present, infectious)
    # Rounding, or a stage within a long step, may leave a patch below zero. That must not grow.
    return simd.where_positive(size, simd.divide(simd.larger(infectious, zero), size))


@inline
def find_exposure(
    problem: Problem,
    layout: Layout,
    flows: Flows,
    mixing: Mixing | None,
    phase: int,
    state: Pointer,
) -> None:
    """Those who can be infected, times the force on them. It is kept one stride after `state`.

    All the blocks are done before any derivative, which would have to wait for the division.
    """
    for block in range(len(flows.leaving) // WIDTH):
        people = advance(state, block * layout.block)
        if mixing is None:
            force = _local_force(problem, flows, phase, block, people)
        for place in range(len(flows.terms.susceptible)):
            source = pointer(flows.terms.susceptible)[place]
            if mixing is not None:
                force = force_on(problem, mixing, source, block)
            exposure = simd.multiply(load(people, source * WIDTH), force)
            store(people, layout.stride + source * WIDTH, exposure)


@inline
def block_derivative(
    flows: Flows, phase: int, block: int, people: Pointer, change: Pointer
) -> None:
    """Adds the transitions, and those who leave, to the arrivals that are in `change`."""
    terms = flows.terms
    zero = spread(0.0)
    staying = simd.subtract(zero, load(pointer(flows.leaving), block * WIDTH))
    rates = advance(pointer(terms.rates), phase * len(terms.offsets))
    term = 0
    for row in range(len(terms.ends)):
        derivative = zero
        if pointer(terms.travels)[row]:
            arriving = load(change, row * WIDTH)
            derivative = simd.multiply_add(staying, load(people, row * WIDTH), arriving)
        while term < pointer(terms.ends)[row]:
            present = load(people, pointer(terms.offsets)[term])
            derivative = simd.multiply_add(spread(rates[term]), present, derivative)
            term += 1
        store(change, row * WIDTH, derivative)
