"""An engine runs many sets of values at once, as the points of a sweep, through one binding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.engine.compartments.binding import Binding, Bound, bind
from epitui.engine.compartments.engine import CompartmentEngine
from epitui.engine.compartments.warnings import is_between_steps
from epitui.engine.protocol import Batch, Engine, Recording
from epitui.outputs.sample import Subject

_MOST_BOUND = 2**16  # sets times strata and phases, at once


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

    def _in_parts(self, values: Floats) -> Iterator[tuple[int, Bound]]:
        phases = 1 + 2 * len(self._typical.config.schedule)
        size = max(_MOST_BOUND // (self._typical.strata.sizes.size * phases), 1)
        for first in range(0, len(values), size):
            yield first, self._binding(values[first : first + size])

    def kinds(self, values: Floats) -> Ints:
        known: dict[bytes, int] = {}
        kinds = []
        for _, bound in self._in_parts(values):
            traits = np.packbits(_traits(bound), axis=1)
            ways, places = np.unique(traits.view(f"V{traits.shape[1]}"), return_inverse=True)
            numbers = np.array([known.setdefault(bytes(way), len(known)) for way in ways])
            kinds.append(numbers[places.ravel()])
        return np.concatenate(kinds)

    def doubtful(self, values: Floats) -> Iterator[int]:
        """Each key's extremes, those that cannot run, and one of each kind, lest it not end."""
        yield from sorted({*values.argmin(axis=0).tolist(), *values.argmax(axis=0).tolist()})
        for first, bound in self._in_parts(values):
            can_run = bound.is_valid & self._typical.is_stable(bound)
            yield from (first + np.flatnonzero(~can_run)).tolist()
        if self._typical.config.stop.stated_limit is None:
            yield from np.unique(self.kinds(values), return_index=True)[1].tolist()

    def engine(self, values: Floats) -> Engine:
        return type(self._typical)(self._binding(values[None]).config_of(0))

    def run(self, values: Floats, batch: Batch, curves: bool) -> Recording:
        bound = self._binding(values)
        return self._typical.recording(bound, batch, len(values), len(values) * curves, False)

    def subject(self, values: Floats) -> Subject:
        typical = self._typical
        parts = []
        for _, bound in self._in_parts(values):
            people = bound.value_of("population.size", typical.people)
            first_cases = bound.initial_state.totals[:, typical.infected].sum(axis=1)
            parts.append([np.broadcast_to(x, bound.count) for x in (people, first_cases, bound.r0)])
        people, first_cases, r0 = np.concatenate(parts, axis=1)
        groups = {label: size * (people / typical.people) for label, size in typical.groups.items()}
        steps = np.full(len(values), typical.config.step or np.nan)
        return cast(Subject, _Subjects(people, first_cases, r0, groups, typical.major_cases, steps))


def _traits(bound: Bound) -> Mask:
    """Set × all that decides how a run can end, and which changes and events are idle or late."""
    config = bound.config
    edges = bound.timing.written
    events = bound.events
    occurs = np.zeros((len(events.times), len(config.events) + 1), bool)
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
    for index, event in enumerate(config.events if config.has_steps else ()):
        first = bound.value_of(f"events.{index}.time", event.time) - bound.starts
        yield is_between_steps(first, config.time_step)
