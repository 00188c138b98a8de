"""R0 of a config, and the `beta` that gives the R0 which it asks for. For many sets at once."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import Start
from epitui.errors import InputError
from epitui.language.derivatives import degrees
from epitui.models import theory
from epitui.models.compartments import Compartments, Shape, compartments_of, shape_of
from epitui.models.disease_free import Turnover, disease_free, sent_back
from epitui.models.next_generation import PatchSizes, reproduction_at, reproduction_with
from epitui.models.rate_lints import rate_lints, who_counts
from epitui.models.schedule import Parameters, Varied, parameters_of, value_of, values_of

_ALIKE = 1e-6
_TINY = 1e-12  # the share that an empty group is given
_BETA_DIGITS = 12  # the last ones of an eigenvalue differ between machines
_BETA_POWERS = 10  # of ten, within which a β is sought


def first_seeds(start: Start, names: Sequence[str], varied: Varied) -> Floats:
    """Set × compartment: who is put into each first patch. The first compartment loses them."""
    keys = [f"start.people.{name}" for name in names]
    if not start.people:
        keys[names.index(start.stage)] = "start.count"
    own = start.seeds
    seeds = values_of(varied, keys, [own.get(name, 0) for name in names])
    seeds[:, 0] = -seeds[:, 1:].sum(axis=1)
    return seeds


def first_shares(start: Start, names: Sequence[str], varied: Varied) -> Floats:
    """Set × compartment, as they are written."""
    own = [start.shares.get(name, 0) for name in names]
    return values_of(varied, [f"start.shares.{name}" for name in names], own)


def start_totals(config: CompartmentConfig, sizes: PatchSizes, varied: Varied) -> Floats:
    """Set × compartment. Who is put into only some of the patches is left in the first."""
    everybody = value_of(varied, "population.size", sizes.patches * sizes.mean)
    names = tuple(config.formulas.table.compartments)
    totals = everybody[:, None] * first_shares(config.start, names, varied)
    if sizes.patches == 1:
        totals = totals + first_seeds(config.start, names, varied)
    totals[:, 0] = np.maximum(everybody - totals[:, 1:].sum(axis=1), 0)
    return totals


def first_of_kind(config: CompartmentConfig, shape: Shape) -> Sequence[int]:
    """For each compartment, the first of those that its people can come from or go to.

    Hosts and mosquitoes thus have one each. A compartment that nothing joins has the very first.
    """
    moved = frozenset((e.source, e.target) for e in config.events if e.source and e.target)
    return _first_of_kind(shape, moved)


@lru_cache(maxsize=16)
def _first_of_kind(shape: Shape, by_events: frozenset[tuple[str, str]]) -> Sequence[int]:
    names = shape.names
    joined = np.eye(len(names) + 1)
    joined[shape.sources, shape.targets] = 1
    is_alone = (joined + joined.T).sum(axis=1) == 2
    for source, target in by_events:
        joined[names.index(source), names.index(target)] = 1
    joined[0] += is_alone
    kin = theory.reachable((joined + joined.T)[:-1, :-1])
    return list((kin & ~shape.infected).argmax(axis=1).tolist())


def decides_r0(config: CompartmentConfig, key: str) -> bool:
    """False for a dotted key that cannot change the R0 which a β gives."""
    if not key.startswith(("start.", "population.size")):
        return key.startswith("parameters.") and not f"{key}.".startswith("parameters.w.")
    shape = shape_of(config.formulas)
    is_one_kind = config.table.counts_first_alone and not any(first_of_kind(config, shape))
    return not (shape.is_plain_by_group and is_one_kind)


def basic_numbers(
    config: CompartmentConfig, parameters: Parameters, varied: Varied, sizes: PatchSizes
) -> Floats:
    """R0 by set, of parameters before the schedule. NaN where there is no one number."""
    shape = shape_of(config.formulas)
    varied = {key: values for key, values in varied.items() if decides_r0(config, key)}
    used = {name: each for name, each in parameters.items() if name != "w"}
    sets = max(map(len, [*used.values(), *varied.values()]), default=1)
    times = value_of(varied, "start.time", config.start.time) + np.zeros(sets)

    def number(people: Floats) -> Floats:
        people = np.broadcast_to(people, (sets, *people.shape[1:]))
        return reproduction_with(shape, used, times, people, sizes)

    return _basic(config, used, times, start_totals(config, sizes, varied), sizes, number)


def basic_number(config: CompartmentConfig, model: Compartments, sizes: PatchSizes) -> float:
    """R0, without the schedule and any drift. NaN where there is no one number."""
    if _has_formula(config, model, sizes):
        return theory.reproduction_number(model)
    times = np.array([config.start.time])
    if config.schedule or config.drift:
        model = compartments_of(config.model_copy(update={"schedule": [], "drift": {}}))

    def number(people: Floats) -> Floats:
        return reproduction_at(model, times, people, sizes)

    totals = start_totals(config, sizes, {})
    return float(_basic(config, parameters_of(config, {}), times, totals, sizes, number)[0])


def starting_number(config: CompartmentConfig, model: Compartments, sizes: PatchSizes) -> float:
    """The reproduction number of the config's own start. NaN where there is no one number."""
    if _has_formula(config, model, sizes):
        return theory.reproduction_number(model)
    if _lacks_people(config, sizes):
        return math.nan
    totals = start_totals(config, sizes, {})
    cured = sent_back(model, first_of_kind(config, model.shape), totals, model.infected)
    times = np.array([config.start.time])
    return float(reproduction_at(model, times, _in_groups(cured[:, None], sizes), sizes)[0])


