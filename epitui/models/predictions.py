"""The theory that applies to one compartment model, for showing beside its simulation."""

import math
from dataclasses import dataclass, replace

import numpy as np

from epitui.arrays import Ints
from epitui.config.compartments import CompartmentConfig
from epitui.models import theory
from epitui.models.compartments import Compartments, compartments_of
from epitui.models.next_generation import Mixture, PatchSizes, has_stayers
from epitui.models.reproduction import basic_number, start_totals, starting_number

_FEW_SHARE = 0.01
_FEW_CASES = 10
_AS_GOOD_AS_CONTINUOUS = 1e-6  # a step, times the fastest rate
_LARGE = PatchSizes()


@dataclass(frozen=True)
class Prediction:
    """None where theory does not apply. It assumes few first cases, and ample travel."""

    r0: float | None = None  # without the schedule, at the time of the start
    r_start: float | None = None  # where the start makes it differ from R0
    recovery_rate: float | None = None
    final_size: float | None = None
    extinction: float | None = None
    attack_ratio: float | None = None  # the mean over replicates, those that die out included
    death_ratio: float | None = None
    invasion: float | None = None  # an estimate


def predict(
    config: CompartmentConfig, degrees: Ints | None = None, sizes: PatchSizes = _LARGE
) -> Prediction:
    """The invasion threshold needs the network's `degrees`."""
    model = compartments_of(config)
    r0 = basic_number(config, model, sizes)
    r_start = starting_number(config, model, sizes)
    known = Prediction(
        r0=None if math.isnan(r0) else r0,
        r_start=None if math.isnan(r_start) or math.isclose(r0, r_start) else r_start,
    )
    if not model.of_group(0).is_plain or math.isnan(r_start):
        return known
    if not sizes.mixture and config.table.counts_first_alone:
        known = replace(known, recovery_rate=theory.effective_recovery_rate(model))
    start = config.start
    listed = len(start.patch) if isinstance(start.patch, list) else 1
    people = sizes.patches * sizes.mean
    first_cases = model.infected * np.array(
        [listed * start.seeds.get(n, 0) + people * start.shares.get(n, 0) for n in model.names]
    )
    are_few = 0 < first_cases.sum() <= max(_FEW_SHARE * people, _FEW_CASES * config.is_stochastic)
    is_left_alone = config.quarantine.rule == "none" and not (config.events or config.drifting)
    is_left_alone &= not (model.formulas.signals or (sizes.mixture and sizes.mixture.ageing))
    # Those who stay at home make the outbreak differ from patch to patch.
    is_even = not (config.commutes and has_stayers(model))
    if not (theory.has_final_size(model.of_group(0)) and is_left_alone and are_few and is_even):
        return known
    totals = start_totals(config, sizes, {})[0]
    susceptible = 1 - totals[1:][~model.infected[1:]].sum() / people
    if sizes.mixture:
        return _by_group(config, model, sizes.mixture, susceptible, known)
    model = _as_run(config, model, susceptible)
    extinction = invasion = None
    if config.is_stochastic:
        extinction = theory.extinction_probability(model, _step(config, model), first_cases)
        is_plain_sir = config.model == "sir" and config.population.travel in ("auto", "per-person")
        if is_plain_sir and degrees is not None and sizes.patches > 1:
            invasion = theory.invasion_number(model, degrees, susceptible * sizes.mean)
    size = susceptible * theory.final_size(theory.reproduction_number(model))
    survival = 1 - (extinction or 0.0)
    deaths = None
    if model.dead.any() and susceptible == 1:  # the others may yet die, too
        deaths = survival * size * theory.fatality(model)
    return replace(
        known,
        final_size=size,
        extinction=extinction,
        attack_ratio=survival * size,
        death_ratio=deaths,
        invasion=invasion,
    )


def _as_run(config: CompartmentConfig, model: Compartments, susceptible: float) -> Compartments:
    model = replace(model, rates=model.rates * np.where(model.is_infection, susceptible, 1))
    is_multinomial = config.method == "euler-multinomial"
    return theory.as_step_chances(model, config.time_step) if is_multinomial else model


def _by_group(
    config: CompartmentConfig,
    model: Compartments,
    mixture: Mixture,
    susceptible: float,
    known: Prediction,
) -> Prediction:
    """It leaves out the chance of dying out, and with that the means of whole people."""
    models = [_as_run(config, each, susceptible) for each in model.by_group]
    rates = np.array(list(map(theory.infection_rate, models)))
    durations = np.minimum(list(map(theory.infectious_time, models)), 1e100)
    generations = (
        rates[:, None] * mixture.contacts(model.values)[0] * durations * (mixture.shares > 0)
    )
    infected = susceptible * mixture.shares * theory.final_sizes(generations)
    known = replace(known, final_size=float(infected.sum()))
    if config.is_stochastic:
        return known
    deaths = None
    if model.dead.any() and susceptible == 1:
        deaths = float((infected * list(map(theory.fatality, models))).sum())
    return replace(known, attack_ratio=known.final_size, death_ratio=deaths)


def _step(config: CompartmentConfig, model: Compartments) -> float:
    if config.method == "gillespie":
        return _AS_GOOD_AS_CONTINUOUS / max(float(model.rates.max()), 1e-100)
    return config.time_step
