"""Parsing turns what a user wrote into a complete, checked config."""

import copy
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from epitui import limits
from epitui.config import families
from epitui.config.best import parse_best
from epitui.config.dotted import DEFAULTS_BY_KEY, differing, set_values
from epitui.config.dropped_settings import check_nothing_is_lost, without_losses
from epitui.config.migration import migrated
from epitui.config.r0 import keeping_beta
from epitui.config.schema import VERSION, Changes, Config, Range, Unchecked
from epitui.config.stages import lift_from_table
from epitui.config.uncertain import drawing_their_own, listed_keys, listing, parse_ranges
from epitui.errors import InputError, suggest
from epitui.settings.messages import as_object, shown, validated
from epitui.settings.section import Section
from epitui.text import printable

_LARGEST_END = 1e300  # of a range, whose values are worked out from multiples of its ends


def parse_config(written: object) -> Config:
    """Raises InputError. What needs the network, or a sweep's points, is checked by `runs.Plan`."""
    data = as_object("config", written)
    data.pop("$schema", None)
    _check_version(data.get("version", VERSION))
    _check_keys(data)
    lift_from_table(data)
    data = migrated(data, parse_config)
    written_scenarios = as_object("scenarios", data.pop("scenarios", None))
    best = parse_best(data.pop("best", None))
    data = listing(data, listed_keys(data, written_scenarios.values()))
    config = _plain_config(dict(data))
    if not written_scenarios:
        return config.with_best(best)
    if len(written_scenarios) > limits.SCENARIOS:
        raise InputError("scenarios", f"there are more than {limits.SCENARIOS:,}. Use fewer.")
    given: dict[str, Changes] = {}
    configs: dict[str, Config] = {}
    points = 0
    for name, written_changes in written_scenarios.items():
        given[name], configs[name] = _scenario(name, written_changes, data, config)
        points += _points(configs[name].sweep)
        if points > limits.SWEEP_POINTS:
            raise InputError(
                "scenarios",
                f"together they have more than {limits.SWEEP_POINTS:,} sweep points. Use fewer.",
            )
    # With the defaults that follow from its changes, such as an ODE's replicates, a scenario means
    # the same beside the config with every default spelt out.
    scenarios = {
        name: changes_towards(config, alone, given[name])
        for name, alone in drawing_their_own(configs).items()
    }
    return config.model_copy(update={"scenarios": scenarios, "best": best})


def _scenario(
    name: object, written: object, base: Unchecked, config: Config
) -> tuple[dict[str, Any], Config]:
    """Its changes, and the config that they make."""
    if not isinstance(name, str) or not name.strip() or printable(name) != name:
        raise InputError("scenarios", f"{shown(name)} will not do as a name. Use a line of text.")
    changes = as_object(f"scenarios.{name}", written)
    for key in changes:
        if not isinstance(key, str) or key.partition(".")[0] in ("scenarios", "version", "best"):
            raise InputError(f"scenarios.{name}.{key}", "a scenario cannot set this. Remove it.")
    try:
        alone = parse_config(listing(set_values(base, changes), config.uncertain))
        check_nothing_is_lost(config, changes)
    except InputError as error:
        raise InputError(f"scenarios.{name}.{error.where}", error.problem) from None
    return changes, keeping_beta(config, alone, changes)


def scenario_config(base: Config, changes: Changes) -> Config:
    """`base` has no scenarios."""
    return keeping_beta(base, parse_config(set_values(base.to_dict(), changes)), changes)


def changes_towards(base: Config, wanted: Config, given: Changes) -> dict[str, Any]:
    """The scenario that turns `base` into `wanted`: the given keys, and as few more as do."""
    goal = wanted.to_dict(whole=True)
    return without_losses(base, _changes_towards(base, goal, given), goal)


