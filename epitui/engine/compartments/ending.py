"""From when a run may end because the infection is gone, and whether it ever will."""

import math
from functools import reduce

import numpy as np

from epitui.arrays import Floats, Mask
from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import LONGEST_RUN
from epitui.engine.compartments.events import Events, elapsed
from epitui.errors import NoTimeLimit
from epitui.language.operations import ON_PARTLY_KNOWN, UNKNOWN
from epitui.models import theory
from epitui.models.compartments import Compartments, Shape
from epitui.models.inputs import inputs_of
from epitui.models.schedule import Phases

_A_YEAR = 365.0
_STAGES_SHOWN = 100  # a proposed limit is about so many times the slowest stage


def earliest_stops(
    config: CompartmentConfig, shape: Shape, phases: Phases, events: Events
) -> Floats:
    """By set, on the kernel's clock."""
    last = _last_of_model(config, shape, phases, events)
    formulas = shape.formulas
    for name in _lasting_inputs(config, shape, phases) if formulas.inputs else ():
        starts = phases.timing.starts[:, 0]
        last_row = np.maximum(inputs_of(config)[name].series.starts[-1], starts)
        last = np.maximum(last, elapsed(starts, last_row))
    is_timed = formulas.time in formulas.needed_for(formulas.conditions)
    if not config.stop.early and (is_timed or (config.groups and config.groups.ageing)):
        return np.full(1, np.inf)
    return last


def _has_remnant(config: CompartmentConfig) -> bool:
    """Real numbers never reach 0, so the least remnant grows again when the rates allow."""
    return not config.is_stochastic and config.stop.threshold is None


def _lasting_inputs(config: CompartmentConfig, shape: Shape, phases: Phases) -> list[str]:
    """Those that can change anything once the infection is gone."""
    formulas = shape.formulas
    if _has_remnant(config) and not config.stop.early:
        return formulas.inputs
    moves = shape.is_infection & shape.is_flow if config.stop.early else _of_the_uninfected(shape)
    unknown = {name: np.full((1, 1, 1), UNKNOWN) for name in formulas.inputs}
    live = _live(shape, phases._replace(parameters={**phases.parameters, **unknown}), moves)
    nodes = [formulas.rates[move] for move, is_live in live.items() if is_live.any()]
    nodes += () if config.stop.early else formulas.observed.values()
    triggers = enumerate(formulas.steering.triggers)
    nodes += (formulas.conditions[2 * place] for place, each in triggers if each.is_event)
    return [name for name in formulas.signals_in(nodes) if name in formulas.inputs]


def _last_of_model(
    config: CompartmentConfig, shape: Shape, phases: Phases, events: Events
) -> Floats:
    if config.stop.early is False or not config.table.infected:
        return np.full(1, np.inf)
    has_any = events.amounts.max(axis=2) > 0
    if config.stop.early:
        imports = has_any & (events.moves[:, 2] > 0)
        flows = shape.is_infection & shape.is_flow
        return np.maximum(_last_event(events, imports), _last_moving(shape, phases, flows))
    formulas = shape.formulas
    has_remnant = _has_remnant(config)
    if formulas.time in formulas.needed_for(formulas.observed.values()) or (
        has_remnant and formulas.names_time
    ):
        return np.full(1, np.inf)
    last = np.maximum(
        _last_event(events, has_any), _last_moving(shape, phases, _of_the_uninfected(shape))
    )
    if has_remnant and config.schedule:
        return np.maximum(last, _latest(phases, phases.timing.starts, phases.is_new))
    return last


def _of_the_uninfected(shape: Shape) -> Mask:
    return ~shape.by_contact & ~np.append(shape.infected, False)[shape.sources]


def _last_event(events: Events, chosen: Mask) -> Floats:
    """`chosen` are set × event."""
    times = events.times[:, :-1]
    if not times.size:
        return np.zeros(1)
    counts = np.take_along_axis(np.pad(chosen, ((0, 0), (0, 1))), events.which, axis=1)
    return np.where(counts & (times < np.inf), times, 0).max(axis=1)


