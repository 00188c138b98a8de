"""A config, checked in full and cut into units of work."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from epitui.config.dropped_settings import losses
from epitui.config.editing import dotted_values
from epitui.config.scenarios import in_scenario, scenario_configs
from epitui.config.schema import Config
from epitui.config.storage import is_path_key
from epitui.config.sweep import at_point, superseded_by_sweep, sweep_axes, sweep_points
from epitui.engine.protocol import Batch, Cohort, Engine, Flag
from epitui.engine.registry import engine_for
from epitui.errors import InputError
from epitui.numerals import time_span
from epitui.outputs.warnings import RunWarning, merged
from epitui.runs.footprint import check_populations
from epitui.settings.messages import value_text

T = TypeVar("T")
SCENARIO = "scenario"
_PARAMETERS = "parameters."
_UNIT_SECONDS = 0.04
_COHORT_SECONDS = 0.12  # setting up a call takes as long as a small network's solution
_LARGEST_UNIT = 4096
_LARGEST_COHORT = 512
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


@dataclass(eq=False)  # not frozen, which would treble the cost of making a long sweep's
class Point:
    """One combination of swept values. Without a sweep, a run has one point."""

    number: int
    values: dict[str, Any]
    typical: Engine  # its own engine; in a cohort, the one that stands for all
    kept_curves: int  # the replicates below this keep their curves
    keeps_patches: bool  # and also their results by patch
    stream: int  # its number within its scenario, which its random numbers depend on
    cohort: Cohort | None = None
    place: int = 0  # in its cohort
    scenario: str = ""

    @cached_property
    def engine(self) -> Engine:
        if self.cohort is None:
            return self.typical
        changes = {key.removeprefix(_PARAMETERS): value for key, value in self.values.items()}
        return type(self.typical)(self.typical.config.with_parameters(changes))

    @property
    def config(self) -> Config:
        return self.engine.config

    @property
    def replicates(self) -> int:
        return self.typical.config.replicates

    def batch(self, first: int, replicates: int, cancelled: Flag) -> Batch:
        """Equations draw only their first patch, and a sweep must not move that."""
        config = self.typical.config
        return Batch(config.seed, self.stream * config.is_stochastic, first, replicates, cancelled)

    @property
    def cells(self) -> dict[str, Any]:
        """Its scenario, if it has one, and the swept values, as a table's cells."""
        named = {SCENARIO: self.scenario} if self.scenario else {}
        return named | {key: _cell(key, value) for key, value in self.values.items()}


def _cell(key: str, value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, dict):
        return value_text({name: _cell(f"{key}.{name}", item) for name, item in value.items()})
    if isinstance(value, str) and is_path_key(key):
        return Path(value).name  # wherever the run is kept
    return value_text(value)


