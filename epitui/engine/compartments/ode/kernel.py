"""Integrates replicates from their first cases to their end."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import USUAL_THRESHOLD
from epitui.engine.compartments import records as out
from epitui.engine.compartments.births import with_births
from epitui.engine.compartments.events import Events, events_of
from epitui.engine.compartments.mixing import STALE, Mixing, mixing_of
from epitui.engine.compartments.ode.course import apply_event, reset
from epitui.engine.compartments.ode.groups import (
    finish_groups,
    note_infections,
    sample_groups,
    watch_groups,
)
from epitui.engine.compartments.ode.polynomials import NEVER, TERMS, first_passage, value_at
from epitui.engine.compartments.ode.recording import finish, sample, watch_patches, watch_totals
from epitui.engine.compartments.ode.stepping import (
    Stages,
    fit_totals,
    interpolate,
    step_error,
    sum_compartment,
    try_step,
)
from epitui.engine.compartments.ode.system import (
    Flows,
    Layout,
    decide_quarantine,
    set_flows,
    system_of,
)
from epitui.engine.compartments.ode.tableaus import LONGEST_TIMED_STEP, TABLEAUS, Tableau
from epitui.engine.compartments.ode.varying import Varying, next_switch, varying_of
from epitui.engine.compartments.problem import (
    NO_QUARANTINE,
    Beginning,
    Problem,
    begin,
    beginning_of,
    day_after,
    has_come,
    problem_of,
    report,
)
from epitui.engine.compartments.program import Program, program_of, set_time, switches_of
from epitui.engine.compartments.records import Records
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import Pointer, is_set, pointer
from epitui.engine.jit.simd import QUAD, WIDTH, load, store
from epitui.engine.protocol import Batch
from epitui.language.formulas import Level
from epitui.models.compartments import Compartments
from epitui.outputs.sample import BELOW_THRESHOLD, OUT_OF_TIME
from epitui.patches.travel import Travel
from epitui.populations.strata import Strata

# Where stability limits the step, the error gives no warning before it leaps. So after a failure
# steps stay under a ceiling, which rises slowly.
_CEILING_FALL = 0.75
_CEILING_RISE = 1.03
# A failure at a kink, as in min(H, beds), says nothing of the steps after it.
_CALM = 1e-3
_RISE_PAST_KINK = 3.0
_SLACK_TOLERANCES = 100
_BOUNDLESS = 1e30
# What a lockdown has left, or a tiny first case, may be below the threshold and yet growing.
_LEAST_FALL = 1e-3
# A state that a comparison pushes back from both sides stays on it, and the steps never recover.
_CRAWL = 0.01  # of the first step
_CRAWL_WORK = 200_000  # steps in a row, times patches
_CRAWL_STEPS = 2000
_OWN = np.zeros(0, np.int64)


class Control(NamedTuple):
    threshold: float
    least_fall: float  # from the highest since the run might end; infinite if none is needed
    tolerance: float
    first_steps: NDArray[np.float64]  # by set of parameters
    longest_step: float
    most_infected: float  # beyond this, the solution has diverged
    is_plain: bool
    crawl: float  # 0 if no rate jumps with the state


def _aligned(*shape: int) -> NDArray[np.float64]:
    """An array that begins on a cache line, so that no vector straddles more lines than it must."""
    count = math.prod(shape)
    room = np.empty(count + 8)
    return room[-room.ctypes.data % 64 // 8 :][:count].reshape(shape)


def _first_steps(
    config: CompartmentConfig, model: Compartments, travel: Travel
) -> NDArray[np.float64]:
    sets = model.parameter_sets
    if config.method != "ode":
        return np.full(sets, config.step)
    local = model.rates.reshape(sets, -1).max(axis=1)
    leaving = model.travel_rates.reshape(sets, -1).max(axis=1) * travel.leaving_rates.max()
    if model.varies.any() or config.groups:  # the rates say little about the pace
        return 0.1 / np.maximum(local + leaving, 1.0)
    return 2 * _eighth_root(config.tolerance) / np.maximum(local + leaving, 1e-3)


class Ode:
    def __init__(
        self, config: CompartmentConfig, model: Compartments, strata: Strata, until: float | None
    ) -> None:
        """With `until`, it runs on to that time, and counts those who make each transition."""
        travel = strata.travel
        problem = problem_of(config, model, strata, until)
        if not len(travel.arc_rates):
            problem = problem._replace(travellers=problem.travellers[:0])
        self._problem = problem._replace(step=0.0) if config.method == "ode" else problem
        self._beginning = beginning_of(config, model, strata)
        self._program = with_births(program_of(model, config.start.time), model, strata)
        self._events = events_of(config, strata)
        self._mixing = mixing_of(model, strata, config.time_away) if config.is_mixed else None
        self._terms, self._layout = system_of(model, travel, counts_moves=until is not None)
        slack = max(_SLACK_TOLERANCES * config.tolerance, 1e-9)
        if not len(problem.travellers):
            self._terms = self._terms._replace(travels=np.zeros_like(self._terms.travels))
        self._varying = varying_of(model.shape, until is not None, slack)
        self._tableau = TABLEAUS[config.method]
        is_closed = model.is_plain and not config.events
        self._control = Control(
            threshold=config.stop.threshold or USUAL_THRESHOLD,
            least_fall=math.inf if config.stop.threshold else _LEAST_FALL,
            tolerance=config.tolerance,
            first_steps=_first_steps(config, model, travel),
            longest_step=LONGEST_TIMED_STEP if model.formulas.names_time else math.inf,
            most_infected=2.0 * strata.population.total if is_closed else _BOUNDLESS,
            is_plain=model.is_plain,
            crawl=_CRAWL if len(switches_of(model.shape, Level.STATE)) else 0.0,
        )

    def run(self, batch: Batch, records: Records, streams: NDArray[np.int64] = _OWN) -> None:
        """With `streams`, each replicate is the first of that sweep point."""
        layout = self._layout
        compartments = len(self._problem.infected)
        derivatives = len(self._tableau.stages) + 1
        places = layout.length // layout.block * WIDTH
        flows = Flows(
            terms=self._terms,
            offering=_aligned(places + WIDTH),
            leaving=_aligned(places),
            is_open=np.ones(places),
            one_patch=np.empty(compartments),
        )
        flows.offering[:] = flows.leaving[:] = 0
        vectors = _aligned(3 + derivatives, layout.stride)
        quads = _aligned(len(flows.offering) * QUAD)
        quads[:] = 0
        stages = Stages(
            state=vectors[0],
            trial=vectors[1],
            between=vectors[2],
            derivatives=vectors[3:],
            quads=quads,
            weights=np.empty(derivatives),
            later_weights=np.empty(derivatives),
            chosen=np.empty(derivatives, np.int64),
            totals=np.zeros((records.final.shape[1] + 2, TERMS)),
        )
        mixing = self._mixing and self._mixing.for_run(self._problem, np.zeros(places, bool))
        (_run_mixed if mixing else _run_local)(
            self._problem,
            self._beginning,
            self._program.with_own_registers(),
            self._varying.for_run(records.fault),
            mixing,
            self._events,
            layout,
            flows,
            self._tableau,
            stages,
            self._control,
            batch,
            streams,
            records,
        )


@inline
def _copy(source: Pointer, target: Pointer, length: int) -> None:
    for at in range(0, length, WIDTH):
        store(target, at, load(source, at))


@routine
def _start_totals(
    problem: Problem, layout: Layout, stages: Stages, counts: int, first_cases: float
) -> None:
    state = pointer(stages.state)
    compartments = len(problem.infected)
    stages.totals[compartments, 0] = 0.0
    for compartment in range(compartments):
        total = sum_compartment(state, layout, compartment)
        stages.totals[compartment, 0] = total
        stages.totals[compartments, 0] += total * problem.infected[compartment]
    for count in range(counts):
        total = sum_compartment(state, layout, compartments + count)
        stages.totals[compartments + 1 + count, 0] = total if count else total - first_cases


@inline
def _eighth_root(value: float) -> float:
    """Square roots, unlike pow, round alike in every maths library."""
    return math.sqrt(math.sqrt(math.sqrt(value)))


@inline
def _next_step(step: float, error: float, last_error: float) -> float:
    """The last error's small say calms the step where stability, not accuracy, limits it."""
    damping = math.sqrt(math.sqrt(_eighth_root(max(last_error, 1e-4))))
    return step * min(0.9 * damping / _eighth_root(max(error, 1e-16)), 6.0)


