"""The solver takes what is bound to the kernel: for a run, for a sweep's points, or for a fit."""

import math
from functools import lru_cache

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import USUAL_THRESHOLD
from epitui.engine.compartments import records as out
from epitui.engine.compartments.binding import Bound
from epitui.engine.compartments.initial_state import InitialState
from epitui.engine.compartments.ode import kernel, state
from epitui.engine.compartments.ode.equations import THRESHOLD, TIME_AWAY, Constant, Structure
from epitui.engine.compartments.ode.state import RUN, Course, Tape
from epitui.engine.compartments.ode.step_control import Control
from epitui.engine.compartments.ode.system_setup import SystemSetup
from epitui.engine.compartments.ode.tableaus import IMPLICIT, LONGEST_TIMED_STEP, SHORT, TABLEAUS
from epitui.engine.compartments.records import Records
from epitui.engine.jit.kernels import Kernel
from epitui.engine.protocol import Batch, Flag
from epitui.engine.random.streams import below, new_stream
from epitui.language.derivatives import degrees
from epitui.language.formulas import Formulas, Level

# What a lockdown has left, or a tiny first case, may be below the threshold and yet growing.
_LEAST_FALL = 1e-3
_SLACK_TOLERANCES = 100
# Of a step. Its stages lie a quarter apart, but a peak that just passes a trigger matters.
_LOOK, _LOOK_FOR_TRIGGER = 1 / 4, 1 / 32
_NEVER = np.full(1, np.inf)
NO_TAPE = Tape(
    np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros((0, 0), RUN), *np.zeros((2, 0, 0))
)


@Kernel
def _draw(seed: int, point: int, replicates: Ints, drawn: Ints) -> None:
    """In place of the number of choices, as the methods with whole people draw it."""
    for index in range(len(drawn)):
        _, drawn[index] = below(new_stream(seed, point, replicates[index]), drawn[index])


def first_patches(initial: InitialState, seed: int, point: int, replicates: range) -> Ints:
    """By set, or by replicate. There cannot be several of both."""
    if not initial.is_drawn:
        return initial.first_patch()
    numbers, drawn = (np.array(each) for each in np.broadcast_arrays(replicates, initial.choices))
    _draw(seed, point, numbers, drawn)
    return initial.first_patch(drawn)


@lru_cache(maxsize=16)
def _is_monotonic(formulas: Formulas) -> bool:
    """Whether what decides each jump is linear in time."""
    powers = degrees(formulas, formulas.time)
    timed = (at for at in formulas.switches if formulas.levels[at] == Level.TIME)
    deciding = (operand for at in timed for operand in formulas.nodes[at].operands)
    return all((powers[at] or {2}) <= {0, 1} for at in deciding)


def _can_be_due(config: CompartmentConfig, structure: Structure) -> int:
    formulas = config.formulas
    kinds = {
        state.CROSSING: structure.sides,
        state.SWITCHING: formulas.switches,
        state.NEW_PIECE: formulas.inputs,
        state.NEW_PHASE: config.schedule or config.drifting,
        state.AN_EVENT: config.all_events,
        state.NEW_DAY: structure.has_quarantine,
    }
    kinds |= dict.fromkeys(range(state.AN_EXPIRY, state.NEW_DAY), formulas.conditions)
    return sum(1 << kind for kind, is_there in kinds.items() if is_there)


