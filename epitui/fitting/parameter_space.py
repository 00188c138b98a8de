"""The keys that are estimated: their bounds, their priors, and the scale on which they are sought.

A point has the log of each value whose lower bound is positive. The others are in quarters of
their range, so that a step of 1 is large, but not absurd, for every key. The latents'
coordinates follow the keys', as they are.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.config.data import TIME_KEYS
from epitui.config.drift import DRIFT, title_of
from epitui.config.editing import dotted_values, with_values
from epitui.config.estimable import estimable_keys
from epitui.config.fit import ESTIMATE, Estimated
from epitui.config.key_names import whole_title
from epitui.config.model_help import short_title
from epitui.config.schema import Config
from epitui.engine.registry import engine_for
from epitui.errors import InputError, suggest
from epitui.fitting.latents import NO_LATENTS, Latents
from epitui.fitting.simulation import changes_of
from epitui.models.schedule import path_of
from epitui.outputs.warnings import RunWarning

_LINEAR_WIDTH = 4.0
_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_USUAL_LAW = {
    "sd": Estimated(min=0.001, max=2, prior={"exponential": [5.0]}),
    "persistence": Estimated(min=0, max=0.99),
}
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


def estimated_keys(config: Config) -> dict[str, Estimated]:
    """Those of `fit.estimate`, and then what a drift's law leaves open."""
    found = dict(fit.estimate if (fit := config.get("fit")) else {})
    for name, drift in config.get("drift").items():
        for part, usual in _USUAL_LAW.items():
            if getattr(drift, part) is None:
                found.setdefault(f"{DRIFT}{name}.{part}", usual)
    return found


class Space:
    def __init__(self, estimate: Mapping[str, Estimated], latents: Latents = NO_LATENTS) -> None:
        self.estimate = estimate
        self.latents = latents
        self.keys = list(estimate)
        self.least = np.append([each.min for each in estimate.values()], -latents.bounds)
        self.most = np.append([each.max for each in estimate.values()], latents.bounds)
        self.is_key = np.arange(len(self.least)) < len(estimate)
        self.is_log = self.least > 0
        self.is_log[self.is_key] &= ~np.array([_is_time(key) for key in estimate], bool)
        is_scaled = self.is_key & ~self.is_log
        self._units = np.where(is_scaled, (self.most - self.least) / _LINEAR_WIDTH, 1)
        self._origins = np.where(is_scaled, self.least, 0)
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
        return len(self.least)

    def point_of(self, values: Floats) -> Floats:
        values = np.clip(values, self.least, self.most)
        logs = np.log(np.where(self.is_log, values, 1))
        return np.where(self.is_log, logs, (values - self._origins) / self._units)

    def values_of(self, points: Floats) -> Floats:
        values = np.where(self.is_log, np.exp(points), points * self._units + self._origins)
        return np.minimum(np.maximum(values, self.least), self.most)

    def log_priors(self, points: Floats, values: Floats) -> Floats:
        """For each key, the density of the points, and so with the Jacobian."""
        keys = len(self.keys)
        found = points[..., :keys] * self.is_log[:keys]
        for name, places, numbers in self._priors:
            found[..., places] += _log_prior(name, numbers, values[..., places])
        return found

    def log_prior(self, points: Floats, values: Floats) -> Floats:
        """By set, of all the coordinates."""
        return self.log_priors(points, values).sum(axis=1) + self.of_latents(values)[0]

    def of_latents(self, values: Floats) -> tuple[Floats, Floats]:
        """The log of their prior by set, and its slopes by all the values."""
        found = np.zeros(len(values))
        slopes = np.zeros(values.shape)
        for path in self.latents.paths:
            own, by_key = path.log_prior(values, self.named(values))
            found += own
            slopes[:, path.columns] = by_key.pop("")
            for key in by_key.keys() & self.estimate.keys():
                slopes[:, self.keys.index(key)] = by_key[key][:, 0]
        for week in self.latents.weeks:
            found -= (values[:, week.columns] ** 2).sum(axis=1) / 2
            slopes[:, week.columns] = -values[:, week.columns]
        return found, slopes

    def prior_with_gradients(self, beside: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Both are the points, and then those `beside` them. Returns their `log_prior` too."""
        own, below, above = self.log_priors(beside, values)
        found, gradients = self.of_latents(values[0])
        gradients *= self.rises(values[0])
        gradients[:, : len(self.keys)] += (above - below) / (beside[2] - beside[1])[:, self.is_key]
        return found + own.sum(axis=1), gradients

    def named(self, values: Floats) -> dict[str, Floats]:
        """Each key's column."""
        return {key: values[..., at : at + 1] for at, key in enumerate(self.keys)}

    def rises(self, values: Floats) -> Floats:
        """Of the values, for a unit of the point."""
        return np.where(self.is_log, values, self._units)

    def beside(self, points: Floats) -> Floats:
        """The points a nudge below and above in every key, within the bounds."""
        return np.minimum(np.maximum(points + _NUDGES, self.low), self.high)

    def own_point(self, config: CompartmentConfig) -> Floats:
        """That of the config's own values, as far as it has any within the bounds."""
        own = dotted_values(config) | dict(engine_for(config).derived_values())
        values = self.values_of((self.low + self.high) / 2)
        for at, key in enumerate(self.keys):
            values[at] = values[at] if own.get(key) is None else own[key]
        for path in self.latents.paths:
            count = path.columns.stop - path.columns.start + path.is_walk
            values[path.columns] = path_of(config, path.name, {}, count)[0, int(path.is_walk) :]
        return self.point_of(values)


def titles_of(config: Config) -> dict[str, str]:
    found = {
        each.key: whole_title(config, each)
        if each.key.startswith(("schedule.", "events."))
        else short_title(each)
        for each in config.settings()
    }
    for name in config.get("drift"):
        found[f"{DRIFT}{name}.sd"] = f"sd of the drift of {title_of(name)}"
        found[f"{DRIFT}{name}.persistence"] = f"persistence of the drift of {title_of(name)}"
    series = config.get("data").series
    for place in range(len(series)):
        whose = f" in series {place + 1}" * (len(series) > 1)
        found |= {f"data.series.{place}.weekdays.{at}": day + whose for at, day in enumerate(_DAYS)}
    return found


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
        if key.endswith(".persistence") and key.startswith(DRIFT) and estimated.max >= 1:
            problem = "a random walk, at 1, is no limit of the stationary drifts. Use 0.99 or less."
            raise InputError(f"{where}.max", problem, {f"{where}.max": 0.99})
        if _is_time(key) and config.method in ("rk4", "euler") and method != "mcmc":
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


def has_gradient(config: CompartmentConfig, keys: list[str]) -> bool:
    """Fixed steps round times."""
    return not (config.is_stochastic or (config.has_steps and any(map(_is_time, keys))))


def _is_time(key: str) -> bool:
    return TIME_KEYS.fullmatch(key) is not None
