"""When a person who is exploring makes an edit, what was at its default follows the new choice."""

from typing import Any

from epitui.config import builtin
from epitui.config.dotted import STRUCTURAL_KEYS, set_values
from epitui.config.editing import dotted_values
from epitui.config.families import family_of
from epitui.config.parsing import parse_config
from epitui.config.r0 import held, keeping_beta
from epitui.config.schema import DEFAULT_REPLICATES, Changes, Config, part_of


def edited(config: Config, changes: Changes) -> Config:
    data = config.to_dict()
    if changes.get("model", config.model) != config.model:
        data = _without_defaults(config, changes["model"])
    method = config.methods.get(str(changes.get("method")))
    if method and method.is_stochastic != config.is_stochastic:
        if not method.is_stochastic:
            data["replicates"] = 1
        elif config.replicates == 1:
            data["replicates"] = DEFAULT_REPLICATES
    data = set_values(data, changes)
    _follow_commuting(config, data, changes)
    if any(
        key in changes
        for key in (*STRUCTURAL_KEYS, "population.path", "groups.contacts", "schedule", "events")
    ):
        forget_what_is_gone(data, changes)
    _leave_defaults_open(config, data)
    changed = parse_config(data)
    if isinstance(r0_at := changed.get("r0_at"), dict):
        changed = held(changed, r0_at)  # less the values that are its own again
    return changed if "step" in changes else with_automatic_step(config, changed)


def edited_scenario(config: Config, changes: Changes) -> Config:
    """Of a scenario after the first. It keeps its β, unless it is given an R0 or a β of its own."""
    return keeping_beta(config, edited(config, changes), changes)


def with_automatic_step(before: Config, after: Config) -> Config:
    """A paper's step, or one of 1, suits no other model, method or data."""
    is_papers = before.get("step") == 1 or getattr(before, "has_papers_step", False)
    is_left = any(before.get(key) != after.get(key) for key in ("model", "method"))
    gains_data = before.get("data") is None and after.get("data") is not None
    if is_papers and (is_left or gains_data) and after.get("step"):
        return after.model_copy(update={"step": None})
    return after


def _leave_defaults_open(config: Config, data: dict[str, Any]) -> None:
    """Each model of a new sweep then has its own."""
    if "model" in data.get("sweep", ()) and "model" not in config.sweep:
        usual = _without_defaults(config, config.model)
        data |= {key: usual.get(key, {}) for key in ("parameters", "population")}


def _follow_commuting(config: Config, data: dict[str, Any], changes: Changes) -> None:
    """w has another default with that rule."""
    commutes = part_of(data, "population").get("travel") == "commuting"
    did_commute = getattr(config.population, "travel", None) == "commuting"
    if commutes != did_commute and "w" in config.parameters and "parameters.w" not in changes:
        usual = 1.0 if did_commute else builtin.default_parameters(config.model)["w"]
        if config.parameters.get("w") == usual:
            data.get("parameters", {}).pop("w", None)


def forget_what_is_gone(data: dict[str, Any], changes: Changes) -> None:
    if any(key.startswith("population") for key in changes) and "start.patch" not in changes:
        data.get("start", {}).pop("patch", None)
    config = parse_config({**data, "sweep": {}})
    known = {*dotted_values(config), *(setting.key for setting in config.settings())}
    data["sweep"] = {key: axis for key, axis in data.get("sweep", {}).items() if key in known}


def _without_defaults(config: Config, new_model: object) -> dict[str, Any]:
    loses_keys = not set(config.key_order()) <= set(family_of(new_model).key_order())
    if loses_keys or not isinstance(config.model, str):
        population = config.to_dict()["population"]
        is_other_family = family_of(new_model) is not type(config)
        if (
            is_other_family
            and population.get("kind") == "file"
            and "file" in family_of(new_model).populations
        ):
            return {"seed": config.seed, "population": population}  # the user's own network
        return {"seed": config.seed}
    data = config.to_dict()
    defaults = parse_config({"model": config.model}).to_dict()
    data["parameters"] = {
        name: value
        for name, value in config.parameters.items()
        if value != defaults["parameters"].get(name)
    }
    if data["population"] in (defaults["population"], {}):
        del data["population"]
    return data
