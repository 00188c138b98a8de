"""A fit, stage by stage. Other threads may read its `report` and its `progress` at any time."""

import math
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import count
from typing import Any

import numpy as np
from scipy import special

from epitui.arrays import Floats
from epitui.config.editing import with_values
from epitui.config.schema import Config
from epitui.engine.protocol import Batch
from epitui.errors import InputError
from epitui.fitting import memory, optimising, particle_tuning, profiles, warnings
from epitui.fitting.likelihood import Likelihood
from epitui.fitting.mcmc.sampler import CHAINS, Draws, Goal, Sampler
from epitui.fitting.memory import PARTS
from epitui.fitting.particle_filter import Filtered
from epitui.fitting.predicting import bands_of, thinned
from epitui.fitting.report import (
    R0,
    Estimate,
    Interval,
    Profile,
    Progress,
    Report,
    Standing,
    new_report,
)
from epitui.fitting.scenario_draws import OUTCOMES, Scenarios
from epitui.fitting.scenarios import ScenarioConfigs
from epitui.fitting.series import Comparison, comparison_of, with_data
from epitui.fitting.setting_up import Modelled, Setup
from epitui.fitting.simulation import changes_of, checked_engine
from epitui.fitting.steps import step_for
from epitui.fitting.streams import key_of, streams, uniforms
from epitui.fitting.target import Target
from epitui.fitting.tasks import Arrays, Control, Journal, Tasks
from epitui.outputs.warnings import RunWarning

NOT_RESUMED = (
    "This release would compute it differently, so it is not resumed. Fit its config.json into "
    "another folder."
)
R_HAT = 1.01
_FOR_BANDS = 1.05, 200  # the R-hat and the effective size that a maximum's bands need
_RIVAL = 3.0  # chains begin about the optima that are within so much of the best
_REPLAYS = {False: 1, True: 128}  # by whether it is stochastic, with nothing to estimate
_BEST_COURSES = {False: 1, True: 64}  # likewise, for the residuals
_SCENARIO_DRAWS = 200
_STEP_MARGIN = 0.1  # the rates may end up about so far from the equations' best fit
_THREADED_SECONDS = 3e-3  # for one point; below it, threads only queue for the interpreter
_GLIMPSE_DRAWS = 40
_GLIMPSE_SHARE = 0.15  # of the time goes to live pictures


def _mean_paths(courses: Filtered) -> list[Floats]:
    """By track, over those that are possible; nothing if none is."""
    is_possible = courses.log_likelihoods > -math.inf
    return [each[is_possible].mean(axis=0) for each in courses.paths if is_possible.any()]


