"""A fit sees the equations as tallies at its own times, and gets slopes back through them."""

import threading
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Mask
from epitui.engine.compartments.binding import Binding, Bound
from epitui.engine.compartments.events import first_times
from epitui.engine.compartments.initial_state import InitialState
from epitui.engine.compartments.ode import adjoint, rows
from epitui.engine.compartments.ode.engine import OdeEngine
from epitui.engine.compartments.ode.solver import NO_TAPE, first_patches
from epitui.engine.compartments.ode.state import RUN, Course, Tape
from epitui.engine.compartments.ode.tableaus import IMPLICIT, MOST_STAGES, SHORT
from epitui.engine.compartments.records import FAULT_KIND, Views
from epitui.engine.protocol import Flag
from epitui.language.steering import line_of
from epitui.models.schedule import NO_PATHS, Paths, path_slopes

_FIRST_ENTRIES = 128
_MOST_TAPED = 2**25  # numbers


class Linearised(NamedTuple):
    tallies: Floats
    # From the tallies' cotangents to slopes: set × key, and those of the paths.
    pull_back: Callable[[Floats], tuple[Floats, Paths]]


class Tallying:
    """A run never stops early, and before its start it has the state that it starts with.

    Tallies are view × column × set × time, and NaN for a set that cannot be solved.
    """

    def __init__(self, engine: OdeEngine, binding: Binding, views: Views) -> None:
        self._engine = engine
        self._binding = binding
        self._views = views.astype(float)
        # Strata that are in the same views are tallied together.
        kinds, parts = np.unique(views[1:], axis=1, return_inverse=True)
        self._solver = engine.solver_with(parts.ravel() if len(views) > 1 else None, True)
        self._in_views = np.zeros((len(views), 1 + kinds.shape[1] * (len(views) > 1)))
        self._in_views[0, 0] = 1
        self._in_views[1:, 1:] = kinds[:, : self._in_views.shape[1] - 1]
        self._records = engine.new_records(np.zeros(0), 0, 0)
        self._tapes = threading.local()
        self.lanes = self._solver.setup.places.sets  # so many sets take little longer than one

    def solve(
        self, values: Floats, times: Floats, cancelled: Flag, paths: Paths = NO_PATHS
    ) -> Floats:
        bound = self._binding(values, paths)
        course = self._course(bound, times)
        return self._tallies(
            course, self._is_valid(bound), bound.elapsed(times[None]), cancelled, NO_TAPE
        )

    def linearised(
        self, values: Floats, beside: Floats, times: Floats, cancelled: Flag, paths: Paths
    ) -> Linearised | None:
        """None if the solution is too long to keep, or slides along a comparison.

        What is bound costs little, and is differenced for each key between the two `beside`.
        """
        sets, keys = values.shape
        is_own = np.eye(keys, dtype=bool)
        nudged = np.where(is_own, beside[:, :, None], values[:, None])
        whose = np.append(np.arange(sets), np.arange(2 * sets * keys) // max(keys, 1) % sets)
        bound = self._binding(
            np.concatenate([values, nudged.reshape(2 * sets * keys, keys)]),
            {name: path[whose] for name, path in paths.items()},
        )
        whole = self._course(bound, times)
        course = _first_sets(whole, sets)
        is_valid = self._is_valid(bound)[:sets]
        moments = bound.elapsed(times[None])[:sets]
        tape = self._tape(_FIRST_ENTRIES)
        tallies = self._tallies(course, is_valid, moments, cancelled, tape or NO_TAPE)
        if tape and tape.used[0] > len(tape.kinds):
            tape = self._tape(2 * int(tape.used[0]))
            tallies = self._tallies(course, is_valid, moments, cancelled, tape) if tape else tallies
        if tape is None or tape.runs["is_sliding"][: tape.used[0], :sets].any():
            return None
        inputs = adjoint.Slopes(
            starts=whole.starts,
            phase_ends=bound.timing.ends,
            constants=whole.constants,
            people=whole.people,
            event_times=first_times(bound.config.all_events, bound.varied),
            amounts=whole.events.amounts,
            durations=whole.durations,
        )

        def pull_back(cotangents: Floats) -> tuple[Floats, Paths]:
            rises = np.zeros((sets, keys))
            found = self._slopes(course, moments, cotangents, tape)
            for own, slopes in zip(inputs, found, strict=True):
                if len(own) > 1 and keys:
                    below, above = own[sets:].reshape(2, sets, keys, *own.shape[1:])
                    changes = (above - below) * slopes[:, None]
                    changes[~np.isfinite(changes)] = 0  # as the end of the last phase is
                    rises += changes.reshape(sets, keys, -1).sum(axis=2)
            by_path = {
                name: self._path_slopes(bound, name, found.constants, path.shape[1])
                for name, path in paths.items()
            }
            return rises / (beside[1] - beside[0]), by_path

        return Linearised(tallies, pull_back)

    def _path_slopes(self, bound: Bound, name: str, by_constant: Floats, knots: int) -> Floats:
        """A path may have hundreds of knots, so it is not differenced."""
        shared, _ = self._solver.setup.structure.constants
        nodes = [bound.shape.formulas.leaves[each] for each in line_of(name)]
        if nodes[0] not in shared:  # it is named only in outputs
            return np.zeros((len(by_constant), knots))
        by_line = by_constant.transpose(2, 0, 1)[list(map(shared.index, nodes))]
        return path_slopes(bound.timing, name, bound.config.drift[name].every, by_line, knots)

    def _is_valid(self, bound: Bound) -> Mask:
        return bound.is_valid & self._engine.is_stable(bound)

    def _course(self, bound: Bound, times: Floats) -> Course:
        people = (
            _people(bound.initial_state, bound.config.seed)
            if self._binding.varies_start
            else self._own_people
        )
        return self._solver.course(bound, bound.count, people, float(times[-1]))

    @cached_property
    def _own_people(self) -> Floats:
        return _people(self._binding.initial_state, self._binding.config.seed)

    def _tape(self, entries: int) -> Tape | None:
        """A thread keeps its own, as fresh memory would take longer than a small solution."""
        setup = self._solver.setup
        held = rows.HELD + setup.structure.sides + setup.structure.signals
        size = (held + MOST_STAGES * setup.compartments) * setup.places.stride
        if entries * size > _MOST_TAPED:
            return None
        tape = getattr(self._tapes, "last", NO_TAPE)
        if len(tape.kinds) < entries:
            runs = np.zeros((entries, setup.places.sets), RUN)
            kinds, states = np.zeros(entries, np.int64), np.empty((entries, size))
            tape = Tape(np.zeros(1, np.int64), kinds, runs, states, np.zeros(runs.shape))
            self._tapes.last = tape
        tape.used[0] = 0
        return tape

    def _tallies(
        self, course: Course, is_valid: Mask, moments: Floats, cancelled: Flag, tape: Tape
    ) -> Floats:
        setup = self._solver.setup
        if not is_valid.all():  # such a set ends at once, whatever it would do
            course = course._replace(limits=np.where(is_valid, course.limits, 0))
        curves = np.empty((course.sets, moments.shape[1], setup.columns))
        records = self._records._replace(times=moments, curves=curves)
        faults = self._solver.solve(course, records, cancelled, tape)
        by_part = curves.reshape(course.sets, moments.shape[1], -1, setup.rows)
        if len(self._views) > 1:
            by_part = self._in_views @ by_part
        first = np.swapaxes(course.people @ self._views.T, 1, 2)[:, None]
        if np.count_nonzero(moments[:, 0] < 0):
            counts = np.zeros((*first.shape[:3], setup.rows - setup.compartments))
            by_part = np.where(moments[:, :, None, None] < 0, np.append(first, counts, 3), by_part)
        by_part[..., setup.compartments] += first @ self._binding.shape.infected
        by_part[~is_valid | (faults[:, FAULT_KIND] > 0)] = np.nan
        return by_part.transpose(2, 3, 0, 1)

    def _slopes(
        self, course: Course, moments: Floats, cotangents: Floats, tape: Tape
    ) -> adjoint.Slopes:
        """The first cases are left out of the infections, as only differences of those are seen."""
        setup = self._solver.setup
        sets = course.sets
        by_view = cotangents.transpose(2, 3, 0, 1)
        early: Floats | float = 0.0
        if np.count_nonzero(moments[:, 0] < 0):
            is_early = moments[:, :, None, None] < 0
            of_people = (by_view * is_early).sum(axis=1)[..., : setup.compartments]
            early = np.swapaxes(of_people, 1, 2) @ self._views
            by_view = by_view * ~is_early
        by_part = self._in_views.T @ by_view if len(self._views) > 1 else by_view
        phases = course.phase_ends.shape[1]
        events = course.events.amounts.shape[1]
        slopes = adjoint.Slopes(
            starts=np.zeros(sets),
            phase_ends=np.zeros((sets, phases)),
            constants=np.zeros((sets, phases, course.constants.shape[2])),
            people=np.zeros((sets, *course.people.shape[1:])),
            event_times=np.zeros((sets, events)),
            amounts=np.zeros((sets, events, 2)),
            durations=np.zeros((sets, course.durations.shape[1])),
        )
        flat = np.ascontiguousarray(by_part).reshape(sets, moments.shape[1], -1)
        observed = adjoint.Observed(moments, flat, setup.parts)
        system, stages, matrices, _ = setup.room(sets, is_backward=True)
        given = system, course, self._solver.explicit, SHORT, IMPLICIT, stages, matrices
        adjoint.pull_back(*given, observed, tape, slopes)
        return slopes._replace(people=slopes.people + early)


def _people(state: InitialState, seed: int) -> Floats:
    return state.people(first_patches(state, seed, 0, range(1)))


def _first_sets(course: Course, count: int) -> Course:
    own = course.events
    events = own._replace(
        times=own.times[:count], which=own.which[:count], amounts=own.amounts[:count]
    )
    by_set = {name: getattr(course, name)[:count] for name in Course._fields[1:-2]}
    return Course(sets=count, events=events, signals=course.signals, **by_set)
