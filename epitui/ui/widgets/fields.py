"""Rows of fields: arrows nudge, Enter types. The parameter panel and every form are one.

It draws only the rows in view, as a widget for each field is too slow.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.message import Message

from epitui.charts.terminal.grid import Grid, wrapped
from epitui.session.form import BUTTON, FormField, Sheet
from epitui.ui.widgets.canvas import Canvas

_WIDEST_TITLE = 16
_PAGE = 8
_LONGEST_PASTE = 4096


@dataclass
class FieldChanged(Message):
    key: str
    value: Any


@dataclass
class FieldEntered(Message):
    """Enter was pressed on it. The owner opens a list of choices, or calls `FieldPanel.edit`."""

    field: FormField


@dataclass
class FieldStepped(Message):
    """An arrow was pressed on a row that has no value of its own: a swept field, or a heading."""

    field: FormField
    direction: int


class FieldHighlighted(Message):
    pass


class FieldList(Canvas, can_focus=True):
    ALLOW_SELECT = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "move(-1)", show=False),
        Binding("down", "move(1)", show=False),
        Binding("pageup", f"jump({-_PAGE})", show=False),
        Binding("pagedown", f"jump({_PAGE})", show=False),
        Binding("home", "jump(-9999)", show=False),
        Binding("end", "jump(9999)", show=False),
        Binding("left", "nudge(-1)", show=False),
        Binding("right", "nudge(1)", "adjust", key_display="←→"),
        Binding("enter", "enter", "edit"),
        Binding("delete,backspace", "clear", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.sheet = Sheet()
        self.index = 0
        self._follows_cursor = True

    @property
    def current(self) -> FormField:
        return self.sheet.fields[self.index]

    def update(self, sheet: Sheet) -> None:
        if sheet == self.sheet:
            return
        key = self.current.key if self.sheet.fields else None
        was_in_item = key and self.current.group.startswith(("Change ", "Event "))
        self._follows_cursor |= len(sheet.fields) != len(self.sheet.fields)
        self.sheet = sheet
        keys = [each.key for each in sheet.fields]
        if was_in_item and key not in keys:
            key = next((each for each in keys if each.startswith("parameters.")), key)
            self._follows_cursor = True
        self.index = keys.index(key) if key in keys else min(self.index, len(keys) - 1)
        self.redraw()

    def select(self, key: str) -> None:
        keys = [each.key for each in self.sheet.fields]
        if key in keys:
            self._go_to(keys.index(key))

    def _go_to(self, index: int) -> None:
        self.index = index
        self._follows_cursor = True
        self.redraw()
        self.post_message(FieldHighlighted())

    def action_move(self, step: int) -> None:
        self._go_to((self.index + step) % len(self.sheet.fields))

    def action_jump(self, step: int) -> None:
        self._go_to(min(max(self.index + step, 0), len(self.sheet.fields) - 1))

    def action_nudge(self, direction: int) -> None:
        current = self.current
        if current.is_swept or current.is_open is not None:
            self.post_message(FieldStepped(current, direction))
        elif (value := current.nudged(direction)) != current.value:
            self.post_message(FieldChanged(current.key, value))

    def action_enter(self) -> None:
        self.post_message(FieldEntered(self.current))

    def action_clear(self) -> None:
        if self.current.optional:
            self.post_message(FieldChanged(self.current.key, None))

    def on_click(self, event: events.Click) -> None:
        rows = self.rows()[self.top + event.y - self.gutter.top :][:1]
        if rows and isinstance(rows[0], int):
            was_current = rows[0] == self.index
            self._go_to(rows[0])
            if was_current or self.current.is_label:
                self.action_enter()

    def watch_has_focus(self, has_focus: bool) -> None:
        self.redraw()

    def on_resize(self) -> None:
        self._follows_cursor = True

    def rows(self) -> list[int | str]:
        """Fields by their index, with a group's name where it begins."""
        fields = self.sheet.fields
        rows: list[int | str] = []
        for index, each in enumerate(fields):
            if index and each.group != fields[index - 1].group and each.is_open is None:
                rows.append(each.group)
            rows.append(index)
        return rows

    def value_column(self, width: int) -> int:
        titles = [len(self.look.text(f.title)) for f in self.sheet.fields if not f.is_label]
        return min(max(titles, default=0), _WIDEST_TITLE + max(width - 40, 0)) + 3

    def draw(self, grid: Grid) -> None:
        if not (rows := self.rows()):
            return
        top = min(self.top, len(rows) - grid.height)
        if self._follows_cursor:
            place = rows.index(self.index)
            # A section that is opened comes into view.
            own = sum(each.group == self.current.group for each in self.sheet.fields)
            below = min(own, grid.height - 1) if self.current.is_open else 1
            top = max(min(top, place - 1), place + below - grid.height)
        self._follows_cursor = False
        self.scroll_rows(len(rows), max(top, 0))
        column = self.value_column(grid.width)
        for y, row in enumerate(rows[self.top : self.top + grid.height]):
            if isinstance(row, str):
                grid.write(1, y, row, "accent")
            else:
                self._draw_field(grid, y, row, column)

    def _draw_field(self, grid: Grid, y: int, index: int, column: int) -> None:
        shown = self.sheet.fields[index]
        is_current = index == self.index
        is_bad = shown.key in self.sheet.bad_keys
        row_style = None
        if is_current:
            row_style = "selected" if self.has_focus else "resting"
            grid.write(0, y, "▸".ljust(grid.width), row_style)
        if is_bad:
            grid.write(0, y, "!", "error")
        if shown.is_open is not None:
            grid.write(
                1, y, f"{'-' if shown.is_open else '+'} {shown.title}", row_style or "accent"
            )
            return
        if shown.key.startswith(BUTTON):
            grid.write(1, y, f"[ {shown.title} ]", row_style or "strong")
            return
        text = self.sheet.texts.get(shown.key, shown.text_of(shown.value))
        # A long value takes the room that a short title leaves.
        needed = grid.measure(text)
        least = grid.measure(shown.title) + 2
        start = max(min(column, grid.width - needed - 1), min(least, column))
        grid.write(1, y, shown.title, row_style, start - 2)
        can_nudge = shown.choices or shown.presets or type(shown.value) in (int, float)
        if is_current and self.has_focus and can_nudge and start + needed + 1 <= grid.width:
            grid.write(start - 1, y, "◂", row_style)
            grid.write(start + needed, y, "▸", row_style)
        if shown.is_path and needed > grid.width - start:
            text = "…" + text[start + 4 - grid.width :]
        grid.write(start, y, text, "error" if is_bad else row_style or "strong")