class Plan:
    """Raises InputError for whatever would fail at any point, before anything runs.

    `check` is called between points; it may raise to give up on a long sweep. With scenarios, its
    points are those of their own plans, one after the other. `parts` are those, if they are made.
    """

    def __init__(
        self,
        config: Config,
        check: Callable[[], None] = lambda: None,
        parts: "Mapping[str, Plan] | None" = None,
    ) -> None:
        self.config = config
        self.points: list[Point] = []
        self.parts = dict(parts or _parts(config, check))
        self.axes = {} if self.parts else sweep_axes(config)
        for name, part in self.parts.items():
            first = len(self.points)
            self.points += [replace(p, number=first + p.number, scenario=name) for p in part.points]
        self.cohort = _cohort_of(config, self.axes)
        if self.cohort:
            self._add_cohort(self.cohort)
        elif not self.parts:
            self._add_sweep(config, check)
        self.replicates = sum(point.replicates for point in self.points)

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
            return {key: cells.get(key, _cell(key, own.get(key, ""))) for key in self.key_columns}
        return {key: cells[key] for key in self.key_columns} if self.parts else cells

    def point_at(self, values: Mapping[str, Any]) -> int | None:
        """The number of the point that has these values of its own swept keys."""
        number = 0
        for key, axis in self.axes.items():
            if key not in values or values[key] not in axis:
                return None
            number = number * len(axis) + axis.index(values[key])
        return number

    @cached_property
    def typical_engines(self) -> list[Engine]:
        """Each point's, but one for a whole cohort."""
        return list(dict.fromkeys(point.typical for point in self.points))

    def _add_cohort(self, cohort: Cohort) -> None:
        combinations = list(itertools.product(*self.axes.values()))
        kept = -(-self.config.curves // len(combinations))
        for number, combination in enumerate(combinations):
            values = dict(zip(self.axes, combination, strict=True))
            point = Point(number, values, cohort.typical, kept, False, number, cohort, number)
            self.points.append(point)

    def _add_sweep(self, config: Config, check: Callable[[], None]) -> None:
        combinations = []
        for combination in sweep_points(config):
            check()
            combinations.append(combination)
        count = len(combinations)
        check_populations({each.population for _, each in combinations})
        for values, point_config in combinations:
            check()
            try:
                self.points.append(self._point(values, point_config, count))
            except InputError as error:
                raise at_point(error, values) from None

    def _point(self, values: dict[str, Any], config: Config, count: int) -> Point:
        engine = engine_for(config)
        engine.check()
        kept = -(-config.curves // count)
        keeps_patches = engine.population is not None and count == 1 and kept > 0
        number = len(self.points)
        return Point(number, values, engine, kept, keeps_patches, stream=number)

    @cached_property
    def notes(self) -> list[str]:
        """What the user should know before it runs."""
        own = (note for each in self.typical_engines for note in each.notes())
        return list(dict.fromkeys([*own, *_superseded(self.config)]))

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
        found = (each for point in self.points for each in point.engine.config_warnings())
        idle = [
            RunWarning(
                f"sweep {key}",
                f"{key} has no effect with this config's other settings, so its points differ by "
                "chance alone, if at all.",
            )
            for key, values in self.axes.items()
            if len(values) > 1 and all(point.engine.has_no_use_for(key) for point in self.points)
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
        points = self.points if "method" in self.axes else self.points[:1]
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
        points = spread_out(self.points)
        whole = (Unit(point.number, 0, point.replicates) for point in points)
        return whole if self.cohort else self.cut(whole)

    def cut(self, intervals: Iterable[Unit]) -> Iterator[Unit]:
        """These intervals of any length, cut at the edges of `units`, in rounds."""
        active = [(interval, _unit_size(self.points[interval.point])) for interval in intervals]
        while active:
            following = []
            for (point, first, last), largest in active:
                smallest = min(max(largest // 8, 1), _FIRST_UNIT)  # the first result comes soon
                size = min(max(1 << first.bit_length() >> 1, smallest), largest)
                end = min(first - first % size + size, last)
                yield Unit(point, first, end)
                if end < last:
                    following.append((Unit(point, end, last), largest))
            active = following


def _cohort_of(config: Config, axes: Mapping[str, list[Any]]) -> Cohort | None:
    """None too if any point is wrong; checking them one by one then says which."""
    names = [key.removeprefix(_PARAMETERS) for key in axes]
    is_uniform = set(axes) <= {_PARAMETERS + name for name in config.parameters} and all(
        {int, float}.issuperset(map(type, values)) for values in axes.values()
    )
    if not is_uniform or config.replicates > 1 or math.prod(map(len, axes.values())) < 2:
        return None
    check_populations([config.population])
    try:
        grids = np.meshgrid(*(np.array(values, float) for values in axes.values()), indexing="ij")
        typical = engine_for(next(sweep_points(config))[1])
        typical.check()
    except (InputError, OverflowError):
        return None
    return typical.cohort({name: grid.ravel() for name, grid in zip(names, grids, strict=True)})


def cohort_size(typical: Engine) -> int:
    """The most points of a cohort that are computed together."""
    return int(min(max(_COHORT_SECONDS / typical.seconds(), 1), _LARGEST_COHORT))


def cohort_share(typical: Engine, points: int, threads: int) -> int:
    """As many of so many points as it may be, if every thread is to have the same number."""
    rounds = math.ceil(points / threads / cohort_size(typical))
    return math.ceil(points / threads / rounds)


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
        if keys := losses(base, changes).superseded:
            yield f"The scenario '{name}' has no use for {', '.join(keys)}."
    if keys := superseded_by_sweep(base):
        yield f"Some points of the sweep have no use for {', '.join(keys)}."


def _unit_size(point: Point) -> int:
    if point.replicates == 1:
        return 1
    fewest = point.engine.fewest_by_patch if point.keeps_patches else 1
    fitting = min(max(_UNIT_SECONDS / point.engine.seconds(), fewest), _LARGEST_UNIT)
    return 1 << int(math.log2(fitting))


def spread_out(points: Sequence[T]) -> list[T]:
    """In an order whose every beginning covers the whole sweep about evenly."""
    golden = (5**0.5 - 1) / 2
    return [points[at] for at in sorted(range(len(points)), key=lambda at: at * golden % 1)]
