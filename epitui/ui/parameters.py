"""The parameter panel: the active run's fields, and what editing them does."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from epitui.charts.terminal.grid import Grid
from epitui.config.form import FormField, form_fields
from epitui.config.schema import RANDOM_PATCH, Config
from epitui.config.storage import absolute
from epitui.config.sweep import value_text
from epitui.numerals import brief
from epitui.ui.widgets.fields import FieldList

if TYPE_CHECKING:
    from epitui.ui.app import EpituiApp

_MOST_LISTED_PATCHES = 20_000


class ParameterPanel:
    def __init__(self, app: "EpituiApp") -> None:
        self._app, self._workspace = app, app.workspace
        self.list = FieldList(self._changed, self._entered)
        self._listed: tuple[Config | None, list[FormField]] = None, []

    def update(self) -> None:
        workspace = self._workspace
        config, draft, run = workspace.edited_config, workspace.draft, workspace.active
        if self._listed[0] is not config:
            self._listed = config, form_fields(config)
        at_point = run.results.plan.points[run.point].values if run.results else {}
        refused = draft.refused if draft else {}
        fields, self.list.texts = [], {}
        for field in self._listed[1]:
            if field.key in refused:
                self.list.texts[field.key] = value_text(refused[field.key])
                # Arrows must be able to move on past a choice that was refused.
                field = replace(field, value=refused[field.key]) if field.choices else field
            elif field.key in config.sweep:
                value = at_point.get(field.key, "…")
                text = brief(value) if isinstance(value, float) else value_text(value)
                self.list.texts[field.key] = f"{text} (swept)"
                meaning = "←→ choose the point that the tabs show; Enter edits the sweep."
                field = replace(field, meaning=meaning, unit="", low=None, choices=())
            fields.append(field)
        is_first = not self.list.fields
        self.list.show(fields)
        if is_first:
            self.list.select(f"parameters.{next(iter(config.parameters))}")
        self.list.bad_keys, self.list.problem = (), ""
        if draft:
            error = draft.error
            self.list.bad_keys = {*draft.keys, error.where.removeprefix("sweep.")}
            text = error.problem if error.where == self.list.current.key else str(error)
            offer = " ! does that;" * bool(error.remedy)
            self.list.problem = f"{text}{offer} Esc goes back."

    def draw(self, grid: Grid, focused: bool) -> None:
        self.list.draw(grid, focused, 4 if grid.height < 30 else 6)

    def press(self, key: str) -> bool:
        field, run = self.list.current, self._workspace.active
        if self.list.editor is None:
            if key in ("left", "right") and field.key in self._workspace.edited_config.sweep:
                run.step_point(field.key, 1 if key == "right" else -1)
                return True
            if key in ("delete", "backspace") and field.optional:
                self._changed(field.key, None)
                return True
        return self.list.press(key)

    def _changed(self, key: str, value: Any) -> None:
        if value and self.list.current.is_path:
            value = str(absolute(value))
        self._app.tell("")
        self._workspace.edit({key: value})

    def _entered(self, field: FormField) -> bool:
        from epitui.ui import actions
        from epitui.ui.dialogs import opening
        from epitui.ui.dialogs.form import choice_picker

        app, results = self._app, self._workspace.active.results

        def chosen(value: Any) -> None:
            if field.key == "population.kind" and value == "file":
                opening.pick_input(app, field.key)
            else:
                self._changed(field.key, value)

        population = results.plan.points[0].population if results else None
        if field.key == "start.patch" and population and not self._workspace.draft:
            labels = population.network.labels
            if isinstance(labels, list | tuple) and len(labels) <= _MOST_LISTED_PATCHES:
                field = replace(field, choices=(RANDOM_PATCH, *labels))
        if field.key in self._workspace.edited_config.sweep:
            actions.edit_sweep(app)
        elif field.is_path:
            opening.pick_input(app, field.key)
        elif field.choices:
            app.show_dialog(choice_picker(field, chosen))
        else:
            return False
        return True