def _has_formula(config: CompartmentConfig, model: Compartments, sizes: PatchSizes) -> bool:
    if (
        config.start.shares
        or config.start.people
        or config.schedule
        or config.drift
        or sizes.mixture
    ):
        return False
    return config.table.counts_first_alone and model.is_plain and bool(model.infected.any())


def _lacks_people(config: CompartmentConfig, sizes: PatchSizes) -> bool:
    """Whether `start_totals` leave out some who are not infected."""
    return sizes.patches > 1 and not set(config.start.people) <= set(config.table.infected)


def _in_groups(people: Floats, sizes: PatchSizes) -> Floats:
    """`people` are set × group × compartment, as if each group were everybody."""
    return sizes.mixture.shares[:, None] * people if sizes.mixture else people


def _basic(
    config: CompartmentConfig,
    parameters: Parameters,
    times: Floats,
    totals: Floats,
    sizes: PatchSizes,
    number: Callable[[Floats], Floats],
) -> Floats:
    """`number` gives the reproduction number of people by set, group and compartment."""
    if config.table.lacks_susceptible:
        return np.full(len(times), np.nan)
    first = first_of_kind(config, shape_of(config.formulas))

    def of(totals: Floats) -> Floats:
        if config.table.counts_first_alone:
            uninfected = np.zeros_like(totals)
            np.add.at(uninfected.T, first, totals.T)
            return number(_in_groups(uninfected[:, None], sizes))
        people = _settled(config, parameters, times, totals, sizes)
        is_known = np.isfinite(people).all(axis=(1, 2))
        return np.where(is_known, number(_in_groups(np.nan_to_num(people), sizes)), np.nan)

    basic = of(totals)
    if _lacks_people(config, sizes):  # so R0 must not depend on who is where at the start
        even = of(totals.mean(axis=1, keepdims=True) + np.zeros_like(totals))
        return np.where(np.isclose(basic, even, _ALIKE, 0) & (len(set(first)) == 1), basic, np.nan)
    return basic


