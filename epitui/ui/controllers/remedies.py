"""`!` does what an error or a warning advises."""

from epitui.config.schema import Changes
from epitui.errors import InputError, Question
from epitui.session.notices import fit_remedies
from epitui.session.workspace import Workspace
from epitui.ui.controllers.base import Controller, Shell
from epitui.ui.controllers.fits import Fits
from epitui.ui.controllers.readings import Readings


class Remedies(Controller):
    def __init__(self, workspace: Workspace, shell: Shell, readings: Readings, fits: Fits) -> None:
        super().__init__(workspace, shell)
        self._readings = readings
        self._fits = fits

    @property
    def has_any(self) -> bool:
        is_asked = isinstance(self._trouble, Question)
        return bool(is_asked or self._remedy or fit_remedies(self.workspace))

    @property
    def _trouble(self) -> Exception | None:
        draft = self.workspace.draft
        return draft.error if draft else self.workspace.active.failure

    @property
    def _remedy(self) -> Changes:
        error = self._trouble
        if isinstance(error, InputError):
            return error.remedy
        return {} if self.shell.stage.tab == "fit" else self.shell.readouts.remedy

    def apply(self) -> None:
        if isinstance(error := self._trouble, Question):
            self._readings.answer(error)
        elif self._remedy:
            self.workspace.edit(self._remedy)
        else:
            self._fits.offer_remedies()
