"""A config's inputs as values over time, for each group and patch."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.compartments import CompartmentConfig
from epitui.config.data import as_date
from epitui.config.drift import DRIFT, FRACTION
from epitui.config.inputs import Input, Use, use_of
from epitui.config.schedule import ROUNDING
from epitui.config.schema import PATCHES, Config
from epitui.errors import Choice, InputError
from epitui.files import stamps_of
from epitui.populations import dosing
from epitui.populations.strata import Strata, strata_of
from epitui.populations.yearly import in_every_year, year_of
from epitui.readers.cases.headings import DOSES
from epitui.readers.cases.observations import observations_of
from epitui.readers.inputs.labels import Groups, Patches
from epitui.readers.inputs.periods import AMOUNTS
from epitui.readers.inputs.reading import KINDS, Reading, read_input
from epitui.readers.inputs.shapes import Axes
from epitui.readers.tables import names
from epitui.readers.tables.dates import date_text
from epitui.readers.tables.questions import Answers, asking_all, merged
from epitui.readers.tables.report import Report
from epitui.readers.tables.source import counted
from epitui.settings.messages import validated

_CACHED = 128  # readings; more than a config may have
_ROUNDING_ERROR = 8 * np.finfo(float).eps


class InputSeries(NamedTuple):
    """A piece lasts from its start to the next one's. The first begins at −∞, and is flat."""

    starts: Floats  # by piece, in the model's time
    levels: Floats  # piece × column: the value at its start
    slopes: Floats  # likewise; 0 in the first piece and the last
    columns: Ints  # patch × group: whose each is. An axis has the length 1 where they are alike.


class Span(NamedTuple):
    """Of a run."""

    start: float
    end: float
    is_limited: bool = True  # else it ends by itself


def input_series(config: CompartmentConfig) -> dict[str, InputSeries]:
    """By name. Raises InputError."""
    return {each.name: each.series() for each in timed_inputs(config)}


def timed_inputs(config: Any) -> "Iterator[TimedInput]":
    strata = _strata(config) if config.get("inputs") else None
    for name, settings in (config.get("inputs") or {}).items():
        use = use_of(name, config.table, config.schedule)
        stamps = stamps_of(filter(None, [settings.path]))
        reading = _reading(settings.model_dump_json(), f"inputs.{name}", strata, use, stamps)
        yield TimedInput(config, name, reading, strata, use.in_flow)


def previewed(config: Any, settings: Input, section: str) -> "TimedInput":
    """Of a file that the config does not name yet, so its lesser doubts are asked too."""
    strata = _strata(config)
    reading = _read(settings, section, strata, None)
    timed = TimedInput(config, "", reading, strata, reading.kind in AMOUNTS)
    timed.series()
    return timed


def input_notes(config: Config) -> list[str]:
    with suppress(InputError):  # a run says why, and a stored one opens all the same
        return [note for each in timed_inputs(config) for note in each.notes()]
    return []


def origin_of(config: Any) -> int | None:
    """The date of time 0, as `date.toordinal` counts: as it is stated, or as the cases give it."""
    data = config.get("data")
    if date := as_date(getattr(data, "origin", None)):
        return date.toordinal()
    if not data:
        return None
    are_counts = [each.is_count(config.table) for each in data.series]
    return observations_of(data, are_counts, config.place_column).first_day


def without_cases(config: Any) -> dict[str, Any]:
    """The changes that drop the cases and the fit, but keep the origin that inputs count from."""
    is_dated = any(each.reading.has_dates for each in timed_inputs(config))
    origin = origin_of(config) if is_dated else None
    drifts = config.get("drift") or ()
    shares = dict.fromkeys(DRIFT + name for name in drifts if FRACTION.fullmatch(name))
    return {"data": origin and {"origin": date_text(origin)}, "fit": None, **shares}


