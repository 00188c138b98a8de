"""What the kernels share: the model, the start, and the quarantine rule."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.config.compartments import CompartmentConfig
from epitui.engine.compartments import records as out
from epitui.engine.compartments.ending import earliest_stop
from epitui.engine.compartments.events import Events, elapsed, events_of
from epitui.engine.compartments.initial_state import initial_state_of
from epitui.engine.compartments.program import Program, run_for_patch
from epitui.engine.jit.helpers import inline
from epitui.engine.jit.primitives import Pointer, floor
from epitui.engine.protocol import Batch
from epitui.engine.random.streams import Stream, below, new_stream
from epitui.models.compartments import Compartments
from epitui.populations.strata import Strata

# A move has a rate, an infection's rate, a flow, or an infection's flow.
RATE, CONTACT, FLOW, INFECTING_FLOW = range(4)
NO_QUARANTINE, EITHER, SUM = range(3)
_RULES = {"none": NO_QUARANTINE, "either": EITHER, "sum": SUM}
_ROUNDING = 1e-9  # a rate that is negative by less than this is 0


class Problem(NamedTuple):
    """`Compartments` and the rest of a config, in types that a kernel takes.

    Its times are on the kernel's clock. Where groups make no difference, the kernels treat each
    stratum as a patch, and call it one.
    """

    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    kinds: NDArray[np.int8]  # of the moves
    infected: NDArray[np.bool_]
    symptomatic: NDArray[np.bool_]  # by compartment, and then False for outside
    travellers: NDArray[np.int64]  # the compartments that travel
    travels: NDArray[np.bool_]  # by compartment, and then False for outside
    phase_ends: NDArray[np.float64]
    phase_stride: int  # from one replicate's first phase to the next one's; 0 if they share them
    rates: NDArray[np.float64]
    infectiousness: NDArray[np.float64]
    travel_rates: NDArray[np.float64]  # phase × group
    strata: int
    groups: int
    step: float
    max_time: float
    earliest_stop: float  # from then on, a run ends when the infection is gone
    quarantine_rule: int
    quarantine_threshold: float


class Beginning(NamedTuple):
    """As in `InitialState`."""

    residents: NDArray[np.float64]
    seeds: NDArray[np.float64]
    first_groups: NDArray[np.bool_]
    first_patches: NDArray[np.int64]
    seeds_all: bool


def beginning_of(config: CompartmentConfig, model: Compartments, strata: Strata) -> Beginning:
    initial_state = initial_state_of(strata, config.start, model.shape)
    return Beginning(*(getattr(initial_state, name) for name in Beginning._fields))


def for_each_group(values: NDArray[np.float64], groups: int) -> NDArray[np.float64]:
    """Phase × group, from that or from phase × 1."""
    return values if values.shape[1] == groups else np.repeat(values, groups, axis=1)


def problem_of(
    config: CompartmentConfig, model: Compartments, strata: Strata, until: float | None
) -> Problem:
    """With `until`, replicates go on to that time whatever the config's stop rules say."""
    phases = len(model.phase_ends) // model.parameter_sets
    earliest = math.inf
    if until is None:
        earliest = earliest_stop(config, model, events_of(config, strata))
    return Problem(
        sources=model.sources,
        targets=model.targets,
        kinds=(model.is_infection + FLOW * model.is_flow).astype(np.int8),
        infected=model.infected,
        symptomatic=np.append(model.symptomatic, False),
        travellers=model.travels.nonzero()[0],
        travels=np.append(model.travels, False),
        phase_ends=elapsed(config, model.phase_ends),
        phase_stride=phases if model.parameter_sets > 1 else 0,
        rates=model.rates,
        infectiousness=model.infectiousness,
        travel_rates=for_each_group(model.values["w"], strata.groups),
        strata=strata.sizes.size,
        groups=strata.groups,
        step=config.time_step if config.has_steps else 0.0,
        max_time=float(elapsed(config, config.stop.max_time if until is None else until)),
        earliest_stop=earliest,
        quarantine_rule=_RULES[config.quarantine.rule],
        quarantine_threshold=config.quarantine.threshold,
    )


