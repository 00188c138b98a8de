"""From what a user wrote to a complete, checked config."""

import math
from collections.abc import Mapping
from typing import Any

from epitui import limits
from epitui.config import builtin
from epitui.config.messages import number_text, shown, validated
from epitui.config.schema import (
    LARGEST_RATE,
    MONTE_CARLO,
    PATCH_MODELS_ONLY,
    POPULATIONS,
    VERSION,
    Config,
    Range,
)
from epitui.config.section import Section
from epitui.config.table import ModelTable, check_table
from epitui.errors import InputError, suggest


def parse_config(written: Any) -> Config:
    """Raises InputError. What needs the network, or a sweep's points, is checked by `runs.Plan`."""
    data = _object("config", written)
    data.pop("$schema", None)
    _check_version(data.get("version", VERSION))
    for key in data:
        if key not in Config.model_fields:
            raise InputError(str(key), f"unknown key. {suggest(str(key), Config.model_fields)}")
    model = data["model"] = parse_model(data.get("model"))
    if model == builtin.LATTICE:
        _check_lattice_keys(data)
    data["parameters"] = _parameters(model, _object("parameters", data.get("parameters")))
    data["population"] = _population(model, _object("population", data.get("population")))
    data["sweep"] = _sweep(_object("sweep", data.get("sweep")))
    for key in ("start", "stop", "quarantine"):
        data[key] = _object(key, data.get(key))
    if isinstance(model, ModelTable):
        data["start"].setdefault("stage", model.first_stage)
    if data["quarantine"]:
        data["quarantine"].setdefault("rule", "either")
    if data.get("method", MONTE_CARLO) != MONTE_CARLO and "method" not in data["sweep"]:
        data.setdefault("replicates", 1)
    config = validated(Config, data)
    if not config.is_lattice:
        _check_against_table(config)
    return config


def parse_model(written: Any) -> str | ModelTable:
    names = builtin.MODEL_NAMES
    if isinstance(written, Mapping | ModelTable):
        table = validated(ModelTable, written, "model")
        check_table(table)
        return table
    if written is None:
        raise InputError("model", f"this key is required. {suggest('', names)}")
    if written not in names:
        raise InputError("model", f"{shown(written)} is not known. {suggest(str(written), names)}")
    return str(written)


