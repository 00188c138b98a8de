"""The form has the fields that apply to a config, as a person sees and nudges them."""

import json
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from epitui.config.choice_help import MEANINGS
from epitui.config.data import TIME_KEYS, as_date
from epitui.config.editing import parse_number
from epitui.config.families import model_names
from epitui.config.fit import UNCERTAIN
from epitui.config.schedule import RANDOM_PATCH
from epitui.config.schema import Config
from epitui.config.uncertain import range_settings
from epitui.settings.fields import Setting, declared
from epitui.settings.messages import value_text
from epitui.settings.section import Section

BUTTON = "button."  # the keys of rows that are pressed, not edited, begin with this
READING = f"{BUTTON}reading."  # and then the section whose files are read
_RUNGS = {"ladder": (1, 2, 5), "decade": (1,)}
_SMALLEST_NUDGED_RATE = 0.001


@dataclass(frozen=True)
class FormField(Setting):
    is_swept: bool = False
    origin: int | None = None  # of a time that may be typed as a date: day 0, as ordinals count
    is_open: bool | None = None  # of a section's heading

    @property
    def is_label(self) -> bool:
        """A heading or a button has no value."""
        return self.is_open is not None or self.key.startswith(BUTTON)

    def text_of(self, value: object) -> str:
        if value is None:
            return self.unset
        if self.names and not isinstance(value, list) and value in self.names:
            return self.names[value]
        if self.is_compound and isinstance(value, list | dict):
            return json.dumps(value, ensure_ascii=False)
        return f"{value:.7g}" if isinstance(value, float) and value % 1 else value_text(value)

    def explanation_of(self, value: object) -> str:
        return MEANINGS.get(self.key, {}).get(value, "") if isinstance(value, str) else ""

    @property
    def help_text(self) -> str:
        if not self.is_swept and (explanation := self.explanation_of(self.value)):
            return f"{self.value}: {explanation}"
        if self.key == "model":
            return self.meaning
        facts = "; ".join(filter(None, [self.unit, self.range_text]))
        if self.origin:
            facts = "a day's number, or a date such as 2020-03-23"
        return f"{self.meaning} [{facts}]" if facts else self.meaning

    @property
    def is_number(self) -> bool:
        return not self.choices and (type(self.value) in (int, float) or self.low is not None)

    @property
    def typed_text(self) -> str:
        """What an editor starts with. It loses no digit."""
        return value_text(self.value) if type(self.value) is float else self.text_of(self.value)

    def parse(self, text: str) -> Any:
        """What the user means by typing this here."""
        text = text.strip()
        if self.optional and text.lower() in ("", self.unset, "null"):
            return None
        if self.origin and (date := as_date(text)):
            return float(date.toordinal() - self.origin)
        if self.is_text and not (self.is_compound and text.startswith(("[", "{"))):
            return text
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):  # as the app itself prints numbers
            text = text.replace(",", "")
        return parse_number(text)

    def nudged(self, direction: int) -> Any:
        """The value one arrow key away; at the end of the range, the same value."""
        if choices := self.choices or self.presets:
            place = choices.index(self.value) if self.value in choices else 0
            return choices[(place + direction) % len(choices)]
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


class Sheet(NamedTuple):
    """What a panel shows. `texts` stand in place of those keys' values."""

    fields: Sequence[FormField] = ()
    texts: Mapping[str, str] = {}
    bad_keys: Collection[str] = ()
    problem: str = ""


def _stepped(value: float, nudge: float | str, direction: int) -> float:
    if not isinstance(nudge, str):
        return value + direction * nudge
    if value <= 0:
        least = _SMALLEST_NUDGED_RATE if nudge == "rate" else 1
        return 0 if direction < 0 else least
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


def button(name: str, title: str, meaning: str = "") -> FormField:
    return FormField(BUTTON + name, title, meaning, None, group=" ")


def declared_field(key: str, info: FieldInfo, value: object, group: str = "") -> FormField:
    """The form's view of a field declared with `setting`."""
    return FormField(**vars(declared(key, info, value, group)))


def section_fields(section: Section) -> list[FormField]:
    fields = type(section).model_fields.items()
    return [declared_field(name, info, getattr(section, name)) for name, info in fields]


def form_fields(config: Config) -> list[FormField]:
    """Every field that has an effect on this config, in the panel's order."""
    date = as_date(getattr(config.get("data"), "origin", None))
    origin = date.toordinal() if date else None
    fields = []
    settings = list(config.settings())
    after_model = next(at for at, each in enumerate(settings) if each.group != settings[0].group)
    settings[after_model:after_model] = range_settings(config)
    for setting in settings:
        if config.has_no_use_for(setting.key):
            continue
        if setting.key == "model":
            setting = replace(setting, choices=tuple(model_names()))
        is_dated = origin and TIME_KEYS.fullmatch(setting.key.removeprefix(UNCERTAIN))
        fields.append(FormField(**vars(setting), origin=origin if is_dated else None))
    return fields


def is_one_population(config: Config) -> bool:
    return getattr(config.population, "kind", "") == "single"


def has_chance(config: Config) -> bool:
    """Equations draw nothing but a first patch, and uncertain keys."""
    if config.is_stochastic or config.is_drawn:
        return True
    return config.get("start").patch == RANDOM_PATCH and not is_one_population(config)


def panel_fields(config: Config) -> list[FormField]:
    """Those that mean something here. One row stands for all that say how files are read."""
    is_repeated = config.is_stochastic or config.replicates > 1
    is_idle = {
        "replicates": not (is_repeated or has_chance(config)),
        "seed": not has_chance(config),
        "curves": not (is_repeated or config.sweep),
        "major_cases": not is_repeated,
    }
    fields = [f for f in form_fields(config) if f.key in config.sweep or not is_idle.get(f.key)]
    read = {field.key.rpartition(".")[0] for field in fields if field.overrules_a_guess}
    fields = [field for field in fields if not field.overrules_a_guess or field.key in config.sweep]
    for section in read:
        paths = [field for field in fields if field.is_path and field.key.startswith(f"{section}.")]
        if any(isinstance(field.value, str) for field in paths):  # else the config has the data
            meaning = "Enter shows what was understood, and lets you change the reading."
            row = FormField(READING + section, "How it is read", meaning, None, paths[-1].group)
            fields.insert(fields.index(paths[-1]) + 1, row)
    return fields
