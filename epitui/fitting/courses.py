"""For each draw, one whole course of the epidemic: its reports, and its trajectories by the day."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from epitui.arrays import Floats, Ints, Mask
from epitui.config.drift import path_key
from epitui.engine.compartments.binding import Bound
from epitui.engine.compartments.initial_state import patch_sizes
from epitui.engine.compartments.outputs import count_names
from epitui.fitting import particle_filter
from epitui.fitting.likelihood import Likelihood
from epitui.fitting.series import Comparison
from epitui.fitting.simulation import Simulation
from epitui.fitting.streams import key_of, uniforms
from epitui.fitting.tracks import Timetable
from epitui.language.operations import ON_ARRAYS
from epitui.models.drift import continued, law_of, path_at
from epitui.models.next_generation import reproduction_with
from epitui.models.schedule import Varied
from epitui.outputs.curves import R_EFF

if TYPE_CHECKING:
    from epitui.engine.compartments.stochastic.branching import Course

_MOST_DAYS = 4000
_STOPS_TO_A_TALLY = 16  # the parents at so many take as much room as the particles' tallies


class Courses(NamedTuple):
    """The first axis is the sets."""

    is_possible: Mask
    effective: Floats  # as in `Filtered`
    infections: Floats  # up to the last fitted observation
    people: list[Floats]  # for each track, as `Likelihood.read` gives them
    paths: dict[str, Floats]  # by dotted key
    trajectories: dict[str, Floats]  # at the days after the first


def joined(parts: Sequence[Courses]) -> Courses:
    first = parts[0]
    is_possible, effective, infections = map(np.concatenate, list(zip(*parts, strict=True))[:3])
    people = list(map(np.concatenate, zip(*(part.people for part in parts), strict=True)))
    paths = {n: np.concatenate([part.paths[n] for part in parts]) for n in first.paths}
    named = {n: np.concatenate([p.trajectories[n] for p in parts]) for n in first.trajectories}
    return Courses(is_possible, effective, infections, people, paths, named)


def days_of(comparison: Comparison, step: float | None) -> Floats:
    """Whole units of time, or the data's period if that is shorter; and whole steps."""
    start = comparison.tracks[0].start
    spacing = min(1.0, *(track.period for track in comparison.tracks))
    spacing *= math.ceil((comparison.horizon - start) / spacing / _MOST_DAYS) or 1
    spacing = step * math.ceil(spacing / step - 1e-9) if step else spacing
    before, after = (abs(end - comparison.until) / spacing for end in (start, comparison.horizon))
    numbers = np.arange(-max(math.floor(before + 1e-9), 1), math.floor(after + 1e-9) + 1)
    return (comparison.until + spacing * numbers).round(9)


