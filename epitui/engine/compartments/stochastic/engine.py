"""An engine whose state is whole people, and can be carried on."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from epitui.arrays import Floats, Ints, Mask
from epitui.engine.compartments import faults
from epitui.engine.compartments.binding import Bound
from epitui.engine.compartments.engine import CompartmentEngine
from epitui.engine.compartments.events import elapsed
from epitui.engine.compartments.records import DURATION, FAULT_KIND, Records
from epitui.engine.compartments.varying import varying_of
from epitui.engine.protocol import CACHED_POINTS, Batch, Varying
from epitui.errors import InputError

if TYPE_CHECKING:
    from epitui.engine.compartments.stochastic.jumps import Saved

ONE_GROUP = {"sizes": {"all": 1}}


@dataclass(frozen=True, eq=False)
class State:
    """All that is needed to carry some replicates on."""

    time: float
    people: Ints  # replicate × compartment × stratum
    closed: Mask  # replicate × stratum
    moves: Ints  # replicate × stratum × (moves, then infections by events): so far
    triggers: Floats  # replicate × their states
    lines: Floats  # replicate × `Steering.lines` for the next leg; without columns, the config's

    def take(self, replicates: Ints) -> "State":
        """A copy of these, which may repeat, as when particles are resampled."""
        arrays: Any = self.people, self.closed, self.moves, self.triggers, self.lines
        return State(self.time, *(each[replicates] for each in arrays))


class Simulator(Protocol):
    """A kernel with its tables made."""

    def run(self, batch: Batch, records: Records, saved: "Saved" = ...) -> None: ...


class StochasticEngine(CompartmentEngine):
    @abstractmethod
    def simulator(self, until: float | None = None) -> Simulator:
        """With `until`, replicates go on to that time whatever the config's stop rules say."""

    def varying(self, keys: Sequence[str]) -> Varying | None:
        return varying_of(self, keys)

    def fill(self, bound: Bound, batch: Batch, records: Records) -> None:
        _usual_simulator(self).run(batch, records)
        self._check_fault(records)

    def _check_fault(self, records: Records) -> None:
        if records.fault[FAULT_KIND]:
            raise faults.explained(self.applied, records.fault)

    def advance(self, batch: Batch, state: State | None, until: float) -> State:
        """From `state`, or from the config's start, to `until`.

        The random numbers are the batch's, so give each leg other replicate numbers.
        """
        if until > self.config.stop.max_time:  # what is scheduled after that is left out
            raise InputError("stop.max_time", f"this ends the run before time {until:g}. Raise it.")
        return self.carry_on(
            batch, state, until, self.new_records(np.zeros(0), batch.replicates, 0)
        )

    def carry_on(
        self, batch: Batch, state: State | None, until: float | None, records: Records
    ) -> State:
        """As `advance`, into these records. Without `until`, it goes to the run's own end."""
        from epitui.engine.compartments.stochastic.jumps import AFRESH, Saved

        shape = batch.replicates, len(self.model.names), self.strata.sizes.size
        moves = np.zeros((*shape[::2], len(self.model.sources) + 1), np.int64)
        triggers = np.zeros((batch.replicates, math.prod(self.bound.signals.states.shape[1:])))
        saved = Saved(
            AFRESH, np.empty(shape, np.int64), np.empty(shape[::2], np.bool_), moves, triggers
        )
        if state is not None:
            saved.counts[:] = state.people
            saved.closed[:] = state.closed
            saved.moves[:] = state.moves
            saved.triggers[:] = state.triggers
            saved = saved._replace(time=float(elapsed(self.config.start.time, state.time)))
            saved = saved._replace(lines=state.lines) if state.lines.size else saved
        self.simulator(until).run(batch, records, saved)
        self._check_fault(records)
        time = self.config.start.time + float(records.outcomes[0, DURATION])
        lines = np.zeros((batch.replicates, 0))
        return State(time, saved.counts, saved.closed, saved.moves, saved.triggers, lines)


@lru_cache(maxsize=CACHED_POINTS)
def _usual_simulator(engine: StochasticEngine) -> Simulator:
    """Not kept by the engine: a long sweep has no room for every point's tables."""
    return engine.simulator()