class FieldHelp(Canvas):
    """It has `least_rows`, and more where its text needs them."""

    least_rows = 3
    most_rows = 8
    _text = "", ""

    def update(self, text: str, role: str) -> None:
        if (text, role) != self._text:
            self._text = text, role
            self.redraw()

    def draw(self, grid: Grid) -> None:
        text, role = self._text
        lines = wrapped(grid.look.text(text), grid.width - 1)
        self.styles.height = 1 + min(max(len(lines), self.least_rows), self.most_rows)
        grid.write(0, 0, "─" * grid.width, "faint")
        for y, line in enumerate(lines, 1):
            grid.write(1, y, line, role)


class FieldPanel(Vertical):
    """The list, its help, and one Input that lies over the value that is being typed."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "accept(0)", "accept", priority=True),
        Binding("escape", "keep", "keep the old value", key_display="esc"),
        Binding("tab", "accept(0)", show=False),
        Binding("up", "accept(-1)", show=False),
        Binding("down", "accept(1)", show=False),
    ]

    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.list = FieldList()
        self.help = FieldHelp()
        self.editing: FormField | None = None
        self._editor: Any = None
        self._hint = ""

    def compose(self) -> ComposeResult:
        yield self.list
        yield self.help

    @property
    def current(self) -> FormField:
        return self.list.current

    def update(self, sheet: Sheet) -> None:
        self.list.update(sheet)
        self._explain()

    def hint(self, text: str) -> None:
        """In place of the field's help, until the cursor moves."""
        self._hint = text
        self._explain()

    def _explain(self) -> None:
        if problem := self.list.sheet.problem:
            self.help.update(problem, "error")
        else:
            self.help.update(
                self._hint or self.current.help_text, "accent" if self._hint else "dim"
            )

    def on_field_highlighted(self) -> None:
        self.hint("")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self.editing is not None

    async def edit(self, typed: str | None = None) -> None:
        """With the value selected, or with what has been typed of a new one."""
        from textual.widgets import Input

        if not self.is_attached:  # the app is ending
            return
        if self._editor is None:
            self._editor = Input(compact=True, select_on_focus=False)
            self._editor.cursor_blink = False
            await self.mount(self._editor)
        editor = self._editor
        self.editing = self.current
        self.list.select(self.current.key)
        width = self.list.scrollable_content_region.width
        left = min(self.list.value_column(width), len(self.list.look.text(self.current.title)) + 3)
        editor.styles.offset = left, self.list.rows().index(self.list.index) - self.list.top
        editor.styles.width = max(width - left, 4)
        editor.value = self.current.typed_text if typed is None else typed
        editor.display = True
        self.screen.set_focus(editor, scroll_visible=False)
        if typed is None:
            editor.select_all()
        else:
            editor.cursor_position = len(typed)

    async def on_paste(self, event: events.Paste) -> None:
        event.stop()
        text = "".join(filter(str.isprintable, event.text.strip()[:_LONGEST_PASTE]))
        current = self.current
        if not (self.editing or current.choices or current.is_swept or current.is_label):
            await self.edit(text)

    def on_descendant_blur(self, event: events.DescendantBlur) -> None:
        """A click elsewhere must not lose what was typed."""
        if (
            self.editing
            and event.widget is self._editor
            and self.screen.focused is not self._editor
            and self.screen.focused
        ):
            self._finish(is_accepted=True)

    def action_keep(self) -> None:
        self._finish(is_accepted=False)

    def action_accept(self, step: int) -> None:
        self._finish(is_accepted=True)
        if step:
            self.list.action_move(step)

    def _finish(self, is_accepted: bool) -> None:
        edited = self.editing
        self.editing = None
        if self.screen.focused is self._editor:
            self.screen.set_focus(self.list, scroll_visible=False)
        self._editor.display = False
        if edited and is_accepted and self._editor.value != edited.typed_text:
            self.post_message(FieldChanged(edited.key, edited.parse(self._editor.value)))
        self.post_message(FieldHighlighted())
