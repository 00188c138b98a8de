"""From when a run may end because the infection is gone, and whether it ever will."""

import math

import numpy as np
from numpy.typing import NDArray

from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import LONGEST_RUN
from epitui.engine.compartments.events import Events, elapsed
from epitui.errors import NoTimeLimit
from epitui.language.operations import ON_PARTLY_KNOWN, UNKNOWN
from epitui.models import theory
from epitui.models.compartments import Compartments

_A_YEAR = 365.0
_STAGES_SHOWN = 100  # a proposed limit is about so many times the slowest stage


def earliest_stop(config: CompartmentConfig, model: Compartments, events: Events) -> float:
    """On the kernel's clock."""
    if config.stop.early is False or not config.table.infected:
        return math.inf
    if config.stop.early:
        imports = (events.moves[:, 2] > 0) & (events.amounts.max(axis=1, initial=0) > 0)
        flows = model.is_infection & model.is_flow
        return max(_last_event(events, imports), _last_moving(config, model, flows))
    formulas = model.formulas
    # Real numbers never reach 0, so the least remnant grows again when the rates allow.
    has_remnant = not config.is_stochastic and config.stop.threshold is None
    if formulas.time in formulas.needed_for(formulas.observed.values()) or (
        has_remnant and formulas.names_time
    ):
        return math.inf
    last_phase = elapsed(config, model.phase_ends[np.isfinite(model.phase_ends)]).max(initial=0)
    return max(
        _last_event(events, events.amounts.max(axis=1, initial=0) > 0),
        _last_moving(config, model, _of_the_uninfected(model)),
        float(last_phase) * has_remnant,
    )


def _of_the_uninfected(model: Compartments) -> NDArray[np.bool_]:
    return ~model.by_contact & ~np.append(model.infected, False)[model.sources]


def _last_event(events: Events, chosen: NDArray[np.bool_]) -> float:
    return float(events.times[:-1][chosen[events.which]].max(initial=0))


def _last_moving(config: CompartmentConfig, model: Compartments, moves: NDArray[np.bool_]) -> float:
    """Until when any of these moves can happen though nobody is infected."""
    ends = [end for end, live in _live_moves(model, moves) if live]
    return float(elapsed(config, max(ends))) if ends else 0.0


def _live_moves(model: Compartments, moves: NDArray[np.bool_]) -> list[tuple[float, list[int]]]:
    """For each phase, its end, and those of these moves that do not need the infected."""
    if not moves.any():
        return []
    formulas = model.formulas
    inputs = [*np.where(model.infected, 0.0, UNKNOWN).tolist(), UNKNOWN, UNKNOWN]
    found = []
    for end, parameters in zip(model.phase_ends, model.parameters, strict=False):
        known = {n: UNKNOWN if isinstance(v, list) else v for n, v in parameters.items()}
        values = formulas.evaluate(known, inputs, ON_PARTLY_KNOWN)
        live = [at for at in np.flatnonzero(moves).tolist() if values[formulas.rates[at]] != 0]
        found.append((float(end), live))
    return found


def check_end(config: CompartmentConfig, model: Compartments, earliest: float) -> None:
    """Totals over a span that nobody chose would mean nothing."""
    if config.stop.stated_limit is None and (cause := _why_endless(config, model, earliest)):
        limit = _proposed_limit(config, model)
        raise NoTimeLimit(
            "stop.max_time",
            f"nothing ends this run, as {cause}. Give it a time limit, such as {limit:g}.",
            {"stop.max_time": limit},
        )


def _why_endless(config: CompartmentConfig, model: Compartments, earliest: float) -> str:
    if config.stop.early is False:
        return "`stop.early` is false"
    if not config.table.infected:
        return "nobody counts as infected"
    if any(theory.is_endemic(each) for each in model.by_group):
        return "the susceptible are renewed"
    for each in model.by_group:
        is_left = each.sources[(each.rates[-1] > 0) | each.varies]
        for stage in np.setdiff1d(np.flatnonzero(model.infected), is_left):
            return f"nobody leaves {model.names[stage]}"
    repeats = [event for event in config.events if event.every and event.until is None]
    if repeats and earliest + max(event.every or 0 for event in repeats) >= (
        LONGEST_RUN - config.start.time
    ):
        return "an event repeats for ever"
    if earliest < math.inf:
        return ""
    for _, live in _live_moves(model, _of_the_uninfected(model))[-1:]:
        for move in live:
            return f"{config.table.moves[move]} goes on without the infection"
    return "the model depends on t"


def _proposed_limit(config: CompartmentConfig, model: Compartments) -> float:
    """A year, unless the infection's stages are on another scale or something is due later."""
    exits = model.of_group(0).exit_rates()[0, model.infected]
    span = _STAGES_SHOWN / exits[exits > 0].min() if exits.any() else _A_YEAR
    span = _A_YEAR if _A_YEAR / 4 < span < 4 * _A_YEAR else float(f"{span:.1g}")
    start = config.start.time
    due = [change.end or change.start for change in config.schedule]
    due += [event.until or event.time for event in config.events]
    due += config.times if isinstance(config.times, list) else []
    spans = 1 + math.floor((max([start, *due]) - start) / span + 0.5)
    return max(start + spans * span, span)
