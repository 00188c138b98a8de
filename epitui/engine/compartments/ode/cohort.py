"""Many points of a sweep in one call of the kernel, each as a set of parameters."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from epitui.engine.compartments.engine import halvings_for
from epitui.engine.compartments.events import elapsed
from epitui.engine.compartments.initial_state import patch_sizes
from epitui.engine.compartments.records import outcomes_of
from epitui.engine.protocol import Batch, Recording, Swept
from epitui.errors import InputError
from epitui.models import theory
from epitui.models.compartments import Compartments, some_sets, with_parameter_sets
from epitui.models.reproduction import first_of_kind
from epitui.outputs.sample import Arrays, Floats

if TYPE_CHECKING:
    from epitui.config.compartments import CompartmentConfig


def cohort_of(typical: Any, swept: Swept) -> "OdeCohort | None":
    """For a plain table with one kind of host, whose R0 then needs no eigenvalue."""
    config = typical.config
    model = typical.model
    is_simple = model.is_plain and model.infected.any() and config.r0 is None
    is_simple &= config.table.counts_first_alone
    if not is_simple or config.is_mixed or any(first_of_kind(config, model)):
        return None
    try:
        return OdeCohort(typical, swept) if _end_alike(typical, swept) else None
    except InputError:
        return None  # the point's own check says where


def _end_alike(typical: Any, swept: Swept) -> bool:
    """A rate that is 0 at one end of the sweep may change when a run can end."""
    for pick in (np.min, np.mean, np.max):
        values = {name: float(pick(each)) for name, each in swept.items()}
        probe = type(typical)(typical.config.with_parameters(values))
        probe.check_end()
        if probe.earliest_stop != typical.earliest_stop:
            return False
    return True


def _model_of(config: "CompartmentConfig", swept: Swept) -> Compartments:
    return with_parameter_sets(config, swept, len(next(iter(swept.values()))))


def _lots_of(model: Compartments, by_rows: bool) -> NDArray[np.int64]:
    """A number for each set. Those that share one have the same rates at 0, and the same rows."""
    rates = model.rates.reshape(model.parameter_sets, -1)
    weights = model.infectiousness.reshape(model.parameter_sets, -1)
    traits = np.column_stack([rates > 0, weights > 0, by_rows * halvings_for(rates.max(axis=1))])
    lots = np.zeros(len(traits), np.int64)
    for trait in traits.T[np.ptp(traits, axis=0) > 0]:
        lots = np.unique(lots * (trait.max() + 1) + trait, return_inverse=True)[1]
    return lots


def _by_lot(lots: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    return [np.flatnonzero(lots == lot) for lot in np.unique(lots)]


@dataclass(frozen=True)
class _Subject:
    people: float
    first_cases: float
    r0: Floats
    major_cases: int | None
    fewest_major: float
    is_stochastic: bool = False


class OdeCohort:
    def __init__(self, typical: Any, swept: Swept) -> None:
        self.typical = typical
        self._swept = swept
        self._model = _model_of(typical.config, swept)
        self._lots = _lots_of(self._model, by_rows=typical.config.times is None)

    def run(self, places: NDArray[np.int64], batch: Batch, curves: bool) -> Recording:
        from epitui.engine.compartments.ode.kernel import Ode

        engine = self.typical
        config = engine.applied
        outcomes: Arrays = {}
        kept: list[Any] = [None] * len(places) if curves else []
        for lot in _by_lot(self._lots[places]):
            model = some_sets(self._model, places[lot])
            records = engine.new_records(self._times(model), len(lot), len(lot) if curves else 0)
            simulator = Ode(config, model, engine.strata, None)
            streams = np.full(len(lot), batch.point)
            simulator.run(batch._replace(replicates=len(lot)), records, streams)
            engine.check_fault(records)
            own = outcomes_of(model, records, config.start.time, patch_sizes(engine.strata))
            for name, values in own.items():
                outcomes.setdefault(name, np.empty(len(places), values.dtype))[lot] = values
            # A view would keep all the room alive, which is a waste if little of it is used.
            is_full = 4 * records.lengths.sum() > 3 * records.curves[..., 0].size
            rows = zip(lot.tolist(), records.curves, records.lengths.tolist(), strict=False)
            for place, curve, length in rows:
                kept[place] = curve[:length] if is_full else curve[:length].copy()
        return Recording(outcomes, kept)

    def _times(self, model: Compartments) -> Floats:
        config = self.typical.config
        if config.times is not None:
            return elapsed(config, self.typical.sample_times)
        return self.typical.times_by_rates(model.rates)

    def subject(self) -> Any:
        engine = self.typical
        model = self._model
        if engine.config.schedule:
            model = _model_of(engine.config.model_copy(update={"schedule": []}), self._swept)
        r0 = np.empty(model.parameter_sets)
        for lot in _by_lot(_lots_of(model, by_rows=False)):
            r0[lot] = theory.reproduction_numbers_by_set(some_sets(model, lot), 0)[:, 0]
        return _Subject(
            engine.people, engine.first_cases, r0, engine.major_cases, engine.fewest_major
        )
