"""The transmission half of a step, for the compartments whose exits have constant rates.

People leave a compartment first by infection, with the papers' probability, and then by each
other exit in turn, with its probability given that they took none before. That chain is one
multinomial draw.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.engine.compartments.stochastic.problem import CONTACT, Problem
from epitui.engine.compartments.stochastic.state import People, Scratch, admit, count_for_group
from epitui.engine.jit.helpers import inline, interleaved, routine
from epitui.engine.jit.primitives import Pointer, advance, choose, pointer
from epitui.engine.numerics import as_real, near_exp
from epitui.engine.random.alias_tables import joined_tables, tabulated
from epitui.engine.random.binomial import (
    INVERSION_MEAN,
    binomial,
    by_inversion,
    by_rough_inversion,
)
from epitui.engine.random.streams import Stream
from epitui.models.compartments import Compartments

_MOST_TABLES = 256
_MOST_BY_SERIES = 1 / 32
_MOST_ODDS_BY_SERIES = 0.01


class Exits(NamedTuple):
    infection_rates: Floats  # phase × compartment: β·τ, summed over its infections
    can_be_infected: Mask
    shares: Floats  # phase × transition: its chance, given no earlier one of its kind
    table_starts: Ints  # phase × transition, or −1
    tables: Ints


def exits_of(model: Compartments, step: float, is_varied: Mask) -> Exits:
    """`is_varied` tells, by source, whose exits are left to `varying`."""
    is_own = ~is_varied[model.sources]
    if not is_own.all():
        model = replace(model, rates=model.rates * is_own)
    shares = np.zeros_like(model.rates)
    for move, source in enumerate(model.sources):
        alike = (model.sources == source) & (model.is_infection == model.is_infection[move])
        if model.is_infection[move]:
            left = model.rates[:, move:][:, alike[move:]].sum(axis=1)
        else:
            left = 1 / step - model.rates[:, :move][:, alike[:move]].sum(axis=1)
        shares[:, move] = np.minimum(model.rates[:, move] / np.maximum(left, 1e-300), 1)
    can_be_infected = np.zeros(len(model.names) + 1, bool)
    can_be_infected[model.sources[model.is_infection & is_own]] = True
    fixed = sorted(set(shares[:, ~can_be_infected[model.sources]].ravel().tolist()))[:_MOST_TABLES]
    tables, starts = joined_tables(tuple(fixed))
    start_of = dict(zip(fixed, starts.tolist(), strict=True))
    table_starts = np.array([[start_of.get(share, -1) for share in row] for row in shares.tolist()])
    infection_rates = step * (model.rates @ model.exits(infections=True))
    return Exits(infection_rates, can_be_infected, shares, table_starts, tables)


@inline
def list_nonzero(values: Pointer, count: int, listed: Pointer) -> int:
    """Without a branch on each value, which the CPU could only guess."""
    found = 0
    for index in range(count):
        listed[found] = index
        found += values[index] != 0
    return found


@inline
def _by_series(p: float) -> float:
    s = p / (2 - p)
    return -2 * s * (1 + s * s * (1 / 3 + s * s * (1 / 5 + s * s * (1 / 7 + s * s / 9))))


@inline
def log_escape(p: float) -> float:
    """log(1 − p). The series is exact to rounding where it is used, and quicker than log1p."""
    return math.log1p(-min(p, 1.0)) if p > _MOST_BY_SERIES else _by_series(p)


@inline
def _odds_by_series(x: float) -> float:
    """exp(x) − 1, to 14 digits for x up to _MOST_ODDS_BY_SERIES."""
    return x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))


@interleaved
def _escapes_from_one(contact: float, sizes: Pointer, patches: int, result: Pointer) -> bool:
    """It is 0 where the chance is too large for the series. Returns whether that happened."""
    too_likely = 0
    for patch in range(patches):
        chance = contact / as_real(sizes[patch])
        is_small = chance <= _MOST_BY_SERIES
        result[patch] = choose(is_small, _by_series(chance), 0.0)
        too_likely += (sizes[patch] != 0) & (not is_small)
    return too_likely > 0


@routine
def _find_escapes_from(
    problem: Problem, phase: int, source: int, rate: float, people: People, scratch: Scratch
) -> None:
    """Σ_c n_c·log(1 − β·τ·weight_c/N) in each patch, from the state at the step's start."""
    patches = problem.strata
    escapes = pointer(scratch.escapes[source])
    sizes = pointer(scratch.sizes)
    listed = pointer(scratch.listed)
    closed = pointer(people.closed)
    each = pointer(scratch.escapes_from_one)
    for patch in range(patches):
        escapes[patch] = 0.0
    known = 0.0  # the contact that `each` is for; compartments often have the same
    too_likely = False
    for compartment in range(len(people.totals)):
        contact = rate * problem.infectiousness[phase, compartment]
        if contact == 0 or people.totals[compartment] == 0:
            continue
        counts = pointer(people.counts[compartment])
        isolated = problem.symptomatic[compartment]
        if contact != known:
            known = contact
            too_likely = _escapes_from_one(contact, sizes, patches, each)
        for patch in range(patches):  # without a branch, so that it vectorises
            matters = not (isolated & (closed[patch] != 0))
            escapes[patch] += choose(matters, as_real(counts[patch]) * each[patch], 0.0)
        for place in range(list_nonzero(counts, patches, listed) if too_likely else 0):
            patch = listed[place]
            chance = contact / sizes[patch]
            if chance > _MOST_BY_SERIES and not (isolated and closed[patch]):
                escapes[patch] += counts[patch] * log_escape(chance)