@inline
def begin(beginning: Beginning, batch: Batch, index: int) -> tuple[Stream, int, int]:
    """A replicate's stream, and its range of the first patches. Every method draws the same."""
    stream = new_stream(batch.seed, batch.point, batch.first + index)
    stream, drawn = below(stream, len(beginning.first_patches))
    if beginning.seeds_all:
        return stream, 0, len(beginning.first_patches)
    return stream, drawn, drawn + 1


@inline
def is_valid(rate: float) -> bool:
    return -_ROUNDING < rate < math.inf


@inline
def has_come(moment: float, time: float) -> bool:
    """Whether `time` has reached `moment`, allowing for the rounding in steps × τ."""
    return time * (1 + 1e-14) >= moment


@inline
def day_after(time: float) -> float:
    return floor(time * (1 + 1e-14)) + 1


@inline
def group_of(problem: Problem, stratum: int) -> int:
    return stratum % problem.groups if problem.groups > 1 else 0


@inline
def should_close(
    problem: Problem, program: Program, phase: int, people: Pointer, is_closed: bool
) -> bool:
    """For a patch with these `people` by compartment. The program must have its time set."""
    run_for_patch(program, phase, 0, people)
    size = symptomatic = infectious = 0.0
    for compartment in range(len(problem.infected)):
        size += people[compartment]
        if problem.symptomatic[compartment]:
            symptomatic += people[compartment]
        weight = program.registers[program.slots[len(problem.sources) + compartment]]
        if people[compartment] != 0 and not (is_closed and problem.symptomatic[compartment]):
            infectious += weight * people[compartment]
    force = infectious / size
    growth = symptom_growth(problem, program, people, force, force)
    return is_over_threshold(problem, size, symptomatic, growth)


@inline
def symptom_growth(
    problem: Problem,
    program: Program,
    people: Pointer,
    force_at_home: float,
    force_on_travellers: float,
) -> float:
    """dH/dt, from the transitions. The program must have been run for these people."""
    growth = 0.0
    for move in range(len(problem.sources)):
        source = problem.sources[move]
        gain = int(problem.symptomatic[problem.targets[move]]) - int(problem.symptomatic[source])
        if gain == 0 or (source < len(problem.infected) and people[source] == 0):
            continue
        flow = program.registers[program.slots[move]]
        if problem.kinds[move] < FLOW:
            flow *= people[source]
        if problem.kinds[move] == CONTACT:
            flow *= force_on_travellers if problem.travels[source] else force_at_home
        growth += flow * gain
    return growth


@inline
def is_over_threshold(problem: Problem, size: float, symptomatic: float, growth: float) -> bool:
    """Book's rule."""
    if size <= 0:
        return False
    threshold = problem.quarantine_threshold
    level = symptomatic / size
    trend = growth / (size * threshold)
    if problem.quarantine_rule == EITHER:
        return max(level, trend) > threshold
    return level + trend > threshold


@inline
def report(fault: NDArray[np.float64], kind: int, subject: int, time: float, value: float) -> None:
    """Keeps the first fault. The kernel then gives up."""
    if fault[out.FAULT_KIND] == out.NO_FAULT:
        fault[out.FAULT_KIND] = kind
        fault[out.FAULT_SUBJECT] = subject
        fault[out.FAULT_TIME] = time
        fault[out.FAULT_VALUE] = value


@inline
def patches_of_event(problem: Problem, events: Events, event: int) -> int:
    listed = events.first_patches[event + 1] - events.first_patches[event]
    return listed if listed else problem.strata // problem.groups


@inline
def patch_of_event(events: Events, event: int, place: int) -> int:
    first = events.first_patches[event]
    return events.patches[first + place] if events.first_patches[event + 1] > first else place
