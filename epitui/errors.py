"""InputError is the one error that users are meant to see. The functions help to word it."""

import difflib
import shlex
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from epitui.text import printable

_MOST_LISTED = 16


class InputError(ValueError):
    """Bad input. `where` is a config key or a file; `problem` gives the cause and the remedy.

    `remedy`, if there is one, holds the config values that would mend it.
    """

    def __init__(self, where: str, problem: str, remedy: dict[str, Any] | None = None) -> None:
        super().__init__(where, problem)
        self.remedy = remedy or {}
        self.where = printable(where)
        self.problem = printable(problem)

    def __str__(self) -> str:
        return f"{self.where}: {self.problem}" if self.where else self.problem


class NoTimeLimit(InputError):
    """A run that nothing would end. The app takes the limit in its `remedy` without asking."""


class Choice(NamedTuple):
    """An answer to a Question, and the config values that give it; none if they must be typed."""

    label: str
    settings: dict[str, Any]
    sample: str = ""


class Question(InputError):
    """Input that can be read in several ways. The problem names the setting that decides."""

    def __init__(self, where: str, problem: str, choices: Sequence[Choice] = ()) -> None:
        super().__init__(where, problem)
        self.choices = tuple(choices)

    @property
    def briefly(self) -> str:
        """Without the file's folder."""
        path, comma, part = self.where.partition(", ")
        return f"{path.rpartition('/')[2]}{comma}{part}: {self.problem}"

    @property
    def about_a_line(self) -> str:
        """Without the file."""
        part = self.where.partition(", ")[2]
        text = f"{part}: {self.problem}" if part else self.problem
        return f"It {text}" if text.startswith("has ") else text[:1].upper() + text[1:]


class Questions(Question):
    """All that are open about one file. Each supposes the first choice of those before it."""

    def __init__(self, each: Sequence[Question]) -> None:
        numbered = (f"({number}) {one.problem}" for number, one in enumerate(each, 1))
        problem = f"{len(each)} questions are open. {' '.join(numbered)}"
        super().__init__(each[0].where.partition(", ")[0], problem, each[0].choices)
        self.each = tuple(each)

    def __str__(self) -> str:
        lines = (f"{number}. {one.about_a_line}" for number, one in enumerate(self.each, 1))
        heading = f"{len(self.each)} questions are open, if the first choice of each holds."
        return "\n".join([f"{self.where}: {heading}", *lines])


def nearest(wrong: str, valid: Iterable[str]) -> str:
    """A question that offers the most alike of these names, with a space after it; or nothing."""
    by_folded = {name.casefold(): name for name in valid}
    found = difflib.get_close_matches(wrong.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[found[0]]}'? " if found else ""


def suggest(wrong: str, valid: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest valid one, and the list if it is short."""
    names = list(valid)
    hint = nearest(wrong, names)
    if len(names) > _MOST_LISTED:
        return f"{hint}There are {len(names):,}, such as: {', '.join(names[:5])}."
    return f"{hint}Choose from: {', '.join(names)}."


def install_advice(package: str) -> str:
    return f"Install it with: {shlex.quote(sys.executable)} -m pip install {package}"
