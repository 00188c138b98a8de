"""What can be drawn of a compartment model's runs, and what theory says beside them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

from epitui.config.compartments import CompartmentConfig
from epitui.config.groups import mean_of
from epitui.config.population import Single
from epitui.config.schedule import Change
from epitui.engine.charting import Charts, Covariate, Histogram, Mark, duration_histogram
from epitui.engine.compartments.assumptions import broken_assumption
from epitui.engine.compartments.by_patch import ARRIVAL
from epitui.engine.compartments.initial_state import patch_sizes
from epitui.engine.compartments.outputs import CITY_DAYS
from epitui.engine.protocol import Theory
from epitui.engine.replays import MAP_LAYERS
from epitui.language.equations import symbol
from epitui.language.formulas import Formulas
from epitui.models.compartments import phases
from epitui.models.predictions import Prediction, predict
from epitui.numerals import brief
from epitui.patches.network import Population
from epitui.populations.strata import Strata


def charts_of(config: CompartmentConfig, population: Callable[[], Population]) -> Charts:
    """`config` has its step. `population` is called only to draw, as it may have to be built."""

    def travellers(_: object) -> float:
        mean_size = population().total / population().network.patches
        return mean_of(config.parameters["w"]) * mean_size

    covariates = [Covariate("travellers", "w·N̄ (travellers from a patch)", travellers)]
    if config.table.symptomatic:
        covariates.append(
            Covariate(
                CITY_DAYS.name,
                CITY_DAYS.title,
                lambda row: row.get(CITY_DAYS.name, math.nan),
                is_measured=True,
            )
        )
    step = config.time_step if config.is_stochastic and config.method != "gillespie" else 0.0
    size = Histogram(
        "size",
        "infections",
        "final size (attack ratio)",
        step=1.0 if config.is_stochastic else 0.0,
        per_person=True,
        expected="attack_ratio_major",
    )
    has_patches = not isinstance(config.population, Single)
    can_arrive = has_patches and bool(config.table.infected)
    compartments = [name for name in config.table.compartments if name not in MAP_LAYERS]
    return Charts(
        infected_label=config.table.infected_label,
        time_marks=time_marks(config),
        start_time=config.start.time,
        distributions=(size, duration_histogram(step), *[ARRIVAL] * can_arrive),
        covariates=tuple(covariates),
        layers=(*MAP_LAYERS, *compartments * has_patches),
        has_reproduction=bool(config.table.infected),
        has_patch_curves=has_patches,
    )


def time_marks(config: CompartmentConfig) -> tuple[Mark, ...]:
    timed = [each for each in config.schedule if not each.is_triggered]
    plain = [each for each in timed if not isinstance(each.amount, str)]
    marks = _scheduled_changes(config.model_copy(update={"schedule": plain, "drift": {}}))
    return *marks, *_changes_by_inputs(config, timed), *_events(config)


def _changes_by_inputs(config: CompartmentConfig, timed: Sequence[Change]) -> Iterator[Mark]:
    for change in (each for each in timed if isinstance(each.amount, str)):
        label = f"{symbol(change.parameter)} {'=' if change.factor is None else '×'}{change.amount}"
        for time, text in ((change.begins, label), (change.ends, f"end of {change.amount}")):
            if config.start.time < time < config.stop.max_time:
                yield Mark(time, text)


def _scheduled_changes(config: CompartmentConfig) -> Iterator[Mark]:
    before = config.parameters
    for time, values in phases(config):
        changed = [name for name in config.parameters if values[name] != before[name]]
        if changed:
            yield Mark(time, ", ".join(_told(config, name, values[name], time) for name in changed))
        before = values


def _told(config: CompartmentConfig, name: str, value: Any, time: float) -> str:
    """As a factor, unless the schedule sets it outright. `r0` may stand in for its own value."""
    if isinstance(value, list):
        return f"{symbol(name)} by group"
    before = mean_of(config.parameters[name])
    changes = [each for each in config.schedule if each.parameter == name]
    is_set = any(each.factor is None and each.holds_at(time) for each in changes)
    is_relative = any(each.factor is not None for each in changes) or (name == "beta" and config.r0)
    if is_set or not (is_relative and before):
        return f"{symbol(name)} {brief(value)}"
    return f"{symbol(name)} ×{brief(value / before)}"


def _events(config: CompartmentConfig) -> Iterator[Mark]:
    for event in config.events:
        for repeat in event.repeats_within(config.start.time, config.stop.max_time)[:1]:
            again = f" every {brief(event.every)}" if event.every else ""
            label = f"{event.source or ''}→{event.target or ''}{again}"
            yield Mark(event.first_time + repeat * (event.every or 0), label)


def theory_of(config: CompartmentConfig, strata: Strata) -> Theory:
    population = strata.population
    predicted = predict(config, population.network.degrees, patch_sizes(strata))
    values = _known(asdict(predicted))
    if doubt := broken_assumption(config, strata, predicted):
        predicted = replace(
            predicted, final_size=None, extinction=None, attack_ratio=None, death_ratio=None
        )
    expected = {
        "attack_ratio": predicted.attack_ratio,
        "attack_ratio_major": predicted.final_size,
        "death_ratio": predicted.death_ratio,
    }
    if predicted.extinction is not None:
        expected["major_fraction"] = 1 - predicted.extinction
    if predicted.attack_ratio is not None:
        expected["size"] = predicted.attack_ratio * population.total
    statements = _statements(predicted, _is_r0_timed(config.formulas))
    leading = min(len(statements), Theory.leading)
    if len(config.table.infected) > 1 and predicted.r0 and predicted.recovery_rate is not None:
        statements.append(f"effective recovery {predicted.recovery_rate:.3g}")
    if doubt:
        statements.append(f"no final size, as {doubt}")
    return Theory(values, _known(expected), statements, leading=leading)


def _is_r0_timed(formulas: Formulas) -> bool:
    table = formulas.table
    moves = zip(table.moves, formulas.rates, strict=True)
    rates = [rate for move, rate in moves if move.is_infection or move.source in table.infected]
    inputs = set(formulas.signals_in([*rates, *formulas.weights])) & set(formulas.inputs)
    return formulas.names_time or bool(inputs)


def _known(values: dict[str, float | None]) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}


def _statements(predicted: Prediction, is_timed: bool) -> list[str]:
    may_die_out = predicted.extinction is not None
    at_start = "" if predicted.r_start is None else f" (R {predicted.r_start:.2f} at the start)"
    items = [
        ("R0 {:.2f}" + (at_start or (" at the start" if is_timed else "")), predicted.r0),
        ("final size {:.3f}", predicted.final_size),
        ("mean deaths {:.3f}" if may_die_out else "deaths {:.3f}", predicted.death_ratio),
        ("dies out {:.1%}", predicted.extinction),
        ("mean attack {:.3f}", predicted.attack_ratio if may_die_out else None),
        ("R* {:.3g} (estimate)", predicted.invasion),
    ]
    return [text.format(value) for text, value in items if value is not None]
