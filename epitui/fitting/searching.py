"""The stage in which a fit finds its best point, and the target's shape there."""

import math
import threading
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from epitui.arrays import Floats
from epitui.config.compartments import CompartmentConfig
from epitui.config.fit import Fit
from epitui.errors import InputError
from epitui.fitting import optimising
from epitui.fitting.laplace import mode, sampling
from epitui.fitting.laplace.linear import Links
from epitui.fitting.laplace.marginal import Marginal
from epitui.fitting.state import FitState
from epitui.fitting.target import Target
from epitui.fitting.tasks import Arrays

NOT_RESUMED = (
    "This release would compute it differently, so it is not resumed. Fit its config.json into "
    "another folder."
)


class Optima(NamedTuple):
    """The best is first."""

    points: Floats
    log_densities: Floats  # one for each start, though only the best may have its point
    covariance: Floats  # at the best
    is_reached: bool = True


def no_solution() -> InputError:
    return InputError(
        "fit.estimate",
        "the model has no solution at any start. Narrow the bounds to values that it can run "
        "with; a plain run at such values says what is wrong.",
    )


def candidates_of(config: CompartmentConfig, target: Target) -> Floats:
    candidates = optimising.candidates(target.space, target.seed, (config.fit or Fit()).starts)
    candidates[0, 0] = target.space.own_point(config)
    return candidates


def search(state: FitState, target: Target) -> tuple[Floats, Floats]:
    """The optimum that each start reaches, and its log-density; the best first."""
    candidates = candidates_of(state.setup.config, target)
    best = [-math.inf]

    @cache
    def together(first: int) -> tuple[Floats, Floats]:
        own = candidates[first : first + target.at_once]
        chosen = target(np.concatenate(own)).reshape(own.shape[:2]).argmax(axis=1)
        return optimising.maximise(target, own[np.arange(len(own)), chosen])

    # A thread waits for the one that has begun its batch.
    locks = {first: threading.Lock() for first in range(0, len(candidates), target.at_once)}

    def work(start: int) -> dict[str, Any]:
        place = start % target.at_once
        with locks[start - place]:
            points, log_densities = together(start - place)
        return {"point": points[place], "height": log_densities[place]}

    def done(result: Arrays) -> None:
        state.tick()
        if result["height"] > best[0]:
            best[0] = float(result["height"])
            _show(state, target, result["point"])

    _check_journal(state, target, "start 0")
    state.say("searching", 0, len(candidates))
    results = state.tasks.each([f"start {n}" for n in range(len(candidates))], work, done)
    log_densities = np.array([each["height"] for each in results])
    if log_densities.max() == -math.inf:
        raise no_solution()
    order = np.argsort(-log_densities, kind="stable")
    return np.array([each["point"] for each in results])[order], log_densities[order]


def _show(state: FitState, target: Target, point: Floats) -> None:
    state.show_point(target.space, point)
    state.glimpse(target, state.best[None])


def _check_journal(state: FitState, target: Target, name: str) -> None:
    """Work on another likelihood must not be mixed with this one's."""
    if state.threads and (first := state.tasks.finished(name)):
        again = target(first["point"][None])[0]
        if not np.isclose(again, first["height"], rtol=1e-6, atol=1e-3):
            raise InputError("fit", f"its likelihood does not come out the same. {NOT_RESUMED}")


def covariance_at(state: FitState, target: Target, optimum: Floats, name: str) -> Floats:
    def work() -> dict[str, Any]:
        return {"matrix": optimising.covariances_at(target, optimum[None])[0]}

    return state.tasks.one(name, work)["matrix"]


def optima_of(state: FitState, target: Target) -> Optima:
    """Of a posterior. To maximise over a path and its sd together would shrink both to 0."""
    if target.space.latents.paths or state.setup.method == "laplace":
        return _by_laplace(state, target)
    points, log_densities = search(state, target)
    return Optima(points, log_densities, covariance_at(state, target, points[0], "curvature"))


def _by_laplace(state: FitState, target: Target) -> Optima:
    def work() -> dict[str, Any]:
        model = Links(target)
        starts = mode.ranked_starts(model, candidates_of(state.setup.config, target))
        if np.isnan(starts[0, 0]).any():
            raise no_solution()
        best, (heights,) = mode.best_modes(model, starts, lambda own: _show(state, target, own[0]))
        return {
            "point": best.points[0],
            "height": best.log_densities[0],
            "is_reached": best.are_reached[0],
            "heights": heights[~np.isnan(heights)],
            "covariance": sampling.covariance_of(Marginal(model.linear(best.points))),
        }

    _check_journal(state, target, "best path")
    state.say("searching")
    found = state.tasks.one("best path", work)
    state.show_point(target.space, found["point"])
    return Optima(
        found["point"][None], found["heights"], found["covariance"], bool(found["is_reached"])
    )
