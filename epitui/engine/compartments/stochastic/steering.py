"""Inputs and triggers, for the kernels that move whole people."""

import math
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.compartments import CompartmentConfig
from epitui.config.groups import of_group
from epitui.engine.compartments import records as out
from epitui.engine.compartments.events import elapsed
from epitui.engine.compartments.in_kernels import has_come, report
from epitui.engine.compartments.named_records import code_for
from epitui.engine.compartments.signals import PATCHES, Signals, Switches, durations_of
from epitui.engine.compartments.triggers import (
    TOTALS,
    clear_triggers,
    next_expiry,
    read_signals,
    switch,
    would_switch,
)
from epitui.engine.jit.helpers import apart, compact, inline
from epitui.engine.jit.primitives import call_pass, pointer
from epitui.engine.jit.simd import WIDTH
from epitui.models.compartments import Compartments

# Of `Steering.progress`. HELD is the model's time for which linear inputs are taken.
PIECE, HELD, EXPIRY, PUBLISHED_PHASE = range(4)
_NONE = -1.0


class Code(NamedTuple):
    address: Ints  # empty if there is nothing to work out
    parameters: Floats  # phase × group × (those that it reads, and a spare)
    lines: Ints  # the places of `Steering.lines` among those


class Steering(NamedTuple):
    signals: Signals
    piece_ends: Floats
    durations: Floats
    start: float
    groups: int
    conditions: Code
    drivers: Code
    steers_travel: bool  # then w is the first of those; the others are the layers' weights
    # Each run has its own of these.
    values: Floats  # signal × stratum, and then a vector more
    driven: Floats  # driver × group, or × stratum where the patches differ
    people: Floats  # the compartments that a condition is to see, and then N and t
    own: Floats  # the signals of one place
    results: Floats
    progress: Floats

    def for_run(self) -> "Steering":
        if not len(self.own):
            return self
        own = {name: getattr(self, name).copy() for name in self._fields[-6:]}
        return self._replace(signals=self.signals.with_own_states(1), **own)


def steering_of(
    config: CompartmentConfig, model: Compartments, signals: Signals, patches: int, groups: int
) -> Steering:
    formulas = model.formulas
    drivers = list(formulas.drivers.values())
    by_patch = {name for name, each in model.inputs.items() if len(each.series.columns) > 1}
    triggers = list(formulas.signals)[len(formulas.inputs) :]
    by_patch |= {
        name for name, kind in zip(triggers, signals.kinds, strict=True) if kind[PATCHES] > 1
    }
    places = groups * (1 if by_patch.isdisjoint(formulas.signals_in(drivers)) else patches)
    # Drivers are worked out only where there is a signal, so one that drifts gets a spare one.
    rows = len(formulas.signals) or int(formulas.steering.has_drifting_driver)
    return Steering(
        signals=signals,
        piece_ends=elapsed(config.start.time, signals.piece_ends[0]),
        durations=durations_of(config, {})[0],
        start=float(config.start.time),
        groups=groups,
        conditions=_code(model, formulas.conditions, 1),
        drivers=_code(model, drivers, groups),
        steers_travel="w" in formulas.drivers,
        values=np.zeros((rows, patches * groups + WIDTH)),
        driven=np.zeros((len(drivers), places)),
        people=np.zeros(formulas.time + 1),
        own=np.zeros(rows),
        results=np.zeros(max(len(formulas.conditions), len(drivers))),
        progress=np.array([0, 0, math.inf, _NONE]),
    )


def _code(model: Compartments, nodes: list[int], groups: int) -> Code:
    if not nodes:
        return Code(np.zeros(0, np.int64), np.zeros((0, 0, 0)), np.zeros(0, np.int64))
    address, names = code_for(model.formulas, tuple(nodes))
    rows = [
        of_group({n: each[n] for n in names}, g) for each in model.parameters for g in range(groups)
    ]
    table = np.array([[*each.values(), 0.0] for each in rows], float)
    lines = [[*names, each].index(each) for each in model.formulas.steering.lines]
    return Code(
        address, table.reshape(len(model.parameters), groups, -1), np.array(lines, np.int64)
    )


@compact
def begin_steering(steering: Steering) -> None:
    clear_triggers(steering.signals, 0)
    steering.progress[PIECE] = 0
    steering.progress[EXPIRY] = math.inf
    steering.progress[PUBLISHED_PHASE] = _NONE


