"""Profile likelihoods: the best fit at each value of one key, and the 95% interval that follows."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, brentq, minimize

from epitui.arrays import Floats
from epitui.fitting.optimising import maximise
from epitui.fitting.target import Target, by_differences

DEVIATIONS = 1.959963984540054
DROP = DEVIATIONS**2 / 2  # of the log-likelihood, at an interval's end
# A profile is followed in steps of √(2·drop), which is about linear in the key.
_STRIDE = 0.6
_FURTHEST = 2.3
_MOST_STEPS = 40


def walk(
    target: Target,
    optimum: Floats,
    log_density: float,
    covariance: Floats,
    key: int,
    direction: int,
) -> dict[str, Any]:
    """One side of a key's profile. Its `end` is the bound, if the profile `is_open`."""
    space = target.space
    bound = float((space.high if direction > 0 else space.low)[key])
    found = {float(optimum[key]): (optimum, log_density)}
    inside = log_density - 0.8 * DROP  # no end of the interval depends on what is higher

    def distance(place: float) -> float:
        if place not in found:
            first, *others = sorted(found, key=lambda known: abs(known - place))
            trend = covariance[key] / covariance[key, key]
            if others:
                trend = (found[first][0] - found[others[0]][0]) / (first - others[0])
            guesses = np.array([found[first][0] + trend * (place - first), found[first][0]])
            guesses = np.clip(guesses, space.low, space.high)
            guesses[:, key] = place
            start = guesses[target(guesses).argmax()]
            optima, log_densities = maximise(target, start[None], key, covariance, enough=inside)
            found[place] = optima[0], float(log_densities[0])
        return min(math.sqrt(2 * max(log_density - found[place][1], 0)), 1e3)

    place = float(optimum[key])
    step = _STRIDE * math.sqrt(covariance[key, key])
    end = None
    for count in range(_MOST_STEPS):
        if place == bound or distance(place) >= _FURTHEST:
            break
        before = place
        is_last = count == _MOST_STEPS - 1 or abs(bound - place) <= step
        place = bound if is_last else place + direction * step
        if end is None and distance(place) >= DEVIATIONS:
            end = brentq(lambda x: distance(x) - DEVIATIONS, before, place, xtol=1e-4 * step)
        step *= min(max(_STRIDE / max(distance(place) - distance(before), 1e-9), 0.5), 2.5)
    points, log_densities = zip(*(found[each] for each in sorted(found)), strict=True)
    return {
        "points": np.array(points),
        "heights": log_densities,
        "end": bound if end is None else end,
        "is_open": end is None,
    }


def extreme_r0(
    target: Target, points: Floats, log_density: float, covariance: Floats, direction: int
) -> float:
    """An end of R0's profile interval: its extreme over all fits within `DROP` of the best.

    `points` are such fits.
    """
    space = target.space
    numbers = target.basic_numbers(points)
    start = points[np.nanargmax(direction * numbers)]
    reached = [float(np.nanmax(direction * numbers))]
    scales = np.sqrt(np.diag(covariance))
    unit = max(float(np.nanmax(numbers) - np.nanmin(numbers)) / 4, 1e-9)
    known: dict[bytes, tuple[float, Floats, float, Floats]] = {}

    def at(offsets: Floats) -> tuple[float, Floats, float, Floats]:
        if offsets.tobytes() not in known:
            point = np.clip(start + scales * offsets, space.low, space.high)
            (number,), (rise,) = by_differences(target.basic_numbers, space, point[None])
            (own,), (slope,) = target.with_gradients(point[None])
            spare = max(own - (log_density - DROP), -1e6)
            if spare > -1e-4 and math.isfinite(number):
                reached.append(direction * number)
            weight = -direction / unit
            loss = weight * number if math.isfinite(number) else 1e6
            known[offsets.tobytes()] = loss, weight * rise * scales, spare, slope * scales
        return known[offsets.tobytes()]

    minimize(
        lambda offsets: at(offsets)[:2],
        np.zeros(len(space)),
        method="SLSQP",
        jac=True,
        bounds=Bounds((space.low - start) / scales, (space.high - start) / scales),
        constraints={"type": "ineq", "fun": lambda x: at(x)[2], "jac": lambda x: at(x)[3]},
        options={"ftol": 1e-7, "maxiter": 100},
    )
    return direction * max(reached)
