"""Outbreaks of whole people that go on from a particle, perhaps under another config."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.engine.compartments.engine import CompartmentEngine
from epitui.engine.compartments.records import PEAK, PEAK_TIME, Views
from epitui.engine.compartments.stochastic.engine import State, StochasticEngine
from epitui.engine.compartments.stochastic.particle_drift import Law
from epitui.engine.compartments.stochastic.swarms import EngineSwarm
from epitui.engine.protocol import Batch, Flag
from epitui.language.steering import unsteered
from epitui.models.compartments import phases

# These change no course, or are compared over time.
_NOT_OF_THE_START = {
    *("stop", "times", "replicates", "curves", "tolerance", "major_cases", "data", "fit"),
    *("parameters", "r0", "r0_at", "schedule", "events", "step", "drift"),
}
_AN_INSTANT = 1e-6  # of the time since the start


@dataclass(frozen=True, eq=False)
class Course(State):
    """A state, and the highest numbers on the way to it."""

    peaks: Floats  # replicate × (the infected, their time, and then each compartment)

    def take(self, replicates: Ints) -> "Course":
        return Course(**vars(super().take(replicates)), peaks=self.peaks[replicates])


def _go_on(
    engine: StochasticEngine, batch: Batch, before: Course | None, until: float | None
) -> Course:
    """From the config's start if there is nothing `before`; to its own end if `until` is None."""
    records = engine.new_records(np.zeros(0), batch.replicates, 0)
    state = engine.carry_on(batch, before, until, records)
    peaks = records.outcomes[:, [PEAK, PEAK_TIME]] + [0, engine.config.start.time]
    highest = records.peaks
    if before:
        peaks = np.where(peaks[:, :1] > before.peaks[:, :1], peaks, before.peaks[:, :2])
        highest = np.maximum(highest, before.peaks[:, 2:])
    return Course(**vars(state), peaks=np.hstack([peaks, highest]))


def outcomes_after(engine: StochasticEngine, batch: Batch, before: Course) -> dict[str, Floats]:
    """Of whole outbreaks, with what happened `before`."""
    end = _go_on(engine, batch, before, None)
    infections = end.moves[:, :, np.append(engine.model.is_infection, True)].sum(axis=(1, 2))
    peak, peak_time, *highest = end.peaks.T
    found = {"infections": engine.first_cases + infections, "peak": peak, "peak_time": peak_time}
    model = engine.model
    totals = end.moves[:, :, :-1].sum(axis=1) @ model.counted[1:].T
    found |= zip((f"total_{name}" for name in model.formulas.table.counted), totals.T, strict=True)
    unstaged = model.formulas.written.compartments.keys() - model.formulas.stages.keys()
    found |= {
        f"peak_{n}": own for n, own in zip(model.names, highest, strict=True) if n in unstaged
    }
    if engine.model.dead.any():
        found["deaths"] = end.people[:, engine.model.dead].sum(axis=(1, 2))
    return found


class KeepingSwarm(EngineSwarm):
    """Of one set of values. It keeps all its particles as they are at some times."""

    def __init__(
        self,
        engine: StochasticEngine,
        streams: Ints,
        views: Views,
        columns: int,
        times: Collection[float],
        cancelled: Flag,
        laws: Sequence[Mapping[str, Law]],
    ) -> None:
        super().__init__([engine], streams, views, columns, cancelled, laws)
        self.kept: dict[float, Course] = {}
        self._times = times

    def _leg(self, engine: StochasticEngine, batch: Batch, before: Any, until: float) -> Course:
        course = _go_on(engine, batch, before, until)
        if until in self._times:
            self.kept[until] = course
        return course


def parting_time(ours: CompartmentEngine, theirs: CompartmentEngine) -> float:
    """The latest time at which a state of ours is one of theirs. The start if there is none."""
    start = ours.config.start.time
    own, other = (each.config.to_dict(whole=True) for each in (ours, theirs))
    if any(own[key] != other[key] for key in own.keys() - _NOT_OF_THE_START):
        return start
    if _triggered(ours) != _triggered(theirs):  # it may act at any time
        return start
    if _knots(ours) != _knots(theirs):
        return start
    is_stepped = ours.config.method != "gillespie"
    if is_stepped and not math.isclose(ratio := ours.step / theirs.step, round(ratio)):
        return start
    pairs = zip_longest(_occurrences(ours), _occurrences(theirs), fillvalue=(math.inf, None))
    event = next((min(a[0], b[0]) for a, b in pairs if a != b), math.inf)
    # A state has had the events of its own time.
    before = event - ours.step if is_stepped else event * (1 - _AN_INSTANT)
    return max(min(start + before, _parameters_part(ours, theirs)), start)


def _knots(engine: CompartmentEngine) -> dict[str, float]:
    return {name: drift.every for name, drift in engine.config.drifting.items()}


def _triggered(engine: CompartmentEngine) -> list[object]:
    config = engine.config
    return [*(c for c in config.schedule if c.is_triggered), *(e for e in config.events if e.when)]


def _occurrences(engine: CompartmentEngine) -> Iterator[tuple[float, object]]:
    """Of events, on the kernel's clock."""
    events = engine.bound.events.of_first_set()
    what = [
        each.model_dump(exclude={"time", "every", "until"}) for each in engine.config.all_events
    ]
    return zip(events.times.tolist(), (what[at] for at in events.which), strict=False)


def _parameters_part(ours: CompartmentEngine, theirs: CompartmentEngine) -> float:
    own, other = (dict(phases(each.applied)) for each in (ours, theirs))
    parting = _steering_parts(ours, theirs)
    a: dict[str, Any] = {}
    b: dict[str, Any] = {}
    for time in sorted({*own, *other}):
        a, b = own.get(time, a), other.get(time, b)
        # The β that follows from one R0 may differ in its last digits.
        pairs = (
            [x.get(unsteered(n), x.get(n, math.nan)) for x in (a, b)]
            for n in ours.config.parameters
        )
        if not all(np.allclose(x, y, rtol=1e-12, atol=0) for x, y in pairs):
            return min(time, parting)
    return parting


def _steering_parts(ours: CompartmentEngine, theirs: CompartmentEngine) -> float:
    """When the first of the steered changes in which they differ may begin."""
    own, other = (
        [config.schedule[each.place] for each in config.steering.changes]
        for config in (ours.config, theirs.config)
    )
    differing = (each for pair in zip_longest(own, other) if pair[0] != pair[1] for each in pair)
    return min((each.begins for each in differing if each), default=math.inf)
