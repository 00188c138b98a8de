"""Dotted keys list and set the values of config data that is not checked yet."""

import copy
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from epitui.config import families
from epitui.config.builtin import GALLERY
from epitui.config.drift import DRIFT, Drift
from epitui.config.fit import ESTIMATE, UNCERTAIN, Estimated
from epitui.config.groups import layer_names
from epitui.config.parameters import needing_groups
from epitui.config.people import PeopleConfig
from epitui.config.schedule import CENTRE, RANDOM_PATCH
from epitui.config.schema import Changes, Config, Misfit, Unchecked, part_of
from epitui.config.stages import lift_from_table
from epitui.config.steering import names_in_conditions
from epitui.errors import InputError

# Keys that decide which other keys exist, so they are set first.
STRUCTURAL_KEYS = ("model", "population", "population.kind", "population.nodes", "groups")
FAMILY_KEYS = ("population", "population.kind", "population.nodes")  # beside the model
# Keys that decide other keys' defaults, and the sections that those are in.
DEFAULTS_BY_KEY = {
    "model": ("parameters", "population", "start"),
    "population": ("parameters",),
    "population.travel": ("parameters",),
}
# Keys that say the same thing in other ways. Setting one removes the others.
_RIVALS = {
    "parameters.beta": ("r0", "r0_at"),
    "r0": ("parameters.beta",),
    "start.count": ("start.people",),
    "start.people": ("start.count", "start.stage"),
    "data.path": ("data.table",),
    "inputs.*.path": ("table",),
    "inputs.*.table": ("path",),
    "best.minimise": ("best.maximise",),
    "best.maximise": ("best.minimise",),
    "schedule.*.value": ("factor",),
    "schedule.*.factor": ("value",),
    "schedule.*.start": ("when",),
    "schedule.*.when": ("start",),
    "events.*.time": ("when",),
    "events.*.when": ("time", "every", "until"),
    "events.*.share": ("count",),
    "events.*.count": ("share",),
}