class Forecaster:
    """It carries a likelihood's model on to the horizon. Whole people follow the data."""

    def __init__(self, likelihood: Likelihood, particles: int, has_days: bool = True) -> None:
        self._likelihood = likelihood
        self._particles = particles
        self._config = config = likelihood.config
        comparison = likelihood.comparison
        is_stepped = config.is_stochastic and config.method != "gillespie"
        self.days = (
            days_of(comparison, config.step if is_stepped else None) if has_days else np.zeros(0)
        )
        self.timetable = Timetable(comparison.tracks, np.append(self.days, comparison.until))
        self._span = comparison.horizon - comparison.tracks[0].start

    @cached_property
    def _simulation(self) -> Simulation:
        """After the data's views it has each group's, which R needs."""
        likelihood = self._likelihood
        strata = likelihood.simulation.engine.strata
        if strata.groups == 1:
            return likelihood.simulation
        by_group = np.arange(strata.sizes.size) % strata.groups == np.arange(strata.groups)[:, None]
        return likelihood.simulation_of(np.vstack([likelihood.comparison.views, by_group]))

    def drifted_on(self, varied: Varied, streams: Ints, span: float) -> dict[str, Floats]:
        """By dotted key, each path with the knots that it lacks for a run of this span."""
        found = {}
        for name, drift in self._likelihood.stated.drift.items():
            path = varied[path_key(name)]
            knots = np.arange(path.shape[1], drift.knots_within(span))
            keys = np.uint64(key_of(0, name)) ^ streams.astype(np.uint64)
            normals = special.ndtri(uniforms(keys[:, None], knots))
            sd, persistence = (np.ravel(each) for each in law_of(name, drift, varied))
            found[path_key(name)] = continued(path, normals, sd, persistence)
        return found

    @np.errstate(all="ignore")
    def courses(self, values: Floats, streams: Ints, has_trajectories: bool) -> Courses:
        stops = len(self.timetable.stops)
        each = max(self._particles * (1 + stops // _STOPS_TO_A_TALLY), stops)
        batches = self._likelihood.batches(len(values), each, len(self._simulation.views))
        return joined(
            [self._courses(values[own], streams[own], has_trajectories) for own in batches]
        )

    def _courses(self, values: Floats, streams: Ints, has_trajectories: bool) -> Courses:
        likelihood = self._likelihood
        stops = self.timetable.stops
        varied = likelihood.varied(values)
        own = values[:, likelihood.of_model]
        if self._particles:
            is_possible, effective, tallies, paths = self._followed(values, streams)
            varied |= paths
        else:
            varied |= (paths := self.drifted_on(varied, streams, self._span))
            solve = self._simulation.equations.solve
            tallies = solve(own, stops, likelihood.cancelled, likelihood.paths(varied))
            is_possible = np.isfinite(tallies[0, 0, :, -1])
            effective = np.zeros((len(values), 0))
        infections = tallies[0, len(self._config.formulas.table.compartments)]
        trajectories = {}
        if has_trajectories:
            bound = self._simulation.binding(own, likelihood.paths(varied))
            by_day = tallies[..., stops.searchsorted(self.days)]
            trajectories = self._trajectories(bound, by_day, varied)
        return Courses(
            is_possible,
            effective,
            infections[:, stops.searchsorted(likelihood.comparison.until)],
            likelihood.read(self.timetable, tallies, varied),
            paths,
            trajectories,
        )

    def _followed(
        self, values: Floats, streams: Ints
    ) -> tuple[Mask, Floats, Floats, dict[str, Floats]]:
        likelihood = self._likelihood
        swarm = likelihood.swarm(values, streams)
        varied = likelihood.varied(values)
        found = particle_filter.run_filter(
            self.timetable, swarm, varied, streams, self._particles, is_traced=True
        )
        swarm = likelihood.swarm(values, streams, self._simulation)
        tallies = particle_filter.replayed(
            swarm, self.timetable.stops, found.parents, self._particles
        )
        by_set = particle_filter.last_paths(swarm, found.parents) if likelihood.carried else []
        paths = {}
        for name, drift in likelihood.carried.items():
            paths[path_key(name)] = table = np.zeros((len(values), drift.knots_within(self._span)))
            for row, own in zip(table, by_set, strict=True):
                knots = own.get(name, row)[: len(row)]
                row[: len(knots)] = knots
        return found.log_likelihoods > -np.inf, found.effective, tallies, paths

    def _trajectories(self, bound: Bound, tallies: Floats, varied: Varied) -> dict[str, Floats]:
        """`tallies` are at the days."""
        shape = bound.shape
        formulas = shape.formulas
        count = len(shape.names)
        days = self.days[1:]
        sets = tallies.shape[2]
        parameters = bound.parameters_at(days)
        times = np.tile(days, sets)
        found: dict[str, Floats] = {}
        # The tallies do not say which triggers are on, or which patches are closed.
        is_switched = any(not each.is_event for each in formulas.steering.triggers)
        if not is_switched and self._config.quarantine.rule == "none":
            views = tallies[-bound.strata.groups :] if bound.strata.groups > 1 else tallies[:1]
            people = views[:, :count, :, 1:].transpose(2, 3, 0, 1).reshape(len(times), -1, count)
            sizes = patch_sizes(bound.strata)
            numbers = reproduction_with(shape, parameters, times, np.nan_to_num(people), sizes)
            found |= {} if np.isnan(numbers).all() else {R_EFF: numbers.reshape(sets, -1)}
        incidence, *transitions = count_names(formulas)
        found[incidence] = np.maximum(np.diff(tallies[0, count]), 0)
        known = formulas.given(parameters) | {formulas.time: times[:, None]}
        nodes = formulas.values(formulas.drifted.values(), known, ON_ARRAYS)
        found |= {n: nodes[at].mean(axis=1).reshape(sets, -1) for n, at in formulas.drifted.items()}
        for track in (track for track in self.timetable.tracks if track.drift):
            places = (days - varied["start.time"]) / track.drift.every  # type: ignore[union-attr]
            factors = np.exp(path_at(varied[path_key(track.drift_name)], places))
            found[track.drift_name] = track.noise(varied).fraction * factors
        compartments = shape.folded(np.maximum(tallies[0, :count, :, 1:], 0), axis=0)
        found |= zip(formulas.written.compartments, compartments, strict=True)
        for name, moves in zip(transitions, shape.counted[1:], strict=True):
            found[name] = np.maximum(np.diff(tallies[0, count + 1 :][moves].sum(axis=0)), 0)
        return found

    @np.errstate(all="ignore")
    def states(
        self, values: Floats, streams: Ints, times: Sequence[float]
    ) -> tuple[dict[float, "Course"], dict[str, Floats]]:
        """For one set, one outbreak that follows the data: at these times, and its paths so far.

        Both are empty if none does.
        """
        from epitui.engine.compartments.stochastic.branching import KeepingSwarm

        likelihood = self._likelihood
        timetable = Timetable(likelihood.fitted.tracks, np.array(times))
        seen = likelihood.simulation.views, likelihood.simulation.columns
        engine, laws = likelihood.engine_at(values), likelihood.laws(values[None])
        swarm = KeepingSwarm(engine, streams, seen[0], seen[1], times, likelihood.cancelled, laws)
        varied = likelihood.varied(values[None])
        found = particle_filter.run_filter(timetable, swarm, varied, streams, self._particles, True)
        if found.log_likelihoods[0] == -np.inf or likelihood.cancelled[0]:
            return {}, {}
        places = particle_filter.lineage(found.parents)[timetable.stops.searchsorted(times)]
        courses = {time: swarm.kept[time].take(at) for time, at in zip(times, places, strict=True)}
        (paths,) = particle_filter.last_paths(swarm, found.parents)
        return courses, {path_key(name): knots[None] for name, knots in paths.items()}
