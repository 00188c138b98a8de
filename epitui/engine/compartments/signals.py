"""The arrays from which a kernel takes its inputs and triggers. This does not import numba."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.compartments import CompartmentConfig
from epitui.errors import InputError
from epitui.models.inputs import InputCourse, inputs_of, values_at
from epitui.models.schedule import Varied, values_of

EVENT, PATCHES, IS_ONCE = range(3)  # of a trigger's kind
NO_EVENT = -1
# Of a trigger in one patch. Its first patch also counts those in which it is on.
IS_ON, EXPIRY, LAST_SWITCH, QUICK_SWITCHES, HAS_BEEN_ON, IS_PENDING, CAUSE, NOW_ON = range(8)
_FIELDS = 8
_MOST_NUMBERS = 100_000_000
# Of a trigger in one replicate, summed over its patches.
TIME_ON, STARTS, FIRST_START, ON_AT_END = range(4)


class Signals(NamedTuple):
    """A piece is a time in which every input is constant or linear."""

    starts: Floats  # of each piece, in the model's time, and then infinity
    levels: Floats  # piece × column
    slopes: Floats
    columns: Ints  # input × (each stratum's, and then that of the totals)
    is_linear: bool
    kinds: Ints  # trigger × kind
    waits: bool  # a run does not end while a change is on for a stated time
    states: Floats  # set in a vector × trigger × patch × field

    @property
    def piece_ends(self) -> Floats:
        """One set × piece."""
        return self.starts[None, 1:]

    def with_own_states(self, sets: int) -> "Signals":
        if not len(self.kinds):
            return self
        return self._replace(states=np.zeros((sets, *self.states.shape[1:])))


class Switches(NamedTuple):
    """What a kernel notes of its triggers. An array without rows is not filled."""

    tallies: Floats  # replicate × trigger × tally
    times: Floats  # set × row of a curve
    changes: Floats  # kept replicate × row × trigger: in how many more patches it is on


NO_SWITCHES = Switches(np.zeros((0, 0, 0)), np.zeros((0, 0)), np.zeros((0, 0, 0)))


def switches_for(signals: Signals, times: Floats, replicates: int, curves: int) -> Switches:
    if not (triggers := len(signals.kinds)):
        return NO_SWITCHES
    changes = np.zeros((curves, times.shape[-1] + 1, triggers))
    return Switches(np.zeros((replicates, triggers, 4)), np.array(times, ndmin=2), changes)


def signals_of(config: CompartmentConfig, patches: int, groups: int) -> Signals:
    triggers = config.steering.triggers
    kinds = [
        (
            each.place if each.is_event else NO_EVENT,
            patches if each.is_by_patch else 1,
            each.when is None,
        )
        for each in triggers
    ]
    inputs = tuple(inputs_of(config).values())
    own = _of_inputs(inputs, patches, groups)
    return own._replace(
        is_linear=own.is_linear or config.steering.has_drifting_driver,
        kinds=np.array(kinds, np.int64).reshape(-1, 3),
        waits=not config.stop.early,
        states=np.zeros(
            (0, len(kinds), max((each[PATCHES] for each in kinds), default=1), _FIELDS)
        ),
    )


def durations_of(config: CompartmentConfig, varied: Varied) -> Floats:
    """Set × trigger. One that follows a start is in the schedule's phases."""
    triggers = config.steering.triggers
    timed = {f"schedule.{at}": c.duration for at, c in enumerate(config.schedule) if c.when}
    keys = [f"{each.key}.for" if each.when else "" for each in triggers]
    return values_of(varied, keys, [timed.get(each.key) or np.inf for each in triggers])


@lru_cache(maxsize=8)
def _of_inputs(inputs: tuple[InputCourse, ...], patches: int, groups: int) -> Signals:
    """The first column is that of the totals, for an input that has no one value."""
    series = [each.series for each in inputs]
    starts = np.unique(np.concatenate([[-np.inf], *(each.starts for each in series)]))
    firsts = np.cumsum([1, *(each.levels.shape[1] for each in series)])
    if len(starts) * firsts[-1] > _MOST_NUMBERS:
        raise InputError(
            "inputs",
            f"together they change at {len(starts):,} times and have {firsts[-1] - 1:,} columns, "
            f"and there is room for {_MOST_NUMBERS:,} numbers. Give them the same times.",
        )
    levels = [np.full((len(starts), 1), np.nan), *(values_at(each, starts) for each in series)]
    slopes = [np.zeros((len(starts), 1))]
    slopes += [each.slopes[np.searchsorted(each.starts, starts, "right") - 1] for each in series]
    columns = np.zeros((len(series), patches * groups + 1), np.int64)
    for own, each, first in zip(columns, series, firsts, strict=False):
        own[:-1] = first + np.broadcast_to(each.columns, (patches, groups)).ravel()
        own[-1] = first * (each.columns.size == 1)
    return Signals(
        starts=np.hstack([0.0, starts[1:], np.inf]),  # the first piece is flat
        levels=np.hstack(levels),
        slopes=np.hstack(slopes),
        columns=columns,
        is_linear=any(each.slopes.any() for each in series),
        kinds=np.zeros((0, 3), np.int64),
        waits=False,
        states=np.zeros((0, 0, 0, 0)),
    )