def check_parameter(model: str | ModelTable, name: str, value: Any, where: str) -> float:
    """One rate of a compartment model."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(where, f"{shown(value)} is not a number. Write one, such as 0.5.")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(where, f"{shown(value)} is not a finite number. Write one, such as 0.5.")
    if value < 0:
        raise InputError(where, f"{shown(value)} is negative, and a rate cannot be. Use 0 or more.")
    if value > LARGEST_RATE:
        raise InputError(
            where, f"{shown(value)} is too large. Use {number_text(LARGEST_RATE)} or less."
        )
    for rate in model.rates() if isinstance(model, ModelTable) else ():
        if name in rate.complements and value > 1:
            raise InputError(where, f"{value:g} makes (1 - {name}) negative. Use 1 or less.")
        if name in rate.divisors and value < 1 / LARGEST_RATE:
            raise InputError(where, f"a rate is divided by {name}. Use more than 0.")
    return float(value)


def _object(where: str, value: Any) -> dict[str, Any]:
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(where, f'{shown(value)} is not an object. Write {{"key": value, ...}}.')
    return dict(value)


def _check_version(version: Any) -> None:
    if isinstance(version, int | float) and VERSION < version < math.inf:
        raise InputError(
            "version",
            f"this config is of version {version}, and this epitui reads up to {VERSION}. "
            "Upgrade epitui.",
        )


def _check_lattice_keys(data: dict[str, Any]) -> None:
    for key in PATCH_MODELS_ONLY:
        if key in data:
            raise InputError(key, "does not apply to the lattice. Remove it.")
    if data.get("method", MONTE_CARLO) != MONTE_CARLO:
        raise InputError("method", f"the lattice runs by {MONTE_CARLO} only. Remove `method`.")


def _parameters(model: str | ModelTable, written: dict[str, Any]) -> dict[str, float]:
    if model == builtin.LATTICE:
        return _lattice_parameters(written)
    names = builtin.parameter_names(model)
    for name in written:
        if name not in names:
            raise InputError(
                f"parameters.{name}", f"the model has no such parameter. {suggest(name, names)}"
            )
    values = builtin.default_parameters(model) | written
    for name in names:
        if name not in values:
            raise InputError(
                f"parameters.{name}",
                f"the model table uses '{name}', which has no value. Give it one in `parameters`.",
            )
    return {n: check_parameter(model, n, values[n], f"parameters.{n}") for n in names}


def _lattice_parameters(written: dict[str, Any]) -> dict[str, float]:
    values = validated(builtin.LatticeParameters, written, "parameters").model_dump()
    for trait in "ir":
        centre = values[f"mu_{trait}"]
        if values[f"sigma_{trait}"] == 0 and not 0 <= centre <= 1:
            raise InputError(
                f"parameters.mu_{trait}",
                f"{centre:g} is not a probability, and with sigma_{trait} = 0 it is everybody's. "
                "Use a value from 0 to 1.",
            )
    return values


def _population(model: str | ModelTable, written: dict[str, Any]) -> Section:
    kind = written.setdefault("kind", builtin.default_kind(model))
    on_lattice = model == builtin.LATTICE
    kinds = [name for name in POPULATIONS if (name == builtin.LATTICE) == on_lattice]
    if kind not in kinds:
        raise InputError(
            "population.kind",
            f"{shown(kind)} is not a population for this model. {suggest(str(kind), kinds)}",
        )
    return validated(POPULATIONS[kind], written, "population")


def _sweep(written: dict[str, Any]) -> dict[str, list[Any] | Range]:
    axes: dict[str, list[Any] | Range] = {}
    for key, axis in written.items():
        where = f"sweep.{key}"
        if isinstance(axis, Mapping):
            span = axes[key] = validated(Range, axis, where)
            if span.scale == "log" and min(span.first, span.last) <= 0:
                raise InputError(where, "a log scale cannot reach 0. Make both ends positive.")
        elif isinstance(axis, list) and axis:
            axes[key] = axis
        else:
            raise InputError(
                where,
                f"{shown(axis)} gives no values. Write a list such as [0.1, 0.2], or "
                '{"from": 0, "to": 1, "points": 11}.',
            )
    points = math.prod(a.points if isinstance(a, Range) else len(a) for a in axes.values())
    if points > limits.SWEEP_POINTS:
        raise InputError(
            "sweep",
            f"{points:,} points are more than the limit of {limits.SWEEP_POINTS:,}. Use fewer.",
        )
    return axes


def _check_against_table(config: Config) -> None:
    table = config.table
    if config.start.stage not in table.infected:
        raise InputError(
            "start.stage",
            f"{shown(config.start.stage)} is not an infected compartment. "
            f"{suggest(config.start.stage, table.infected)}",
        )
    if config.quarantine.rule != "none" and not table.symptomatic:
        raise InputError(
            "quarantine",
            f"{table.name} has no symptomatic compartment to watch. Remove `quarantine`, or use "
            "sihrd or a model table with `symptomatic`.",
        )
    for index, change in enumerate(config.schedule):
        where = f"schedule.{index}"
        if change.parameter not in config.parameters:
            raise InputError(
                f"{where}.parameter",
                f"the model has no parameter {shown(change.parameter)}. "
                f"{suggest(change.parameter, config.parameters)}",
            )
        check_parameter(config.model, change.parameter, change.value, f"{where}.value")
        if change.end is not None and change.end < change.start:
            raise InputError(
                f"{where}.end",
                f"{change.end:g} is before the start, {change.start:g}. Use a later time.",
            )
