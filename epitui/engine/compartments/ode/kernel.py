"""The solver's loop takes a vector of sets from their first cases to their ends."""

import math

from epitui.arrays import Floats
from epitui.engine.compartments import records as out
from epitui.engine.compartments.in_kernels import has_come, report
from epitui.engine.compartments.ode import rows
from epitui.engine.compartments.ode.crossings import end_at_crossings, find_crossings, take_sides
from epitui.engine.compartments.ode.due import begin_steering, catch_up, next_event
from epitui.engine.compartments.ode.implicit import Matrices
from epitui.engine.compartments.ode.named_peaks import watch_names
from epitui.engine.compartments.ode.polynomials import NEVER, first_passage, value_at
from epitui.engine.compartments.ode.recording import (
    Tallies,
    add_frame,
    fill_table,
    find_plain_highs,
    finish,
    fit_polynomials,
    sample,
    total_of,
    watch_patches,
    watch_peaks,
)
from epitui.engine.compartments.ode.state import (
    BEGINNING,
    EXPLICIT_STEP,
    LATEST,
    MASK,
    NO_CAUSE,
    NOW,
    SHORT_STEP,
    START,
    SWITCH,
    Course,
    Run,
    Stages,
    Tape,
    copy,
    copy_masked,
    fill,
    keep_entry,
    lane_row,
    load_constants,
    own,
    set_lanes,
    set_time,
    term,
)
from epitui.engine.compartments.ode.step_control import (
    CRAWL,
    FIRST_STEP,
    PATIENCE,
    Control,
    choose_steps,
    judge,
)
from epitui.engine.compartments.ode.stepping import find_faults, measure_error, try_step
from epitui.engine.compartments.ode.system import System, has, shared_row, work_row
from epitui.engine.compartments.ode.tableaus import STATE, Tableau
from epitui.engine.compartments.records import Records
from epitui.engine.jit.helpers import compact, inline, routine
from epitui.engine.jit.kernels import Kernel
from epitui.engine.jit.primitives import advance, fma, is_set, pointer
from epitui.engine.jit.simd import WIDTH
from epitui.engine.protocol import Flag
from epitui.outputs.sample import BELOW_THRESHOLD, OUT_OF_TIME

# A state that a comparison pushes back from both sides stays on it, and the steps never recover.
_CRAWL_WORK = 200_000  # steps in a row, times strata
_CRAWL_STEPS = 2000
_MOST_BOUNCES = 50  # the rest of the run is left to the control of errors, which may get past
_BOUNDLESS = 1e30


@compact
def _begin(
    system: System,
    course: Course,
    stages: Stages,
    control: Control,
    held: Floats,
    first: int,
    entry: int,
) -> None:
    places = system.places
    state = term(stages, STATE)
    fill(state, system.rows * places.stride, 0.0)
    fill(pointer(system.shared), len(system.shared), 0.0)
    fill(shared_row(system, rows.SLACK), WIDTH, control.slack)
    fill(pointer(stages.lanes), stages.lanes.size, 0.0)
    fill(lane_row(stages, LATEST), WIDTH, math.inf)
    fill(lane_row(stages, SWITCH), WIDTH, math.inf)
    copy(pointer(held), pointer(system.work), rows.HELD * places.stride)
    for member in range(len(stages.runs)):
        each = stages.runs[member]
        each.set = min(first + member, course.sets - 1)
        each.is_running = each.is_active = first + member < course.sets
        each.is_stale = each.has_jumped = True
        each.is_implicit = each.has_crossed = each.is_sliding = False
        each.is_wary = not control.is_adaptive
        each.fixed_step = course.steps[own(course.steps, each.set)]
        each.time = each.horizon = each.step = each.highest = each.credit = 0.0
        each.phase = each.due = each.closed = each.steps = each.end_row = 0
        each.crawled = each.bounces = 0
        each.latest = each.switch = each.ceiling = math.inf
        each.next_day = 0.0 if control.has_quarantine else math.inf
        each.wanted = FIRST_STEP
        each.last_root = 1.0
        each.patience = PATIENCE
        set_lanes(
            system, lane_row(stages, START), member, course.starts[own(course.starts, each.set)]
        )
        load_constants(system, course, member, each.set, 0)
        begin_steering(system, course, stages, member, entry)
        each.most = 0.0 if control.is_closed else _BOUNDLESS
        for compartment in range(system.compartments):
            people = pointer(course.people[own(course.people, each.set), compartment])
            row = advance(state, compartment * places.stride + member * places.span)
            for place in range(len(places.strata)):
                row[place] = people[pointer(places.strata)[place]]
                each.most += 2 * row[place]
    if system.code.sides:
        take_sides(system, stages, False)


