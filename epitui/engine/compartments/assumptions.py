"""The final size is that of many people who are well mixed. A run may be far from that."""

import math

from epitui.config.compartments import CompartmentConfig
from epitui.engine.compartments.initial_state import initial_state_of
from epitui.models import theory
from epitui.models.compartments import Compartments, compartments_of
from epitui.models.predictions import Prediction
from epitui.populations.strata import Strata

_MOST_SHIFT = 0.02  # of the attack ratio, by the first cases
# Of the outbreaks that one patch starts in others, times the final size².
# Simulations above this came within about a tenth of the final size.
_LEAST_EXPORTS = 11


def broken_assumption(config: CompartmentConfig, strata: Strata, predicted: Prediction) -> str:
    """Why the predicted final size is not this run's; empty if it is."""
    r = predicted.r0 if predicted.r_start is None else predicted.r_start
    if predicted.final_size is None or r is None:
        return ""
    model = compartments_of(config)
    population = strata.population
    shares = initial_state_of(config, strata).totals[0] / population.total
    first = shares[model.infected].sum()
    susceptible = shares[0] + first
    size = theory.final_size(r)
    shifted = size + _MOST_SHIFT
    # The final-size equation with the first cases has its root beyond `shifted`.
    if 1 - (1 - first / susceptible) * math.exp(-r * shifted) > shifted:
        return "the first cases are too many"
    if size == 0:
        return ""
    if population.network.patches > 1:
        travellers = _infected_travellers(config, model, strata, r)
        if not travellers or population.network.components > 1:
            return "the infection cannot reach every patch"
        # One case starts an outbreak with the chance 1 − 1/R.
        exports = travellers * susceptible * size * (1 - 1 / r)
        if config.is_stochastic and exports * size**2 < _LEAST_EXPORTS:
            return "the patches are too small, or travel too scarce"
    if config.is_stochastic and theory.are_too_few(susceptible * population.total, size):
        return "the people are too few for this R"
    return ""


def _infected_travellers(
    config: CompartmentConfig, model: Compartments, strata: Strata, r: float
) -> float:
    """From a mean patch, if all its people were infected. Commuters count by whom they infect."""
    travel = strata.commutes if config.commutes else strata.moves
    rates = travel.leaving_rates.reshape(len(strata.sizes), -1) * model.values["w"][0]
    leaving = float((rates * strata.sizes).sum(axis=1).mean())
    away = config.time_away * r if config.commutes else theory.travelling_time(model.of_group(0))
    return away * leaving if leaving else 0.0
