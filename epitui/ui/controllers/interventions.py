"""Scheduled changes and events."""

from epitui.errors import InputError
from epitui.session import scenario_edits
from epitui.session.edits import edited
from epitui.ui.controllers.base import Controller

_LISTS = ("schedule", "events")


class Interventions(Controller):
    @property
    def _edits_the_baseline(self) -> bool:
        return self.workspace.active_index == 0 and not self.workspace.draft

    @property
    def parameter(self) -> str:
        """That of the cursor; elsewhere, the transmission."""
        known = self.workspace.edited_config.parameters
        chosen = self.shell.panel.current.key.removeprefix("parameters.").partition(".")[0]
        return next(name for name in (chosen, "beta", *known) if name in known)

    def add_change(self) -> None:
        config = self.workspace.edited_config
        name = self.parameter
        if self._edits_the_baseline and not config.get("schedule"):
            self.add_intervention(name)  # what it was stays, to compare with
            return
        self.workspace.edit(scenario_edits.with_change(config, name))
        self._go_to_last("schedule")

    def add_intervention(self, parameter: str) -> None:
        """To the first scenario, with which all are compared."""
        first = self.workspace.setup().entries[0].config
        if first.get("schedule") is None:
            raise InputError("", "The first scenario's model has no schedule.")
        name = parameter if parameter in first.parameters else next(iter(first.parameters))
        self.workspace.add(edited(first, scenario_edits.with_change(first, name)), activate=True)
        self._go_to_last("schedule")

    def add_event(self) -> None:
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
                self.shell.go_to_field(f"{key}.{len(items) - 1}.{name}")

    def remove_change(self) -> None:
        """The one that the cursor is in, or the last."""
        config = self.workspace.edited_config
        section, _, rest = self.shell.panel.current.key.partition(".")
        key = section if section in _LISTS else "schedule" if config.get("schedule") else "events"
        index = int(rest.split(".")[0]) if section in _LISTS else len(config.get(key)) - 1
        self.shell.parameters.sections.forget_items()
        self.workspace.edit(scenario_edits.without_item(config, key, index))
