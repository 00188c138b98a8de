"""A person renames, compares, changes and deletes the scenarios that are open."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from epitui.config.schema import PATCHES, Changes, Config
from epitui.config.sweep import point_config
from epitui.config.thresholds import threshold_keys
from epitui.errors import InputError
from epitui.session.edits import edited
from epitui.session.ranges import in_step
from epitui.session.run import Entry
from epitui.session.workspace import Workspace
from epitui.text import printable

FIRST_CHANGE_DAY = 30.0
CHANGE_DAYS = 30.0


def checked_name(workspace: Workspace, name: str) -> str:
    name = printable(name.strip())
    others = [each for at, each in enumerate(workspace.names()) if at != workspace.active_index]
    if name in others:
        raise InputError("", f"Another scenario is called '{name}'. Choose another name.")
    return name


def rename(workspace: Workspace, name: str) -> None:
    """An empty name goes back to one by what sets it apart."""
    name = checked_name(workspace, name)
    setup = workspace.setup()
    entries = list(setup.entries)
    entries[setup.active] = replace(workspace.entry, label=name, keeps_label=bool(name))
    workspace.open(replace(setup, entries=tuple(entries)))


def delete(workspace: Workspace) -> None:
    setup = workspace.setup()
    rest = setup.entries[: setup.active] + setup.entries[setup.active + 1 :]
    workspace.open(replace(setup, entries=_in_step(rest), active=max(setup.active - 1, 0)))


def keep_only_active(workspace: Workspace) -> None:
    workspace.open(replace(workspace.setup(), entries=_in_step([workspace.entry]), active=0))


def _in_step(entries: Sequence[Entry]) -> tuple[Entry, ...]:
    """Each lists the uncertain keys that any of them draws, and no others."""
    configs = [entry.config for entry in entries]
    edits = zip(entries, in_step(configs, configs[0], configs[0]), strict=True)
    return tuple(e.changed_alike(edited(e.config, edit)) if edit else e for e, edit in edits)


def by_method(config: Config, method: str) -> Config:
    sweep = {key: axis for key, axis in config.to_dict()["sweep"].items() if key != "method"}
    return edited(config, {"method": method, "sweep": sweep})


def compare_methods(workspace: Workspace, method: str) -> None:
    """Adds that method at the same parameters; a second time takes it away."""
    other = by_method(workspace.active.config, method)
    setup = workspace.setup()
    rest = tuple(entry for entry in setup.entries if entry.config != other)
    if len(rest) == len(setup.entries):
        workspace.add(other, activate=False)
    else:
        place = list(map(id, rest)).index(id(workspace.entry))
        workspace.open(replace(setup, entries=rest, active=place))


def change_all(workspace: Workspace, changes: Callable[[Config], Changes]) -> list[str]:
    """Returns the names of the other scenarios that cannot take their changes, and stay."""
    if len(workspace.entries) == 1:
        workspace.edit(changes(workspace.edited_config))
        return []
    return change_all_at_once(workspace, changes)


def change_all_at_once(workspace: Workspace, changes: Callable[[Config], Changes]) -> list[str]:
    """As `change_all`, but even a lone scenario changes without waiting for its checks."""
    return replace_all(workspace, lambda config: edited(config, changes(config)))


def replace_all(workspace: Workspace, changed: Callable[[Config], Config]) -> list[str]:
    """Returns the names of the other scenarios for which that raises InputError."""
    setup = workspace.setup()
    entries = []
    refusing = []
    for entry, name in zip(setup.entries, workspace.names(), strict=True):
        try:
            config = changed(entry.config)
        except InputError:
            if entry is workspace.entry:
                raise
            config = entry.config
            refusing.append(name)
        is_same = config.to_dict() == entry.config.to_dict()
        entries.append(entry if is_same else entry.changed_alike(config))
    workspace.open(replace(setup, entries=_in_step(entries)))
    return refusing


def sweep_all(workspace: Workspace, swept: Config) -> list[str]:
    """Gives every scenario this config's sweep, and its replicates where they were alike."""
    before = workspace.edited_config.replicates
    sweep = swept.to_dict()["sweep"]

    def changes(config: Config) -> dict[str, Any]:
        known = {setting.key for setting in config.settings()}
        for key in sweep.keys() - known - config.sweep.keys():
            raise InputError(key, "this scenario has no such key.")
        replicates = swept.replicates if config.replicates == before else config.replicates
        return {"sweep": sweep, "replicates": replicates}

    if len(workspace.entries) == 1:
        workspace.replace_config(swept, frozenset(sweep))
        return []
    return change_all_at_once(workspace, changes)


