"""One Runge–Kutta step for all the sets of a vector, each of its own length, and its error."""

from epitui.arrays import Floats
from epitui.engine.compartments import records as out
from epitui.engine.compartments.in_kernels import report
from epitui.engine.compartments.ode import rows
from epitui.engine.compartments.ode.implicit import Matrices, factor, solve, solve_stage
from epitui.engine.compartments.ode.state import (
    OTHER_SQUARES,
    SQUARES,
    START,
    STEP,
    Stages,
    Tape,
    keep_stage,
    lane_row,
    set_time,
    term,
)
from epitui.engine.compartments.ode.sums import combine, squares, weigh, weighted_sum
from epitui.engine.compartments.ode.system import System, has, run, shared_row, work_row
from epitui.engine.compartments.ode.tableaus import CHANGE, ERRORS, KNOWN, NOTHING, STATE, Tableau
from epitui.engine.jit import simd
from epitui.engine.jit.helpers import compact, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import WIDTH, load, spread, store


@compact
def find_faults(
    system: System, stages: Stages, people: Pointer, faults: Floats, is_strict: bool
) -> None:
    """Of the active sets, at the time that is set. Unless it `is_strict`, of the wary ones."""
    store(shared_row(system, rows.IS_STRICT), 0, spread(1.0 if is_strict else 0.0))
    run(system, rows.FAULTS, people, people)
    for member in range(len(stages.runs)):
        own = stages.runs[member]
        if not (own.is_active and (is_strict or own.is_wary)):
            continue
        first = member * system.places.span
        slots = advance(work_row(system, rows.FAULT), first)
        for place in range(len(system.places.strata)):
            if slots[place] != 0:
                kind = out.BAD_VALUE if slots[place] > 0 else out.OVERDRAWN
                value = work_row(system, rows.FAULT_VALUE)[first + place]
                time = shared_row(system, rows.TIME)[first] - stages.lanes[START, first]
                report(faults[own.set], kind, int(abs(slots[place])) - 1, time, value)


@routine
def try_step(
    system: System,
    tableau: Tableau,
    stages: Stages,
    matrices: Matrices,
    tape: Tape,
    faults: Floats,
    is_wary: bool,
) -> None:
    """From the state and its slope, it finds the other slopes, and leaves the end in `trial`."""
    state = term(stages, STATE)
    trial = pointer(stages.trial)
    step = load(lane_row(stages, STEP), 0)
    stride = system.places.stride
    last = len(tableau.nodes) - 1
    if tableau.diagonal != 0:
        set_time(system, stages, 0.0)
        weigh(system, stages, state)
        factor(system, stages, matrices, rows.SLOPES, state, tableau.diagonal)
    for stage in range(1, last + 1):
        set_time(system, stages, pointer(tableau.nodes)[stage])
        if tableau.diagonal != 0:
            combine(
                tableau, stage, stages.terms, step, state, term(stages, KNOWN), system.rows * stride
            )
            solve_stage(system, stages, matrices, stage, tableau.diagonal)
        else:
            # No slope depends on the counts so far, so only the step's end needs them.
            length = stride * (system.rows if stage == last else system.compartments)
            combine(tableau, stage, stages.terms, step, state, trial, length)
            run(system, rows.SLOPES, trial, term(stages, stage))
        keep_stage(system, tape, stage, trial)
        if is_wary and has(system, rows.FAULTS):
            find_faults(system, stages, trial, faults, False)


@routine
def measure_error(system: System, tableau: Tableau, stages: Stages, matrices: Matrices) -> None:
    """Leaves the summed squares of the two estimates in `lanes`."""
    weigh(system, stages, pointer(stages.trial))
    length = system.compartments * system.places.stride
    first = second = spread(0.0)
    if tableau.diagonal != 0:
        # A stiff part's estimate is far too large until it is damped (Shampine).
        error = term(stages, CHANGE)
        combine(tableau, ERRORS, stages.terms, spread(1.0), term(stages, NOTHING), error, length)
        for member in range(len(stages.runs)):
            if stages.runs[member].is_active:
                solve(system, matrices, member, error)
        first = squares(system, stages, error)
    else:
        for at in range(0, length, WIDTH):
            weight = simd.multiply(
                load(pointer(stages.weights), at), load(lane_row(stages, STEP), 0)
            )
            fifth = simd.multiply(weighted_sum(tableau, ERRORS, stages.terms, at), weight)
            third = simd.multiply(weighted_sum(tableau, ERRORS + 1, stages.terms, at), weight)
            first = simd.multiply_add(fifth, fifth, first)
            second = simd.multiply_add(third, third, second)
        first = simd.totals_of(first, system.places.span)
        second = simd.totals_of(second, system.places.span)
    store(lane_row(stages, SQUARES), 0, first)
    store(lane_row(stages, OTHER_SQUARES), 0, second)
