"""The Fit tab: a chart above the table of estimates. Both follow the fit, and not the run."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from epitui.charts.terminal.grid import Grid
from epitui.session.scene import Scene
from epitui.ui.views.charts import ChartView
from epitui.ui.views.tables import TableView

if TYPE_CHECKING:
    from epitui.session.listings import Listing

_FEW_PLACES = 3
_FRAME_ROWS = 4  # the borders, the header and the caption


def _of_the_fit(scene: Scene | None) -> Scene | None:
    if scene is None:
        return None
    fit = scene.fit
    return Scene(
        fit.subject,
        scene.view,
        fit.waiting_text,
        progress=(fit.report,),
        is_busy=fit.is_busy,
        has_results=fit.report is not None,
        fit=fit,
    )


class FitChart(ChartView):
    def follow(self, scene: Scene | None) -> None:
        if scene and not scene.fit.report:
            self.picture = None
        super().follow(_of_the_fit(scene))


class EstimateTable(TableView):
    def follow(self, scene: Scene | None) -> None:
        if scene and (report := scene.fit.report):
            # Room for R0 and the scenarios from the start, so that the chart keeps its size.
            others = max(len(scene.fit.subject.config.scenarios) - 1, 0)
            rows = len({*report.space.keys, "r0"}) + others * max(len(report.averted), 1)
            if report.backtest:
                rows = min(len(report.backtest.places), max(self.app.size.height // 5, _FEW_PLACES))
            self.styles.height = rows + _FRAME_ROWS
        elif scene:
            self.picture = None
        own = _of_the_fit(scene)
        super().follow(own and own._replace(waiting_text=""))

    def request(self, scene: Scene, grid: Grid) -> tuple[Any, Any, Callable[[], "Listing"]]:
        arrangement = self.sorted_by, self.descending, self.query_text
        report = scene.fit.report
        assert report is not None

        def work() -> "Listing":
            from epitui.session.listings import estimate_listing

            return estimate_listing(report).arranged(*arrangement)

        return arrangement, scene.progress, work
