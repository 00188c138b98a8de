"""A controller turns the commands of one subject into changes of the workspace.

Dialogs, and whatever needs NumPy, are imported when they are used, to keep the start quick.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

from textual.screen import Screen
from textual.widget import Widget

from epitui.charts.terminal.look import Look
from epitui.session.parameter_panel import Parameters
from epitui.session.readouts import Readouts
from epitui.session.view import Tab
from epitui.session.workspace import Workspace
from epitui.ui.stage import Stage
from epitui.ui.widgets.fields import FieldPanel

T = TypeVar("T")


class Shell(Protocol):
    """What a controller may use of the screen."""

    stage: Stage
    panel: FieldPanel
    parameters: Parameters
    readouts: Readouts
    focused: Widget | None

    @property
    def look(self) -> Look: ...

    def tell(self, text: str) -> None: ...

    def ask(
        self,
        modal: Screen[T | None],
        then: Callable[[T], object] = ...,
        otherwise: Callable[[], object] = ...,
    ) -> None:
        """Shows a dialog. `then` gets its answer, and `otherwise` is called if it has none."""
        ...

    def wait_for(
        self, work: Callable[[], T], then: Callable[[T], object], saying: str = ...
    ) -> None:
        """`work` runs in the background, and keys wait for it."""
        ...

    def run_in_app(self, action: str) -> None: ...

    def show_tab(self, tab: Tab) -> None: ...

    def show_edit(self) -> None:
        """At once, with its curve if that is quick."""
        ...

    def focus_on(self, widget: Widget) -> None: ...

    def go_to_field(self, key: str) -> None: ...


class Controller:
    def __init__(self, workspace: Workspace, shell: Shell) -> None:
        self.workspace = workspace
        self.shell = shell

    def tell_refusals(self, scenarios: Sequence[str]) -> None:
        if scenarios:
            self.shell.tell(f"Unchanged, as this does not fit them: {', '.join(scenarios)}.")


def next_of(choices: Sequence[T], current: object, direction: int = 1) -> T:
    """What is not among the choices was shown as the first."""
    place = choices.index(current) if current in choices else 0
    return choices[(place + direction) % len(choices)]
