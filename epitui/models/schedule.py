"""A config's parameters over time, for many sets of values of its keys at once.

An axis has the length 1 where all the sets, phases or groups have the same value.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Mask
from epitui.config.compartments import CompartmentConfig

Varied = Mapping[str, Floats]  # by dotted key, its value in each set
Parameters = Mapping[str, Floats]  # by name; the first axis is the sets, and the last the groups


def value_of(varied: Varied, key: str, own: float) -> Floats:
    return varied[key] if key in varied else np.array([own], float)


def values_of(varied: Varied, keys: Sequence[str], own: Sequence[float]) -> Floats:
    """Set × key."""
    values = np.array([own], float)
    for place, key in enumerate(keys):
        if key in varied:
            values = values.repeat(len(varied[key]), 0) if len(values) == 1 else values
            values[:, place] = varied[key]
    return values


def _by_group(varied: Varied, key: str, own: float | list[float]) -> Floats:
    if key in varied or not isinstance(own, list):
        return value_of(varied, key, own)[:, None]  # type: ignore[arg-type]
    return values_of(varied, [f"{key}.{group}" for group in range(len(own))], own)


def parameters_of(config: CompartmentConfig, varied: Varied) -> dict[str, Floats]:
    """Set × group, before the schedule."""
    return {n: _by_group(varied, f"parameters.{n}", own) for n, own in config.parameters.items()}


class Timing:
    """A phase begins wherever a change begins or ends, so some are empty.

    What is scheduled from the time limit on is left out.
    """

    def __init__(self, config: CompartmentConfig, varied: Varied) -> None:
        keys = ["start.time"]
        times = [config.start.time]
        for index, change in enumerate(config.schedule):
            keys += [f"schedule.{index}.start", f"schedule.{index}.end"]
            times += [change.start, np.inf if change.end is None else change.end]
        edges = values_of(varied, [*keys, ""], [*times, np.inf])
        self.written = written = edges[:, 1:-1].copy()  # set × each change's start and end
        self.is_valid = np.all(written[:, ::2] <= written[:, 1::2], axis=1)
        count = int(np.isfinite(edges[0]).sum())
        # By rank and not by time, so that an empty phase is as it would be if it grew.
        has_passed = (
            written.argsort(kind="stable").argsort()[:, :, None, None] < np.arange(count)[:, None]
        )
        self.holds = has_passed[:, ::2] & ~has_passed[:, 1::2]  # set × change × phase × 1
        is_within = written < config.stop.max_time
        edges[:, 1:-1] = np.where(is_within, np.maximum(written, edges[:, :1]), np.inf)
        edges.sort()
        self.starts = edges[:, :count]  # set × phase
        self.ends = edges[:, 1 : count + 1].copy()
        self.lasts = self.ends > self.starts


def scheduled(
    config: CompartmentConfig, parameters: Parameters, varied: Varied, timing: Timing
) -> Parameters:
    """Set × phase × group."""
    values = {name: own[:, None] for name, own in parameters.items()}
    for index, change in enumerate(config.schedule):
        before = values[change.parameter]
        if change.factor is None:
            after = _by_group(varied, f"schedule.{index}.value", change.value or 0)[:, None]
        else:
            after = before * _by_group(varied, f"schedule.{index}.factor", change.factor)[:, None]
        values[change.parameter] = np.where(timing.holds[:, index], after, before)
    return values


class Phases(NamedTuple):
    timing: Timing
    parameters: Parameters  # set × phase × group

    @property
    def is_new(self) -> Mask:
        """Set × phase: whether it lasts, and differs from the one before that does."""
        lasts = self.timing.lasts
        if lasts.shape[1] == 1:
            return lasts
        places = np.where(lasts, np.arange(lasts.shape[1]), -1)
        before = np.full(lasts.shape, -1)
        before[:, 1:] = np.maximum.accumulate(places, axis=1)[:, :-1]
        differs = before < 0
        for values in self.parameters.values():
            if values.shape[1] > 1:
                earlier = np.take_along_axis(values, before[:, :, None], axis=1)
                differs = differs | (values != earlier).any(axis=2)
        return lasts & differs
