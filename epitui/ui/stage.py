"""The stage holds the charts, maps and tables, and knows which of them the tab shows."""

from typing import Any, cast

from textual.containers import Container
from textual.screen import Screen

from epitui.session.tabs import why_empty
from epitui.session.view import Tab
from epitui.session.workspace import Workspace
from epitui.ui.render_thread import RenderThread
from epitui.ui.views.base import RenderedView
from epitui.ui.views.charts import ChartView
from epitui.ui.views.fits import EstimateTable, FitChart
from epitui.ui.views.map import MapView
from epitui.ui.views.tables import TableView

OVERVIEW_SIZE = 126, 34
AnyView = RenderedView[Any]


class Stage:
    def __init__(self, workspace: Workspace, screen: Screen[None], renderer: RenderThread) -> None:
        self._workspace = workspace
        self._screen = screen
        self.renderer = renderer
        self.container = Container(id="stage")
        self.map = MapView("map", renderer)
        self.views: dict[str, AnyView] = {
            **{name: ChartView(name, renderer) for name in ("time", "sweep")},
            "map": self.map,
            "groups": TableView("groups", renderer),
            **{name: ChartView(name, renderer) for name in ("contacts", "distributions")},
            "sensitivity": ChartView("sensitivity", renderer),
            **{name: TableView(name, renderer) for name in ("scenarios", "runs", "patches")},
            "fit": FitChart("fit", renderer),
            "estimates": EstimateTable("estimates", renderer),
        }
        self.is_full_screen = False

    @property
    def has_room_for_overview(self) -> bool:
        width, height = self._screen.app.size
        return width >= OVERVIEW_SIZE[0] and height >= OVERVIEW_SIZE[1]

    @property
    def has_room_for_estimates(self) -> bool:
        """Below a fit's chart."""
        config = self._workspace.active.config
        has_rt = config.get("drift") and not config.is_backtest
        return self._screen.size.height >= (38 if has_rt else 30)

    @property
    def has_focus(self) -> bool:
        return isinstance(self._screen.focused, RenderedView)

    @property
    def tab(self) -> Tab:
        """The one that was chosen, if it can be shown."""
        tab = self._workspace.view.tab
        if tab == "overview" or why_empty(tab, self._workspace.active.config):
            return "overview" if self.has_room_for_overview else "time"
        return tab

    @property
    def visible(self) -> list[AnyView]:
        if self.is_full_screen:
            return [self.view] if self.has_focus else []
        if self.tab == "overview":
            return [self.views[name] for name in self._overview]
        if self.tab == "fit" and self._workspace.view.fit == "fit" and self.has_room_for_estimates:
            return [self.views["fit"], self.views["estimates"]]
        return [self.view]

    @property
    def _overview(self) -> list[str]:
        config = self._workspace.active.config
        names = ["time", "sweep"]
        if not why_empty("map", config):
            names.append("map")
        elif config.get("groups"):
            names.append("groups")
        return names + ["scenarios"] * (len(self._workspace.entries) > 1)

    @property
    def view(self) -> AnyView:
        """The one that the keys for charts, maps and tables act on."""
        options = self._workspace.view
        focused = self._screen.focused
        tab = self.tab
        if tab == "groups" and options.contacts is not None:
            return self.views["contacts"]
        is_on_estimates = focused is self.views["estimates"] and options.fit == "fit"
        if tab == "fit" and (is_on_estimates or options.fit == "estimates"):
            return self.views["estimates"]
        if tab != "overview":
            return self.views[tab]
        is_a_part = isinstance(focused, RenderedView) and focused.id in self._overview
        return cast(AnyView, focused) if is_a_part else self.views["time"]

    @property
    def table(self) -> TableView:
        """For the commands that apply only on one."""
        return cast(TableView, self.view)

    def arrange(self, visible: list[AnyView]) -> None:
        names = {view.id for view in visible}
        is_overview = self.tab == "overview" and len(visible) > 1
        self.container.set_class(is_overview, "overview")
        self.container.set_class(is_overview and "scenarios" not in names, "lone")
        self.container.set_class(is_overview and not names & {"map", "groups"}, "mapless")
        self.container.display = bool(visible)
        self.views["estimates"].set_class(len(visible) == 1, "alone")
        self.map.rests_at_peak = len(visible) > 1
        self.renderer.leader = visible[0] if visible else None
        for view in self.views.values():
            view.display = view in visible
        for view in visible:
            self.mount(view)

    def mount(self, view: AnyView) -> None:
        """When it is first shown: mounting them all would delay the first frame."""
        if view.parent is None and self._screen.is_attached:  # it is not, once the app is ending
            order = list(self.views.values())
            later = (each for each in order[order.index(view) :] if each.parent)
            self.container.mount(view, before=next(later, None))
