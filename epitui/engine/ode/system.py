"""The equations' right-hand side.

A state is a run of blocks, each of 16 patches. A block holds a pack for each compartment, then one
for the infections so far. Travel works on slices of four patches, whose arcs in are interleaved and
padded to the same number; placing patches by that number keeps the padding small.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.engine.compiling import inline, routine
from epitui.engine.ode import packs
from epitui.engine.ode.packs import QUAD, WIDTH, load, spread, store
from epitui.engine.patches import Scenario, should_close
from epitui.engine.primitives import Pointer, advance, pointer
from epitui.populations.travel import Travel


class Layout(NamedTuple):
    patches: NDArray[np.int64]  # the patch at each place
    offsets: NDArray[np.int64]  # where each place's first compartment is in a state
    first_arcs: NDArray[np.int64]  # of the arcs into each slice
    arc_origins: NDArray[np.int64]  # four times the place that an arc comes from
    arc_rates: NDArray[np.float64]  # for w = 1
    block: int
    length: int


class Flows(NamedTuple):
    """Travel under the present phase and quarantine."""

    arc_rates: NDArray[np.float64]
    leaving: NDArray[np.float64]  # by place
    is_open: NDArray[np.float64]  # by place, 1 or 0
    one_patch: NDArray[np.float64]
    quads: NDArray[np.float64]  # place × four travelling compartments


@lru_cache(maxsize=8)
def layout_of(travel: Travel, compartments: int) -> Layout:
    network = travel.population.network
    arcs_in = np.bincount(network.targets, minlength=network.patches)
    patches = np.argsort(arcs_in, kind="stable")
    places = np.argsort(patches)
    block = (compartments + 1) * WIDTH
    offsets = np.arange(network.patches) // WIDTH * block + np.arange(network.patches) % WIDTH
    blocks = -(-network.patches // WIDTH)
    counts = np.pad(arcs_in[patches], (0, blocks * WIDTH - network.patches))
    first_arcs = QUAD * np.concatenate([[0], np.cumsum(counts.reshape(-1, QUAD).max(axis=1))])
    arcs = np.argsort(places[network.targets], kind="stable")
    ends = places[network.targets[arcs]]
    ranks = np.arange(len(arcs)) - (np.cumsum(counts) - counts)[ends]
    slots = first_arcs[ends // QUAD] + QUAD * ranks + ends % QUAD
    origins, rates = np.zeros(first_arcs[-1], np.int64), np.zeros(first_arcs[-1])
    origins[slots], rates[slots] = QUAD * places[network.sources[arcs]], travel.arc_rates[arcs]
    return Layout(patches, offsets, first_arcs, origins, rates, block, blocks * block)


@routine
def set_flows(layout: Layout, flows: Flows, travel_rate: float) -> None:
    for place in range(len(layout.patches)):
        flows.leaving[place] = 0.0
    for group in range(len(layout.first_arcs) - 1):
        for arc in range(layout.first_arcs[group], layout.first_arcs[group + 1]):
            source, target = layout.arc_origins[arc] // QUAD, group * QUAD + arc % QUAD
            is_open = flows.is_open[target] * flows.is_open[source]
            flows.arc_rates[arc] = travel_rate * layout.arc_rates[arc] * is_open
            flows.leaving[source] += flows.arc_rates[arc]


@routine
def decide_quarantine(
    scenario: Scenario, layout: Layout, flows: Flows, phase: int, state: Pointer
) -> tuple[int, bool]:
    """Returns the number of closed patches, and whether any opened or closed."""
    closed, changed = 0, False
    for place in range(len(layout.patches)):
        for compartment in range(len(flows.one_patch)):
            flows.one_patch[compartment] = state[layout.offsets[place] + compartment * WIDTH]
        was_closed = flows.is_open[place] == 0
        is_closed = should_close(scenario, phase, flows.one_patch, was_closed)
        flows.is_open[place] = 0.0 if is_closed else 1.0
        closed += is_closed
        changed |= is_closed != was_closed
    return closed, changed


@inline
def _local_slopes(
    scenario: Scenario, layout: Layout, flows: Flows, phase: int, state: Pointer, slope: Pointer
) -> None:
    """The transitions, and those who leave."""
    weights, rates = pointer(scenario.infectiousness[phase]), pointer(scenario.rates[phase])
    sources, targets = pointer(scenario.sources), pointer(scenario.targets)
    symptomatic, is_infection = pointer(scenario.symptomatic), pointer(scenario.is_infection)
    travellers = pointer(scenario.travellers)
    compartments, zero = len(scenario.infected), spread(0.0)
    for block in range(layout.length // layout.block):
        people, change = advance(state, block * layout.block), advance(slope, block * layout.block)
        size = infectious = zero
        for compartment in range(compartments):
            present = load(people, compartment * WIDTH)
            size = packs.add(size, present)
            if weights[compartment] != 0:
                if symptomatic[compartment]:
                    present = packs.multiply(present, load(pointer(flows.is_open), block * WIDTH))
                infectious = packs.multiply_add(spread(weights[compartment]), present, infectious)
            store(change, compartment * WIDTH, zero)
        # Rounding, or a stage within a long step, may leave a patch below zero. That must not grow.
        force = packs.where_positive(size, packs.divide(packs.larger(infectious, zero), size))
        staying = packs.subtract(zero, load(pointer(flows.leaving), block * WIDTH))
        for index in range(len(scenario.travellers)):
            at = travellers[index] * WIDTH
            store(change, at, packs.multiply(staying, load(people, at)))
        infections = zero
        for move in range(len(scenario.sources)):
            source, target = sources[move] * WIDTH, targets[move] * WIDTH
            flow = packs.multiply(spread(rates[move]), load(people, source))
            if is_infection[move]:
                flow = packs.multiply(flow, force)
                infections = packs.add(infections, flow)
            store(change, source, packs.subtract(load(change, source), flow))
            store(change, target, packs.add(load(change, target), flow))
        store(change, compartments * WIDTH, infections)


@inline
def _arrivals(layout: Layout, flows: Flows, group: int) -> Any:
    """Into one slice of four patches."""
    first_arcs, origins = pointer(layout.first_arcs), pointer(layout.arc_origins)
    arriving, arc = spread(0.0), first_arcs[group]
    while arc < first_arcs[group + 1]:
        people = packs.gather_quads(pointer(flows.quads), advance(origins, arc))
        rates = packs.spread_quad(pointer(flows.arc_rates), arc)
        arriving = packs.multiply_add(rates, people, arriving)
        arc += QUAD
    return arriving


@inline
def _add_arrivals(
    layout: Layout, flows: Flows, state: Pointer, slope: Pointer, travellers: Pointer, count: int
) -> None:
    """For up to four compartments in one pass over the arcs. Fewer repeat the last."""
    a, b = travellers[0] * WIDTH, travellers[min(1, count - 1)] * WIDTH
    c, d = travellers[min(2, count - 1)] * WIDTH, travellers[min(3, count - 1)] * WIDTH
    blocks = layout.length // layout.block
    for block in range(blocks):
        people = advance(state, block * layout.block)
        quads = packs.by_patch(load(people, a), load(people, b), load(people, c), load(people, d))
        to = advance(pointer(flows.quads), block * QUAD * WIDTH)
        store(to, 0, quads[0])
        store(to, WIDTH, quads[1])
        store(to, 2 * WIDTH, quads[2])
        store(to, 3 * WIDTH, quads[3])
    for block in range(blocks):
        change, group = advance(slope, block * layout.block), block * QUAD
        to_a, to_b, to_c, to_d = packs.by_compartment(
            _arrivals(layout, flows, group),
            _arrivals(layout, flows, group + 1),
            _arrivals(layout, flows, group + 2),
            _arrivals(layout, flows, group + 3),
        )
        to_a, to_b = packs.add(to_a, load(change, a)), packs.add(to_b, load(change, b))
        to_c, to_d = packs.add(to_c, load(change, c)), packs.add(to_d, load(change, d))
        store(change, a, to_a)
        store(change, b, to_b)
        store(change, c, to_c)
        store(change, d, to_d)


@routine
def find_slope(
    scenario: Scenario, layout: Layout, flows: Flows, phase: int, state: Pointer, slope: Pointer
) -> None:
    _local_slopes(scenario, layout, flows, phase, state, slope)
    count = len(scenario.travellers) if scenario.travel_rates[phase] > 0 else 0
    for first in range(0, count, QUAD):
        travellers = advance(pointer(scenario.travellers), first)
        _add_arrivals(layout, flows, state, slope, travellers, count - first)