class Solver:
    """`config` has its step. `fastest` is a usual rate of it, to tell a stalled solution by."""

    def __init__(self, config: CompartmentConfig, setup: SystemSetup, fastest: float) -> None:
        self.setup = setup
        self.explicit = TABLEAUS[config.method]
        self._step = config.time_step if config.has_steps else 0.0
        self._constants = setup.structure.constants
        formulas = config.formulas
        equations = setup.compartments * len(setup.places.strata)
        self._control = Control(
            is_adaptive=not config.has_steps,
            tolerance=config.tolerance,
            longest_step=LONGEST_TIMED_STEP if formulas.names_time else math.inf,
            implicit_cost=3 + equations / 8 + equations**2 / 2000
            if setup.can_be_implicit
            else math.inf,
            is_monotonic=_is_monotonic(formulas),
            has_quarantine=setup.structure.has_quarantine,
            threshold=config.stop.threshold or USUAL_THRESHOLD,
            least_fall=math.inf if config.stop.threshold else _LEAST_FALL,
            is_closed=setup.structure.shape.is_plain and not config.events,
            usual_step=0.1 / max(fastest, 1.0),
            slack=max(_SLACK_TOLERANCES * config.tolerance, 1e-9),
            look=_LOOK_FOR_TRIGGER if formulas.conditions else _LOOK,
            can_be_due=_can_be_due(config, setup.structure),
        )

    def course(self, bound: Bound, count: int, people: Floats, until: float | None) -> Course:
        """With `until`, each set goes on to that time whatever the config's stop rules say."""
        limit = np.array([[bound.config.stop.max_time if until is None else until]])
        return Course(
            sets=count,
            starts=np.ascontiguousarray(bound.starts),
            steps=np.ascontiguousarray(bound.value_of("step", self._step)),
            limits=np.maximum(bound.elapsed(limit)[:, 0], 0.0),
            earliest_stops=bound.earliest_stops if until is None else _NEVER,
            phase_ends=bound.elapsed(bound.timing.ends),
            constants=self._table(bound),
            people=people,
            piece_ends=bound.elapsed(bound.signals.piece_ends),
            durations=bound.durations,
            events=bound.events,
            signals=bound.signals.with_own_states(self.setup.places.sets),
        )

    def _table(self, bound: Bound) -> Floats:
        shared, by_group = self._constants
        values = [_constant(bound, each) for each in (*shared, *by_group)]
        groups = self.setup.places.groups
        axes = (max((each.shape[axis] for each in values), default=1) for axis in (0, 1))
        table = np.empty((*axes, len(shared) + groups * len(by_group)))
        first = 0
        for place, each in enumerate(values):
            table[:, :, first : (first := first + (1 if place < len(shared) else groups))] = each
        return table

    def solve(
        self, course: Course, records: Records, cancelled: Flag, tape: Tape = NO_TAPE
    ) -> Floats:
        """Returns each set's fault. A row of the records' `times` is for all sets, or for one."""
        setup = self.setup
        system, stages, matrices, tallies = setup.room(course.sets, is_backward=False)
        faults = np.zeros((course.sets, 4))
        kernel.solve(
            system,
            course,
            self.explicit,
            SHORT,
            IMPLICIT,
            stages,
            matrices,
            tallies,
            self._control,
            setup.first_work,
            records._replace(times=np.atleast_2d(records.times), fault=faults),
            tape,
            cancelled,
        )
        return faults

    def run(self, bound: Bound, batch: Batch, records: Records) -> int:
        """The batch's replicates, or its one replicate of each set. Returns the first at fault."""
        initial = bound.initial_state
        replicates = range(batch.first, batch.first + batch.replicates)
        patches = first_patches(initial, batch.seed, batch.point, replicates)
        people = initial.people(patches)
        course = self.course(bound, len(records.outcomes), people, None)
        faults = self.solve(course, records, batch.cancelled)
        at_fault = int((faults[:, out.FAULT_KIND] > 0).argmax())
        records.fault[:] = faults[at_fault]
        records.outcomes[:, out.FIRST_PATCH] = patches
        _add_first_cases(bound, people, records)
        return at_fault


def _constant(bound: Bound, which: Constant) -> Floats:
    """Set × phase × group."""
    if isinstance(which, int):
        return bound.constants[which]
    own = {TIME_AWAY: bound.config.time_away, THRESHOLD: bound.config.quarantine.threshold}
    if which in own:
        return bound.value_of(which, own[which])[:, None, None]
    return bound.phases.parameters[which]


def _add_first_cases(bound: Bound, people: Floats, records: Records) -> None:
    infections = len(bound.shape.names)
    first = people[:, bound.shape.infected].sum(axis=1).reshape(-1, *bound.strata.sizes.shape)
    records.outcomes[:, out.INFECTIONS] = records.final[:, infections] + first.sum(axis=(1, 2))
    if records.by_group.shape[1]:
        by_group = records.by_group
        by_group[..., out.GROUP_INFECTIONS] = by_group[..., infections] + first.sum(axis=1)
    if kept := len(records.by_patch):
        records.by_patch[:, out.PATCH_INFECTIONS] += first.sum(axis=2)[:kept]
