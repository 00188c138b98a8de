"""The main screen's actions on files: opening them."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from epitui.config.schema import PATCHES
from epitui.errors import InputError, Question
from epitui.session.autosave import Session, saved_sessions
from epitui.ui.background import run_in_background
from epitui.ui.screens.fitting import FittingActions
from epitui.ui.screens.reading import Changes, Offers, OpenFile
from epitui.ui.views.tables import TableView

if TYPE_CHECKING:
    from epitui.config.file_kinds import Kind
    from epitui.session.file_preview import Preview


class FileActions(FittingActions):
    def open_study(self, name: str) -> None:
        from epitui.session.setups import study_setup

        self.open_setup(*study_setup(name))

    def open_path(self, path: Path, resumes: bool = False) -> None:
        from epitui.session.setups import file_setup

        run_in_background(
            self, partial(file_setup, path, resumes), lambda found: self.open_setup(*found)
        )

    def action_studies(self) -> None:
        from epitui.studies.catalogue import load_study, study_names
        from epitui.ui.modals.picker import Item, PickerModal

        items = [
            Item(study.title, study.name, study.name, [(study.notice, ""), (study.citation, "dim")])
            for study in map(load_study, study_names())
        ]
        self.ask(
            PickerModal("Studies", items, self.workspace.study),
            lambda item: self.open_study(item.value),
        )

    def action_open(self) -> None:
        from epitui.store.folder import is_run_folder
        from epitui.ui.modals.picker import FileModal

        def chosen(path: Path) -> None:
            if is_run_folder(path) or path.suffix.lower() == ".json" or not path.exists():
                self.open_path(path)
            else:
                self.preview(OpenFile(path, "patches", {}, is_guessed=True))

        self.ask(
            FileModal("Open a config, a run folder, cases, a network, ages or contacts"),
            lambda item: chosen(item.value),
        )

    def pick_input(self, key: str) -> None:
        """For a path field of the parameter panel."""
        from epitui.ui.modals.picker import FileModal

        if key.startswith("groups."):
            self.pick_group_file(key)
            return
        if key == "data.path":
            self.pick_case_file()
            return
        kind = self.workspace.edited_config.to_dict()["population"]["kind"]

        def chosen(path: Path) -> None:
            if key == "population.sizes_path" or (key == "population.path" and kind == "cities"):
                self._use({key: str(path)})
            else:
                self.preview(OpenFile(path, "patches", {}))

        self.ask(FileModal("Choose a file"), lambda item: chosen(item.value))

    def preview(self, file: OpenFile) -> None:
        from epitui.session.file_preview import likely_kind

        if file.is_guessed and file.kind == "patches":
            # An answer, such as the sheet, may have shown it to be of another kind.
            self.read_file(file, partial(likely_kind, file.path, file.answers), self._preview_as)
        else:
            self._preview_as(file, (file.kind, file.answers))

    def _preview_as(self, file: OpenFile, reading: "tuple[Kind, Changes]") -> None:
        from epitui.session.file_preview import preview

        file = file._replace(kind=reading[0], answers=reading[1])
        if file.kind == "cases":
            self.preview_cases(file)
        elif file.kind == "patches":
            read = partial(preview, self.workspace.edited_config, file.path, file.answers)
            self.read_file(file, read, self._show_patches)
        else:
            self.preview_groups(file)

    def _show_patches(self, file: OpenFile, found: "Preview") -> None:
        from epitui.ui.modals.base import Paragraph

        config = self.workspace.edited_config
        population = config.to_dict()["population"]
        if isinstance(found.error, Question):
            may_be_sizes = population["kind"] == "file" and not population["sizes_path"]
            sizes = (
                "It holds the sizes of the network's patches",
                partial(self._use, found.as_sizes),
            )
            self.ask_about(file, found.error, [sizes] if file.is_guessed and may_be_sizes else [])
            return
        if found.error:
            self.show_reading(file, [(str(found.error), "error")], {})
            return
        paragraphs: list[Paragraph] = [(str(file.path), "dim"), *((*row, "") for row in found.rows)]
        uses: list[tuple[str, Changes]] = []
        if found.kind == "network":
            uses.append(("run on it", {"population": found.population}))
            if config.nodes is PATCHES:
                uses.append(("as individuals", found.as_people))
        else:
            if found.kind == "cities":
                uses.append(("use as cities", found.as_cities))
            if population["kind"] == "file":
                uses.append(("use as the patches' sizes", found.as_sizes))
        if not uses:
            paragraphs.append(
                ("\nThese are sizes. Open their network first, then this.", "warning")
            )
        keys = "enter", "i" if found.kind == "network" else "s"
        offers: Offers = {
            key: (label, partial(self._use, changes))
            for key, (label, changes) in zip(keys, uses, strict=False)
        }
        self.show_reading(file, paragraphs, offers)

    def _use(self, changes: Changes) -> None:
        from epitui.session.file_preview import asking_for_travel

        workspace = self.workspace
        if "file" not in workspace.edited_config.populations:
            changes = {"model": "shir", **changes}
        workspace.edit(asking_for_travel(workspace.edited_config, changes))

    def answer(self, question: Question) -> None:
        """One that a run has met."""
        from epitui.ui.modals.reading import question_picker

        def by_hand() -> None:
            if keys := [key for each in question.choices for key in each.settings]:
                self.go_to_field(keys[0])

        picker = question_picker(question, lambda c: self.workspace.edit(c.settings), by_hand)
        self.ask(picker, lambda item: item.value())

    def action_reopen(self) -> None:
        from epitui.ui.modals.sessions import session_picker

        def found(sessions: list[Session]) -> None:
            if not sessions:
                raise InputError("", "There is no earlier session to reopen.")
            if len(sessions) == 1:
                self._carry_on(sessions[0])
            else:
                self.ask(session_picker("Reopen", sessions), lambda i: self._carry_on(i.value))

        run_in_background(
            self, partial(saved_sessions, but_for=self.workspace.autosave.path), found
        )

    def offer_sessions(self, sessions: list[Session]) -> None:
        """Those that are passed over for another are offered again, as to a second app."""
        from epitui.ui.modals.sessions import welcome_back

        def chosen(answer: Any) -> None:
            self.workspace.autosave.answered = []
            self._carry_on(answer.value if len(sessions) > 1 else sessions[0])

        self.workspace.autosave.answered = [each.stamp for each in sessions]
        self.ask(welcome_back(sessions), chosen)

    def _carry_on(self, session: Session) -> None:
        self.workspace.autosave.answered.append(session.stamp)
        self.open_setup(session.saved.setup, session.saved.view)

    def action_open_listed_run(self) -> None:
        self.open_path(cast(TableView, self.view).chosen.path)

    def action_resume_listed_run(self) -> None:
        self.open_path(cast(TableView, self.view).chosen.path, resumes=True)

    def action_delete_listed_run(self) -> None:
        from epitui.session.kept import delete_run
        from epitui.ui.modals.base import MessageModal

        table = cast(TableView, self.view)
        listed = table.chosen
        if listed.status and listed.status.is_active:
            raise InputError(str(listed.path), "is being written. Stop that run first.")

        def deleted(_: None) -> None:
            for run in self.workspace.shown:
                if run.keeper and run.keeper.folder and run.keeper.folder.path == listed.path:
                    run.keeper.forget_folder()
            table.rescan()
            self.tell(f"Deleted {listed.path}")

        question = [(str(listed.path), "strong"), ("Delete this run and its results?", "")]
        modal = MessageModal("Delete?", question, {"y": "delete"}, "keep it")
        self.ask(
            modal, lambda _: run_in_background(self, partial(delete_run, listed.path), deleted)
        )
