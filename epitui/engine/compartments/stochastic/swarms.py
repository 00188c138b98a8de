"""A swarm is the particles of a filter: whole people, as many copies for each set of values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.engine.compartments.records import Views
from epitui.engine.compartments.stochastic.engine import State, StochasticEngine
from epitui.engine.compartments.stochastic.particle_drift import Law, ParticlePaths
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
    """For any config. Each set has an engine, or None if it cannot run, and may have drifts."""

    def __init__(
        self,
        engines: Sequence[StochasticEngine | None],
        streams: Ints,
        views: Views,
        columns: int,
        cancelled: Flag,
        laws: Sequence[Mapping[str, Law]] = (),
    ) -> None:
        self.drifts = {
            at: ParticlePaths(own, engine.config.start.time, engine.config.seed, int(stream))
            for at, (engine, own, stream) in enumerate(zip(engines, laws, streams, strict=False))
            if engine and own
        }
        self.has_failed = np.array([engine is None for engine in engines])
        self._engines = engines
        self._streams = streams.tolist()
        self._views = views
        self._columns = columns
        self._cancelled = cancelled
        self._states: list[State | None] = [None] * len(engines)
        self._replicates = [0] * len(engines)  # whose random numbers have been used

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
        return tallies

    def _carried_on(self, at: int, until: float, parents: Ints) -> State:
        engine = self._engines[at]
        assert engine is not None
        start = engine.config.start.time
        until = max(until, start)
        before = self._states[at]
        state = before and before.take(parents)

        def leg(state: State | None, end: float) -> State:
            first = self._replicates[at]
            self._replicates[at] += len(parents)
            own = engine.config.seed, self._streams[at], first, len(parents)
            return self._leg(engine, Batch(*own, self._cancelled), state, end)

        if drifts := self.drifts.get(at):
            drifts.take(parents)
            state = state or leg(None, start)
            for end, lines in drifts.legs(until, engine.formulas.steering.drifting):
                state = leg(replace(state, lines=lines) if len(lines) else state, end)
        else:
            state = leg(state, until)
        self._states[at] = state
        return state

    def drifted(self, name: str, time: float, particles: int) -> Floats:
        """x, as set × particle."""
        found = np.zeros((len(self._engines), particles))
        for at, own in self.drifts.items():
            if not (self.has_failed[at] or self._cancelled[0]):
                found[at] = own.at(name, time)
        return found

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
