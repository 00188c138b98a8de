"""Any model's table on people, as an engine."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from epitui.arrays import Floats, Ints
from epitui.config.people import PeopleConfig
from epitui.config.population import Sites
from epitui.config.schedule import CENTRE
from epitui.engine.charting import Charts, Histogram, duration_histogram
from epitui.engine.compartments import automatic_step, charts, ending, faults, outputs, warnings
from epitui.engine.compartments.change_outputs import change_outcomes, change_outputs
from epitui.engine.compartments.events import Events, elapsed, events_of
from epitui.engine.compartments.idle_changes import is_overruled
from epitui.engine.compartments.named_records import named_peaks_for
from epitui.engine.compartments.records import FAULT_KIND, compartment_outcomes
from epitui.engine.compartments.signals import Signals, signals_of, switches_for
from epitui.engine.compartments.table_engine import TableEngine
from epitui.engine.individuals.contact_engine import ContactEngine, problem_of
from epitui.engine.individuals.contacts import mean_strength
from epitui.engine.individuals.outputs import PEOPLE
from epitui.engine.lattice.outputs import SPANS
from epitui.engine.people import problem
from epitui.engine.people.links import links_of, meetings_of
from epitui.engine.people.mean_field import mean_field
from epitui.engine.people.problem import Ending, Records, Start
from epitui.engine.protocol import Batch, Memory, Recording, Theory
from epitui.engine.replays import MAP_LAYERS, StateReplay
from epitui.engine.row_times import sample_times
from epitui.errors import InputError
from epitui.language.formulas import Formulas
from epitui.models import theory
from epitui.models.compartments import Compartments, compartments_of, evaluate
from epitui.models.schedule import Phases, Timing, extremes_of, parameters_of, scheduled
from epitui.outputs import common
from epitui.outputs.sample import Arrays
from epitui.outputs.summary import Output, per_person
from epitui.outputs.tables import COMMON_TABLES
from epitui.outputs.warnings import RunWarning
from epitui.populations import footprint
from epitui.populations.strata import Strata

if TYPE_CHECKING:
    from epitui.engine.people.kernel import Problem

_MOST_FRAMES = 300
_FEWEST_FRAMES = 24
_MOST_FRAME_BYTES = 60_000_000
_LONGEST_STEP = 0.1
_EVENT_SECONDS = 6e-8
_BYTES_PER_PERSON = 28
_SUMS_PER_PERSON = 100

EVER_INFECTED = Output(
    "ever_infected",
    "A model on people: mean share of them who were infected at least once.",
    per_person("reached"),
    label="share ever infected",
    rank=25,
)


class PeopleEngine(ContactEngine, TableEngine):
    name = "people"
    family = PeopleConfig
    methods = ("gillespie",)
    smallest_config: ClassVar = {"model": "sir", "population": {"kind": "lattice", "side": 3}}
    tables = (*COMMON_TABLES, PEOPLE)

    config: PeopleConfig

    @cached_property
    def _with_immune(self) -> PeopleConfig:
        """The immunised have a compartment of their own, after the table's."""
        config = self.config
        if not config.immunise.share:
            return config
        table = config.table
        name = "V"
        while name in (*table.compartments, *table.define, *table.counted, *config.parameters):
            name += "_"
        data = table.model_dump(by_alias=True)
        data["compartments"][name] = "immunised"
        return config.model_copy(update={"model": type(table).model_validate(data)})

    @cached_property
    def model(self) -> Compartments:
        return compartments_of(self._with_immune)

    @property
    def formulas(self) -> Formulas:
        return self._with_immune.formulas

    @property
    def side(self) -> int | None:
        population = self.config.population
        return population.side if isinstance(population, Sites) else None

    @cached_property
    def named(self) -> Ints:
        if self.side and self.config.start.patch == CENTRE:
            return _nearest_centre(self.side, self.seeded)
        return self.found(self.config.named_cases, "start.patch")

    @cached_property
    def _seeds(self) -> Ints:
        """By compartment, how many the start names or draws."""
        seeds = self.config.start.seeds
        each = max(len(self.config.named_cases), 1) if sum(seeds.values()) == 1 else 1
        return np.array([each * seeds.get(name, 0) for name in self.model.names], np.int64)

    @property
    def seeded(self) -> int:
        return int(self._seeds[1:].sum())

    @cached_property
    def first_people(self) -> Ints:
        """By compartment. Shares are of those who are not immunised, and include the seeded."""
        shares = [self.config.start.shares.get(name, 0) for name in self.model.names]
        free = self.people - self.immune
        by_share = np.diff(np.floor(np.cumsum([0, *shares[1:]]) * free + 0.5), prepend=0)
        wanted = np.maximum(by_share - self._seeds, 0).cumsum()
        people = np.diff(np.minimum(wanted, free - self.seeded), prepend=0) + self._seeds
        people[-1] += self.immune
        people[0] = self.people - people[1:].sum()
        return people.astype(np.int64)

    @property
    def first_cases(self) -> int:
        return int(self.first_people[self.model.infected].sum())

    @cached_property
    def _phases(self) -> Phases:
        timing = Timing(self.config, {})
        return Phases(timing, scheduled(self.config, parameters_of(self.config, {}), {}, timing))

    @cached_property
    def _events(self) -> Events:
        return events_of(self._with_immune, _strata(self.population))

    @cached_property
    def _signals(self) -> Signals:
        return signals_of(self.config, 1, 1)

    @cached_property
    def earliest_stop(self) -> float:
        return float(ending.earliest_stops(self.config, self.model, self._phases, self._events)[0])

    @cached_property
    def _typical_rates(self) -> Floats:
        """By move, the highest at the start of a phase. An infection's is what a case causes."""
        model = self.model
        timing, parameters = self._phases
        times = timing.starts[timing.lasts]
        parameters = extremes_of(self.config, parameters)[0]
        given = {
            n: np.broadcast_to(x[..., 0], timing.lasts.shape)[timing.lasts]
            for n, x in parameters.items()
        }
        people = np.tile(self.first_people.astype(float), (len(times), 1))
        values = evaluate(model.formulas, given, times, people)
        highest = np.array([np.max(np.nan_to_num(each, posinf=0), initial=0) for each in values])
        force = highest[model.formulas.weights].max() * mean_strength(self.network)
        return highest[model.formulas.rates] * np.where(model.is_infection, force, 1)

    @property
    def _quickest(self) -> float:
        """A quarter of the time of the fastest rate, and at most 1."""
        return 1 / max(4 * float(self._typical_rates.max()), 1)

    @property
    def step(self) -> float:
        if not self.config.has_steps:
            return math.inf
        longest = min(self._quickest, _LONGEST_STEP)
        return self.config.step or automatic_step.dividing(longest, [(1,)])

    @cached_property
    def usual_rows(self) -> Floats:
        return sample_times(2.0 ** math.floor(math.log2(self._quickest)), self.span)

    @property
    def tick(self) -> float:
        return float(self.usual_rows[1]) / 2**16

    @cached_property
    def _reinfects(self) -> bool:
        """Whether anybody who has been infected can be so again."""
        model = self.model
        arrows = np.zeros((len(model.names) + 1,) * 2)
        arrows[model.sources, model.targets] = 1
        arrows[tuple(self._events.moves[:, :2].T)] = 1
        after = theory.reachable(arrows)[np.flatnonzero(model.infected)]
        return bool(after[:, model.sources[model.is_infection]].any())

    @property
    def outputs(self) -> Sequence[Output]:
        formulas = self.formulas
        own = [outputs.DEATH_RATIO] * bool(formulas.table.dead)
        own += [EVER_INFECTED] * self._reinfects + [SPANS] * bool(self.side)
        return (
            *common.around(*own),
            common.PEAK_TIME_MAJOR,
            common.MAJOR_PEAK,
            *outputs.of_compartments(formulas),
            *self.late_outputs,
            *[outputs.STEP] * self.config.has_steps,
            *change_outputs(self.config),
            *self.named_peaks,
        )

    @property
    def headline(self) -> Sequence[Output]:
        return (*self.late_outputs, *super().headline)

    @property
    def charts(self) -> Charts:
        size = Histogram("size", "infections", "final size (attack ratio)", 1.0, per_person=True)
        return Charts(
            infected_label=self.config.table.infected_label,
            time_marks=charts.time_marks(self.config),
            start_time=self.config.start.time,
            distributions=(size, duration_histogram(0.0)),
            layers=MAP_LAYERS,
        )

    def check(self) -> None:
        super().check()
        if len(self.named) not in (0, self.seeded):
            raise InputError("start.patch", "this names somebody twice. Name each first case once.")
        ending.check_end(self.config, self.model, self._phases, self.earliest_stop)

    def has_no_use_for(self, key: str) -> bool:
        return super().has_no_use_for(key) or is_overruled(self.config, key)

    def config_warnings(self) -> Sequence[RunWarning]:
        return (*super().config_warnings(), *warnings.of_config(self.config, False))

    def warnings(self, summary: Mapping[str, Any]) -> Sequence[RunWarning]:
        row = {"could_grow": 0, **summary}
        return warnings.of_results(self.config, self.model, self.earliest_stop, row)

    def derived_values(self) -> Mapping[str, float]:
        return {"step": self.step} if self.config.has_steps and not self.config.step else {}

    def theory(self) -> Theory:
        """Mean-field theory says nothing of a lattice, or of contacts in their order."""
        config = self.config
        if self.side or self.network.timeline:
            return Theory()
        is_steady = not (config.schedule or config.events or config.inputs or config.drift)
        unscheduled = compartments_of(config.model_copy(update={"schedule": [], "drift": {}}))
        return mean_field(unscheduled, self.network, self.immune_chances, is_steady)

    def seconds(self) -> float:
        rates = self._typical_rates
        infections = self.model.is_infection
        leaving = rates[~infections & (rates > 0)]
        growth = rates[infections].sum() / leaving.max(initial=1e-100) + bool(self.config.events)
        cases = self.people if growth > 1 else min(self.first_cases / (1.01 - growth), self.people)
        rounds = self.span * leaving.min(initial=1e9) if growth > 1 and self._reinfects else 0
        events = cases * (len(rates) + min(growth, 20)) * (1 + rounds / 2 * bool(len(leaving)))
        placed = self.people if self.immune or self.config.start.shares else 0
        return (
            2e-6 + _EVENT_SECONDS * (events + placed / 4 + self.span / self.step) + self.row_seconds
        )

    def memory(self, by_patch: bool) -> Memory:
        arcs = len(self.network.sources)
        listed = 4 * (len(self.model.names) + int(self.model.infectious.sum()))
        sums = _SUMS_PER_PERSON * (by_patch and not self.side)
        return Memory(
            thread=(_BYTES_PER_PERSON + listed + sums) * self.people + 8 * arcs,
            population=footprint.kept_bytes(self.people, arcs),
            tables=(4 if self.network.weights is None else 20) * arcs + 40 * self.people,
            curve_rows=len(self.sample_times) if self.config.times else Memory.curve_rows,
        )

    def run(self, batch: Batch, curves: int, by_patch: bool) -> Recording:
        times = elapsed(self.config.start.time, self.sample_times) if self.config.times else None
        by_person = by_patch and curves > 0 and not self.side
        records = self._simulate(
            batch, self.usual_rows if times is None else times, curves, by_person
        )
        start = self.config.start.time
        table = records.outcomes
        compartments = len(self.model.names)
        final = records.final[:, :compartments]
        outcomes: Arrays = {
            "infections": self.first_cases + records.final[:, compartments].astype(np.int64),
            "duration": start + table[:, problem.DURATION],
            "peak": table[:, problem.PEAK].astype(np.int32),
            "peak_time": start + table[:, problem.PEAK_TIME],
            "stop": table[:, problem.STOP].astype(np.int8),
            "reached": table[:, problem.REACHED].astype(np.int32),
        }
        if self._seeds[self.model.infected].any():
            outcomes["first_case"] = table[:, problem.FIRST_CASE].astype(np.int32)
        if self.side:
            outcomes["spans"] = table[:, problem.SPANS] > 0
        if self.model.dead.any():
            outcomes["deaths"] = final[:, self.model.dead].sum(axis=1)
        outcomes |= compartment_outcomes(
            self.model.shape, records.final, records.peaks, records.named
        )
        outcomes |= self.named_outcomes(records.named)
        noted = self._signals, records.switches
        outcomes |= change_outcomes(self.config, self._phases.timing, *noted, outcomes["duration"])
        sums: Arrays = {"by_person": records.by_person} if by_person else {}
        return Recording(outcomes, self.curves_of(records.curves, records.lengths, *noted), sums)

    def replay(self, batch: Batch, duration: float) -> StateReplay:
        start = self.config.start.time
        count = min(max(_MOST_FRAME_BYTES // self.people, _FEWEST_FRAMES), _MOST_FRAMES)
        times = np.linspace(0, duration - start, count if duration > start else 1)
        records = self._simulate(batch, times[:-1], 1, by_person=True, frames=True)
        is_reached, ticks = records.by_person.T
        frames = records.lengths[0]
        return StateReplay(
            self.network,
            self.side,
            start + times[:frames],
            self._compartment_of_state[records.frames[:frames]]
            if self.config.stages
            else records.frames[:frames],
            self.compartments,
            self.infected,
            np.where(is_reached > 0, start + ticks * self.tick, np.inf),
        )

    @property
    def _compartment_of_state(self) -> NDArray[np.uint8]:
        states = np.arange(len(self.model.names) + 1)
        firsts = np.append(self.model.shape.first_stages, states[-1])
        return (firsts.searchsorted(states, "right") - 1).astype(np.uint8)

    def _simulate(
        self, batch: Batch, times: Floats, curves: int, by_person: bool, frames: bool = False
    ) -> Records:
        from epitui.engine.people.kernel import simulate

        model = self.model
        columns = len(model.names) + len(model.counted)
        records = Records(
            outcomes=np.zeros((batch.replicates, problem.OUTCOME_COLUMNS)),
            final=np.zeros((batch.replicates, columns)),
            peaks=np.zeros((batch.replicates, len(model.names))),
            times=np.append(times, np.inf),
            curves=np.empty((curves, len(times) + 1, columns)),
            lengths=np.zeros(curves, np.int64),
            frames=np.zeros((len(times) + 1 if frames else 0, self.people), np.uint8),
            by_person=np.zeros((self.people if by_person else 0, 2)),
            tick=self.tick,
            side=self.side or 0,
            fault=np.zeros(4),
            named=named_peaks_for(model.formulas, self._phases, True, batch.replicates),
            switches=switches_for(self._signals, times, batch.replicates, curves),
        )
        simulate(problem_of(self), batch, records)
        if records.fault[FAULT_KIND]:
            raise faults.explained(self._with_immune, records.fault)
        return records

    def problem(self) -> "Problem":
        from epitui.engine.compartments.stochastic.steering import steering_of
        from epitui.engine.people.kernel import Problem

        model = self.model
        begins = self.config.start.time
        links = links_of(self.network)
        events = self._events.of_first_set()
        seeds = np.repeat(np.arange(1, len(model.names)), self._seeds[1:])
        shares = self.first_people - self._seeds
        shares[-1] -= self.immune
        return Problem(
            problem.table_of(model, begins, elapsed(begins, model.phase_ends), self.step),
            problem.lists_of(model, links, events.moves[:, 0]),
            links,
            meetings_of(self.network),
            Start(self.named, seeds, shares, len(model.names) - 1),
            self.race,
            events,
            Ending(float(elapsed(begins, self.config.stop.max_time)), self.earliest_stop),
            steering_of(self.config, model, self._signals, 1, 1),
        )


@lru_cache(maxsize=4)
def _strata(population: Any) -> Strata:
    return Strata(population, None, "weighted", True)


@lru_cache(maxsize=16)
def _nearest_centre(side: int, count: int) -> Ints:
    reach = min(math.isqrt(count) + 1, side)
    lines = np.arange(max(side // 2 - reach, 0), min(side // 2 + reach + 1, side))
    distances = np.add.outer((lines - side // 2) ** 2, (lines - side // 2) ** 2).ravel()
    return np.add.outer(side * lines, lines).ravel()[np.argsort(distances, kind="stable")[:count]]