@inline
def _is_accepted(
    system: System, stages: Stages, control: Control, faults: Floats, member: int
) -> bool:
    each = stages.runs[member]
    fault = faults[each.set]
    error = judge(system, stages, control, member)
    if not error <= 1:
        if each.time + each.wanted == each.time:
            report(fault, out.DIVERGED, 0, each.time, error)
        else:
            fault[out.FAULT_KIND] = out.NO_FAULT  # it was in a stage that does not count
        return False
    return True


@compact
def _watch_crawling(system: System, stages: Stages, control: Control, faults: Floats) -> None:
    for member in range(len(stages.runs)):
        each = stages.runs[member]
        if not each.is_active:
            continue
        is_short = each.share * each.step < CRAWL * control.usual_step
        each.crawled = each.crawled + 1 if is_short else 0
        each.bounces = each.bounces + each.has_crossed if is_short else 0
        each.is_sliding |= each.bounces > _MOST_BOUNCES
        if each.crawled > _CRAWL_STEPS + _CRAWL_WORK // len(system.places.strata):
            report(faults[each.set], out.STALLED, 0, each.time, control.usual_step)


@inline
def _passage(course: Course, each: Run, control: Control, infected: Floats) -> float:
    """The share of the step after which the infection is gone, or NEVER."""
    if not has_come(course.earliest_stops[own(course.earliest_stops, each.set)], each.time):
        return NEVER
    if course.signals.waits and each.expiry < math.inf:
        return NEVER
    each.highest = max(each.highest, infected[0])
    threshold = control.threshold
    if each.highest > 0:
        threshold = min(threshold, control.least_fall * each.highest)
    if control.is_adaptive:
        return first_passage(infected, threshold, -1.0, each.share)
    return 1.0 if value_at(infected, 1.0) < threshold else NEVER


@routine
def _record(
    system: System,
    course: Course,
    tableau: Tableau,
    stages: Stages,
    tallies: Tallies,
    control: Control,
    records: Records,
    member: int,
) -> None:
    """Of a step that a set takes. It leaves the step's end in `end_time`."""
    each = stages.runs[member]
    index = each.set
    step = each.step
    infected = total_of(system, tallies, system.rows, member)
    if not abs(value_at(infected, 1.0)) <= each.most:
        report(records.fault[index], out.DIVERGED, 0, each.time, value_at(infected, 1.0))
    passage = _passage(course, each, control, infected)
    end = min(passage, each.share)
    each.steps += step > 0
    end_time = each.steps * each.fixed_step
    if control.is_adaptive:
        is_due = end * step == each.horizon - each.time
        end_time = each.horizon if is_due else fma(end, step, each.time)
    each.end_time = end_time
    each.must_look = not control.is_adaptive and len(course.signals.kinds) > 0
    each.horizon = end_time if each.has_crossed or each.must_look else each.horizon
    limit = course.limits[own(course.limits, index)]
    is_last = has_come(limit, end_time) and not has_come(next_event(course, each), end_time)
    is_last = is_last or passage != NEVER
    times = pointer(records.times[own(records.times, index)])
    count = records.times.shape[1] if index < len(records.curves) else 0
    row = each.row = each.end_row
    if is_last or len(tallies.parts) or (row < count and has_come(times[row], end_time)):
        fill_table(system, tallies, member)
    columns = records.curves.shape[2]
    curve = advance(pointer(records.curves), index * records.curves.shape[1] * columns)
    # A sample at the step's very end waits for what is due then.
    until = end_time * (1 + 1e-14) + 1e-300 if is_last else end_time * (1 - 1e-14)
    time = each.time
    pace = 1 / step
    while row < count and times[row] < until:
        theta = min((times[row] - time) * pace, 1.0) if times[row] > time else 0.0
        sample(tallies, theta, advance(curve, row * columns))
        if row < len(records.frames):
            add_frame(system, tableau, stages, records, row, theta)
        row += 1
    each.end_row = row
    each.is_running = not is_last
    if len(records.outcomes):
        watch_peaks(system, stages, tallies, records, member, end)
        if len(records.named.peaks):
            watch_names(system, course, stages, tallies, records, member, end)
        records.outcomes[index, out.CITY_DAYS] += each.closed * end * step
        if index < len(records.by_patch):
            watch_patches(system, tableau, stages, tallies, records, member, end)
    if not (is_last and len(records.outcomes)):
        return
    is_at_limit = passage == NEVER and control.is_adaptive
    records.outcomes[index, out.DURATION] = limit if is_at_limit else end_time
    records.outcomes[index, out.STOP] = OUT_OF_TIME if passage == NEVER else BELOW_THRESHOLD
    sample(tallies, end, pointer(tallies.last_row))
    at_start = pointer(course.people[own(course.people, index)])
    finish(system, tableau, stages, tallies, records, member, end, at_start)
    if index < len(records.curves):
        records.lengths[index] = row + 1
        for column in range(columns):
            curve[row * columns + column] = tallies.last_row[column]
        if row < len(records.frames):
            add_frame(system, tableau, stages, records, row, end)