def within(config: CompartmentConfig, span: Span) -> dict[str, Any]:
    """The changes for a run of which only this span counts, and which may go on beyond it."""
    changes: dict[str, Any] = {}
    end = span.end + 1
    for each in timed_inputs(config):
        each.check_span(span)
        changes[f"inputs.{each.name}.outside"] = each.reading.settings.outside or "hold"
        end = max(end, each.edges[0] + 1)  # or its rows would miss the run
    return changes | {"stop.max_time": float(end)}


def in_one_patch(config: Config) -> dict[str, Any]:
    """The inputs as tables of their means over the patches, for a look at one of those."""
    found = {}
    for each in timed_inputs(config):
        starts, levels, _, columns = each.series()
        means = levels[:, columns].mean(axis=1).T.tolist()
        grouping = strata_of(config).grouping if len(means) > 1 else None  # type: ignore[arg-type]
        times = [min([each.span.start, *starts[1:2].tolist()]) - 1, *starts[1:].tolist()]
        by_group = dict(zip(grouping.labels if grouping else ["value"], means, strict=True))
        found[each.name] = {
            "table": {"t": times} | by_group,
            "time_format": "number",
            "values": "levels",
            "between": each.reading.settings.between,
            "outside": "hold",
            "period": 1e12,  # so that no row is missed
        }
    return found


def _strata(config: Any) -> Strata | None:
    return strata_of(config) if config.nodes is PATCHES else None


@lru_cache(maxsize=_CACHED)
def _reading(written: str, key: str, strata: Strata | None, use: Use, _stamps: object) -> Reading:
    stated = Input.model_validate_json(written)

    def read(answers: Answers) -> Reading:
        changes = merged({f"{key}.where": stated.where}, answers)
        own = {name.removeprefix(f"{key}."): value for name, value in changes.items()}
        settings = validated(Input, stated.model_dump() | own, key) if answers else stated
        return _read(settings, key, strata, use)

    return asking_all(read)


def _read(settings: Input, key: str, strata: Strata | None, use: Use | None) -> Reading:
    network = strata.population.network if strata else None
    has_patches = network and network.patches > 1
    patches = Patches(network.labels, network.names) if network and has_patches else Patches(())
    groups = Groups(strata.grouping if strata else None)
    reading = read_input(settings, key, Axes(patches, groups), use)
    source = reading.source
    among = _among(reading, strata)
    has_ages = bool(strata and strata.grouping and strata.grouping.ages)
    can_queue = has_ages and reading.values.shape[2] == 1 and settings.between == "step"
    if settings.share == "oldest-first" and not can_queue:
        raise InputError(
            f"{key}.share",
            "'oldest-first' needs groups that are ages, one value for all of them, and `between` "
            f"at 'step'. The model has {groups}, and the input has "
            f"{counted(reading.values.shape[2], 'value')} for them. Use 'size' or 'each'.",
        )
    if among and settings.share == "auto" and reading.kind in AMOUNTS and settings.path:
        answers = {"Oldest first": "oldest-first"} if can_queue else {}
        answers |= {"Shared by size": "size", "Each has the whole amount": "each"}
        raise source.question(
            f"has one amount for the model's {among}, and a flow is in each of them. Set share to "
            f"{' or '.join(map(repr, answers.values()))}.",
            [source.choice(label, {"share": each}) for label, each in answers.items()],
        )
    return reading


def _among(reading: Reading, strata: Strata | None) -> str:
    """Those that the file does not tell apart, in words."""
    counts = zip(strata.sizes.shape if strata else (1, 1), reading.values.shape[1:], strict=True)
    nouns = zip(("patch", "group"), counts, strict=True)
    return " and ".join(counted(ours, noun) for noun, (ours, its) in nouns if ours > its)


