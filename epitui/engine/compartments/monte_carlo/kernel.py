"""Runs replicates in steps, from their first cases or from a saved state, to their end.

There is one loop, compiled three times. The first leaves out varying rates, events, signals,
quarantine and saved states, so that the opening model shows its curve soon. The second has them,
and the third has `Mixing` and ageing too.
"""

from functools import cache

from epitui.config.compartments import CompartmentConfig
from epitui.engine.compartments import records as out
from epitui.engine.compartments.binding import Bound
from epitui.engine.compartments.events import Events
from epitui.engine.compartments.in_kernels import day_after, has_come
from epitui.engine.compartments.monte_carlo.expression_rates import (
    Varying,
    move_varying,
    varying_of,
)
from epitui.engine.compartments.monte_carlo.mixed_infection import find_mixed_escapes
from epitui.engine.compartments.monte_carlo.transitions import (
    Exits,
    exits_of,
    find_escapes,
    transmit,
)
from epitui.engine.compartments.monte_carlo.travel import (
    Routes,
    age,
    leave_as_steered,
    leave_often,
    leave_rarely,
    routes_of,
)
from epitui.engine.compartments.records import Records
from epitui.engine.compartments.stochastic.jumps import (
    AFRESH,
    UNSAVED,
    Saved,
    decide_quarantine,
    first_event,
    reset,
    restore,
    save,
    take_people,
)
from epitui.engine.compartments.stochastic.mixing import STALE, Mixing, prepare
from epitui.engine.compartments.stochastic.problem import (
    NO_QUARANTINE,
    Beginning,
    Problem,
    begin,
    beginning_of,
    problem_of,
)
from epitui.engine.compartments.stochastic.program import Program, set_time
from epitui.engine.compartments.stochastic.recording import (
    finish,
    sample,
    watch_counts,
    watch_defined,
    watch_patches,
    watch_totals,
)
from epitui.engine.compartments.stochastic.state import People, Scratch, admit, new_arrays
from epitui.engine.compartments.stochastic.steered import Steered, catch_up, take_lines
from epitui.engine.compartments.stochastic.steering import (
    Steering,
    begin_steering,
    follow_inputs,
    must_wait,
)
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import floor, is_set, pointer
from epitui.engine.protocol import Batch
from epitui.engine.random.streams import Stream
from epitui.models import theory
from epitui.models.compartments import Compartments
from epitui.outputs.sample import EXTINCT, OUT_OF_TIME


class Stepper:
    def __init__(
        self,
        config: CompartmentConfig,
        model: Compartments,
        bound: Bound,
        until: float | None,
        is_general: bool,
    ) -> None:
        strata = bound.strata
        is_multinomial = config.method == "euler-multinomial"
        self._shape = model.shape
        self._problem = problem_of(config, model, bound, until)
        self._beginning = beginning_of(bound)
        step = self._problem.step
        scales = (step * self._problem.travel_rates).tolist()
        self._routes = routes_of(strata.travel, tuple(map(tuple, scales)), is_multinomial)
        self._varying = varying_of(model.shape, is_multinomial, config.is_mixed)
        chances = theory.as_step_chances(model, step) if is_multinomial else model
        self._exits = exits_of(chances, step, self._varying.is_varied)
        self._steered = cache(lambda: Steered(config, model, bound))
        self._is_general = is_general
        self._events = bound.events.of_first_set()

    def run(self, batch: Batch, records: Records, saved: Saved = UNSAVED) -> None:
        problem = self._problem
        arcs = len(self._routes.destinations)
        groups = records.by_group.shape[1]
        arrays = new_arrays(self._shape, problem.strata, arcs, groups, saved is not UNSAVED)
        common = self._beginning, self._exits, self._routes, *arrays, saved, batch, records
        if not self._is_general and saved is UNSAVED:
            _run_plain(problem, *common, None, None, None, None, None)
            return
        steered = self._steered()
        problem, program, steering, mixing = steered.for_run(problem, arrays[0])
        varying = self._varying._replace(rates=self._varying.rates.copy())
        general = program, varying, self._events, steering
        (_run_mixed if mixing else _run_general)(problem, *common, *general, mixing)


@routine
def _cut_arcs(routes: Routes, people: People) -> int:
    """Of the closed patches. Returns their number."""
    closed = 0
    for patch in range(len(people.closed)):
        closed += people.closed[patch]
    if closed == 0:
        return 0
    for patch in range(len(people.closed)):
        for arc in range(routes.first_arcs[patch], routes.first_arcs[patch + 1]):
            end = routes.destinations[arc]
            is_cut = people.closed[patch] or people.closed[end]
            people.open_destinations[arc] = patch if is_cut else end
    return closed