def _settled(
    config: CompartmentConfig,
    parameters: Parameters,
    times: Floats,
    totals: Floats,
    sizes: PatchSizes,
) -> Floats:
    """Set × group × compartment, without the infection. NaN where a patch's size matters."""
    shape = shape_of(config.formulas)
    first = first_of_kind(config, shape)
    totals = totals + np.zeros((len(times), 1))
    shares, newborn = (sizes.mixture.shares, sizes.mixture.newborn) if sizes.mixture else ([1], 0)
    ageing = sizes.mixture and sizes.mixture.ageing
    by_size = []
    for size in sorted({sizes.least, sizes.most}):
        found = np.empty((len(times), len(shares), totals.shape[1]))
        arriving = np.zeros_like(totals)
        for group in ageing.order if ageing else range(len(shares)):
            own = {name: each[:, group % each.shape[1], None] for name, each in parameters.items()}
            part = max(shares[group], _TINY) * size / (sizes.patches * sizes.mean)
            turnover = Turnover(
                newborn in (None, group), ageing.rates[group] if ageing else 0, arriving
            )
            people = disease_free(shape, first, own, times, part * totals, turnover)
            arriving = turnover.leaving * people if ageing else arriving
            found[:, group] = people / part
        by_size.append(found)
    is_alike = np.abs(by_size[0] - by_size[-1]) <= _ALIKE * totals.sum(axis=1)[:, None, None]
    return np.where(is_alike, by_size[-1], np.nan)


@lru_cache(maxsize=16)
def is_proportional(shape: Shape) -> bool:
    """Whether R0 is so to `beta`: it is a factor of every infection, and is in no other move."""
    formulas = shape.formulas
    powers = degrees(formulas, next(iter(formulas.given({"beta": 0})), -1))
    wanted = [*({int(each)} for each in shape.is_infection), *[{0}] * len(formulas.weights)]
    return [powers[at] for at in formulas.rates + formulas.weights] == wanted


def beta_for(
    wanted: Floats, at_one: Floats, r0_at: Callable[[Floats], Floats], shape: Shape
) -> Floats:
    """By set, the β at which `r0_at` is as wanted. NaN if there is none."""
    with np.errstate(all="ignore"):
        beta = np.where((at_one > 0) & (at_one < np.inf), wanted / at_one, np.nan)
        if not is_proportional(shape):
            beta = _root(lambda trial: r0_at(trial) - wanted, beta)
        scale = 10.0 ** (_BETA_DIGITS - 1 - np.floor(np.log10(np.maximum(beta, 1e-100))))
        return np.round(beta * scale) / scale


def _root(excess: Callable[[Floats], Floats], guess: Floats) -> Floats:
    """Of a function that rises from 0 on, by the Illinois method."""
    low, high = np.zeros(len(guess)), np.nan_to_num(guess, nan=1.0)
    at_low, at_high = excess(low), excess(high)
    for power in range(_BETA_POWERS):
        if (is_short := at_high < 0).any():
            high = np.where(is_short, np.maximum(high, 10.0**power), high)
            at_high = excess(high)
    has_root = (at_low <= 0) & (at_high >= 0) & ~np.isnan(guess)
    is_moving = has_root & (at_high != 0)
    for _ in range(100):
        if not is_moving.any():
            break
        trial = np.where(is_moving, high - at_high * (high - low) / (at_high - at_low), high)
        at_trial = excess(trial)
        has_crossed = at_trial * at_high < 0
        low, at_low = np.where(has_crossed, [high, at_high], [low, at_low / 2])
        is_moving &= (np.abs(trial - high) > 1e-14 * trial) & (at_trial != 0)
        high, at_high = trial, at_trial
    return np.where(has_root, high, np.nan)


def no_beta_gives(config: CompartmentConfig, at_zero: float, at_one: float) -> InputError:
    """Why none gives the config's `r0`, given its R0 at these two."""
    if config.table.lacks_susceptible:
        return InputError("r0", f"this cannot set beta. {who_counts(config.table)}")
    if 0 < at_one < math.inf:
        return InputError(
            "r0",
            f"no beta gives {config.r0:g}; R0 is {at_zero:.4g} at beta 0, and {at_one:.4g} at "
            "beta 1. Use another value, or set `parameters.beta`.",
        )
    cause = "is endless, as some never recover" if at_one > 0 else "is 0 at the start"
    if math.isnan(at_one):
        cause = "differs from patch to patch, or has no formula or no steady state"
    remedy = next(iter(rate_lints(config.formulas)), "Set `parameters.beta` instead.")
    return InputError("r0", f"no beta gives this: the model's R0 {cause}. {remedy}")
