"""Any engine, with values that each replicate draws."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats
from epitui.config.drift import DRIFT, path_key
from epitui.config.editing import dotted_values, with_numbers, with_values
from epitui.config.fit import UNCERTAIN
from epitui.config.schema import DEFAULT_REPLICATES, Config
from epitui.config.thresholds import threshold_keys
from epitui.config.uncertain import check_keys
from epitui.engine.compartments.binding import can_bind, is_whole
from epitui.engine.compartments.table_engine import TableEngine
from epitui.engine.individuals.engine import IndividualsEngine
from epitui.engine.protocol import (
    CACHED_POINTS,
    Batch,
    Engine,
    Memory,
    Recording,
    Theory,
    Varying,
    new_flag,
)
from epitui.engine.random.normals import normals_of
from epitui.engine.replays import Replay
from epitui.engine.row_times import LATTICE_HORIZON, sample_times
from epitui.engine.uncertain.draws import OUTERMOST, quantiles_of, sobol_points
from epitui.errors import InputError
from epitui.models.drift import continued, law_of
from epitui.outputs.sample import FIRST_CASES, PEOPLE, Arrays, added_up, of_sobol_run
from epitui.outputs.warnings import RunWarning

_ENGINE_SECONDS = 1e-3  # to make and check one
_MOST_CORNER_KEYS = 5
_FEW_DRAWS = 100
_OTHER_STREAM = 2**30  # beyond every point of a sweep
_SPACING_MEMBERS = ("usual_rows", "_spacing", "tick")  # of the engines of people


class DrawnEngine(Engine):
    """Mixed into the engine that takes the config.

    Its `config` has the median of each uncertain key, and so has whatever is told before it runs.
    """

    plain: ClassVar[type[Engine]]

    def __init__(self, config: Config) -> None:
        self.stated = config
        self._ranges = config.ranges
        self._drifts = [
            name
            for name, drift in getattr(config, "drifting", {}).items()
            if drift.is_drawn or (f"{DRIFT}{name}.sd" in self._ranges and not drift.values)
        ]
        self._certain = config.model_copy(update={"uncertain": {}, "sobol": False, "scenarios": {}})
        with suppress(InputError):  # `check` says why
            self._certain = self._checked_config(self._medians())
        drawing = {"uncertain": config.uncertain, "sobol": config.sobol}
        super().__init__(self._certain.model_copy(update=drawing))

    @property
    def uncertain(self) -> Sequence[str]:
        return list(self._ranges)

    @property
    def is_drawn(self) -> bool:
        return bool(self._ranges or self._drifts)

    @property
    def is_one_run(self) -> bool:
        return False

    @property
    def has_means_by_patch(self) -> bool:
        is_same = all(
            key == "population.time_away" or not key.startswith("population.")
            for key in self._ranges
        )
        return is_same and super().has_means_by_patch

    @property
    def draws_in_batches(self) -> bool:
        return self._varying is not None and not self.is_stochastic

    # The draws.

    @cached_property
    def _are_whole(self) -> list[bool]:
        own = dotted_values(self.stated)
        return [
            is_whole(self.stated, key) or (type(own.get(key)) is int and not can_bind(key))
            for key in self._ranges
        ]

    def _values_at(self, shares: Floats) -> Floats:
        """Both are set × key."""
        values = np.empty(shares.shape)
        for place, (key, bounds) in enumerate(self._ranges.items()):
            whole = self._are_whole[place]
            values[:, place] = quantiles_of(bounds, shares[:, place], whole, UNCERTAIN + key)
        return values

    def _named(self, values: Floats) -> dict[str, float]:
        named = zip(self._ranges, values.tolist(), self._are_whole, strict=True)
        return {key: int(value) if whole else value for key, value, whole in named}

    def _medians(self) -> dict[str, float]:
        """The run begins with its earliest draw, so that the rows of the curves do."""
        medians = self._named(self._values_at(np.full((1, len(self._ranges)), 0.5))[0])
        earliest = self._ranges.get("start.time")
        return medians | ({"start.time": earliest.min} if earliest else {})

    def _draws(self, first: int, count: int, is_second: bool = False) -> Floats:
        """Replicate × key. The odd dimensions are for the second draw that Sobol indices need."""
        if not (listed := list(self.config.uncertain)):
            return np.zeros((count, 0))
        points = sobol_points(self.config.seed, 2 * len(listed), first, count)
        return self._values_at(points[:, [2 * listed.index(k) + is_second for k in self._ranges]])

    def _paths(self, values: Floats, batch: Batch) -> dict[str, Floats]:
        """By drift, replicate × knot. Like a key's draws, they are alike in all the scenarios."""
        config: Any = self.config
        drawn = dict(zip(self._ranges, values.T, strict=True))
        paths = {}
        for name in self._drifts:
            drift = config.drift[name]
            count = drift.knots_within(config.drifting_span)
            purpose = name, batch.point >= _OTHER_STREAM
            normals = normals_of(config.seed, purpose, batch.first, batch.replicates, count)
            paths[name] = continued(normals[:, :0], normals, *law_of(name, drift, drawn))
        return paths

    # An engine for a draw.

    @cached_property
    def _median(self) -> Engine:
        return self._on_common_rows(self.plain(self._certain))

    @cached_property
    def _varying(self) -> Varying | None:
        return self._median.varying(self.uncertain)

    def _engine_at(self, values: Floats, batch: Batch) -> Engine:
        """Of the batch's one replicate."""
        named = self._named(values)
        if self._varying:
            config = self._varying.engine(values).config
        elif all(map(can_bind, named)):
            config = with_numbers(self._certain, named)
        else:
            config = self._checked_config(named)
        paths = self._paths(values[None], batch).items()
        config = with_numbers(config, {path_key(name): own[0].tolist() for name, own in paths})
        return self._on_common_rows(self.plain(config))

    def _checked_config(self, values: dict[str, float]) -> Config:
        if values.keys() <= {f"parameters.{name}" for name in self._certain.parameters}:
            names = {key.removeprefix("parameters."): value for key, value in values.items()}
            return self._certain.with_parameters(names)  # which is quicker
        return with_values(self._certain, values)

    def _on_common_rows(self, engine: Engine) -> Engine:
        engine.rows_like = self
        vars(engine).update(self._spacing_members)  # these are cached properties
        return engine

    @cached_property
    def _spacing_members(self) -> dict[str, Any]:
        kinds = {name: getattr(self.plain, name, None) for name in _SPACING_MEMBERS}
        return {n: getattr(self, n) for n in kinds if isinstance(kinds[n], cached_property)}

    def of_replicate(self, replicate: int) -> Engine:
        return _engine_of(self, replicate)

    @contextmanager
    def _explaining(self, values: Floats, opening: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self._drifts and not self._ranges:
                problem = f"{opening} a path that cannot run: {error} Or use a smaller sd."
                raise type(error)(DRIFT + self._drifts[0], problem, error.remedy) from None
            drawn = ", ".join(f"{key} = {value:.4g}" for key, value in self._named(values).items())
            where = UNCERTAIN + error.where if error.where in self._ranges else "uncertain"
            cause = error.problem if error.where in self._ranges else str(error)
            problem = f"{opening} {drawn}, which cannot run: {cause} Or change the ranges."
            raise type(error)(where, problem, error.remedy) from None

    # Checks.

    def check(self) -> None:
        check_keys(self.stated)
        if not self._ranges:
            self._median.check()
            return
        if "start.time" in self._ranges and not self._median.varying(["start.time"]):
            raise InputError(f"{UNCERTAIN}start.time", "people on nodes must share this. Sweep it.")
        medians = np.array(list(self._medians().values()), float)
        try:
            self._check_at(medians)
        except InputError:
            self.plain(self.stated).check()  # its own error, if the ranges are not the cause
            raise
        corners = self._corners()
        for place in self._varying.doubtful(corners) if self._varying else range(len(corners)):
            self._check_at(corners[place])

    def _corners(self) -> Floats:
        """Of many keys, a fraction of them, in which most pairs of ends still occur."""
        count = len(self._ranges)
        if count > _MOST_CORNER_KEYS:
            ends = sobol_points(0, count, 0, 2**_MOST_CORNER_KEYS).round()
        else:
            ends = np.array(list(itertools.product((0, 1), repeat=count)), float)
        corners = self._values_at(np.abs(ends - OUTERMOST))
        # They are the bounds as they were written, but for 0: no draw is 0, which may be special.
        return np.array([[float(f"{value:.7g}") for value in each] for each in corners.tolist()])

    def _check_at(self, values: Floats) -> None:
        with self._explaining(values, "the ranges allow"):
            engine = self.plain(self._checked_config(self._named(values)))
            engine.check()
            if _layout(engine) != _layout(self):
                raise InputError("", "It has other compartments or outputs than the medians have.")

    def config_warnings(self) -> Sequence[RunWarning]:
        found = list(super().config_warnings())
        for key in filter(self.has_no_use_for, self._ranges):
            text = f"{key} has no effect with this config's other settings, nor has its range."
            found.append(RunWarning(f"idle {key}", text))
        if self.is_drawn and self.config.replicates < _FEW_DRAWS:
            text = f"Each replicate is one draw, and intervals need {_FEW_DRAWS} at least."
            found.append(RunWarning("few draws", text, {"replicates": DEFAULT_REPLICATES}))
        return found

    def warnings_beside(self, other: Engine) -> Sequence[RunWarning]:
        own = _unlike_draws(self, other) if isinstance(other, DrawnEngine) else ()
        return [*super().warnings_beside(other), *own]

    def theory(self) -> Theory:
        """That of the medians is no mean over the draws."""
        known = super().theory()
        if not self._ranges:
            return known
        statements = [f"{first} at the medians" for first in known.statements[:1]]
        return replace(known, expected={}, statements=statements)

    # Costs.

    @classmethod
    def replicate_bytes(cls, config: Any) -> int:
        each = 16 + cls.plain.replicate_bytes(config)
        return config.runs_per_replicate * each + 8 * len(config.ranges)

    def seconds(self) -> float:
        has_own_engine = self.is_drawn and not self.draws_in_batches
        each = super().seconds() + _ENGINE_SECONDS * has_own_engine  # type: ignore[safe-super]
        return self.config.runs_per_replicate * each

    def memory(self, by_patch: bool) -> Memory:
        needs = super().memory(by_patch)  # type: ignore[safe-super]
        needs = replace(needs, replicate=self.config.runs_per_replicate * needs.replicate)
        if self.draws_in_batches:
            return needs
        cached = CACHED_POINTS * needs.cached  # a draw's tables are kept as a point's are
        return replace(needs, thread=needs.thread + needs.tables, tables=needs.tables + cached)

    # Running.

    def run(self, batch: Batch, curves: int, by_patch: bool) -> Recording:
        values = self._draws(batch.first, batch.replicates)
        found = self._run_at(values, batch, curves, by_patch)
        outcomes = dict(found.outcomes)
        for key, column, whole in zip(self._ranges, values.T, self._are_whole, strict=True):
            outcomes[key] = column.astype(np.int64 if whole else float)
        if self.config.sobol:
            outcomes |= self._sobol_outcomes(values, batch)
        return replace(found, outcomes=outcomes)

    def _sobol_outcomes(self, values: Floats, batch: Batch) -> Arrays:
        """Of a second draw with chance of its own, and of the first with one key of the second."""
        second = self._draws(batch.first, batch.replicates, is_second=True)
        runs = {"": (second, batch._replace(point=batch.point + _OTHER_STREAM))}
        for place, key in enumerate(self._ranges):
            runs[key] = np.where(np.arange(len(self._ranges)) == place, second, values), batch
        return {
            of_sobol_run(key, name): array
            for key, (own, own_batch) in runs.items()
            for name, array in self._run_at(own, own_batch, 0, False).outcomes.items()
        }

    def _run_at(self, values: Floats, batch: Batch, curves: int, by_patch: bool) -> Recording:
        if not self.is_drawn:
            return _with_people(self._median, batch, curves, by_patch)
        if self._varying and self.draws_in_batches:
            with suppress(InputError):  # one by one, the error can name its draw
                paths = self._paths(values, batch)
                return self._varying.run_replicates(values, paths, batch, curves, by_patch)
        parts = []
        for place, own in enumerate(values):
            one = batch._replace(first=batch.first + place, replicates=1)
            with self._explaining(own, f"replicate {one.first} drew"):
                engine = self._engine_at(own, one)
                engine.check()
                parts.append(_with_people(engine, one, int(place < curves), by_patch))
            if batch.cancelled[0]:
                break
        return _joined(parts)

    def replay(self, batch: Batch, duration: float) -> Replay:
        return self.of_replicate(batch.first).replay(batch, duration)

    def whole_replay(self, batch: Batch, duration: float) -> Replay:
        return self.of_replicate(batch.first).whole_replay(batch, duration)

    def patch_curves(self, batch: Batch, duration: float) -> Floats:
        engine: Any = self.of_replicate(batch.first)
        return engine.patch_curves(batch, duration)

    # Curves.

    @cached_property
    def sample_times(self) -> Floats:
        """A draw's outbreak among individuals may outlast any of the medians'."""
        times: Floats = super().sample_times  # type: ignore[safe-super]
        has_no_limit = isinstance(self, IndividualsEngine)
        return sample_times(times[1], LATTICE_HORIZON) if has_no_limit else times

    def counted(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Where infections are told from the susceptible, each draw began with its own."""
        if isinstance(self, TableEngine):
            return super().counted(rows)
        return rows[..., :1, :1] - rows[..., :1]


@cache
def drawn_type(plain: type[Engine]) -> type[Engine]:
    return type(plain.__name__, (DrawnEngine, plain), {"plain": plain})


@lru_cache(maxsize=2048)
def _engine_of(drawn: DrawnEngine, replicate: int) -> Engine:
    batch = Batch(drawn.config.seed, 0, replicate, 1, new_flag())
    return drawn._engine_at(drawn._draws(replicate, 1)[0], batch)


def _layout(engine: Engine) -> tuple[object, ...]:
    names = [output.name for output in engine.outputs]
    return list(engine.compartments), names, bool(getattr(engine, "seeded", True))


def _with_people(engine: Engine, batch: Batch, curves: int, by_patch: bool) -> Recording:
    found = engine.run(batch, curves, by_patch)
    at_start = {PEOPLE: engine.people, FIRST_CASES: engine.first_cases}
    own = {name: np.full(batch.replicates, float(count)) for name, count in at_start.items()}
    return replace(found, outcomes=found.outcomes | own)


def _joined(parts: Sequence[Recording]) -> Recording:
    """Sums are added by halves, as `Results` goes on to add whole units."""
    names = parts[0].outcomes
    outcomes = {name: np.concatenate([part.outcomes[name] for part in parts]) for name in names}
    sums = [part.sums for part in parts]
    while len(sums) > 1:
        sums = list(map(added_up, sums[::2], [*sums[1::2], {}]))
    return Recording(outcomes, [curve for part in parts for curve in part.curves], sums[0])


def _unlike_draws(ours: DrawnEngine, theirs: DrawnEngine) -> Iterator[RunWarning]:
    """What would make a comparison of two scenarios' draws mislead."""
    own, other = ours.stated, theirs.stated
    if own is other or not own.ranges:
        return
    if own.seed != other.seed or list(own.uncertain) != list(other.uncertain):
        text = "Another scenario has another seed or other uncertain keys, so their draws differ, "
        yield RunWarning("unpaired", text + "and the interval of what is averted is too wide.")
    values, others = dotted_values(own), dotted_values(other)
    r0 = ours.config.get("r0")
    has_same_r0 = r0 is not None and r0 == theirs.config.get("r0")
    for key, bounds in own.ranges.items():
        if bounds == other.ranges.get(key):
            if values.get(key) != others.get(key):
                text = f"Another scenario has another {key}, but both draw it from one range, so "
                yield RunWarning(f"range {key}", text + "they are alike there. Give each its own.")
        elif has_same_r0 and key not in threshold_keys(own) and _moves_beta(key, own, other):
            text = f"R0 sets β, and another scenario has another range of {key}, so its β differs "
            yield RunWarning(f"range {key}", text + "too. State β, or schedule a factor instead.")


def _moves_beta(key: str, own: Config, other: Config) -> bool:
    """`r0_at` can hold R0 at another scenario's value, but not at its draws."""
    held_at = own.get("r0_at")
    is_held = isinstance(held_at, dict) and key not in other.ranges and key in held_at
    is_rate = key.startswith("parameters.") and key != "parameters.w"
    return is_rate and not is_held and held_at != "each"
