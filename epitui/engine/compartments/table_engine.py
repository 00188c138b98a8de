"""What follows from a model's table, whether its people live in patches or one to a node."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints, Mask
from epitui.config.compartments import CompartmentConfig
from epitui.config.schedule import Every
from epitui.engine.compartments import outputs
from epitui.engine.compartments.change_outputs import in_force, switch_names
from epitui.engine.compartments.events import even_times
from epitui.engine.compartments.named_records import NamedPeaks
from epitui.engine.compartments.records import Curves
from epitui.engine.compartments.signals import Signals, Switches
from epitui.engine.protocol import Engine
from epitui.language.formulas import Formulas
from epitui.models import theory
from epitui.models.compartments import Compartments, shape_of
from epitui.outputs import common
from epitui.outputs.sample import Arrays, Rows
from epitui.outputs.summary import Output

_ROW_SECONDS = 2e-9  # for each number of a curve; it keeps the units of long curves small


class TableEngine(Engine):
    config: CompartmentConfig

    @property
    @abstractmethod
    def model(self) -> Compartments: ...

    @property
    @abstractmethod
    def usual_rows(self) -> Floats:
        """Their times, counted from the start, where the config has no `times`."""

    @property
    def formulas(self) -> Formulas:
        return self.config.formulas

    @property
    def span(self) -> float:
        return self.config.stop.max_time - self.config.start.time

    @property
    def compartments(self) -> Mapping[str, str]:
        return self.formulas.written.compartments

    @property
    def infected(self) -> Mask:
        return self.model.infected[self.model.shape.first_stages]

    @property
    def sample_times(self) -> Floats:
        times = self.config.times
        start = self.config.start.time
        if isinstance(times, Every):
            return even_times(start, times.every, times.rows_within(self.span))
        return start + self.usual_rows if times is None else np.array(times)

    @property
    def rows(self) -> Rows:
        if self.config.times is None:
            return "usual"
        return "even" if isinstance(self.config.times, Every) else "listed"

    @property
    def row_seconds(self) -> float:
        """The cost of the room for a curve at the config's `times`."""
        if self.config.times is None:
            return 0.0
        columns = (len(self.compartments) + len(self.counts)) * (1 + len(self.groups))
        return _ROW_SECONDS * len(self.sample_times) * columns

    @property
    def counts(self) -> Sequence[str]:
        return outputs.count_names(self.formulas)

    @property
    def observed(self) -> Sequence[str]:
        return list(self.formulas.observed)

    @property
    def switches(self) -> Sequence[str]:
        return switch_names(self.config)

    def curves_of(
        self, rows: Floats, lengths: Ints, signals: Signals, switches: Switches
    ) -> Curves:
        """From a kernel's: stages are added up, and the `switches` follow the counts."""
        model = self.model
        if len(rows) and (model.formulas.stages or self.switches):
            longest = max(lengths.max(), 1)  # a cancelled run may have no row
            width = len(model.names) + len(model.counted)
            by_part = rows[:, :longest].reshape(len(rows), longest, -1, width)
            with np.errstate(all="ignore"):  # the rows beyond a curve's length are not set
                parts = [model.folded(by_part)]
            if count := len(self.switches):
                shares = in_force(signals, switches, count)[:, :longest, None]
                parts.append(shares.repeat(by_part.shape[2], axis=2))
            rows = np.concatenate(parts, axis=3).reshape(len(rows), longest, -1)
        return Curves(rows, lengths)

    def observe(
        self, times: Floats, people: NDArray[Any], in_force: Floats | None = None
    ) -> Arrays:
        formulas = self.model.formulas
        staged = self.model.unfolded(people)
        values = self.model.evaluate(times, staged, in_force) if formulas.observed else []
        return {name: values[node] for name, node in formulas.observed.items()}

    @property
    def late_outputs(self) -> Sequence[Output]:
        """Of an infection that can last."""
        shape = shape_of(self.formulas)
        can_last = theory.renews(shape, np.ones(len(shape.sources), bool))
        has_end = self.config.stop.stated_limit is not None
        return outputs.late_outputs_of(self.formulas) if can_last and has_end else ()

    @property
    def added_outputs(self) -> Sequence[Output]:
        return self.named_peaks

    @property
    def named_peaks(self) -> Sequence[Output]:
        return outputs.named_peaks_of(self.formulas)

    def named_outcomes(self, named: NamedPeaks) -> Arrays:
        by_name = zip(self.named_peaks, named.peaks.T, strict=False)  # the stages' follow
        return {each.name: np.where(peaks > -np.inf, peaks, np.nan) for each, peaks in by_name}

    @property
    def headline(self) -> Sequence[Output]:
        shown = [common.ATTACK_RATIO] if self.config.table.infected else []
        if self.config.table.dead and "deaths" not in self.counts:
            shown.append(outputs.DEATH_RATIO)
        if self.config.quarantine.rule != "none":
            shown.append(outputs.CITY_DAYS)
        shown += outputs.totals_of(self.formulas)
        return shown or [outputs.final_of(list(self.compartments)[-1])]

    @classmethod
    def replicate_bytes(cls, config: Any) -> int:
        table = config.table
        named = len(table.define) + 3 * sum(bool(change.name) for change in config.schedule)
        return 48 + 8 * (2 * len(table.compartments) + 2 * len(table.counted) + named)
