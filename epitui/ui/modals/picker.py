"""Choosing from a list by typing part of a name, and asking for a line of text."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, OptionList, Static

from epitui.config.storage import absolute
from epitui.errors import InputError
from epitui.session.form import FormField
from epitui.store.folder import is_run_folder
from epitui.ui.modals.base import Modal, Paragraph, laid_out

_MOST_LISTED = 200
_MOST_ROWS = 24
_MOST_FILES = 5000
_WORD = re.compile(r"\w+")


@dataclass(frozen=True)
class Item:
    name: str
    value: Any
    hint: str = ""
    details: Sequence[Paragraph] = ()
    words: str = ""  # that also find it, after those with the typed ones in their names


def _line(text: str = "", placeholder: str = "") -> Input:
    line = Input(text, placeholder, compact=True)
    line.cursor_blink = False
    return line


class PickerModal(Modal[Item]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", "choose", key_display="↑↓"),
        Binding("pageup", "move(-10)", show=False),
        Binding("pagedown", "move(10)", show=False),
        Binding("enter", "take", "take", priority=True),
    ]
    AUTO_FOCUS = "Input"
    widest = 92
    placeholder = "Type to find"
    nothing = "Nothing matches."

    def __init__(
        self,
        title: str,
        items: Sequence[Item],
        current: Any = None,
        above: Sequence[Paragraph] = (),
    ) -> None:
        super().__init__(title)
        self._items = items
        self._current = current
        self._above = above
        self.matches: Sequence[Item] = ()
        self.line = _line(placeholder=self.placeholder)
        self._list = OptionList(compact=True)
        self._list.can_focus = False
        self._details = Static(classes="details")
        self._listed_for: str | None = None

    def contents(self) -> ComposeResult:
        above = laid_out(self._above, self.text_width, self.look)
        texts = (
            laid_out(item.details, self.text_width, self.look)
            for item in self._items
            if item.details
        )
        detail_rows = max((text.plain.count("\n") + 2 for text in texts), default=0)
        room = (
            self.app.size.height - 6 - detail_rows - (above.plain.count("\n") + 2 if above else 0)
        )
        self._list.styles.height = max(min(self.rows(), room), 3)
        self._details.styles.height = detail_rows
        self._details.display = bool(detail_rows)
        if above:
            yield Static(above, classes="above")
        yield from (self.line, self._list, self._details)

    def rows(self) -> int:
        return min(len(self._items), _MOST_ROWS)

    def on_mount(self) -> None:
        self._refilter()
        values = [item.value for item in self.matches]
        if self._current in values:
            self._list.highlighted = values.index(self._current)

    def on_input_changed(self) -> None:
        self._refilter()

    def _refilter(self) -> None:
        if self._listed_for == self.line.value:
            return
        self._listed_for = self.line.value
        found = self.matching(self.line.value)
        self.matches = found[:_MOST_LISTED]
        rows = list(map(self._row, self.matches))
        self._list.clear_options().add_options(rows)
        if len(found) != len(rows) or not rows:
            more = f"{len(found) - len(rows):,} more: type to find them." if rows else self.nothing
            self._list.add_option(Text(more, "dim")).disable_option_at_index(len(rows))
        self._list.highlighted = 0 if rows else None
        self._describe()

    def _row(self, item: Item) -> Text:
        name = Text(self.look.text(item.name))
        hint = Text(self.look.text(item.hint), "dim")
        width = self.text_width - 2
        hint.truncate(max(width - name.cell_len - 2, width // 3), overflow="ellipsis")
        name.truncate(width - hint.cell_len - 1, overflow="ellipsis", pad=True)
        return Text.assemble(name, " ", hint)

    def matching(self, typed: str) -> Sequence[Item]:
        typed = typed.casefold().strip()
        words = typed.split()
        found = [
            item
            for item in self._items
            if all(word in f"{item.name} {item.hint} {item.words}".casefold() for word in words)
        ]

        def rank(item: Item) -> tuple[bool, ...]:
            names = item.name.casefold(), item.hint.casefold()
            own = _WORD.findall(" ".join(names))
            others = _WORD.findall(item.words.casefold())
            # Rt is in many a word, such as start, and is one only among the words for R_eff.
            begins_words = all(any(e.startswith(word) for e in own) for word in words)
            return (
                typed not in names,
                not names[0].startswith(typed),
                not any(name.startswith(typed) for name in names),
                not (begins_words and typed in names[0]),
                not begins_words,
                not all(word in (*own, *others) for word in words),
                not all(word in " ".join(names) for word in words),
            )

        return sorted(found, key=rank) if typed else self._items

    @property
    def highlighted(self) -> Item | None:
        index = self._list.highlighted
        return None if index is None or index >= len(self.matches) else self.matches[index]

    def _describe(self) -> None:
        item = self.highlighted
        if self._details.display:
            self._details.update(
                laid_out(item.details if item else (), self.text_width, self.look), layout=False
            )

    def action_move(self, step: int) -> None:
        if self.matches:
            self._list.highlighted = min(
                max((self._list.highlighted or 0) + step, 0), len(self.matches) - 1
            )
            self._describe()

    def action_take(self) -> None:
        if item := self.highlighted:
            self.dismiss(item)

    def on_option_list_option_selected(self) -> None:
        self.action_take()


def choice_picker(field: FormField) -> PickerModal:
    items = [Item(field.text_of(each), each, field.explanation_of(each)) for each in field.choices]
    return PickerModal(field.title, items, field.value)


class FileModal(PickerModal):
    """What is typed is a path; the list completes its last part. A run folder counts as a file.

    The answer's value is the whole Path.
    """

    BINDINGS: ClassVar[list[BindingType]] = [Binding("tab", "complete", "complete")]
    placeholder = "Type a path"
    nothing = "No such file here."

    def __init__(self, title: str) -> None:
        super().__init__(title, ())
        self._listing: tuple[str | None, list[Item]] = None, []

    def rows(self) -> int:
        return 16

    def matching(self, typed: str) -> Sequence[Item]:
        folder = typed[: typed.rfind("/") + 1]
        name = typed[len(folder) :]
        if self._listing[0] != folder:
            self._listing = folder, _listed(folder)

        def is_offered(item: Item) -> bool:
            is_hidden = item.name.startswith(".") and not name.startswith(".")
            return name.casefold() in item.name.casefold() and (
                not is_hidden or (item.name == "../" and not name)
            )

        found = filter(is_offered, self._listing[1])
        return sorted(
            found, key=lambda item: (item.name.rstrip("/") != name, not item.name.startswith(name))
        )

    def action_complete(self) -> None:
        if item := self.highlighted:
            self.line.value = item.value
            self.line.cursor_position = len(item.value)
            self._refilter()

    def action_take(self) -> None:
        typed = self.line.value
        item = self.highlighted
        if item and item.name == "../" and typed.endswith("/") and is_run_folder(absolute(typed)):
            item = None
        if item and item.name.endswith("/") and not item.hint:
            self.action_complete()
        elif item or typed:
            path: Path = absolute(item.value if item else typed)
            self.dismiss(Item(path.name, path))


def _listed(folder: str) -> list[Item]:
    items = []
    try:
        with os.scandir(absolute(folder or ".")) as entries:
            for entry in islice(entries, _MOST_FILES):
                is_folder = os.path.isdir(entry)  # noqa: PTH112 (Path's may raise)
                name = f"{entry.name}/" if is_folder else entry.name
                hint = "run folder" if is_folder and is_run_folder(entry.path) else ""
                items.append(Item(name, folder + name, hint))
    except OSError:
        return []
    items.sort(key=lambda item: (not item.name.endswith("/"), item.name.casefold()))
    return [Item("../", folder + "../"), *items]


class PromptModal(Modal[str]):
    """Asks for a line. `check` raises InputError for one that will not do."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter", "take", "accept", priority=True)]
    AUTO_FOCUS = "Input"
    widest = 56

    def __init__(
        self, title: str, text: str, advice: str, check: Callable[[str], object] = lambda _: None
    ) -> None:
        super().__init__(title)
        self.line = _line(text)
        self._advice = advice
        self._check = check
        self._help = Static()

    def contents(self) -> ComposeResult:
        self._help.update(laid_out([(self._advice, "dim")], self.text_width, self.look))
        yield from (self.line, self._help)

    def action_take(self) -> None:
        try:
            self._check(self.line.value)
        except InputError as error:
            self._help.update(laid_out([(str(error), "error")], self.text_width, self.look))
        else:
            self.dismiss(self.line.value)
