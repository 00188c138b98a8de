"""The step with which a model meets its data.

People are seen at the first step that reaches a time. If the step did not divide the time between
observations, some counts would cover more steps than others.
"""

import math

import numpy as np

from epitui.config.compartments import CompartmentConfig
from epitui.fitting.series import Comparison
from epitui.fitting.simulation import compartment_engine
from epitui.fitting.tracks import Timetable

_TICKS = 10**6  # in a unit of time
_STEPS_IN_A_PERIOD = 50  # where no step divides, a count is then out by 2% at most


def step_for(config: CompartmentConfig, comparison: Comparison) -> float | None:
    """The stated one, or that which the rates call for. None if the method takes no steps."""
    if not config.has_steps:
        return None
    spans = np.unique(np.diff(Timetable(comparison.tracks).stops).round(9))
    step = config.step or compartment_engine(config).step_dividing(spans.tolist())
    steps = spans / step
    if config.method == "gillespie" or np.allclose(steps, steps.round(), rtol=1e-9, atol=0):
        return step
    fine = min(step, min(track.period for track in comparison.tracks) / _STEPS_IN_A_PERIOD)
    unit = int(np.gcd.reduce(np.round(spans * _TICKS).astype(np.int64))) / _TICKS
    return unit / math.ceil(unit / step - 1e-9) if unit >= fine else fine


def shortening(config: CompartmentConfig, step: float | None) -> str:
    """Empty unless the config states another step."""
    if step is None or config.step in (None, step):
        return ""
    return (
        f"The step of {config.step:g} does not divide the time between observations, so it is "
        f"shortened to {step:.4g}."
    )
