"""What theory says of a plain table, with the rates of one phase (the first by default)."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.models.compartments import Compartments, Shape


def _entry_rates(model: Compartments) -> Floats:
    """The infection rate from the first compartment into each compartment."""
    chosen = model.is_infection & (model.sources == 0)
    entering = np.bincount(model.targets[chosen], model.rates[0, chosen], len(model.names))
    return entering.astype(float)


def _between(shape: Shape, own_rates: Floats) -> Floats:
    """From × to."""
    rates = np.zeros((len(shape.names), len(shape.names)))
    own = ~shape.is_infection
    np.add.at(rates, (shape.sources[own], shape.targets[own]), own_rates)
    return rates


def _spontaneous_rates(model: Compartments) -> Floats:
    """From × to."""
    return _between(model, model.rates[0, ~model.is_infection])


def reachable(rates: Floats) -> Mask:
    reach = (rates > 0) | np.eye(len(rates), dtype=bool)
    for _ in range(len(rates).bit_length()):
        reach = reach @ reach
    return reach


def _accrued(model: Compartments, phase: int, gain: Floats, during: Mask) -> Floats:
    """For a person in each compartment, the integral of `gain` until they leave those `during`."""
    own_rates = tuple(model.rates[phase][~model.is_infection].tolist())
    return _accrued_at(model.shape, own_rates, tuple(gain.tolist()), tuple(during.tolist()))


@lru_cache(maxsize=256)
def _accrued_at(
    shape: Shape, own_rates: tuple[float, ...], gains: tuple[float, ...], during: tuple[bool, ...]
) -> Floats:
    inside = np.array(during)
    gain = np.array(gains)
    rates = _between(shape, np.array(own_rates)) * inside[:, None]
    reach = reachable(rates)
    trapped = inside & ~reach[:, ~inside].any(axis=1)
    recurrent = trapped & (reach <= reach.T).all(axis=1)
    passing = inside & ~recurrent
    within = np.diag(rates.sum(axis=1)) - rates
    accrued = np.zeros(len(gain))
    accrued[passing] = np.linalg.solve(within[passing][:, passing], gain[passing])
    accrued[reach[:, recurrent & (gain > 0)].any(axis=1)] = np.inf
    return accrued


def _weighted(weights: Floats, values: Floats) -> float:
    return float(weights[weights > 0] @ values[weights > 0])


def reproduction_numbers(model: Compartments, phase: int) -> Floats:
    """For each compartment, the R0 of a population that is wholly in it. R_eff is their mean.

    Everybody feels the same force of infection, so the next-generation matrix has rank one and
    its largest eigenvalue is its trace.
    """
    exposure = _accrued(model, phase, model.infectiousness[phase], model.infected)
    moves = model.is_infection & (model.rates[phase] > 0)
    offspring = model.rates[phase, moves] * exposure[model.targets[moves]]
    return np.bincount(model.sources[moves], offspring, len(model.names)).astype(float)


def reproduction_number(model: Compartments) -> float:
    """R0: that of a population which is wholly in the first compartment."""
    return float(reproduction_numbers(model, 0)[0])


def final_size(r0: float) -> float:
    """The positive root of z = 1 − exp(−R0·z), or 0."""
    if r0 <= 1:
        return 0.0
    if r0 > 50:
        return 1.0
    size = 1.0
    for _ in range(200):  # Newton's steps fall monotonically from 1
        step = (size + math.expm1(-r0 * size)) / (1 - r0 * math.exp(-r0 * size))
        size -= step
        if step <= 1e-15:
            break
    return size


def are_too_few(people: float, size: float) -> bool:
    """Whether outbreaks of this final size are too small to be told from those that die out."""
    return 0 < people * size**3 < 100


def is_endemic(model: Compartments) -> bool:
    return renews(model.shape, (model.rates.max(axis=0) > 0) | model.varies)


def renews(shape: Shape, is_made: Mask) -> bool:
    """Whether these moves renew the susceptible, by birth or after an infection. For any table."""
    return _renews(shape, tuple(is_made.tolist()))


@lru_cache(maxsize=256)
def _renews(shape: Shape, made: tuple[bool, ...]) -> bool:
    is_made = np.array(made, bool)
    moves = np.zeros((len(shape.names) + 1,) * 2)
    moves[shape.sources[is_made], shape.targets[is_made]] = 1
    reach = reachable(moves)
    is_renewed = reach[shape.targets, shape.sources] | reach[-1, shape.sources]
    return bool(is_renewed[shape.is_infection].any())


def has_final_size(model: Compartments) -> bool:
    """Whether the final-size equation holds: constant rates, and one lasting infection each."""
    infections = model.is_infection
    return bool(
        model.is_plain
        and len(model.phase_ends) == 1
        and (model.sources[infections] == 0).all()
        and not (model.targets == 0).any()
        and not (model.sources[~infections] == 0).any()
    )


def effective_recovery_rate(model: Compartments) -> float:
    """The γ of the SIR model with the same β and R0: μγ/(μ+γ) for shir."""
    r0 = reproduction_number(model)
    return infection_rate(model) / r0 if r0 > 0 else math.nan


def final_sizes(generations: Floats) -> Floats:
    """The largest root of z = 1 − exp(−K·z), for each group."""
    generations = np.minimum(generations, 1e6)
    sizes = np.ones(len(generations))
    for _ in range(200):  # Newton's steps fall monotonically from 1
        escape = np.exp(-generations @ sizes)
        slope = np.eye(len(sizes)) - escape[:, None] * generations
        step = np.linalg.lstsq(slope, sizes - 1 + escape)[0]
        sizes -= step
        if np.abs(step).max() <= 1e-14:
            break
    return np.where(sizes > 1e-7, sizes, 0.0)


def infectious_time(model: Compartments) -> float:
    """Of one case, with its weights: R0 for each unit of the infection rate."""
    rate = infection_rate(model)
    return reproduction_number(model) / rate if rate else 0.0


def travelling_time(model: Compartments) -> float:
    """How long a case is infected and free to travel."""
    entries = _entry_rates(model)
    times = _accrued(model, 0, (model.travels & model.infected).astype(float), model.infected)
    return _weighted(entries / (entries.sum() or 1), times)


def infection_rate(model: Compartments) -> float:
    """Of the first compartment, for an infectious share of 1."""
    return float(_entry_rates(model).sum())


def fatality(model: Compartments) -> float:
    """A case's chance of dying: θ/(α+θ)·ξ/(α+ξ) for sihrd."""
    entries = _entry_rates(model)
    if entries.sum() == 0:
        return 0.0
    dying = _spontaneous_rates(model)[:, model.dead].sum(axis=1)
    alive = ~model.dead  # a death may come after the infection
    return _weighted(entries / entries.sum(), _accrued(model, 0, dying, alive))


