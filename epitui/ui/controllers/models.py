"""Choosing a model, and editing it."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from epitui.config.schema import Config
from epitui.session import scenario_edits
from epitui.session.edits import can_replace_model
from epitui.session.form import FormField
from epitui.session.workspace import Workspace
from epitui.text import printable
from epitui.ui.controllers.base import Controller, Shell
from epitui.ui.controllers.opening import Opening

if TYPE_CHECKING:
    from epitui.session.model_editor import Edited

_USUAL_PATCH = 10_000


class Models(Controller):
    def __init__(self, workspace: Workspace, shell: Shell, opening: Opening) -> None:
        super().__init__(workspace, shell)
        self._opening = opening
        self._unapplied = "", ""  # a model's text, and what it was left as

    def choose(self, name: str) -> None:
        table = self.shell.parameters.own_table
        self.workspace.edit({"model": table if table and name == table.name else name})
        self.shell.show_edit()

    def pick(self, field: FormField) -> None:
        from epitui.config.builtin import GALLERY
        from epitui.config.gallery import gallery_config
        from epitui.ui.modals.picker import Item, PickerModal

        gallery = {name: gallery_config(name) for name in GALLERY}
        actions = {name: partial(self.choose, name) for name in field.choices}
        items = [
            Item(name, action, field.explanation_of(name) or "Your own.")
            for name, action in actions.items()
            if all(name != config.model_name for config in gallery.values())
        ]
        for name, config in gallery.items():
            if can_replace_model(self.workspace.edited_config, name):
                actions[name] = partial(self.choose, name)
                items.append(Item(name, actions[name], f"{config.model_name}, on these people"))
            else:
                action = partial(self._opening.open_from_gallery, name)
                items.append(Item(name, action, config.model_name, [(config.notice, "")]))
        items.append(Item("edit this model", self.edit, "M"))
        picker = PickerModal("Model", items, actions.get(field.value))
        self.shell.ask(picker, lambda item: item.value())

    def gallery(self) -> None:
        self.shell.go_to_field("model")
        self.pick(self.shell.panel.current)

    def edit(self) -> None:
        from epitui.session.model_editor import as_table, text_of
        from epitui.ui.modals.model import ModelModal

        workspace = self.workspace
        table = as_table(workspace.edited_config)
        config = table.config
        text = "\n".join(map(printable, text_of(config).split("\n")))
        text = text.replace("\n\n", "\n\n\n", 1)  # the cursor's line, after the transitions
        size = workspace.patch_size or _USUAL_PATCH
        typed = self._unapplied[1] if self._unapplied[0] == text else text
        modal = ModelModal(config, typed, size, self.shell.stage.renderer)

        def applied(model: "Edited") -> None:
            self._unapplied = "", ""
            self._apply(model.config, left)
            if notes := table.notes + model.notes:
                self.shell.tell(" ".join(notes))

        def left() -> None:
            self._unapplied = text, modal.text
            if modal.text != text:
                self.shell.tell("Not applied. M brings your text back.")

        self.shell.ask(modal, applied, left)

    def _apply(self, config: Config, otherwise: Callable[[], None]) -> None:
        """Scenarios are compared on one model, unless a person says that they are not."""
        from epitui.session.model_editor import edited_alike, have_one_model
        from epitui.ui.modals.picker import Item, PickerModal

        workspace = self.workspace
        before = workspace.entry.config

        def here() -> None:
            workspace.replace_config(config, frozenset({"model"}))
            self.shell.show_edit()

        def everywhere() -> None:
            alike = partial(edited_alike, before, config)
            self.tell_refusals(scenario_edits.replace_all(workspace, alike))

        sharing = sum(have_one_model(before, each.config) for each in workspace.setup().entries)
        if sharing == 1 or have_one_model(before, config):
            here()
            return
        items = [
            Item("every scenario", everywhere, "so that they stay comparable"),
            Item("this scenario alone", here, "to compare the two models"),
        ]
        self.shell.ask(PickerModal("Change the model of", items), lambda i: i.value(), otherwise)
