"""A dialog of fields and buttons, worked like the parameter panel."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from epitui.errors import InputError
from epitui.session.form import BUTTON, FormField, Sheet
from epitui.ui.background import showing_errors
from epitui.ui.modals.base import Answer, Modal
from epitui.ui.modals.picker import Item, choice_picker
from epitui.ui.widgets.fields import FieldChanged, FieldEntered, FieldPanel


class FormModal(Modal[Answer]):
    """A subclass gives `fields`, `change` and `push`. The last two may raise InputError."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("tab", "move(1)", show=False),
        Binding("shift+tab", "move(-1)", show=False),
    ]
    AUTO_FOCUS = "FieldList"
    widest = 66

    def __init__(self, title: str, first: str = "") -> None:
        super().__init__(title)
        self.panel = FieldPanel()
        self._first = first

    def fields(self) -> Sequence[FormField]:
        raise NotImplementedError

    def change(self, key: str, value: Any) -> None:
        raise NotImplementedError

    def push(self, name: str) -> None:
        raise NotImplementedError

    def contents(self) -> ComposeResult:
        yield self.panel

    def on_mount(self) -> None:
        self._show(Sheet(self.fields()))
        self.panel.list.select(self._first)

    def _show(self, sheet: Sheet) -> None:
        self.panel.update(sheet)
        self.panel.list.styles.height = max(
            min(len(self.panel.list.rows()), self.app.size.height - 10), 3
        )

    def attempt(self, action: Callable[[], None], key: str = "") -> None:
        with showing_errors(self):
            try:
                action()
            except InputError as error:
                self._show(Sheet(self.fields(), {}, (key, error.where), str(error)))
            else:
                self._show(Sheet(self.fields()))

    def action_move(self, step: int) -> None:
        self.panel.list.action_move(step)

    def on_field_changed(self, changed: FieldChanged) -> None:
        changed.stop()
        self.attempt(lambda: self.change(changed.key, changed.value), changed.key)

    async def on_field_entered(self, entered: FieldEntered) -> None:
        entered.stop()
        field = entered.field

        def chosen(item: Item | None) -> None:
            if item:
                self.attempt(lambda: self.change(field.key, item.value), field.key)

        if field.key.startswith(BUTTON):
            self.attempt(lambda: self.push(field.key.removeprefix(BUTTON)))
        elif field.choices:
            self.app.push_screen(choice_picker(field), chosen)
        else:
            await self.panel.edit()
