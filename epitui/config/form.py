"""The fields that apply to a config, as a person sees and nudges them."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from epitui.config import builtin
from epitui.config.editing import parse_value
from epitui.config.messages import number_text
from epitui.config.rates import parse_rate
from epitui.config.schema import LARGEST_RATE, POPULATIONS, Config
from epitui.config.section import Section
from epitui.config.sweep import value_text

GREEK = {
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
    "delta": "δ",
    "epsilon": "ε",
    "theta": "θ",
    "kappa": "κ",
    "lambda": "λ",
    "mu": "μ",
    "nu": "ν",
    "xi": "ξ",
    "rho": "ρ",
    "sigma": "σ",
    "omega": "ω",
}
_RUNGS = {"ladder": (1, 2, 5), "decade": (1,)}
_SMALLEST_NUDGED_RATE = 0.001


@dataclass(frozen=True)
class FormField:
    key: str
    title: str
    meaning: str
    value: Any
    group: str = ""
    unit: str = ""
    choices: tuple[Any, ...] = ()
    low: float | None = None
    high: float | None = None
    open_low: bool = False
    open_high: bool = False
    nudge: float | str = 1
    is_text: bool = False
    is_path: bool = False
    optional: bool = False
    unset: str = "none"  # what None is called
    names: Mapping[Any, str] | None = None  # what choices are called, if not by their values

    def text_of(self, value: Any) -> str:
        if value is None:
            return self.unset
        if self.names and value in self.names:
            return self.names[value]
        return f"{value:.7g}" if isinstance(value, float) and value % 1 else value_text(value)

    @property
    def range_text(self) -> str:
        if self.choices:
            return "" if self.names else ", ".join(map(value_text, self.choices))
        if self.low is None:
            return ""
        low = number_text(self.low)
        if self.high is None or self.high >= LARGEST_RATE:
            return f"above {low}" if self.open_low else f"{low} or more"
        high = ("below " if self.open_high else "") + number_text(self.high)
        return f"{'above ' if self.open_low else ''}{low} to {high}"

    def parse(self, text: str) -> Any:
        """What the user means by typing this here."""
        text = text.strip()
        if self.optional and text.lower() in ("", self.unset, "null"):
            return None
        is_grouped = re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text)  # as the app itself prints
        return text if self.is_text else parse_value(text.replace(",", "") if is_grouped else text)

    def nudged(self, direction: int) -> Any:
        """The value one arrow key away; at the end of the range, the same value."""
        if self.choices:
            place = self.choices.index(self.value) if self.value in self.choices else 0
            return self.choices[(place + direction) % len(self.choices)]
        if isinstance(self.value, bool) or not isinstance(self.value, int | float):
            return self.value
        moved = float(f"{_stepped(self.value, self.nudge, direction):.12g}")
        if self.low is not None and moved <= self.low:
            moved = self.value if self.open_low else self.low
        if self.high is not None and moved >= self.high:
            moved = self.value if self.open_high else self.high
        if isinstance(self.value, float):
            return float(moved)
        if self.nudge == 1:
            return max(self.value + direction, int(self.low or 0))  # exact for long seeds too
        return int(moved) if moved == int(moved) else self.value + direction


def _stepped(value: float, nudge: float | str, direction: int) -> float:
    if not isinstance(nudge, str):
        return value + direction * nudge
    if value <= 0:
        return 0 if direction < 0 else _SMALLEST_NUDGED_RATE if nudge == "rate" else 1
    decade = math.floor(math.log10(value) + (1e-9 if direction > 0 else -1e-9))
    if nudge == "rate":
        # 0.01, 0.02, … 0.1, 0.15, … 1, 1.1, … 2, 2.5, …
        size = 10.0**decade
        if decade == -1:
            size = 0.05
        elif decade >= 0:
            size *= 0.1 if value + direction * 1e-9 < 2 * size else 0.5
        moved = (math.floor(direction * value / size + 1e-6) + 1) * size * direction
        return 0 if direction < 0 and value == _SMALLEST_NUDGED_RATE else moved
    rungs = [rung * 10.0**power for power in (decade, decade + 1) for rung in _RUNGS[nudge]]
    if direction > 0:
        return min(rung for rung in rungs if rung > value * (1 + 1e-10))
    return max((rung for rung in rungs if rung < value * (1 - 1e-10)), default=value / 10)


def declared_field(key: str, info: FieldInfo, value: Any, group: str = "") -> FormField:
    """The form's view of a field declared with `setting`."""
    hints: dict[str, Any] = dict(info.json_schema_extra or {})  # type: ignore[arg-type]
    bounds = {
        name: getattr(rule, name)
        for rule in info.metadata
        for name in ("ge", "gt", "le", "lt")
        if hasattr(rule, name)
    }
    members = (info.annotation, *get_args(info.annotation))
    choices = tuple(c for m in members if get_origin(m) is Literal for c in get_args(m))
    if bool in members:
        choices += (True, False)
    if choices and type(None) in members:
        choices = (None, *choices)
    return FormField(
        key=key,
        title=info.title or key,
        meaning=(info.description or "").replace("`", ""),
        value=value,
        group=group,
        unit=hints.get("x-unit", ""),
        choices=choices,
        low=bounds.get("ge", bounds.get("gt")),
        high=bounds.get("le", bounds.get("lt")),
        open_low="gt" in bounds,
        open_high="lt" in bounds,
        nudge=hints.get("x-nudge", 1),
        is_text=str in members,
        is_path=hints.get("x-path", False),
        optional=type(None) in members,
    )


