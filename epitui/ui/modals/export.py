"""Asks what to export, and where."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epitui.charts.options import Page
from epitui.config.schema import Config
from epitui.config.storage import absolute
from epitui.errors import InputError
from epitui.session.export_targets import export_target
from epitui.session.form import BUTTON, FormField, button, section_fields
from epitui.settings.messages import validated
from epitui.ui.modals.base import MessageModal
from epitui.ui.modals.form import FormModal

if TYPE_CHECKING:
    from epitui.fitting.report import Report
    from epitui.fitting.scoring import Table

Kinds = Mapping[str, tuple[str, str]]  # what each is called, and how its file ends

_OF_ALL = "fit.scenarios", "fit.folder"
KINDS = {
    "config": ("config (JSON)", ".json"),
    "report.html": ("report (HTML)", "-report.html"),
    "report.md": ("report (Markdown)", "-report.md"),
    "fit.estimates": ("table: the estimates (CSV)", "-estimates.csv"),
    "fit.fitted": ("data, band and forecast (CSV)", "-fitted.csv"),
    "fit.trajectories": ("Rt and compartments, with bands (CSV)", "-trajectories.csv"),
    "fit.draws": ("the fit's draws (CSV)", "-draws.csv"),
    "fit.profiles": ("profile likelihoods (CSV)", "-profiles.csv"),
    "fit.scenarios": ("scenarios over the draws (CSV)", "-scenarios.csv"),
    "fit.forecasts": ("forecasts, as quantiles (CSV)", "-forecasts.csv"),
    "fit.scores": ("each forecast's score (CSV)", "-scores.csv"),
    "fit.skill": ("scores by horizon, place and date (CSV)", "-skill.csv"),
    "fit.problems": ("fits that failed (CSV)", "-problems.csv"),
    "fit.hub": ("one round, for a hub (CSV)", "-hub.csv"),
    "fit.folder": ("fit folder (resumes, and holds all tables)", "-fit"),
    "summary": ("table: the summary (CSV)", "-summary.csv"),
    "chart.pdf": ("chart as PDF", ".pdf"),
    "chart.png": ("chart as PNG", ".png"),
    "chart.svg": ("chart as SVG", ".svg"),
    "chart.txt": ("chart as text", "-chart.txt"),
    "chart.csv": ("chart's data (CSV)", "-chart.csv"),
    "thresholds": ("crossings of the level (CSV)", "-thresholds.csv"),
    "best": ("the best point (CSV)", "-best.csv"),
    "scaling": ("critical point, by scaling (CSV)", "-scaling.csv"),
    "folder": ("run folder (resumes, and holds all tables)", "-run"),
}
_MEANINGS = {
    "config": "A config reruns to the same numbers. ← → choose a report, a table or a chart.",
    "report": "The model, the methods, the figures and the tables, for a reader without epitui.",
    "fit.hub": "One date's forecasts, in the hubverse's format.",
    "chart": "The chart on screen; from a table, the one over time.",
}
_OF_A_HUB = {  # the title, the meaning, and what leaving it empty is called
    "date": ("Round", "Its date, such as 2024-02-03.", "the file name's, or else the last"),
    "tasks": ("Hub's tasks", "Its tasks.json, against which the table is checked.", "none"),
    "target": ("Target", "The hub's name for what is forecast.", "the series' name"),
    "place": ("Place", "The hub's label for the place that was fitted.", "none"),
}
_IMAGES = ("chart.pdf", "chart.png", "chart.svg")
_ENDING = re.compile(r"\.[a-z][a-z0-9]{0,6}")  # unlike the end of beta-0.5


@dataclass(frozen=True)
class Export:
    kind: str
    name: str  # as it was typed
    stem: str
    page: Page | None  # of an image
    submission: "tuple[Table, list[str]] | None"  # for a hub, with its notes


class ExportModal(FormModal[Export]):
    def __init__(
        self,
        kinds: Kinds,
        kind: str,
        stem: str,
        page: Page,
        configs: Sequence[Config],
        chart: str,
        report: "Report | None",
    ) -> None:
        """`configs` are the scenarios'. `chart` is what a chart's file has after the stem."""
        super().__init__("Export", BUTTON + "save")
        self._kinds = kinds
        self._kind = kind
        self._stem = stem
        self._page = page
        self._chart = chart
        self._file = stem + self._ending
        self._configs = configs
        self._report = report
        self._hub: dict[str, Any] = dict.fromkeys(_OF_A_HUB)
        self._holds = f" It holds all {len(configs)} scenarios." if len(configs) > 1 else ""

    @property
    def _ending(self) -> str:
        return (self._chart if self._kind.startswith("chart") else "") + self._kinds[self._kind][1]

    def fields(self) -> list[FormField]:
        names = {kind: name for kind, (name, _) in self._kinds.items()}
        holds = "" if self._kind.startswith("chart") else self._holds
        if holds and self._kind.startswith("fit.") and self._kind not in _OF_ALL:
            holds = " It is of the scenario that was fitted."
        where = f"Writes {absolute(self._file)}"
        usual = _MEANINGS.get(self._kind.partition(".")[0], "← → choose, or Enter lists.")
        meaning = _MEANINGS.get(self._kind, usual) + holds
        return [
            FormField("kind", "What", meaning, self._kind, choices=tuple(names), names=names),
            FormField("name", "File", where, self._file, is_text=True, is_path=True),
            *(section_fields(self._page) if self._kind in _IMAGES else ()),
            *self._hub_fields(),
            button("save", "Save", f"{where}{holds and '.'}{holds}"),
        ]

    def _hub_fields(self) -> Iterator[FormField]:
        if self._kind != "fit.hub" or not (self._report and self._report.issued):
            return
        has_places = bool(self._report.issued.place[0])
        for key, (title, meaning, unset) in _OF_A_HUB.items():
            if key != "place" or not has_places:
                field = FormField(key, title, meaning, self._hub[key], optional=True, unset=unset)
                yield replace(field, is_text=True, is_path=key == "tasks")

    def _submission(self, path: Path) -> "tuple[Table, list[str]] | None":
        """It is made here, so that a refusal leaves the fields to be corrected."""
        if self._kind != "fit.hub" or not self._report:
            return None
        from epitui.fitting.hub import Request, submission_to

        tasks = absolute(self._hub["tasks"]) if self._hub["tasks"] else None
        request = Request(**self._hub)._replace(tasks=tasks)
        return submission_to(path, self._report, request, "No tasks.json was given to check it.")

    def change(self, key: str, value: Any) -> None:
        if key == "kind":
            self._kind = value
            self._file = self._stem + self._ending
        elif key in _OF_A_HUB:
            self._hub[key] = value
        elif key != "name":
            page = validated(Page, self._page.model_dump() | {key: value})
            page.inches()
            self._page = page
        elif value:
            ending = self._ending
            suffix = Path("name" + ending).suffix
            typed = Path(value).suffix.lower()
            if suffix and typed != suffix and _ENDING.fullmatch(typed):
                raise InputError(
                    "name",
                    f"this is written as {suffix}, not as {typed}. Change the ending, or What.",
                )
            self._stem = value.removesuffix(ending).removesuffix(suffix)
            self._file = value if value.lower().endswith(suffix) else value + suffix
            self.panel.list.select(BUTTON + "save")

    def push(self, name: str) -> None:
        path = absolute(self._file)
        page = self._page if self._kind in _IMAGES else None
        export = Export(self._kind, self._file, self._stem, page, self._submission(path))
        if not os.path.isdir(path.parent) and not self._kind.endswith("folder"):  # noqa: PTH112
            raise InputError(
                str(path.parent), "there is no such folder. Make it, or choose another."
            )
        if self._kind.endswith("folder") or not export_target(path, self._configs).exists():
            self.dismiss(export)
            return

        def answered(key: str | None) -> None:
            if key:
                self.dismiss(export)

        question = [(f"{path} exists.", ""), ("Overwrite it?", "strong")]
        self.app.push_screen(
            MessageModal("Overwrite?", question, {"y": "overwrite"}, "keep it"), answered
        )
