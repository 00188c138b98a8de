"""One population's start, schedule and constants for many sets of values, worked out at once."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epitui.config.compartments import CompartmentConfig
from epitui.engine.compartments.events import Events
from epitui.language.operations import ON_ARRAYS
from epitui.models.compartments import ROUNDING, Shape
from epitui.outputs.sample import Floats

Varied = Mapping[str, Floats]  # by dotted key, its value in each set


class Sets(NamedTuple):
    """The times within a set count from its start."""

    starts: Floats
    people: Floats  # set × compartment
    phase_ends: Floats  # set × phase; the last is infinite
    amounts: Floats  # set × as `Events.amounts`
    has_failed: NDArray[np.bool_]  # a kernel sets this too


def first_people(
    config: CompartmentConfig, shape: Shape, size: float, varied: Varied, count: int
) -> Floats:
    """Set × compartment. The first is negative where the others have too many."""
    start = config.start
    people = np.zeros((count, len(shape.names)))
    rest = varied.get("population.size", size)
    share_left: Any = 1.0
    seeded: Any = 0.0
    for place, name in enumerate(shape.names[1:], 1):
        if f"start.shares.{name}" in varied or name in start.shares:
            share = varied.get(f"start.shares.{name}", start.shares.get(name, 0.0))
            residents = rest * share / np.maximum(share_left, 1e-300)
            people[:, place] = np.round(residents) if config.is_stochastic else residents
            rest = rest - people[:, place]
            share_left = share_left - share
        key = "start.count" if name == start.stage and not start.people else f"start.people.{name}"
        if key in varied or name in start.seeds:
            seeds = varied.get(key, start.seeds.get(name, 0.0))
            people[:, place] += seeds
            seeded = seeded + seeds
    people[:, 0] = rest - seeded
    return people


def sets_of(
    config: CompartmentConfig,
    shape: Shape,
    events: Events,
    people: Floats,
    parameters: Mapping[str, Any],
    varied: Varied,
) -> tuple[Sets, Floats]:
    """Also returns the constants, (set, phase) × node. Each parameter is a number or an array."""
    count = len(people)
    starts = np.empty(count)
    starts[:] = varied.get("start.time", config.start.time)
    values = {n: v[:, None] if isinstance(v, np.ndarray) else v for n, v in parameters.items()}
    has_failed = people[:, 0] < 0
    phase_ends = np.full((count, 1), np.inf)
    if config.schedule:
        phase_ends = _apply_schedule(config, varied, starts, values, has_failed)
    formulas = shape.formulas
    constants = np.empty((*phase_ends.shape, len(formulas.nodes)))
    for node, value in enumerate(formulas.evaluate(values, (), ON_ARRAYS)):
        constants[:, :, node] = value
    rates = constants[:, :, formulas.rates + formulas.weights]
    has_failed |= ~((rates >= -ROUNDING) & (rates < np.inf)).all(axis=(1, 2))
    amounts = np.empty((count, *events.amounts.shape))
    for index, own in enumerate(events.amounts):
        amounts[:, index, 0] = varied.get(f"events.{index}.share", own[0])
        amounts[:, index, 1] = varied.get(f"events.{index}.count", own[1])
    sets = Sets(starts, people, phase_ends, amounts, has_failed)
    return sets, constants.reshape(-1, len(formulas.nodes))


def _apply_schedule(
    config: CompartmentConfig,
    varied: Varied,
    starts: Floats,
    values: dict[str, Any],
    has_failed: NDArray[np.bool_],
) -> Floats:
    """Makes the `values` that change set × phase, and returns the phases' ends."""
    edges = np.empty((len(starts), len(config.schedule), 2))
    for index, change in enumerate(config.schedule):
        end = np.inf if change.end is None else change.end
        edges[:, index, 0] = varied.get(f"schedule.{index}.start", change.start)
        edges[:, index, 1] = varied.get(f"schedule.{index}.end", end)
    has_failed |= (edges[:, :, 1] < edges[:, :, 0]).any(axis=1)
    ends = np.maximum(np.sort(edges.reshape(len(starts), -1), axis=1), starts[:, None])
    beginnings = np.column_stack([starts, ends])
    for index, change in enumerate(config.schedule):
        holds = (edges[:, index, :1] <= beginnings) & (beginnings < edges[:, index, 1:])
        name = "value" if change.factor is None else "factor"
        own = varied.get(f"schedule.{index}.{name}")
        amount = getattr(change, name) if own is None else own[:, None]
        before = values[change.parameter]
        after = amount if name == "value" else before * amount
        values[change.parameter] = np.where(holds, after, before)
    return np.column_stack([ends - starts[:, None], np.full(len(starts), np.inf)])
