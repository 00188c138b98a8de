"""The main screen's keys: which commands apply, and when a key has to wait."""

import time
from collections.abc import Mapping
from typing import Any, ClassVar

from textual import events
from textual.binding import Binding, BindingType

from epitui.errors import InputError, Question
from epitui.session.notices import fit_remedies, notices_of
from epitui.session.view import Tab
from epitui.ui import key_queue
from epitui.ui.keymap import BY_NAME, COMMANDS, Command, main_bindings
from epitui.ui.screens.exporting import ExportActions
from epitui.ui.views.tables import TableView
from epitui.ui.widgets.fields import FieldEntered

_TAB_DIGITS = "123456"
_MOVES = ("up", "down", "left", "right", "home", "end", "pageup", "pagedown")
_READ_CHARTS = tuple("zZTL")  # what these do depends on what is drawn
_NEED_NO_RESULTS = (*"0123456789qxuUpc", "escape", "left_square_bracket", "right_square_bracket")


class MainScreen(ExportActions):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape", "back", show=False),
        *main_bindings(),
    ]
    _digits = ""  # typed on a numeric field, and so far taken for tabs
    _tab_before_digits: Tab = "time"

    def holds(self, condition: str) -> bool:
        """One of those that `keymap` names."""
        workspace = self.workspace
        config = workspace.edited_config
        states = {run.state for run in workspace.shown} if condition in _STATES else set()
        fit = workspace.fit
        fit_state = fit.state if fit else ""
        has_ended = fit_state == "failed" or (fit_state == "cancelled" and self.tab == "fit")
        has_estimates = fit and fit.report and not fit.error and len(fit.report.values)
        conditions: dict[str, Any] = {
            "replicates": lambda: config.replicates > 1,
            "stochastic": lambda: any(run.config.is_stochastic for run in workspace.shown),
            "schedule": lambda: config.get("schedule") is not None,
            "on travel": lambda: (
                self.holds("schedule") and self.panel.current.key == "parameters.w"
            ),
            "changes": lambda: config.get("schedule") or config.get("events"),
            "table": lambda: self.holds_a_table,
            "count": lambda: self.shows_a_count,
            "counterpart": lambda: config.counterpart,
            "scenarios": lambda: len(workspace.entries) > 1,
            "sweep": lambda: workspace.active.config.sweep,
            "two keys": lambda: len(workspace.active.config.sweep) > 1,
            "point": lambda: self.is_on_stage and workspace.active.config.sweep,
            "row": lambda: self.is_on_stage and getattr(self.view, "chosen", None) is not None,
            "series": lambda: len(self.series_names) > 1,
            "threshold": lambda: self.crossings,
            "past": lambda: workspace.can_undo,
            "future": lambda: workspace.undone,
            "remedy": lambda: (
                isinstance(self._trouble, Question) or self._remedy or fit_remedies(workspace)
            ),
            "data": lambda: config.get("data"),
            "unfitted": lambda: config.get("data") and (not workspace.is_fit_current or has_ended),
            "estimates": lambda: config.get("data") and has_estimates,
            "fitting": lambda: fit_state == "running",
            "fit resumable": lambda: fit_state in _STATES["resumable"],
            "fit unfinished": lambda: fit_state in ("starting", *_STATES["unfinished"]),
        }
        return bool(
            conditions[condition]() if condition in conditions else states & _STATES[condition]
        )

    def applies(self, command: Command) -> bool:
        if command.views and self.view.id not in command.views:
            return False
        if command.key == "enter" and len(self._digits) > 1:  # it would type them instead
            return False
        return not command.when or self.holds(command.when)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self.panel.editing or not self.workspace.runs:
            return False
        return action not in BY_NAME or self.applies(BY_NAME[action])

    def action_not_now(self, description: str) -> None:
        self.tell(f"“{description}” does not apply now.")

    def is_ready_for(self, key: events.Event, is_typed_ahead: bool) -> bool:
        """Whether the key would find what it would, had its typist waited for the screen."""
        if self.workspace.is_checking or self._is_sync_due:
            return False
        name = getattr(key, "key", "")
        is_in_list = not self.is_on_stage and name in _MOVES
        if self.panel.editing or is_in_list or name in _NEED_NO_RESULTS:
            return True
        fit = self.workspace.fit
        if (
            is_typed_ahead
            and fit
            and fit.is_busy
            and time.monotonic() - fit.made_at < key_queue.PATIENCE_SECONDS
        ):
            return False
        newest = max(run.made_at for run in self.workspace.shown)
        is_young = time.monotonic() - newest < key_queue.PATIENCE_SECONDS
        if is_typed_ahead and is_young and (self.workspace.is_busy or not self.is_settled):
            return False
        return self.is_drawn or not (self.is_on_stage or is_typed_ahead or name in _READ_CHARTS)

    async def on_key(self, event: events.Key) -> None:
        """1 to 6 show tabs. What shows them to be the start of a number takes that back."""
        digits = self._digits
        self._digits = ""
        character = event.character or ""
        field = self.panel.current
        if self.panel.editing or not (digits or self.focused is self.panel.list):
            return
        if not field.is_number or field.is_swept:
            return
        is_zoomed = getattr(self.view, "window", None) or self.workspace.view.until
        is_taken = {
            "0": is_zoomed or (self.view is self.map and self.map.seen.zoom),
            ".": self.view is self.map,
        }
        is_numeral = character in tuple("0789.") and not is_taken.get(character)
        is_table = isinstance(self.view, TableView)
        is_numeral |= bool(digits) and character in ("/", "*", "^") and not is_table
        if is_numeral or (event.key == "enter" and len(digits) > 1):
            event.stop()
            if digits:
                self.show_tab(self._tab_before_digits)
            self.go_to_field(field.key)
            await self.panel.edit(digits + character.strip())
        elif character in tuple(_TAB_DIGITS) or (digits and character == "."):
            if not digits:
                self._tab_before_digits = self.workspace.view.tab
            self._digits = digits + character
        if self._digits or digits:
            hint = f"1–6 show tabs. To set {field.title} to {self._digits}, press Enter first."
            if len(self._digits) > 1:
                hint = f"1–6 show tabs. Enter types {self._digits} here instead."
            self.panel.hint(hint if self._digits else "")

    async def on_field_entered(self, entered: FieldEntered) -> None:
        field = self.parameters.with_choices(entered.field)
        wants_file = (
            field.key == "population.kind" and self.workspace.draft and field.value == "file"
        )

        def chosen(value: Any) -> None:
            if field.key == "population.kind" and value == "file":
                self.pick_input(field.key)
            else:
                self.change_field(field.key, value)

        if field.is_swept:
            self.action_sweep()
        elif field.is_path or wants_file:
            self.pick_input(field.key)
        elif field.key == "model":
            self.pick_model(field)
        elif field.choices:
            from epitui.ui.modals.picker import choice_picker

            self.ask(choice_picker(field), lambda item: chosen(item.value))
        else:
            await self.panel.edit()

    @property
    def _trouble(self) -> Exception | None:
        draft = self.workspace.draft
        return draft.error if draft else self.workspace.active.failure

    @property
    def _remedy(self) -> Mapping[str, Any]:
        error = self._trouble
        if isinstance(error, InputError):
            return error.remedy
        return {} if self.tab == "fit" else self.readings.remedy

    def action_remedy(self) -> None:
        if isinstance(error := self._trouble, Question):
            self.answer(error)
        elif self._remedy:
            self.workspace.edit(self._remedy)
        else:
            self.offer_fit_remedies()

    def action_help(self) -> None:
        from epitui.ui.modals.help import help_modal

        workspace = self.workspace
        notices = notices_of(workspace, self.readings)
        self.app.push_screen(
            help_modal(workspace.active.config, workspace.study, notices, self.readings.theory)
        )

    def action_palette(self) -> None:
        """Textual's own matches in the background, so an Enter typed ahead would find nothing."""
        from epitui.studies.catalogue import load_study, study_names
        from epitui.ui.modals.picker import Item, PickerModal

        commands = sorted((c for c in COMMANDS if c.key != ":"), key=lambda c: not self.applies(c))
        items = [
            Item(command.description, (self._run_command, command), command.key)
            for command in commands
        ]
        items += [
            Item(
                f"{field.title} = {field.text_of(field.value)}",
                (self.go_to_field, field.key),
                field.key,
                words=field.help_text,
            )
            for field in self.panel.list.sheet.fields
        ]
        items += [
            Item(f"Study: {study.title}", (self.open_study, study.name), study.name)
            for study in map(load_study, study_names())
        ]
        self.ask(
            PickerModal("Commands, parameters and studies", items),
            lambda item: item.value[0](item.value[1]),
        )

    def _run_command(self, command: Command) -> None:
        if command.views and self.view.id not in command.views:
            self.show_tab(command.views[0])  # type: ignore[arg-type]
        action = command.action if self.applies(command) else f"not_now({command.description!r})"
        self.call_later(self.app.run_action, action, self)


_STATES = {
    "running": {"running", "compiling"},
    "resumable": {"paused", "cancelled", "following"},
    "unfinished": {"running", "compiling", "paused"},
}
