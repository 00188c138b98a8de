"""What counts show before any model is fitted: days of the week, and changes of transmission."""

import math
from typing import Any

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.config.data import WEEK
from epitui.config.drift import DRIFT
from epitui.config.schema import Config

_UNLIKELY = 0.001
_FEWEST_WEEKS = 3
_WAVE = math.log(2)  # a fall or a rise by so much, beyond chance, is a turn
_DEVIATIONS = 4
_FEW_INFECTED = 0.01  # so small a share cannot have turned an epidemic
_MOST_KNOTS = 300
_FEWEST_KNOTS = 5


def weekday_means(times: Floats, values: Floats) -> Floats:
    """By row, the mean of the values on its day of the week."""
    days = (times % WEEK).astype(np.int64)
    return (np.bincount(days, values) / np.bincount(days).clip(1))[days]


def has_weekly_pattern(times: Floats, counts: Floats) -> bool:
    """Of daily rows, by an analysis of variance of their logs about each week's own mean."""
    if len(times) < WEEK * (_FEWEST_WEEKS + 1):
        return False
    logs = np.log(np.maximum(counts, 0) + 1)
    half = WEEK // 2
    is_whole = times[WEEK - 1 :] - times[: 1 - WEEK] == WEEK - 1
    gaps = (logs[half:-half] - np.convolve(logs, np.ones(WEEK) / WEEK, "valid"))[is_whole]
    if len(gaps) < WEEK * _FEWEST_WEEKS:
        return False
    means = weekday_means(times[half:-half][is_whole], gaps)
    between, within = ((means - gaps.mean()) ** 2).sum(), ((gaps - means) ** 2).sum()
    # Taking out a week's mean leaves six sevenths of the freedom.
    freedom = (len(gaps) - WEEK) * (WEEK - 1) / WEEK
    ratio = between / (WEEK - 1) / max(within / freedom, 1e-12)
    return bool(special.fdtrc(WEEK - 1, freedom, ratio) < _UNLIKELY and np.ptp(means) > 0.05)


def has_changed(counts: Floats, period: float, people: float) -> bool:
    """Whether they have a second wave, or a first that turned with few infected."""
    width = max(round(WEEK / period), 1)
    if len(counts) < 4 * width:
        return False
    sums = np.convolve(np.maximum(counts, 0), np.ones(width), "valid") + 1

    def is_below(highest: Floats) -> Any:
        return np.log(highest / sums) > _WAVE + _DEVIATIONS * np.sqrt(1 / highest + 1 / sums)

    has_fallen = is_below(np.maximum.accumulate(sums))
    will_rise = is_below(np.maximum.accumulate(sums[::-1])[::-1])
    is_turned = has_fallen.any() and will_rise.any() and counts.sum() < _FEW_INFECTED * people
    return bool(is_turned or (has_fallen & will_rise).any())


def usual_drift(config: Config, period: float, span: float, name: str = "beta") -> dict[str, Any]:
    """The change that lets it drift: by the week, or by the row if those are fewer."""
    every = period * (WEEK if period == 1 and span >= WEEK * _FEWEST_KNOTS else 1)
    every *= math.ceil(span / every / _MOST_KNOTS) or 1
    changes: dict[str, Any] = {DRIFT + name: {"every": every}}
    if getattr(config.get("fit"), "method", None) == "likelihood":
        changes["fit.method"] = None
    return changes if name != "beta" or name in config.parameters else {}
