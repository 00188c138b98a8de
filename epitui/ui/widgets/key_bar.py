"""The keys that work now, from the screen's bindings. Textual's Footer sends twice the bytes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from rich.style import Style
from rich.text import Text
from textual import events
from textual.screen import Screen

from epitui.charts.terminal.grid import Grid
from epitui.charts.terminal.look import Look
from epitui.ui.widgets.canvas import Canvas


class Hint(NamedTuple):
    key: str  # Textual's name for it
    shown: str
    label: str
    rank: int = 1
    is_of_view: bool = False


class Ranked(Protocol):
    """A command."""

    @property
    def rank(self) -> int: ...

    @property
    def views(self) -> Sequence[str]: ...


def active_hints(screen: Screen[object], commands: Mapping[str, Ranked] = {}) -> list[Hint]:
    """The most needed first, but those that are always there last."""
    hints = []
    for node, binding, _, _ in screen.active_bindings.values():
        if binding.show and binding.description:
            hint = Hint(binding.key, binding.key_display or binding.key, binding.description)
            if node is screen and (command := commands.get(binding.action)):
                hint = hint._replace(rank=command.rank, is_of_view=bool(command.views))
            hints.append(hint)
    return sorted(hints, key=lambda hint: (hint.rank < 0, hint.rank))


def fitting(hints: Sequence[Hint], width: int, look: Look) -> list[Hint]:
    def needed(hint: Hint) -> int:
        return len(look.text(f"{hint.shown} {hint.label}  "))

    room = width + 2 - sum(needed(hint) for hint in hints if hint.rank < 0)
    shown = []
    for hint in hints:
        if hint.rank < 0 or needed(hint) <= room:
            shown.append(hint)
            room -= 0 if hint.rank < 0 else needed(hint)
    return shown


def in_rows(hints: Sequence[Hint], width: int, look: Look) -> list[list[Hint]]:
    """All that fit on a row of their own."""
    rows = []
    while row := fitting(hints, width, look):
        rows.append(row)
        hints = [hint for hint in hints if hint not in row]
    return rows


def border_hints(hints: Sequence[Hint], width: int, look: Look) -> Text:
    """As many as fit a border this wide. Each can be clicked."""
    text = Text()
    for hint in fitting(hints, width - 6, look):
        click = Style(meta={"@click": f"app.simulate_key({hint.key!r})"})
        if text:
            text.append("  ")
        text.append(look.text(hint.shown), look.style("accent") + click)
        text.append(f" {hint.label}", click)
    return text


class KeyBar(Canvas):
    ALLOW_SELECT = False

    def __init__(self) -> None:
        super().__init__()
        self._hints: Sequence[Hint] = ()
        self._ends: list[tuple[int, int, str]] = []

    def update(self, hints: Sequence[Hint]) -> None:
        self._hints = hints
        self.redraw()

    def draw(self, grid: Grid) -> None:
        self._ends = []
        for y, row in enumerate(in_rows(self._hints, grid.width, grid.look)[: grid.height]):
            x = 0
            for hint in row:
                x = grid.write_spans(x, y, [(hint.shown, "accent"), (f" {hint.label}", None)]) + 2
                self._ends.append((y, x, hint.key))

    def on_click(self, event: events.Click) -> None:
        x = event.x - self.gutter.left
        row = event.y - self.gutter.top
        if key := next((key for y, end, key in self._ends if y == row and x < end - 1), None):
            self.app.simulate_key(key)
