"""What is noted of each group. Until the end, its infections in the records are its first cases."""

from epitui.engine.compartments import records as out
from epitui.engine.compartments.ode.polynomials import TERMS, highest
from epitui.engine.compartments.ode.stepping import Stages, interpolate
from epitui.engine.compartments.ode.system import Layout
from epitui.engine.compartments.ode.tableaus import DENSE_DEGREE, Tableau
from epitui.engine.compartments.problem import Problem
from epitui.engine.compartments.records import Records
from epitui.engine.jit.helpers import inline, routine
from epitui.engine.jit.primitives import Pointer, advance, pointer
from epitui.engine.jit.simd import WIDTH


@routine
def _total(problem: Problem, layout: Layout, values: Pointer, row: int, group: int) -> float:
    offsets = pointer(layout.offsets)
    total = 0.0
    place = group
    while place < problem.strata:
        total += values[offsets[place] + row * WIDTH]
        place += problem.groups
    return total


@inline
def _infected(problem: Problem, layout: Layout, values: Pointer, group: int) -> float:
    infected = 0.0
    for compartment in range(len(problem.infected)):
        if problem.infected[compartment]:
            infected += _total(problem, layout, values, compartment, group)
    return infected


@routine
def note_infections(
    problem: Problem, layout: Layout, state: Pointer, records: Records, index: int
) -> None:
    for group in range(records.by_group.shape[1]):
        infections = _total(problem, layout, state, len(problem.infected), group)
        records.by_group[index, group, out.GROUP_INFECTIONS] = infections


@routine
def watch_groups(
    problem: Problem,
    layout: Layout,
    tableau: Tableau,
    stages: Stages,
    records: Records,
    index: int,
    step: float,
    end: float,
) -> None:
    terms = pointer(stages.totals[len(stages.totals) - 1])
    for group in range(records.by_group.shape[1]):
        terms[0] = _infected(problem, layout, pointer(stages.state), group)
        for power in range(1, TERMS):
            terms[power] = 0.0
        for stage in range(len(stages.derivatives)):
            if tableau.dense[0, stage] != 0 or tableau.dense[1, stage] != 0:
                change = step * _infected(
                    problem, layout, pointer(stages.derivatives[stage]), group
                )
                for power in range(DENSE_DEGREE):
                    terms[power + 1] += tableau.dense[power, stage] * change
        peak = max(records.by_group[index, group, out.GROUP_PEAK], terms[0])
        records.by_group[index, group, out.GROUP_PEAK] = max(peak, highest(terms, end, peak)[0])


@inline
def _tally(
    problem: Problem,
    layout: Layout,
    state: Pointer,
    records: Records,
    index: int,
    group: int,
    row: Pointer,
) -> None:
    for column in range(records.final.shape[1]):
        row[column] = _total(problem, layout, state, column, group)
    row[len(problem.infected)] -= records.by_group[index, group, out.GROUP_INFECTIONS]


@routine
def sample_groups(
    problem: Problem,
    layout: Layout,
    tableau: Tableau,
    stages: Stages,
    records: Records,
    index: int,
    step: float,
    theta: float,
) -> None:
    """Completes the row that was sampled last."""
    row = pointer(records.curves[index, records.lengths[index] - 1])
    for group in range(records.by_group.shape[1]):
        if group == 0:
            interpolate(layout, tableau, stages, step, theta)
        own = advance(row, (1 + group) * records.final.shape[1])
        _tally(problem, layout, pointer(stages.between), records, index, group, own)


@routine
def finish_groups(
    problem: Problem, layout: Layout, state: Pointer, records: Records, index: int
) -> None:
    for group in range(records.by_group.shape[1]):
        _tally(
            problem, layout, state, records, index, group, pointer(records.by_group[index, group])
        )
    note_infections(problem, layout, state, records, index)
