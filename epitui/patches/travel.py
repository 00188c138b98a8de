"""A travel rule gives one person's rate along each arc, for w = 1.

For `commuting`, it is the share of a patch's people who work at the arc's end.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from epitui.arrays import Floats
from epitui.config.choice_help import MEANINGS
from epitui.config.compartments import PatchPopulation
from epitui.config.population_files import NetworkFile
from epitui.errors import Choice, InputError, Question
from epitui.patches.geometry import distances
from epitui.patches.network import Population

RULES_OF_PEOPLE = ("flows", "commuting")  # their weights are numbers of people
RULES_WITH_WEIGHTS = ("weighted", *RULES_OF_PEOPLE)
_KEY = "population.travel"
_DRIFTS = "lets them drift"
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Travel:
    population: Population
    arc_rates: Floats
    leaving_rates: Floats  # summed over each patch's arcs
    even: bool  # all the arcs out of a patch have the same rate

    @cached_property
    def fastest_mode(self) -> float:
        """An upper bound on the travel matrix's eigenvalues, tight where hubs dominate.

        It is Collatz and Wielandt's bound on the largest eigenvalue of the matrix's absolute value.
        """
        network = self.population.network
        vector = np.ones(network.patches)
        bound = np.inf
        for _ in range(30):
            along = self.arc_rates * vector[network.targets]
            image = self.leaving_rates * vector + np.bincount(network.sources, along, len(vector))
            bound = min(bound, float((image / vector).max()))
            vector = np.maximum(image / max(image.max(), 1e-300), 1e-100)
        return bound


@lru_cache(maxsize=8)
def travel_of(population: Population, rule: str) -> Travel:
    network = population.network
    degrees = network.out_degrees
    if rule == "per-person":
        return Travel(population, 1 / degrees[network.sources], (degrees > 0).astype(float), True)
    if rule == "per-link":
        return Travel(population, np.ones(len(network.sources)), degrees.astype(float), True)
    rates = _gravity(population) if rule == "gravity" else _by_weight(population, rule)
    leaving = np.bincount(network.sources, rates, network.patches).astype(float)
    if rule == "weighted":
        leaving = 1.0 * (leaving > 0)  # exactly, where the shares add up to 0.999…
    return Travel(population, rates, leaving, False)


def rule_of(population: Population, settings: PatchPopulation) -> str:
    """Raises a Question if none is stated, and per-person would not keep the sizes of a table."""
    if settings.travel != "auto":
        return settings.travel
    has_table = isinstance(settings, NetworkFile) and settings.sizes == "table"
    if has_table and (drift := _drift(travel_of(population, "per-person"), _ROUNDING)):
        choices = _rule_choices(population)
        listed = "; ".join(f"'{each.settings[_KEY]}' {each.sample}" for each in choices)
        if choices[0].sample == _DRIFTS:
            listed += ". To keep them, give the links weights, or the table positions"
        raise Question(
            _KEY,
            f"choose how people travel, as the usual rule would not keep the table's sizes: {drift}"
            f" Of the rules that this network allows, {listed}.",
            choices,
        )
    return "per-person"


def _rule_choices(population: Population) -> list[Choice]:
    """Those that keep the sizes come first."""
    choices = []
    for rule in ("commuting", "flows", "gravity", "weighted", "per-link", "per-person"):
        with suppress(InputError):
            travel = travel_of(population, rule)
            drifts = rule != "commuting" and _drift(travel, _ROUNDING)
            label = f"{rule}: {MEANINGS[_KEY][rule]}"
            choices.append(Choice(label, {_KEY: rule}, _DRIFTS if drifts else "keeps them"))
    return sorted(choices, key=lambda choice: choice.sample == _DRIFTS)


def drift_note(travel: Travel) -> str:
    """Measured flows seldom balance, and then move whole populations over a long run."""
    drift = _drift(travel, least=0.01)
    return drift and f"The flows do not balance, so sizes drift: {drift}"


@lru_cache(maxsize=8)
def _drift(travel: Travel, least: float) -> str:
    """Of the patch whose size changes fastest, if that is by this share at least."""
    network = travel.population.network
    sizes = travel.population.sizes
    moving = travel.arc_rates * sizes[network.sources]
    gains = np.bincount(network.targets, moving, len(sizes)) - travel.leaving_rates * sizes
    patch = int(np.abs(gains / np.maximum(sizes, 1)).argmax())
    share = gains[patch] / max(sizes[patch], 1)
    if abs(share) < least:
        return ""
    percent = f"{abs(share):,.0%}" if abs(share) >= 0.01 else "under 1%"
    return (
        f"at w = 1, '{network.titles[patch]}' first {'gains' if share > 0 else 'loses'} {percent} "
        "in a unit of time."
    )


def _by_weight(population: Population, rule: str) -> Floats:
    network = population.network
    if network.weights is None:
        raise InputError(
            _KEY,
            f"`{rule}` needs weights, and this network has none. Use per-person or per-link, or a "
            "file with a weight for each link.",
        )
    totals = np.bincount(network.sources, network.weights, network.patches)
    if rule == "flows" and (totals > population.sizes).any():
        patch = int(np.argmax(totals > population.sizes))
        raise InputError(
            _KEY,
            f"'{network.labels[patch]}' sends {totals[patch]:,.0f} travellers in a unit of time "
            f"but has {population.sizes[patch]:,} residents. Give the true sizes and the flows "
            "for one unit of time, or use `weighted`.",
        )
    divisors = (population.sizes if rule in RULES_OF_PEOPLE else totals)[network.sources]
    return np.divide(network.weights, divisors, out=np.zeros(len(divisors)), where=divisors > 0)


def _gravity(population: Population) -> Floats:
    network = population.network
    if network.positions is None:
        raise InputError(
            _KEY,
            "`gravity` needs positions, and this network has none. Use another rule, cities, or a "
            "size table with x and y or latitude and longitude.",
        )
    here = network.positions[network.sources]
    there = network.positions[network.targets]
    apart = distances(here, there, network.geographic)
    if (apart == 0).any():
        arc = int(apart.argmin())
        raise InputError(
            _KEY,
            f"'{network.labels[network.sources[arc]]}' and '{network.labels[network.targets[arc]]}'"
            " are linked and at the same position. Move one, or use another rule.",
        )
    return population.sizes[network.targets] / (population.total * apart)
