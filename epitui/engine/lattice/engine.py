"""Capała and Dybiec's lattice as an engine."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Mask
from epitui.config.lattice import LatticeConfig
from epitui.engine.charting import Charts
from epitui.engine.lattice.charts import charts_of
from epitui.engine.lattice.outputs import EDGE_FRACTION, PASSAGES, RADIUS
from epitui.engine.protocol import Batch, Engine, Memory, Recording, Theory
from epitui.engine.replays import SiteReplay, SiteTrait
from epitui.engine.row_times import LATTICE_HORIZON, sample_times
from epitui.errors import InputError
from epitui.models.traits import BOND_THRESHOLD, SITE_THRESHOLD, traits_of, transmissibility
from epitui.outputs import common
from epitui.outputs.sample import ENDLESS, EXTINCT, INCIDENCE, Arrays
from epitui.outputs.summary import Output
from epitui.outputs.tables import COMMON_TABLES
from epitui.outputs.warnings import RunWarning

if TYPE_CHECKING:
    from epitui.engine.lattice.kernel import Lattice

_BYTES_PER_SITE = 40  # all the arrays; an outbreak that fills the lattice touches about 34
_LARGEST_REPLAYED_SIDE = 4001


class LatticeEngine(Engine):
    name = "lattice"
    needs_fma = True
    family = LatticeConfig
    methods = ("monte-carlo",)
    smallest_config: ClassVar = {"model": "lattice", "population": {"side": 3}}
    tables = (*COMMON_TABLES, PASSAGES)

    config: LatticeConfig

    @classmethod
    def replicate_bytes(cls, config: Any) -> int:
        return 30

    @property
    def people(self) -> int:
        return self.config.population.side**2

    @property
    def first_cases(self) -> int:
        return 1

    @property
    def compartments(self) -> Mapping[str, str]:
        return {"S": "susceptible", "I": "infectious", "R": "recovered"}

    @property
    def infected(self) -> Mask:
        return np.array([False, True, False])

    @property
    def sample_times(self) -> Floats:
        return sample_times(1.0, LATTICE_HORIZON)

    @property
    def counts(self) -> Sequence[str]:
        return (INCIDENCE,)

    def counted(self, rows: NDArray[Any]) -> NDArray[Any]:
        return self.people - self.first_cases - rows[..., :1]

    @property
    def outputs(self) -> Sequence[Output]:
        return (*common.around(RADIUS, EDGE_FRACTION), common.PEAK_TIME_MAJOR, common.MAJOR_PEAK)

    @property
    def headline(self) -> Sequence[Output]:
        return common.SIZE, RADIUS

    @property
    def charts(self) -> Charts:
        return charts_of(lambda: self.transmissibility)

    @cached_property
    def transmissibility(self) -> float:
        return transmissibility(*traits_of(self.config.parameters))

    def warnings(self, summary: Mapping[str, Any]) -> Sequence[RunWarning]:
        if "endless" not in summary["stop_reason"]:
            return ()
        text = "With P_R = 0 nobody recovers: the size is final, the duration endless."
        return [RunWarning("endless", text)]

    def theory(self) -> Theory:
        infection, recovery = traits_of(self.config.parameters)
        values = {
            "transmissibility": self.transmissibility,
            "mean_infection": infection.mean(),
            "mean_recovery": recovery.mean(),
        }
        thresholds = f"bond {BOND_THRESHOLD}, site {SITE_THRESHOLD}"
        return Theory(values, statements=[f"⟨Ψ⟩ {self.transmissibility:.3f}", thresholds])

    def seconds(self) -> float:
        return 1e-8 * self.people + 2e-6

    def memory(self, by_patch: bool) -> Memory:
        return Memory(thread=_BYTES_PER_SITE * self.people, curve_value=4)

    def run(self, batch: Batch, curves: int, by_patch: bool) -> Recording:
        records = _simulator(self).run(batch, curves)
        size, radius, duration, peak, peak_time = records.outcomes.T
        outcomes: Arrays = {
            "infections": size.astype(np.int32),
            "radius": radius.astype(np.int32),
            "duration": duration.copy(),
            "peak": peak.astype(np.int32),
            "peak_time": peak_time.copy(),
            "stop": np.where(np.isinf(duration), ENDLESS, EXTINCT).astype(np.int8),
        }
        kept = [curve[:rows] for curve, rows in zip(records.curves, records.lengths, strict=True)]
        sums = {"by_size": records.passages.by_size, "by_radius": records.passages.by_radius}
        return Recording(outcomes, kept, sums)

    def replay(self, batch: Batch, duration: float) -> SiteReplay:
        if self.config.population.side > _LARGEST_REPLAYED_SIDE:
            raise InputError("", f"Playback is for a side of up to {_LARGEST_REPLAYED_SIDE:,}.")
        whole = _simulator(self).run(batch, 0, whole=True).whole
        infected_at, recovered_at, p_infection, p_recovery = whole[:, 1:-1, 1:-1]
        traits = {
            "p_infection": SiteTrait("P_I", "each person's chance of infection", p_infection),
            "p_recovery": SiteTrait("P_R", "each person's chance of recovery", p_recovery),
        }
        return SiteReplay(infected_at, recovered_at, traits)


@lru_cache(maxsize=64)
def _simulator(engine: LatticeEngine) -> "Lattice":
    from epitui.engine.lattice.kernel import Lattice

    return Lattice(engine.config)
