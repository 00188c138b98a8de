"""A replicate's beginning and its events, in real numbers."""

from epitui.engine.compartments.events import BY_COUNT, Events
from epitui.engine.compartments.ode.system import Flows, Layout
from epitui.engine.compartments.problem import (
    Beginning,
    Problem,
    patch_of_event,
    patches_of_event,
)
from epitui.engine.jit.helpers import compact, inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import WIDTH


@inline
def _stratum(layout: Layout, state: Pointer, stratum: int) -> Pointer:
    return advance(state, layout.offsets[layout.places[stratum]])


@inline
def _pool(problem: Problem, people: Pointer, source: int) -> float:
    """Those from outside join the groups in proportion to their sizes, or evenly if all are 0."""
    if source < len(problem.infected):
        return max(people[source * WIDTH], 0.0)
    size = 1e-200
    for compartment in range(source):
        size += max(people[compartment * WIDTH], 0.0)
    return size


@compact
def _move(
    problem: Problem,
    layout: Layout,
    state: Pointer,
    patch: int,
    chosen: Pointer,
    source: int,
    target: int,
    is_infection: int,
    share: float,
    count: float,
) -> None:
    """A share of the chosen groups of a patch, or else a count, from each in proportion."""
    outside = len(problem.infected)
    first = patch * problem.groups
    pool = 0.0
    for group in range(problem.groups):
        if chosen[group]:
            pool += _pool(problem, _stratum(layout, state, first + group), source)
    if source != outside:
        count = min(count, pool) if share == BY_COUNT else share * pool
    for group in range(problem.groups if pool > 0 else 0):
        if chosen[group]:
            people = _stratum(layout, state, first + group)
            own = _pool(problem, people, source)
            moving = count * (own / pool)
            if source != outside:
                people[source * WIDTH] -= min(moving, own)
            if target != outside:
                people[target * WIDTH] += moving
            people[outside * WIDTH] += is_infection * moving  # the row of the infections


@routine
def reset(
    problem: Problem,
    beginning: Beginning,
    layout: Layout,
    flows: Flows,
    state: Pointer,
    first: int,
    end: int,
) -> float:
    """`first` and `end` are a range of the first patches. Returns how many are infected."""
    compartments = len(problem.infected)
    for at in range(layout.length):
        state[at] = 0.0
    for place in range(problem.strata):
        flows.is_open[place] = 1.0
        for compartment in range(len(beginning.residents)):
            people = beginning.residents[compartment, layout.patches[place]]
            state[layout.offsets[place] + compartment * WIDTH] = people
    chosen = pointer(beginning.first_groups)
    for place in range(first, end):
        seeded = beginning.first_patches[place]
        for compartment in range(1, compartments):
            count = beginning.seeds[compartment]
            _move(problem, layout, state, seeded, chosen, 0, compartment, 0, BY_COUNT, count)
    infected = 0.0
    for place in range(problem.strata):
        patch = advance(state, layout.offsets[place])
        for compartment in range(compartments):
            people = patch[compartment * WIDTH]
            patch[compartments * WIDTH] += people * problem.infected[compartment]
        infected += patch[compartments * WIDTH]
    return infected


@compact
def apply_event(problem: Problem, layout: Layout, events: Events, due: int, state: Pointer) -> None:
    event = events.which[due]
    source = events.moves[event, 0]
    target = events.moves[event, 1]
    is_infection = events.moves[event, 2]
    share = events.amounts[event, 0]
    count = events.amounts[event, 1]
    chosen = pointer(events.groups[event])
    for listed in range(patches_of_event(problem, events, event)):
        patch = patch_of_event(events, event, listed)
        _move(problem, layout, state, patch, chosen, source, target, is_infection, share, count)