class Fitter:
    """With no `threads`, it only reads the journal. If it `is_watched`, it has bands all along."""

    def __init__(
        self, setup: Setup, journal: Journal, threads: int, is_watched: bool = False
    ) -> None:
        self.setup = setup
        self.journal = journal
        self.control = Control()
        self.progress = Progress("loading the kernels")
        self._tasks = Tasks(journal, self.control, threads)
        self._threads = threads
        self._is_watched = is_watched
        self._next_glimpse = 0.0
        self.report = self._first_report = new_report(
            setup.config,
            setup.comparison.timeline,
            setup.method,
            step=setup.step,
            warnings=tuple(setup.warnings),
        )
        self._space = self.report.space

    @property
    def standing(self) -> Standing:
        return Standing(self.report, self.progress)

    def run(self) -> Report:
        """Raises InputError, Cancelled, or without threads Unfinished."""
        setup = self.setup
        self._wants_r0 = R0 not in self._space.keys and math.isfinite(setup.engine.r0)
        is_chosen = setup.step is not None and setup.config.step is None and len(self._space) > 0
        step = self._first_step() if is_chosen else setup.step
        while True:
            values = self._estimate(step)
            usual = self.report.values if setup.method == "likelihood" else np.median(values, 0)
            if not (is_chosen and step and (needed := self._step_at(usual)) < step):
                break
            step = needed
        self._conclude(values)
        return self.report

    def _first_step(self) -> float:
        """For the rates about the equations' best fit, so that a fit seldom has to begin again."""
        space = self._space
        optimum = space.values_of(self.search(self._smooth_target())[0][0])
        factors = 1 + _STEP_MARGIN * np.vstack([np.eye(len(optimum)), -np.eye(len(optimum))])
        nearby = np.clip(optimum * factors, space.least, space.most)
        step = min(map(self._step_at, [optimum, *nearby]))
        return step if step < math.inf else self.setup.step or step

    def _step_at(self, values: Floats) -> float:
        """Infinite if the model cannot run with these."""
        config = self.setup.config
        with suppress(InputError):
            own = with_values(config, changes_of(config, self._space.keys, values))
            return step_for(with_data(own), self.setup.comparison) or math.inf
        return math.inf

    def _estimate(self, step: float | None) -> Floats:
        """From the beginning, with this step. Returns the draws' values."""
        setup = self.setup
        self.report = replace(self._first_report, step=step)
        self._tasks.prefix = "" if step in (None, setup.config.step) else f"step {step:.9g}: "
        target = self.target()
        if setup.config.is_stochastic:
            target = replace(
                target, particles=setup.fit.particles or particle_tuning.FIRST_PARTICLES
            )
        self._use(target)
        if len(self._space):
            return self._maximise() if setup.method == "likelihood" else self._sample_posterior()
        self._choose_particles(np.zeros(0))
        self._update(estimates=(Estimate(R0, setup.engine.r0),) if self._wants_r0 else ())
        return np.zeros((1, 0))

    def target(self) -> Target:
        return self._target_of(self.setup.config, self.setup.comparison, self.report.step)

    def _smooth_target(self) -> Target:
        """Of the same model as equations."""
        changes = {"method": "ode"} | {
            f"{track.key}.noise": "poisson"
            for track in self.setup.comparison.tracks
            if track.settings.noise == "binomial"
        }
        config = with_data(with_values(self.setup.config, changes))
        return self._target_of(config, comparison_of(config), None)

    def _target_of(self, config: Modelled, comparison: Comparison, step: float | None) -> Target:
        likelihood = Likelihood(config, comparison, self._space.keys, step, self.control.cancelled)
        return Target(likelihood, self._space, self.control, self.setup.method == "mcmc")

    def _use(self, target: Target) -> None:
        self._target = target
        is_light = target.seconds < _THREADED_SECONDS
        self._tasks.threads = min(self._threads, 1) if is_light else self._threads

    def _update(self, **changes: Any) -> None:
        self.report = replace(self.report, **changes)

    def _warn(self, found: Iterable[RunWarning]) -> None:
        self._update(warnings=(*self.report.warnings, *found))

    def _say(self, stage: str, done: int = 0, total: int = 0) -> None:
        self.progress = Progress(stage, done, total)

    def _counted(self, stage: str, names: list[str], work: Any) -> list[Arrays]:
        self._say(stage, 0, len(names))
        return self._tasks.each(names, work, lambda _: self._tick())

    def _tick(self) -> None:
        self.progress = self.progress._replace(done=self.progress.done + 1)

    def search(self, target: Target) -> tuple[Floats, Floats]:
        """The optimum that each start reaches, and its log-density; the best first."""
        setup = self.setup
        candidates = optimising.candidates(self._space, target.seed, setup.fit.starts)
        candidates[0, 0] = self._space.own_point(setup.config)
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
            self._tick()
            if result["height"] > best[0]:
                best[0] = float(result["height"])
                self._show_point(result["point"])
                self._glimpse(target, self.report.values[None])

        self._check_journal(target)
        self._say("searching", 0, len(candidates))
        results = self._tasks.each([f"start {n}" for n in range(len(candidates))], work, done)
        log_densities = np.array([each["height"] for each in results])
        if log_densities.max() == -math.inf:
            raise InputError(
                "fit.estimate",
                "the model has no solution at any start. Narrow the bounds to values that it can "
                "run with; a plain run at such values says what is wrong.",
            )
        order = np.argsort(-log_densities, kind="stable")
        return np.array([each["point"] for each in results])[order], log_densities[order]

    def _check_journal(self, target: Target) -> None:
        """Work on another likelihood must not be mixed with this one's."""
        if self._threads and (first := self._tasks.finished("start 0")):
            again = target(first["point"][None])[0]
            if not np.isclose(again, first["height"], rtol=1e-6, atol=1e-3):
                raise InputError("fit", f"its likelihood does not come out the same. {NOT_RESUMED}")

    def _show_point(self, point: Floats) -> None:
        values = self._space.values_of(point).tolist()
        self._update(estimates=tuple(map(Estimate, self._space.keys, values)))

    def _covariance(self, target: Target, optimum: Floats, name: str) -> Floats:
        found = self._tasks.one(name, lambda: {"matrix": optimising.covariance_at(target, optimum)})
        return found["matrix"]

    def _maximise(self) -> Floats:
        optima, log_densities = self.search(self._target)
        optimum = optima[0]
        log_density = float(log_densities[0])
        for attempt in count():
            self._show_point(optimum)
            self._update(log_likelihood=log_density)
            covariance = self._covariance(self._target, optimum, f"curvature {attempt}")
            sides = self._profile(optimum, log_density, covariance, attempt)
            points = np.concatenate([side["points"] for side in sides])
            found = np.concatenate([side["heights"] for side in sides])
            if found.max() < log_density + 1e-3 or attempt == 3:
                break
            # A profile has come upon a better fit.
            better = points[found.argmax()]
            better_fit = self._tasks.one(f"restart {attempt}", partial(self._from, better))
            optimum = better_fit["point"]
            log_density = float(better_fit["height"])
        is_beaten = max(found.max(), log_density) > log_densities[0] + warnings.AGREEMENT
        self._update(starts=np.append(log_densities, found.max()) if is_beaten else log_densities)
        pairs = list(zip(sides[::2], sides[1::2], strict=True))
        by_key = ([np.concatenate([a[n], b[n]]) for a, b in pairs] for n in ("points", "heights"))
        self._warn(warnings.of_flat_profiles(self.report, *by_key))
        if self._wants_r0:
            self._profile_r0(
                optimum, points[found >= log_density - profiles.DROP - 1e-4], covariance
            )
        self._warn([*warnings.of_starts(self.report), *warnings.of_bounds(self.report)])
        return self._sample(optimum[None], covariance, Goal(*_FOR_BANDS, self.setup.fit.draws))

    def _from(self, start: Floats) -> dict[str, Any]:
        points, log_densities = optimising.maximise(self._target, start[None])
        return {"point": points[0], "height": log_densities[0]}

    def _profile(
        self, optimum: Floats, log_density: float, covariance: Floats, attempt: int
    ) -> list[Arrays]:
        space = self._space
        names = [f"profile {attempt} of {k} {side}" for k in space.keys for side in ("down", "up")]
        sides = self._counted(
            "profiling",
            names,
            lambda n: profiles.walk(
                self._target, optimum, log_density, covariance, n // 2, n % 2 * 2 - 1
            ),
        )
        ends = space.values_of(np.array([side["end"] for side in sides]).reshape(-1, 2).T)
        rows = []
        curves = {}
        for at, row in enumerate(self.report.estimates):
            down, up = sides[2 * at : 2 * at + 2]
            is_open = bool(down["is_open"]), bool(up["is_open"])
            rows.append(row._replace(lower=ends[0, at], upper=ends[1, at], is_open=is_open))
            values = space.values_of(np.concatenate([down["points"], up["points"][1:]]))[:, at]
            curves[row.key] = Profile(
                values, log_density - np.append(down["heights"], up["heights"][1:])
            )
        self._update(estimates=tuple(rows), profiles=curves)
        return sides

    def _profile_r0(self, optimum: Floats, within: Floats, covariance: Floats) -> None:
        target = self._target
        log_density = self.report.log_likelihood

        def work(place: int) -> dict[str, float]:
            at_optimum = float(target.basic_numbers(optimum[None])[0])
            if place == 0 or not math.isfinite(at_optimum):
                return {"r0": at_optimum}
            return {
                "r0": profiles.extreme_r0(target, within, log_density, covariance, 2 * place - 3)
            }

        found = self._counted("profiling R0", ["r0", "r0 down", "r0 up"], work)
        row = Estimate(R0, *(float(each["r0"]) for each in found))  # type: ignore[arg-type]
        self._update(estimates=(*self.report.estimates, row))

    def _sample_posterior(self) -> Floats:
        setup = self.setup
        smooth = self._target
        prefix = self._tasks.prefix
        if setup.config.is_stochastic:
            smooth = self._smooth_target()
            self._tasks.prefix = ""  # equations are the same whatever the step
        optima, log_densities = self.search(smooth)
        covariance = self._covariance(smooth, optima[0], "curvature")
        self._tasks.prefix = prefix
        if setup.config.is_stochastic:
            self._say("searching with particles")
            centre, covariance = particle_tuning.closer(
                self._target, self._tasks, optima[0], covariance
            )
            self._choose_particles(centre)
            optima = centre[None]
        else:
            self._update(starts=log_densities)
            self._warn(warnings.of_starts(self.report))
            is_other = np.diff(log_densities, prepend=math.inf) < -warnings.AGREEMENT
            optima = optima[is_other & (log_densities >= log_densities[0] - _RIVAL)]
        values = self._sample(optima, covariance, Goal(R_HAT, setup.fit.ess, setup.fit.draws))
        self._warn([*warnings.of_bounds(self.report), *warnings.of_priors(self.report)])
        self._warn(warnings.of_flat_posterior(self.report))
        return values

    def _choose_particles(self, point: Floats) -> None:
        if self._target.particles and not self.setup.fit.particles:
            self._say("choosing the particles")
            room = memory.room_for_particles(self.setup.particle_bytes)
            self._use(particle_tuning.with_enough_particles(self._target, self._tasks, point, room))
        self._update(particles=self._target.particles)

    def _first_points(self, optima: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """Each chain's, scattered about an optimum. It moves in until the target is possible."""
        size = len(self._space)
        drawn = uniforms(key_of(self._target.seed, "first points"), np.arange(CHAINS * size))
        offsets = special.ndtri(drawn.reshape(CHAINS, size)) @ np.linalg.cholesky(covariance).T
        centres = optima[np.arange(CHAINS) % len(optima)]
        points = centres.copy()
        log_densities = np.full(CHAINS, -math.inf)
        for attempt, scale in enumerate((1.0, 0.3, 0.1, 0.0, 0.0)):
            tried = np.clip(centres + scale * offsets, self._space.low, self._space.high)
            found = particle_tuning.log_densities_at(
                self._target, self._tasks, f"first points {attempt}", tried
            )
            is_lacking = log_densities < max(log_densities.max(), found.max()) - 20 * size
            is_taken = (is_lacking | (log_densities == -math.inf)) & (found > log_densities)
            points[is_taken] = tried[is_taken]
            log_densities[is_taken] = found[is_taken]
            if log_densities.min() > log_densities.max() - 20 * size:
                break
        if log_densities.max() == -math.inf:
            self._refuse_collapse(optima[0])
        return points, log_densities

    def _refuse_collapse(self, point: Floats) -> None:
        target = self._target
        courses = self._courses(self._space.values_of(point[None]).repeat(PARTS, 0), "collapse")
        found = warnings.of_particles(
            self.report, target.likelihood.whole, courses.effective, math.inf
        )
        warning = next(found)
        raise InputError("fit", f"no chain can begin. {warning.text}", warning.remedy)

    def _sample(self, optima: Floats, covariance: Floats, goal: Goal) -> Floats:
        """Returns the draws' values."""
        self._say("warming up")
        sampler = Sampler(
            self._target, self._tasks, *self._first_points(optima, covariance), self._say
        )
        is_posterior = self.setup.method == "mcmc"
        for draws in sampler.draws(covariance, goal, self._wants_r0 and is_posterior):
            values = self._show_draws(draws)
            self._glimpse(self._target, thinned(values, _GLIMPSE_DRAWS))
        self._warn(warnings.of_chains(self.report, draws, goal))
        self._warn(warnings.of_correlations(self.report, draws.points))
        return values

    def _show_draws(self, draws: Draws) -> Floats:
        space = self._space
        points = draws.points.reshape(-1, len(space))
        values = space.values_of(points)
        shape = draws.log_densities.shape
        by_key = {key: values[:, at].reshape(shape) for at, key in enumerate(space.keys)}
        if draws.r0 is not None and np.isfinite(draws.r0).all():
            by_key[R0] = draws.r0
        log_densities = draws.log_densities
        if self.setup.method == "mcmc":
            log_priors = space.log_priors(points, values).sum(axis=1)
            log_densities = log_densities - log_priors.reshape(shape)
            checks = [*zip(draws.r_hats, draws.sizes, strict=True), (math.nan, math.nan)]
            rows = (
                Estimate(key, *Interval.of(own), *check)
                for (key, own), check in zip(by_key.items(), checks, strict=False)
            )
            self._update(estimates=tuple(rows))
        self._update(
            draws=by_key, draws_log_likelihoods=log_densities, is_warming_up=draws.is_warm_up
        )
        return values

    def _glimpse(self, target: Target, values: Floats) -> None:
        """Bands for whoever is watching. Nothing else depends on them."""
        began = time.monotonic()
        if self._is_watched and began >= self._next_glimpse:
            own = streams(0, np.arange(len(values)))
            self._show_bands(
                target, values, target.likelihood.courses(values, own, target.particles)
            )
            self._next_glimpse = began + min((time.monotonic() - began) / _GLIMPSE_SHARE, 5)

    def _show_bands(
        self, target: Target, values: Floats, courses: Filtered, centres: list[Floats] | None = None
    ) -> None:
        is_possible = courses.log_likelihoods > -math.inf
        if not is_possible.any():
            return
        values = values[is_possible]
        paths = [each[is_possible] for each in courses.paths]
        centres = centres or _mean_paths(courses)
        infections = paths[-1][:, 0]
        self._update(
            bands=bands_of(target.likelihood, values, paths, centres, self.report.values),
            infections=Interval.of(infections),
            attack_ratio=self._attack_ratio(infections, values),
        )

    def _attack_ratio(self, infections: Floats, values: Floats) -> Interval:
        """Where the population's size is estimated, each draw has its own."""
        keys = self._space.keys
        if "population.size" not in keys:
            return Interval(*(each / self.setup.engine.people for each in Interval.of(infections)))
        sizes = values[:, keys.index("population.size")]
        if self.setup.config.is_stochastic:
            sizes = sizes.round()
        return Interval.of(infections / sizes)

    def _courses(self, values: Floats, name: str) -> Filtered:
        target = self._target
        own = streams(key_of(target.seed, name), np.arange(len(values)))
        parts = np.array_split(np.arange(len(values)), min(PARTS, len(values)))

        def work(place: int) -> dict[str, Floats]:
            found = target.likelihood.courses(
                values[parts[place]], own[parts[place]], target.particles
            )
            paths = np.concatenate(found.paths, axis=1)
            return {"heights": found.log_likelihoods, "effective": found.effective, "paths": paths}

        results = self._counted("predicting", [f"{name} {n}" for n in range(len(parts))], work)
        whole = {key: np.concatenate([each[key] for each in results]) for key in results[0]}
        edges = np.cumsum([len(track.times) for track in target.likelihood.whole.tracks])
        return Filtered(
            whole["heights"], whole["effective"], np.split(whole["paths"], edges[:-1], 1)
        )

    def _conclude(self, values: Floats) -> None:
        target = replace(self._target, has_priors=False)
        is_stochastic = bool(target.particles)
        best = self.report.values
        point = self._space.point_of(best)
        count = memory.predictions(self.setup.comparison, is_stochastic)
        chosen = thinned(values, count if len(self._space) else _REPLAYS[is_stochastic])
        courses = self._courses(chosen, "prediction")
        is_drawn = self.report.method == "mcmc" and len(best) > 0
        name = "at the best draw" if is_drawn else "at the estimates"
        at_best = courses
        if is_drawn or not is_stochastic:
            repeats = best[None].repeat(_BEST_COURSES[is_stochastic], axis=0)
            at_best = self._courses(repeats, f"course {name}" if is_drawn else "course")
        self._show_bands(target, chosen, courses, _mean_paths(at_best))
        if is_stochastic:
            found = particle_tuning.repeated(target, self._tasks, name, point)
            self._update(log_likelihood=found.log_likelihood, log_likelihood_se=found.error)
            whole = target.likelihood.whole
            self._warn(warnings.of_particles(self.report, whole, courses.effective, found.sd))
        else:
            log_density = self._tasks.one(name, lambda: {"height": target(point[None])})
            self._update(log_likelihood=float(log_density["height"][0]))
        self._judge(best)
        settled = self._settled(values.mean(axis=0))
        if self.setup.scenarios:
            self._compare(*settled, thinned(values, _SCENARIO_DRAWS))
        self.add_fitted_config(settled)
        has_failed = any(each.kind in warnings.FAILURES for each in self.report.warnings)
        worst_first = sorted(self.report.warnings, key=lambda w: w.kind not in warnings.FAILURES)
        self._update(is_finished=True, is_converged=not has_failed, warnings=tuple(worst_first))
        self._say("done")

    def _judge(self, best: Floats) -> None:
        report = self.report
        config = self._target.likelihood.config
        changes = changes_of(config, self._space.keys, best)
        changes = {key: value for key, value in changes.items() if not key.startswith("data.")}
        if not report.bands and not self._target.particles:
            # The engine says best why there is no solution.
            engine = checked_engine(config.to_dict(), changes)
            engine.run(Batch(config.seed, 0, 0, 1, self.control.cancelled), 0, False)
            raise InputError(
                "parameters", "the model has no solution for these. Use smaller rates."
            )
        for track, band in zip(self.setup.comparison.tracks, report.bands, strict=False):
            self._warn(warnings.of_residuals(report, track, band.residuals))
        with suppress(InputError):  # a filter that has collapsed may have no possible values
            engine = checked_engine(config.to_dict(), changes)
            self._warn(warnings.of_first_cases(engine, self._space.keys))
            self._warn(warnings.of_step(engine) if self.setup.config.step else ())

    def _settled(self, usual: Floats) -> ScenarioConfigs:
        """`usual` are values beside the best fit, which may lie at a bound where a move stops."""
        setup = self.setup
        best = self.report.values
        keys = self._space.keys[: len(best)]  # an unfinished fit may have none yet
        given = ScenarioConfigs(setup.config, setup.scenarios)
        limited = given.with_limit_if_endless(keys, [best, usual], setup.comparison.horizon)
        return limited.with_step(keys, best, self.report.step)

    def add_fitted_config(self, settled: ScenarioConfigs | None = None) -> None:
        """To the report, at the best fit so far."""
        best = self.report.values
        config = (settled or self._settled(best)).at(self._space.keys[: len(best)], best)
        self._update(fitted_config=config.to_dict())

    def _compare(self, fitted: Config, by_name: dict[str, Config], values: Floats) -> None:
        compared = Scenarios(fitted, list(by_name.values()), self._target)
        parts = np.array_split(np.arange(len(values)), PARTS)
        results = self._counted(
            "running the scenarios",
            [f"scenarios part {part}" for part in range(PARTS)],
            lambda part: compared.over(values[parts[part]], parts[part].tolist()),
        )
        whole = {key: np.concatenate([each[key] for each in results]) for key in OUTCOMES}
        intervals = {}
        for place, (name, config) in enumerate(by_name.items()):
            outcomes = {key: draws[:, place] for key, draws in whole.items()}
            intervals[name] = {key: Interval.of(draws) for key, draws in outcomes.items()}
            found = warnings.of_scenario(self.report, fitted, config, outcomes)
            self._warn(warning.of_scenario(name) for warning in found)
        self._update(scenarios=intervals)
