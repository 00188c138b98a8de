"""How likely the data are, and what the model expects of them, for many sets of values."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.compartments import CompartmentConfig
from epitui.config.dotted import set_values
from epitui.config.drift import DRIFT, path_key
from epitui.config.parsing import parse_config
from epitui.engine.compartments.stochastic.particle_drift import Law
from epitui.engine.compartments.stochastic.swarms import Swarm
from epitui.engine.protocol import Flag
from epitui.fitting.latents import NO_LATENTS, Latents
from epitui.fitting.particle_filter import Filtered, everybody, run_filter
from epitui.fitting.series import Comparison
from epitui.fitting.simulation import Simulation
from epitui.fitting.tracks import Timetable, Track
from epitui.models.drift import law_of, slopes_at
from epitui.models.schedule import Paths, Varied, path_of
from epitui.populations.inputs import Span, within, without_cases
from epitui.populations.strata import strata_of

TOLERANCE = 1e-8
SIZE = "population.size"
# Where real numbers expect nobody, the log-likelihood stays finite, so that a search can leave.
LEAST_MEAN = 1e-9
MOST_NUMBERS = 400_000  # in one batch, so that it stays in the cache


def bare_config(config: CompartmentConfig, comparison: Comparison, step: float | None) -> Any:
    """The model alone, to be run for as long as the data and the forecast need."""
    estimated = config.fit.estimate.get("start.time") if config.fit else None
    starts = [config.start.time, *((estimated.min, estimated.max) if estimated else ())]
    span = Span(min(starts), max(comparison.horizon, *starts, 0))
    changes: dict[str, Any] = without_cases(config) | within(config, span)
    changes |= {"times": None, "sweep": {}, "scenarios": {}, "replicates": 1, "stop.early": False}
    changes |= {path_key(name): each.values or [0.0] for name, each in config.drifting.items()}
    changes["tolerance"] = min(config.tolerance, TOLERANCE)
    changes["step"] = step or config.step
    return parse_config(set_values(config.to_dict(), changes))


class Likelihood:
    """`values` are set × (keys, and then the latents' coordinates).

    Without `latents`, it has the config's own paths, and needs no kernel but that of a plain run.
    If it `has_sizes`, the last of the values is the population's size.
    """

    def __init__(
        self,
        config: CompartmentConfig,
        comparison: Comparison,
        keys: Sequence[str],
        step: float | None,
        cancelled: Flag,
        latents: Latents | None = None,
        has_sizes: bool = False,
    ) -> None:
        self.stated = config
        self.config = bare_config(config, comparison, step)
        self.comparison = comparison
        self.keys = keys
        self.cancelled = cancelled
        self.latents = latents or NO_LATENTS
        self.carried = config.drift if latents and config.is_stochastic else {}  # by the particles
        self.of_model = [at for at, key in enumerate(keys) if not key.startswith(("data.", DRIFT))]
        self.of_model += [-1] * has_sizes
        self._strata = strata_of(config).sizes.size if config.is_stochastic else 1
        self._uses_engine = not latents or bool(self.carried)
        self.simulation = self.simulation_of(comparison.views)
        self.fitted = Timetable(
            [track.only_fitted() for track in comparison.tracks if track.fitted]
        )
        self._own: dict[str, Any] = {"start.time": config.start.time}
        for track in comparison.tracks:
            if isinstance(factors := track.settings.weekdays, list):
                self._own[track.weekdays_key] = np.array([factors]) / np.mean(factors)
            if track.drift and track.drift.values and not latents:
                count = track.drift.knots_within(comparison.horizon - config.start.time)
                self._own[path_key(track.drift_name)] = path_of(config, track.drift_name, {}, count)

    @cached_property
    def for_draws(self) -> "Likelihood":
        """At the config's own tolerance, as only slopes need more."""
        own = copy(self)
        own.config = self.config.model_copy(update={"tolerance": self.stated.tolerance})
        own.simulation = own.simulation_of(self.comparison.views)
        return own

    def simulation_of(self, views: Any) -> Simulation:
        keys = [[*self.keys, SIZE][at] for at in self.of_model]
        return Simulation(self.config, keys, views, self._uses_engine)

    def varied(self, values: Floats) -> dict[str, Floats]:
        """A key has a column, and a list is set × item."""
        columns = {key: values[:, at : at + 1] for at, key in enumerate(self.keys)}
        return self._own | columns | self.latents.lists(values)

    def paths(self, varied: Varied) -> Paths:
        """Those that the equations take."""
        return {n: varied[path_key(n)] for n in self.config.drift if path_key(n) in varied}

    def basic_numbers(self, values: Floats) -> Floats:
        return self.simulation.basic_numbers(values[:, self.of_model])

    def batches(self, count: int, each: int, views: int = 1) -> Iterator[slice]:
        """`each` set has so many stops, or particles."""
        parts = max(len(self.comparison.views), self._strata, views)
        numbers = each * parts * (2 * len(self.config.formulas.table.compartments) + 1)
        size = min(max(MOST_NUMBERS // numbers, 1), 32 if self.config.is_stochastic else 512)
        lanes = self.simulation.lanes
        size = -(-size // lanes) * lanes if size * each > MOST_NUMBERS // 100 else size
        return (slice(first, first + size) for first in range(0, count, size))

    def read(self, timetable: Timetable, tallies: Floats, varied: Varied) -> list[Floats]:
        """For each track, set × row: the people behind its reports, before its fraction."""
        expected = []
        for track, weights in zip(timetable.tracks, timetable.weights, strict=True):
            seen = track.measure.read(tallies[track.view], timetable.stops, varied)
            # In rows, so that a set's sums are rounded alike in any batch.
            people = np.ascontiguousarray((weights @ seen.T).T)
            scale = track.scale(varied)
            expected.append(people if scale is None else people * scale)
        return expected

    @np.errstate(all="ignore")
    def expected(self, values: Floats) -> list[Floats]:
        """As `read`, for the fitted rows, in real numbers. It is NaN without a solution."""
        parts = []
        for batch in self.batches(len(values), len(self.fitted.stops)):
            varied = self.varied(values[batch])
            tallies = self.simulation.equations.solve(
                values[batch, self.of_model], self.fitted.stops, self.cancelled, self.paths(varied)
            )
            parts.append(self.read(self.fitted, tallies, varied))
        return list(map(np.concatenate, zip(*parts, strict=True)))

    @np.errstate(all="ignore")
    def exact(self, values: Floats) -> Floats:
        """The log-likelihoods in real numbers; −∞ where the model has no solution."""
        found = np.zeros(len(values))
        for batch in self.batches(len(values), len(self.fitted.stops)):
            found[batch] = self._summed(self.expected(values[batch]), self.varied(values[batch]))
        return found

    def _summed(self, expected: list[Floats], varied: Varied) -> Floats:
        densities = (
            track.noise(varied).log_density(track.observed, people, LEAST_MEAN).sum(axis=1)
            for track, people in zip(self.fitted.tracks, expected, strict=True)
        )
        return np.fmax(sum(densities), -np.inf)  # in place of NaN

    @np.errstate(all="ignore")
    def with_gradient(self, values: Floats, beside: Floats) -> tuple[Floats, Floats] | None:
        """As `exact`, and its slopes by the values; or None, as `Tallying.linearised` says.

        `beside` are values just below those, and then just above.
        """
        timetable = self.fitted
        varied = self.varied(values)
        own = values[:, self.of_model], beside[:, :, self.of_model]
        solution = self.simulation.equations.linearised(
            *own, timetable.stops, self.cancelled, self.paths(varied)
        )
        if solution is None:
            return None
        expected = self.read(timetable, solution.tallies, varied)
        cotangents = np.zeros_like(solution.tallies)
        by_key: defaultdict[str, Any] = defaultdict(float)
        for track, people, back in zip(
            timetable.tracks, expected, timetable.transposed, strict=True
        ):
            by_people, of_noise = track.noise(varied).slopes(track.observed, people, LEAST_MEAN)
            for name, slopes in of_noise.items():
                by_key[f"{track.key}.{name}"] += slopes.sum(axis=1)
            if (scale := track.scale(varied)) is not None:
                for key, slopes in _scale_slopes(track, varied, by_people * people).items():
                    by_key[key] += slopes
                by_people = by_people * scale
            by_stop = (back @ by_people.T).T
            tally = solution.tallies[track.view]
            for what, slope in track.measure.slopes(tally, timetable.stops, varied).items():
                if isinstance(what, int):
                    cotangents[track.view, what] += slope * by_stop
                else:
                    by_key[what] += (slope * by_stop).sum(axis=1)
        gradients = np.zeros(values.shape)
        if self.of_model or self.config.drift:
            gradients[:, self.of_model], by_path = solution.pull_back(cotangents)
            by_key |= {path_key(name): slopes for name, slopes in by_path.items()}
        for at, key in enumerate(self.keys):
            gradients[:, at] += by_key[key]
        for path in self.latents.paths:
            if path_key(path.name) in by_key:  # its series may have no fitted row
                gradients[:, path.columns] = by_key[path_key(path.name)][:, int(path.is_walk) :]
        for week in self.latents.weeks:
            gradients[:, week.columns] = week.slopes(varied[week.key], by_key[week.key])
        return self._summed(expected, varied), gradients

    def laws(self, values: Floats) -> list[dict[str, Law]]:
        """By set, of the drifts that the particles carry."""
        named = (dict(zip(self.keys, own, strict=False)) for own in values.tolist())
        return [
            {name: Law(each.every, *law_of(name, each, own)) for name, each in self.carried.items()}
            for own in named
        ]

    def swarm(self, values: Floats, streams: Ints, simulation: Simulation | None = None) -> Swarm:
        laws = self.laws(values) if self.carried else ()
        own = values[:, self.of_model]
        return (simulation or self.simulation).swarm(own, streams, self.cancelled, laws)

    @np.errstate(all="ignore")
    def filtered(self, values: Floats, streams: Ints, particles: int, is_traced: bool) -> Filtered:
        """With whole people. The result has no parents."""
        parts = []
        for batch in self.batches(len(values), particles):
            swarm = self.swarm(values[batch], streams[batch])
            own = self.varied(values[batch]), streams[batch], particles, is_traced
            parts.append(run_filter(self.fitted, swarm, *own)[:2])
        log_likelihoods, effective = map(np.concatenate, zip(*parts, strict=True))
        return Filtered(log_likelihoods, effective, [])

    def estimated(self, values: Floats, streams: Ints, particles: int) -> Floats:
        """The log-likelihoods, by the particle filter."""
        return self.filtered(values, streams, particles, False).log_likelihoods

    def engine_at(self, values: Floats) -> Any:
        """For one set. None if that cannot run."""
        return self.simulation.engines(values[None, self.of_model])[0]

    @np.errstate(all="ignore")
    def outbreaks(self, count: int) -> list[Floats]:
        """For each track, outbreak × row, at the config's own values and whatever the data."""
        values = np.zeros((1, 0))
        timetable = Timetable(self.comparison.tracks)
        if self.config.is_stochastic:
            swarm = self.swarm(values, np.zeros(1, np.int64))
            by_stop = (
                swarm.advance(time, everybody(1, count)) for time in timetable.stops.tolist()
            )
            tallies = np.stack([each[:, :, 0] for each in by_stop], axis=3)
        else:
            tallies = self.simulation.equations.solve(values, timetable.stops, self.cancelled)
        return self.read(timetable, tallies, self.varied(values))


def _scale_slopes(track: Track, varied: Varied, by_log: Floats) -> dict[str, Floats]:
    """By dotted key, from the slopes by the log of each row's scale."""
    found = {}
    if track.settings.weekdays is True and (factors := varied.get(track.weekdays_key)) is not None:
        by_scale = by_log / (factors[:, None] * track.days).sum(axis=2)
        found[track.weekdays_key] = (by_scale[:, :, None] * track.days).sum(axis=1)
    if track.drift and (path := varied.get(key := path_key(track.drift_name))) is not None:
        found[key], by_place = slopes_at(path, track.knot_places(varied), by_log)
        found["start.time"] = -by_place.sum(axis=1) / track.drift.every
    return found
