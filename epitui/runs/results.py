"""Finished units, folded together. What is read here does not depend on the order they came in."""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.runs.computing import Arrays, UnitResult
from epitui.runs.plan import Plan, Unit
from epitui.runs.summary import summarise


@dataclass
class _PointResults:
    is_done: NDArray[np.bool_]
    done: int = 0
    outcomes: Arrays = field(default_factory=dict)
    curves: dict[int, NDArray[Any]] = field(default_factory=dict)
    # Floats are added in the replicates' order; a unit that is early waits for its turn.
    sums: Arrays = field(default_factory=dict)
    summed_to: int = 0
    waiting: dict[int, tuple[int, Arrays]] = field(default_factory=dict)
    summary: tuple[int, dict[str, Any]] | None = None


def _added(sums: Arrays, more: Arrays) -> Arrays:
    return sums | {name: sums.get(name, 0) + array for name, array in more.items()}


class Results:
    """Safe to read while workers add to it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.done = 0
        self._lock = threading.Lock()
        self._points = [_PointResults(np.zeros(p.config.replicates, bool)) for p in plan.points]

    @property
    def is_complete(self) -> bool:
        return self.done == self.plan.replicates

    def done_at(self, point: int) -> int:
        return self._points[point].done

    def add(self, result: UnitResult) -> bool:
        """False, and no change, if any of the unit's replicates is here already or not wanted."""
        point, first, end = result.unit
        held = self._points[point]
        with self._lock:
            if end > len(held.is_done) or held.is_done[first:end].any():
                return False
            for name, values in result.outcomes.items():
                if name not in held.outcomes:
                    held.outcomes[name] = np.empty(len(held.is_done), values.dtype)
                held.outcomes[name][first:end] = values
            stop = 0
            for replicate, length in enumerate(result.curve_lengths.tolist(), first):
                held.curves[replicate] = result.curve_rows[stop : (stop := stop + length)]
            held.waiting[first] = end, result.sums
            while held.summed_to in held.waiting:
                held.summed_to, sums = held.waiting.pop(held.summed_to)
                held.sums = _added(held.sums, sums)
            held.is_done[first:end] = True
            held.done += end - first
            self.done += end - first
        return True

    def missing(self, units: Iterable[Unit] | None = None) -> Iterator[Unit]:
        """What is not yet done of these units; by default, of the whole plan."""
        for unit in self.plan.units() if units is None else units:
            is_done = self._points[unit.point].is_done[unit.first : unit.end]
            if not is_done.any():
                yield unit
            elif not is_done.all():
                edges = unit.first + np.flatnonzero(np.diff(is_done, prepend=True, append=True))
                yield from (Unit(unit.point, *gap) for gap in edges.reshape(-1, 2).tolist())

    def replicates(self, point: int) -> NDArray[np.int64]:
        """The numbers of the finished replicates."""
        with self._lock:
            return np.flatnonzero(self._points[point].is_done)

    def outcomes(self, point: int) -> Arrays:
        """Each outcome of the finished replicates, in their order. Do not change the arrays."""
        held = self._points[point]
        with self._lock:
            # A finished stretch never changes, so it needs no copy.
            chosen = slice(held.done) if held.summed_to == held.done else held.is_done
            return {name: values[chosen] for name, values in held.outcomes.items()}

    def curves(self, point: int) -> tuple[dict[int, NDArray[Any]], Arrays]:
        """The kept curves by replicate, each time × compartment, and the same replicates' outcomes.

        A curve's rows are at the point's `sample_times`; its last row holds from then on.
        """
        held = self._points[point]
        with self._lock:
            curves = dict(sorted(held.curves.items()))
            return curves, {name: values[list(curves)] for name, values in held.outcomes.items()}

    def sums(self, point: int) -> Arrays:
        held = self._points[point]
        with self._lock:
            sums = held.sums
            for first in sorted(held.waiting):
                sums = _added(sums, held.waiting[first][1])
            return sums

    def summary(self, point: int) -> dict[str, Any]:
        """The point's row of summary.csv without the swept keys; only `replicates` before any."""
        held = self._points[point]
        if held.summary is None or held.summary[0] != held.done:
            row = summarise(self.plan.points[point], self.outcomes(point))
            held.summary = row["replicates"], row
        return held.summary[1]
