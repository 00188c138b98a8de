"""Refuses a fixed step that is too long for the rates and the network, and names one that works."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Mask
from epitui.config.compartments import CompartmentConfig
from epitui.errors import InputError

_MOST_STEPS = 1e15


class StepLimit(NamedTuple):
    """A step may be as long as 1/`fastest`; `trouble` says what a longer one would do."""

    fastest: float = 0.0
    trouble: Callable[[float], str] = str


def usable_step(fastest: float) -> float:
    """1/`fastest`, rounded down to three digits."""
    longest = 1 / float(fastest)
    digits = 2 - math.floor(math.log10(longest))
    return float(math.floor(longest * (1 + 1e-13) * 10**digits) / 10**digits)


def is_too_long(step: float, fastest: float | Floats) -> Mask:
    return np.greater(step * fastest, 1 + 1e-12)


def check_step(config: CompartmentConfig, limit: StepLimit) -> None:
    step = config.time_step
    if is_too_long(step, limit.fastest):
        raise InputError(
            "step",
            f"with a step of {step:g}, {limit.trouble(step)}. Leave `step` out to have one chosen, "
            f"or use {usable_step(limit.fastest):g} or less.",
            {"step": None},
        )
    if (config.stop.max_time - config.start.time) / step > _MOST_STEPS:
        raise InputError("step", "this is too short to reach `stop.max_time`. Use a longer one.")