def _changes_towards(base: Config, goal: Mapping[str, object], given: Changes) -> dict[str, Any]:
    start = base.to_dict(whole=True)

    def reached(changes: Changes) -> dict[str, Any]:
        with suppress(InputError):
            return scenario_config(base, changes).to_dict(whole=True)
        return set_values(start, changes)

    changes = dict(given)
    same_model = json.dumps(start["model"]) == json.dumps(goal["model"])
    if "model" not in changes and not same_model:
        changes["model"] = goal["model"]
    with suppress(InputError):
        changes |= differing(reached(changes), {k: v for k, v in goal.items() if k != "r0_at"})
        changes |= differing(reached(changes), goal)  # one key may have displaced its rival
        if json.dumps(reached(changes)) == json.dumps(goal):
            return changes
    # Whole sections always do.
    return {
        key: value
        for key, value in goal.items()
        if key not in ("version", "scenarios")
        and (not same_model or key == "r0_at" or json.dumps(start.get(key)) != json.dumps(value))
    }


def _plain_config(data: dict[str, Any]) -> Config:
    family = families.family_of(data)
    written = dict(data)
    model = family.parse_model(data["model"])
    for misfit in families.misfits(family, model, data):
        raise misfit.error

    data["model"] = model
    parameters = family.implied_parameters(data) | as_object("parameters", data.get("parameters"))
    data["parameters"] = family.parse_parameters(model, parameters)
    data["population"] = _population(family, model, as_object("population", data.get("population")))
    data["sweep"] = _sweep(as_object("sweep", data.get("sweep")))
    data["uncertain"] = parse_ranges(data)
    family.fill_in(model, data)
    config = validated(family, data)
    is_repeated = config.is_stochastic or config.is_drawn or "method" in config.sweep
    if not (is_repeated or "replicates" in data):
        config = config.model_copy(update={"replicates": 1})
    config.check()
    config._as_written = {
        section: copy.deepcopy(as_object(section, written.get(section)))
        for key in config.sweep
        for section in DEFAULTS_BY_KEY.get(key, ())
        if section in config.key_order()
    }
    return config


def _check_version(version: object) -> None:
    if isinstance(version, int | float) and VERSION < version < math.inf:
        raise InputError(
            "version",
            f"this config is of version {version}, and this epitui reads up to {VERSION}. "
            "Upgrade epitui.",
        )


def _check_keys(data: Unchecked) -> None:
    known = families.all_keys()
    for key in data:
        if key not in known:
            raise InputError(str(key), f"unknown key. {suggest(str(key), known)}")


def _population(family: type[Config], model: object, written: dict[str, Any]) -> Section:
    kind = written.setdefault("kind", family.default_kind(model))
    if not isinstance(kind, str) or kind not in family.populations:
        raise families.wrong_kind(family, kind)
    return validated(family.populations[kind], written, "population")


def _sweep(written: dict[str, Any]) -> dict[str, list[Any] | Range]:
    axes = {key: _axis(f"sweep.{key}", axis) for key, axis in written.items()}
    points = _points(axes)
    if points > limits.SWEEP_POINTS:
        raise InputError(
            "sweep",
            f"{points:,} points are more than the limit of {limits.SWEEP_POINTS:,}. Use fewer.",
        )
    return axes


def _points(axes: Mapping[str, list[Any] | Range]) -> int:
    return math.prod(
        axis.points if isinstance(axis, Range) else len(axis) for axis in axes.values()
    )


def _axis(where: str, written: object) -> list[Any] | Range:
    if isinstance(written, list) and written:
        return written
    if not isinstance(written, Mapping):
        raise InputError(
            where,
            f"{shown(written)} gives no values. Write a list such as [0.1, 0.2], or "
            '{"from": 0, "to": 1, "points": 11}.',
        )
    span = validated(Range, written, where)
    if max(abs(span.first), abs(span.last)) > _LARGEST_END:
        raise InputError(where, f"an end is too large. Keep both within ±{_LARGEST_END:g}.")
    if span.scale == "log" and min(span.first, span.last) <= 0:
        raise InputError(where, "a log scale cannot reach 0. Make both ends positive.")
    return span
