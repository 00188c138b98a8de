"""The stage in which a fit by `likelihood` finds its maximum, its profiles and its bands."""

import math
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from epitui.arrays import Floats
from epitui.fitting import optimising, profiles, warnings
from epitui.fitting.mcmc.draws import Goal
from epitui.fitting.report import R0, Estimate, Profile
from epitui.fitting.sampling import sample
from epitui.fitting.searching import covariance_at, search
from epitui.fitting.state import FitState
from epitui.fitting.target import Target
from epitui.fitting.tasks import Arrays

_FOR_BANDS = 1.05, 200  # the R-hat and the effective size that a maximum's bands need
_MOST_RESTARTS = 3
_BETTER = 0.02  # a log-likelihood that is higher by less moves no interval by 1%
_FIRST_SIDES = 8


def maximise(state: FitState) -> Floats:
    """Returns the draws' values."""
    target = state.target
    optima, log_densities = search(state, target)
    optimum = optima[0]
    log_density = float(log_densities[0])
    for attempt in count():
        state.show_point(target.space, optimum)
        state.update(log_likelihood=log_density)
        covariance = covariance_at(state, target, optimum, f"curvature {attempt}")
        sides = _profile(state, optimum, log_density, covariance, attempt)
        points = np.concatenate([optimum[None], *(side["points"] for side in sides)])
        found = np.concatenate([[log_density], *(side["heights"] for side in sides)])
        if found.max() < log_density + _BETTER or attempt == _MOST_RESTARTS:
            break
        # A profile has come upon a better fit.
        better = state.tasks.one(
            f"restart {attempt}", partial(_from, target, points[found.argmax()])
        )
        optimum = better["point"]
        log_density = float(better["height"])
    is_beaten = found.max() > log_densities[0] + warnings.AGREEMENT
    state.update(starts=np.append(log_densities, found.max()) if is_beaten else log_densities)
    pairs = list(zip(sides[::2], sides[1::2], strict=True))
    by_key = ([np.concatenate([a[n], b[n]]) for a, b in pairs] for n in ("points", "heights"))
    state.warn(warnings.of_flat_profiles(state.report, *by_key))
    if state.wants_r0:
        _profile_r0(state, optimum, points[found >= log_density - profiles.DROP - 1e-4], covariance)
    state.warn([*warnings.of_starts(state.report), *warnings.of_bounds(state.report)])
    most = state.setup.fit.draws
    has_failed = any(each.kind in warnings.FAILURES for each in state.report.warnings)
    gradients = max(most // (20 if has_failed else 2), 500)  # no effort would mend that
    return sample(state, optimum[None], covariance, Goal(*_FOR_BANDS, most, gradients))


def _from(target: Target, start: Floats) -> dict[str, Any]:
    points, log_densities = optimising.maximise(target, start[None])
    return {"point": points[0], "height": log_densities[0]}


def _profile(
    state: FitState, optimum: Floats, log_density: float, covariance: Floats, attempt: int
) -> list[Arrays]:
    space = state.report.space
    keys = len(space)
    names = [f"profile {attempt} of {key} {side}" for key in space.keys for side in ("down", "up")]
    walk = partial(profiles.walk, state.target, optimum, log_density, covariance)
    # The first few show whether this is the best fit at all.
    for wanted in (min(_FIRST_SIDES, len(names)), len(names)):
        sides = state.counted("profiling", names[:wanted], lambda n: walk(n // 2, n % 2 * 2 - 1))
        highest = max((max(side["heights"]) for side in sides), default=log_density)
        if highest >= log_density + _BETTER and attempt < _MOST_RESTARTS:
            return sides
    ends = space.values_of(np.array([side["end"] for side in sides]).reshape(keys, 2).T)
    rows = []
    curves = {}
    for at, row in enumerate(state.report.estimates):
        down, up = sides[2 * at : 2 * at + 2]
        is_open = bool(down["is_open"]), bool(up["is_open"])
        rows.append(row._replace(lower=ends[0, at], upper=ends[1, at], is_open=is_open))
        values = space.values_of(np.concatenate([down["points"], up["points"][1:]])[:, :keys])
        drops = log_density - np.append(down["heights"], up["heights"][1:])
        curves[row.key] = Profile(values[:, at], drops)
    state.update(estimates=tuple(rows), profiles=curves)
    return sides


def _profile_r0(state: FitState, optimum: Floats, within: Floats, covariance: Floats) -> None:
    target = state.target
    log_density = state.report.log_likelihood

    def work(place: int) -> dict[str, float]:
        at_optimum = float(target.basic_numbers(optimum[None])[0])
        if place == 0 or not math.isfinite(at_optimum):
            return {"r0": at_optimum}
        return {"r0": profiles.extreme_r0(target, within, log_density, covariance, 2 * place - 3)}

    found = state.counted("profiling R0", ["r0", "r0 down", "r0 up"], work)
    row = Estimate(R0, *(float(each["r0"]) for each in found))  # type: ignore[arg-type]
    state.update(estimates=(*state.report.estimates, row))
