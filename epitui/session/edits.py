"""When a person who is exploring makes an edit, what was at its default follows the new choice."""

from typing import Any

from epitui.config import builtin
from epitui.config.dotted import FAMILY_KEYS, STRUCTURAL_KEYS, family_after, set_values
from epitui.config.editing import dotted_values
from epitui.config.families import family_of, model_names
from epitui.config.parsing import parse_config
from epitui.config.r0 import held, keeping_beta
from epitui.config.schema import DEFAULT_REPLICATES, PATCHES, Changes, Config, part_of
from epitui.config.thresholds import CONDITION_KEYS
from epitui.errors import InputError
from epitui.session.ranges import moved_along, without_gone_ranges

_CAN_REMOVE_KEYS = (*STRUCTURAL_KEYS, "population.path", "groups.contacts", "schedule", "events")


def edited(config: Config, changes: Changes) -> Config:
    data = config.to_dict()
    changes = moved_along(config, changes)
    if changes.get("model", config.model) != config.model or _needs_patches(config, changes):
        changes = _staying_with_people(config, changes)
        data = _without_defaults(config, changes)
    method = config.methods.get(str(changes.get("method")))
    if method and method.is_stochastic != config.is_stochastic:
        if not (method.is_stochastic or config.is_drawn):
            data["replicates"] = 1
        elif config.replicates == 1:
            data["replicates"] = DEFAULT_REPLICATES
    data = set_values(data, changes)
    if not config.is_stochastic and config.replicates == 1 and family_of(data).nodes is not PATCHES:
        data["replicates"] = DEFAULT_REPLICATES
    _follow_commuting(config, data, changes)
    if any(key in _CAN_REMOVE_KEYS or CONDITION_KEYS.fullmatch(key) for key in changes):
        forget_what_is_gone(data, changes)
    _leave_defaults_open(config, data)
    changed = _following_draws(config, without_gone_ranges(parse_config(data)))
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
    gains_data = not before.get("data") and after.get("data")
    if is_papers and (is_left or gains_data) and after.get("step"):
        return after.model_copy(update={"step": None})
    return after


def _leave_defaults_open(config: Config, data: dict[str, Any]) -> None:
    """Each model of a new sweep then has its own."""
    if "model" in data.get("sweep", ()) and "model" not in config.sweep:
        usual = _without_defaults(config, {})
        data |= {key: usual.get(key, {}) for key in ("parameters", "population")}


def _following_draws(before: Config, after: Config) -> Config:
    """Equations are solved once, unless there are values to draw."""
    usual, wanted = (DEFAULT_REPLICATES, 1) if before.is_drawn else (1, DEFAULT_REPLICATES)
    is_turned = before.is_drawn != after.is_drawn and not before.is_stochastic
    is_usual = is_turned and after.replicates == usual
    return after.model_copy(update={"replicates": wanted}) if is_usual else after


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


def on_people(config: Config) -> dict[str, Any]:
    """The changes that keep a new table on this config's lattice or people, if it has those."""
    kind = config.population.model_dump()["kind"]
    if config.nodes is PATCHES and kind != "lattice":
        return {}
    return {"population.kind": kind, "population.nodes": "people"}


def can_replace_model(config: Config, name: str) -> bool:
    """Whether this table of the gallery runs on the config's lattice or people."""
    try:
        return bool(on_people(config) and edited(config, {"model": name}))
    except InputError:
        return False


def _needs_patches(config: Config, changes: Changes) -> bool:
    """Whether they bring a model along with data or groups, which people on nodes cannot have."""
    sections = {key.partition(".")[0] for key in changes}
    return "model" in changes and bool(on_people(config) and sections & {"data", "groups"})


def _staying_with_people(config: Config, changes: Changes) -> Changes:
    """On a lattice or a network of people, another table takes the model's place there."""
    if _needs_patches(config, changes) or not changes.keys().isdisjoint(FAMILY_KEYS):
        return changes
    family = family_of(changes)
    has_own_population = changes["model"] in model_names() and not hasattr(config, "table")
    if has_own_population or not hasattr(family, "table"):
        return changes
    return {**changes, **on_people(config)}


def _without_defaults(config: Config, changes: Changes) -> dict[str, Any]:
    if changes.get("population.nodes") == "people":
        data = config.to_dict()
        kept = data["parameters"] if hasattr(config, "table") else {}
        return data | {"parameters": {n: kept[n] for n in ("beta", "gamma") if n in kept}}
    population = config.to_dict()["population"]
    if _needs_patches(config, changes):
        population.pop("nodes", None)
    model = changes.get("model", config.model)
    leaves_lattice = population.get("kind") == "lattice" and "model" in changes
    family = family_after(
        {"model": model, "population": {} if leaves_lattice else population}, changes
    )
    loses_keys = not set(config.key_order()) <= set(family.key_order())
    if loses_keys or config.model not in model_names():
        is_own_network = population.get("kind") == "file" and "file" in family.populations
        if family is not type(config) and is_own_network:
            population.pop("nodes", None)
            return {"seed": config.seed, "population": population}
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
