"""What happens among patches of whole people between two moves: events, inputs and triggers."""

from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.engine.compartments import records as out
from epitui.engine.compartments.binding import Bound
from epitui.engine.compartments.events import Events
from epitui.engine.compartments.in_kernels import has_come
from epitui.engine.compartments.records import Records
from epitui.engine.compartments.signals import NO_EVENT
from epitui.engine.compartments.stochastic.births import with_births
from epitui.engine.compartments.stochastic.jumps import apply_event
from epitui.engine.compartments.stochastic.mixing import STALE, Mixing, mixing_of
from epitui.engine.compartments.stochastic.problem import Problem
from epitui.engine.compartments.stochastic.program import Program, program_of
from epitui.engine.compartments.stochastic.recording import watch_defined, watch_totals
from epitui.engine.compartments.stochastic.state import People
from epitui.engine.compartments.stochastic.steering import Steering, look, publish, steering_of
from epitui.engine.compartments.triggers import TOTALS, take_pending
from epitui.engine.jit.helpers import apart, compact, inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.random.streams import Stream
from epitui.models.compartments import Compartments


@inline
def has_patch_triggers(steering: Steering) -> bool:
    return steering.signals.states.shape[2] > 1


@inline
def show_totals(steering: Steering, people: People) -> None:
    for compartment in range(len(people.totals)):
        pointer(steering.people)[compartment] = pointer(people.totals)[compartment]


@inline
def _show_patch(problem: Problem, steering: Steering, people: People, patch: int) -> None:
    for compartment in range(len(people.totals)):
        first = compartment * problem.strata + patch * problem.groups
        counts = advance(pointer(people.counts), first)
        total = 0
        for group in range(problem.groups):
            total += counts[group]
        pointer(steering.people)[compartment] = total


@inline
def _take_line(table: Floats, column: int, value: float) -> None:
    """For every phase, and any groups."""
    width = table.shape[table.ndim - 1]
    for at in range(column, table.size if column >= 0 else column, width):
        pointer(table)[at] = value


@apart
def take_lines(program: Program, steering: Steering, lines: Pointer) -> None:
    """A particle drifts in its own way."""
    for place in range(len(program.lines)):
        _take_line(program.constants, program.lines[place], lines[place])
        if len(steering.conditions.lines):
            _take_line(
                steering.conditions.parameters, steering.conditions.lines[place], lines[place]
            )
        if len(steering.drivers.lines):
            _take_line(steering.drivers.parameters, steering.drivers.lines[place], lines[place])


@compact
def _settle(
    stream: Stream,
    problem: Problem,
    steering: Steering,
    events: Events,
    people: People,
    records: Records,
    index: int,
    phase: int,
    time: float,
) -> Stream:
    has_switched = True
    while has_switched and records.fault[out.FAULT_KIND] == out.NO_FAULT:
        show_totals(steering, people)
        has_switched = look(steering, records.switches, records.fault, index, phase, time, TOTALS)
        for patch in range(problem.strata // problem.groups if has_patch_triggers(steering) else 0):
            _show_patch(problem, steering, people, patch)
            has_switched |= look(
                steering, records.switches, records.fault, index, phase, time, patch
            )
        while has_switched:
            event, patch = take_pending(steering.signals, 0)
            if event == NO_EVENT:
                break
            stream = apply_event(stream, problem, events, event, patch, people)
    return stream


@routine
def catch_up(
    stream: Stream,
    problem: Problem,
    steering: Steering,
    mixing: Mixing | None,
    events: Events,
    people: People,
    records: Records,
    index: int,
    phase: int,
    due: int,
    time: float,
) -> tuple[Stream, int, int]:
    """The events that are due, and then the triggers. Peaks are noted before and after each.

    Returns how many are infected, and the next occurrence of an event.
    """
    is_settled = len(steering.signals.kinds) == 0
    while True:
        is_driven = len(steering.own) > 0 and publish(steering, phase, records.named.signals)
        if mixing is not None:
            mixing.phase[0] = STALE if is_driven else mixing.phase[0]
        infected = watch_totals(problem, mixing, people, records, index, time)
        if len(records.named.values):
            watch_defined(people, records, index, phase, time)
        if has_come(events.times[due], time):
            stream = apply_event(stream, problem, events, events.which[due], TOTALS, people)
            due += 1
        elif is_settled:
            return stream, infected, due
        else:
            stream = _settle(stream, problem, steering, events, people, records, index, phase, time)
            is_settled = True


class Steered:
    """What a simulator needs for its signals. Each run takes its own arrays."""

    def __init__(self, config: CompartmentConfig, model: Compartments, bound: Bound) -> None:
        strata = bound.strata
        self._steering = steering_of(config, model, bound.signals, *strata.sizes.shape)
        self._program = with_births(program_of(model, config.start.time), model, strata)
        self._mixing = mixing_of(model, strata, config.time_away) if config.is_mixed else None

    def for_run(
        self, problem: Problem, people: People
    ) -> tuple[Problem, Program, Steering, Mixing | None]:
        steering = self._steering.for_run()
        travel, layers = steering.driven[:1], steering.driven[int(steering.steers_travel) :]
        problem = problem._replace(travel_rates=travel) if steering.steers_travel else problem
        mixing = self._mixing and self._mixing.for_run(problem, people.closed, layers)
        return problem, self._program.with_own_registers(steering.values), steering, mixing
