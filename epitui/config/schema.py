"""`Config` is what all the model families share. `parsing.parse_config` builds one."""

import copy
import inspect
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar, Literal, NamedTuple, Self

from pydantic import PrivateAttr

from epitui import limits
from epitui.config.best import Best
from epitui.config.fit import Estimated
from epitui.config.population import LARGEST_SEED
from epitui.errors import InputError, suggest
from epitui.settings.fields import Setting, declared, section_settings
from epitui.settings.messages import validated
from epitui.settings.section import WHOLE, Section, SparseSection, Whole, setting

Unchecked = Mapping[str, object]  # config data as it was written, which may hold anything
Changes = Mapping[str, object]  # new values, by dotted key

VERSION = 2
_AUTOMATIC = (".max_degree", ".contact_length", ".time_unit")  # of `population`, while unset
DEFAULT_REPLICATES = 1000
MAJOR_CASES = 1000


class Method(NamedTuple):
    """A way to simulate a family's models. `ignores` lists the keys that have no effect with it."""

    is_stochastic: bool
    explanation: str = ""
    ignores: tuple[str, ...] = ()


class Misfit(NamedTuple):
    """A part of a config that its model cannot have.

    Parsing refuses it with `error`. A change of model drops it, by its `path` of keys.
    """

    path: tuple[str | int, ...]
    error: InputError


class Paragraph(NamedTuple):
    """A part of a model's explanation. Diagrams and equations keep their line breaks."""

    text: str
    keeps_lines: bool = False


class Nodes(NamedTuple):
    """What the nodes of a family's networks are called."""

    one: str
    many: str


PATCHES = Nodes("patch", "patches")


class Range(Section):
    """Evenly spaced values of a sweep, both ends included."""

    first: float = setting(..., "From", "The first value.", alias="from")
    last: float = setting(..., "To", "The last value.", alias="to")
    points: Whole = setting(11, "Points", "How many values.", ge=2, le=limits.SWEEP_POINTS)
    scale: Literal["linear", "log"] = setting("linear", "Scale", "Even steps, or even ratios.")

    def values(self) -> list[float]:
        if self.scale == "log":
            powers = self._spaced(math.log10(self.first), math.log10(self.last))
            exact = [10**power for power in powers]
        else:
            exact = self._spaced(self.first, self.last)
        # Rounded, so that 0.3 is the 0.3 that a user would type.
        return [float(f"{value:.12g}") for value in exact]

    def _spaced(self, first: float, last: float) -> list[float]:
        steps = self.points - 1
        return [(first * (steps - i) + last * i) / steps for i in range(self.points)]


def model_setting() -> Any:
    return setting(..., "Model", "A built-in model's name, or a model table.")


def parameters_setting() -> Any:
    return setting({}, "Parameters", "The model's rates, by name. With groups, each may be a list.")


def population_setting() -> Any:
    return setting(None, "Population", "The network of patches or of people, or the lattice.")


