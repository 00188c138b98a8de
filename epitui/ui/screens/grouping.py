"""The main screen's actions on groups."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from epitui.config.groups import mean_of
from epitui.errors import Question
from epitui.language.equations import symbol
from epitui.ui.screens.reading import Changes, Offers, OpenFile, ReadingActions
from epitui.ui.screens.viewing import next_of

if TYPE_CHECKING:
    from epitui.session.group_edits import GroupPreview, Use

_TITLES = {"groups.sizes": "Choose the groups' sizes, such as an age pyramid"}


class GroupingActions(ReadingActions):
    def action_groups(self) -> None:
        from epitui.session.group_edits import without_groups
        from epitui.ui.modals.picker import Item, PickerModal

        config = self.workspace.edited_config
        items = [
            Item(
                "sizes, from a file",
                partial(self.pick_group_file, "groups.sizes"),
                "an age pyramid",
            ),
            Item(
                "contacts, from a file",
                partial(self.pick_group_file, "groups.contacts"),
                "a matrix, or a layer",
            ),
        ]
        if config.get("groups") is None:
            items.append(Item("a made-up example", partial(self.open_from_gallery, "ages")))
        else:
            edit = self.workspace.edit
            for name, value in config.parameters.items():
                is_split = isinstance(value, list)
                new = mean_of(value) if is_split else [value] * len(self.parameters.group_labels)
                words = "one value for all" if is_split else "a value for each group"
                changes = {f"parameters.{name}": new, "r0": config.get("r0")}
                items.append(Item(f"{symbol(name)}: {words}", partial(edit, changes), name))
            items.append(Item("remove the groups", partial(edit, without_groups(config))))
        self.ask(PickerModal("Groups", items), lambda item: item.value())

    def action_turn_groups(self, direction: int) -> None:
        layers = getattr(self.workspace.active.config, "layers", [])
        choices = [None, "", *(layers if len(layers) > 1 else ())]
        shown = self.workspace.view.contacts if self.tab == "groups" else None
        was_on_stage = self.is_on_stage
        self.workspace.set_view(tab="groups", contacts=next_of(choices, shown, direction))
        self.focus_on(self.view if was_on_stage else self.panel.list)

    def pick_group_file(self, key: str, answers: Changes | None = None) -> None:
        from epitui.ui.modals.picker import FileModal

        def chosen(path: Path) -> None:
            if key == "groups.sizes":
                self.preview(OpenFile(path, "sizes", answers or {}))
            else:
                self.preview(OpenFile(path, "contacts", answers or {}, layer=key))

        modal = FileModal(_TITLES.get(key, "Choose a contact matrix"))
        self.ask(modal, lambda item: chosen(item.value))

    def preview_groups(self, file: OpenFile) -> None:
        from epitui.session.group_edits import preview_groups

        config = self.workspace.edited_config
        key = "groups.sizes" if file.kind == "sizes" else file.layer or "groups.contacts"
        r0 = config.get("r0") or self.parameters.derived.get("r0")
        read = partial(preview_groups, config, key, file.path, file.answers, r0)
        self.read_file(file, read, self._show_groups)

    def _show_groups(self, file: OpenFile, found: "GroupPreview") -> None:
        if isinstance(found.error, Question):
            self.ask_about(file, found.error)
        elif found.error:
            self.show_reading(file, [(str(found.error), "error")], {})
        else:
            uses: Offers = {
                use.key: (use.label, partial(self._use_groups, use)) for use in found.uses
            }
            self.show_reading(file, [(*row, "") for row in found.rows], uses)

    def _use_groups(self, use: "Use") -> None:
        if use.needs_sizes:
            self.pick_group_file("groups.sizes", use.changes)
            return
        self.workspace.edit(use.changes)
        if "r0" in use.changes:
            self.tell(f"R0 stays at {use.changes['r0']:g}; β is now the chance in one contact.")
