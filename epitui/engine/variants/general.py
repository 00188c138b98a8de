"""Any config for many sets of values: each set is a config of its own, and runs on its engine."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from epitui.config.compartments import CompartmentConfig
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.config.schema import Config
from epitui.engine.compartments.engine import CompartmentEngine
from epitui.engine.compartments.stochastic.engine import StochasticEngine
from epitui.engine.protocol import Batch, Flag
from epitui.engine.registry import engine_for
from epitui.engine.tracing import State, Views
from epitui.errors import InputError
from epitui.outputs.sample import Floats

_SETTING_UP_SECONDS = 1e-3


def is_whole(config: Config, key: str) -> bool:
    """Whether the key counts people who cannot be divided."""
    counts = key.startswith(("start.people.", "population.size")) or key.endswith(".count")
    return counts and config.is_stochastic


def changes_of(config: Config, keys: Sequence[str], values: Floats) -> dict[str, Any]:
    pairs = zip(keys, values.tolist(), strict=True)
    return {key: round(value) if is_whole(config, key) else value for key, value in pairs}


def compartment_engine(config: Config) -> CompartmentEngine:
    return cast(CompartmentEngine, engine_for(config))


def checked_engine(data: Mapping[str, Any], changes: Mapping[str, Any]) -> CompartmentEngine:
    engine = compartment_engine(parse_config(set_values(data, changes)))
    engine.check()
    return engine


class GeneralVariants:
    lanes = 1

    def __init__(self, config: CompartmentConfig, keys: Sequence[str], views: Views) -> None:
        self._config = config
        self._data = config.to_dict()
        self._keys = keys
        self.views = views
        self.engine = checked_engine(self._data, {})
        self.seconds = self.engine.seconds() + (0 if config.is_stochastic else _SETTING_UP_SECONDS)
        self.columns = len(self.engine.compartments) + 1 + len(self.engine.model.sources)

    def engines(self, values: Floats) -> Iterator[CompartmentEngine | None]:
        """None for a set that cannot run."""
        for row in values:
            try:
                yield checked_engine(self._data, changes_of(self._config, self._keys, row))
            except InputError:
                yield None

    def solve(self, values: Floats, times: Floats, cancelled: Flag) -> Floats:
        tallies = np.full((len(values), len(times), len(self.views), self.columns), np.nan)
        if not self._solve_together(values, times, cancelled, tallies):
            for tally, engine in zip(tallies, self.engines(values), strict=True):
                with suppress(InputError):
                    if engine and not cancelled[0]:
                        later = np.maximum(times, engine.config.start.time)
                        batch = Batch(self._config.seed, 0, 0, 1, cancelled)
                        tally[:] = engine.trace(batch, later, views=self.views).seen[0]
        return tallies.transpose(2, 3, 0, 1)

    def _solve_together(self, values: Floats, times: Floats, cancelled: Flag, out: Floats) -> bool:
        """In one call of the kernel, where only parameters vary and all the sets can run."""
        config = self._config
        names = [key.removeprefix("parameters.") for key in self._keys]
        if not all(type(config.parameters.get(name)) is float for name in names):
            return False
        if config.by_group and (config.r0 is not None or config.method != "ode"):
            return False  # each set needs its own β, or its own check of the step, by group
        batch = Batch(config.seed, 0, 0, len(values), cancelled)
        sets = dict(zip(names, values.T, strict=True))
        try:
            later = np.maximum(times, config.start.time)
            out[:] = self.engine.trace(batch, later, sets, self.views).seen
        except InputError:
            return False
        return True

    def swarm(self, values: Floats, streams: NDArray[np.int64], cancelled: Flag) -> "EngineSwarm":
        engines = cast(list[StochasticEngine | None], list(self.engines(values)))
        return EngineSwarm(engines, streams, self.views, self.columns, cancelled)

    def basic_numbers(self, values: Floats) -> Floats:
        return np.array([engine.r0 if engine else np.nan for engine in self.engines(values)])


class EngineSwarm:
    def __init__(
        self,
        engines: Sequence[StochasticEngine | None],
        streams: NDArray[np.int64],
        views: Views,
        columns: int,
        cancelled: Flag,
    ) -> None:
        self.has_failed = np.array([engine is None for engine in engines])
        self._engines = engines
        self._streams = streams.tolist()
        self._views = views
        self._columns = columns
        self._cancelled = cancelled
        self._states: list[State | None] = [None] * len(engines)
        self._replicates = 0  # whose random numbers have been used

    def advance(self, until: float, parents: NDArray[np.int64]) -> Floats:
        tallies = np.zeros((len(self._views), self._columns, *parents.shape))
        for at, engine in enumerate(self._engines):
            if engine and not (self.has_failed[at] or self._cancelled[0]):
                try:
                    tallies[:, :, at] = self._tally(
                        engine, self._carried_on(at, until, parents[at])
                    )
                except InputError:
                    self.has_failed[at] = True
        self._replicates += parents.shape[1]
        return tallies

    def _carried_on(self, at: int, until: float, parents: NDArray[np.int64]) -> State:
        engine = self._engines[at]
        assert engine is not None
        config = engine.config
        batch = Batch(
            config.seed, self._streams[at], self._replicates, len(parents), self._cancelled
        )
        before = self._states[at]
        until = max(until, config.start.time)
        self._states[at] = state = self._leg(engine, batch, before and before.take(parents), until)
        return state

    def _leg(
        self, engine: StochasticEngine, batch: Batch, before: State | None, until: float
    ) -> State:
        return engine.advance(batch, before, until)[1]

    def _tally(self, engine: StochasticEngine, state: State) -> Floats:
        """View × column × particle. Only the view of everybody has the first cases."""
        tallies = []
        for view in self._views:
            people = state.people[:, :, view].sum(axis=2)
            moves = state.moves[:, view].sum(axis=1)
            infections = moves[:, np.append(engine.model.is_infection, True)].sum(axis=1)
            first_cases = engine.first_cases if view.all() else 0
            tallies.append(np.vstack([people.T, infections + first_cases, moves[:, :-1].T]))
        return np.array(tallies)
