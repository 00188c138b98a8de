"""A fit simulates one config for many sets of values of some of its dotted keys."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from epitui.arrays import Floats, Ints
from epitui.config.compartments import CompartmentConfig
from epitui.config.dotted import set_values
from epitui.config.parsing import parse_config
from epitui.config.schema import Config
from epitui.engine.compartments.binding import bind, is_whole
from epitui.engine.compartments.engine import CompartmentEngine
from epitui.engine.compartments.ode.engine import OdeEngine
from epitui.engine.compartments.records import Views
from epitui.engine.compartments.stochastic.engine import StochasticEngine
from epitui.engine.compartments.stochastic.particle_drift import Law
from epitui.engine.compartments.stochastic.swarms import EngineSwarm, Swarm
from epitui.engine.protocol import Flag
from epitui.engine.registry import engine_for
from epitui.errors import InputError

if TYPE_CHECKING:
    from epitui.engine.compartments.ode.tallying import Tallying

_STEP_SECONDS = 4e-8  # of one particle beside others


def changes_of(config: Config, keys: Sequence[str], values: Floats) -> dict[str, Any]:
    pairs = zip(keys, values.tolist(), strict=True)
    return {key: round(value) if is_whole(config, key) else value for key, value in pairs}


def compartment_engine(config: Config) -> CompartmentEngine:
    return cast(CompartmentEngine, engine_for(config))


def checked_engine(data: Mapping[str, Any], changes: Mapping[str, Any]) -> CompartmentEngine:
    engine = compartment_engine(parse_config(set_values(data, changes)))
    engine.check()
    return engine


class Simulation:
    """`values` are set × key. With `uses_engine`, it needs no kernel but that of a plain run."""

    def __init__(
        self, config: CompartmentConfig, keys: Sequence[str], views: Views, uses_engine: bool
    ) -> None:
        self.engine = compartment_engine(config)
        self.engine.check()
        self.views = views
        self.columns = len(self.engine.model.names) + 1 + len(self.engine.model.sources)
        self.binding = bind(config, keys, self.engine.strata)
        is_one = config.population.kind == "single" and not config.is_mixed
        is_stepped = config.method != "gillespie" and config.quarantine.rule == "none"
        # Particles keep no triggers, and take an event's people from one stage.
        is_stepped &= not (
            config.steering.triggers or any(e.source in config.stages for e in config.events)
        )
        self._has_particles = config.is_stochastic and is_one and is_stepped and not uses_engine

    @cached_property
    def equations(self) -> "Tallying":
        from epitui.engine.compartments.ode.tallying import Tallying

        return Tallying(cast(OdeEngine, self.engine), self.binding, self.views)

    @cached_property
    def lanes(self) -> int:
        """So many sets take little longer than one."""
        return 1 if self.engine.is_stochastic else self.equations.lanes

    @cached_property
    def seconds(self) -> float:
        """A rough cost of one set, or of one particle, the same on every machine."""
        config = self.engine.config
        if self._has_particles:
            return _STEP_SECONDS * (config.stop.max_time - config.start.time) / self.engine.step
        return self.engine.seconds() / self.lanes

    def engines(self, values: Floats) -> list[StochasticEngine | None]:
        """None for a set that cannot run."""
        bound = self.binding(values)
        engines: list[StochasticEngine | None] = [None] * len(values)
        for place in np.flatnonzero(bound.is_valid).tolist():
            with suppress(InputError):
                engine = compartment_engine(bound.config_of(place))
                engine.check()
                engines[place] = cast(StochasticEngine, engine)
        return engines

    def swarm(
        self, values: Floats, streams: Ints, cancelled: Flag, laws: Sequence[Mapping[str, Law]] = ()
    ) -> Swarm:
        """Each set's random numbers follow from the seed and its stream. `laws` are by set."""
        if not self._has_particles:
            seen = self.views, self.columns
            return EngineSwarm(self.engines(values), streams, *seen, cancelled, laws)
        from epitui.engine.compartments.monte_carlo.particles import Particles

        return Particles(self.engine, self.binding(values), streams, cancelled)

    @np.errstate(all="ignore")
    def basic_numbers(self, values: Floats) -> Floats:
        """R0 of each set; NaN where there is none."""
        bound = self.binding(values)
        return np.where(bound.is_valid, bound.r0, np.nan)
