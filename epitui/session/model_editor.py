"""The model editor makes a config of its text, and gives a quick look at how that behaves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from epitui import limits
from epitui.config import builtin, families
from epitui.config.dotted import set_values
from epitui.config.editing import with_values
from epitui.config.parsing import parse_config
from epitui.config.schedule import RANDOM_PATCH
from epitui.config.schema import PATCHES, Config
from epitui.config.thresholds import thresholds_of, watched_names
from epitui.errors import InputError, NoTimeLimit
from epitui.language.equations import symbol
from epitui.language.formulas import formulas_of
from epitui.language.model_text import NEW_VALUE, Written, model_text, read_model
from epitui.language.table import ModelTable
from epitui.session.edits import edited, forget_what_is_gone, on_people, with_automatic_step
from epitui.session.ranges import moved_along, without_gone_ranges

if TYPE_CHECKING:
    from epitui.charts.figures import Chart, Shown
    from epitui.engine.protocol import Flag

_SMALL = {"side": 201, "patches": 1000}
_FEW_REPLICATES = 5
_FIELDS = {"R0": "R0", "r0": "R0", "N": "Size"}


@dataclass(frozen=True)
class Edited:
    config: Any
    notes: list[str]


class QuickLook(NamedTuple):
    run: "Shown"
    chart: "Chart"


def as_table(config: Config) -> Edited:
    """A model of unlike people has no table. The nearest one runs on the same population."""
    if hasattr(config, "table"):
        return Edited(config, [])
    values = config.parameters
    rates = {
        "beta": values.get("beta", values.get("mu_i")),
        "gamma": values.get("gamma", values.get("mu_r")),
    }
    rates = {name: min(max(rate or 0, 0), limits.RATE) for name, rate in rates.items()}
    if latent := values.get("latent"):
        rates["mu"] = min(1 / latent, limits.RATE)
    changes = {"model": "seir" if latent else "sir", "parameters": rates}
    note = (
        "As a table, it has people who are all alike, and exponential periods in continuous time."
    )
    return Edited(edited(config, changes | on_people(config)), [note])


def _in_the_panel(config: Any) -> list[str]:
    """What the text gives no value: travel, groups, inputs, thresholds, and what R0 sets."""
    by_group = [name for name, value in config.parameters.items() if isinstance(value, list)]
    follows = [] if config.r0 is None else ["beta"]
    return ["w", *config.layers, *by_group, *config.inputs, *thresholds_of(config), *follows]


def text_of(config: Any) -> str:
    left_out = _in_the_panel(config)
    values = {name: value for name, value in config.parameters.items() if name not in left_out}
    return model_text(config.table, values, config.stages, config.inputs)


def edited_model(config: Any, text: str) -> Edited:
    """The config with this text for its model. Raises Mistake."""
    written = read_model(text, _in_the_panel(config)[1:])
    try:
        return _edited(config, written)
    except InputError as error:
        raise written.located(error) from None


def _edited(config: Any, written: Written) -> Edited:
    from epitui.models.rate_lints import rate_lints

    family = type(config)
    table = family.parse_model(written.table)
    formulas = formulas_of(table, written.parameters)
    used = [*formulas.parameters, *watched_names(config)]
    notes = list(rate_lints(formulas))
    if new := [name for name in written.new_names if name in used]:
        notes.append(f"New, with the value {NEW_VALUE}: {', '.join(map(symbol, new))}.")
    if idle := [name for name in written.parameters if name not in (*used, "w")]:
        notes.append(f"Left out, as nothing uses them: {', '.join(idle)}.")
        notes += (f"Set {name} in the panel's {_FIELDS[name]}." for name in idle if name in _FIELDS)
    values = config.parameters | written.parameters
    data = config.to_dict()
    kept = (*formulas.parameters, "w", *config.layers, *used)
    data["parameters"] = {name: values[name] for name in kept if name in values}
    data.pop("stages", None)
    if "beta" in written.parameters:
        data.pop("r0", None)
    if config.ranges:
        typed = {f"parameters.{n}": values[n] for n in written.parameters if n in used}
        data = set_values(data, moved_along(config, typed))
    is_new = read_model(text_of(config), _in_the_panel(config)).table != written.table
    if is_new:
        model = table.model_dump(by_alias=True)
        model["meanings"] = {n: text for n, text in config.table.meanings.items() if n in used}
        if model["name"] in builtin.descriptions():
            model["name"] += ", edited"
        notes += _dropped(family, table, data)
        data = set_values(data, {"model": model})
    data["stages"] = written.stages  # only now, so that a misfit is marked and not dropped
    if is_new:
        forget_what_is_gone(data, {})
    return Edited(with_automatic_step(config, without_gone_ranges(parse_config(data))), notes)


def have_one_model(config: Config, other: Config) -> bool:
    return (config.model, config.get("stages")) == (other.model, other.get("stages"))


def edited_alike(before: Config, after: Config, other: Config) -> Config:
    """Another scenario after the same edit of the model. It keeps the values that were left."""
    if other is before or not have_one_model(before, other):
        return after if other is before else other
    written = after.to_dict(whole=True)
    typed = {n: value for n, value in after.parameters.items() if before.parameters.get(n) != value}
    changes = {key: written[key] for key in ("model", "stages")}
    changes |= {f"parameters.{name}": value for name, value in typed.items()}
    return with_automatic_step(other, without_gone_ranges(with_values(other, changes)))


def _dropped(family: type[Config], table: ModelTable, data: dict[str, Any]) -> Iterator[str]:
    for path, _ in families.misfits(family, table, data):
        if path != ("start", "stage") and (path[0] != "quarantine" or "quarantine" in data):
            yield f"{'.'.join(map(str, path))} no longer fits, and is dropped."


def _in_one_patch(config: Any, size: float) -> Config:
    data = config.to_dict()
    size = max(size, 2 * sum(config.start.seeds.values()))
    if config.population.kind != "single":
        data["population"] = {"kind": "single", "size": size}
    if config.groups and config.groups.sizes is None:  # they are in the network's size table
        from epitui.populations.strata import strata_of

        pyramid = strata_of(config).grouping.pyramid  # type: ignore[union-attr]
        sizes = pyramid.people.sum(axis=0).tolist()
        data["groups"]["sizes"] = dict(zip(pyramid.labels, sizes, strict=True))
    if config.inputs:
        from epitui.populations.inputs import in_one_patch

        data["inputs"] = in_one_patch(config)
    data["start"]["patch"] = RANDOM_PATCH
    for event in data.get("events", ()):
        event.pop("patch", None)
    return parse_config(
        data | {"method": "ode", "replicates": 1, "curves": 1, "sweep": {}, "times": None}
    )


def _among_few_people(config: Any) -> Config:
    """Equations would not do: they know nothing of neighbours."""
    data = config.to_dict() | {"replicates": _FEW_REPLICATES, "sweep": {}, "times": None}
    data["curves"] = _FEW_REPLICATES
    population = data["population"]
    smaller = {key: most for key, most in _SMALL.items() if population.get(key, 0) > most}
    if smaller:
        population |= smaller
        population.pop("max_degree", None)
        data["start"].pop("patch")
        data["start"]["count"] = min(config.start.count, _SMALL["patches"] // 10)
        events = [event for event in data.get("events", ()) if "patch" not in event]
        data = set_values(data, {"events": events})
    return parse_config(data)


def quick_look(config: Any, patch_size: float, cancelled: "Flag") -> QuickLook | None:
    """The ODE in one patch of this size, or a few runs on few people. None if it was cancelled."""
    from epitui.charts.figures import Chart, Shown
    from epitui.charts.options import ChartOptions
    from epitui.charts.time_course import time_chart
    from epitui.runs.computing import compute
    from epitui.runs.plan import Plan, Unit
    from epitui.runs.results import Results

    config = config.model_copy(update={"uncertain": {}, "sobol": False})
    has_patches = config.nodes is PATCHES
    small = _in_one_patch(config, patch_size) if has_patches else _among_few_people(config)
    try:
        plan = Plan(small)
    except NoTimeLimit as error:
        plan = Plan(with_values(small, error.remedy))
    unit = compute(plan.points[0], Unit(0, 0, small.replicates), cancelled)
    if unit is None:
        return None
    results = Results(plan)
    results.add(unit)
    chart = time_chart([Shown(results)], ChartOptions(curves="compartments"))
    assert isinstance(chart, Chart)
    engine = plan.points[0].engine
    caption = f"{small.replicates} runs on {engine.people:,.0f} people"
    chart = replace(
        chart,
        y=replace(chart.y, label=next(iter(engine.theory().statements), "people")),
        # The compartments' meanings stand in the text beside it.
        series=tuple(replace(each, name=each.name.split()[0]) for each in chart.series),
        caption="ODE, one patch" if has_patches else caption,
        panels=(),
        periods=(),
    )
    return QuickLook(Shown(results), chart)