def symbol(parameter: str) -> str:
    """β for beta, and β1 for beta1."""
    stem = parameter.rstrip("0123456789_")
    return GREEK.get(stem, stem) + parameter[len(stem) :]


def form_fields(config: Config) -> list[FormField]:
    """Every field that has an effect on this config, in the panel's order."""
    unused = config.unused()
    return [
        field
        for field in _all_fields(config)
        if field.key not in unused and field.key.split(".")[0] not in unused
    ]


def key_title(config: Config, key: str) -> str:
    """A dotted key's name on an axis."""
    field = next((field for field in _all_fields(config) if field.key == key), None)
    if field and key.startswith("schedule."):
        return f"{field.group.lower()} {field.title.lower()}"
    return field.title if field else key


def key_symbol(config: Config, key: str) -> str:
    """A dotted key's shortest name, for a legend."""
    title = key_title(config, key)
    first = title.split()[0]
    return first if key.startswith("parameters.") or not first.isascii() else title.lower()


def _section_fields(section: Section, prefix: str, group: str) -> Iterator[FormField]:
    unused = section.unused()
    for name, info in type(section).model_fields.items():
        if name not in unused and name != "kind":
            yield declared_field(f"{prefix}.{name}", info, getattr(section, name), group)


def _rate_field(config: Config, name: str) -> FormField:
    table = config.table
    meaning = table.meanings.get(name) or (builtin.TRAVEL_MEANING if name == "w" else "")
    moves = [str(move) for move in table.transitions if name in parse_rate(move.rate).names]
    brief, colon, rest = meaning.partition(": ")
    explained = (rest if colon else meaning) or (
        f"in the rate of {', '.join(moves)}" if moves else "how infectious a compartment is"
    )
    is_share = any(name in rate.complements for rate in table.rates())
    is_rate = name == "w" or any(move.rate == name for move in table.transitions)
    return FormField(
        key=f"parameters.{name}",
        title=f"{symbol(name)} {brief if colon else ' '.join(moves[:1])}".strip(),
        meaning=explained[0].upper() + explained[1:].rstrip(".") + ".",
        value=config.parameters[name],
        group="Model",
        unit="per unit of time" if is_rate else "",
        low=0,
        high=1 if is_share else LARGEST_RATE,
        nudge="rate",
    )


def _all_fields(config: Config) -> Iterator[FormField]:
    def top(name: str, group: str) -> FormField:
        return declared_field(name, Config.model_fields[name], getattr(config, name), group)

    yield replace(
        top("model", "Model"),
        value=config.model_name,
        choices=builtin.MODEL_NAMES,
        meaning="A config file may also hold a table of your own.",
    )
    yield top("method", "Model")
    if config.is_lattice:
        for name, info in builtin.LatticeParameters.model_fields.items():
            yield declared_field(f"parameters.{name}", info, config.parameters[name], "Model")
    else:
        yield from (_rate_field(config, name) for name in config.parameters)
        yield from _section_fields(config.quarantine, "quarantine", "Model")
        yield from _scheduled_fields(config)
        for field in _section_fields(config.start, "start", "Start and stop"):
            is_stage = field.key == "start.stage"
            yield replace(field, choices=tuple(config.table.infected)) if is_stage else field
        yield from _section_fields(config.stop, "stop", "Start and stop")
        yield FormField(
            key="population.kind",
            title="Kind",
            meaning="Where the patches and their links come from.",
            value=config.population.kind,
            group="Population",
            choices=tuple(kind for kind in POPULATIONS if kind != builtin.LATTICE),
        )
    population = list(_section_fields(config.population, "population", "Population"))
    # A file's section ends, after `travel`, with the settings that overrule the readers' guesses.
    keys = [field.key.removeprefix("population.") for field in population]
    end = keys.index("travel") + 1 if getattr(config.population, "path", None) else len(keys)
    yield from population[:end]
    yield from (top(name, "Run") for name in ("replicates", "seed", "step", "tolerance", "curves"))
    for field in population[end:]:
        yield replace(field, group="Reading the files", unset="auto")


def _scheduled_fields(config: Config) -> Iterator[FormField]:
    for index, change in enumerate(config.schedule):
        for field in _section_fields(change, f"schedule.{index}", f"Change {index + 1}"):
            if field.key.endswith(".parameter"):
                yield replace(field, choices=tuple(config.parameters))
            else:
                yield replace(field, nudge="rate") if field.key.endswith(".value") else field
