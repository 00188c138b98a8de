"""A swarm is the particles of a filter: whole people, as many copies for each set of values."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.engine.compartments.records import Views
from epitui.engine.compartments.stochastic.engine import State, StochasticEngine
from epitui.engine.protocol import Batch, Flag
from epitui.errors import InputError


class Swarm(Protocol):
    has_failed: Mask  # by set: its values cannot be simulated

    def advance(self, until: float, parents: Ints) -> Floats:
        """Each particle goes on from its parent. Returns tallies: view × column × set × particle.

        `parents` are set × particle, each a place within its set; at first, only their shape
        counts. People are seen at the first step that reaches the time.
        """
        ...


class EngineSwarm:
    """For any config. Each set has an engine, or None if it cannot run."""

    def __init__(
        self,
        engines: Sequence[StochasticEngine | None],
        streams: Ints,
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

    def advance(self, until: float, parents: Ints) -> Floats:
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

    def _carried_on(self, at: int, until: float, parents: Ints) -> State:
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
        return engine.advance(batch, before, until)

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