class TimedInput:
    """An input's rows, on the clock of a config's run."""

    def __init__(
        self, config: Any, name: str, reading: Reading, strata: Strata | None, is_flow: bool
    ) -> None:
        self.name = name
        self.reading = reading
        self.is_flow = is_flow
        self._config = config
        self._strata = strata
        self._source = reading.source
        self.origin = origin_of(config) if reading.has_dates else 0
        if self.origin is None:
            first = date_text(reading.edges[0])
            raise self._source.question(
                f"has dates, from {first}, and the config has no day 0. Set data.origin.",
                [Choice(f"Day 0 is {first}, where it begins", {"data.origin": first})],
            )
        stop = config.stop
        self.span = Span(config.start.time, stop.max_time, stop.stated_limit is not None)
        if reading.settings.outside == "yearly":
            years = (year_of(self.origin + end) for end in self.span[:2])
            self.reading = in_every_year(reading, *years)
        self.edges = self.reading.edges - self.origin

    @property
    def is_amount(self) -> bool:
        """Whether it counts people, so that its groups and patches add up."""
        settings = self.reading.settings
        is_shared = settings.share in ("size", "oldest-first")
        are_doses = self.is_flow and names.says(f"{self.name} {self.reading.heading}", DOSES)
        return self.reading.kind in AMOUNTS or is_shared or are_doses

    def series(self) -> InputSeries:
        self.check_span(self.span)
        depends = self.reading.settings.share == "oldest-first"
        return _series(self.reading, self._strata, self.origin, self.span if depends else None)

    def _when(self, time: float) -> str:
        date = f" ({date_text(self.origin + time)})" if self.origin else ""
        return f"{time:g}{date if 0 < (self.origin or 0) + time < 3e6 else ''}"

    def _both_sides(self, span: Span) -> str:
        first, last = self.edges[[0, -1]]
        end = f"to {self._when(span.end)}" if span.is_limited else "and has no time limit"
        run = f"the run goes from {self._when(span.start)} {end}"
        return f"The rows go from time {self._when(first)} to {self._when(last)}, but {run}"

    def _misses(self, span: Span) -> bool:
        is_constant = len(self.reading.values) == 1 and not self.reading.has_dates
        return not is_constant and (self.edges[-1] <= span.start or self.edges[0] >= span.end)

    def check_span(self, span: Span) -> None:
        source = self._source
        first, last = self.edges[[0, -1]].tolist()
        is_for_later = self._config.get("data") and first >= span.end  # than the cases
        if self._misses(span) and not is_for_later:
            date = date_text(first - math.floor(span.start) + self.origin) if self.origin else ""
            raise source.question(
                f"its times miss the run. {self._both_sides(span)}. Correct them, or "
                f"{'data.origin, ' * bool(date)}start.time or stop.max_time.",
                [Choice(f"Day 0 is {date}", {"data.origin": date})] * bool(date)
                + [Choice(f"Start the run at {first:g}", {"start.time": first})]
                * (first < span.end),
            )
        is_early, is_late = span.start < first - ROUNDING, span.end > last + ROUNDING
        if self.reading.settings.outside or not (is_early or is_late):
            return
        choices = [
            source.choice("It is 0 outside its rows", {"outside": "zero"}),
            source.choice("The nearest row holds", {"outside": "hold"}),
        ][:: 1 if self.is_flow else -1]
        fitted = {"start.time": first} if is_early else {}
        fitted |= {"stop.max_time": last} if is_late else {}
        if last > max(span.start, 0) and first < span.end:
            label = "Keep the run within its rows" if is_early else "End the run with its last row"
            choices.append(Choice(label, fitted))
        raise source.question(
            f"the run goes beyond its rows. {self._both_sides(span)}. Set "
            f"{f'inputs.{self.name}.' * bool(self.name)}outside to 'zero' or 'hold', "
            f"or set {' and '.join(f'{key} to {time:g}' for key, time in fitted.items())}.",
            choices,
        )

    def _sharing(self) -> str:
        settings = self.reading.settings
        among = _among(self.reading, self._strata)
        if settings.share == "oldest-first":
            return f"to the oldest first, up to {100 * settings.uptake:.4g}% of each group"
        if among and settings.share == "size":
            return f"shared by size among the {among}"
        return among and f"the same in each of the {among}"

    def report(self) -> Report:
        settings = self.reading.settings
        lines = list(self.reading.report.lines)
        first, last = map(self._when, self.edges[[0, -1]])
        outside = {"zero": "; 0 outside", "hold": "; the nearest row outside", None: ""}
        between = "in steps" if settings.between == "step" else "in lines"
        if settings.outside == "yearly":
            own = [("In the run", f"{between}, and again in every year")]
        else:
            own = [
                ("In the run", f"{between} from time {first} to {last}{outside[settings.outside]}")
            ]
        own += [("Whose", self._sharing())] * bool(self._sharing())
        at = [title for title, _ in lines].index("Values") + 1
        return replace(self.reading.report, lines=[*lines[:at], *own, *lines[at:]])

    def notes(self) -> list[str]:
        """A flow's input may easily be meant otherwise, so it says how it is taken."""
        reading = self.reading
        settings = reading.settings
        notes = list(self._source.notes)
        if self._misses(self.span):
            notes.append(f"{self.name} begins too late. {self._both_sides(self.span)}.")
        is_alike = settings.share == "auto" and _among(reading, self._strata)
        is_guessed = settings.values == "auto" and settings.path
        if self.is_flow and (is_alike or is_guessed):
            kind = "per unit of time" if reading.kind == "levels" else f"as {KINDS[reading.kind]}"
            keys = ["values"] * bool(is_guessed) + ["share"] * bool(is_alike)
            told = ", ".join(filter(None, [kind, self._sharing()]))
            remedy = " or ".join(f"inputs.{self.name}.{key}" for key in keys)
            notes.append(f"{self.name} is read {told}. If that is wrong, set {remedy}.")
        return notes


