"""The keys that are estimated: their bounds, their priors, and the scale on which they are sought.

A point has the log of each value whose lower bound is positive. The others are in quarters of
their range, so that a step of 1 is large, but not absurd, for every key.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.config.data import TIME_KEYS
from epitui.config.editing import dotted_values, with_values
from epitui.config.estimable import estimable_keys
from epitui.config.fit import ESTIMATE, Estimated
from epitui.config.key_names import whole_title
from epitui.config.model_help import short_title
from epitui.config.schema import Config
from epitui.engine.registry import engine_for
from epitui.errors import InputError, suggest
from epitui.fitting.simulation import changes_of
from epitui.outputs.warnings import RunWarning

_LINEAR_WIDTH = 4.0
_NUDGES = np.array([-1e-5, 1e-5])[:, None, None]


def log_prior(estimated: Estimated, values: Floats) -> Floats:
    """Without its constant."""
    for name, numbers in (estimated.prior or {}).items():
        return _log_prior(name, np.array(numbers), values)
    return np.zeros_like(values)


def _log_prior(name: str, numbers: Floats, values: Floats) -> Floats:
    first, second = numbers[0], numbers[-1]
    if name == "normal":
        return -0.5 * ((values - first) / second) ** 2
    if name == "exponential":
        return -first * values
    inside = np.maximum(values, 1e-300)
    if name == "log-normal":
        logs = np.log(inside)
        return -0.5 * ((logs - first) / second) ** 2 - logs
    if name == "gamma":
        return special.xlogy(first - 1, inside) - second * values
    below_one = np.minimum(values, 1 - 1e-16)
    return special.xlogy(first - 1, inside) + special.xlog1py(second - 1, -below_one)


class Space:
    def __init__(self, estimate: Mapping[str, Estimated]) -> None:
        self.estimate = estimate
        self.keys = list(estimate)
        self.least = np.array([each.min for each in estimate.values()])
        self.most = np.array([each.max for each in estimate.values()])
        is_time = np.array([_is_time(key) for key in estimate], bool)
        self.is_log = (self.least > 0) & ~is_time
        self._units = np.where(self.is_log, 1, (self.most - self.least) / _LINEAR_WIDTH)
        self._origins = np.where(self.is_log, 0, self.least)
        self.low = self.point_of(self.least)
        self.high = self.point_of(self.most)
        by_name = defaultdict(list)
        for at, each in enumerate(estimate.values()):
            for name, numbers in (each.prior or {}).items():
                by_name[name].append((at, numbers))
        self._priors = [
            (name, np.array([at for at, _ in alike]), np.array([own for _, own in alike]).T)
            for name, alike in by_name.items()
        ]

    def __len__(self) -> int:
        return len(self.keys)

    def point_of(self, values: Floats) -> Floats:
        values = np.clip(values, self.least, self.most)
        logs = np.log(np.where(self.is_log, values, 1))
        return np.where(self.is_log, logs, (values - self._origins) / self._units)

    def values_of(self, points: Floats) -> Floats:
        values = np.where(self.is_log, np.exp(points), points * self._units + self._origins)
        return np.minimum(np.maximum(values, self.least), self.most)

    def log_priors(self, points: Floats, values: Floats) -> Floats:
        """For each key, the density of the points, and so with the Jacobian."""
        found = points * self.is_log
        for name, places, numbers in self._priors:
            found[..., places] += _log_prior(name, numbers, values[..., places])
        return found

    def rises(self, values: Floats) -> Floats:
        """Of the values, for a unit of the point."""
        return np.where(self.is_log, values, self._units)

    def beside(self, points: Floats) -> Floats:
        """The points a nudge below and above in every key, within the bounds."""
        return np.minimum(np.maximum(points + _NUDGES, self.low), self.high)

    def own_point(self, config: CompartmentConfig) -> Floats:
        """That of the config's own values, as far as it has any within the bounds."""
        own = dotted_values(config) | dict(engine_for(config).derived_values())
        middles = self.values_of((self.low + self.high) / 2)
        values = [own.get(key) for key in self.keys]
        return self.point_of(
            np.array([m if v is None else v for v, m in zip(values, middles, strict=True)], float)
        )


def titles_of(config: Config) -> dict[str, str]:
    return {
        each.key: whole_title(config, each)
        if each.key.startswith(("schedule.", "events."))
        else short_title(each)
        for each in config.settings()
    }


def check_space(config: CompartmentConfig, method: str) -> list[RunWarning]:
    """Raises InputError for a key or a bound that cannot be."""
    estimate = config.fit.estimate if config.fit else {}
    known = estimable_keys(config)
    warnings = []
    for key, estimated in estimate.items():
        where = ESTIMATE + key
        if key not in known:
            _refuse_key(config, key, known)
        if engine_for(config).has_no_use_for(key):
            raise InputError(where, "this has no effect, given the other settings. Remove it.")
        if _is_time(key) and config.method in ("rk4", "euler") and method == "likelihood":
            raise InputError(
                where,
                f"{config.method} rounds times to its step, which leaves no slope to follow. Use "
                "the method ode, or fit by mcmc.",
                {"method": "ode"},
            )
        for end in ("min", "max"):
            warnings += _check_bound(config, key, end, getattr(estimated, end))
        if estimated.prior and method == "likelihood":
            text = "Maximum likelihood has no use for priors, so they are left out."
            warnings.append(RunWarning("priors", text, {"fit.method": "mcmc"}))
    return list({warning.kind: warning for warning in warnings}.values())


def _refuse_key(config: CompartmentConfig, key: str, known: list[str]) -> None:
    name = key.removeprefix("parameters.")
    if isinstance(config.parameters.get(name), list):
        problem = f"this has a value for each group. Estimate one, as parameters.{name}.0."
    elif key in dotted_values(config):
        problem = "this has no effect here, or is no quantity that varies smoothly. Remove it."
    else:
        hint = suggest(f"parameters.{key}" if key in config.parameters else key, known)
        problem = f"this config has no such key to estimate. {hint}"
    raise InputError(ESTIMATE + key, problem)


def _check_bound(config: CompartmentConfig, key: str, end: str, bound: float) -> list[RunWarning]:
    where = f"{ESTIMATE}{key}.{end}"
    try:
        engine_for(with_values(config, changes_of(config, [key], np.array([bound])))).check()
    except InputError as error:
        if error.where == key and not (key.startswith("start.") or _is_time(key)):
            raise InputError(where, error.problem) from None
        text = f"The model cannot run at {key} = {bound:g}, so such values count as impossible."
        warning = RunWarning(f"bound {key}", f"{text} {error}")
        return [replace(warning, remedy=error.remedy)]
    return []


def _is_time(key: str) -> bool:
    return TIME_KEYS.fullmatch(key) is not None
