"""An engine whose state is whole people, and can be carried on."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Protocol

import numpy as np

from epitui.engine.compartments.engine import CompartmentEngine
from epitui.engine.compartments.events import elapsed
from epitui.engine.compartments.records import DURATION, Records
from epitui.engine.protocol import Batch
from epitui.engine.tracing import State, Trace
from epitui.models.compartments import Compartments

if TYPE_CHECKING:
    from epitui.engine.compartments.stochastic.jumps import Saved


class SavingSimulator(Protocol):
    def run(self, batch: Batch, records: Records, saved: "Saved" = ...) -> None: ...


class StochasticEngine(CompartmentEngine):
    @abstractmethod
    def simulator(self, model: Compartments, until: float | None = None) -> SavingSimulator: ...

    def advance(self, batch: Batch, state: State | None, until: float) -> tuple[Trace, State]:
        """From `state`, or from the config's start, to `until`. The trace has that one time.

        The random numbers are the batch's, so give each leg other replicate numbers.
        """
        self.check_horizon(until)
        records = self.new_records(np.zeros(0), batch.replicates, batch.replicates, moves=True)
        reached = self.carry_on(batch, state, until, records)
        return Trace(records.curves[..., : len(self.compartments)], records.moves), reached

    def carry_on(
        self, batch: Batch, state: State | None, until: float | None, records: Records
    ) -> State:
        """As `advance`, into these records. Without `until`, it goes to the run's own end."""
        from epitui.engine.compartments.stochastic.jumps import AFRESH, Saved

        shape = batch.replicates, len(self.compartments), self.strata.sizes.size
        moves = np.zeros((*shape[::2], len(self.model.sources) + 1), np.int64)
        saved = Saved(AFRESH, np.empty(shape, np.int64), np.empty(shape[::2], np.bool_), moves)
        if state is not None:
            saved.counts[:] = state.people
            saved.closed[:] = state.closed
            saved.moves[:] = state.moves
            saved = saved._replace(time=float(elapsed(self.config, state.time)))
        self.simulator(self.model, until).run(batch, records, saved)
        self.check_fault(records)
        time = self.config.start.time + float(records.outcomes[0, DURATION])
        return State(time, saved.counts, saved.closed, saved.moves)