@inline
def _suits_inversion(exposed: int, log_staying: float) -> bool:
    return log_staying > -0.69 and exposed * log_staying > -INVERSION_MEAN


@inline
def draw_leavers(stream: Stream, exposed: int, log_staying: float) -> tuple[Stream, int]:
    if not _suits_inversion(exposed, log_staying):
        return binomial(stream, exposed, -math.expm1(log_staying))
    is_small = -log_staying <= _MOST_ODDS_BY_SERIES
    odds = _odds_by_series(-log_staying) if is_small else math.exp(-log_staying) - 1
    return by_inversion(stream, exposed, odds, math.exp(exposed * log_staying))


@interleaved
def _prepare_draws(odds: Pointer, nones: Pointer, count: int) -> None:
    """They come holding the logs of the chances that one person escapes, and that all do."""
    for place in range(count):
        x = -odds[place]
        odds[place] = choose(x <= _MOST_ODDS_BY_SERIES, _odds_by_series(x), near_exp(x) - 1)
    for place in range(count):
        nones[place] = near_exp(nones[place])


@inline
def _draw_prepared(
    stream: Stream, exposed: int, log_staying: float, odds: float, none: float
) -> tuple[Stream, int]:
    """The same draw as `draw_leavers`, sooner."""
    if _suits_inversion(exposed, log_staying):
        after, drawn, is_sure = by_rough_inversion(stream, exposed, odds, none)
        if is_sure:
            return after, drawn
    return draw_leavers(stream, exposed, log_staying)


@routine
def _infect(
    stream: Stream,
    problem: Problem,
    exits: Exits,
    phase: int,
    source: int,
    people: People,
    scratch: Scratch,
) -> Stream:
    counts = pointer(people.counts[source])
    escapes = pointer(scratch.escapes[source])
    listed = pointer(scratch.listed)
    infections = pointer(people.infections)
    found = 0
    for patch in range(problem.strata):
        listed[found] = patch
        found += (escapes[patch] != 0) & (counts[patch] != 0)
    infected = pointer(scratch.newly_infected)
    odds = pointer(scratch.odds)
    nones = pointer(scratch.nones)
    for place in range(found):  # apart from the draws, whose branches would wait for these
        odds[place] = escapes[listed[place]]
        nones[place] = counts[listed[place]] * odds[place]
    _prepare_draws(odds, nones, found)
    for place in range(found):
        patch = listed[place]
        stream, infected[place] = _draw_prepared(
            stream, counts[patch], escapes[patch], odds[place], nones[place]
        )
        counts[patch] -= infected[place]
        infections[patch] += infected[place]
    for move in range(len(problem.sources)):
        if problem.sources[move] == source and problem.kinds[move] == CONTACT:
            arrivals = pointer(scratch.arrivals[problem.targets[move]])
            share = exits.shares[phase, move]
            moved = 0
            for place in range(found):
                taking = infected[place]
                if share < 1:
                    stream, taking = binomial(stream, taking, share)
                infected[place] -= taking
                arrivals[listed[place]] += taking
                count_for_group(people, move, listed[place], taking)
                moved += taking
            people.moves[move] += moved
    return stream


@routine
def _move_on(
    stream: Stream,
    problem: Problem,
    exits: Exits,
    phase: int,
    move: int,
    people: People,
    scratch: Scratch,
) -> Stream:
    source = problem.sources[move]
    share = exits.shares[phase, move]
    counts = pointer(people.counts[source])
    listed = pointer(scratch.listed)
    arrivals = pointer(scratch.arrivals[problem.targets[move]])
    found = list_nonzero(counts, problem.strata, listed)
    start = exits.table_starts[phase, move]
    competes = exits.can_be_infected[source]
    chance = problem.rates[phase, move] * problem.step
    moved = 0
    for place in range(found):
        patch = listed[place]
        if start >= 0 and not competes:
            stream, taking = tabulated(stream, advance(pointer(exits.tables), start), counts[patch])
        else:
            # chance/share is what the earlier exits leave; infection takes its part of that.
            left = chance / share
            if competes:
                left += math.expm1(scratch.escapes[source, patch])
            stream, taking = binomial(stream, counts[patch], chance / max(left, chance))
        counts[patch] -= taking
        arrivals[patch] += taking
        count_for_group(people, move, patch, taking)
        moved += taking
    people.moves[move] += moved
    return stream


@routine
def find_escapes(
    problem: Problem, exits: Exits, phase: int, people: People, scratch: Scratch
) -> None:
    """Before anybody moves."""
    compartments = len(people.totals)
    sizes = pointer(scratch.sizes)
    for patch in range(problem.strata):
        sizes[patch] = 0
    for compartment in range(compartments):
        counts = pointer(people.counts[compartment])
        for patch in range(problem.strata):
            sizes[patch] += counts[patch]
    for source in range(compartments):
        if exits.can_be_infected[source]:
            _find_escapes_from(
                problem, phase, source, exits.infection_rates[phase, source], people, scratch
            )


@routine
def transmit(
    stream: Stream, problem: Problem, exits: Exits, phase: int, people: People, scratch: Scratch
) -> Stream:
    compartments = len(people.totals)
    for source in range(compartments):
        if exits.can_be_infected[source]:
            stream = _infect(stream, problem, exits, phase, source, people, scratch)
    for move in range(len(problem.sources)):
        is_possible = exits.shares[phase, move] > 0 and people.totals[problem.sources[move]] > 0
        if is_possible and problem.kinds[move] != CONTACT:
            stream = _move_on(stream, problem, exits, phase, move, people, scratch)
    for compartment in range(compartments):
        people.totals[compartment] = admit(people, scratch, compartment)
    return stream
