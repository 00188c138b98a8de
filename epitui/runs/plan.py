"""A config, checked in full and cut into units of work."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.dropped_settings import dropped_by
from epitui.config.editing import dotted_values
from epitui.config.fit import UNCERTAIN
from epitui.config.scenarios import in_scenario, scenario_configs
from epitui.config.schema import Config
from epitui.config.sweep import (
    at_point,
    holding_r0,
    point_config,
    superseded_by_sweep,
    sweep_axes,
    sweep_points,
)
from epitui.engine.protocol import Engine, Varying
from epitui.engine.registry import engine_for
from epitui.errors import InputError
from epitui.numerals import time_span
from epitui.outputs.warnings import RunWarning, merged
from epitui.populations.inputs import input_notes
from epitui.runs.footprint import check_populations
from epitui.runs.point_order import coarse_to_fine
from epitui.runs.points import SCENARIO, Point, Points, cell_of

_UNIT_SECONDS = 0.04
_SETS_SECONDS = 0.12  # setting up a call takes as long as a small network's solution
_LARGEST_UNIT = 4096
_MOST_SETS = 2048
_FIRST_UNIT = 4
_LONG_SECONDS = 3600


class Unit(NamedTuple):
    """The replicates from `first` up to, but not including, `end`, of one sweep point."""

    point: int
    first: int
    end: int

    @property
    def replicates(self) -> int:
        return self.end - self.first


class BatchedSweep(NamedTuple):
    """A sweep of numbers that leave the model's structure alone."""

    typical: Engine  # it stands for all in whatever does not depend on the values
    varying: Varying
    values: Floats  # point × swept key


