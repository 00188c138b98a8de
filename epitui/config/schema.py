"""The run config. `reading.parse_config` builds one from what a user wrote."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from epitui import limits
from epitui.config.builtin import LATTICE, builtin_table
from epitui.config.population import (
    LARGEST_SEED,
    Grid,
    Lattice,
    RandomLinks,
    ScaleFree,
    SmallWorld,
)
from epitui.config.population_files import Cities, NetworkFile
from epitui.config.section import Label, Section, Whole, setting
from epitui.config.table import ModelTable

VERSION = 1
LARGEST_RATE = 1e9
MONTE_CARLO = "monte-carlo"
RANDOM_PATCH = "random"
DEFAULT_REPLICATES = 1000
PATCH_MODELS_ONLY = ("step", "tolerance", "start", "stop", "quarantine", "schedule")

PatchPopulation = ScaleFree | SmallWorld | RandomLinks | Grid | Cities | NetworkFile
POPULATIONS: dict[str, type[Section]] = {
    kind.model_fields["kind"].default: kind
    for kind in (ScaleFree, SmallWorld, RandomLinks, Grid, Cities, NetworkFile, Lattice)
}


class Start(Section):
    """The first cases."""

    count: Whole = setting(
        1,
        "First cases",
        "How many people of one patch are infected at time 0.",
        unit="people",
        nudge="ladder",
        ge=1,
        le=limits.PATCH_SIZE,
    )
    stage: str = setting("I", "First stage", "The compartment that the first cases are put in.")
    patch: Label = setting(
        RANDOM_PATCH, "First patch", "A patch's label, or `random` to draw one for each replicate."
    )


class Stop(Section):
    """When a run ends. A Monte Carlo run ends when nobody is infected."""

    threshold: float = setting(
        1e-6,
        "Threshold",
        "A run in real numbers ends when fewer than this are infected. The papers use 1 and 1e-14.",
        unit="people",
        nudge="decade",
        ge=1e-100,
        le=1e15,
    )
    max_time: float = setting(
        100_000.0,
        "Time limit",
        "Every run ends by this time.",
        unit="units of time",
        nudge="ladder",
        gt=0,
        le=1e12,
    )


class Quarantine(Section):
    """Book's quarantine, decided once a day: no travel, and those with symptoms infect nobody."""

    rule: Literal["none", "either", "sum"] = setting(
        "none",
        "Quarantine",
        "Close a city while H/N or (dH/dt)/(Nν) is above ν (either), or while their sum is (sum).",
    )
    threshold: float = setting(
        0.05, "ν threshold", "The quarantine threshold ν.", nudge="ladder", gt=0, le=1
    )

    def unused(self) -> set[str]:
        return {"threshold"} if self.rule == "none" else set()


class Change(Section):
    """A parameter takes another value for a time. Where changes overlap, the later listed wins."""

    parameter: str = setting(..., "Parameter", "The parameter that changes.")
    start: float = setting(
        ..., "Start", "When the change begins.", unit="units of time", nudge=5, ge=0, le=1e12
    )
    end: float | None = setting(
        None, "End", "When it is lifted; none for never.", unit="units of time", nudge=5, ge=0
    )
    value: float = setting(..., "Value", "The parameter's value meanwhile.", ge=0, le=LARGEST_RATE)


class Range(Section):
    """Evenly spaced values of a sweep, both ends included."""

    first: float = setting(..., "From", "The first value.", alias="from")
    last: float = setting(..., "To", "The last value.", alias="to")
    points: Whole = setting(11, "Points", "How many values.", ge=2, le=limits.SWEEP_POINTS)
    scale: Literal["linear", "log"] = setting("linear", "Scale", "Even steps, or even ratios.")

    def values(self) -> list[float]:
        log = self.scale == "log"
        first, last = (math.log10(end) if log else end for end in (self.first, self.last))
        steps = self.points - 1
        spaced = [(first * (steps - i) + last * i) / steps for i in range(self.points)]
        # Rounded, so that 0.3 is the 0.3 that a user would type.
        return [float(f"{10**value if log else value:.12g}") for value in spaced]


class Config(Section):
    """One run of epitui. Only `model` is required."""

    version: Whole = setting(VERSION, "Version", "The config format's version.", ge=1, le=VERSION)
    model: str | ModelTable = setting(..., "Model", "A built-in model's name, or a model table.")
    method: Literal["monte-carlo", "ode", "rk4", "euler"] = setting(
        MONTE_CARLO,
        "Method",
        "Whole people and chance (monte-carlo), or real numbers with an adaptive step (ode) or a "
        "fixed one (rk4, euler).",
    )
    step: float = setting(
        1.0,
        "τ step",
        "The time step of monte-carlo, rk4 and euler.",
        unit="units of time",
        nudge="ladder",
        ge=1e-9,
        le=1e9,
    )
    tolerance: float = setting(
        1e-6,
        "Tolerance",
        "Relative error allowed in one step of `ode`.",
        nudge="decade",
        ge=1e-13,
        le=1e-3,
    )
    parameters: dict[str, float] = setting({}, "Parameters", "The model's rates, by name.")
    population: Annotated[PatchPopulation | Lattice, Field(discriminator="kind")] = setting(
        None, "Population", "The patches and their links, or the lattice."
    )
    start: Start = setting(None, "Start", "The first cases.")
    stop: Stop = setting(None, "Stop", "When a run ends.")
    quarantine: Quarantine = setting(None, "Quarantine", "For models with symptomatic people.")
    schedule: list[Change] = setting(
        [], "Schedule", "Changes of parameters over time.", max_length=limits.SCHEDULE_CHANGES
    )
    replicates: Whole = setting(
        DEFAULT_REPLICATES,
        "Replicates",
        "Independent outbreaks at each sweep point. Methods in real numbers default to 1.",
        nudge="ladder",
        ge=1,
        le=limits.REPLICATES,
    )
    curves: Whole = setting(
        1000,
        "Curves kept",
        "The first this many replicates keep their time series and results by patch. A sweep "
        "shares the number among its points.",
        nudge="ladder",
        ge=0,
        le=1_000_000,
    )
    seed: Whole = setting(1, "Seed", "Equal seeds give equal numbers.", ge=0, le=LARGEST_SEED)
    sweep: dict[str, list[Any] | Range] = setting(
        {}, "Sweep", "For each dotted key, a list or a range of values. Every combination is run."
    )

    @property
    def is_lattice(self) -> bool:
        return self.model == LATTICE

    @property
    def is_stochastic(self) -> bool:
        return self.method == MONTE_CARLO

    @property
    def table(self) -> ModelTable:
        return builtin_table(self.model) if isinstance(self.model, str) else self.model

    @property
    def model_name(self) -> str:
        return self.model if isinstance(self.model, str) else self.model.name

    @property
    def patch_population(self) -> PatchPopulation:
        assert not isinstance(self.population, Lattice)
        return self.population

    @property
    def lattice(self) -> Lattice:
        assert isinstance(self.population, Lattice)
        return self.population

    def unused(self) -> set[str]:
        if self.is_lattice:
            return {"method", *PATCH_MODELS_ONLY}
        unused = {"step" if self.method == "ode" else "tolerance"}
        if self.is_stochastic:
            unused.add("stop.threshold")
        if not self.table.symptomatic:
            unused.add("quarantine")
        return unused

    def to_dict(self) -> dict[str, Any]:
        """The config as JSON data, with every default spelt out."""
        left_out = set(PATCH_MODELS_ONLY) if self.is_lattice else self.unused() & {"quarantine"}
        return self.model_dump(by_alias=True, exclude=left_out)
