"""The compartment models' own outputs."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

from epitui.language.formulas import Formulas
from epitui.outputs import common
from epitui.outputs.sample import INCIDENCE, Subject
from epitui.outputs.summary import Outcomes, Output, Total, mean_of, per_person


def _has_quarantine(subject: Subject) -> bool:
    engine: Any = subject
    return bool(engine.config.quarantine.rule != "none")


DEATH_RATIO = Output(
    "death_ratio",
    "Models with deaths: mean of the dead over people.",
    per_person("deaths"),
    label="death ratio",
    brief="deaths",
    rank=40,
    total=Total("deaths", "deaths"),
)
CITY_DAYS = Output(
    "city_days",
    "Models with symptoms: mean time in quarantine, summed over the patches.",
    mean_of("city_days"),
    label="city-days in quarantine",
    brief="city-days",
    rank=45,
    applies=_has_quarantine,
)
COULD_GROW = Output(
    "could_grow",
    "Patch models: how many replicates were stopped while the epidemic could still grow.",
    lambda outcomes: outcomes.count(outcomes["could_grow"]),
)


def _r0(outcomes: Outcomes) -> float:
    engine: Any = outcomes.subject
    return engine.r0


R0 = Output("r0", "Patch models: R0 by the next-generation matrix, without the schedule.", _r0)


def _step(outcomes: Outcomes) -> float:
    engine: Any = outcomes.subject
    return engine.step


STEP = Output("step", "Methods with fixed steps: their length, as stated or as chosen.", _step)


def final_of(name: str) -> Output:
    meaning = f"Patch models: mean of the people in the compartment {name} at the end."
    column = f"final_{name}"
    return Output(column, meaning, mean_of(column), f"{name} at the end", "people", name, rank=120)


def _rises_and_falls(name: str, subject: Subject) -> bool:
    """Otherwise its peak is its number at the start, or at the end."""
    engine: Any = subject
    ways = [*engine.config.table.moves, *engine.config.events]
    return any(way.target == name for way in ways) and any(way.source == name for way in ways)


def _peak(column: str, name: str, meaning: str, unit: str, **more: Any) -> Output:
    words = f"peak of {name}", unit, f"peak {name}"
    return Output(column, meaning, mean_of(column), *words, is_peak=True, **more)


def peak_of(name: str) -> Output:
    meaning = f"Patch models: mean of the most people in {name} at once."
    applies = partial(_rises_and_falls, name)
    return _peak(f"peak_{name}", name, meaning, "people", rank=110, applies=applies)


def total_of(name: str) -> Output:
    meaning = f"Mean of how many made the transitions that have the name {name}."
    column = f"total_{name}"
    words = f"{name} in all", "people", name
    return Output(column, meaning, mean_of(column), *words, rank=42, total=Total(column, name))


def peak_of_transition(name: str, column: str) -> Output:
    meaning = (
        f"Mean of the most who made the transitions named {name} in one unit of time. The units "
        "count from the start."
    )
    return _peak(column, name, meaning, "people in a unit of time", rank=44)


def peak_of_defined(name: str, column: str) -> Output:
    meaning = f"Mean of the highest value of the defined name {name}."
    return _peak(column, name, meaning, "", rank=43)


@lru_cache(maxsize=16)
def named_peaks_of(formulas: Formulas) -> tuple[Output, ...]:
    """Of the named transitions, and then the defined names. A column that is taken gains a _."""
    others = [each.name for each in outputs_of(formulas)]
    found = []
    for name in (*formulas.table.counted, *formulas.observed):
        column = f"peak_{name}"
        while any(column == f"{n}_se" or n in (column, f"{column}_se") for n in others):
            column += "_"
        others.append(column)
        peak = peak_of_defined if name in formulas.observed else peak_of_transition
        found.append(peak(name, column))
    return tuple(found)


def totals_of(formulas: Formulas) -> Iterator[Output]:
    return map(total_of, formulas.table.counted)


@lru_cache(maxsize=16)
def outputs_of(formulas: Formulas) -> tuple[Output, ...]:
    table = formulas.table
    own = []
    if table.dead:
        own.append(DEATH_RATIO)
    if table.symptomatic:
        own.append(CITY_DAYS)
    return (
        *common.around(*own),
        COULD_GROW,
        R0,
        common.PEAK_TIME_MAJOR,
        *map(final_of, table.compartments),
        *map(peak_of, table.compartments),
        *totals_of(formulas),
    )


@lru_cache(maxsize=16)
def count_names(formulas: Formulas) -> tuple[str, ...]:
    """A table that has the name `incidence` itself keeps it."""
    table = formulas.table
    incidence = INCIDENCE
    while incidence in (*table.compartments, *formulas.observed, *table.counted):
        incidence += "_"
    return incidence, *table.counted
