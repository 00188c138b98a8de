"""How fast and how long a run is, roughly, before it is run."""

from typing import NamedTuple

import numpy as np

from epitui.models import theory
from epitui.models.compartments import Compartments
from epitui.outputs.sample import Floats

_PROBE_SHARE = 1e-3  # of a patch is put into each empty compartment, to see its rates
_STAGES_LONG = 40  # an outbreak lasts about this many times its slowest stage


class CostEstimate(NamedTuple):
    fastest: float  # rate
    duration: float
    moves: float  # that one replicate's people make, travel aside


def typical_rates(model: Compartments, patch: Floats, time: float) -> Floats:
    """Phase × move, for each person. Those that vary are taken at about the start's state."""
    people = np.maximum(patch, _PROBE_SHARE * patch.sum())
    times = np.append(time, model.phase_ends[:-1])
    values = model.evaluate(times, np.tile(people, (len(times), 1)))
    rates = np.column_stack(
        [np.broadcast_to(values[at], len(times)) for at in model.formulas.rates]
    )
    rates = rates / np.where(model.is_flow, np.append(people, people.sum())[model.sources], 1)
    return np.where(np.isfinite(rates), np.abs(rates), 0)


def estimate_cost(
    model: Compartments,
    rates: Floats,
    totals: Floats,
    span: float,
    earliest_stop: float,
    grows: bool,
) -> CostEstimate:
    """`span` is the time up to the limit. `grows` tells whether an outbreak may take off."""
    is_from_stage = model.sources[:, None] == np.flatnonzero(model.infected)
    leaves = is_from_stage & ~model.is_infection[:, None]
    slowest_exit = float((rates @ leaves).min(initial=np.inf))
    is_endemic = grows and theory.is_endemic(model)
    duration = span
    if slowest_exit > 0 and not is_endemic:
        duration = min(span, earliest_stop + _STAGES_LONG / slowest_exit)
    cases = totals.sum() if grows else _STAGES_LONG * totals[model.infected].sum()
    if is_endemic:
        cases *= 1 + duration * rates[rates > 0].min(initial=1)
    is_background = ~model.by_contact & ~np.append(model.infected, False)[model.sources]
    in_sources = np.append(totals, totals.sum())[model.sources]
    background = (rates * is_background).max(axis=0) @ in_sources
    moves = cases * (model.infected.sum() + 1) + background * duration
    return CostEstimate(float(rates.max()), duration, float(moves))
