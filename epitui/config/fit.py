"""The `fit` section says what is estimated, and how."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BeforeValidator

from epitui import limits
from epitui.config.backtest import Each, Quantiles, Until, without_column
from epitui.config.data import BACKTEST
from epitui.config.table_reading import refusal
from epitui.errors import InputError
from epitui.settings.fields import Setting, declared, section_settings
from epitui.settings.section import SparseSection, Whole, setting, without_nulls

ESTIMATE = "fit.estimate."
UNCERTAIN = "uncertain."
# Each prior's numbers. Those in `_POSITIVE` must be above 0.
PRIORS = {
    "normal": ("mean", "sd"),
    "log-normal": ("mean of the log", "sd"),
    "gamma": ("shape", "rate"),
    "beta": ("a", "b"),
    "exponential": ("rate",),
}
_POSITIVE = ("sd", "shape", "rate", "a", "b")
_GROUP = "Fit"


def _prior(value: object) -> object:
    if value is None or value == "uniform":
        return None
    if isinstance(value, str):  # as it is typed: normal 2 1
        name, *words = re.findall(r"[^\s,;:()\[\]]+", value) or [""]
        try:
            value = {name: list(map(float, words))}
        except ValueError:
            value = None
    if not isinstance(value, dict) or len(value) != 1 or not value.keys() <= PRIORS.keys():
        raise refusal(f'Name one of {", ".join(PRIORS)}, with its numbers: {{"normal": [2, 1]}}')
    ((name, numbers),) = value.items()
    numbers = numbers if isinstance(numbers, list) else [numbers]
    are_numbers = all(type(each) in (int, float) and abs(each) < 1e300 for each in numbers)
    if not are_numbers or len(numbers) != len(PRIORS[name]):
        raise refusal(f"Give {name} its {' and '.join(PRIORS[name])}")
    for meaning, number in zip(PRIORS[name], numbers, strict=True):
        if meaning in _POSITIVE and number <= 0:
            raise refusal(f"Make its {meaning} more than 0")
    return {name: list(map(float, numbers))}


class Estimated(SparseSection):
    """The bounds and the prior of a key that is estimated, or uncertain."""

    min: float = setting(..., "from", "The least value.", nudge="ladder")
    max: float = setting(..., "to", "The greatest value.", nudge="ladder")
    prior: Annotated[
        dict[str, list[float]] | None,
        BeforeValidator(_prior, json_schema_input_type=str | dict[str, float | list[float]] | None),
    ] = setting(
        None,
        "prior",
        "For `mcmc`, `laplace` and `uncertain`: `normal` [mean, sd], `log-normal` [mean and sd of "
        "the log], `gamma` [shape, rate], `beta` [a, b] or `exponential` (a rate), cut off at the "
        "bounds. By default, uniform.",
        sparse=True,
    )

    def check(self, where: str) -> None:
        if not self.min < self.max or not math.isfinite(self.max - self.min):
            problem = f"{self.max:g} is not above the min, {self.min:g}. Raise it."
            raise InputError(f"{where}.max", problem)
        name = next(iter(self.prior or ()), "normal")
        if name != "normal" and self.min < 0:
            raise InputError(f"{where}.min", f"a {name} prior has nothing below 0. Use 0 or more.")
        if name == "beta" and self.max > 1:
            raise InputError(f"{where}.max", "a beta prior has nothing above 1. Use 1 or less.")


class Fit(SparseSection):
    """How `epitui fit` fits the model to the `data`."""

    method: Literal["likelihood", "mcmc", "laplace"] | None = setting(
        None,
        "Fit by",
        "Maximum likelihood with profile intervals, sampling of the posterior, or Laplace's "
        "approximation of it. By default `likelihood`; with drift `laplace`; and for a stochastic "
        "method `mcmc`.",
        sparse=True,
    )
    estimate: Annotated[dict[str, Estimated], BeforeValidator(without_nulls)] = setting(
        {},
        "Estimate",
        "For each dotted key, its `min`, its `max` and perhaps a `prior`.",
        max_length=limits.ESTIMATES,
    )
    until: Until = setting(
        None,
        "Fit until",
        "Later data are held out, and the forecast of them is scored. A date or a time; or for "
        "a backtest a list, or a range with `from`, `to` and `every`.",
        sparse=True,
    )
    forecast: float = setting(
        0.0,
        "Forecast",
        "How far to look beyond the last observation that is fitted. A backtest looks beyond each "
        "of its dates, by default for four periods.",
        unit="units of time",
        nudge=7,
        sparse=True,
        ge=0,
        le=1e12,
    )
    each: Annotated[Each | None, BeforeValidator(without_column)] = setting(
        None, "For each", "One fit for each place in the data.", sparse=True
    )
    truth: str | None = setting(
        None,
        "Score against",
        "A file of the revised counts, with the data's columns. By default, forecasts are scored "
        "against the latest rows of the data.",
        path=True,
        sparse=True,
    )
    quantiles: Quantiles = setting(
        None, "Quantiles", "Those of the forecasts; by default, the hubs' 23.", sparse=True
    )
    scenario: str | None = setting(
        None, "Scenario", "The scenario that was observed; by default, the first.", sparse=True
    )
    starts: Whole = setting(
        20,
        "Starts",
        "From how many places the best fit is sought.",
        nudge="ladder",
        sparse=True,
        ge=1,
        le=10_000,
    )
    ess: Whole = setting(
        400,
        "Effective draws",
        "`mcmc` goes on until every estimate has this effective sample size.",
        nudge="ladder",
        sparse=True,
        ge=100,
        le=1_000_000,
    )
    draws: Whole = setting(
        20_000,
        "Most draws",
        "Four chains each stop after so many draws, converged or not; more share those. NUTS also "
        "stops after ten times as many gradients. The warm-up takes at most as much.",
        nudge="ladder",
        sparse=True,
        ge=20,
        le=limits.DRAWS,
    )
    particles: Whole | None = setting(
        None,
        "Particles",
        "For a stochastic method. By default, enough for a log-likelihood whose sd is about 1.",
        nudge="ladder",
        sparse=True,
        ge=2,
        le=limits.PARTICLES,
    )

    def check(self) -> None:
        for key, each in self.estimate.items():
            each.check(ESTIMATE + key)
        if self.each:
            self.each.check()
        if {"r0", "parameters.beta"} <= self.estimate.keys():
            raise InputError(ESTIMATE + "r0", "R0 sets beta, so estimate only one of the two.")

    @property
    def estimates_first_cases(self) -> bool:
        return any(
            key.startswith(("start.count", "start.people.", "start.shares."))
            for key in self.estimate
        )

    def settings(
        self, titles: Mapping[str, str], method: str, is_stochastic: bool
    ) -> Iterator[Setting]:
        """`titles` are those of the keys that may be estimated."""
        yield from self._backtest_settings()
        hidden = {"estimate", "scenario", "each", "truth", "quantiles"}
        if method == "laplace":
            hidden.add("draws")
        if method != "mcmc":
            hidden.add("ess")
        if not is_stochastic:
            hidden.add("particles")
        for each in section_settings(self, "fit", _GROUP):
            if (name := each.key.removeprefix("fit.")) not in hidden:
                yield replace(each, unset={"method": method, "until": "the end"}.get(name, "auto"))
        for key, estimated in self.estimate.items():
            for each in section_settings(estimated, ESTIMATE + key, "Bounds"):
                each = replace(each, title=f"{each.title} {titles.get(key, key)}", unset="uniform")
                if not each.key.endswith(".prior"):
                    yield each if each.value > 0 else replace(each, nudge=5)
                elif method != "likelihood" or each.value:
                    yield each

    def _backtest_settings(self) -> Iterator[Setting]:
        column = declared("fit.each.column", Each.model_fields["column"], None, BACKTEST)
        for each in section_settings(self.each, "fit.each", BACKTEST) if self.each else [column]:
            yield (
                replace(each, unset="auto")
                if each.overrules_a_guess
                else replace(each, optional=True)
            )
        for name, unset in (("truth", "the data"), ("quantiles", "the hubs'")):
            own = declared(f"fit.{name}", Fit.model_fields[name], getattr(self, name), BACKTEST)
            yield replace(own, unset=unset)
