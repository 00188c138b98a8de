"""Which tab shows, and where the cursor is."""

from epitui.session.tabs import why_empty
from epitui.session.view import Tab
from epitui.ui.controllers.base import Controller, next_of
from epitui.ui.stage import OVERVIEW_SIZE
from epitui.ui.views.tables import TableView


class Navigation(Controller):
    def show(self, tab: Tab) -> None:
        if reason := why_empty(tab, self.workspace.active.config):
            self.shell.tell(reason)
            return
        if tab == "overview" and not self.shell.stage.has_room_for_overview:
            self.shell.tell("The overview needs a terminal of {}×{}.".format(*OVERVIEW_SIZE))
        self.shell.show_tab(tab)

    def cycle(self, step: int) -> None:
        stage = self.shell.stage
        is_full_screen, stage.is_full_screen = stage.is_full_screen, False
        places = [self.shell.panel.list, *stage.visible]
        stage.is_full_screen = is_full_screen
        self.shell.focus_on(next_of(places, self.shell.focused, step))

    def full_screen(self) -> None:
        self.shell.stage.is_full_screen = not self.shell.stage.is_full_screen

    def back(self) -> None:
        view = self.shell.stage.view
        if self.workspace.draft:
            self.workspace.discard_draft()
        elif isinstance(view, TableView) and view.query_text:
            view.search("")
        elif self.shell.stage.is_full_screen:
            self.shell.stage.is_full_screen = False
        else:
            self.shell.focus_on(self.shell.panel.list)
