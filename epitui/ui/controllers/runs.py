"""What is open, its history, and whether it is being computed."""

import secrets

from epitui.config.parsing import parse_config
from epitui.session import scenario_edits
from epitui.session.life_cycle import PAUSABLE, RESUMABLE, UNFINISHED
from epitui.ui.controllers.base import Controller


class Runs(Controller):
    def pause(self) -> None:
        for each in self.workspace.in_front(PAUSABLE):
            each.pause()

    def resume(self) -> None:
        self.workspace.response.stop()
        for each in self.workspace.in_front(RESUMABLE):
            each.resume()

    def cancel(self) -> None:
        for each in self.workspace.in_front(UNFINISHED):
            each.cancel()

    def undo(self) -> None:
        was_swept = bool(self.workspace.active.config.sweep)
        self.workspace.undo()
        if self.workspace.active.config.sweep and not was_swept:
            self.shell.show_tab("sweep")

    def reset(self) -> None:
        """To the study's values, or to what was opened; else to the model's defaults."""
        from epitui.session.setups import study_setup

        workspace = self.workspace
        opened = workspace.opened
        model = workspace.active.config.model
        if workspace.study:
            workspace.open(study_setup(workspace.study)[0])
        elif isinstance(model, str) and model != opened.entries[opened.active].config.model:
            workspace.replace_config(parse_config({"model": model}))
        else:
            workspace.open(opened)

    def new_seed(self) -> None:
        seed = secrets.randbelow(10**6)
        scenario_edits.change_all(self.workspace, lambda _: {"seed": seed})
        self.shell.tell(f"Seed {seed}")