@routine
def _advance(system: System, tableau: Tableau, stages: Stages, faults: Floats) -> None:
    """The active sets go to the step's end. Its last slope is the next one's first."""
    for member in range(len(stages.runs)):
        each = stages.runs[member]
        set_lanes(system, lane_row(stages, MASK), member, 1.0 if each.is_active else 0.0)
        if each.is_active:
            each.time = each.end_time
            each.has_jumped = False
            each.cause = NO_CAUSE
            set_lanes(system, lane_row(stages, NOW), member, each.time)
    copy_masked(system, stages, pointer(stages.trial), term(stages, STATE))
    copy_masked(system, stages, term(stages, len(tableau.nodes) - 1), term(stages, 0))
    if has(system, rows.FAULTS):
        set_time(system, stages, 0.0)
        find_faults(system, stages, term(stages, STATE), faults, True)


@inline
def _stop_the_faulty(stages: Stages, faults: Floats) -> tuple[bool, bool, bool]:
    """Returns whether any set still runs, any has something due, and any is wary."""
    is_any = is_due = is_wary = False
    for member in range(len(stages.runs)):
        each = stages.runs[member]
        each.is_running &= faults[each.set, out.FAULT_KIND] == out.NO_FAULT
        is_any |= each.is_running
        is_due |= each.is_running & has_come(each.horizon, each.time)
        is_wary |= each.is_running & each.is_wary
    return is_any, is_due, is_wary


@Kernel
def solve(
    system: System,
    course: Course,
    explicit: Tableau,
    short: Tableau,
    implicit: Tableau,
    stages: Stages,
    matrices: Matrices,
    tallies: Tallies,
    control: Control,
    held: Floats,
    records: Records,
    tape: Tape,
    cancelled: Flag,
) -> None:
    """`held` are the first values of those rows. A set with a fault is given up."""
    faults = records.fault
    for first in range(0, course.sets, len(stages.runs)):
        _begin(system, course, stages, control, held, first, tape.used[0])
        keep_entry(system, stages, tape, BEGINNING)
        while not is_set(pointer(cancelled)):
            is_any, is_due, is_wary = _stop_the_faulty(stages, faults)
            if is_due:
                catch_up(system, course, stages, control, records, tape)
                is_any, is_due, is_wary = _stop_the_faulty(stages, faults)
            if not is_any:
                break
            method = choose_steps(system, course, stages, control)
            tableau = (
                explicit if method == EXPLICIT_STEP else short if method == SHORT_STEP else implicit
            )
            if system.code.sides:
                fill(work_row(system, rows.MAY_CROSS), system.places.stride, 0.0)
            try_step(system, tableau, stages, matrices, tape, faults, is_wary)
            if control.is_adaptive:
                measure_error(system, tableau, stages, matrices)
                is_any = False
                for member in range(len(stages.runs)):
                    each = stages.runs[member]
                    if each.is_active:
                        each.is_active = _is_accepted(system, stages, control, faults, member)
                    is_any |= each.is_active
            if is_any:
                if system.code.sides:
                    find_crossings(system, tableau, stages, control.look)
                    _watch_crawling(system, stages, control, faults)
                fit_polynomials(system, tableau, stages, tallies)
                if len(records.outcomes):
                    find_plain_highs(system, tallies)
                for member in range(len(stages.runs)):
                    if stages.runs[member].is_active:
                        _record(system, course, tableau, stages, tallies, control, records, member)
                if len(tape.kinds):
                    keep_entry(system, stages, tape, method)
                if system.code.sides:
                    end_at_crossings(system, stages)
                _advance(system, tableau, stages, faults)
