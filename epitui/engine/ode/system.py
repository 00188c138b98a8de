"""The equations' right-hand side.

A state is a run of blocks, each of 16 patches. A block holds a pack for each compartment, then one
for the infections so far. Patches are placed by their number of arcs in, which makes the loop
over those predictable.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.engine.compiling import inline, routine
from epitui.engine.ode import packs
from epitui.engine.ode.packs import WIDTH, load, spread, store
from epitui.engine.patches import Scenario, should_close
from epitui.engine.primitives import Pointer, advance, fma, pointer
from epitui.populations.travel import Travel


class Layout(NamedTuple):
    patches: NDArray[np.int64]  # the patch at each place
    offsets: NDArray[np.int64]  # where each place's first compartment is in a state
    first_arcs: NDArray[np.int64]  # of the arcs into each place
    arc_places: NDArray[np.int64]  # the place that an arc comes from
    arc_offsets: NDArray[np.int64]
    arc_rates: NDArray[np.float64]  # for w = 1
    block: int
    length: int


class Flows(NamedTuple):
    """Travel under the present phase and quarantine."""

    arc_rates: NDArray[np.float64]
    leaving: NDArray[np.float64]  # by place
    is_open: NDArray[np.float64]  # by place, 1 or 0
    one_patch: NDArray[np.float64]


@lru_cache(maxsize=8)
def layout_of(travel: Travel, compartments: int) -> Layout:
    network = travel.population.network
    arcs_in = np.bincount(network.targets, minlength=network.patches)
    patches = np.argsort(arcs_in, kind="stable")
    places = np.argsort(patches)
    block = (compartments + 1) * WIDTH
    offsets = np.arange(network.patches) // WIDTH * block + np.arange(network.patches) % WIDTH
    arcs = np.argsort(places[network.targets], kind="stable")
    arc_places = places[network.sources[arcs]]
    return Layout(
        patches,
        offsets,
        np.concatenate([[0], np.cumsum(arcs_in[patches])]),
        arc_places,
        offsets[arc_places],
        travel.arc_rates[arcs],
        block,
        -(-network.patches // WIDTH) * block,
    )


@routine
def set_flows(layout: Layout, flows: Flows, travel_rate: float) -> None:
    for place in range(len(layout.patches)):
        flows.leaving[place] = 0.0
    for place in range(len(layout.patches)):
        for arc in range(layout.first_arcs[place], layout.first_arcs[place + 1]):
            source = layout.arc_places[arc]
            is_open = flows.is_open[place] * flows.is_open[source]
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
        # Rounding may leave a patch a hair below zero, which must not grow.
        force = packs.divide(packs.larger(infectious, zero), packs.larger(size, spread(1e-200)))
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
def _add_arrivals(
    layout: Layout, flows: Flows, state: Pointer, slope: Pointer, travellers: Pointer, count: int
) -> None:
    """For up to four compartments in one pass over the arcs; `count` is a constant once inlined."""
    a, b = travellers[0] * WIDTH, travellers[min(1, count - 1)] * WIDTH
    c, d = travellers[min(2, count - 1)] * WIDTH, travellers[min(3, count - 1)] * WIDTH
    from_a, from_b = advance(state, a), advance(state, b)
    from_c, from_d = advance(state, c), advance(state, d)
    offsets, first_arcs = pointer(layout.offsets), pointer(layout.first_arcs)
    origins, rates = pointer(layout.arc_offsets), pointer(flows.arc_rates)
    arc = 0
    for place in range(len(layout.patches)):
        here = advance(slope, offsets[place])
        sum_a, sum_b, sum_c, sum_d = here[a], here[b], here[c], here[d]
        end = first_arcs[place + 1]
        while arc < end:
            origin, rate = origins[arc], rates[arc]
            sum_a, sum_b = fma(rate, from_a[origin], sum_a), fma(rate, from_b[origin], sum_b)
            sum_c, sum_d = fma(rate, from_c[origin], sum_c), fma(rate, from_d[origin], sum_d)
            arc += 1
        here[a], here[b], here[c], here[d] = sum_a, sum_b, sum_c, sum_d


@routine
def find_slope(
    scenario: Scenario, layout: Layout, flows: Flows, phase: int, state: Pointer, slope: Pointer
) -> None:
    _local_slopes(scenario, layout, flows, phase, state, slope)
    for first in range(0, len(scenario.travellers) if scenario.travel_rates[phase] > 0 else 0, 4):
        travellers = advance(pointer(scenario.travellers), first)
        count = len(scenario.travellers) - first
        if count == 3:
            _add_arrivals(layout, flows, state, slope, travellers, 3)
        else:
            _add_arrivals(layout, flows, state, slope, travellers, count)
