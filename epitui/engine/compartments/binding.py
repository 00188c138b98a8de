"""`bind` turns values of a config's keys into the arrays that the kernels take.

Runs, sweeps and fits all come this way. A run is one set of no keys. Every array has the sets as
its first axis, which has the length 1 where they are all alike.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from epitui.arrays import Floats, Mask
from epitui.config.compartments import CompartmentConfig
from epitui.config.drift import DRIFT, path_key
from epitui.config.editing import with_numbers, with_values
from epitui.config.estimable import can_estimate
from epitui.config.schema import Config
from epitui.engine.compartments import ending
from epitui.engine.compartments.events import Events, elapsed, events_of, varied_events
from epitui.engine.compartments.initial_state import InitialState, initial_state_of, patch_sizes
from epitui.engine.compartments.signals import Signals, durations_of, signals_of
from epitui.errors import InputError
from epitui.language.operations import ON_ARRAYS
from epitui.models import reproduction
from epitui.models.compartments import ROUNDING, Shape, shape_of, with_drivers
from epitui.models.inputs import inputs_of
from epitui.models.schedule import (
    NO_PATHS,
    Parameters,
    Paths,
    Phases,
    Timing,
    Varied,
    parameters_of,
    scheduled,
    value_of,
)
from epitui.populations.strata import Strata, strata_of

_NO_KEYS = np.zeros((1, 0))
SURE_DECIMALS = 10  # the last digits of an eigenvalue differ between machines
# R0 leaves these out, and they may name what another config lacks.
_BARE: dict[str, object] = {"schedule": [], "drift": {}, "fit": None, "sweep": {}, "method": "ode"}


def can_bind(key: str) -> bool:
    """Any other key changes the structure, and so makes a new model."""
    return can_estimate(key) and not key.startswith(("data.", f"{DRIFT}data."))


def is_whole(config: Config, key: str) -> bool:
    """Whether the key counts people who cannot be divided."""
    counts = key.startswith(("start.people.", "population.size")) or key.endswith(".count")
    return counts and config.is_stochastic


def bind(
    config: CompartmentConfig, keys: Sequence[str] = (), strata: Strata | None = None
) -> "Binding":
    """Call what it returns with values, set × key, and perhaps the drifts' paths, set × knot."""
    if "parameters.beta" in keys:
        config = config.model_copy(update={"r0": None, "r0_at": None})
    elif "r0" in keys and config.r0 is None:
        config = config.model_copy(update={"r0": 1.0})
    return Binding(config, keys, strata or strata_of(config))


class Binding:
    """It holds what does not depend on the values."""

    def __init__(self, config: CompartmentConfig, keys: Sequence[str], strata: Strata) -> None:
        self.config = config
        self.keys = keys
        self.strata = strata
        self.shape = shape_of(config.formulas)
        self._whole = [key for key in keys if is_whole(config, key)]
        self.varies_times = any(
            key.endswith(("start.time", ".start", ".end", ".for")) for key in keys
        )
        self.varies_events = any(key.startswith(("events.", "start.time")) for key in keys)
        of_the_start = ("start.count", "start.shares", "start.people", "population.size")
        self.varies_start = any(key.startswith(of_the_start) for key in keys)

    def __call__(self, values: Floats = _NO_KEYS, paths: Paths = NO_PATHS) -> "Bound":
        varied = dict(zip(self.keys, values.T, strict=True))
        varied |= {path_key(name): path for name, path in paths.items()}
        return Bound(self, varied | {key: varied[key].round() for key in self._whole}, len(values))

    @cached_property
    def timing(self) -> Timing:
        return Timing(self.config, {})

    @cached_property
    def initial_state(self) -> InitialState:
        return initial_state_of(self.config, self.strata)

    @cached_property
    def events(self) -> Events:
        return events_of(self.config, self.strata)

    @cached_property
    def signals(self) -> Signals:
        return signals_of(self.config, *self.strata.sizes.shape)

    @cached_property
    def durations(self) -> Floats:
        return durations_of(self.config, {})

    @cached_property
    def checked(self) -> list[int]:
        """The constant rates and weights that are no plain numbers."""
        formulas = self.shape.formulas
        slots = {*formulas.rates, *formulas.weights}.intersection(formulas.constants)
        return [at for at in slots if formulas.nodes[at].operation != "number"]

    @cached_property
    def r0_binding(self) -> "Binding":
        """Of the config whose R0 is `r0`, with the keys that vary there too."""
        config = self.config
        if not isinstance(config.r0_at, dict):
            return self
        try:
            changes = {**_BARE, **config.r0_at, "r0": config.r0, "r0_at": None}
            described = cast(CompartmentConfig, with_values(config, changes))
        except InputError as error:
            raise InputError(f"r0_at.{error.where}", error.problem) from None
        held = tuple(f"{key}." for key in (*config.r0_at, "schedule", "events"))
        keys = [key for key in self.keys if not f"{key}.".startswith(held)]
        is_alike = (described.population, described.groups) == (config.population, config.groups)
        return Binding(described, keys, self.strata if is_alike else strata_of(described))

    def r0_with(self, factor: Floats, varied: Varied) -> Floats:
        """With β at so many times its proportions by group, or else at that value."""
        varied = {key: varied[key] for key in self._deciding_r0}
        parameters = parameters_of(self.config, varied)
        is_by_group = isinstance(self.config.parameters["beta"], list)
        parameters["beta"] = factor[:, None] * (parameters["beta"] if is_by_group else 1.0)
        return reproduction.basic_numbers(self.config, parameters, varied, patch_sizes(self.strata))

    def r0_at_one(self, varied: Varied) -> Floats:
        return self.r0_with(np.ones(1), varied) if self._deciding_r0 else self._own_r0_at_one

    @cached_property
    def _own_r0_at_one(self) -> Floats:
        return self.r0_with(np.ones(1), {})

    @cached_property
    def _deciding_r0(self) -> list[str]:
        return [key for key in self.keys if reproduction.decides_r0(self.config, key)]


