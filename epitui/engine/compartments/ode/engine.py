"""The deterministic methods as an engine."""

from typing import ClassVar

from epitui.engine.compartments.engine import ONE_GROUP, CompartmentEngine, Simulator
from epitui.engine.compartments.ode.cohort import cohort_of
from epitui.engine.compartments.stability import StepLimit
from epitui.engine.protocol import Cohort, Swept
from epitui.models.compartments import Compartments
from epitui.outputs.sample import Floats

# How far each method's region of stability reaches: along the real axis, or in any direction.
_RK4_REAL = 2.78
_RK4_ANY = 2.6
_EULER_REAL = 2.0
_ADAPTIVE_STEPS_PER_TIME = 8


class OdeEngine(CompartmentEngine):
    name = "ode"
    needs_fma = True
    methods = ("ode", "rk4", "euler")
    smallest_config: ClassVar = {
        "model": "sir",
        "method": "ode",
        "population": {"kind": "grid", "side": 2},
    }
    arrays_per_compartment = 14

    @property
    def is_adaptive(self) -> bool:
        return self.config.method == "ode"

    @property
    def usual_times(self) -> Floats:
        return self.times_by_rates() if self.is_adaptive else super().usual_times

    def step_limit(self, model: Compartments) -> StepLimit:
        travel = self.travel
        exits = model.exit_rates()
        moving = model.travel_rates[:, None] * model.travels
        infecting = model.exit_rates(infections=True) * model.infectiousness.max(axis=1)[:, None]
        infecting *= self.most_contacts
        stiffest = (exits + infecting + moving * travel.fastest_mode).max()
        trouble = f"{self.config.method} is unstable for these rates on this network"
        if self.config.method == "rk4":
            reach = _RK4_ANY if self.population.network.directed else _RK4_REAL
            # Past rate × step = 1, a chain of stages swings below zero long before it diverges.
            fastest = max(stiffest / reach, exits.max())
        else:
            leaving = moving * travel.leaving_rates.max()
            fastest = max((exits + leaving).max(), infecting.max(), stiffest / _EULER_REAL)
            trouble += " (it gives negative people)"
        return StepLimit(fastest, lambda _: trouble)

    def seconds(self) -> float:
        steps_per_time = _ADAPTIVE_STEPS_PER_TIME if self.is_adaptive else 1 / self.step
        return 2e-9 * self.work(steps_per_time) + self.row_seconds

    def cohort(self, swept: Swept) -> Cohort | None:
        return cohort_of(self, swept) if self.is_adaptive else None

    def simulator(self, model: Compartments, until: float | None = None) -> Simulator:
        from epitui.engine.compartments.ode.kernel import Ode

        return Ode(self.applied, model, self.strata, until)


class MixedOdeEngine(OdeEngine):
    name = "mixed ode"
    smallest_config: ClassVar = {**OdeEngine.smallest_config, "groups": ONE_GROUP}
    is_mixed = True