class Config(SparseSection):
    """One run of epitui. Only `model` is required.

    Each model family is a subclass, which holds all of that family's rules. It declares `model`,
    `method`, `parameters`, `population` and its own keys, in the order in which they are saved.
    """

    family: ClassVar[str]  # as a message names it: "the lattice"
    nodes: ClassVar[Nodes] = PATCHES
    models: ClassVar[Mapping[str, str]]  # each built-in model's description, by its name
    methods: ClassVar[Mapping[str, Method]]
    populations: ClassVar[Mapping[str, type[Section]]]  # by kind; the first is the default
    parameter_section: ClassVar[type[Section]]  # where all of the models have the same ones

    version: Whole = setting(
        VERSION,
        "Version",
        "The config format's version. A config that names an earlier one keeps its defaults.",
        ge=1,
        le=VERSION,
    )
    model: Any
    method: str
    parameters: dict[str, Any]
    population: Section
    replicates: Whole = setting(
        DEFAULT_REPLICATES,
        "Replicates",
        "Independent outbreaks at each sweep point. Methods in real numbers default to 1, unless "
        "keys are uncertain.",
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
    major_cases: Whole | None = setting(
        MAJOR_CASES,
        "Major from",
        "An outbreak is major from 1% of the people or so many cases, whichever is fewer. With "
        "none, the 1% alone decides.",
        unit="people",
        nudge="ladder",
        sparse=True,
        ge=1,
        le=10**15,
    )
    sweep: dict[str, list[Any] | Range] = setting(
        {}, "Sweep", "For each dotted key, a list or a range of values. Every combination is run."
    )
    scenarios: dict[str, dict[str, Any]] = setting(
        {},
        "Scenarios",
        "For each name, the dotted keys that it changes. The others are compared with the first.",
        sparse=True,
    )
    uncertain: dict[str, Estimated | None] = setting(
        {},
        "Uncertain",
        "For each dotted key that every replicate draws anew, its `min`, its `max` and perhaps a "
        "`prior`.",
        sparse=True,
        max_length=limits.UNCERTAIN,
    )
    sobol: bool = setting(
        False,
        "Sobol indices",
        "Whether to find the share of the variance that each uncertain key causes. A replicate "
        "then takes two runs, and one more for each key.",
        sparse=True,
    )
    best: Best | None = setting(
        None, "Best", "Which point of the sweep, or which scenario, to mark.", sparse=True
    )

    # The sections as they were written, where each point of the sweep has its own defaults.
    _as_written: dict[str, Any] = PrivateAttr({})

    # The family's rules, in the order in which parsing applies them.

    @classmethod
    def takes(cls, data: Unchecked) -> bool:
        """Whether a config, as it was written, is of this family."""
        model = data.get("model")
        return isinstance(model, str) and model in cls.models

    @classmethod
    def parse_model(cls, model: object) -> Any:
        return str(model)

    @classmethod
    def misfits(cls, model: Any, data: Unchecked) -> Iterator[Misfit]:
        """`data` is not checked yet. What is malformed is left for the parser to explain."""
        written = part_of(data, "parameters")
        names = [
            *cls.parameter_names(model, written),
            *cls.implied_parameters({**data, "model": model}),
        ]
        return cls._unknown_parameters(written, list(dict.fromkeys(names)))

    @classmethod
    def _unknown_parameters(
        cls, written: Collection[str], names: Collection[str]
    ) -> Iterator[Misfit]:
        for name in written:
            if name not in names:
                problem = f"the model has no such parameter. {suggest(str(name), names)}"
                yield Misfit(("parameters", name), InputError(f"parameters.{name}", problem))

    @classmethod
    def parameter_names(cls, model: Any, written: Collection[str]) -> list[str]:
        """`written` are those that the config declares."""
        return list(cls.parameter_section.model_fields)

    @classmethod
    def parse_parameters(cls, model: Any, written: Unchecked) -> dict[str, Any]:
        """Every parameter of the model, with its default where it is not written."""
        return validated(cls.parameter_section, written, "parameters").model_dump()

    @classmethod
    def implied_parameters(cls, data: Unchecked) -> dict[str, float]:
        """The defaults of those that another key adds or sets."""
        return {}

    @classmethod
    def kinds(cls) -> tuple[str, ...]:
        """Of the populations that its models can run on."""
        return tuple(cls.populations)

    @classmethod
    def default_kind(cls, model: Any) -> str:
        return next(iter(cls.populations))

    @classmethod
    def fill_in(cls, model: Any, data: dict[str, Any]) -> None:
        """Add the defaults of the family's own keys that depend on other keys."""

    def check(self) -> None:
        """Raise InputError for values that are each valid, but not together."""

    def unused(self) -> set[str]:
        unused = set(self.methods[self.method].ignores)
        if len(self.methods) == 1:
            unused.add("method")
        return unused

    def has_no_use_for(self, key: str) -> bool:
        """Whether a dotted key has no effect, given the others."""
        name, _, rest = key.partition(".")
        section = self.get(name)
        if isinstance(section, Section) and rest.partition(".")[0] in section.unused():
            return True
        return not self.unused().isdisjoint((key, name))

    # What the rest of epitui may ask of any config.

    @classmethod
    @cache
    def key_order(cls) -> tuple[str, ...]:
        own = [key for key in inspect.get_annotations(cls) if key in cls.model_fields]
        return tuple(dict.fromkeys(["version", *own, *cls.model_fields]))

    def get(self, key: str) -> Any:
        """A top-level key's value; None if this family has no such key."""
        return getattr(self, key) if key in self.key_order() else None

    @property
    def is_backtest(self) -> bool:
        return False

    @property
    def has_place_sizes(self) -> bool:
        """Whether a backtest gives each place its own population."""
        fit = self.get("fit")
        return bool(fit and fit.each and fit.each.sizes)

    def to_dict(self, whole: bool = False) -> dict[str, Any]:
        """The config as JSON data, with its defaults; with `whole`, the sparse ones too.

        Defaults that differ between the points of its sweep are left open.
        """
        data = self.model_dump(by_alias=True, context=WHOLE if whole else None)
        if self.sweep:
            data |= copy.deepcopy(self._as_written)
        return {key: data[key] for key in self.key_order() if key in data}

    @property
    def has_choices(self) -> bool:
        """Whether `best` would have anything to choose among."""
        return bool(self.sweep) or len(self.scenarios) > 1

    def with_best(self, best: Best | None) -> Self:
        """No number depends on that, so runs are compared without it."""
        return self if best == self.best else self.model_copy(update={"best": best})

    def with_parameters(self, changes: Changes) -> Self:
        """Without its sweep. Nothing else depends on a parameter, so only they are checked."""
        if not changes.keys() <= self.parameters.keys():
            raise next(self._unknown_parameters(changes, self.parameters)).error
        parameters = self.parse_parameters(self.model, {**self.parameters, **changes})
        return self.model_copy(update={"parameters": parameters, "sweep": {}})

    @property
    def ranges(self) -> dict[str, Estimated]:
        """Of the keys that it draws. `uncertain` also lists those that only other scenarios do."""
        return {key: bounds for key, bounds in self.uncertain.items() if bounds}

    @property
    def is_drawn(self) -> bool:
        """Whether each replicate draws values of its own."""
        return bool(self.uncertain)

    @property
    def runs_per_replicate(self) -> int:
        return 2 + len(self.ranges) if self.sobol else 1

    @property
    def is_stochastic(self) -> bool:
        return self.methods[self.method].is_stochastic

    @property
    def counterpart(self) -> str | None:
        """The method to compare with: a deterministic one for a stochastic one, and the reverse."""
        for name, method in self.methods.items():
            if method.is_stochastic != self.is_stochastic:
                return name
        return None

    @property
    def model_name(self) -> str:
        return str(self.model)

    @property
    def outline(self) -> list[str]:
        """The model, its method and its population, each in a word or two."""
        return [self.model_name, self.method]

    @property
    def notice(self) -> str:
        """What its author would have a reader look for."""
        return ""

    def explanation(self) -> list[Paragraph]:
        return [Paragraph(self.models[self.model])]

    def settings(self) -> Iterator[Setting]:
        """Every key that a person may set, used or not, in groups."""
        yield replace(
            self._setting("model", "Model"),
            value=self.model_name,
            meaning="Enter lists the models and the gallery; M edits this one.",
        )
        yield self._setting("method", "Model")
        own = list(self.own_settings())
        yield from (each for each in own if not each.overrules_a_guess)
        if len(self.kinds()) > 1:
            yield Setting(
                key="population.kind",
                title="Kind",
                meaning="Where the patches and their links come from.",
                value=self.population.model_dump()["kind"],
                group="Population",
                choices=self.kinds(),
            )
        population = list(section_settings(self.population, "population", "Population"))
        for each in population:
            if not each.overrules_a_guess:
                yield replace(each, unset="auto") if each.key.endswith(_AUTOMATIC) else each
        for key in ("replicates", "seed", "step", "tolerance", "curves", "major_cases"):
            if key in self.key_order():
                yield replace(self._setting(key, "Run"), unset="auto" if key == "step" else "none")
        for each in population:
            if each.overrules_a_guess:
                yield replace(each, group="Reading the files", unset="auto")
        yield from (each for each in own if each.overrules_a_guess)

    def own_settings(self) -> Iterator[Setting]:
        """Those of the parameters, and of the family's own sections."""
        for name, info in self.parameter_section.model_fields.items():
            yield declared(f"parameters.{name}", info, self.parameters[name], "Model")

    def _setting(self, key: str, group: str) -> Setting:
        return declared(key, type(self).model_fields[key], getattr(self, key), group)

    @classmethod
    def parameter_schema(cls, model: str) -> dict[str, Any]:
        """The JSON Schema of a built-in model's `parameters`."""
        return cls.parameter_section.model_json_schema()


def part_of(data: Unchecked, key: str) -> Mapping[str, Any]:
    """A section of unchecked config data; empty if it is absent or malformed."""
    part = data.get(key)
    return part if isinstance(part, Mapping) else {}
