"""A person gives a run groups by opening their sizes and their contacts."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from epitui.config.dotted import set_values
from epitui.config.groups import CURVES_WITH_GROUPS, ONLY_LAYER, Groups, mean_of
from epitui.config.schema import Changes, Config
from epitui.errors import InputError
from epitui.readers.tables.questions import asking_all, merged
from epitui.session.edits import edited
from epitui.settings.messages import number_text, validated

_USUAL_LAYERS = ("home", "household", "school", "work", "community", "other", "leisure")


class Use(NamedTuple):
    key: str
    label: str
    changes: Changes
    needs_sizes: bool = False


@dataclass(frozen=True)
class GroupPreview:
    rows: list[tuple[str, str]] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    error: InputError | None = None


def preview_groups(
    config: Any, key: str, path: Path, answers: Changes, r0: float | None
) -> GroupPreview:
    """Of the file as the value of this dotted key. `answers` are other keys that go with it.

    `r0` is the present one. It is kept when contacts first come, as they change what β means.
    """

    def read(supposed: Changes) -> GroupPreview:
        if key == "groups.sizes":
            return _of_sizes(config, path, merged(answers, supposed))
        return _of_contacts(config, key, path, merged(answers, supposed), r0)

    try:
        return asking_all(read)
    except InputError as error:
        return GroupPreview(error=error)


def _joining(config: Config) -> dict[str, Any]:
    changes: dict[str, object] = {} if "groups" in config.key_order() else {"model": "seir"}
    if config.get("groups") is None:
        changes["curves"] = min(config.curves, CURVES_WITH_GROUPS)
    return changes


def _forgotten(other_files: Groups) -> dict[str, Any]:
    """How the file that is replaced was read."""
    fields = Groups.model_fields
    kept = ("reciprocal", "transposed")
    return {f"groups.{n}": fields[n].default for n in other_files.unused() if n not in kept}


def _settings(config: Config, changes: Changes) -> Groups:
    own = {key: value for key, value in changes.items() if key.startswith("groups.")}
    data = set_values({"groups": config.to_dict().get("groups")}, own)
    return validated(Groups, data["groups"], "groups")


def _of_sizes(config: Any, path: Path, answers: Changes) -> GroupPreview:
    from epitui.populations.strata import strata_of
    from epitui.readers.groups.report import describe_groups

    changes = (
        _joining(config)
        | _forgotten(Groups(contacts="any"))
        | {**answers, "groups.sizes": str(path)}
    )
    rows = describe_groups(_settings(config, changes)).rows()
    single = {"population": {"kind": "single"}} | changes
    alone: Any = edited(config, single)
    total = number_text(strata_of(alone).population.total)
    uses = [Use("enter", f"one population of {total}", single)]
    changes.pop("population.size", None)
    if config.population.kind != "single":
        uses.append(Use("p", "divide each patch", changes))
    if config.population.kind in ("file", "cities"):
        uses = [uses[1]._replace(key="enter"), uses[0]._replace(key="p")]
    return GroupPreview(rows, uses)


def _of_contacts(
    config: Any, key: str, path: Path, answers: Changes, r0: float | None
) -> GroupPreview:
    from epitui.populations.building import population_of
    from epitui.readers.groups.report import describe_groups

    groups = config.get("groups")
    layers = dict(groups.layers) if groups else {}
    changes = _joining(config) | dict(answers)
    if r0 and not layers and "beta" in config.parameters:
        changes["r0"] = float(f"{r0:.3g}")
    alone = _forgotten(Groups(sizes="any")) | changes | {"groups.contacts": str(path)}
    settings = _settings(config, alone)
    breakdown = None
    if config.population.kind in ("file", "cities"):
        breakdown = population_of(config.population).breakdown
    rows = describe_groups(settings, breakdown).rows()
    needs_sizes = settings.sizes is None and breakdown is None
    if key != "groups.contacts":
        return GroupPreview(rows, [Use("enter", "use for this layer", changes | {key: str(path)})])
    name = layer_name(path, [*layers, *config.parameters])
    if ONLY_LAYER in layers:
        only = layers.pop(ONLY_LAYER)
        layers[
            layer_name(Path(only if isinstance(only, str) else "other"), [name, *config.parameters])
        ] = only
    as_layer = changes | {"groups.contacts": {**layers, name: str(path)}}
    uses = [
        Use("enter", f"add as the layer {name}", as_layer, needs_sizes),
        Use("c", "use as all the contacts", alone, needs_sizes),
    ]
    if name not in _USUAL_LAYERS:
        uses = [uses[1]._replace(key="enter"), uses[0]._replace(key="l")]
    return GroupPreview(rows, uses)


def layer_name(path: Path, taken: list[str]) -> str:
    """school, for uk_prem2021_school.csv."""
    words = re.findall(r"[^\W\d_]{2,}", path.name.partition(".")[0].casefold())
    name = next((word for word in words if word in _USUAL_LAYERS), words[-1] if words else "layer")
    while name in (*taken, "pi"):
        name += "_"
    return str(name)


def without_groups(config: Any) -> dict[str, Any]:
    """A value by group becomes its mean."""
    lists = (name for name, value in config.parameters.items() if isinstance(value, list))
    means = {
        f"parameters.{n}": mean_of(config.parameters[n]) for n in lists if n not in config.layers
    }
    return {"groups": None, **means, **({} if config.r0 is None else {"r0": config.r0})}
