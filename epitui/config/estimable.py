"""Which keys a fit can estimate, and sensible bounds for them."""

import math
import re
from typing import Any

from epitui.config.schema import Config
from epitui.config.thresholds import other_level, threshold_keys

_SMOOTH = re.compile(
    r"r0|parameters\..+|start\.(count|time|(shares|people)\..+)|quarantine\.threshold"
    r"|population\.(size|time_away)|schedule\.\d+\.(start|end|for|(value|factor)(\.\d+)?)"
    r"|events\.\d+\.(time|share|count)|data\.series\.\d+\.(fraction|overdispersion|sd)"
    r"|drift\..+\.(sd|persistence)"
)
_RATIO = 10  # a rate is sought from so many times less to so many times more
_DAYS = 30.0
_USUAL = {
    "r0": (0.2, 20.0),
    "fraction": (0.001, 1.0),
    "overdispersion": (1e-4, 10.0),
    "factor": (0.0, 2.0),
    "share": (0.0, 1.0),
    "time_away": (0.0, 1.0),
}


def can_estimate(key: str) -> bool:
    return bool(_SMOOTH.fullmatch(key))


def estimable_keys(config: Config) -> list[str]:
    keys = []
    for setting in config.settings():
        if isinstance(setting.value, list):
            keys += [f"{setting.key}.{place}" for place in range(len(setting.value))]
        elif not (isinstance(setting.value, str) or config.has_no_use_for(setting.key)):
            keys.append(setting.key)
    if start := config.get("start"):
        keys += [f"start.shares.{name}" for name in list(config.table.compartments)[1:]]  # type: ignore[attr-defined]
        keys += [f"start.people.{name}" for name in start.people]
    return list(dict.fromkeys(filter(can_estimate, keys)))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def usual_bounds(
    config: Any, key: str, value: float, most: float | None, people: float
) -> dict[str, float]:
    """About `value`. `most` is the key's highest, and `people` are those of a patch."""
    name = key.rpartition(".")[2]
    if key.startswith("start.shares.") or name == "persistence":
        low, high = 0.0, 0.99
    elif key.startswith("parameters.") or name in ("value", "sd", "size", "threshold"):
        low, high = _about(config, key, value, most)
    elif name == "for":
        low, high = _rounded(value / _RATIO), _rounded(value * _RATIO)
    elif name in ("time", "start", "end"):
        low, high = _around_time(config, key, value)
    elif name in _USUAL:
        low, high = _USUAL[name]
    else:
        low = 1.0 if config.is_stochastic else 0.001
        high = max(min(max(1000 * value, 1e5), people / 2), 2 * low)
    return {"min": low, "max": high}


def _around_time(config: Any, key: str, value: float) -> tuple[float, float]:
    """A change begins after the run does, and before it ends."""
    if key == "start.time":
        return value - 2 * _DAYS, value + _DAYS
    earliest = min(config.start.time, value - 1)
    latest = math.inf
    if key.startswith("schedule."):
        change = config.schedule[int(key.split(".")[1])]
        if key.endswith(".end"):
            earliest = max(change.begins, earliest) if change.start is None else change.start
        elif change.end is not None:
            latest = change.end
    return max(value - _DAYS, earliest), min(value + _DAYS, latest)


def _about(config: Any, key: str, value: float, most: float | None) -> tuple[float, float]:
    section, name, *_ = key.split(".")
    if (condition := threshold_keys(config).get(key)) and (other := other_level(config, condition)):
        middle = (value + other) / 2  # so that the two never cross
        return (middle, _RATIO * value) if other < value else (value / _RATIO, middle)
    if section == "schedule":
        name = config.schedule[int(name)].parameter
    products = config.formulas.products if section in ("parameters", "schedule") else ()
    least = _rounded(value / _RATIO) if any(name in each.divisors for each in products) else 0.0
    if any(name in each.complements for each in products):
        return least, 1.0
    if section == "schedule":
        usual = config.parameters[name]
        high = _rounded(_RATIO * max(value, usual if isinstance(usual, float) else 0) or 1.0)
        return least, high
    if value == 0:
        return 0.0, 1.0
    if value < 0:
        return _rounded(_RATIO * value), _rounded(-_RATIO * value)
    ratio = 100 if key.endswith((".sd", ".size")) else _RATIO
    return _rounded(value / ratio), min(_rounded(value * ratio), most or math.inf)
