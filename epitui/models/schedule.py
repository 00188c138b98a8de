"""A config's parameters over time, for many sets of values of its keys at once.

An axis has the length 1 where all the sets, phases or groups have the same value.
"""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.config.compartments import CompartmentConfig
from epitui.config.drift import DRIFT, path_key
from epitui.language.steering import holds, is_on, line_of, unsteered
from epitui.models.drift import padded
from epitui.models.inputs import inputs_of

Varied = Mapping[str, Floats]  # by dotted key, its value in each set; a path is set × knot
Paths = Mapping[str, Floats]  # by the name of what drifts: set × knot
NO_PATHS: Paths = MappingProxyType({})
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


def _amount(config: CompartmentConfig, varied: Varied, index: int) -> Floats:
    change = config.schedule[index]
    assert not isinstance(change.amount, str)
    return _by_group(varied, f"schedule.{index}.{change.amount_key}", change.amount)


def parameters_of(config: CompartmentConfig, varied: Varied) -> dict[str, Floats]:
    """Set × group, before the schedule, with every value that the steering names.

    The inputs are as at the start, and nothing has drifted.
    """
    values = {n: _by_group(varied, f"parameters.{n}", own) for n, own in config.parameters.items()}
    steering = config.steering
    for key in [each.key for each in steering.changes] + [each.key for each in steering.triggers]:
        values[holds(key)] = values[is_on(key)] = np.zeros((1, 1))
    for name in steering.drifting:
        values |= dict.fromkeys(line_of(name), np.zeros((1, 1)))
    for each in steering.changes:
        if each.amount not in steering.inputs:
            values[each.amount] = _amount(config, varied, each.place)
    for name, course in inputs_of(config).items():
        values[name] = course.at(value_of(varied, "start.time", config.start.time))
    return values | {unsteered(name): values[name] for name in steering.drivers}


class Timing:
    """A phase begins at each knot, and wherever a change begins or ends, so some are empty.

    What is scheduled from the time limit on is left out.
    """

    def __init__(self, config: CompartmentConfig, varied: Varied) -> None:
        keys = ["start.time"]
        times = [config.start.time]
        for index, change in enumerate(config.schedule):
            keys += [f"schedule.{index}.start", f"schedule.{index}.end"]
            times += [change.begins, change.ends]
            if change.start is not None and change.duration is not None:
                duration = value_of(varied, f"schedule.{index}.for", change.duration)
                varied = {**varied, keys[-1]: value_of(varied, keys[-2], change.start) + duration}
        varied = {key: each for key, each in varied.items() if key in keys}
        varied = dict(zip(varied, np.broadcast_arrays(*varied.values()), strict=True))
        given = values_of(varied, keys, times)
        self.written = written = given[:, 1:]  # set × each change's start and end
        self.is_valid = np.all(written[:, ::2] <= written[:, 1::2], axis=1)
        first = given[:, :1]
        span = config.drifting_span and config.stop.max_time - first.min()
        knots = [
            first + each.every * np.arange(1, each.knots_within(span) - 1)
            for each in config.drifting.values()
        ]
        inner = np.hstack([written, *knots])
        count = 1 + int(np.isfinite(inner[0]).sum())
        # By rank and not by time, so that an empty phase is as it would be if it grew.
        order = inner.argsort(kind="stable")
        ranks = order.argsort()[:, : written.shape[1]]
        has_passed = ranks[:, :, None, None] < np.arange(count)[:, None]
        self.holds = has_passed[:, ::2] & ~has_passed[:, 1::2]  # set × change × phase × 1
        self.last_knots: dict[str, Ints] = {}  # by drift, set × phase
        end = written.shape[1]
        for name, own in zip(config.drifting, knots, strict=True):
            is_own = (order >= end) & (order < (end := end + own.shape[1]))
            self.last_knots[name] = np.pad(is_own.cumsum(axis=1), ((0, 0), (1, 0)))[:, :count]
        inner = np.where(inner < config.stop.max_time, np.maximum(inner, first), np.inf)
        edges = np.hstack([first, inner, np.full_like(first, np.inf)])
        edges.sort()
        self.starts = edges[:, :count]  # set × phase
        self.ends = edges[:, 1 : count + 1].copy()
        self.lasts = self.ends > self.starts


