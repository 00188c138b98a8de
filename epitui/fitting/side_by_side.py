"""Fits by `laplace` whose rows have the same times are made side by side, each as if alone."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from epitui.arrays import Floats
from epitui.errors import InputError
from epitui.fitting import warnings
from epitui.fitting.backtest_plan import BacktestPlan, Case
from epitui.fitting.courses import Forecaster
from epitui.fitting.forecasts import levels_of
from epitui.fitting.laplace import mode, sampling
from epitui.fitting.laplace.linear import Links
from epitui.fitting.latents import latents_of
from epitui.fitting.likelihood import Likelihood
from epitui.fitting.parameter_space import Space, estimated_keys
from epitui.fitting.predicting import bands_of
from epitui.fitting.searching import candidates_of, no_solution
from epitui.fitting.steps import step_for
from epitui.fitting.streams import key_of, streams
from epitui.fitting.target import Target
from epitui.fitting.tasks import Control
from epitui.outputs.warnings import RunWarning

DRAWS = 256  # more do not lower a season's score
_SAMPLES = 8 * DRAWS  # of each observation
_MOST_NUMBERS = 1_000_000  # fits × draws × (coordinates and rows)


class Fitted(NamedTuple):
    """What a backtest keeps of a fit."""

    quantiles: list[Floats]  # by series, level × each row that is not fitted
    estimates: Floats  # key × (estimate, lower, upper)
    warnings: list[RunWarning]


def no_curvature() -> InputError:
    problem = "its posterior has no curvature to go by. Check its counts, or give priors."
    return InputError("fit.estimate", problem)


def likeness(case: Case) -> tuple[object, ...]:
    """Cases that have the same can be fitted side by side."""
    comparison = case.comparison
    found: list[object] = [comparison.observations.origin]
    for track in comparison.tracks:
        found += [track.times.tobytes(), track.since.tobytes(), track.fitted, track.period]
        found.append(track.settings.backfill and track.known_until)
        found.append(None if track.tested is None else track.tested.tobytes())
    return tuple(found)


class SideBySide:
    """For cases that are like this one."""

    def __init__(self, plan: BacktestPlan, case: Case, control: Control) -> None:
        config = plan.for_any_place(case)
        comparison = case.comparison
        estimate = estimated_keys(config)
        latents = latents_of(config, comparison, list(estimate))
        self._sizes = plan.sizes.people
        own = step_for(config, comparison), control.cancelled, latents, bool(self._sizes)
        self._likelihood = Likelihood(config, comparison, list(estimate), *own)
        self._target = Target(self._likelihood, Space(estimate, latents), control, True)
        self._candidates = candidates_of(config, self._target)
        self._forecaster = Forecaster(self._likelihood.for_draws, 0, has_days=False)
        self._levels = levels_of(config)
        rows = sum(len(track.times) for track in comparison.tracks)
        self._at_once = max(_MOST_NUMBERS // (DRAWS * (len(self._target.space) + rows)), 1)

    def fit(self, cases: Sequence[Case]) -> Iterator[Fitted | InputError]:
        for first in range(0, len(cases), self._at_once):
            yield from self._or_singly(cases[first : first + self._at_once])

    def _or_singly(self, cases: Sequence[Case]) -> Sequence[Fitted | InputError]:
        """NumPy does not say which matrix of a stack is at fault."""
        try:
            return self._fitted(cases)
        except np.linalg.LinAlgError:
            if len(cases) > 1:
                return [self._or_singly([case])[0] for case in cases]
            return [no_curvature()]

    def _fitted(self, cases: Sequence[Case]) -> list[Fitted | InputError]:
        observed = [
            np.concatenate([track.observed[: track.fitted] for track in case.comparison.tracks])
            for case in cases
        ]
        sizes = (
            np.array([self._sizes[case.place] for case in cases], float) if self._sizes else None
        )
        model = Links(self._target, np.array(observed), sizes)
        starts = mode.ranked_starts(model, self._candidates)
        found: list[Fitted | InputError] = [no_solution()] * len(cases)
        if not len(fits := np.flatnonzero(~np.isnan(starts[:, 0, 0]))):
            return found
        model = model.take(fits)
        modes, _ = mode.best_modes(model, starts[fits])
        samples = sampling.sample(model.linear(modes.points), DRAWS)
        values = model.values_of(samples.points)
        own = streams(key_of(self._target.seed, "prediction"), np.arange(DRAWS))
        courses = self._forecaster.courses(values, np.tile(own, len(fits)), False)
        is_kept = samples.is_kept & courses.is_possible.reshape(len(fits), DRAWS)
        for at in np.flatnonzero(is_kept.any(axis=1)).tolist():
            draws = at * DRAWS + np.flatnonzero(is_kept[at])
            told = warnings.of_laplace(bool(modes.are_reached[at]), float(samples.astray[at]))
            people = [each[draws] for each in courses.people]
            found[fits[at]] = self._summarised(values[draws], people, list(told))
        return found

    def _summarised(self, values: Floats, people: list[Floats], told: list[RunWarning]) -> Fitted:
        keys = values[:, : len(self._likelihood.keys)]
        estimates = np.vstack([keys.mean(axis=0), np.quantile(keys, [0.025, 0.975], axis=0)]).T
        quantiles = bands_of(self._likelihood, values, people, self._levels, _SAMPLES, True)
        return Fitted(quantiles, estimates, told)
