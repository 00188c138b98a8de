"""A whole new engine, in one file: Reed and Frost's chain binomial, with an output of its own."""

from typing import ClassVar, Literal

import numpy as np

from epitui.config.schema import (
    Config,
    Method,
    model_setting,
    parameters_setting,
    population_setting,
)
from epitui.engine.charting import SIZE_HISTOGRAM, Charts, Histogram
from epitui.engine.protocol import Engine, Memory, Recording, Theory
from epitui.outputs import common
from epitui.outputs.sample import EXTINCT
from epitui.outputs.summary import Output, mean_of
from epitui.settings.section import Section, Whole, setting


class ToyParameters(Section):
    p: float = setting(0.05, "p contact", "The chance of a contact.", nudge=0.01, ge=0, le=1)


class Household(Section):
    kind: Literal["household"] = "household"
    members: Whole = setting(40, "Members", "Who lives there.", ge=2)


class ToyConfig(Config):
    family: ClassVar = "the toy"
    models: ClassVar = {"reed-frost": "A chain binomial in one household."}
    methods: ClassVar = {"chain": Method(is_stochastic=True)}
    populations: ClassVar = {"household": Household}
    parameter_section: ClassVar = ToyParameters

    model: str = model_setting()
    method: Literal["chain"] = setting("chain", "Method", "There is only this.")
    parameters: dict[str, float] = parameters_setting()
    population: Household = population_setting()


SECONDARY = Output(
    "secondary",
    "Mean number of people whom the first case infects.",
    mean_of("secondary"),
    label="secondary cases",
    unit="people",
    brief="secondary",
)


class ToyEngine(Engine):
    name = "toy"
    family = ToyConfig
    methods = ("chain",)
    smallest_config: ClassVar = {"model": "reed-frost"}

    first_cases = 1
    compartments: ClassVar = {"S": "susceptible", "I": "infectious", "R": "recovered"}
    infected = np.array([False, True, False])
    outputs = (*common.around(), SECONDARY)
    headline = (SECONDARY,)
    charts = Charts(
        time_label="generation",
        distributions=(SIZE_HISTOGRAM, Histogram("secondary", "secondary", "secondary cases", 1)),
    )

    @property
    def people(self):
        return self.config.population.members

    @property
    def sample_times(self):
        return np.arange(self.people + 1.0)

    def theory(self):
        mean = (self.people - 1) * self.config.parameters["p"]
        return Theory(expected={"secondary": mean}, statements=[f"R0 {mean:.2f}"])

    def seconds(self):
        return 1e-3

    def memory(self, by_patch):
        return Memory(thread=0)

    def run(self, batch, curves, by_patch):
        numbers = range(batch.first, batch.first + batch.replicates)
        chains = [self._chain(np.random.default_rng([batch.seed, batch.point, n])) for n in numbers]
        outcomes = {
            "infections": [chain[-1, 2] for chain in chains],
            "duration": [len(chain) - 1.0 for chain in chains],
            "peak": [chain[:, 1].max() for chain in chains],
            "peak_time": [chain[:, 1].argmax() for chain in chains],
            "stop": [EXTINCT] * len(chains),
            "secondary": [chain[1, 1] for chain in chains],
        }
        return Recording({name: np.array(each) for name, each in outcomes.items()}, chains[:curves])

    def _chain(self, rng):
        rows = [(self.people - 1, 1, 0)]
        while rows[-1][1]:
            susceptible, infectious, recovered = rows[-1]
            new = rng.binomial(susceptible, 1 - (1 - self.config.parameters["p"]) ** infectious)
            rows.append((susceptible - new, new, recovered + infectious))
        return np.array(rows)
