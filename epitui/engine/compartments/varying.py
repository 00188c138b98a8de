"""An engine runs many sets of values at once, as the points of a sweep, through one binding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.engine.compartments.automatic_step import most_times_probed
from epitui.engine.compartments.binding import Binding, Bound, bind, can_bind, is_whole
from epitui.engine.compartments.engine import CompartmentEngine
from epitui.engine.compartments.idle_changes import is_passed_over
from epitui.engine.compartments.warnings import is_between_steps
from epitui.engine.protocol import Batch, Engine, Recording, Varying
from epitui.errors import InputError
from epitui.models.schedule import NO_PATHS, Paths
from epitui.outputs.sample import FIRST_CASES, PEOPLE, Subject

_MOST_BOUND = 2**16  # sets times strata and times, at once


@dataclass(frozen=True)
class _Subjects:
    people: Floats
    first_cases: Floats
    r0: Floats
    groups: dict[str, Floats]
    major_cases: int | None
    step: Floats
    is_stochastic = False
    fewest_major = Subject.fewest_major


class VaryingEngine:
    """It follows `Varying`."""

    def __init__(self, typical: CompartmentEngine, keys: Sequence[str]) -> None:
        self._typical = typical
        self._keys = keys

    @cached_property
    def _binding(self) -> Binding:
        return bind(self._typical.config, self._keys, self._typical.strata)

    @cached_property
    def _with_steps(self) -> Binding:
        return bind(self._typical.config, [*self._keys, "step"], self._typical.strata)

    def _parts(self, values: Floats) -> Iterator[tuple[int, Floats]]:
        times = most_times_probed(self._typical.config)
        size = max(_MOST_BOUND // (self._typical.strata.sizes.size * times), 1)
        return ((first, values[first : first + size]) for first in range(0, len(values), size))

    def _bound(self, values: Floats, paths: Paths = NO_PATHS) -> Bound:
        """Of valid sets. Each has the step that it would have alone."""
        typical = self._typical
        if not typical.config.has_steps or typical.config.step is not None:
            return self._binding(values, paths)
        steps = []
        for first, part in self._parts(values):
            own = {name: path[first : first + len(part)] for name, path in paths.items()}
            steps.append(typical.automatic_steps(self._binding(part, own)))
        return self._with_steps(np.column_stack([values, np.concatenate(steps)]), paths)

    def kinds(self, values: Floats) -> Ints:
        known: dict[bytes, int] = {}
        kinds = []
        for _, part in self._parts(values):
            traits = np.packbits(_traits(self._bound(part)), axis=1)
            ways, places = np.unique(traits.view(f"V{traits.shape[1]}"), return_inverse=True)
            numbers = np.array([known.setdefault(bytes(way), len(known)) for way in ways])
            kinds.append(numbers[places.ravel()])
        return np.concatenate(kinds)

    def doubtful(self, values: Floats) -> Iterator[int]:
        """Each key's extremes, those that cannot run, and one of each kind, lest it not end."""
        yield from sorted({*values.argmin(axis=0).tolist(), *values.argmax(axis=0).tolist()})
        whole = [is_whole(self._typical.config, key) for key in self._keys]
        for first, part in self._parts(values):
            bound = self._binding(part)
            can_run = bound.is_valid & self._typical.is_stable(bound)
            can_run &= ~(part[:, whole] % 1).any(axis=1)
            yield from (first + np.flatnonzero(~can_run)).tolist()
        if self._typical.config.stop.stated_limit is None and self._typical.is_one_run:
            yield from np.unique(self.kinds(values), return_index=True)[1].tolist()

    def engine(self, values: Floats) -> Engine:
        return type(self._typical)(self._binding(values[None]).config_of(0))

    def run(self, values: Floats, batch: Batch, curves: bool) -> Recording:
        bound = self._bound(values)
        return self._typical.recording(bound, batch, len(values), len(values) * curves, False)

    def run_replicates(
        self, values: Floats, paths: Paths, batch: Batch, curves: int, by_patch: bool
    ) -> Recording:
        typical = self._typical
        bound = self._binding(values, paths)
        if not (bound.is_valid & typical.is_stable(bound)).all():
            raise InputError("uncertain", "a draw cannot run.")
        bound = self._bound(values, paths) if typical.config.has_steps else bound
        found = typical.recording(bound, batch, len(values), curves, by_patch)
        at_start = zip((PEOPLE, FIRST_CASES), self._at_start(bound), strict=True)
        own = {name: np.full(bound.count, counts, float) for name, counts in at_start}
        return replace(found, outcomes=found.outcomes | own)

    def _at_start(self, bound: Bound) -> tuple[Floats, Floats]:
        """The people, and the first cases."""
        first_cases = bound.initial_state.totals[:, bound.shape.infected].sum(axis=1)
        return bound.value_of("population.size", self._typical.people), first_cases

    def subject(self, values: Floats) -> Subject:
        typical = self._typical
        parts = []
        for _, part in self._parts(values):
            bound = self._bound(part)
            steps = bound.value_of("step", typical.config.step or np.nan)
            columns = *self._at_start(bound), bound.r0, steps
            parts.append([np.broadcast_to(each, bound.count) for each in columns])
        people, first_cases, r0, steps = np.concatenate(parts, axis=1)
        groups = {label: size * (people / typical.people) for label, size in typical.groups.items()}
        return cast(Subject, _Subjects(people, first_cases, r0, groups, typical.major_cases, steps))


def varying_of(typical: CompartmentEngine, keys: Sequence[str]) -> Varying | None:
    return VaryingEngine(typical, keys) if all(map(can_bind, keys)) else None


def _traits(bound: Bound) -> Mask:
    """Set × all that decides how a run can end, and which changes and events are idle or late."""
    config = bound.config
    edges = bound.timing.written
    events = bound.events
    occurs = np.zeros((len(events.times), len(config.all_events) + 1), bool)
    which = np.where(events.times[:, :-1] < np.inf, events.which, -1)
    occurs[np.arange(len(occurs))[:, None], which] = True
    traits = (
        (bound.slots(bound.shape.formulas.rates) > 0) & bound.timing.lasts[:, :, None, None],
        bound.earliest_stops == np.inf,
        edges <= bound.starts[:, None],
        edges >= config.stop.max_time,
        edges[:, ::2] == edges[:, 1::2],
        occurs[:, :-1],
        *_between_steps(bound),
    )
    rows = (each.reshape(len(each), -1) for each in traits)
    return np.hstack([each.repeat(bound.count // len(each), axis=0) for each in rows])


def _between_steps(bound: Bound) -> Iterator[Mask]:
    config = bound.config
    for index, event in enumerate(config.events if config.has_steps and config.step else ()):
        first = bound.value_of(f"events.{index}.time", event.time or 0) - bound.starts
        yield is_between_steps(first, config.time_step)
    if config.has_steps and config.schedule:
        edges = np.minimum(bound.timing.written, config.stop.max_time) - bound.starts[:, None]
        steps = bound.value_of("step", config.step or 1.0)[:, None]
        yield is_passed_over(edges[:, ::2], edges[:, 1::2], steps)
