"""The main screen's layout, kept in step with the workspace."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.containers import Container, Horizontal
from textual.screen import Screen
from textual.timer import Timer
from textual.widget import Widget

from epitui.charts.legend_names import config_text
from epitui.charts.terminal.look import Look
from epitui.session import view as views
from epitui.session.autosave import Setup
from epitui.session.form import FormField
from epitui.session.notices import Notice, notices_of
from epitui.session.parameter_panel import Parameters
from epitui.session.readouts import Readouts, read
from epitui.session.response_sweep import can_vary
from epitui.session.scene import Scene, scene_of
from epitui.session.workspace import Workspace
from epitui.ui.background import Fault, in_thread, showing_errors
from epitui.ui.frame_hold import FrameHold
from epitui.ui.keymap import TABS
from epitui.ui.render_thread import LIVE_SECONDS, Rendered, RenderRequest, RenderSlot, RenderThread
from epitui.ui.views.base import LeaderRendered, RenderedView, ViewChanged
from epitui.ui.views.charts import ChartView
from epitui.ui.views.fits import EstimateTable, FitChart
from epitui.ui.views.map import MapView
from epitui.ui.views.tables import TableView
from epitui.ui.widgets.canvas import HasLook
from epitui.ui.widgets.fields import FieldPanel
from epitui.ui.widgets.key_bar import KeyBar, active_hints, border_hints
from epitui.ui.widgets.status import Heading, Lines, Status, TooSmall
from epitui.ui.widgets.tab_row import TabChosen, TabRow

Answer = TypeVar("Answer")
OVERVIEW_SIZE = 126, 34
_WIDE = 120
_TALL = 36
_FIRST_RESULT_SECONDS = 0.01
_HINT_SECONDS = 0.04
_TICK_SECONDS = 0.08
_FOLLOW_SECONDS = 2.0


class Workbench(Screen[None], inherit_bindings=False):
    AUTO_FOCUS = "FieldList"

    def __init__(self, opened: tuple[Setup, views.View], threads: int) -> None:
        super().__init__()
        self.opened = opened
        self.workspace = Workspace(threads, self._from_thread)
        self.renderer = RenderThread()
        self.parameters = Parameters(self.workspace)
        self.readings = Readouts()
        self.panel = FieldPanel("parameters")
        self.map = MapView("map", self.renderer)
        self.views: dict[str, RenderedView[Any]] = {
            **{name: ChartView(name, self.renderer) for name in ("time", "sweep")},
            "map": self.map,
            "groups": TableView("groups", self.renderer),
            "contacts": ChartView("contacts", self.renderer),
            "distributions": ChartView("distributions", self.renderer),
            **{name: TableView(name, self.renderer) for name in ("scenarios", "runs", "patches")},
            "fit": FitChart("fit", self.renderer),
            "estimates": EstimateTable("estimates", self.renderer),
        }
        self.is_full_screen = False
        self._tabs = TabRow()
        self._heading = Heading("heading")
        self._lesson = Lines("lesson")
        self._status = Status("status")
        self._keys = KeyBar()
        self._too_small = TooSmall("too-small")
        self._stage = Container(id="stage")
        self.frame_hold = FrameHold(self)
        self._slot = RenderSlot(self, self.renderer)
        self._subject: Any = None
        self._varied = ""  # the key of the Sweep tab's own curve
        self._arranged: Any = None
        self._panel_titles: Any = None
        self._tick: Timer | None = None
        self._is_sync_due = False
        self._are_hints_due = False
        self._shows_work = False  # whether the last sync may have caught a run midway
        self._followed_at = 0.0

    def compose(self) -> ComposeResult:
        # A class that is set later restyles every widget, which would delay the first frame.
        self.set_class(self.app.size.width >= _WIDE, "wide")
        yield from (self._heading, self._tabs, self._lesson)
        yield Horizontal(self.panel, self._stage, id="middle")
        yield from (self._status, self._keys, self._too_small)

    def on_mount(self) -> None:
        self.workspace.changed = self.sync_soon
        self.workspace.open(*self.opened, by_user=False)
        self.sync()
        self.panel.list.select(f"parameters.{next(iter(self.workspace.active.config.parameters))}")

    def on_unmount(self) -> None:
        self.renderer.close()

    @property
    def look(self) -> Look:
        return cast(HasLook, self.app).look

    @property
    def has_room_for_overview(self) -> bool:
        width, height = self.app.size
        return width >= OVERVIEW_SIZE[0] and height >= OVERVIEW_SIZE[1]

    @property
    def tab(self) -> views.Tab:
        tab = self.workspace.view.tab
        return "time" if tab == "overview" and not self.has_room_for_overview else tab

    @property
    def visible_views(self) -> list[RenderedView[Any]]:
        if self.is_full_screen and not self.is_on_stage:
            return []
        if self.tab == "overview" and not self.is_full_screen:
            return [self.views[name] for name in self._overview]
        is_whole_fit = self.tab == "fit" and self.workspace.view.fit == "fit"
        if is_whole_fit and self.has_room_for_estimates and not self.is_full_screen:
            return [self.views["fit"], self.views["estimates"]]
        return [self.view]

    @property
    def _overview(self) -> tuple[str, ...]:
        """One population has no map to show."""
        config = self.workspace.active.config
        has_no_map = config.get("groups") and getattr(config.population, "kind", "") == "single"
        return "time", "sweep", "groups" if has_no_map else "map", "scenarios"

    @property
    def has_room_for_estimates(self) -> bool:
        """Below a fit's chart."""
        return self.size.height >= 30

    @property
    def is_on_stage(self) -> bool:
        return isinstance(self.focused, RenderedView)

    @property
    def view(self) -> RenderedView[Any]:
        """The one that the keys for charts, maps and tables act on."""
        if self.tab == "groups" and self.workspace.view.contacts is not None:
            return self.views["contacts"]
        is_on_estimates = (
            self.focused is self.views["estimates"] and self.workspace.view.fit == "fit"
        )
        if self.tab == "fit" and (is_on_estimates or self.workspace.view.fit == "estimates"):
            return self.views["estimates"]
        if self.tab != "overview":
            return self.views[self.tab]
        is_a_part = isinstance(self.focused, RenderedView) and self.focused.id in self._overview
        return cast(RenderedView[Any], self.focused) if is_a_part else self.views["time"]

    @property
    def is_settled(self) -> bool:
        """Whether the screen shows all that there is, a playback aside."""
        slots = [self._slot, *(view.slot for view in self.visible_views if not view.is_moving)]
        is_behind = self._is_sync_due or self._shows_work
        return not is_behind and self.is_drawn and all(e.is_settled for e in slots)

    @property
    def _is_fitting(self) -> bool:
        return self.workspace.fit is not None and self.workspace.fit.is_busy

    @property
    def is_at_rest(self) -> bool:
        return self.is_settled and self._tabs.is_filled and not self._are_hints_due

    @property
    def is_drawn(self) -> bool:
        return self._slot.is_current and all(view.is_current for view in self.visible_views)

    def tell(self, text: str) -> None:
        self.app.clear_notifications()
        self.notify(self.look.text(text), markup=False)

    def ask(self, modal: Screen[Answer | None], then: Callable[[Answer], object]) -> None:
        """Shows a dialog, and acts on its answer unless that is None."""

        def answered(answer: Answer | None) -> None:
            if answer is not None:
                with showing_errors(self):
                    then(answer)
            self.sync_soon()

        self.app.clear_notifications()
        self.app.push_screen(modal, answered)

    def open_setup(self, setup: Setup, view: views.View) -> None:
        self.opened = setup, view
        self.workspace.open(setup, view)
        self.focus_on(self.panel.list)

    def show_tab(self, tab: views.Tab) -> None:
        """A table takes the focus, and gives it back."""
        was_on_chart = self.is_on_stage and not isinstance(self.focused, TableView)
        self.workspace.set_view(tab=tab)
        view = self.views["time"] if self.tab == "overview" else self.view
        stays = was_on_chart or self.is_full_screen or tab in ("runs", "patches")
        self.focus_on(view if stays else self.panel.list)

    def focus_on(self, widget: Widget) -> None:
        if isinstance(widget, RenderedView):
            self._put_on_stage(widget)
        widget.display = self.panel.display = self._stage.display = True
        self.set_focus(widget, scroll_visible=False)
        self._arranged = None
        self.sync()

    def _put_on_stage(self, view: RenderedView[Any]) -> None:
        """When it is first shown: mounting them all would delay the first frame."""
        if view.parent is None and self.is_attached:  # it is not, once the app is ending
            order = list(self.views.values())
            self._stage.mount(
                view, before=next((v for v in order[order.index(view) :] if v.parent), None)
            )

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
        if not self.is_attached or not self.workspace.runs:
            return
        current = self.panel.current.key if self.panel.list.sheet.fields else ""
        self.panel.update(self.parameters.sheet(current))
        self._arrange()
        self._shows_work = self.workspace.is_busy or self._is_fitting
        self._keep_response_going()
        self._shows_work |= self.workspace.response.is_busy
        scene = scene_of(self.workspace)
        visible = self.visible_views
        for view in self.views.values():
            view.follow(scene if view in visible else None)
        self._order_readings(scene)
        self._show_status()
        if not self._are_hints_due:  # finding them is slow, and must not delay a key's answer
            self._are_hints_due = True
            self.set_timer(_HINT_SECONDS, self._show_hints)
        self._keep_ticking(scene)

    def _arrange(self) -> None:
        visible = self.visible_views
        hidden = {
            "overview": not self.has_room_for_overview,
            "scenarios": len(self.workspace.entries) == 1,
            "groups": self.workspace.active.config.get("groups") is None,
            "fit": not (self.workspace.fit or self.workspace.active.config.get("data")),
        }
        nodes = self.workspace.active.config.nodes.many.capitalize()
        arrangement = visible, self.tab, self.size, self.is_full_screen, hidden, self.look, nodes
        if arrangement == self._arranged:
            return
        self._arranged = arrangement
        self.set_class(self.size.width >= _WIDE, "wide")
        self.set_class(self.is_full_screen, "full")
        self.panel.help.least_rows = 3 if self.size.height < 30 else 5
        self._stage.set_class(self.tab == "overview" and len(visible) > 1, "overview")
        self._stage.display = bool(visible)
        self.panel.display = not (self.is_full_screen and visible)
        self.views["estimates"].set_class(len(visible) == 1, "alone")
        self.map.rests_at_peak = len(visible) > 1
        self.renderer.leader = visible[0] if visible else None
        for view in self.views.values():
            view.display = view in visible
        for view in visible:
            self._put_on_stage(view)
        least = TooSmall.LEAST_SIZE
        self._too_small.display = self.size.width < least[0] or self.size.height < least[1]
        self._tabs.update(self.tab, [name for name in hidden if hidden[name]], nodes)
        if self.is_on_stage and self.focused not in visible:
            self.set_focus(self.panel.list, scroll_visible=False)

    def _varied_field(self) -> FormField | None:
        fields = {field.key: field for field in self.panel.list.sheet.fields if can_vary(field)}
        if self.panel.current.key in fields:
            self._varied = self.panel.current.key
        rates = (field for key, field in fields.items() if key != "r0")
        return fields.get(self._varied) or next(rates, None)

    def _keep_response_going(self) -> None:
        workspace = self.workspace
        run = workspace.active
        is_wanted = self.views["sweep"] in self.visible_views and not run.config.sweep
        if not (is_wanted and run.results and run.config is workspace.edited_config):
            workspace.response.stop()
        elif workspace.draft is None and (field := self._varied_field()):
            is_done = all(each.state in ("done", "failed") for each in workspace.shown)
            workspace.response.follow(run.config, field, is_done and not self._is_fitting)

    def _order_readings(self, scene: Scene) -> None:
        if scene.subject is not self._subject:
            self._subject = scene.subject
            self.readings = Readouts()
        if scene.active is None:
            self._slot.want(None)
            return
        # A study that compares methods says itself what to make of that.
        compared = () if self.workspace.study else scene.in_order
        work = partial(read, scene.active, scene.in_order[0], compared, scene.view.averted)
        details = scene.active, scene.in_order, scene.has_results, scene.view.averted
        order = RenderRequest(scene.subject, details, scene.progress, work)
        self._slot.want(order, LIVE_SECONDS if scene.is_busy else 0.0)

    def on_rendered(self, rendered: Rendered) -> None:
        if self._slot.takes(rendered):
            if isinstance(rendered.result, Exception):
                self.post_message(Fault(rendered.result))
            else:
                self.readings = rendered.result
        self.sync_soon()

    def _show_status(self) -> None:
        workspace = self.workspace
        run = workspace.active
        subject = config_text(
            run.results.plan.points[run.point].config if run.results else run.config
        )
        lesson = [Notice(run.config.notice, "")] if run.config.notice else []
        if workspace.study:
            from epitui.studies.catalogue import load_study

            study = load_study(workspace.study)
            subject = f"{study.name}: {study.title}"
            lesson = [Notice(study.notice if self.size.height >= _TALL else study.lesson, "")]
        self._heading.update(subject, self.readings.theory)
        self._lesson.set_notices(lesson, 4)
        if workspace.fit and self.tab == "fit":
            self._status.set_fit(workspace.fit.state, workspace.fit.standing)
        else:
            self._status.set_run(*workspace.progress(), self.readings.estimates)
        most = 2 if self.size.height < 30 else 5
        if self.tab == "fit":  # it has a table below its chart
            most = min(most, max(self.size.height // 10, 2))
        self._status.set_notices(notices_of(workspace, self.readings), most)

    def _show_hints(self) -> None:
        self._are_hints_due = False
        look = self.look
        hints = active_hints(self)  # type: ignore[arg-type]
        own = [hint for hint in hints if hint.is_of_view]
        others = [hint for hint in hints if not hint.is_of_view]
        moving = (
            [] if self.panel.editing else [h for h in others if h.key in ("right", "enter", "down")]
        )
        self._keys.update([hint for hint in others if hint not in moving])
        for view in self.visible_views:
            shown = [*own, *(moving if self.is_on_stage else ())] if view is self.view else []
            name = TABS[cast(views.Tab, view.id)][1] if self.tab == "overview" else ""
            view.set_titles(Text(name), border_hints(shown, view.outer_size.width, look))
        title = Text("Parameters")
        if (count := len(self.workspace.entries)) > 1:
            place = self.workspace.active_index
            name = look.text(f"{place + 1}/{count} {self.workspace.names()[place]}")
            title = Text.assemble((name, look.series(self.workspace.entry.colour)))
        elif self.workspace.entry.keeps_label:
            title = Text(look.text(self.workspace.entry.label))
        subtitle = border_hints(
            [] if self.is_on_stage else moving, self.panel.outer_size.width, look
        )
        if (title, subtitle) != self._panel_titles:  # setting either sends the whole panel again
            self._panel_titles = title, subtitle
            self.panel.border_title = title
            self.panel.border_subtitle = subtitle

    def _keep_ticking(self, scene: Scene) -> None:
        """The clock runs only while something moves, so an idle app uses no CPU."""
        workspace = self.workspace
        visible = self.visible_views
        if self._tick:
            self._tick.stop()
        if not self.is_active:  # beneath a dialog, any change would send the whole screen again
            return
        followed = [run for run in workspace.shown if run.state == "following"]
        state = workspace.active.state
        if state in ("compiling", "running") and not scene.has_results:
            self._look_again(state)
            return
        if not self.is_settled or any(view.is_moving for view in visible):
            delay = _TICK_SECONDS
        elif followed or any(getattr(view, "is_watching", False) for view in visible):
            delay = _FOLLOW_SECONDS
        else:
            return
        self._tick = self.set_timer(delay, self.sync)
        if followed and time.monotonic() - self._followed_at >= _FOLLOW_SECONDS - 0.1:
            self._followed_at = float("inf")
            self.run_worker(self._follow(followed))

    def _look_again(self, state: str) -> None:
        """For the first result. A whole sync at each look would hold up the work on it."""

        def look() -> None:
            run = self.workspace.active
            if run.state != state or not run.results or run.results.done:
                self.sync()
            else:
                self._look_again(state)

        delay = _FIRST_RESULT_SECONDS if state == "running" else _TICK_SECONDS
        self._tick = self.set_timer(delay, look)

    async def _follow(self, runs: Iterable[Any]) -> None:
        await in_thread(lambda: [run.follow() for run in runs])
        self._followed_at = time.monotonic()
        self.sync_soon()

    def on_view_changed(self, changed: ViewChanged) -> None:
        if changed.point is not None:
            self.workspace.active.choose_point(changed.point)
            self.sync()
            self.view.redraw()
        self.sync_soon()

    def on_leader_rendered(self, _rendered: LeaderRendered) -> None:
        if any(view.picture for view in self.visible_views):
            self.frame_hold.release()
        self.call_after_refresh(self._after_sending)

    def _after_sending(self) -> None:
        self.renderer.note_sent()
        if any(view.picture for view in self.visible_views):  # else it was of an earlier run
            self.workspace.note_shown()

    def on_tab_chosen(self, chosen: TabChosen) -> None:
        self.show_tab(cast(views.Tab, chosen.name))

    def on_field_highlighted(self) -> None:
        self.sync_soon()

    def on_descendant_focus(self) -> None:
        self.sync_soon()

    def on_resize(self) -> None:
        self.sync_soon()

    def on_screen_resume(self, resumed: events.ScreenResume) -> None:
        if not self.stack_updates:  # it has only just been styled
            resumed.refresh_styles = False
        self.renderer.link.forgive()
        self.sync_soon()