def scheduled(
    config: CompartmentConfig, parameters: Parameters, varied: Varied, timing: Timing
) -> Parameters:
    """Set × phase × group. Triggers are off, and inputs as they end.

    The formulas work out the steered changes. A driver is the most that those can make it.
    """
    values = {name: own[:, None] for name, own in parameters.items()}
    steering = config.steering
    steered = {each.place for each in steering.changes}
    for index, change in enumerate(config.schedule):
        if index in steered:
            values[holds(f"schedule.{index}")] = timing.holds[:, index].astype(float)
            continue
        before = values[change.parameter]
        after = _amount(config, varied, index)[:, None]
        after = after if change.factor is None else before * after
        values[change.parameter] = np.where(timing.holds[:, index], after, before)
    inputs = inputs_of(config)
    values |= {name: course.last[:, None] for name, course in inputs.items()}
    values |= {unsteered(name): values[name] for name in steering.drivers}
    for each in (each for each in steering.changes if each.parameter in steering.drivers):
        before = values[each.parameter]
        most = inputs[each.amount].extremes[1] if each.amount in inputs else values[each.amount]
        most = most * (before if each.is_factor else 1)
        most = np.maximum(most, before) if each.is_triggered else most
        values[each.parameter] = np.where(timing.holds[:, each.place], most, before)
    for name, drift in config.drifting.items():
        last = timing.last_knots[name]
        path = path_of(config, name, varied, int(last.max()) + 2)
        before, after = (np.take_along_axis(path, last + at, axis=1) for at in (0, 1))
        slope = (after - before) / drift.every
        line = before - slope * (timing.starts[:, :1] + last * drift.every), slope
        values |= {key: each[:, :, None] for key, each in zip(line_of(name), line, strict=True)}
        if name in steering.drivers:
            values[name] = values[name] * np.exp(np.maximum(before, after))[:, :, None]
    return values


def path_slopes(timing: Timing, name: str, every: float, by_line: Floats, knots: int) -> Floats:
    """Set × knot, from those of the first sets' lines: (intercept, slope) × set × phase."""
    by_intercept, by_slope = by_line
    sets = len(by_intercept)
    last = np.broadcast_to(timing.last_knots[name][:sets], by_slope.shape)
    by_after = (by_slope - by_intercept * (timing.starts[:sets, :1] + last * every)) / every
    width = max(knots, int(last.max()) + 2)
    places = (last + width * np.arange(sets)[:, None]).ravel()
    found = np.zeros(sets * width)
    found += np.bincount(places, (by_intercept - by_after).ravel(), sets * width)
    found += np.bincount(places + 1, by_after.ravel(), sets * width)
    return found.reshape(sets, width)[:, :knots]


def path_of(config: CompartmentConfig, name: str, varied: Varied, count: int) -> Floats:
    """Set × so many knots."""
    drift = config.drift[name]
    path = varied.get(path_key(name), np.array([drift.values or [0.0]]))
    persistence = value_of(varied, f"{DRIFT}{name}.persistence", drift.usual_persistence)
    return padded(path, count, persistence)


def extremes_of(config: CompartmentConfig, parameters: Parameters) -> list[Parameters]:
    """As `scheduled`, with the inputs at their highest and lowest, and the triggers off and on."""
    found = [parameters]
    if inputs := inputs_of(config):
        ends = ({n: each.extremes[None, [end]] for n, each in inputs.items()} for end in (1, 0))
        found = [{**parameters, **end} for end in ends]
    keys = [each.key for each in config.steering.changes if each.is_triggered]
    all_on = {is_on(key): parameters[holds(key)] for key in keys}
    return found + [{**each, **all_on} for each in found if all_on]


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
