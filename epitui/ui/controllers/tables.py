"""The commands on tables' rows."""

from functools import partial

from epitui.config.schedule import RANDOM_PATCH
from epitui.errors import InputError
from epitui.ui.controllers.base import Controller


class Tables(Controller):
    @property
    def has_row(self) -> bool:
        stage = self.shell.stage
        return stage.has_focus and getattr(stage.view, "chosen", None) is not None

    def search(self) -> None:
        from epitui.ui.modals.picker import PromptModal

        table = self.shell.stage.table
        self.shell.focus_on(table)
        advice = "Only rows whose names have all of these words are shown."
        self.shell.ask(PromptModal("Search", table.query_text, advice), table.search)

    def reverse(self) -> None:
        table = self.shell.stage.table
        table.sort(table.sorted_by, not table.descending)

    def start_in_patch(self) -> None:
        label = self.shell.stage.table.chosen
        self.shell.tell(f"The outbreak now starts at {self.shell.parameters.patch_title(label)}.")
        self.workspace.edit({"start.patch": label})

    def start_in_patch_too(self) -> None:
        label = self.shell.stage.table.chosen
        patch = self.workspace.edited_config.get("start").patch
        labels = [] if patch == RANDOM_PATCH else [patch] if isinstance(patch, str) else patch
        labels = [each for each in labels if each != label] if label in labels else [*labels, label]
        self.shell.tell(f"The outbreak now starts at {', '.join(labels) or 'random'}.")
        self.workspace.edit({"start.patch": labels or RANDOM_PATCH})

    def delete_listed_run(self) -> None:
        from epitui.session.kept import delete_run
        from epitui.ui.modals.base import MessageModal

        table = self.shell.stage.table
        listed = table.chosen
        if listed.status and listed.status.is_active:
            raise InputError(str(listed.path), "is being written. Stop that run first.")

        def deleted(_: None) -> None:
            for run in self.workspace.shown:
                if run.keeper and run.keeper.folder and run.keeper.folder.path == listed.path:
                    run.keeper.forget_folder()
            table.rescan()
            self.shell.tell(f"Deleted {listed.path}")

        question = [(str(listed.path), "strong"), ("Delete this run and its results?", "")]
        modal = MessageModal("Delete?", question, {"y": "delete"}, "keep it")
        self.shell.ask(
            modal, lambda _: self.shell.wait_for(partial(delete_run, listed.path), deleted)
        )