def _latest(phases: Phases, times: Floats, chosen: Mask) -> Floats:
    starts = phases.timing.starts[:, 0]
    return elapsed(starts, np.where(chosen, times, starts[:, None]).max(axis=1))


def _last_moving(shape: Shape, phases: Phases, moves: Mask) -> Floats:
    """Until when any of these moves can happen though nobody is infected."""
    if not moves.any():
        return np.zeros(1)
    return _latest(
        phases, phases.timing.ends, reduce(np.logical_or, _live(shape, phases, moves).values())
    )


def _live(shape: Shape, phases: Phases, moves: Mask) -> dict[int, Mask]:
    """By move, set × phase: whether it does not need the infected."""
    formulas = shape.formulas
    inputs = [*np.where(shape.infected, 0.0, UNKNOWN).tolist(), UNKNOWN, UNKNOWN]
    switches = dict.fromkeys(formulas.signals.keys() - formulas.inputs, UNKNOWN)
    values = formulas.evaluate({**phases.parameters, **switches}, inputs, ON_PARTLY_KNOWN)
    return {
        move: (np.array(values[formulas.rates[move]], ndmin=3) != 0).any(axis=2)
        & phases.timing.lasts
        for move in np.flatnonzero(moves).tolist()
    }


def check_end(
    config: CompartmentConfig, model: Compartments, phases: Phases, earliest: float
) -> None:
    """Totals over a span that nobody chose would mean nothing."""
    if config.stop.stated_limit is None and (
        cause := _why_endless(config, model, phases, earliest)
    ):
        limit = _proposed_limit(config, model)
        raise NoTimeLimit(
            "stop.max_time",
            f"nothing ends this run, as {cause}. Give it a time limit, such as {limit:g}.",
            {"stop.max_time": limit},
        )


def _why_endless(
    config: CompartmentConfig, model: Compartments, phases: Phases, earliest: float
) -> str:
    if config.stop.early is False:
        return "`stop.early` is false"
    if config.drifting:
        return f"{next(iter(config.drifting))} goes on drifting"
    if not config.table.infected:
        return "nobody counts as infected"
    if any(theory.is_endemic(each) for each in model.by_group):
        return "the susceptible are renewed"
    for each in model.by_group:
        is_left = each.sources[(each.rates[-1] > 0) | each.varies]
        for stage in sorted(set(np.flatnonzero(model.infected).tolist()) - set(is_left.tolist())):
            return f"nobody leaves {model.names[stage]}"
    repeats = [event for event in config.events if event.every and event.until is None]
    if repeats and earliest + max(event.every or 0 for event in repeats) >= (
        LONGEST_RUN - config.start.time
    ):
        return "an event repeats for ever"
    if earliest < math.inf:
        return ""
    for move, is_live in _live(model, phases, _of_the_uninfected(model)).items():
        if (is_live & (phases.timing.ends == np.inf)).any():
            return f"{model.formulas.table.moves[move]} goes on without the infection"
    return "people age" if config.groups and config.groups.ageing else "the model depends on t"


def _proposed_limit(config: CompartmentConfig, model: Compartments) -> float:
    """A year, unless the infection's stages are on another scale or something is due later."""
    exits = model.of_group(0).exit_rates()[0, model.infected]
    span = _STAGES_SHOWN / exits[exits > 0].min() if exits.any() else _A_YEAR
    span = _A_YEAR if _A_YEAR / 4 < span < 4 * _A_YEAR else float(f"{span:.1g}")
    start = config.start.time
    due = [time for change in config.schedule for time in (change.begins, change.ends)]
    due += [event.until or event.first_time for event in config.events]
    due += config.times if isinstance(config.times, list) else []
    spans = 1 + math.floor((max(filter(math.isfinite, [start, *due])) - start) / span + 0.5)
    return max(start + spans * span, span)
