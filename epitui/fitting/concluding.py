"""The last stage of a fit: its bands and trajectories, its verdict, and its scenarios."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from epitui.arrays import Floats
from epitui.config.schema import Config
from epitui.engine.protocol import Batch
from epitui.errors import InputError
from epitui.fitting import memory, particle_tuning, residuals, warnings
from epitui.fitting.courses import Courses, Forecaster, joined
from epitui.fitting.memory import PARTS
from epitui.fitting.predicting import thinned
from epitui.fitting.report import Interval
from epitui.fitting.scenario_draws import Scenarios, in_order
from epitui.fitting.scenarios import ScenarioConfigs
from epitui.fitting.simulation import changes_of, checked_engine
from epitui.fitting.state import FitState
from epitui.fitting.streams import key_of, streams

_REPLAYS = {False: 1, True: 128}  # by whether it is stochastic, with nothing to estimate
_BEST_COURSES = {False: 1, True: 64}  # likewise, for the residuals
_SCENARIO_DRAWS = 200


def conclude(state: FitState, values: Floats) -> None:
    """`values` are the draws'."""
    target = replace(state.target, has_priors=False)
    forecaster = Forecaster(target.likelihood, target.particles)
    summary = state.tasks.one("predictions", lambda: _predicted(state, forecaster, values))
    state.show(summary, forecaster)
    carried = {key: summary[key].tolist() for key in summary if key.startswith("drift.")}
    state.update(lists={**state.report.lists, **carried})
    point = target.space.point_of(state.best)
    if target.particles:
        found = particle_tuning.repeated(target, state.tasks, "at the best", point)
        state.update(log_likelihood=found.log_likelihood, log_likelihood_se=found.error)
        stops = forecaster.timetable.stops
        state.warn(warnings.of_particles(state.report, stops, summary["effective"], found.sd))
    else:
        log_density = state.tasks.one("at the best", lambda: {"height": target(point[None])})
        state.update(log_likelihood=float(log_density["height"][0]))
    _judge(state)
    state.warn(warnings.of_truth(state.report))
    settled = settled_configs(state, values.mean(axis=0))
    if state.setup.scenarios:
        _compare(state, forecaster, *settled, thinned(values, _SCENARIO_DRAWS))
    add_fitted_config(state, settled)
    has_failed = any(each.kind in warnings.FAILURES for each in state.report.warnings)
    worst_first = sorted(state.report.warnings, key=lambda w: w.kind not in warnings.GRAVE)
    state.update(is_finished=True, is_converged=not has_failed, warnings=tuple(worst_first))
    state.say("done")


def _courses(state: FitState, forecaster: Forecaster, values: Floats, name: str) -> Courses:
    own = streams(key_of(state.target.seed, name), np.arange(len(values)))
    parts = np.array_split(np.arange(len(values)), min(PARTS, len(values)))
    state.say("predicting", 0, len(parts))

    def work(place: int) -> Courses:
        found = forecaster.courses(values[parts[place]], own[parts[place]], name == "prediction")
        state.tick()
        return found

    return joined(state.tasks.shared(work, len(parts)))


def _predicted(state: FitState, forecaster: Forecaster, values: Floats) -> dict[str, Any]:
    """The courses themselves are too many to keep."""
    target = state.target
    is_stochastic = bool(target.particles)
    count = memory.predictions(state.setup.config, state.setup.comparison)
    chosen = thinned(values, count if len(target.space) else _REPLAYS[is_stochastic])
    courses = at_best = _courses(state, forecaster, chosen, "prediction")
    if len(target.space):
        repeats = state.best[None].repeat(_BEST_COURSES[is_stochastic], axis=0)
        at_best = _courses(state, forecaster, repeats, "course")
    found = state.summarised(target, chosen, courses, at_best)
    if is_stochastic and at_best.is_possible.any():
        found |= {key: own[at_best.is_possible].mean(axis=0) for key, own in at_best.paths.items()}
    return found | {"effective": np.median(courses.effective, axis=0)}


def _judge(state: FitState) -> None:
    report = state.report
    likelihood = state.target.likelihood
    config = likelihood.config
    keys = [state.keys[at] for at in likelihood.of_model]
    changes = changes_of(config, keys, state.best[likelihood.of_model])
    if not report.bands and not state.target.particles:
        # The engine says best why there is no solution.
        engine = checked_engine(config.to_dict(), changes)
        engine.run(Batch(config.seed, 0, 0, 1, state.control.cancelled), 0, False)
        raise InputError("parameters", "the model has no solution for these. Use smaller rates.")
    for track, band in zip(state.setup.comparison.tracks, report.bands, strict=False):
        state.warn(residuals.of_residuals(state.report, track, band.residuals))
    with suppress(InputError):  # a filter that has collapsed may have no possible values
        engine = checked_engine(config.to_dict(), changes)
        state.warn(warnings.of_first_cases(engine, state.keys))
        state.warn(warnings.of_step(engine) if state.setup.config.step else ())


def settled_configs(state: FitState, usual: Floats) -> ScenarioConfigs:
    """`usual` are values beside the best fit, which may lie at a bound where a move stops."""
    setup = state.setup
    best = state.report.values
    keys = state.keys[: len(best)]  # an unfinished fit may have none yet
    given = ScenarioConfigs(setup.config, setup.scenarios).with_lists(state.report.lists)
    limited = given.with_limit_if_endless(
        keys, [best, usual[: len(keys)]], setup.comparison.horizon
    )
    return limited.with_step(keys, best, state.report.step)


def add_fitted_config(state: FitState, settled: ScenarioConfigs | None = None) -> None:
    """To the report, at the best fit so far."""
    best = state.report.values
    config = (settled or settled_configs(state, best)).at(state.keys[: len(best)], best)
    state.update(fitted_config=config.to_dict())


def _compare(
    state: FitState,
    forecaster: Forecaster,
    fitted: Config,
    by_name: dict[str, Config],
    values: Floats,
) -> None:
    compared = Scenarios(fitted, list(by_name.values()), state.target, forecaster)
    parts = np.array_split(np.arange(len(values)), PARTS)
    results = state.counted(
        "running the scenarios",
        [f"outcomes of the scenarios, part {part}" for part in range(PARTS)],
        lambda part: compared.over(values[parts[part]], parts[part].tolist()),
    )
    lacking = [np.full((len(part), len(by_name)), np.nan) for part in parts]
    whole = {
        key: np.concatenate(
            [each.get(key, none) for each, none in zip(results, lacking, strict=True)]
        )
        for key in in_order(key for each in results for key in each)
    }
    intervals = {}
    for place, (name, config) in enumerate(by_name.items()):
        outcomes = {key: draws[:, place] for key, draws in whole.items()}
        intervals[name] = {key: Interval.of(draws) for key, draws in outcomes.items()}
        found = warnings.of_scenario(state.report, fitted, config, outcomes)
        state.warn(warning.of_scenario(name) for warning in found)
    state.update(scenarios=intervals)
