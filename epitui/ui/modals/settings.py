"""The forms for preferences and for Slurm."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from epitui.cluster.slurm import SlurmOptions, Submission, submit
from epitui.config.schema import Config
from epitui.config.storage import absolute
from epitui.session.form import FormField, button, section_fields
from epitui.settings.messages import validated
from epitui.ui.background import run_in_background
from epitui.ui.modals.base import VERBATIM, MessageModal, Paragraph
from epitui.ui.modals.form import FormModal
from epitui.ui.preferences import Preferences, PreferencesChanged, save_preference


class PreferencesModal(FormModal[None]):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__("Preferences")
        self._preferences = preferences

    def fields(self) -> list[FormField]:
        return section_fields(self._preferences)

    def change(self, key: str, value: Any) -> None:
        self._preferences = validated(Preferences, self._preferences.model_dump() | {key: value})
        self.post_message(PreferencesChanged(self._preferences, key))
        save_preference(key, value)


def submission_text(submission: Submission) -> list[Paragraph]:
    return [(submission.message, "strong"), *((note, "warning") for note in submission.notes)]


class SlurmModal(FormModal[tuple[Path, Submission]]):
    """`options` holds the values for the next submission too."""

    def __init__(
        self, config: Callable[[], Config], folder: Path | None, options: SlurmOptions
    ) -> None:
        super().__init__("Submit to Slurm")
        self._config = config
        self._folder = str(folder or "slurm-run")
        self.options = options

    def fields(self) -> list[FormField]:
        meaning = f"Where the nodes write: {absolute(self._folder)}"
        return [
            FormField("folder", "Run folder", meaning, self._folder, is_text=True, is_path=True),
            *section_fields(self.options),
            button("script", "Show the script", "Nothing is written or submitted."),
            button("submit", "Submit", "Submitting again runs only what is missing."),
        ]

    def change(self, key: str, value: Any) -> None:
        if key == "folder":
            self._folder = value or self._folder
            return
        options = validated(SlurmOptions, self.options.model_dump() | {key: value})
        for check in (options.minutes, options.memory_bytes, options.further_options):
            check()
        self.options = options

    def push(self, name: str) -> None:
        folder = absolute(self._folder)
        dry_run = name == "script"

        def answered(submission: Submission) -> None:
            if dry_run:
                script = [*submission_text(submission), (submission.script, VERBATIM)]
                self.app.push_screen(MessageModal("The script", script))
            elif self.is_current:
                self.dismiss((folder, submission))

        def ask() -> Submission:
            return submit(self._config(), folder, self.options, dry_run)

        run_in_background(self, ask, answered, "Asking Slurm…")
