"""Notices are what the user should be told now, the most urgent first."""

from typing import Any, NamedTuple

from epitui.charts.legend_names import key_title
from epitui.errors import InputError, Question
from epitui.session.fit_run import FitRun
from epitui.session.readouts import Readouts
from epitui.session.workspace import Workspace

_NOT_FITTED = (
    "These runs have the panel's values, which may be first guesses. The Fit tab (F) has what is "
    "averted by the fit, with intervals."
)


class Notice(NamedTuple):
    text: str
    role: str = "dim"


def notices_of(workspace: Workspace, readouts: Readouts) -> list[Notice]:
    found = []
    if draft := workspace.draft:
        found.append(
            Notice("This is the last good result, from before the marked edit.", "warning")
        )
        if isinstance(draft.error, Question):  # too long for the panel
            found.insert(0, Notice(draft.error.briefly, "error"))
    for run, name in dict(zip(workspace.shown, workspace.names(), strict=True)).items():
        if isinstance(run.failure, InputError):
            which = "" if run is workspace.active else f"{name}: "
            offer = " Press ! to choose." if isinstance(run.failure, Question) else ""
            found.append(Notice(f"{which}{run.failure}{offer}", "error"))
        elif run.failure:
            found.append(
                Notice(f"The engine failed: {run.failure!r}. {run.save_failed()}", "error")
            )
    if fit := workspace.fit_in_front:
        return [*found, *_of_fit(workspace, fit)]
    active = workspace.active
    if workspace.view.tab == "scenarios" and getattr(active.config.get("fit"), "estimate", None):
        found.append(Notice(_NOT_FITTED, "warning"))
    problems = [run.keeper.problem for run in workspace.shown if run.keeper]
    warnings = [*readouts.warnings, *problems, workspace.autosave.problem, *active.machine_notes]
    found += [Notice(text, "warning") for text in dict.fromkeys(warnings) if text]
    for key in () if workspace.study else active.config.sweep:
        if key in workspace.differing_keys():
            title = key_title(active.config, key)
            found.append(Notice(f"The sweep replaces each scenario's own “{title}”.", "warning"))
    limit = workspace.filled_limit
    if limit and limit == getattr(active.config.get("stop"), "stated_limit", None):
        found.append(Notice(f"The model would go on for ever, so its Time limit is {limit:g}."))
    if active.state == "following":
        found.append(Notice("Following this folder; space computes the rest here."))
    if active.keeper and active.keeper.folder:
        found += map(Notice, active.keeper.folder.notes)
    return [*found, *map(Notice, readouts.notes)]


def fit_remedies(workspace: Workspace) -> list[tuple[str, dict[str, Any]]]:
    """Of the fit's error, or of its warnings: each text, with the changes that would lift it."""
    fit = workspace.fit_in_front
    if not (fit and workspace.is_fit_current):
        return []
    if isinstance(fit.failure, InputError):
        return [(str(fit.failure), fit.failure.remedy)] if fit.failure.remedy else []
    by_remedy = {
        str(each.remedy): (each.text, each.remedy)
        for each in (fit.report.warnings if fit.report else ())
        if each.remedy
    }
    return list(by_remedy.values())


def _of_fit(workspace: Workspace, fit: FitRun) -> list[Notice]:
    from epitui.fitting.report_text import score_texts

    found = []
    if not workspace.is_fit_current:
        found.append(Notice("This fit is from before your last change. F fits again.", "warning"))
    if fit.failure:
        text = (
            str(fit.failure) if isinstance(fit.failure, InputError) else f"Failed: {fit.failure!r}"
        )
        return [*found, Notice(text + (" Press !." if fit_remedies(workspace) else ""), "error")]
    if problem := getattr(fit.journal, "problem", ""):
        found.append(Notice(problem, "warning"))
    if fit.state == "following":
        found.append(Notice("Following this folder; space computes the rest here."))
    if report := fit.report:
        role = "warning" if report.is_converged else "error"
        is_in_status = report.backtest and len(report.scores) == 1
        found += [] if is_in_status else [Notice(text, "") for text in score_texts(report)]
        found += [
            Notice(each.text, role if report.is_finished else "warning") for each in report.warnings
        ]
    return [*found, *map(Notice, fit.notes)]
