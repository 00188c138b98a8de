"""The methods that move whole people in steps: the papers' Monte Carlo, and Euler-multinomial."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from epitui.arrays import Floats
from epitui.engine.compartments.binding import Bound
from epitui.engine.compartments.stability import StepLimit
from epitui.engine.compartments.stochastic.engine import ONE_GROUP, StochasticEngine
from epitui.models.compartments import Compartments, shape_of

if TYPE_CHECKING:
    from epitui.engine.compartments.monte_carlo.kernel import Stepper


class MonteCarloEngine(StochasticEngine):
    """For tables whose rates are all constant, without events, signals or a quarantine."""

    name = "monte-carlo"
    methods: ClassVar[tuple[str, ...]] = ("monte-carlo",)
    smallest_config: ClassVar = {"model": "sir", "population": {"kind": "grid", "side": 2}}
    arrays_per_compartment = 3
    cached_per_stratum = 40
    is_general: ClassVar = False

    @classmethod
    def takes(cls, config: Any) -> bool:
        if not super().takes(config):
            return False
        is_steered = config.formulas.signals or config.drifting
        has_more = config.events or config.quarantine.rule != "none" or is_steered
        return cls.is_general or not (has_more or shape_of(config.formulas).varies.any())

    def step_limit(self, model: Compartments) -> StepLimit:
        """No probability may pass 1."""
        if self.config.method == "euler-multinomial":
            return StepLimit()
        exits = model.exit_rates()
        leaving_rates = self.travel.leaving_rates
        leaving = (model.travel_rates[:, None] * model.travels).max() * leaving_rates.max()
        if exits.max() >= leaving:
            what = f"leaving {model.names[int(exits.max(axis=0).argmax())]}"
        else:
            label = self.population.network.labels[int(leaving_rates.argmax())]
            what = f"travelling from patch '{label}'"
        fastest = max(exits.max(), leaving)
        trouble = f"the probability of {what} would be"
        return StepLimit(fastest, lambda step: f"{trouble} {fastest * step:.6g}, above 1")

    def limiting_rates(self, bound: Bound) -> Floats:
        if self.config.method == "euler-multinomial":
            return super().limiting_rates(bound)
        shape = bound.shape
        rates = bound.slots(shape.formulas.rates) * ~shape.is_flow
        exits: Floats = (rates @ shape.exits(infections=False)).max(axis=-1)
        leaving = self.travel.leaving_rates.max() * shape.travels.any()
        return np.maximum(exits, bound.phases.parameters["w"] * leaving)

    def seconds(self) -> float:
        mean_size = self.people / self.strata.sizes.size
        return 4e-9 * math.log10(mean_size + 9) * self.work(1 / self.step) + self.row_seconds

    def simulator(self, until: float | None = None) -> "Stepper":
        from epitui.engine.compartments.monte_carlo.kernel import Stepper

        return Stepper(self.applied, self.model, self.bound, until, self.is_general)


class GeneralStepEngine(MonteCarloEngine):
    """For any table. Where both apply, it gives the numbers of its parent."""

    name = "steps"
    methods = ("monte-carlo", "euler-multinomial")
    smallest_config: ClassVar = {**MonteCarloEngine.smallest_config, "method": "euler-multinomial"}
    is_general = True


class MixedStepEngine(GeneralStepEngine):
    name = "mixed steps"
    smallest_config: ClassVar = {**MonteCarloEngine.smallest_config, "groups": ONE_GROUP}
    is_mixed = True