def _run_batch(
    problem: Problem,
    beginning: Beginning,
    program: Program,
    varying: Varying,
    mixing: Mixing | None,
    events: Events,
    layout: Layout,
    flows: Flows,
    tableau: Tableau,
    stages: Stages,
    control: Control,
    batch: Batch,
    streams: NDArray[np.int64],
    records: Records,
) -> None:
    state = pointer(stages.state)
    first_derivative = pointer(stages.derivatives)
    infected = pointer(stages.totals[len(problem.infected)])
    adaptive = len(tableau.errors) > 0
    for index in range(batch.replicates):
        point = streams[index] if len(streams) else batch.point
        own = Batch(batch.seed, point, batch.first, batch.replicates, batch.cancelled)
        _, first, last = begin(beginning, own, 0 if len(streams) else index)
        first_cases = reset(problem, beginning, layout, flows, state, first, last)
        if mixing is not None:
            note_infections(problem, layout, state, records, index)
            mixing.phase[0] = STALE
            for place in range(problem.strata):
                mixing.closed[place] = False
        for slot in range(len(varying.largest)):
            varying.largest[slot] = 0.0
        outcome = records.outcomes[index]
        outcome[out.FIRST_PATCH] = beginning.first_patches[first]
        keeps_curve = index < len(records.curves)
        counts = records.final.shape[1] - len(problem.infected) if keeps_curve else 0
        is_stale = True
        has_jumped = True
        due = 0
        phase = index * problem.phase_stride
        closed = 0
        steps = 0
        time = 0.0
        wanted = control.first_steps[index if problem.phase_stride else 0]
        crawl = control.crawl * wanted
        crawled = 0
        highest = 0.0
        last_error = 1.0
        ceiling = math.inf
        next_day = math.inf if problem.quarantine_rule == NO_QUARANTINE else 0.0
        while True:
            while has_come(problem.phase_ends[phase], time):
                phase = phase + 1
                is_stale = True
            while has_come(events.times[due], time):
                apply_event(problem, layout, events, due, state)
                due += 1
                is_stale = has_jumped = True
            if has_come(next_day, time):
                set_time(program, phase, time)
                closed, changed = decide_quarantine(
                    problem, program, layout, flows, mixing, phase, state
                )
                next_day = day_after(time)
                is_stale = is_stale or changed
            if is_stale:
                set_flows(problem, layout, flows, phase)
            _start_totals(problem, layout, stages, counts, first_cases)

            horizon = min(problem.phase_ends[phase], next_day, problem.max_time, events.times[due])
            before_switch = math.inf
            if adaptive:
                wanted = min(wanted, control.longest_step)
                if len(varying.switches):
                    reach = min(time + wanted, horizon)
                    before_switch, after = next_switch(program, varying, phase, time, reach)
                    horizon = min(horizon, after)
            is_wary = not adaptive
            while True:
                if is_set(pointer(batch.cancelled)):
                    return
                step = min(wanted, horizon - time) if adaptive else wanted
                if has_come(problem.max_time, time):  # only an event was left to happen
                    step = 0.0
                try_step(
                    problem,
                    program,
                    varying,
                    mixing,
                    layout,
                    flows,
                    tableau,
                    stages,
                    phase,
                    time,
                    step,
                    before_switch,
                    is_stale,
                    is_wary,
                )
                if not adaptive:
                    break
                error = step_error(problem, layout, tableau, stages, step, control.is_plain)
                error /= control.tolerance
                if error <= 1:
                    if step == wanted:
                        wanted = min(_next_step(step, error, last_error), ceiling)
                        last_error = error
                        is_past_kink = error < _CALM and not control.is_plain
                        ceiling *= _RISE_PAST_KINK if is_past_kink else _CEILING_RISE
                    break
                is_wary = not error < math.inf
                is_stale = len(varying.moves) > 0  # so that the state is checked first
                ceiling = step * _CEILING_FALL
                wanted = step * (0.2 if is_wary else max(0.9 / _eighth_root(error), 0.2))
                if time + wanted == time:
                    report(records.fault, out.DIVERGED, 0, time, error)
                    return
                records.fault[out.FAULT_KIND] = out.NO_FAULT
            crawled = crawled + 1 if step < crawl else 0
            if crawled > _CRAWL_STEPS + _CRAWL_WORK // problem.strata:
                report(records.fault, out.STALLED, 0, time, crawl / control.crawl)
            fit_totals(problem, layout, tableau, stages, step, counts)
            if not abs(value_at(infected, 1.0)) <= control.most_infected:
                report(records.fault, out.DIVERGED, 0, time, value_at(infected, 1.0))
            if records.fault[out.FAULT_KIND] != out.NO_FAULT:
                return

            passage = NEVER
            if has_come(problem.earliest_stop, time):
                highest = max(highest, value_at(infected, 0.0))
                threshold = control.threshold
                if highest > 0:
                    threshold = min(threshold, control.least_fall * highest)
                if adaptive:
                    passage = first_passage(infected, threshold, -1.0, 1.0)
                elif value_at(infected, 1.0) < threshold:
                    passage = 1.0
            end = min(passage, 1.0)
            steps += step > 0
            end_time = time + end * step if adaptive else steps * problem.step
            watch_totals(stages, records, index, time, step, end, has_jumped)
            if mixing is not None:
                watch_groups(problem, layout, tableau, stages, records, index, step, end)
            outcome[out.CITY_DAYS] += closed * end * step
            if index < len(records.by_patch):
                watch_patches(
                    problem, layout, tableau, stages, records, index, time, step, end, has_jumped
                )
            is_last = has_come(problem.max_time, end_time) and not has_come(
                events.times[due], end_time
            )
            is_last = is_last or passage != NEVER
            while keeps_curve and records.lengths[index] < len(records.times):
                moment = records.times[records.lengths[index]]
                # A sample at the step's very end waits for that day's quarantine decision.
                if not has_come(moment, end_time) or (has_come(end_time, moment) and not is_last):
                    break
                theta = min((moment - time) / step, 1.0) if moment > time else 0.0
                sample(layout, flows, tableau, stages, records, index, step, theta)
                if mixing is not None:
                    sample_groups(problem, layout, tableau, stages, records, index, step, theta)
            time = end_time
            is_stale = time > before_switch
            has_jumped = False
            if is_last:
                break
            _copy(pointer(stages.trial), state, layout.length)
            _copy(
                pointer(stages.derivatives[len(stages.derivatives) - 1]),
                first_derivative,
                layout.length,
            )

        outcome[out.DURATION] = time if passage != NEVER or not adaptive else problem.max_time
        outcome[out.STOP] = BELOW_THRESHOLD if passage != NEVER else OUT_OF_TIME
        if keeps_curve:
            sample(layout, flows, tableau, stages, records, index, step, end)
            if mixing is not None:
                sample_groups(problem, layout, tableau, stages, records, index, step, end)
        interpolate(layout, tableau, stages, step, end)
        finish(problem, layout, pointer(stages.between), records, index)
        if mixing is not None:
            finish_groups(problem, layout, pointer(stages.between), records, index)


_run_local = Kernel(_run_batch)
_run_mixed = Kernel(_run_batch, "mixed")
