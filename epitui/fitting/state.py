"""What the stages of a fit share: its tasks, its target, and its report so far."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from epitui.arrays import Floats
from epitui.config.editing import with_values
from epitui.fitting.courses import Courses, Forecaster
from epitui.fitting.forecasts import QUANTILES, against, forecasts_of, levels_of, quantiles_at
from epitui.fitting.latents import latents_of
from epitui.fitting.likelihood import Likelihood
from epitui.fitting.parameter_space import Space
from epitui.fitting.predicting import SAMPLES, bands_of, residuals_of
from epitui.fitting.report import R0, Band, Estimate, Interval, Progress, Trajectories, new_report
from epitui.fitting.scoring import overall
from epitui.fitting.series import Comparison, comparison_of, with_data
from epitui.fitting.setting_up import Modelled, Setup
from epitui.fitting.streams import streams
from epitui.fitting.target import Target
from epitui.fitting.tasks import Arrays, Control, Journal, Tasks
from epitui.outputs.warnings import RunWarning

_THREADED_SECONDS = 3e-3  # for one point; below it, threads only queue for the interpreter
_GLIMPSE_SHARE = 0.15  # of the time goes to live pictures
_GLIMPSE_SAMPLES = 400
_TRAJECTORY = "trajectory of "


class FitState:
    """With no `threads`, it only reads the journal. If it `is_watched`, it has bands all along."""

    target: Target
    best: Floats  # the values of all its coordinates

    def __init__(
        self, setup: Setup, journal: Journal, threads: int, is_watched: bool, control: Control
    ) -> None:
        self.setup = setup
        self.control = control
        self.progress = Progress("loading the kernels")
        self.tasks = Tasks(journal, self.control, threads)
        self.threads = threads
        self.report = self.first_report = new_report(
            setup.config,
            setup.comparison.timeline,
            setup.method,
            step=setup.step,
            warnings=tuple(setup.warnings),
        )
        self.keys = self.report.space.keys
        self._next_glimpse = 0.0 if is_watched else math.inf

    @property
    def wants_r0(self) -> bool:
        return R0 not in self.keys and math.isfinite(self.setup.engine.r0)

    def own_target(self) -> Target:
        return self._target_of(self.setup.config, self.setup.comparison, self.report.step)

    def smooth_target(self) -> Target:
        """Of the same model as equations."""
        changes = {"method": "ode"} | {
            f"{track.key}.noise": "poisson"
            for track in self.setup.comparison.tracks
            if track.noise({}).kind == "binomial"
        }
        config = with_data(with_values(self.setup.config, changes))
        return self._target_of(
            config, comparison_of(config, self.setup.comparison.observations), None
        )

    def _target_of(self, config: Modelled, comparison: Comparison, step: float | None) -> Target:
        latents = latents_of(config, comparison, self.keys)
        cancelled = self.control.cancelled
        likelihood = Likelihood(config, comparison, self.keys, step, cancelled, latents)
        space = Space(self.report.space.estimate, latents)
        return Target(likelihood, space, self.control, self.report.is_posterior)

    def use(self, target: Target) -> None:
        self.target = target
        is_light = target.seconds < _THREADED_SECONDS
        self.tasks.threads = min(self.threads, 1) if is_light else self.threads
        self.update(particles=target.particles)

    def update(self, **changes: Any) -> None:
        self.report = replace(self.report, **changes)

    def warn(self, found: Iterable[RunWarning]) -> None:
        self.update(warnings=(*self.report.warnings, *found))

    def say(self, stage: str, done: int = 0, total: int = 0) -> None:
        self.progress = Progress(stage, done, total)

    def tick(self) -> None:
        self.progress = self.progress._replace(done=self.progress.done + 1)

    def counted(self, stage: str, names: list[str], work: Callable[[int], Any]) -> list[Arrays]:
        self.say(stage, 0, len(names))
        return self.tasks.each(names, work, lambda _: self.tick())

    def take_best(self, space: Space, values: Floats) -> None:
        self.best = values
        lists = space.latents.lists(values[None])
        self.update(lists={key: own[0].tolist() for key, own in lists.items()})

    def show_point(self, space: Space, point: Floats) -> None:
        self.take_best(space, space.values_of(point))
        self.update(estimates=tuple(map(Estimate, self.keys, self.best.tolist())))

    def glimpse(self, target: Target, values: Floats) -> None:
        """Bands for whoever is watching. Nothing else depends on them."""
        began = time.monotonic()
        if began >= self._next_glimpse:
            forecaster = Forecaster(target.likelihood, target.particles)
            courses = forecaster.courses(values, streams(0, np.arange(len(values))), True)
            self.show(
                self.summarised(target, values, courses, courses, _GLIMPSE_SAMPLES), forecaster
            )
            self._next_glimpse = began + min((time.monotonic() - began) / _GLIMPSE_SHARE, 5)

    def summarised(
        self,
        target: Target,
        values: Floats,
        courses: Courses,
        at_best: Courses,
        samples: int = SAMPLES,
    ) -> dict[str, Floats]:
        """All that the report keeps of some draws' courses. It is empty if none is possible."""
        if not (kept := courses.is_possible).any():
            return {}
        likelihood = target.likelihood
        central = at_best if at_best.is_possible.any() else courses
        centres = [each[central.is_possible].mean(axis=0) for each in central.people]
        levels = levels_of(self.setup.config)
        people = [each[kept] for each in courses.people]
        bands = bands_of(likelihood, values[kept], people, levels, samples)
        infections = courses.infections[kept]
        sizes = likelihood.varied(values[kept]).get("population.size", self.setup.engine.people)
        sizes = np.ravel(np.round(sizes) if target.particles else sizes)
        return {
            "bands": np.hstack(bands),
            "residuals": np.concatenate(residuals_of(likelihood, self.best, centres)),
            "infections": np.array(Interval.of(infections)),
            "attack_ratio": np.array(Interval.of(infections / sizes)),
            **{
                _TRAJECTORY + name: quantiles_at(own[kept], levels[-len(QUANTILES) :])
                for name, own in courses.trajectories.items()
            },
        }

    def show(self, summary: Arrays, forecaster: Forecaster) -> None:
        if "bands" not in summary:
            return
        rows = self.report.timeline.series
        ends = np.cumsum([len(each.times) for each in rows])
        quantiles = np.split(summary["bands"], ends[:-1], axis=1)
        residuals = np.split(summary["residuals"], np.cumsum([each.fitted for each in rows]))
        named = {n.removeprefix(_TRAJECTORY): own for n, own in summary.items() if _TRAJECTORY in n}
        timeline, levels = self.report.timeline, levels_of(self.setup.config)
        later = [own[:, each.fitted :] for each, own in zip(rows, quantiles, strict=True)]
        forecasts = forecasts_of(timeline, later, levels, timeline.until)
        forecasts = (
            against(forecasts, timeline, self.setup.truth) if self.setup.truth else forecasts
        )
        self.update(
            bands=tuple(map(Band, rows, (own[-len(QUANTILES) :] for own in quantiles), residuals)),
            forecasts=forecasts,
            scores=overall(forecasts, levels),
            infections=Interval(*summary["infections"].tolist()),
            attack_ratio=Interval(*summary["attack_ratio"].tolist()),
            trajectories=Trajectories(forecaster.days[1:], named),
        )
