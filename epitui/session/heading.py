"""The lines above the chart say what is open."""

from collections.abc import Sequence

from epitui.charts.legend_names import config_text
from epitui.session.notices import Notice
from epitui.session.readouts import Readouts
from epitui.session.workspace import Workspace


def heading_of(workspace: Workspace, readouts: Readouts) -> tuple[str, Sequence[str]]:
    """The subject; and R0, with what else of theory applies."""
    run = workspace.active
    subject = config_text(workspace.engine.config if run.results else run.config)
    if workspace.study:
        from epitui.studies.catalogue import load_study

        study = load_study(workspace.study)
        subject = f"{study.name}: {study.title}"
    if fit := workspace.fit_in_front:  # the run's own R0 may be only the first guess
        from epitui.fitting.report_text import reproduction_text

        return subject, reproduction_text(fit.report) if fit.report else ()
    return subject, readouts.heading


def lesson_of(workspace: Workspace, is_long: bool) -> list[Notice]:
    """What a study or a config has to say of itself."""
    is_first_view = workspace.view.tab in ("overview", "time")
    text = workspace.active.config.notice if is_first_view else ""
    if workspace.study:
        from epitui.studies.catalogue import load_study

        study = load_study(workspace.study)
        text = study.notice if is_long else study.lesson
    return [Notice(text, "")] if text else []
