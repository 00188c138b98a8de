"""A fit, stage by stage. Other threads may read its `report` and its `progress` at any time."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from epitui.arrays import Floats
from epitui.config.editing import with_values
from epitui.errors import InputError
from epitui.fitting import concluding, maximum_likelihood, particle_tuning, sampling, searching
from epitui.fitting.report import R0, Estimate, Progress, Report, Standing
from epitui.fitting.scenarios import with_limit
from epitui.fitting.series import with_data
from epitui.fitting.setting_up import Setup
from epitui.fitting.simulation import changes_of
from epitui.fitting.state import FitState
from epitui.fitting.steps import step_for
from epitui.fitting.target import Target
from epitui.fitting.tasks import Control, Journal

_STEP_MARGIN = 0.1  # the rates may end up about so far from the equations' best fit


class Fitter:
    """With no `threads`, it only reads the journal. If it `is_watched`, it has bands all along."""

    def __init__(
        self,
        setup: Setup,
        journal: Journal,
        threads: int,
        is_watched: bool = False,
        control: Control | None = None,
    ) -> None:
        self.setup = setup
        self.control = control or Control()
        self.state = FitState(setup, journal, threads, is_watched, self.control)

    @property
    def report(self) -> Report:
        return self.state.report

    @property
    def progress(self) -> Progress:
        return self.state.progress

    @property
    def standing(self) -> Standing:
        return Standing(self.report, self.progress)

    def target(self) -> Target:
        return self.state.own_target()

    def add_fitted_config(self) -> None:
        """To the report, at the best fit so far."""
        concluding.add_fitted_config(self.state)

    def run(self) -> Report:
        """Raises InputError, Cancelled, or without threads Unfinished."""
        setup = self.setup
        keys = len(self.state.keys)
        is_chosen = setup.step is not None and setup.config.step is None and keys > 0
        step = self._first_step() if is_chosen else setup.step
        while True:
            values = self._estimate(step)
            usual = np.median(values, 0)[:keys] if self.report.is_posterior else self.report.values
            if not (is_chosen and step and (needed := self._step_at(usual)) < step):
                break
            step = needed
        concluding.conclude(self.state, values)
        return self.report

    def _first_step(self) -> float:
        """For the rates about the equations' best fit, so that a fit seldom has to begin again."""
        space = self.report.space
        smooth = self.state.smooth_target()
        if self.report.is_posterior:
            optima = searching.optima_of(self.state, smooth).points
        else:
            optima, _ = searching.search(self.state, smooth)
        optimum = space.values_of(optima[0, : len(space)])
        factors = 1 + _STEP_MARGIN * np.vstack([np.eye(len(optimum)), -np.eye(len(optimum))])
        nearby = np.clip(optimum * factors, space.least, space.most)
        step = min(map(self._step_at, [optimum, *nearby]))
        return step if step < math.inf else self.setup.step or step

    def _step_at(self, values: Floats) -> float:
        """Along the best paths so far. It is infinite if the model cannot run with these."""
        config, comparison = self.setup.config, self.setup.comparison
        changes = changes_of(config, self.state.keys, values) | dict(self.report.lists)
        with suppress(InputError):
            own = with_values(config, changes)
            own = with_limit(own, comparison.horizon) if config.drift else own
            return step_for(with_data(own), comparison) or math.inf
        return math.inf

    def _estimate(self, step: float | None) -> Floats:
        """From the beginning, with this step. Returns the draws' values."""
        setup, state = self.setup, self.state
        state.report = replace(state.first_report, step=step)
        state.tasks.prefix = "" if step in (None, setup.config.step) else f"step {step:.9g}: "
        target = self.target()
        if setup.config.is_stochastic:
            particles = setup.fit.particles or particle_tuning.FIRST_PARTICLES
            target = replace(target, particles=particles)
        state.use(target)
        if len(target.space) and self.report.is_posterior:
            return sampling.sample_posterior(state)
        if len(target.space):
            return maximum_likelihood.maximise(state)
        state.best = np.zeros(0)
        sampling.retune(state, target, "at first", state.best[None])
        state.update(estimates=(Estimate(R0, setup.engine.r0),) if state.wants_r0 else ())
        return np.zeros((1, 0))
