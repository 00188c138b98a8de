"""Which keys to show, and where: in the footer, or on the lower border of their own panel."""

from typing import TYPE_CHECKING

from rich.text import Text

from epitui.charts.terminal.look import Look
from epitui.ui.commands import footer_commands

if TYPE_CHECKING:
    from epitui.ui.app import EpituiApp

Hint = tuple[str, str]
_ROOMY_FOOTER = 180  # columns that hold every key
_ALWAYS = [(":", "commands"), ("?", "help"), ("q", "quit")]


def hints_now(app: "EpituiApp") -> dict[str, list[Hint]]:
    """By panel; under "keys" those that the footer shows if it can, then "always" the rest."""
    hints: dict[str, list[Hint]] = {
        place: [] for place in ("parameters", "stage", "progress", "keys", "always")
    }
    board = app.board
    if app.dialogs:
        return hints | {"keys": list(app.dialogs[-1].keys())}
    if board.parameters.list.editor:
        return hints | {"keys": [("enter", "accept"), ("esc", "keep the old value")]}
    is_tight = app.size.width < _ROOMY_FOOTER and not board.is_full_screen
    if board.stage.focused:
        hints["keys"] += [("←→↑↓", "move"), ("tab", "back")]
    else:
        hints["parameters" if is_tight else "keys"] += [("←→", "adjust"), ("enter", "edit")]
        hints["keys"].append(("tab", "cursor"))
    for command in footer_commands(app):
        place = "stage" if command.tabs else "progress" if command.group == "Running" else "keys"
        hints[place if is_tight else "keys"].append((command.key_name, command.label))
    return hints | {"always": _ALWAYS}


def border_text(hints: list[Hint], width: int, look: Look) -> Text:
    """As many as fit a border this wide."""
    text = Text()
    for key, label in hints:
        if len(text) + len(look.text(f"  {key} {label}")) + 6 <= width + 2 * (not text):
            text.append("  " * bool(text)).append(look.text(key), look.style("accent"))
            text.append(f" {label}")
    return text
