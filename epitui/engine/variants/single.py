"""One population for many sets of values, without a Python object for each."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epitui.config.compartments import CompartmentConfig
from epitui.config.population import Single
from epitui.engine.compartments.events import events_of
from epitui.engine.compartments.monte_carlo.particles import Particles
from epitui.engine.compartments.problem import problem_of
from epitui.engine.compartments.program import program_of, switches_of
from epitui.engine.jit.simd import WIDTH
from epitui.engine.protocol import Flag
from epitui.engine.tracing import Swarm, Variants, Views
from epitui.engine.variants import lanes
from epitui.engine.variants.general import GeneralVariants, is_whole
from epitui.engine.variants.sets import Sets, Varied, first_people, sets_of
from epitui.language.formulas import Level
from epitui.models.disease_free import disease_free
from epitui.models.next_generation import reproduction_of_sets
from epitui.models.reproduction import first_of_kind
from epitui.outputs.sample import Floats

_KEYS = re.compile(
    r"r0|parameters\.\w+|population\.size|start\.(count|time|(shares|people)\..+)"
    r"|schedule\.\d+\.(start|end|value|factor)|events\.\d+\.(share|count)"
)
_SOLVE_SECONDS = 1e-5
_STEP_SECONDS = 4e-8
_PROBES = 0.37, 2.9  # values of beta, at which R0 must be in proportion to it


def variants_of(config: CompartmentConfig, keys: Sequence[str], views: Views) -> Variants:
    """The quickest that can serve these keys."""
    general = GeneralVariants(config, keys, views)
    shape = general.engine.model.shape
    jumps = len(switches_of(shape)) or len(switches_of(shape, Level.STATE))
    is_simple = (
        isinstance(config.population, Single)
        and not config.is_mixed
        and config.quarantine.rule == "none"
        and config.method in ("ode", "monte-carlo", "euler-multinomial")
        and not (jumps and config.method == "ode")
        and not (config.events and "start.time" in keys)
        and not isinstance(config.r0_at, dict)
        and all(map(_KEYS.fullmatch, keys))
    )
    if not is_simple:
        return general
    single = SingleVariants(general, keys)
    return single if not single.sets_r0 or single.can_set_r0 else general


class SingleVariants:
    def __init__(self, general: GeneralVariants, keys: Sequence[str]) -> None:
        engine = self._engine = general.engine
        config = self._config = engine.config
        self._keys = keys
        self._whole = [key for key in keys if is_whole(config, key)]
        self._problem = problem_of(
            engine.applied, engine.model, engine.strata, config.stop.max_time
        )
        self._program = program_of(engine.model, 0.0)
        self._events = events_of(config, engine.strata)
        self._size = engine.people
        self._first = first_of_kind(config, engine.model)
        self.sets_r0 = "r0" in keys or (config.r0 is not None and "parameters.beta" not in keys)
        self.lanes = 1 if config.is_stochastic else WIDTH
        self.seconds = _SOLVE_SECONDS
        if config.is_stochastic:
            steps = (config.stop.max_time - config.start.time) / engine.step
            self.seconds = _STEP_SECONDS * steps

    @property
    def can_set_r0(self) -> bool:
        people = first_people(self._config, self._engine.model.shape, self._size, {}, len(_PROBES))
        parameters = self._config.parameters | {"beta": np.array(_PROBES)}
        low, high = self._numbers(parameters, people, {}) / _PROBES
        return 0 < low < math.inf and math.isclose(low, high, rel_tol=1e-9)

    def _numbers(self, parameters: dict[str, Any], people: Floats, varied: Varied) -> Floats:
        count = len(people)
        sets = {name: np.full(count, value) for name, value in parameters.items()}
        times = np.full(count, varied.get("start.time", self._config.start.time))
        model = replace(self._engine.model, by_row=sets)
        uninfected = disease_free(model, self._first, times, np.maximum(people, 0))
        numbers = reproduction_of_sets(model, times, uninfected)
        return np.where(np.isnan(uninfected).any(axis=1), np.nan, numbers)

    def _given(self, values: Floats) -> tuple[Varied, Floats, dict[str, Any]]:
        """The values by key, the first people, and the parameters before the schedule."""
        config = self._config
        varied = dict(zip(self._keys, values.T, strict=True))
        varied |= {key: np.round(varied[key]) for key in self._whole}
        people = first_people(config, self._engine.model.shape, self._size, varied, len(values))
        parameters = {n: varied.get(f"parameters.{n}", v) for n, v in config.parameters.items()}
        if self.sets_r0:
            at_one = self._numbers(parameters | {"beta": 1.0}, people, varied)
            parameters["beta"] = varied.get("r0", config.r0 or 0.0) / at_one
        return varied, people, parameters

    def _sets(self, values: Floats) -> tuple[Sets, Floats]:
        shape = self._engine.model.shape
        with np.errstate(all="ignore"):
            varied, people, parameters = self._given(values)
            return sets_of(self._config, shape, self._events, people, parameters, varied)

    def solve(self, values: Floats, times: Floats, cancelled: Flag) -> Floats:
        sets, constants = self._sets(values)
        program = self._program._replace(constants=constants)
        names_time = self._config.formulas.names_time
        tolerance = self._config.tolerance
        return lanes.solve(
            self._problem, program, self._events, sets, times, tolerance, names_time, cancelled
        )[None]

    def swarm(self, values: Floats, streams: NDArray[np.int64], cancelled: Flag) -> Swarm:
        sets, constants = self._sets(values)
        program = self._program._replace(constants=constants)
        shape = self._engine.model.shape
        return Particles(
            self._config, shape, self._problem, program, self._events, sets, streams, cancelled
        )

    def basic_numbers(self, values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            varied, people, parameters = self._given(values)
            return self._numbers(parameters, people, varied)
