"""The main screen's actions on the model itself: choosing one, and editing it."""

from typing import Any

from epitui.session.form import FormField
from epitui.text import printable
from epitui.ui.screens.editing import EditingActions

_USUAL_PATCH = 10_000


class ModellingActions(EditingActions):
    _unapplied: tuple[str, str] = "", ""  # a model's text, and what it was left as

    def pick_model(self, field: FormField) -> None:
        from epitui.config.gallery import GALLERY, gallery_config
        from epitui.ui.modals.picker import Item, PickerModal

        items = [
            Item(name, (self._choose_model, name), field.explanation_of(name) or "Your own.")
            for name in field.choices
            if name not in (gallery_config(each).model_name for each in GALLERY)
        ]
        for name in GALLERY:
            config = gallery_config(name)
            notice = [(config.notice, "")]
            items.append(Item(name, (self.open_from_gallery, name), config.model_name, notice))
        if self.holds_a_table:
            items.append(
                Item("edit this model", (self.app.call_later, self.action_edit_model), "M")
            )
        picker = PickerModal("Model", items, (self._choose_model, field.value))
        self.ask(picker, lambda item: item.value[0](item.value[1]))

    def action_gallery(self) -> None:
        self.go_to_field("model")
        self.pick_model(self.panel.current)

    @property
    def holds_a_table(self) -> bool:
        return hasattr(self.workspace.edited_config, "table")

    @property
    def _patch_size(self) -> float:
        results = self.workspace.active.results
        population = results and results.plan.points[0].engine.population
        return population.total / population.network.patches if population else 0.0

    def _choose_model(self, name: str) -> None:
        self.change_field("model", name)

    def open_from_gallery(self, name: str) -> None:
        from epitui.session.setups import named_setup

        self.open_setup(*named_setup(name))

    def action_edit_model(self) -> None:
        from epitui.session.model_editor import text_of
        from epitui.ui.modals.model import ModelModal

        workspace = self.workspace
        config = workspace.edited_config
        text = "\n".join(map(printable, text_of(config).split("\n")))
        size = self._patch_size or _USUAL_PATCH
        modal = ModelModal(config, self._unapplied[1] if self._unapplied[0] == text else text, size)

        def closed(edited: Any) -> None:
            self._unapplied = (text, modal.text) if edited is None else ("", "")
            if edited:
                workspace.replace_config(edited.config, frozenset({"model"}))
                self.show_edit()
                if edited.notes:
                    self.tell(" ".join(edited.notes))
            elif modal.text != text:
                self.tell("Not applied. M brings your text back.")
            self.sync_soon()

        self.app.clear_notifications()
        self.app.push_screen(modal, closed)