class Bound:
    """A config with many sets of values. A set that is not valid has arrays of no meaning."""

    def __init__(self, binding: Binding, varied: Varied, count: int) -> None:
        self.binding = binding
        self.config = binding.config
        self.strata = binding.strata
        self.shape: Shape = binding.shape
        self.varied = varied
        self.count = count
        self.timing = Timing(self.config, varied) if binding.varies_times else binding.timing
        self.starts = value_of(varied, "start.time", self.config.start.time)

    def config_of(self, place: int) -> CompartmentConfig:
        """Of one set. It is not checked."""
        values = {key: each[place].tolist() for key, each in self.varied.items()}
        return with_numbers(self.config, values)

    def value_of(self, key: str, own: float) -> Floats:
        return value_of(self.varied, key, own)

    def elapsed(self, times: Floats) -> Floats:
        """Set × anything, on the kernel's clock."""
        if "start.time" in self.varied:
            return elapsed(self.starts[:, None], times)
        return elapsed(self.config.start.time, times)

    @cached_property
    def parameters(self) -> Parameters:
        """Set × group, before the schedule, with the β that `r0` asks for; NaN if none gives it."""
        parameters = parameters_of(self.config, self.varied)
        if self.config.r0 is None:
            return parameters
        described = self.binding.r0_binding
        factor = reproduction.beta_for(
            self.value_of("r0", self.config.r0),
            described.r0_at_one(self.varied),
            lambda trial: described.r0_with(trial, self.varied),
            described.shape,
        )
        ours, theirs = (each.config.parameters["beta"] for each in (self, described))
        proportions: Floats | float = 1.0
        if isinstance(ours, list) or isinstance(theirs, list):
            proportions = parameters["beta"] / (1.0 if isinstance(theirs, list) else theirs)
        return parameters | {"beta": proportions * factor[:, None]}

    def with_beta(self) -> CompartmentConfig:
        """The first set's config, with the β for its `r0`. Raises InputError if there is none."""
        config = self.config
        beta = self.parameters["beta"][0].tolist()
        if np.isnan(beta).any():
            described = self.binding.r0_binding
            at_zero, at_one = described.r0_with(np.arange(2.0), self.varied)
            raise reproduction.no_beta_gives(config, at_zero, at_one)
        is_by_group = isinstance(config.parameters["beta"], list) or len(beta) > 1
        parameters = config.parameters | {"beta": beta if is_by_group else beta[0]}
        return config.model_copy(update={"parameters": parameters})

    @cached_property
    def phases(self) -> Phases:
        return Phases(
            self.timing, scheduled(self.config, self.parameters, self.varied, self.timing)
        )

    @cached_property
    def constants(self) -> dict[int, Floats]:
        """By node, set × phase × group: those of `Formulas.constants`."""
        formulas = self.shape.formulas
        values = formulas.given(self.phases.parameters)
        with np.errstate(all="ignore"):
            values = formulas.values(formulas.constants, values, ON_ARRAYS)
        return {at: np.array(values[at], float, ndmin=3, copy=None) for at in formulas.constants}

    def highest(self, values: Floats) -> Floats:
        """By set, of set × phase × group, in the phases that last. It is 0 at least."""
        return np.where(self.timing.lasts, values.max(axis=2), 0).max(axis=1)

    def slots(self, nodes: Sequence[int]) -> Floats:
        """Set × phase × group × these nodes; 0 for one that is no constant."""
        own = {place: self.constants[at] for place, at in enumerate(nodes) if at in self.constants}
        axes = np.broadcast_shapes((*self.timing.starts.shape, 1), *(v.shape for v in own.values()))
        found = np.zeros((len(nodes), *axes))
        for place, values in own.items():
            found[place] = values
        return np.moveaxis(found, 0, -1)

    @property
    def is_made(self) -> Mask:
        """Set × move: whether anybody may make it."""
        rates = self.slots(self.shape.formulas.rates)
        is_made = ((rates > 0) & self.timing.lasts[:, :, None, None]).any(axis=(1, 2))
        return is_made | self.shape.varies

    @property
    def initial_state(self) -> InitialState:
        if not self.varied:  # a long sweep has no room for every point's
            return initial_state_of(self.config, self.strata)
        return self._varied_state if self.binding.varies_start else self.binding.initial_state

    @cached_property
    def _varied_state(self) -> InitialState:
        return self.binding.initial_state.with_values(self.varied)

    @property
    def events(self) -> Events:
        if not self.varied:
            return events_of(self.config, self.strata)
        is_varied = self.config.all_events and self.binding.varies_events
        return self._varied_events if is_varied else self.binding.events

    @cached_property
    def _varied_events(self) -> Events:
        return varied_events(self.config, self.binding.events, self.varied)

    @property
    def signals(self) -> Signals:
        return self.binding.signals

    @property
    def durations(self) -> Floats:
        """Set × trigger."""
        is_varied = self.binding.varies_times
        return durations_of(self.config, self.varied) if is_varied else self.binding.durations

    @cached_property
    def earliest_stops(self) -> Floats:
        return ending.earliest_stops(self.config, self.shape, self.phases, self.events)

    @cached_property
    def r0(self) -> Floats:
        config = self.config
        if config.r0 is not None and self.binding.r0_binding is self.binding:
            return self.value_of("r0", config.r0)
        sizes = patch_sizes(self.strata)
        numbers = reproduction.basic_numbers(config, self.parameters, self.varied, sizes)
        return (
            numbers if self.shape.is_plain and not config.is_mixed else numbers.round(SURE_DECIMALS)
        )

    def parameters_at(self, times: Floats) -> Parameters:
        """For each set and time in turn, by group. No trigger is on."""
        phases = np.array([each.searchsorted(times, "right") for each in self.timing.ends])
        values = {}
        for name, own in self.phases.parameters.items():
            if own.shape[:2] != (1, 1):
                own = np.take_along_axis(own, phases[:, :, None] * (own.shape[1] > 1), axis=1)
                own = np.broadcast_to(own, (self.count, *own.shape[1:]))
            values[name] = own.reshape(-1, own.shape[2])
        every_time = np.tile(times, self.count)
        values |= {name: course.at(every_time) for name, course in inputs_of(self.config).items()}
        return with_drivers(self.shape.formulas, values, every_time)

    @property
    def most_away(self) -> Floats:
        """The highest share of their time that the people of any patch commute."""
        if not self.config.commutes:
            return np.zeros(1)
        highest = self.highest(self.phases.parameters["w"])
        away = self.value_of("population.time_away", self.config.time_away)
        return highest * away * self.strata.commutes.leaving_rates.max()

    @cached_property
    def is_valid(self) -> Mask:
        """Whether a set's values suit each other. Each must be within its key's own range."""
        config = self.config
        is_valid = np.empty(self.count, bool)
        np.logical_and(self.timing.is_valid, self.initial_state.is_valid, out=is_valid)
        for at in self.binding.checked:
            rates = self.constants[at]
            will_do = (rates >= -ROUNDING) & (rates < np.inf)
            if np.count_nonzero(will_do) < will_do.size:
                is_valid &= (will_do.all(axis=2) | ~self.timing.lasts).all(axis=1)
        if config.r0 is not None:
            is_valid &= ~np.isnan(self.parameters["beta"][:, 0])
        if config.commutes:
            is_valid &= self.most_away <= 1 + ROUNDING
        if "start.time" in self.varied:
            first_row = config.times[0] if isinstance(config.times, list) else np.inf
            is_valid &= (self.starts < config.stop.max_time) & (self.starts <= first_row)
        for index, event in enumerate(config.events):
            if event.until is not None:
                is_valid &= self.value_of(f"events.{index}.time", event.first_time) <= event.until
        return is_valid