def flatten(data: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted key with its value. A table, an axis, a scenario and a plain list are one."""
    if _is_one_value(prefix, data):
        yield prefix, data
        return
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield from flatten(value, f"{prefix}.{key}" if prefix else str(key))


def _is_one_value(key: str, value: object) -> bool:
    if not isinstance(value, dict | list):
        return True
    if key in ("model", "data.table", "r0_at", "fit.until", "fit.quantiles"):
        return True
    if key.startswith(("sweep.", "scenarios.")):
        return True
    if key.startswith("inputs.") and key.split(".")[2:] in (["table"], ["column"]):
        return True
    if key.startswith(("fit.", UNCERTAIN)) and key.endswith(".prior"):
        return True
    if isinstance(value, dict):
        return False
    if key.startswith(DRIFT) or key.endswith(".weekdays"):
        return True
    if key.endswith("missing") and not value:  # no words at all, where None is the usual ones
        return True
    return key.startswith(("times", "groups.", "schedule.")) or key.endswith((".patch", ".group"))


def differing(now: Mapping[str, Any], goal: Mapping[str, Any]) -> dict[str, Any]:
    """Sections, or keys within them, that would give `now` the values of `goal`."""
    changes: dict[str, object] = {}
    for key, wanted in goal.items():
        here = now.get(key)
        if json.dumps(here, default=repr) == json.dumps(wanted):
            continue
        has_fields = isinstance(here, dict) and isinstance(wanted, dict)
        has_fields &= key not in ("model", "sweep", "r0_at")
        if (
            has_fields
            and here
            and here.keys() <= wanted.keys()
            and here.get("kind") == wanted.get("kind")
        ):
            changes |= {f"{key}.{n}": value for n, value in wanted.items() if here.get(n) != value}
        else:
            changes[key] = wanted
    return changes


def set_values(data: Mapping[str, Any], changes: Changes) -> dict[str, Any]:
    """A copy of config data with these changes. A new model or kind drops what no longer fits."""
    changed = copy.deepcopy(dict(data))
    for key in sorted(changes, key=_turn):
        _put(changed, key, copy.deepcopy(changes[key]))
        for rival in rivals_of(key, changed) if changes[key] not in (None, {}) else ():
            if rival not in changes:
                _drop(changed, rival)
        _hold_fixed(changed, key, changes)
        if key == "model" and data.get("model") != changed["model"]:
            lift_from_table(changed)
            _leave_papers_lattice(changed, data, changes)
            _fit_to_model(changed, changes)
        elif key.partition(".")[0] == "groups":
            _fit_to_groups(changed, data)
        elif key == "population.kind":
            _fit_to_kind(changed, data)
        elif key == "population.sizes_path" and "population.sizes" not in changes:
            changed["population"]["sizes"] = "table" if changes[key] else "degree"
        if key in FAMILY_KEYS:
            _fit_to_population(changed, data, changes)
    if not changes.keys().isdisjoint(("model", *FAMILY_KEYS)):
        _drop_emptied(changed, changes)
    for key in displaced(changed, data) - changes.keys():
        _drop(changed, key)
    return changed


def displaced(data: Unchecked, before: Unchecked) -> set[str]:
    """A threshold goes with its condition, and a parameter gives way to an input of its name."""
    named, was_named = ({name for _, name in names_in_conditions(x)} for x in (data, before))
    gone = part_of(data, "inputs").keys() - part_of(before, "inputs").keys()
    if idle := (was_named - named) & part_of(before, "parameters").keys():
        with suppress(InputError):
            family = families.family_of(data)
            model = family.parse_model(data["model"])
            gone |= idle - {*family.parameter_names(model, idle), *layer_names(data)}
    return {f"parameters.{name}" for name in gone}


def _turn(key: str) -> int:
    return STRUCTURAL_KEYS.index(key) if key in STRUCTURAL_KEYS else len(STRUCTURAL_KEYS)


def _hold_fixed(data: dict[str, Any], key: str, changes: Changes) -> None:
    """A key that is given a value is no longer drawn, unless it is given a range too."""
    for name in filter(part_of(data, "uncertain").get, (key, *rivals_of(key, data))):
        if not any(each == "uncertain" or each.startswith(UNCERTAIN + name) for each in changes):
            data["uncertain"][name] = None


def rivals_of(key: str, data: Unchecked) -> list[str]:
    """The keys that have to give way to this one."""
    if key == "r0" and isinstance(part_of(data, "parameters").get("beta"), list):
        return []  # values by group stay, as proportions
    section, _, rest = key.partition(".")
    index, _, name = rest.partition(".")
    if rivals := _RIVALS.get(f"{section}.*.{name}"):
        return [f"{section}.{index}.{rival}" for rival in rivals]
    return list(_RIVALS.get("start.people" if key.startswith("start.people.") else key, ()))


def _drop(data: dict[str, Any], key: str) -> None:
    *parents, last = key.split(".")
    node: Any = data
    with suppress(LookupError, TypeError, ValueError):
        for part in parents:
            node = node[int(part) if isinstance(node, list) else part]
        del node[last]


def _put(data: dict[str, Any], key: str, value: object) -> None:
    if key == "times.every":  # in place of a list too
        data["times"] = None if value is None else {"every": value}
        return
    # The keys of a sweep, and those of a scenario, are themselves dotted.
    parts = key.split(".", {"sweep": 1, "scenarios": 2}.get(key.partition(".")[0], -1))
    if key.startswith((ESTIMATE, UNCERTAIN)):  # and so are those that are estimated or drawn
        at = 1 + key.startswith(ESTIMATE)
        field = parts[-1:] if parts[-1] in Estimated.model_fields and len(parts) > at + 1 else []
        parts = [*parts[:at], ".".join(parts[at : len(parts) - len(field)]), *field]
    elif key.startswith(DRIFT):  # and so is a series' fraction that drifts
        field = parts[-1:] if parts[-1] in Drift.model_fields and len(parts) > 2 else []
        parts = [parts[0], ".".join(parts[1 : len(parts) - len(field)]), *field]
    elif parts[:2] == ["data", "series"] and len(parts) > 2 and isinstance(data.get("data"), dict):
        data["data"].setdefault("series", [{}])
    node: Any = data
    for depth, part in enumerate(parts):
        index: str | int = part
        if isinstance(node, list) and part.isdecimal() and int(part) < len(node):
            index = int(part)
        elif not isinstance(node, dict):
            raise InputError(key, f"`{'.'.join(parts[:depth])}` has no '{part}'. Check the key.")
        if depth == len(parts) - 1:
            node[index] = value
        else:
            if isinstance(node, dict) and node.get(index) is None:
                node[index] = {}
            node = node[index]


def _leave_papers_lattice(data: dict[str, Any], before: Unchecked, changes: Changes) -> None:
    """Another paper's model, or a table, goes to its own population unless one is named."""
    is_left = before.get("model") == "lattice" and data["model"] not in GALLERY
    if is_left and changes.keys().isdisjoint(FAMILY_KEYS):
        data.pop("population", None)


def family_after(data: Unchecked, changes: Changes) -> type[Config]:
    """That which the config will have once its population is changed too."""
    population = dict(part_of(changes if "population" in changes else data, "population"))
    for name in ("kind", "nodes"):
        if f"population.{name}" in changes:
            population[name] = changes[f"population.{name}"]
    return families.family_of({**data, "population": population})


def _fit_to_population(data: dict[str, Any], before: Unchecked, changes: Changes) -> None:
    """Patches may have turned into people, or the reverse."""
    was_lattice, is_lattice = (
        part_of(x, "population").get("kind") == "lattice" for x in (before, data)
    )
    usual = CENTRE if was_lattice else RANDOM_PATCH
    if was_lattice != is_lattice and part_of(data, "start").get("patch") == usual:
        _drop(data, "start.patch")
    if "model" in before and family_after(data, changes) is not families.family_of(before):
        _fit_to_model(data, changes)


def _fit_to_model(data: dict[str, Any], changes: Changes) -> None:
    family = family_after(data, changes)
    model = family.parse_model(data["model"])
    _drop_misfits(data, families.misfits(family, model, data))
    if data.get("r0") is not None:  # beta then stands at the old model's default
        for rival in rivals_of("r0", data):
            _drop(data, rival)


def _drop_emptied(data: dict[str, Any], changes: Changes) -> None:
    """Emptying a key that the new model's family lacks is how one agrees to lose it."""
    known = families.family_of(data).key_order()
    for key in families.all_keys():
        if key in changes and key not in known and changes[key] in (None, [], {}):
            del data[key]


def _drop_misfits(data: dict[str, Any], misfits: Iterable[Misfit]) -> None:
    # The last first, so that a list's earlier items keep their places.
    for path in sorted({misfit.path for misfit in misfits}, reverse=True):
        *parents, last = path
        node: Any = data
        for key in parents:
            node = node[key]
        del node[last]


def _fit_to_groups(data: dict[str, Any], before: Unchecked) -> None:
    """A layer takes its weight with it, and the weight's schedule."""
    if data.get("groups") is None:
        _drop_misfits(data, needing_groups(data))
    gone = set(layer_names(before)) - set(layer_names(data))
    for name in gone:
        _drop(data, f"parameters.{name}")
        _drop(data, DRIFT + name)
    if gone and isinstance(schedule := data.get("schedule"), list):
        data["schedule"] = [
            change
            for change in schedule
            if not (isinstance(change, dict) and str(change.get("parameter")) in gone)
        ]


def _fit_to_kind(data: dict[str, Any], earlier: Unchecked) -> None:
    """Keep what the user chose and the new kind also has."""
    before = earlier.get("population")
    population = data["population"]
    sections = families.all_populations()
    old = sections.get(str(before.get("kind"))) if isinstance(before, dict) else None
    new = sections.get(str(population["kind"]))
    if old is None or new is None or old is new:
        return
    for key, field in old.model_fields.items():
        portable = key in new.model_fields and key in ("patches", "mean_size", "travel", "seed")
        if key != "kind" and (not portable or population.get(key) == field.default):
            population.pop(key, None)
    if "nodes" in new.model_fields and PeopleConfig.takes(earlier):
        population["nodes"] = "people"