@inline
def _travel(
    stream: Stream,
    problem: Problem,
    routes: Routes,
    steering: Steering | None,
    phase: int,
    people: People,
    scratch: Scratch,
    closed: int,
) -> Stream:
    to = pointer(people.open_destinations) if closed else pointer(routes.destinations)
    for compartment in problem.travellers:
        if people.totals[compartment] > 0 and routes.moving[phase] > 0:
            counts = pointer(people.counts[compartment])
            arrivals = pointer(scratch.arrivals[compartment])
            if steering is not None:  # noqa: SIM102 (numba leaves out only a branch on None alone)
                if steering.steers_travel:
                    stream = leave_as_steered(stream, problem, routes, to, counts, arrivals)
                    admit(people, scratch, compartment)
                    continue
            stream = leave_often(stream, routes, to, phase, counts, arrivals)
            if routes.moving[phase] > routes.often[phase]:
                stream = leave_rarely(stream, routes, to, phase, counts, arrivals)
            admit(people, scratch, compartment)
    return stream


def _run_batch(
    problem: Problem,
    beginning: Beginning,
    exits: Exits,
    routes: Routes,
    people: People,
    scratch: Scratch,
    saved: Saved,
    batch: Batch,
    records: Records,
    program: Program | None,
    varying: Varying | None,
    events: Events | None,
    steering: Steering | None,
    mixing: Mixing | None,
) -> None:
    has_names = len(records.named.peaks) > 0
    for index in range(batch.replicates):
        stream, first, end = begin(beginning, batch, index)
        stream = reset(stream, problem, beginning, people, first, end)
        if mixing is not None:
            mixing.phase[0] = STALE
        steps = 0
        closed = infected = 0
        next_day = 0.0
        due = 0
        if events is not None and steering is not None and program is not None:
            begin_steering(steering)
            if index < len(saved.lines):
                take_lines(program, steering, pointer(saved.lines[index]))
            due = first_event(events, saved)
            if saved.time != AFRESH:
                restore(people, pointer(steering.signals.states), saved, index)
                steps = int(floor(saved.time / problem.step + 0.5))
                closed = _cut_arcs(routes, people)
                next_day = day_after(steps * problem.step)  # today's quarantine was decided
        outcome = records.outcomes[index]
        outcome[out.FIRST_PATCH] = beginning.first_patches[first]
        keeps_curve = index < len(records.curves)
        phase = 0
        row = 0
        closed_steps = 0
        while True:
            if is_set(pointer(batch.cancelled)):
                return
            time = steps * problem.step
            while has_come(problem.phase_ends[phase], time):
                phase += 1
            if has_names:
                watch_counts(people, records, index, time, True)
            may_end = has_come(problem.earliest_stop, time)
            if steering is None:
                infected = watch_totals(problem, mixing, people, records, index, time)
                if has_names:
                    watch_defined(people, records, index, phase, time)
            if steering is not None and events is not None:
                if len(steering.own):
                    follow_inputs(steering, time, time)
                stream, infected, due = catch_up(
                    stream,
                    problem,
                    steering,
                    mixing,
                    events,
                    people,
                    records,
                    index,
                    phase,
                    due,
                    time,
                )
                may_end &= not must_wait(steering)
            if program is not None:
                set_time(program, phase, time)
                if problem.quarantine_rule != NO_QUARANTINE and has_come(next_day, time):
                    decide_quarantine(problem, program, mixing, phase, people, scratch)
                    closed = _cut_arcs(routes, people)
                    next_day = day_after(time)
            if index < len(records.by_patch):
                watch_patches(problem, people, scratch, records, index, time)
            while keeps_curve and row < len(records.times) and has_come(records.times[row], time):
                sample(people, records, index, row)
                row += 1
            is_over = infected == 0 and may_end
            if is_over or has_come(problem.max_time, time):
                break
            if mixing is None:
                find_escapes(problem, exits, phase, people, scratch)
            if varying is not None and program is not None:
                if mixing is not None:
                    take_people(problem, people, mixing)
                    prepare(problem, program, mixing, phase, records.fault, time)
                    find_mixed_escapes(problem, mixing, varying.is_multinomial, scratch)
                stream = move_varying(
                    stream, problem, program, varying, people, scratch, records, phase, time
                )
                if records.fault[out.FAULT_KIND] != out.NO_FAULT:
                    return
            stream = transmit(stream, problem, exits, phase, people, scratch)
            stream = _travel(stream, problem, routes, steering, phase, people, scratch, closed)
            if mixing is not None:  # noqa: SIM102
                if len(problem.ageing.rates):
                    stream = age(stream, problem, routes, people, scratch)
            closed_steps += closed
            steps += 1
        outcome[out.DURATION] = time
        outcome[out.CITY_DAYS] = closed_steps // problem.groups * problem.step
        outcome[out.STOP] = EXTINCT if is_over else OUT_OF_TIME
        if keeps_curve:
            sample(people, records, index, row)
        finish(problem, people, scratch, records, index)
        if steering is not None:  # noqa: SIM102 (numba leaves out only a branch on None alone)
            if index < len(saved.counts):
                save(people, pointer(steering.signals.states), saved, index)


_run_plain = Kernel(_run_batch, "plain")
_run_general = Kernel(_run_batch)
_run_mixed = Kernel(_run_batch, "mixed")