@inline
def next_due(steering: Steering) -> float:
    """When a signal next changes, whatever the people do."""
    return min(steering.piece_ends[int(steering.progress[PIECE])], steering.progress[EXPIRY])


@inline
def must_wait(steering: Steering) -> bool:
    return steering.signals.waits and steering.progress[EXPIRY] < math.inf


@compact
def follow_inputs(steering: Steering, time: float, held: float) -> None:
    """Linear ones are taken at the time `held`."""
    progress = pointer(steering.progress)
    progress[HELD] = steering.start + held
    while has_come(steering.piece_ends[int(progress[PIECE])], time):
        progress[PIECE] += 1
        progress[PUBLISHED_PHASE] = _NONE
    if steering.signals.is_linear:
        progress[PUBLISHED_PHASE] = _NONE


@inline
def read_own(steering: Steering, stratum: int, patch: int) -> None:
    piece = int(steering.progress[PIECE])
    held = steering.progress[HELD]
    read_signals(steering.signals, 0, piece, held, stratum, patch, pointer(steering.own))


@inline
def _work_out(steering: Steering, code: Code, phase: int, group: int) -> None:
    parameters = pointer(code.parameters[phase, group])
    results = pointer(steering.results)
    own = pointer(steering.own)
    call_pass(code.address[0], parameters, results, own, pointer(steering.people), 1, 1)


@apart
def first_to_switch(steering: Steering, phase: int, time: float, patch: int) -> int:
    """Of the triggers of this patch, or of TOTALS, for `people`; their number if none would."""
    people = pointer(steering.people)
    size = len(steering.people) - 2
    people[size] = 0.0
    for compartment in range(size):
        people[size] += people[compartment]
    people[size + 1] = steering.start + time
    read_own(steering, patch * steering.groups, patch)
    _work_out(steering, steering.conditions, phase, 0)
    return _next_to_switch(steering, time, patch, 0)


@inline
def _next_to_switch(steering: Steering, time: float, patch: int, trigger: int) -> int:
    signals = steering.signals
    while trigger < len(signals.kinds):
        when = steering.results[2 * trigger]
        until = steering.results[2 * trigger + 1]
        is_own = (signals.kinds[trigger, PATCHES] == 1) == (patch == TOTALS)
        if is_own and would_switch(signals, 0, trigger, max(patch, 0), when, until, time):
            break
        trigger += 1
    return trigger


@compact
def look(
    steering: Steering,
    switches: Switches,
    fault: Floats,
    index: int,
    phase: int,
    time: float,
    patch: int,
) -> bool:
    """Switches all of those. Returns whether there was any."""
    signals = steering.signals
    trigger = first_to_switch(steering, phase, time, patch)
    is_any = trigger < len(signals.kinds)
    while trigger < len(signals.kinds):
        duration = steering.durations[trigger]
        if not switch(signals, switches, 0, index, trigger, max(patch, 0), time, duration, 0.0):
            report(fault, out.ENDLESS_SWITCHING, trigger, time, 0.0)
        steering.progress[PUBLISHED_PHASE] = _NONE
        trigger = _next_to_switch(steering, time, patch, trigger + 1)
    return is_any


@compact
def publish(steering: Steering, phase: int, on_totals: Floats) -> bool:
    """The signals and the drivers of every stratum. Returns whether any driver may be new."""
    if steering.progress[PUBLISHED_PHASE] == phase:
        return False
    steering.progress[PUBLISHED_PHASE] = phase
    steering.progress[EXPIRY] = next_expiry(steering.signals, 0)[0]
    steering.people[len(steering.people) - 1] = steering.progress[HELD]
    for stratum in range(steering.values.shape[1] - WIDTH):
        read_own(steering, stratum, stratum // steering.groups)
        for signal in range(len(steering.own)):
            steering.values[signal, stratum] = steering.own[signal]
        if len(steering.driven) and stratum < steering.driven.shape[1]:
            _work_out(steering, steering.drivers, phase, stratum % steering.groups)
            for driver in range(len(steering.driven)):
                steering.driven[driver, stratum] = max(steering.results[driver], 0.0)
    read_own(steering, 0, TOTALS)
    for signal in range(len(on_totals)):
        on_totals[signal] = steering.own[signal]
    return len(steering.driven) > 0