def open_point(workspace: Workspace, values: Mapping[str, object]) -> None:
    """Scenarios that sweep alike move to the same point, so that they stay comparable."""
    setup = workspace.setup()
    entries = []
    for entry, run in zip(setup.entries, workspace.shown, strict=True):
        if run.sweeps_like(workspace.active):
            at_point = point_config(entry.config, values)
            entry = entry.changed_alike(at_point)
        entries.append(entry)
    workspace.open(replace(setup, entries=tuple(entries)))


def free_name(name: str, taken: Collection[object]) -> str:
    numbered = (f"{name}{number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if each not in taken)


def with_change(config: Config, parameter: str) -> dict[str, Any]:
    """The edit that halves a rate for a while, or stops all travel or a layer's contacts."""
    timed = (e for e in config.get("schedule") if not (e.is_triggered or isinstance(e.amount, str)))
    ends = (each.ends if each.ends < math.inf else each.start + CHANGE_DAYS for each in timed)
    start = max(ends, default=config.get("start").time + FIRST_CHANGE_DAY)
    if config.get("data") and parameter in config.get("drift"):  # that explains the past already
        from epitui.fitting.series import comparison_of, with_data

        start = max(start, comparison_of(with_data(config)).until)
    change = {"parameter": parameter, "start": start, "end": start + CHANGE_DAYS}
    if config.get("data"):  # its end and the rate itself are for a fit to find
        del change["end"]
    if parameter in ("w", *getattr(config, "layers", ())):
        change["value"] = 0.0
    else:  # a factor follows the rate when that is edited, swept or fitted
        change["factor"] = 0.5
    return {"schedule": [*config.to_dict()["schedule"], change]}


def with_event(config: Any) -> dict[str, Any]:
    """The edit that vaccinates half of the first compartment, or else imports some cases."""
    table = config.table
    first, *others = table.compartments
    immune = [name for name in others if name not in (*table.infected, *table.dead)]
    times = (each.time for each in config.events if each.time is not None)
    start = max(times, default=config.start.time)
    event = {"time": start + FIRST_CHANGE_DAY, "to": table.first_stage, "count": 10}
    if config.nodes is not PATCHES:  # nobody arrives
        event["from"] = first
    if immune:
        target = "V" if "V" in immune else immune[-1]
        event = {"time": event["time"], "from": first, "to": target, "share": 0.5}
    return {"events": [*config.to_dict(whole=True)["events"], event]}


def without_item(config: Config, key: str, index: int) -> dict[str, Any]:
    """The edit that removes a change or an event, and what is swept, drawn or estimated of it."""
    data = config.to_dict()
    del data[key][index]
    changes = {key: data[key], "sweep": _renumbered(data["sweep"], key, index)}
    if "uncertain" in data:
        changes["uncertain"] = own = _renumbered(data["uncertain"], key, index)
        changes["sobol"] = config.sobol and bool(own)
    if "fit" in data:
        others = [item for at, item in enumerate(config.get(key)) if at != index]
        kept = threshold_keys(config.model_copy(update={key: others}))
        gone = threshold_keys(config).keys() - kept.keys()
        estimate = {
            name: each for name, each in data["fit"]["estimate"].items() if name not in gone
        }
        changes["fit.estimate"] = _renumbered(estimate, key, index)
    return changes


def without_series(config: Config, index: int) -> dict[str, Any]:
    data = config.to_dict()
    del data["data"]["series"][index]
    changes = {"data.series": data["data"]["series"]}
    if "fit" in data:
        estimate = _renumbered(data["fit"]["estimate"], "data.series", index)
        changes["fit.estimate"] = _renumbered(estimate, "drift.data.series", index)
    if "drift" in data:
        changes["drift"] = _renumbered(data["drift"], "data.series", index)
    return changes


def _renumbered(by_key: Mapping[str, object], section: str, removed: int) -> dict[str, Any]:
    found = {}
    for key, value in by_key.items():
        number, _, part = key.removeprefix(f"{section}.").partition(".")
        if not (key.startswith(f"{section}.") and number.isdecimal()) or int(number) < removed:
            found[key] = value
        elif int(number) > removed:
            found[f"{section}.{int(number) - 1}.{part}"] = value
    return found
