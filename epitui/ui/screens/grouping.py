"""The main screen's actions on groups."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epitui.config.describing import symbol
from epitui.config.groups import mean_of
from epitui.errors import Question
from epitui.ui.chores import start_chore
from epitui.ui.screens.viewing import ViewingActions, next_of

if TYPE_CHECKING:
    from epitui.session.grouping import GroupPreview, Use
    from epitui.ui.modals.base import Paragraph

Changes = Mapping[str, Any]
Otherwise = Callable[[], None] | None  # reads the file as patches instead
Offers = dict[str, tuple[str, Callable[[], None]]]  # each key's label and action
_TITLES = {"groups.sizes": "Choose the groups' sizes, such as an age pyramid"}


class GroupingActions(ViewingActions):
    def action_groups(self) -> None:
        from epitui.session.grouping import without_groups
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

        modal = FileModal(_TITLES.get(key, "Choose a contact matrix"))
        self.ask(modal, lambda item: self.preview_groups(key, item.value, answers or {}))

    def preview_groups(
        self, key: str, path: Path, answers: Changes, otherwise: Otherwise = None
    ) -> None:
        from epitui.session.grouping import preview_groups

        config = self.workspace.edited_config
        r0 = config.get("r0") or self.parameters.derived.get("r0")
        read = partial(preview_groups, config, key, path, answers, r0)
        show = partial(self._show_group_preview, key, path, answers, otherwise)
        start_chore(self, read, show, f"Reading {path.name}…")

    def _show_group_preview(
        self, key: str, path: Path, answers: Changes, otherwise: Otherwise, found: "GroupPreview"
    ) -> None:
        from epitui.ui.modals.questions import question_picker

        def by_hand() -> None:
            self.workspace.edit({**answers, key: str(path)})

        def answered(changes: Changes) -> None:
            if changes:
                self.preview_groups(key, path, {**answers, **changes}, otherwise)
            else:
                (otherwise or by_hand)()

        if isinstance(found.error, Question):
            last = "None of these: read it as patches" if otherwise else None
            self.ask(question_picker(found.error, last), lambda item: answered(item.value))
            return
        paragraphs: list[Paragraph] = [(*row, "") for row in found.rows]
        offers: Offers = {
            use.key: (use.label, partial(self._use_groups, use)) for use in found.uses
        }
        if found.error:
            paragraphs = [(str(found.error), "error")]
            offers["enter"] = "set how it is read", by_hand
        if otherwise:
            offers["a"] = "as patches", otherwise
        self.show_reading(path, paragraphs, offers)

    def show_reading(self, path: Path, paragraphs: "list[Paragraph]", offers: Offers) -> None:
        """How a file of any kind was read, and what can be done with it."""
        from epitui.ui.modals.base import MessageModal

        labels = {key: label for key, (label, _) in offers.items()}
        modal = MessageModal(f"How {path.name} was read", paragraphs, labels, "cancel")
        self.ask(modal, lambda key: offers[key][1]())

    def _use_groups(self, use: "Use") -> None:
        if use.needs_sizes:
            self.pick_group_file("groups.sizes", use.changes)
            return
        self.workspace.edit(use.changes)
        if "r0" in use.changes:
            self.tell(f"R0 stays at {use.changes['r0']:g}; β is now the chance in one contact.")
