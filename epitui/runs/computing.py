"""Runs one unit on its point's engine."""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Ints
from epitui.config.parsing import parse_config
from epitui.engine.protocol import Engine, Flag, new_flag
from epitui.engine.replays import Replay
from epitui.outputs.sample import Arrays
from epitui.runs.plan import Plan, Unit
from epitui.runs.points import Point

_warm: set[type[Engine]] = set()
_warming: defaultdict[type[Engine], threading.Lock] = defaultdict(threading.Lock)


@dataclass(frozen=True, eq=False)
class UnitResult:
    unit: Unit
    outcomes: Arrays  # a value for each replicate
    curve_rows: NDArray[Any]  # the kept replicates' curves, one after the other
    curve_lengths: Ints
    sums: Arrays  # added up over the replicates

    @classmethod
    def of(
        cls, unit: Unit, outcomes: Arrays, curves: Sequence[NDArray[Any]], sums: Arrays
    ) -> "UnitResult":
        rows = np.concatenate(list(curves)) if curves else np.zeros((0, 0))
        lengths = np.array([len(curve) for curve in curves], dtype=np.int64)
        return cls(unit, outcomes, rows, lengths, sums)

    def moved(self, points: int) -> "UnitResult":
        """Between the numbering of a scenario's points and that of the whole run's."""
        return replace(self, unit=self.unit._replace(point=self.unit.point + points))


def is_warm(engine: type[Engine]) -> bool:
    return engine in _warm


def warm_up(engine: type[Engine]) -> None:
    """Compile an engine's kernels, or load them from the cache."""
    with _warming[engine]:
        if engine not in _warm:
            point = Plan(parse_config(engine.smallest_config)).points[0]
            compute(point, Unit(0, 0, 1), new_flag())
            _warm.add(engine)


def compute(point: Point, unit: Unit, cancelled: Flag) -> UnitResult | None:
    """None if it was cancelled."""
    batch = point.batch(unit.first, unit.replicates, cancelled)
    curves = min(max(point.kept_curves - unit.first, 0), unit.replicates)
    recording = point.engine.run(batch, curves, point.keeps_patches)
    if cancelled[0]:
        return None
    return UnitResult.of(unit, recording.outcomes, recording.curves, recording.sums)


@dataclass(frozen=True, eq=False)
class SetsResult:
    """The one replicate of each of some points of a plan without scenarios."""

    numbers: Ints
    outcomes: Arrays  # a value for each point
    curves: Sequence[NDArray[Any]]  # likewise, or none

    def units(self) -> Iterator[UnitResult]:
        for place, number in enumerate(self.numbers.tolist()):
            own = {name: values[place : place + 1] for name, values in self.outcomes.items()}
            curves = [self.curves[place]] if self.curves else []
            yield UnitResult.of(Unit(number, 0, 1), own, curves, {})


def compute_sets(plan: Plan, numbers: Ints, cancelled: Flag) -> SetsResult | None:
    """None if it was cancelled."""
    assert plan.sets is not None
    first = plan.points[0]
    batch = first.batch(0, 1, cancelled)
    recording = plan.sets.varying.run(plan.sets.values[numbers], batch, first.kept_curves > 0)
    return None if cancelled[0] else SetsResult(numbers, recording.outcomes, recording.curves)


def replay(point: Point, replicate: int, duration: float, cancelled: Flag) -> Replay:
    """One replicate again, in full detail. Its random stream makes it the same outbreak."""
    return point.engine.replay(point.batch(replicate, 1, cancelled), duration)
