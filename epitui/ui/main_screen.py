"""The one screen lays out its parts, and keeps them in step with the workspace."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import ClassVar, TypeVar, cast

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widget import Widget

from epitui.charts.terminal.look import Look
from epitui.session.autosave import Setup
from epitui.session.heading import heading_of, lesson_of
from epitui.session.notices import notices_of
from epitui.session.parameter_panel import Parameters
from epitui.session.readouts import Readouts, read
from epitui.session.scene import Scene, scene_of
from epitui.session.tabs import TABS, listed_tabs
from epitui.session.view import Tab, View
from epitui.session.workspace import Workspace
from epitui.ui import key_queue
from epitui.ui.background import Fault, run_in_background, showing_errors
from epitui.ui.commands import BY_ACTION, COMMANDS, main_bindings, run_command
from epitui.ui.controllers import Controllers
from epitui.ui.frame_hold import FrameHold
from epitui.ui.render_thread import (
    LIVE_SECONDS,
    Rendered,
    RenderRequest,
    RenderSlot,
    RenderThread,
)
from epitui.ui.stage import Stage
from epitui.ui.ticker import Ticker
from epitui.ui.views.base import RenderedView, ViewChanged
from epitui.ui.views.tables import TableView
from epitui.ui.widgets.canvas import HasLook
from epitui.ui.widgets.fields import FieldChanged, FieldEntered, FieldPanel, FieldStepped
from epitui.ui.widgets.key_bar import KeyBar, active_hints, border_hints
from epitui.ui.widgets.status import Heading, Lines, Status, TooSmall
from epitui.ui.widgets.tab_row import TabChosen, TabRow

T = TypeVar("T")
_WIDE = 120
_TALL = 36
_HINT_SECONDS = 0.04
_MOVES = ("up", "down", "left", "right", "home", "end", "pageup", "pagedown")
_READ_CHARTS = tuple("zZTL")  # what these do depends on what is drawn
_NEED_NO_RESULTS = (*"0123456789qxuUpc", "escape", "left_square_bracket", "right_square_bracket")


class MainScreen(Screen[None], inherit_bindings=False):
    """It is the controllers' `Shell`."""

    AUTO_FOCUS = "FieldList"
    BINDINGS: ClassVar[list[BindingType]] = [*main_bindings()]

    def __init__(self, opened: tuple[Setup, View], threads: int) -> None:
        super().__init__()
        self._first = opened
        self.workspace = Workspace(threads, self._from_thread)
        self.renderer = RenderThread()
        self.parameters = Parameters(self.workspace)
        self.readouts = Readouts()
        self.panel = FieldPanel("parameters")
        self.stage = Stage(self.workspace, self, self.renderer)
        self.controllers = Controllers(self.workspace, self)
        self.frame_hold = FrameHold(self)
        self._tabs = TabRow()
        self._heading = Heading("heading")
        self._lesson = Lines("lesson")
        self._status = Status("status")
        self._keys = KeyBar()
        self._too_small = TooSmall("too-small")
        self._ticker = Ticker(self.workspace, self, self.sync)
        self._slot = RenderSlot(self, self.renderer)  # for the readouts
        self._subject: object = None
        self._arranged: object = None
        self._panel_titles: object = None
        self._is_sync_due = False
        self._are_hints_due = False
        self._shows_work = False  # whether the last sync may have caught a run midway

    def compose(self) -> ComposeResult:
        # A class that is set later restyles every widget, which would delay the first frame.
        self.set_class(self.app.size.width >= _WIDE, "wide")
        yield from (self._heading, self._tabs, self._lesson)
        yield Horizontal(self.panel, self.stage.container, id="middle")
        yield from (self._status, self._keys, self._too_small)

    def on_mount(self) -> None:
        self.workspace.changed = self.sync_soon
        self.workspace.open(*self._first, by_user=False)
        self.sync()
        self.panel.list.select(f"parameters.{next(iter(self.workspace.active.config.parameters))}")

    def on_unmount(self) -> None:
        self.renderer.close()

    # What the controllers use.

    @property
    def look(self) -> Look:
        return cast(HasLook, self.app).look

    def tell(self, text: str) -> None:
        self.app.clear_notifications()
        self.notify(self.look.text(text), markup=False)

    def ask(
        self,
        modal: Screen[T | None],
        then: Callable[[T], object] = lambda _: None,
        otherwise: Callable[[], object] = lambda: None,
    ) -> None:
        def answered(answer: T | None) -> None:
            with showing_errors(self):
                if answer is None:
                    otherwise()
                else:
                    then(answer)
            self.sync_soon()

        self.app.clear_notifications()
        self.app.push_screen(modal, answered)

    def wait_for(
        self, work: Callable[[], T], then: Callable[[T], object], saying: str = "Working…"
    ) -> None:
        run_in_background(self, work, then, saying)

    def run_in_app(self, action: str) -> None:
        self.app.call_later(self.app.run_action, action)

    def show_tab(self, tab: Tab) -> None:
        """A table takes the focus, and gives it back."""
        stage = self.stage
        was_on_chart = stage.has_focus and not isinstance(self.focused, TableView)
        self.workspace.set_view(tab=tab)
        view = stage.views["time"] if stage.tab == "overview" else stage.view
        stays = was_on_chart or stage.is_full_screen or tab in ("runs", "patches")
        self.focus_on(view if stays else self.panel.list)

    def show_edit(self) -> None:
        self.workspace.take_quick_check()
        if self.workspace.active.is_about_to_show:
            self.frame_hold.hold()
        self.sync()

    def focus_on(self, widget: Widget) -> None:
        if isinstance(widget, RenderedView):
            self.stage.mount(widget)
        widget.display = self.panel.display = self.stage.container.display = True
        self.set_focus(widget, scroll_visible=False)
        self._arranged = None
        self.sync()

    def go_to_field(self, key: str) -> None:
        self.stage.is_full_screen &= not self.stage.has_focus
        self.parameters.reveal(key)
        self.focus_on(self.panel.list)
        self.panel.list.select(key)

    # Keeping in step.

    def _from_thread(self, callback: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # the app has ended
            self.call_later(callback)

    def sync_soon(self) -> None:
        if not self._is_sync_due:
            self._is_sync_due = True
            self.call_later(lambda: self.sync() if self._is_sync_due else None)

    def sync(self) -> None:
        """After a key, a change of the workspace, or a tick while something moves."""
        self._is_sync_due = False
        workspace = self.workspace
        if not self.is_attached or not workspace.runs:
            return
        current = self.panel.current.key if self.panel.list.sheet.fields else ""
        self.panel.update(self.parameters.sheet(current))
        self._arrange()
        visible = self.stage.visible
        self._shows_work = any(each.is_busy for each in workspace.computations)
        varied = self.parameters.varied(self.panel.current)
        workspace.keep_response_going(varied if self.stage.views["sweep"] in visible else None)
        self._shows_work |= workspace.response.is_busy
        scene = scene_of(workspace)
        for view in self.stage.views.values():
            view.follow(scene if view in visible else None)
        self._request_readouts(scene)
        self._show_status()
        if not self._are_hints_due:  # finding them is slow, and must not delay a key's answer
            self._are_hints_due = True
            self.set_timer(_HINT_SECONDS, self._show_hints)
        self._ticker.schedule(visible, scene.has_results, self.is_settled)

    def _arrange(self) -> None:
        stage = self.stage
        visible = stage.visible
        tabs = listed_tabs(self.workspace, stage.tab)
        if not stage.has_room_for_overview:
            del tabs["overview"]
        arrangement = visible, stage.tab, self.size, stage.is_full_screen, tabs, self.look
        if arrangement == self._arranged:
            return
        self._arranged = arrangement
        self.set_class(self.size.width >= _WIDE, "wide")
        self.set_class(stage.is_full_screen, "full")
        self.panel.help.least_rows = 3 if self.size.height < 30 else 5
        self.panel.display = not (stage.is_full_screen and visible)
        stage.arrange(visible)
        least = TooSmall.LEAST_SIZE
        self._too_small.display = self.size.width < least[0] or self.size.height < least[1]
        self._tabs.update(stage.tab, tabs)
        if stage.has_focus and self.focused not in visible:
            self.set_focus(self.panel.list, scroll_visible=False)

    def _request_readouts(self, scene: Scene) -> None:
        if scene.subject is not self._subject:
            self._subject = scene.subject
            self.readouts = Readouts()
        if scene.active is None:
            self._slot.want(None)
            return
        # A study that compares methods says itself what to make of that.
        compared = () if self.workspace.study else scene.in_order
        work = partial(read, scene.active, scene.in_order[0], compared, scene.view.averted)
        details = scene.active, scene.in_order, scene.has_results, scene.view.averted
        request = RenderRequest(scene.subject, details, scene.progress, work)
        self._slot.want(request, LIVE_SECONDS if scene.is_busy else 0.0)

    def _show_status(self) -> None:
        workspace = self.workspace
        self._heading.update(*heading_of(workspace, self.readouts))
        self._lesson.set_notices(lesson_of(workspace, is_long=self.size.height >= _TALL), 4)
        if fit := workspace.fit_in_front:
            self._status.set_fit(fit.state, fit.standing)
        else:
            self._status.set_run(*workspace.progress(), self.readouts.estimates)
        most = 2 if self.size.height < 30 else 5
        if self.stage.tab == "fit":  # it has a table below its chart
            most = min(most, max(self.size.height // 10, 2))
        self._status.set_notices(notices_of(workspace, self.readouts), most)

    def _show_hints(self) -> None:
        self._are_hints_due = False
        stage, look = self.stage, self.look
        hints = active_hints(self, BY_ACTION)  # type: ignore[arg-type]
        own = [hint for hint in hints if hint.is_of_view]
        others = [hint for hint in hints if not hint.is_of_view]
        moving = [hint for hint in others if hint.key in ("right", "enter", "down")]
        moving = [] if self.panel.editing else moving
        self._keys.update([hint for hint in others if hint not in moving])
        for view in stage.visible:
            shown = [*own, *(moving if stage.has_focus else ())] if view is stage.view else []
            name = TABS[cast(Tab, view.id)][1] if stage.tab == "overview" else ""
            zoom = look.text("zoomed in; 0 shows all") if view.is_zoomed else ""
            title = Text.assemble(name, "  " * bool(name and zoom), (zoom, look.style("warning")))
            view.set_titles(title, border_hints(shown, view.outer_size.width, look))
        width = self.panel.outer_size.width
        titles = self._panel_title(), border_hints([] if stage.has_focus else moving, width, look)
        if titles != self._panel_titles:  # setting either sends the whole panel again
            self._panel_titles = self.panel.border_title, self.panel.border_subtitle = titles

    def _panel_title(self) -> Text:
        workspace = self.workspace
        entry, place = workspace.entry, workspace.active_index
        if (count := len(workspace.entries)) == 1:
            return Text(self.look.text(entry.label) if entry.keeps_label else "Parameters")
        name = self.look.text(f"{place + 1}/{count} {workspace.names()[place]}")
        return Text.assemble((name, self.look.series(entry.colour)))

    @property
    def is_drawn(self) -> bool:
        return self._slot.is_current and all(view.is_current for view in self.stage.visible)

    @property
    def is_settled(self) -> bool:
        """Whether the screen shows all that there is, a playback aside."""
        slots = [self._slot, *(view.slot for view in self.stage.visible if not view.is_moving)]
        is_behind = self._is_sync_due or self._shows_work
        return not is_behind and self.is_drawn and all(slot.is_settled for slot in slots)

    @property
    def is_at_rest(self) -> bool:
        return self.is_settled and self._tabs.is_filled and not self._are_hints_due

    # Keys and messages.

    def is_ready_for(self, key: events.Event, is_typed_ahead: bool) -> bool:
        """Whether the key would find what it would, had its typist waited for the screen."""
        if self.workspace.is_checking or self._is_sync_due:
            return False
        name = getattr(key, "key", "")
        is_in_list = not self.stage.has_focus and name in _MOVES
        if self.panel.editing or is_in_list or name in _NEED_NO_RESULTS:
            return True
        since = time.monotonic() - key_queue.PATIENCE_SECONDS
        young = [each for each in self.workspace.computations if each.made_at > since]
        if is_typed_ahead and young and (any(e.is_busy for e in young) or not self.is_settled):
            return False
        return self.is_drawn or not (self.stage.has_focus or is_typed_ahead or name in _READ_CHARTS)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if self.panel.editing or not self.workspace.runs:
            return False
        return action != "command" or COMMANDS[cast(int, parameters[0])].applies(self.controllers)

    def action_command(self, number: int) -> None:
        run_command(COMMANDS[number], self.controllers)

    action_refuse = action_command  # which then says that it does not apply

    def action_back(self) -> None:
        self.controllers.navigation.back()

    async def on_key(self, event: events.Key) -> None:
        await self.controllers.typing.take(event)

    def on_field_changed(self, changed: FieldChanged) -> None:
        with showing_errors(self):
            self.controllers.fields.change(changed.key, changed.value)

    def on_field_stepped(self, stepped: FieldStepped) -> None:
        self.controllers.fields.step(stepped.field, stepped.direction)
        self.sync()

    async def on_field_entered(self, entered: FieldEntered) -> None:
        with showing_errors(self):
            await self.controllers.fields.enter(entered.field)
        self.sync_soon()

    def on_rendered(self, rendered: Rendered) -> None:
        if self._slot.takes(rendered):
            if isinstance(rendered.result, Exception):
                self.post_message(Fault(rendered.result))
            else:
                self.readouts = rendered.result
        self.sync_soon()

    def on_view_changed(self, changed: ViewChanged) -> None:
        if changed.point is not None:
            self.workspace.active.choose_point(changed.point)
            self.sync()
            self.stage.view.redraw()
        self.controllers.fits.follow_chosen_place()
        self.sync_soon()

    def on_leader_rendered(self) -> None:
        if any(view.picture for view in self.stage.visible):
            self.frame_hold.release()
        self.call_after_refresh(self._after_sending)

    def _after_sending(self) -> None:
        self.renderer.note_sent()
        if any(view.picture for view in self.stage.visible):  # else it was of an earlier run
            self.workspace.note_shown()

    def on_tab_chosen(self, chosen: TabChosen) -> None:
        self.show_tab(cast(Tab, chosen.name))

    def on_field_highlighted(self) -> None:
        self.sync_soon()

    on_descendant_focus = on_resize = on_field_highlighted

    def on_screen_resume(self, resumed: events.ScreenResume) -> None:
        if not self.stack_updates:  # it has only just been styled
            resumed.refresh_styles = False
        self.renderer.link.forgive()
        self.sync_soon()
