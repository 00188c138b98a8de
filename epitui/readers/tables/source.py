"""A Source is a user's file while it is read, with the options given and the notes made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from epitui.config.table_reading import TableReading
from epitui.errors import Choice, InputError, Question
from epitui.readers.tables.line_log import LineLog
from epitui.settings.section import Section
from epitui.text import printable

Row = tuple[str, ...]
_LONGEST_QUOTE = 40
# A config may set these where they have no effect, and gets a note instead of an error.
_ONLY_NOTED = ("encoding", "delimiter", "decimal", "header")


class Options(TableReading):
    """Each is the config key `section`.`prefix``name`."""

    section: str = "population"
    prefix: str = ""
    duplicates: str = "auto"
    transposed: str = "auto"
    weights: str = "auto"
    padding: str = "auto"

    @classmethod
    def of(cls, settings: Section, prefix: str = "", section: str = "population") -> Self:
        values: dict[str, Any] = {
            name: getattr(settings, key_of(name, prefix), field.default)
            for name, field in cls.model_fields.items()
        }
        values |= {"section": section, "prefix": prefix}
        return cls.model_construct(**values)

    def changed(self, **values: object) -> Self:
        return self.model_copy(update=values)

    def is_set(self, name: str) -> bool:
        return bool(getattr(self, name) != type(self).model_fields[name].default)


def key_of(name: str, prefix: str) -> str:
    """Padding holds for all the files of a section."""
    return name if name == "padding" else prefix + name


@dataclass
class Source:
    """The content is in `text`, `grid` (a sheet's cells) or `array` (NumPy's or SciPy's)."""

    path: Path
    options: Options
    text: str = ""
    grid: list[Row] | None = None
    array: Any = None
    has_header: bool = False  # the format itself names the columns
    part: str = ""  # the member or the sheet, as messages name it
    facts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    line_log: LineLog = field(default_factory=LineLog)

    @property
    def line_name(self) -> str:
        return "line" if self.grid is None and self.array is None else "row"

    def text_lines(self) -> list[str]:
        return self.text.removesuffix("\n").split("\n")

    def place(self, line: int | None = None) -> str:
        return f"{self.path}{self.part}" + (f", {self.line_name} {line}" if line else "")

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(self.place(line), problem)

    def question(
        self, problem: str, choices: Sequence[Choice], line: int | None = None
    ) -> Question:
        return Question(self.place(line), problem, choices)

    def choice(self, label: str, settings: Mapping[str, object], sample: str = "") -> Choice:
        section = self.options.section
        return Choice(label, {f"{section}.{key}": value for key, value in settings.items()}, sample)

    def note(self, text: str) -> None:
        note = printable(f"{self.path.name}: {text}")
        if note not in self.notes:
            self.notes.append(note)

    def setting(self, name: str) -> str:
        return key_of(name, self.options.prefix)

    def has_no_use_for(self, names: Sequence[str], kind: str) -> None:
        """Settings are not ignored in silence. `kind` is what the file is, such as 'a matrix'."""
        for name in filter(self.options.is_set, names):
            problem = f"is {kind}, for which {self.setting(name)} has no meaning. Unset it."
            if name not in _ONLY_NOTED:
                raise self.error(problem)
            self.note(problem)

    def check_limit(self, number: int, limit: int, things: str, line: int | None = None) -> None:
        if number > limit:
            raise self.error(
                f"has {number:,} {things}, over the limit of {limit:,}. Use a smaller part of it.",
                line,
            )


def quoted(text: str) -> str:
    """A user's text, short enough for a message."""
    return f"'{text[:_LONGEST_QUOTE]}…'" if len(text) > _LONGEST_QUOTE else f"'{text}'"


def counted(number: int, noun: str) -> str:
    plural = noun + ("es" if noun.endswith("ch") else "s")
    return f"{number:,} {noun if number == 1 else plural}"


def some(cells: Sequence[str], shown: int = 3) -> str:
    """The first different values, to know a column or a sheet by."""
    values = list(dict.fromkeys(filter(None, cells[:1000])))
    has_more = len(values) > shown or not {"", *values}.issuperset(cells)
    short = [value if len(value) <= 16 else value[:15] + "…" for value in values[:shown]]
    return ", ".join(short) + ("…" if has_more else "")