class Plan:
    """Raises InputError for whatever would fail at any point, before anything runs.

    `check` is called between points; it may raise to give up on a long sweep. With scenarios, its
    points are those of their own plans, one after the other. `parts` are those, if they are made.
    """

    sets: BatchedSweep | None = None

    def __init__(
        self,
        config: Config,
        check: Callable[[], None] = lambda: None,
        parts: "Mapping[str, Plan] | None" = None,
    ) -> None:
        self.config = config
        self.parts = dict(parts or _parts(config, check))
        self.axes = {} if self.parts else sweep_axes(config)
        self.points: Sequence[Point]
        if self.parts:
            self.points = Points(sum(len(p.points) for p in self.parts.values()), self._of_scenario)
        elif not (sets := _sets_of(config, self.axes)):
            self.points = _checked_points(_parsed_engines(config, check), self.axes, check)
        elif sets.typical.is_one_run:
            self.sets = sets
            self.points = Points(len(sets.values), partial(self._of_set, sets))
        else:
            self.points = _checked_points(map(sets.varying.engine, sets.values), self.axes, check)

    @cached_property
    def typical_points(self) -> list[tuple[Point, int]]:
        """Each with the number of points that have its `typical` engine."""
        if self.parts:
            return [each for part in self.parts.values() for each in part.typical_points]
        return [(self.points[0], len(self.points))] if self.sets else [(p, 1) for p in self.points]

    @cached_property
    def replicates(self) -> int:
        return sum(point.replicates * count for point, count in self.typical_points)

    @cached_property
    def _firsts(self) -> list[int]:
        return [0, *itertools.accumulate(len(part.points) for part in self.parts.values())]

    def place_of(self, number: int) -> tuple[str, int]:
        """A point's scenario, and its number within that."""
        if not self.parts:
            return "", number
        part = bisect.bisect(self._firsts, number) - 1
        return self._names[part], number - self._firsts[part]

    @cached_property
    def _names(self) -> list[str]:
        return list(self.parts)

    def part_of(self, number: int) -> "Plan":
        return self.parts.get(self.place_of(number)[0], self)

    def _of_scenario(self, number: int) -> Point:
        name, own = self.place_of(number)
        return replace(self.parts[name].points[own], number=number, scenario=name)

    def _of_set(self, sets: BatchedSweep, number: int) -> Point:
        kept = -(-self.config.curves // len(self.points))
        values = _values_at(self.axes, number)
        return Point(number, values, sets.typical, kept, False, number, sets.varying)

    def alike(self, apart: Ints | None = None) -> list[tuple[Point, int]]:
        """Points that stand for so many others in their warnings. `apart` has a number for each."""
        if not self.sets:
            return [(point, 1) for point in self.points]
        kinds = self.sets.varying.kinds(self.sets.values)
        kinds = kinds if apart is None else kinds * (apart.max() + 1) + apart
        _, numbers, counts = np.unique(kinds, return_index=True, return_counts=True)
        pairs = sorted(zip(numbers.tolist(), counts.tolist(), strict=True))
        return [(self.points[number], count) for number, count in pairs]

    @property
    def key_columns(self) -> list[str]:
        """Those with which every table begins."""
        if not self.parts:
            return list(self.axes)
        return [SCENARIO, *dict.fromkeys(key for part in self.parts.values() for key in part.axes)]

    def cells(self, point: Point) -> dict[str, Any]:
        """For `key_columns`. A scenario that does not sweep one of them has its own value there."""
        cells = point.cells
        if self.parts and len(cells) < len(self.key_columns):
            own = dotted_values(point.config)
            return {key: cells.get(key, cell_of(key, own.get(key, ""))) for key in self.key_columns}
        return {key: cells[key] for key in self.key_columns} if self.parts else cells

    def point_at(self, values: Mapping[str, Any]) -> int | None:
        """The number of the point that has these values of its own swept keys."""
        number = 0
        for key, axis in self.axes.items():
            if key not in values or values[key] not in axis:
                return None
            number = number * len(axis) + axis.index(values[key])
        return number

    @property
    def typical_engines(self) -> list[Engine]:
        return [point.typical for point, _ in self.typical_points]

    @property
    def has_ranges(self) -> bool:
        """Whether any point draws values for each replicate."""
        return any(engine.is_drawn for engine in self.typical_engines)

    @cached_property
    def notes(self) -> list[str]:
        """What the user should know before it runs."""
        own = (note for each in self.typical_engines for note in each.notes())
        read = (note for each in self.typical_engines for note in input_notes(each.config))
        return list(dict.fromkeys([*own, *read, *_superseded(self.config)]))

    @cached_property
    def config_warnings(self) -> list[RunWarning]:
        """The warnings that need no results."""
        if self.parts:
            own = [w.of_scenario(name) for name, p in self.parts.items() for w in p.config_warnings]
            beside = (
                warning.of_scenario(name)
                for name, part in self.parts.items()
                for warning in part.warnings_beside(self.parts.values())
            )
            return [*_idle_changes(self.config, self.parts), *own, *beside]
        alike = self.alike()
        found = (
            each for point, count in alike for each in [*point.engine.config_warnings()] * count
        )
        idle = [
            RunWarning(
                f"sweep {key}",
                f"{key} has no effect with this config's other settings, so its points differ by "
                "chance alone, if at all.",
            )
            for key, values in self.axes.items()
            if len(values) > 1 and all(point.engine.has_no_use_for(key) for point, _ in alike)
        ]
        own = merged(found, len(self.points) if self.axes else None)
        return [*self.slowness(), *idle, *own, *self.warnings_beside([self])]

    def warnings_beside(self, others: Iterable["Plan"]) -> list[RunWarning]:
        """About comparing its points with those that run by other methods."""
        ours = self._one_engine_by_method()
        theirs = [engine for plan in others for engine in plan._one_engine_by_method()]
        found = (each for one in ours for other in theirs for each in one.warnings_beside(other))
        return merged(found, None)

    def _one_engine_by_method(self) -> list[Engine]:
        points = self.points if "method" in self.axes else [self.points[0]]
        return list({point.config.method: point.engine for point in points}.values())

    def slowness(self) -> list[RunWarning]:
        """The warning about a run that would take hours, if there is a quicker way."""
        if self.parts:
            return [w.of_scenario(name) for name, p in self.parts.items() for w in p.slowness()]
        slow = [engine for engine in self.typical_engines if engine.quicker]
        seconds = sum(engine.seconds() * engine.config.replicates for engine in slow)
        if seconds < _LONG_SECONDS:
            return []
        quicker = dict(slow[0].quicker)
        text = (
            f"By {slow[0].config.method} this may take about {time_span(seconds)} of CPU time; "
            f"{quicker['method']} is far quicker."
        )
        return [RunWarning("slow", text, quicker)]

    def units(self) -> Iterator[Unit]:
        """All the work, in rounds over the points, so that a rough whole appears at once.

        Units start small and double. Their edges do not depend on `replicates` or the threads.
        """
        parts = self.parts.values() or [self]
        numbers = coarse_to_fine([list(part.axes.values()) for part in parts])
        if self.sets:
            return map(Unit._make, zip(numbers, itertools.repeat(0), itertools.repeat(1)))
        return self.cut(Unit(n, 0, self._point_like(n).replicates) for n in numbers)

    def _point_like(self, number: int) -> Point:
        part = self.part_of(number)
        return part.points[0 if part.sets else self.place_of(number)[1]]

    def cut(self, intervals: Iterable[Unit]) -> Iterator[Unit]:
        """These intervals of any length, cut at the edges of `units`, in rounds."""
        active = [(each, _unit_sizes(self._point_like(each.point))) for each in intervals]
        while active:
            following = []
            for (point, first, last), (smallest, largest) in active:
                size = min(max(1 << first.bit_length() >> 1, smallest), largest)
                end = min(first - first % size + size, last)
                yield Unit(point, first, end)
                if end < last:
                    following.append((Unit(point, end, last), (smallest, largest)))
            active = following


def _values_at(axes: Mapping[str, list[Any]], number: int) -> dict[str, Any]:
    places = np.unravel_index(number, list(map(len, axes.values())))
    return {key: axis[at] for (key, axis), at in zip(axes.items(), places, strict=True)}


def _checked(engine: Engine, values: dict[str, Any]) -> Engine:
    try:
        engine.check()
    except InputError as error:
        raise at_point(error, values) from None
    return engine


def _parsed_engines(config: Config, check: Callable[[], None]) -> Iterator[Engine]:
    """For keys that change the structure."""
    configs = []
    for _, own in sweep_points(config):
        check()
        configs.append(own)
    check_populations({each.population for each in configs})
    return map(engine_for, configs)


def _checked_points(
    engines: Iterable[Engine], axes: Mapping[str, list[Any]], check: Callable[[], None]
) -> list[Point]:
    count = math.prod(map(len, axes.values()))
    combinations = itertools.product(*axes.values())
    points = []
    for number, (engine, combination) in enumerate(zip(engines, combinations, strict=True)):
        check()
        values = dict(zip(axes, combination, strict=True))
        points.append(Point.of(number, values, _checked(engine, values), count))
    return points


def runs_as_sets(config: Config) -> bool:
    engine = engine_for(config)
    return engine.is_one_run and engine.varying(list(config.sweep)) is not None


def _sets_of(config: Config, axes: Mapping[str, list[Any]]) -> BatchedSweep | None:
    if math.prod(map(len, axes.values())) < 2 or not engine_for(config).varying(list(axes)):
        return None
    if not all({int, float}.issuperset(map(type, values)) for values in axes.values()):
        return None

    @cache
    def checked(number: int) -> Engine:
        values = _values_at(axes, number)
        return _checked(engine_for(point_config(config, values)), values)

    check_populations([config.population])
    try:
        grids = np.meshgrid(*(np.array(values, float) for values in axes.values()), indexing="ij")
    except OverflowError:
        return None  # the point's own check says which
    values = np.column_stack([grid.ravel() for grid in grids])
    typical = engine_for(holding_r0(checked(0).config, config))
    varying = typical.varying(list(axes))
    assert varying is not None
    for number in varying.doubtful(values):
        checked(number)
    return BatchedSweep(typical, varying, values)


def sets_at_once(typical: Engine, points: int, threads: int) -> int:
    """As many of so many points as may be, if every thread is to have the same number."""
    most = int(min(max(_SETS_SECONDS / typical.seconds(), 1), _MOST_SETS))
    return math.ceil(points / threads / math.ceil(points / threads / most))


def _parts(config: Config, check: Callable[[], None]) -> dict[str, Plan]:
    parts = {}
    for name, own in scenario_configs(config).items() if config.scenarios else ():
        try:
            parts[name] = Plan(own, check)
        except InputError as error:
            raise in_scenario(error, name) from None
    return parts


def _idle_changes(config: Config, parts: Mapping[str, Plan]) -> Iterator[RunWarning]:
    for name, changes in config.scenarios.items():
        engines = parts[name].typical_engines
        if changes and all(each.has_no_use_for(key) for key in changes for each in engines):
            text = f"{' and '.join(changes)} has no effect, given the other settings."
            yield RunWarning("idle", text).of_scenario(name)


def _superseded(config: Config) -> Iterator[str]:
    base = config.model_copy(update={"scenarios": {}})
    for name, changes in config.scenarios.items():
        if keys := dropped_by(base, changes).superseded:
            yield f"The scenario '{name}' has no use for {', '.join(keys)}."
        if keys := [
            key for key in base.ranges if key in changes and UNCERTAIN + key not in changes
        ]:
            yield f"The scenario '{name}' sets {', '.join(keys)}, which it therefore does not draw."
    if keys := superseded_by_sweep(base):
        yield f"Some points of the sweep have no use for {', '.join(keys)}."


def _unit_sizes(point: Point) -> tuple[int, int]:
    """The first, which is small so that a result comes soon, and the largest."""
    if point.replicates == 1:
        return 1, 1
    fewest = point.engine.fewest_by_patch if point.keeps_patches else 1
    seconds = _UNIT_SECONDS
    if point.engine.draws_in_batches:
        seconds = _SETS_SECONDS * point.config.runs_per_replicate
    fitting = min(max(seconds / point.engine.seconds(), fewest), _LARGEST_UNIT)
    largest = 1 << int(math.log2(fitting))
    if point.engine.draws_in_batches:
        return max(largest // 2, 1), largest
    return min(max(largest // 8, 1), _FIRST_UNIT), largest
