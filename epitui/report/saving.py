"""A report is saved as the kind of file that its name ends in."""

import glob
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from epitui.charts.figures import Shown
from epitui.charts.options import ChartOptions
from epitui.config.schema import Config
from epitui.errors import InputError
from epitui.files import replacing
from epitui.fitting.report import Report
from epitui.report.as_html import html_text
from epitui.report.as_markdown import markdown_text
from epitui.report.contents import document_of
from epitui.report.subject import Fitted, Origin, Subject
from epitui.session.export_targets import REPORTS, export_target, is_sealed, sealed


def report_target(name: str | Path, configs: Iterable[Config]) -> Path:
    """The file to write. Raises InputError if it is no report's, or would lose something."""
    if Path(name).suffix.lower() not in REPORTS:
        raise InputError(str(name), "a report is HTML or Markdown. End the name in .html or .md.")
    return export_target(name, configs)


def save_report(
    path: str | Path,
    runs: Sequence[Shown],
    options: ChartOptions,
    fit: tuple[Config, Report, Sequence[str]] | None = None,
    origin: Origin = Origin(),  # noqa: B008 (it is immutable)
    title: str = "",
) -> None:
    """`runs` are the scenarios in order. `fit` is its config, its report and its notes."""
    subject = Subject(runs, options, Fitted(*fit) if fit else None, origin, title)
    if not (runs or fit):
        raise InputError("", "There is nothing to report yet. Wait for the run to begin.")
    configs = list(subject.configs.values())
    target = report_target(path, configs)
    blocks = document_of(subject, target.parent)
    if Path(path).suffix.lower() != ".md":
        _write_all({target: html_text(blocks)})
        return
    prefix = f"{target.stem}-figure-"
    text, figures = markdown_text(blocks, lambda number: f"{prefix}{number}.svg")
    files = {
        export_target(target.with_name(name), configs, is_of_a_report=True): svg
        for name, svg in figures.items()
    }
    _write_all({target: text, **files})
    for earlier in target.parent.glob(f"{glob.escape(prefix)}*.svg"):
        is_stale = earlier.stem.removeprefix(prefix).isdigit() and earlier.name not in figures
        with suppress(OSError):
            if is_stale and earlier.is_file() and is_sealed(earlier):
                earlier.unlink()


def _write_all(texts: Mapping[Path, str]) -> None:
    """None is replaced until all are drafted, and the first is replaced last."""
    with ExitStack() as drafts:
        for path, text in texts.items():
            file = drafts.enter_context(replacing(path))
            file.write(sealed(text.encode()))
            file.flush()
