"""What a user must know of a compartment model's run."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from epitui.arrays import Floats, Mask
from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import USUAL_THRESHOLD, Every
from epitui.engine.compartments.automatic_step import input_spans
from epitui.engine.compartments.idle_changes import idle_changes
from epitui.language.formulas import Level
from epitui.models import theory
from epitui.models.compartments import Compartments
from epitui.models.rate_lints import rate_lints
from epitui.outputs.warnings import WHERE, RunWarning
from epitui.patches.travel import drift_note
from epitui.populations.strata import Strata

SAFE_THRESHOLD = 1e-14
_LEAST_THRESHOLD = 1e-100
_LONGEST_TIME = 1e12
_SHORT_STEP = 0.1  # times the fastest rate


def of_config(config: CompartmentConfig, is_step_stated: bool) -> list[RunWarning]:
    """`config` has its step."""
    found = [*idle_changes(config), *_idle_events(config)]
    found += _between_steps(config) if is_step_stated else ()
    idle = (
        f"The input {name} has no effect. Name it in a rate, or as a change's factor or value."
        for name in config.inputs
        if name not in config.formulas.inputs
    )
    for name, drift in () if config.data else config.drifting.items():
        if drift.sd is None and drift.values is None:
            text = f"The drift of {name} has no sd, and no data to tell one, so it stands still."
            found.append(RunWarning(f"drift {name}", text, {f"drift.{name}.sd": 0.1}))
    return found + [RunWarning(text, text) for text in (*idle, *rate_lints(config.formulas))]


def _idle_events(config: CompartmentConfig) -> Iterator[RunWarning]:
    for index, event in enumerate(config.events):
        if event.when is None and not event.repeats_within(config.start.time, config.stop.max_time):
            text = f"Event {index + 1} has no effect{WHERE}: it falls outside the run's time."
            yield RunWarning(f"event {index}", text)


def is_between_steps(spans: Floats, step: float) -> Mask:
    steps = spans / step
    return ~np.isclose(steps, steps.round(), rtol=1e-9, atol=1e-9)


def _between_steps(config: CompartmentConfig) -> Iterator[RunWarning]:
    if config.method in ("ode", "gillespie"):
        return
    start = config.start.time
    timed = [each for each in config.events if each.when is None]
    spans = {
        "events": [span for each in timed for span in (each.first_time - start, each.every or 0)],
        "rows of the inputs": input_spans(config),
    }
    if config.is_stochastic and isinstance(config.times, Every):
        spans["rows"] = [config.times.every]
    elif config.is_stochastic and isinstance(config.times, list):
        spans["rows"] = [time - start for time in config.times]
    for what, listed in spans.items():
        if is_between_steps(np.array(listed), config.time_step).any():
            yield RunWarning(
                f"{what} between steps",
                f"Some {what} fall between the steps of {config.time_step:g}{WHERE}, and so wait "
                "for the step's end. Use a step that divides their times.",
                {"step": None},
            )


def of_long_step(config: CompartmentConfig, fastest: float, other_method: str) -> list[RunWarning]:
    """For a run that is compared with one by another method."""
    if config.method != "monte-carlo" or config.time_step * fastest <= _SHORT_STEP:
        return []
    text = (
        f"A step of {config.time_step:g} makes monte-carlo another process than the one in "
        f"continuous time, so it differs from {other_method} by more than chance."
    )
    return [RunWarning("long step", text, {"step": None})]


def of_results(
    config: CompartmentConfig, model: Compartments, earliest_stop: float, summary: Mapping[str, Any]
) -> list[RunWarning]:
    found = []
    could_grow = bool(summary["could_grow"])
    reasons = summary["stop_reason"]
    stop = config.stop
    if "threshold" in reasons and could_grow:
        found.append(_stopped_early(stop.threshold or USUAL_THRESHOLD))
    elif "max_time" in reasons and earliest_stop < math.inf and not theory.is_endemic(model):
        can_end = not model.is_plain or bool(model.exit_rates()[-1, model.infected].all())
        may_wait = any(change.when and change.duration for change in config.schedule)
        found.append(_cut_short(stop.max_time, could_grow, can_end, may_wait))
    if stop.early and reasons != "max_time" and _goes_on(config, model):
        text = (
            f"Runs ended with the infection{WHERE}, though others still move. Totals count until "
            "then, and later rows hold the last state."
        )
        found.append(RunWarning("held", text, {"stop.early": None}))
    for change in config.schedule:
        if change.scope == "patch" and summary.get(f"starts_of_{change.name}") == 0:
            text = (
                f"{change.name} never came into force{WHERE}. Its condition is on each patch's own "
                "people, so use a lower threshold, or a share such as I / N."
            )
            found.append(RunWarning(f"never {change.name}", text))
    return found


def _goes_on(config: CompartmentConfig, model: Compartments) -> bool:
    """Whether rows or totals that the user asked for would change even without any infection."""
    is_spontaneous = ~model.is_infection & ~np.append(model.infected, False)[model.sources]
    if (model.counted[1:] & is_spontaneous).any():
        return True
    return config.times is not None and bool(is_spontaneous.any() or config.events)


def _stopped_early(threshold: float) -> RunWarning:
    safe = SAFE_THRESHOLD if threshold > SAFE_THRESHOLD else _LEAST_THRESHOLD
    return RunWarning(
        "threshold",
        f"Stopped below threshold {threshold:g}{WHERE} while the epidemic could still grow "
        "(R_eff > 1).",
        {"stop.threshold": safe} if threshold > safe else {},
        severity=(threshold,),
    )


def _cut_short(limit: float, could_grow: bool, can_end: bool, may_wait: bool) -> RunWarning:
    state = "some were infected" + ", or a change's `for` was running" * may_wait
    state = "the epidemic could still grow (R_eff > 1)" if could_grow else state
    return RunWarning(
        "time limit",
        f"Stopped at the time limit {limit:g}{WHERE} while {state}.",
        {"stop.max_time": min(10 * limit, _LONGEST_TIME)} if can_end else {},
        severity=(limit, can_end, could_grow),
    )


def of_mixing(config: CompartmentConfig, model: Compartments, strata: Strata) -> list[RunWarning]:
    found = []
    if strata.rule == "flows" and (drift := drift_note(strata.moves)):
        found.append(RunWarning("drift", drift, {"population.travel": "commuting"}))
    formulas = model.formulas
    flows = np.flatnonzero(model.is_infection & model.is_flow) if config.is_mixed else ()
    for move in flows:
        inputs = [at for at in formulas.needed_for([formulas.rates[move]]) if at < formulas.size]
        if model.infected[inputs].any():
            text = (
                f"The infection {formulas.table.moves[move]} is a flow, which stays within its "
                "own patch and group. Only a `rate` follows the contacts and the commuters."
            )
            found.append(RunWarning("local flow", text))
    for name, at in formulas.defined.items():
        if formulas.levels[at] == Level.STATE and name not in formulas.observed:
            text = f"{name} is no output, as it uses a parameter that has a value for each group."
            found.append(RunWarning(f"unobserved {name}", text))
    for name, at in formulas.observed.items():
        for local in filter(model.inputs.__contains__, formulas.signals_in([at])):
            if model.inputs[local].series.columns.size > 1:
                text = f"{name} has no value, as the input {local} differs by group or patch."
                found.append(RunWarning(f"unobserved {name}", text))
    return found


def of_other_groups(ours: Mapping[str, float], theirs: Mapping[str, float]) -> list[RunWarning]:
    """Each has its groups' sizes, by label."""
    is_alike = list(ours) == list(theirs) and math.isclose(
        sum(ours.values()), sum(theirs.values()), rel_tol=1e-6
    )
    if is_alike or not (ours and theirs):
        return []
    text = (
        "Another scenario has other groups or sizes, so what is averted is not due to an "
        "intervention alone. Give them the same; in the app, press A on a field of the groups."
    )
    return [RunWarning("other groups", text)]
