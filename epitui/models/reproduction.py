"""R0 of a config, and the `beta` that gives the R0 which it asks for."""

import math
from collections.abc import Sequence

import numpy as np

from epitui.config.compartments import CompartmentConfig
from epitui.config.groups import scaled
from epitui.errors import InputError
from epitui.models import theory
from epitui.models.compartments import Compartments, compartments_of
from epitui.models.disease_free import disease_free, sent_back
from epitui.models.next_generation import Floats, PatchSizes, reproduction_at
from epitui.models.rate_lints import rate_lints, who_counts

_ALIKE = 1e-6
_TINY = 1e-12  # the share that an empty group is given


def start_totals(config: CompartmentConfig, sizes: PatchSizes) -> Floats:
    """By compartment. Who is put into only some of the patches is left in the first."""
    start = config.start
    everybody = sizes.patches * sizes.mean
    seeds = start.seeds if sizes.patches == 1 else {}
    names = config.table.compartments
    totals = np.array([everybody * start.shares.get(n, 0) + seeds.get(n, 0) for n in names], float)
    totals[0] = max(everybody - totals[1:].sum(), 0)
    return totals


def first_of_kind(config: CompartmentConfig, model: Compartments) -> Sequence[int]:
    """For each compartment, the first of those that its people can come from or go to.

    Hosts and mosquitoes thus have one each. A compartment that nothing joins has the very first.
    """
    names = model.names
    joined = np.eye(len(names) + 1)
    joined[model.sources, model.targets] = 1
    is_alone = (joined + joined.T).sum(axis=1) == 2
    for event in config.events:
        if event.source and event.target:
            joined[names.index(event.source), names.index(event.target)] = 1
    joined[0] += is_alone
    kin = theory.reachable((joined + joined.T)[:-1, :-1])
    return list((kin & ~model.infected).argmax(axis=1).tolist())


def basic_and_starting(
    config: CompartmentConfig, model: Compartments, sizes: PatchSizes
) -> tuple[float, float]:
    """R0, without the schedule; and the reproduction number of the config's own start.

    Either is NaN where there is no one number.
    """
    start = config.start
    is_usual = not (start.shares or start.people or config.schedule)
    is_usual &= config.table.counts_first_alone
    if model.is_plain and is_usual and not sizes.mixture and model.infected.any():
        number = theory.reproduction_number(model)
        return number, number
    totals = start_totals(config, sizes)
    first = first_of_kind(config, model)
    unscheduled = model
    if config.schedule:
        unscheduled = compartments_of(config.model_copy(update={"schedule": []}))
    basic = _basic(config, unscheduled, first, totals, sizes)
    if sizes.patches > 1 and not set(start.people) <= set(config.table.infected):
        # `totals` lack those people, so R0 must not depend on who is where at the start.
        even = np.full(len(totals), totals.mean())
        is_known = len(set(first)) == 1 and math.isclose(
            basic, _basic(config, unscheduled, first, even, sizes), rel_tol=_ALIKE
        )
        return basic if is_known else math.nan, math.nan
    cured = sent_back(model, first, totals[None], model.infected)
    return basic, _number_with(config, model, cured, sizes)


def _number_with(
    config: CompartmentConfig, model: Compartments, people: Floats, sizes: PatchSizes
) -> float:
    """`people` have a row for each group, or one for all, as if that were everybody."""
    if sizes.mixture:
        people = sizes.mixture.shares[:, None] * people
    return float(reproduction_at(model, np.array([config.start.time]), people[None], sizes)[0])


def _basic(
    config: CompartmentConfig,
    model: Compartments,
    first: Sequence[int],
    totals: Floats,
    sizes: PatchSizes,
) -> float:
    if config.table.lacks_susceptible:
        return math.nan
    if config.table.counts_first_alone:
        people = np.bincount(first, totals, len(totals))[None].astype(float)
        return _number_with(config, model, people, sizes)
    shares, newborn = (sizes.mixture.shares, sizes.mixture.newborn) if sizes.mixture else ([1], 0)
    times = np.full(2, config.start.time)
    by_group = []
    for group, share in enumerate(shares):
        parts = max(share, _TINY) * np.array([[sizes.least], [sizes.most]]) / totals.sum()
        has_births = newborn in (None, group)
        people = disease_free(model.of_group(group), first, times, parts * totals, has_births)
        least, most = people / parts
        if not np.allclose(least, most, rtol=0, atol=_ALIKE * totals.sum()):
            return math.nan
        by_group.append(most)
    return _number_with(config, model, np.array(by_group), sizes)


def with_r0_applied(config: CompartmentConfig, sizes: PatchSizes) -> CompartmentConfig:
    """With the `beta` that its `r0` asks for."""
    wanted = config.r0
    if wanted is None:
        return config
    if config.table.lacks_susceptible:
        raise InputError("r0", f"this cannot set beta. {who_counts(config.table)}")

    # Values by group keep their proportions.
    unit = config.parameters["beta"] if isinstance(config.parameters["beta"], list) else 1.0

    def with_beta(beta: float) -> CompartmentConfig:
        parameters = config.parameters | {"beta": scaled(unit, beta)}
        return config.model_copy(update={"parameters": parameters})

    def r0_at(beta: float) -> float:
        trial = with_beta(beta).model_copy(update={"schedule": []})
        return basic_and_starting(trial, compartments_of(trial), sizes)[0]

    at_one = r0_at(1.0)
    if not 0 < at_one < math.inf:
        cause = "is endless, as some never recover" if at_one > 0 else "is 0 at the start"
        if math.isnan(at_one):
            cause = "differs from patch to patch, or has no formula or no steady state"
        remedy = next(iter(rate_lints(config.formulas)), "Set `parameters.beta` instead.")
        raise InputError("r0", f"no beta gives this: the model's R0 {cause}. {remedy}")
    beta = wanted / at_one
    if not math.isclose(r0_at(beta), wanted, rel_tol=1e-10):
        from scipy.optimize import brentq

        high = next((10.0**power for power in range(10) if r0_at(10.0**power) >= wanted), None)
        if high is None or not r0_at(0.0) <= wanted:
            raise InputError(
                "r0",
                f"no beta gives {wanted:g}; R0 is {r0_at(0.0):.4g} at beta 0, and {at_one:.4g} at "
                "beta 1. Use another value, or set `parameters.beta`.",
            )
        beta = brentq(lambda trial: r0_at(trial) - wanted, 0, high, xtol=1e-300, rtol=1e-14)
    # The last digits of an eigenvalue differ between machines.
    return with_beta(float(f"{beta:.12g}"))
