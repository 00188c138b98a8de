"""How a fit's estimates, its step and its span reach the scenarios' configs."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from epitui.arrays import Floats
from epitui.config.editing import dotted_values, with_values
from epitui.config.r0 import keeping_beta
from epitui.config.scenarios import as_scenarios
from epitui.config.schema import Config
from epitui.errors import InputError, NoTimeLimit
from epitui.fitting.simulation import changes_of, compartment_engine


def shared_keys(fitted: Config, other: Config, keys: Sequence[str]) -> list[str]:
    """The estimates that hold in another scenario too: those that it does not set otherwise."""
    ours = dotted_values(fitted)
    theirs = dotted_values(other)

    def is_shared(key: str) -> bool:
        section, place, *_ = [*key.split("."), ""]
        telling = [key]
        if key in ("r0", "parameters.beta"):
            telling = ["r0", "parameters.beta"] if ours.get("r0") is None else ["r0"]
        elif section == "schedule":
            telling.append(f"schedule.{place}.parameter")
        elif section == "drift":
            telling.append(f"{key.rpartition('.')[0]}.every")
        elif section == "events":
            telling += [f"events.{place}.from", f"events.{place}.to"]
        return all(ours.get(each) == theirs.get(each) for each in telling)

    return list(filter(is_shared, keys)) if type(other) is type(fitted) else []


def at_values(fitted: Config, other: Config, keys: Sequence[str], values: Floats) -> dict[str, Any]:
    """The changes that give a scenario these estimates. Their R0 holds in the fitted one."""
    changes = changes_of(other, keys, values)
    changes = {key: changes[key] for key in shared_keys(fitted, other, keys)}
    has_r0 = "r0" in keys or (fitted.get("r0") is not None and "parameters.beta" not in keys)
    if has_r0 and other != fitted and _keeps_beta(fitted, other):
        base = with_values(fitted, changes_of(fitted, keys, values))
        held_at = _where_r0_holds(base, with_values(other, changes))
        changes |= {} if held_at == other.get("r0_at") else {"r0_at": held_at}
    return changes


def shared_lists(fitted: Config, other: Config, lists: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the estimated paths and weekdays that hold in another scenario too."""
    return {key: lists[key] for key in shared_keys(fitted, other, list(lists))}


def _keeps_beta(fitted: Config, other: Config) -> bool:
    """Whether it sets no R0, β or model of its own."""
    if other.model != fitted.model or not shared_keys(fitted, other, ["r0"]):
        return False
    return bool(other.get("r0_at") == _where_r0_holds(fitted, other))


def _where_r0_holds(fitted: Config, other: Config) -> object:
    """The `r0_at` with which `other` has the β of `fitted`."""
    alike = other.model_copy(update={"r0_at": fitted.get("r0_at")})
    return keeping_beta(fitted, alike, ()).get("r0_at")


def at_estimates(fitted: Config, other: Config, keys: Sequence[str], values: Floats) -> Config:
    """A scenario with these estimates, and without `fit`. Raises InputError."""
    return with_values(other, {**at_values(fitted, other, keys, values), "fit": None})


class ScenarioConfigs(NamedTuple):
    fitted: Config
    by_name: dict[str, Config]  # empty if there are no scenarios

    def _mapped(self, change: Callable[[Config], Config]) -> "ScenarioConfigs":
        return ScenarioConfigs(change(self.fitted), {n: change(c) for n, c in self.by_name.items()})

    def with_lists(self, lists: Mapping[str, list[float]]) -> "ScenarioConfigs":
        def changed(own: Config) -> Config:
            return with_values(own, shared_lists(self.fitted, own, lists))

        return self._mapped(changed) if lists else self

    def with_limit_if_endless(
        self, keys: Sequence[str], sets: Sequence[Floats], horizon: float
    ) -> "ScenarioConfigs":
        """If one would go on with one of these sets of values, all end together."""
        configs = self.by_name.values() or [self.fitted]
        if any(_is_endless(self.fitted, own, keys, each) for own in configs for each in sets):
            return self._mapped(lambda own: with_limit(own, horizon))
        return self

    def with_step(
        self, keys: Sequence[str], values: Floats, step: float | None
    ) -> "ScenarioConfigs":
        return self._mapped(lambda own: _with_step(self.fitted, own, keys, values, step))

    def at(self, keys: Sequence[str], values: Floats) -> Config:
        """As one config with these values and its data, but without `fit`.

        A scenario that cannot take the values is left out; the report has a warning of that.
        """
        configs = {}
        for name, own in (self.by_name or {"": self.fitted}).items():
            try:
                configs[name] = at_estimates(self.fitted, own, keys, values)
            except InputError:
                if own == self.fitted:
                    raise
        return as_scenarios(configs)


def with_limit(config: Config, horizon: float) -> Config:
    """It ends at `horizon`, unless it states a time limit or asks for later rows."""
    if config.get("stop").stated_limit is not None:
        return config
    times = config.get("times")
    limit = max([horizon, *(times if isinstance(times, list) else ())])
    earliest = max(config.get("start").time, 0)
    return with_values(config, {"stop.max_time": limit if limit > earliest else earliest + 1})


def _is_endless(fitted: Config, other: Config, keys: Sequence[str], values: Floats) -> bool:
    try:
        compartment_engine(at_estimates(fitted, other, keys, values)).check_end()
    except InputError as error:
        return isinstance(error, NoTimeLimit)
    return False


def _with_step(
    fitted: Config, other: Config, keys: Sequence[str], values: Floats, step: float | None
) -> Config:
    """With the fit's step, unless it states another; or a part of it, if its rates need that."""
    if step is None or other.get("step") != fitted.get("step"):
        return other
    parts = 1
    if other.get("step") is None and other != fitted:
        with suppress(InputError):
            ours, theirs = (
                compartment_engine(at_estimates(fitted, each, keys, values))
                for each in (fitted, other)
            )
            if theirs.config.has_steps and theirs.step < ours.step:
                parts = math.ceil(step / theirs.step - 1e-9)
    return with_values(other, {"step": step / parts})
