"""Results by group."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from epitui.engine.compartments.records import GROUP_INFECTIONS, GROUP_PEAK, Records
from epitui.models.compartments import Shape
from epitui.outputs.groups import of_group
from epitui.outputs.sample import Arrays
from epitui.outputs.summary import Estimate, Outcomes, Output


def group_outcomes(shape: Shape, labels: Sequence[str], records: Records) -> Arrays:
    by_name = {
        "size": records.by_group[..., GROUP_INFECTIONS],
        "peak": records.by_group[..., GROUP_PEAK],
    }
    if shape.dead.any():
        by_name["deaths"] = records.by_group[..., np.flatnonzero(shape.dead)].sum(axis=2)
    for place, name in enumerate(shape.formulas.table.counted, len(shape.names) + 1):
        by_name[f"total_{name}"] = records.by_group[..., place]
    return {
        of_group(name, label): values[:, group].copy()
        for name, values in by_name.items()
        for group, label in enumerate(labels)
    }


def _per_member(outcome: str, label: str) -> Callable[[Outcomes], Estimate]:
    def reduce(outcomes: Outcomes) -> Estimate:
        size = outcomes.subject.groups[label]
        return outcomes.mean(outcomes[of_group(outcome, label)], size if np.all(size) else np.nan)

    return reduce


def attack_ratio_of(label: str) -> Output:
    meaning = f"With groups: the attack ratio within the group {label}."
    name = of_group("attack_ratio", label)
    return Output(name, meaning, _per_member("size", label), f"attack ratio of {label}", rank=130)


def death_ratio_of(label: str) -> Output:
    meaning = f"With groups and deaths: the death ratio within the group {label}."
    name = of_group("death_ratio", label)
    return Output(name, meaning, _per_member("deaths", label), f"death ratio of {label}", rank=140)


@lru_cache(maxsize=16)
def group_outputs(labels: tuple[str, ...], has_deaths: bool) -> tuple[Output, ...]:
    return (*map(attack_ratio_of, labels), *map(death_ratio_of, labels if has_deaths else ()))