@lru_cache(maxsize=_CACHED)
def _series(reading: Reading, strata: Strata | None, origin: int, span: Span | None) -> InputSeries:
    settings = reading.settings
    where = f"{reading.source.options.section}.share"
    edges, values = reading.edges - origin, reading.values
    holds = settings.outside != "zero"
    if strata and strata.grouping and strata.grouping.ages and span:
        rates = values[:, :, 0]
        if settings.outside == "hold":  # what is given outside the rows takes up turns too
            wider = np.hstack([min(span.start, edges[0]), edges, max(span.end, edges[-1])])
            rates = np.vstack([rates[0], rates, rates[-1]])[np.diff(wider) > 0]
            edges = np.unique(wider)
        wanted = settings.uptake * strata.sizes
        edges, values = dosing.oldest_first(edges, rates, wanted, strata.grouping.ages, where)
    elif strata and settings.share == "size":
        values = dosing.by_size(values, strata.sizes, where)
    columns = np.arange(values[0].size).reshape(values.shape[1:])
    values = values.reshape(len(values), -1)
    levels = np.vstack([values[0] * holds, values[: len(edges) - 1], values[-1] * holds])
    slopes = np.zeros_like(levels)
    if settings.between == "linear":
        slopes[1:-1] = np.diff(values, axis=0) / np.diff(edges)[:, None]
    # Each piece ends a step of the ODE, so one that goes on as before is merged with that.
    lengths = np.append(0, np.diff(edges))[:, None]
    rounding = _ROUNDING_ERROR * np.maximum(np.abs(levels[1:]), np.abs(levels[:-1]))
    jumps = np.abs(levels[:-1] + slopes[:-1] * lengths - levels[1:]) > rounding
    turns = np.abs(np.diff(slopes, axis=0)) * lengths > rounding
    turns |= (slopes[1:] == 0) != (slopes[:-1] == 0)
    kept = np.append(True, (jumps | turns).any(axis=1))
    return InputSeries(np.append(-np.inf, edges)[kept], levels[kept], slopes[kept], columns)
