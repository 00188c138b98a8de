"""How a chart is drawn: its axes, its series and its zoom."""

from collections.abc import Sequence
from typing import Any, cast

from epitui.ui.controllers.base import Controller, next_of
from epitui.ui.views.charts import ChartView
from epitui.ui.views.map import MapView

_LOG_Y = {
    "time": "log_people",
    "sweep": "log_output",
    "fit": "log_people",
    "estimates": "log_people",
    "contacts": "log_output",
    "distributions": "log_chance",
}
_LOG_X = {"time": "log_time", "sweep": "log_sweep", "distributions": "log_bins"}


class Charts(Controller):
    @property
    def figure(self) -> Any:
        return getattr(self.shell.stage.view, "figure", None)

    @property
    def series_names(self) -> Sequence[str]:
        """Those that can be hidden, or seen alone."""
        if names := getattr(self.figure, "families", None):
            return names
        is_heatmap = self.shell.stage.view.id == "sweep" and self.figure is not None
        return self.workspace.names() if is_heatmap else ()

    @property
    def active_figure(self) -> Any:
        """Among panels, the active one."""
        figure = self.figure
        return figure.figures[figure.active] if hasattr(figure, "figures") else figure

    def log_y(self) -> None:
        name = _LOG_Y[str(self.shell.stage.view.id)]
        self.workspace.set_view(**{name: not getattr(self.workspace.view, name)})

    def log_x(self) -> None:
        """Away from what is drawn, which may have been chosen from the data."""
        if hasattr(self.active_figure, "xs"):
            self.shell.tell("A heatmap has a column for each swept value, and no other x axis.")
            return
        axis = getattr(self.active_figure, "x", None)
        self.workspace.set_view(**{_LOG_X[str(self.shell.stage.view.id)]: not (axis and axis.log)})

    def major(self) -> None:
        is_major_only = bool(self.workspace.view.major_only)
        if (
            self.shell.stage.view.id == "time"
            and (scene := self.shell.stage.view.scene)
            and scene.has_results
        ):
            from epitui.charts.time_course import shows_major_only

            is_major_only = shows_major_only(scene.in_order, scene.view)
        self.workspace.set_view(major_only=not is_major_only)

    def spread(self) -> None:
        self.workspace.set_view(
            spread=next_of(["band", "outbreaks", "none"], self.workspace.view.spread)
        )

    def alone(self) -> None:
        self.workspace.set_view(
            alone=next_of([None, *self.series_names], self.workspace.view.alone)
        )

    def hide(self) -> None:
        from epitui.ui.modals.picker import Item, PickerModal

        hidden = self.workspace.view.hidden
        items = [Item(name, name, "hidden" if name in hidden else "") for name in self.series_names]
        self.shell.ask(
            PickerModal("Hide, or show again", items),
            lambda item: self.workspace.set_view(
                hidden=sorted({*hidden} ^ {item.value}), alone=None
            ),
        )

    def zoom(self, direction: int) -> None:
        from epitui.session.output_choices import WHOLE_Y

        view = self.workspace.view
        if (
            self.shell.stage.view.id == "time"
            and direction <= 0
            and (view.until or view.most_people)
        ):
            self.workspace.set_view(until=None, **WHOLE_Y)
        cast(ChartView | MapView, self.shell.stage.view).zoom(direction)
