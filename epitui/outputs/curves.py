"""The kept curves are put on common times, and give quantiles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.outputs.sample import Floats, Sample, Subject, majors
from epitui.outputs.summary import sorted_quantile

QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}
INFECTED = "infected"
R_EFF = "r_eff"


@dataclass(frozen=True)
class Ensemble:
    """Curves on common times. One that has ended keeps its last state."""

    subject: Subject
    times: Floats
    rows: NDArray[Any]  # replicate × time × (compartments, counts, switches), and so for any groups
    replicates: Sequence[int] = ()  # their numbers, which the draws of uncertain keys follow from

    def of_group(self, group: int) -> "Ensemble":
        width = _width(self.subject)
        return replace(self, rows=self.rows[..., (1 + group) * width :][..., :width])

    def _alone(self) -> Iterator["Ensemble"]:
        """Each curve, with the subject that has its own draws."""
        for replicate, rows in zip(self.replicates, self.rows, strict=True):
            yield Ensemble(self.subject.of_replicate(int(replicate)), self.times, rows[None])

    @property
    def people(self) -> NDArray[Any]:
        return self.rows[..., : len(self.subject.compartments)]

    @property
    def in_force(self) -> NDArray[Any]:
        """Replicate × time × the subject's `switches`."""
        width = _width(self.subject)
        return self.rows[..., width - len(self.subject.switches) : width]

    def so_far(self, count: str) -> NDArray[Any]:
        """Replicate × time, since the start."""
        return self.subject.counted(self.rows)[..., list(self.subject.counts).index(count)]

    def column(self, name: str) -> NDArray[Any]:
        """Replicate × time: the infected, a compartment, a count since the row before, or one of
        the subject's `switches` or `observed`."""
        subject = self.subject
        if name == INFECTED:
            stages = (self.rows[..., stage] for stage in np.flatnonzero(subject.infected))
            return sum(stages, start=np.zeros_like(self.rows[..., 0]))
        if name in subject.compartments:
            return self.rows[..., list(subject.compartments).index(name)]
        if name in subject.counts:
            # A solver's error may leave a count a hair lower than it was.
            return np.maximum(np.diff(self.so_far(name), prepend=0), 0)
        if name in subject.switches:
            return self.in_force[..., list(subject.switches).index(name)]
        if subject.is_drawn:
            return np.concatenate([each.column(name) for each in self._alone()])
        return subject.observe(self.times, self.people, self.in_force)[name]

    def reproduction(self) -> Floats | None:
        """R_eff of the mean state, or the mean of each draw's. The rows must have the groups'."""
        numbers = self.reproductions()
        return None if numbers is None else numbers.mean(axis=0)

    def reproductions(self) -> Floats | None:
        """A row for each draw of uncertain keys; without any, one for the mean state."""
        found = []
        for each in self._alone() if self.subject.is_drawn else [self]:
            if (numbers := each._of_mean_state()) is None:
                return None
            found.append(numbers)
        return np.array(found)

    def _of_mean_state(self) -> Floats | None:
        groups = [self.of_group(group) for group in range(len(self.subject.groups))]
        means = [each.people.mean(axis=0) for each in groups or [self]]
        return self.subject.reproduction(
            self.times, np.stack(means, axis=1), self.in_force.mean(axis=0)
        )


def _width(subject: Subject) -> int:
    return len(subject.compartments) + len(subject.counts) + len(subject.switches)


def quantiles(values: NDArray[Any]) -> dict[str, Floats]:
    """Of replicate × time, over the replicates. NaN where any is."""
    ordered = np.array(values.T, dtype=float, order="C")
    ordered.sort(axis=1)
    is_known = ~np.isnan(ordered[:, -1])
    return {
        name: np.where(is_known, sorted_quantile(ordered, share), np.nan)
        for name, share in QUANTILES.items()
    }


def later_columns(subject: Subject) -> list[str]:
    """Those of `Ensemble.column` beyond the infected and the compartments."""
    return [*subject.counts, *subject.observed, *subject.switches]


def on_common_times(subject: Subject, curves: list[NDArray[Any]], end: float) -> Ensemble:
    """`end` is when the last of them ended."""
    times = subject.sample_times
    if subject.rows == "even":
        times = times[: np.searchsorted(times, end - 1e-12 * abs(end)) + 1]
    elif subject.rows == "usual":
        times = times[: max(map(len, curves))].copy()
        if times[-1] > end:
            times[-1] = end
            if len(times) > 1 and times[-1] <= times[-2]:
                times = times[:-1]
    rows = np.empty((len(curves), len(times), curves[0].shape[1]), curves[0].dtype)
    for padded, curve in zip(rows, curves, strict=True):
        padded[: len(curve)] = curve[: len(times)]
        padded[len(curve) :] = curve[-1]
    return Ensemble(subject, times, rows)


def on_own_times(subject: Subject, curve: NDArray[Any], end: float) -> Ensemble:
    if subject.rows != "usual":
        return on_common_times(subject, [curve], end)
    times = np.minimum(np.append(subject.sample_times[: len(curve)], np.inf)[: len(curve)], end)
    is_last = np.append(times[:-1] < times[1:], True)
    return Ensemble(subject, times[is_last], curve[None, is_last])


def ensemble(sample: Sample, major_only: bool = False, by_group: bool = False) -> Ensemble | None:
    """None while there is no such curve."""
    chosen = np.arange(len(sample.curves))
    if major_only and len(chosen):
        chosen = chosen[majors(sample.subject, sample.outcomes)[chosen]]
    if not len(chosen):
        return None
    width = _width(sample.subject) if sample.subject.groups and not by_group else None
    curves = [sample.curves[place][:, :width] for place in chosen.tolist()]
    found = on_common_times(sample.subject, curves, sample.outcomes["duration"][chosen].max())
    return replace(found, replicates=sample.replicates[chosen].tolist())
