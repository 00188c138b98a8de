"""A scene is all that the views draw from, at one moment. NumPy loads only with results."""

from typing import TYPE_CHECKING, Any, NamedTuple

from epitui.session.view import View
from epitui.session.workspace import Workspace

if TYPE_CHECKING:
    from epitui.charts.figures import Shown
    from epitui.fitting.report import Report
    from epitui.runs.results import Results

_WAITING = {
    "running": "Computing…",
    "compiling": "Compiling the engine. This takes some seconds, once for each kind of CPU; "
    "the keys work meanwhile.",
    "following": "Nothing is finished yet. The charts will follow this folder; space computes it "
    "here.",
    "paused": "Paused before the first result; space resumes.",
    "cancelled": "Stopped before the first result; space resumes.",
}


class FitScene(NamedTuple):
    subject: Any = None  # changes with the fit
    report: "Report | None" = None
    waiting_text: str = ""
    is_busy: bool = False


_NO_FIT = FitScene(waiting_text="k marks the fields to estimate, and F fits them to the data.")


def _fit_scene(workspace: Workspace) -> FitScene:
    if (fit := workspace.fit) is None:
        return _NO_FIT
    is_busy = fit.is_busy
    return FitScene(
        fit, None if fit.failure else fit.report, str(fit.failure or "Starting…"), is_busy
    )


class Scene(NamedTuple):
    """`in_order` are the scenarios that have begun, and `active` is the one that is edited."""

    subject: object  # changes with the active scenario's run
    view: View
    waiting_text: str = ""
    active: "Shown | None" = None
    in_order: "tuple[Shown, ...]" = ()
    progress: tuple[object, ...] = ()
    is_busy: bool = False
    has_results: bool = False
    response: "tuple[str, Results | None, str] | None" = None
    fit: FitScene = _NO_FIT

    @property
    def active_first(self) -> "list[Shown]":
        return sorted(self.in_order, key=lambda run: run is not self.active)


def scene_of(workspace: Workspace) -> Scene:
    is_busy = workspace.is_busy  # read first: once it is False, all that follows is final
    run = workspace.active
    waiting = str(run.failure or _WAITING.get(run.state, ""))
    if run.results is None:
        return Scene(run, workspace.view, waiting, fit=_fit_scene(workspace))
    from epitui.charts.figures import Shown

    rows = zip(workspace.setup().entries, workspace.shown, workspace.names(), strict=True)
    is_alone = len(workspace.entries) == 1
    shown = {
        place: Shown(each.results, each.point_like(run), "" if is_alone else name, entry.colour)
        for place, (entry, each, name) in enumerate(rows)
        if each.results is not None
    }
    return Scene(
        run,
        workspace.view,
        waiting,
        shown[workspace.active_index],
        tuple(shown.values()),
        tuple(each.results.done for each in shown.values()),
        is_busy,
        run.results.done > 0,
        None if run.config.sweep else workspace.response.state,
        _fit_scene(workspace),
    )
