"""Scenarios over a fit's draws, so that what they avert carries the fit's uncertainty.

After a stochastic fit, each draw has one outbreak that follows the data. A scenario goes on from
that outbreak at the last observation, or earlier if it differs earlier from what was observed.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.drift import path_key
from epitui.config.editing import with_values
from epitui.config.schema import Config
from epitui.engine.protocol import Batch
from epitui.errors import InputError
from epitui.fitting.courses import Forecaster
from epitui.fitting.scenarios import at_values, shared_lists
from epitui.fitting.simulation import checked_engine
from epitui.fitting.streams import key_of, streams
from epitui.fitting.target import Target
from epitui.language.table import ModelTable
from epitui.limits import KNOTS
from epitui.outputs.averted import averted_column
from epitui.populations.inputs import without_cases

if TYPE_CHECKING:
    from epitui.engine.compartments.stochastic.branching import Course

TIED_UNTIL = "tied_until"
_FIRST = ("infections", "attack_ratio", "peak", "peak_time", "deaths", "averted", TIED_UNTIL)
Outcomes = dict[str, float]


def in_order(names: Iterable[str]) -> list[str]:
    """Of the outcomes. Those of every model come first, and then what is averted of the others."""
    return sorted(dict.fromkeys([*_FIRST, *names]), key=lambda n: n.startswith("averted_"))


def _is_named(name: str) -> bool:
    """Whether the outcome is of a compartment, a transition, a definition or a change."""
    return name.startswith(("total_", "peak_", "time_in_")) and name != "peak_time"


def _idle_peaks(table: ModelTable) -> set[str]:
    """Of the first compartment, and of those that nobody leaves."""
    first, *others = table.compartments
    left = {move.source for move in table.moves}
    return {f"peak_{name}" for name in (first, *others) if name == first or name not in left}


@dataclass(frozen=True, eq=False)
class Scenarios:
    fitted: Config
    configs: Sequence[Config]
    target: Target
    forecaster: Forecaster

    @cached_property
    def _bare(self) -> list[Config]:
        """The fitted config, and then the scenarios'. They are quicker to check without data."""
        return [with_values(each, without_cases(each)) for each in (self.fitted, *self.configs)]

    def over(self, values: Floats, numbers: Sequence[int]) -> dict[str, Floats]:
        """Each outcome is draw × scenario, and NaN where that cannot run."""
        draws = [self._of_draw(row, number) for row, number in zip(values, numbers, strict=True)]
        return {
            name: np.array([[each.get(name, math.nan) for each in draw] for draw in draws])
            for name in in_order(name for draw in draws for each in draw for name in each)
        }

    def _of_draw(self, values: Floats, number: int) -> list[Outcomes]:
        self.target.control.check()
        own_stream = streams(key_of(self.target.seed, "scenarios"), np.array([number]))
        varied = self.target.likelihood.varied(values[None])
        is_carried = bool(self.target.likelihood.carried)
        engines = self._engines(values, {} if is_carried else self._paths(varied, own_stream))
        ties, courses, so_far = self._ties(values, own_stream, engines)
        if is_carried:
            paths = self._paths(varied | so_far, own_stream) if so_far else None
            engines = [None] * len(engines) if paths is None else self._engines(values, paths)
        runs: dict[tuple[int, float], Outcomes] = {}

        def run(place: int, tie: float) -> Outcomes:
            if (place, tie) not in runs:
                has_begun = engines[place] and (tie in courses or tie == -math.inf)
                found = self._run(engines[place], number, courses.get(tie)) if has_begun else {}
                runs[place, tie] = found
            return runs[place, tie]

        found = []
        for place, tie in enumerate(ties):
            # Both go on from one state, or chance that only one of them has would count as averted.
            first, own = (run(at, min(ties[0], tie)) for at in (0, place))
            outcomes = run(place, tie).copy()
            for name in (name for name in own if name in first):
                if name in ("infections", "deaths") or name.startswith(("total_", "peak_")):
                    outcomes[averted_column(name)] = first[name] - own[name]
            outcomes.pop(averted_column("peak_time"), None)
            if outcomes and self.target.particles:
                outcomes[TIED_UNTIL] = max(tie, engines[place].config.start.time)
            found.append(outcomes)
        return found

    def _paths(self, varied: Mapping[str, Floats], stream: Ints) -> dict[str, list[float]]:
        """They go on drifting for as long as any scenario runs."""
        start = float(np.min(varied["start.time"]))
        limits = (each.get("stop").stated_limit or start for each in self.configs)
        paths = self.forecaster.drifted_on(varied, stream, max(limits) - start)
        of_model = map(path_key, self._bare[0].get("drift"))
        return {key: paths[key][0, :KNOTS].tolist() for key in of_model}

    def _engines(self, values: Floats, paths: Mapping[str, list[float]]) -> list[Any]:
        """None for a scenario that cannot take these values."""
        keys = self.target.space.keys
        of_model = self.target.likelihood.of_model
        fitted, *others = self._bare
        engines: list[Any] = [None] * len(others)
        for place, other in enumerate(others):
            with suppress(InputError):
                changes = at_values(fitted, other, [keys[at] for at in of_model], values[of_model])
                changes |= shared_lists(fitted, other, paths)
                engines[place] = checked_engine(other.to_dict(), changes)
        return engines

    def _ties(
        self, values: Floats, stream: Ints, engines: Sequence[Any]
    ) -> tuple[list[float], Mapping[float, "Course"], dict[str, Floats]]:
        """By scenario, when it leaves the observed outbreak, or −∞; and as `Forecaster.states`."""
        ties = [-math.inf] * len(engines)
        likelihood = self.target.likelihood
        if not (self.target.particles and (observed := likelihood.engine_at(values))):
            return ties, {}, {}
        from epitui.engine.compartments.stochastic.branching import parting_time

        for place, engine in enumerate(engines):
            if engine:
                ends = likelihood.comparison.until, engine.config.stop.max_time
                tie = min(parting_time(observed, engine), *ends)
                ties[place] = tie if tie > observed.config.start.time else -math.inf
        times = sorted({*ties} - {-math.inf})
        if not (times or likelihood.carried):
            return ties, {}, {}
        return ties, *self.forecaster.states(values, stream, times)

    def _run(self, engine: Any, number: int, before: "Course | None") -> Outcomes:
        batch = Batch(engine.config.seed, 0, number, 1, self.target.control.cancelled)
        try:
            if before:
                from epitui.engine.compartments.stochastic.branching import outcomes_after

                outcomes = outcomes_after(engine, batch, before)
            else:
                outcomes = engine.run(batch, 0, False).outcomes
        except InputError:
            return {}
        named = outcomes.keys() - _idle_peaks(engine.config.table)
        kept = (name for name in outcomes if name in _FIRST or (name in named and _is_named(name)))
        found = {name: float(outcomes[name][0]) for name in kept}
        return found | {"attack_ratio": found["infections"] / engine.people}
