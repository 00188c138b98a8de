"""The main screen's actions on parameters, scenarios and runs."""

import secrets
from contextlib import suppress
from typing import Any

from epitui.config.editing import dotted_values
from epitui.config.parsing import parse_config
from epitui.config.schema import Config
from epitui.config.storage import absolute
from epitui.errors import InputError
from epitui.session import scenario_edits
from epitui.session.edits import edited
from epitui.ui.background import showing_errors
from epitui.ui.screens.workbench import Workbench
from epitui.ui.widgets.fields import FieldChanged, FieldStepped

_LISTS = {"schedule": "this schedule", "events": "these events"}
_WHOLE = {**_LISTS, "groups": "these groups"}  # that all the scenarios get as one


class EditingActions(Workbench):
    """Dialogs are imported when they are used, to keep the start quick."""

    def change_field(self, key: str, value: Any) -> None:
        table = self.parameters.own_table
        is_path = self.panel.current.is_path and key == self.panel.current.key
        if is_path and value and isinstance(value, str):  # the groups' data may stand in its place
            value = str(absolute(value))
        elif key == "model" and table and value == table.name:
            value = table
        elif key == "r0" and value is None and "parameters.beta" in self.parameters.derived:
            key = "parameters.beta"  # it stays as it is, and R0 follows it
            value = self.parameters.derived[key]
        self.panel.hint("")
        self.workspace.edit({key: value})
        self.show_edit()

    def show_edit(self) -> None:
        self.workspace.take_quick_check()
        if self.workspace.active.is_about_to_show:
            self.frame_hold.hold()
        self.sync()

    def on_field_changed(self, changed: FieldChanged) -> None:
        with showing_errors(self):
            self.change_field(changed.key, changed.value)

    def on_field_stepped(self, stepped: FieldStepped) -> None:
        self.workspace.active.step_point(stepped.key, stepped.direction)
        self.sync()

    def go_to_field(self, key: str) -> None:
        self.is_full_screen &= not self.is_on_stage
        self.focus_on(self.panel.list)
        self.panel.list.select(key)

    def tell_refusals(self, names: list[str]) -> None:
        if names:
            self.tell(f"Unchanged, as this does not fit them: {', '.join(names)}.")

    def action_sweep(self) -> None:
        from epitui.ui.modals.sweep import SweepModal

        workspace = self.workspace
        modal = SweepModal(workspace.edited_config, self.panel.current.key, len(workspace.entries))
        self.ask(modal, self.run_sweep)

    def run_sweep(self, config: Config) -> None:
        self.tell_refusals(scenario_edits.sweep_all(self.workspace, config))
        self.show_tab("sweep" if config.sweep else "overview")

    def action_open_point(self) -> None:
        run = self.workspace.active
        if not run.results:
            return
        point = run.results.plan.points[run.point]
        scenario_edits.open_point(self.workspace, point.values)
        fresh = ", with new random numbers" if point.config.is_stochastic and point.number else ""
        self.tell(f"This point is now a live run{fresh}; u returns to the sweep.")
        if self.tab == "sweep":
            self.show_tab("overview")
            self.focus_on(self.panel.list)

    def action_undo(self) -> None:
        was_swept = bool(self.workspace.active.config.sweep)
        self.workspace.undo()
        if self.workspace.active.config.sweep and not was_swept:
            self.show_tab("sweep")

    def action_redo(self) -> None:
        self.workspace.redo()

    def action_reset(self) -> None:
        """To the study's values, or to what was opened; else to the model's defaults."""
        from epitui.session.setups import study_setup

        workspace = self.workspace
        opened = self.opened[0]
        model = workspace.active.config.model
        if workspace.study:
            workspace.open(study_setup(workspace.study)[0])
        elif isinstance(model, str) and model != opened.entries[opened.active].config.model:
            workspace.replace_config(parse_config({"model": model}))
        else:
            workspace.open(opened)

    def action_new_seed(self) -> None:
        seed = secrets.randbelow(10**6)
        scenario_edits.change_all(self.workspace, lambda _: {"seed": seed})
        self.tell(f"Seed {seed}")

    def action_pin(self) -> None:
        workspace = self.workspace
        if workspace.shown.count(workspace.active) == 1:
            workspace.add(workspace.entry.config, activate=True)
        has_schedule = workspace.edited_config.get("schedule") is not None
        advice = ": c on β adds a lockdown, on w a travel ban" if has_schedule else ""
        self.tell(f"A copy, to change{advice}. [ and ] switch.")

    def action_switch(self, step: int) -> None:
        self.workspace.activate(self.workspace.active_index + step)

    def action_rename(self) -> None:
        from epitui.ui.modals.picker import PromptModal

        self._take_listed_scenario()
        workspace = self.workspace
        name = workspace.names()[workspace.active_index]
        advice = "Leave it empty to name the scenario by what sets it apart."
        prompt = PromptModal(
            "Rename", name, advice, lambda new: scenario_edits.checked_name(workspace, new)
        )
        self.ask(prompt, lambda new: scenario_edits.rename(workspace, new))

    action_name_first = action_rename

    def action_delete_scenario(self) -> None:
        self._take_listed_scenario()
        name = self.workspace.names()[self.workspace.active_index]
        scenario_edits.delete(self.workspace)
        self.tell(f"Deleted “{name}”; u brings it back.")

    def _take_listed_scenario(self) -> None:
        """While the cursor is in their table, the scenario that it is on."""
        name = getattr(self.focused, "chosen", None)
        if self.focused is self.views["scenarios"] and name in (names := self.workspace.names()):
            self.workspace.activate(names.index(name))

    def action_edit_listed_scenario(self) -> None:
        self._take_listed_scenario()
        self.go_to_field(self.panel.current.key)

    def action_keep_only(self) -> None:
        scenario_edits.keep_only_active(self.workspace)

    def action_apply_to_all(self) -> None:
        field = self.panel.current
        config = self.workspace.active.config
        section = field.key.partition(".")[0]
        key = section if section in _WHOLE else field.key
        value = config.to_dict(whole=True).get(key, dotted_values(config).get(key))
        if value is None or key in self.parameters.derived:
            value = field.value
        self.tell(f"Every scenario now has {_WHOLE.get(key, f'this {field.title}')}.")
        self.tell_refusals(scenario_edits.change_all(self.workspace, lambda _: {key: value}))

    def action_compare_methods(self) -> None:
        from epitui.config.choice_help import MEANINGS
        from epitui.ui.modals.picker import Item, PickerModal

        config = self.workspace.active.config
        configs = [entry.config for entry in self.workspace.entries]
        items = []
        for name in sorted(config.methods, key=lambda name: name != config.counterpart):
            with suppress(InputError):  # such as whole people, where there are fractions
                is_shown = scenario_edits.by_method(config, name) in configs
                if name != config.method:
                    hint = (
                        "Compared already; this takes it away."
                        if is_shown
                        else MEANINGS["method"][name]
                    )
                    items.append(Item(name, name, hint))
        self.ask(
            PickerModal(f"Compare {config.method} with", items),
            lambda item: scenario_edits.compare_methods(self.workspace, item.value),
        )

    @property
    def _edits_the_baseline(self) -> bool:
        return self.workspace.active_index == 0 and not self.workspace.draft

    def action_add_change(self) -> None:
        config = self.workspace.edited_config
        chosen = self.panel.current.key.removeprefix("parameters.").partition(".")[0]
        name = chosen if chosen in config.parameters else next(iter(config.parameters))
        if self._edits_the_baseline and not config.get("schedule"):
            self.action_add_intervention(name)  # what it was stays, to compare with
            return
        self.workspace.edit(scenario_edits.with_change(config, name))
        self._go_to_last("schedule")

    action_ban_travel = action_add_change

    def action_add_intervention(self, parameter: str) -> None:
        """To the first scenario, with which all are compared."""
        first = self.workspace.setup().entries[0].config
        if first.get("schedule") is None:
            raise InputError("", "The first scenario's model has no schedule.")
        name = parameter if parameter in first.parameters else next(iter(first.parameters))
        self.workspace.add(edited(first, scenario_edits.with_change(first, name)), activate=True)
        self._go_to_last("schedule")

    def action_add_event(self) -> None:
        workspace = self.workspace
        config = workspace.edited_config
        if self._edits_the_baseline and not config.get("events"):
            workspace.add(edited(config, scenario_edits.with_event(config)), activate=True)
        else:
            workspace.edit(scenario_edits.with_event(config))
        self._go_to_last("events")

    def _go_to_last(self, key: str) -> None:
        """To the field that says how much the last change, or event, does."""
        items = self.workspace.edited_config.to_dict().get(key, ())
        for name in ("value", "factor", "share", "count") if items else ():
            if name in items[-1]:
                self.go_to_field(f"{key}.{len(items) - 1}.{name}")

    def action_remove_change(self) -> None:
        """The one that the cursor is in, or the last."""
        config = self.workspace.edited_config
        section, _, rest = self.panel.current.key.partition(".")
        key = section if section in _LISTS else "schedule" if config.get("schedule") else "events"
        index = int(rest.split(".")[0]) if section in _LISTS else len(config.get(key)) - 1
        self.workspace.edit(scenario_edits.without_item(config, key, index))

    def action_pause(self) -> None:
        for run in self.workspace.shown:
            if run.job:
                run.job.pause()

    def action_resume(self) -> None:
        for run in self.workspace.shown:
            self.workspace.start(run)

    def action_cancel(self) -> None:
        for run in self.workspace.shown:
            if run.job:
                run.job.cancel()