def extinction_probability(model: Compartments, step: float, first_cases: Floats) -> float:
    """The chance that the lines of the first cases, by compartment, all die out, in a large patch.

    In each discrete step a case infects a Poisson number of people and then may move on, so
    q_c = exp(−τ·weight_c·Σ_e β_e·(1 − q_e)) · Σ_d P(c→d)·q_d, with q = 1 for the uninfected.
    All the q follow from the one number x = Σ_e β_e·(1 − q_e), whose largest root is wanted.
    """
    if reproduction_number(model) <= 1:
        return 1.0
    infected = model.infected
    moves = _spontaneous_rates(model) * step
    moves += np.diag(1 - moves.sum(axis=1))
    within = moves[np.ix_(infected, infected)]
    leaving = moves[infected][:, ~infected].sum(axis=1)
    entries = _entry_rates(model)[infected]
    weights = model.infectiousness[0, infected]

    def extinction(x: float) -> Floats:
        barren = np.exp(-step * weights * x)
        system = np.eye(len(barren)) - barren[:, None] * within
        # Least squares: a stage that is never left and infects nobody makes the system singular.
        survival = np.linalg.lstsq(system, 1 - barren * (leaving + within.sum(axis=1)))[0]
        return 1 - survival

    low = 0.0
    high = float(entries.sum())
    for _ in range(45):
        middle = (low + high) / 2
        if entries @ (1 - extinction(middle)) > middle:
            low = middle
        else:
            high = middle
    return float(np.prod(np.clip(extinction(high), 0, 1) ** first_cases[infected]))


def invasion_number(model: Compartments, degrees: Ints, mean_size: float) -> float:
    """Colizza and Vespignani's R* for sir with per-person travel. It assumes R0 near 1."""
    r0 = reproduction_number(model)
    recovery = effective_recovery_rate(model)
    mean_degree = degrees.mean()
    if r0 <= 1 or mean_degree == 0 or model.travel_rates[0] == 0:
        return 0.0
    if recovery == 0:
        return math.inf
    branching = ((degrees**2).mean() - mean_degree) / mean_degree**2
    travellers = model.travel_rates[0] * mean_size * final_size(r0) / recovery
    return float((r0 - 1) * branching * travellers)


def as_step_chances(model: Compartments, step: float) -> Compartments:
    """With rates whose product with the step is an Euler-multinomial step's chance of each move.

    Infections keep theirs.
    """
    exits = step * np.pad(model.exit_rates(), ((0, 0), (0, 1)))[:, model.sources]
    shrinking = -np.expm1(-exits) / np.maximum(exits, 1e-300)
    return replace(model, rates=model.rates * np.where(model.is_infection, 1, shrinking))
