"""Exporting, and submitting to Slurm."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epitui.config.storage import absolute, save_config
from epitui.config.sweep import has_size_beside
from epitui.errors import InputError
from epitui.files import write_columns
from epitui.session.scene import scene_of
from epitui.session.workspace import Workspace
from epitui.ui.controllers.base import Controller, Shell
from epitui.ui.controllers.opening import Opening
from epitui.ui.views.charts import figure_of

if TYPE_CHECKING:
    from epitui.charts.options import Page
    from epitui.cluster.slurm import SlurmOptions
    from epitui.session.exports import CombinedRun
    from epitui.store.folder import RunFolder
    from epitui.ui.modals.export import Export, Kinds

_NAMED_CHARTS = ("map", "sweep", "distributions", "contacts", "sensitivity")


class Exports(Controller):
    def __init__(self, workspace: Workspace, shell: Shell, opening: Opening) -> None:
        super().__init__(workspace, shell)
        self._opening = opening
        self._page: Page | None = None
        self._kind = ""  # a report is often written again, after a change
        self._slurm_options: SlurmOptions | None = None

    @property
    def _verb(self) -> str:
        """The command that repeats what is on screen."""
        return "fit" if self.shell.stage.tab == "fit" else "run"

    def export(self, kind: str = "") -> None:
        from epitui.charts.options import Page
        from epitui.session.exports import CombinedRun
        from epitui.ui.modals.export import ExportModal

        workspace, stage = self.workspace, self.shell.stage
        whole = CombinedRun.of(workspace)
        kinds = self._kinds(whole)
        if kind and kind not in kinds:
            raise InputError("", "There are no results yet. Wait for the first.")
        config = workspace.active.config
        in_view = config.nodes.many if stage.tab == "patches" else stage.tab
        kind = kind or (next(each for each in (in_view, self._kind, "config") if each in kinds))
        stem = re.sub(r"[^\w-]+", "-", workspace.study or config.model_name).strip("-") or "run"
        chart = f"-{stage.view.id}" if stage.view.id in _NAMED_CHARTS else ""
        if stage.tab == "fit":
            chart = f"-{workspace.view.fit}"
        configs = [run.config for run in whole.runs]
        report = fit.report if (fit := workspace.fit_in_front) else None
        modal = ExportModal(kinds, kind, stem, self._page or Page(), configs, chart, report)
        self.shell.ask(modal, partial(self._export, whole))

    def _kinds(self, whole: "CombinedRun") -> "Kinds":
        """Those that there is something to write of."""
        from epitui.ui.modals.export import KINDS

        def of_kind(*beginnings: str) -> "Kinds":
            return {kind: each for kind, each in KINDS.items() if kind.startswith(beginnings)}

        fit = self.workspace.fit_in_front
        if fit and (report := fit.report):
            from epitui.fitting.tables import TABLES

            tables = (f"fit.{name}" for name, table_of in TABLES.items() if table_of(report))
            hub = ["fit.hub"] * bool(report.issued and report.timeline.first_day)
            return {**of_kind("config", "report", *tables, *hub, "chart"), **of_kind("fit.folder")}
        begun = [run for run in whole.runs if run.results and run.results.done]
        if not begun:
            return of_kind("config")
        offered = ["config", "report", "summary"]
        offered += ["chart"] * (self.workspace.active in begun)
        offered += ["thresholds"] * any(run.config.sweep for run in whole.runs)
        offered += ["best"] * bool(whole.best)
        offered += ["scaling"] * any(has_size_beside(run.config) for run in whole.runs)
        own = {
            name: (f"{title} (CSV)", f"-{name.replace('_', '-')}.csv")
            for name, title in whole.tables().items()
        }
        return {**of_kind(*offered), **own, **of_kind("folder")}

    def _export(self, whole: "CombinedRun", export: "Export") -> None:
        path = absolute(export.name)
        self._page = export.page or self._page
        self._kind = export.kind if export.kind.startswith("report") else ""
        written = partial(self._written, whole, export, path)
        self.shell.wait_for(self._writer(whole, export, path), written, f"Writing {path.name}…")

    def _writer(self, whole: "CombinedRun", export: "Export", path: Path) -> Callable[[], object]:
        """It takes what is on the screen now, and writes it on another thread."""
        stage = self.shell.stage
        scene = scene_of(self.workspace)
        fit = self.workspace.fit_in_front
        report = fit.report if fit else None
        view = stage.view
        is_map_shown = stage.map in stage.visible
        map_figure = stage.map.figure if is_map_shown else None
        on_map = stage.map.seen.replicate if is_map_shown else None
        window = getattr(view, "window", None)
        ascii_only = self.shell.look.ascii_only

        def write_chart() -> None:
            from epitui.charts.figure_files import save_figure

            drawn = map_figure if view is stage.map else figure_of(str(view.id), scene)
            if drawn is None:
                raise InputError("", "The map is not on the screen. Show it, and then export it.")
            save_figure(drawn, path, ascii_only, window, export.page)

        def write_report() -> None:
            from epitui.report import Origin, save_report
            from epitui.store.folder import RunFolder

            origin = Origin()
            if opened := fit.folder if fit else whole.entries[0].folder:
                folder = RunFolder.open(opened)
                origin = Origin(version=folder.versions.get("epitui", ""), notes=folder.notes)
            if fit and report:
                save_report(path, [], scene.view, (fit.config, report, fit.notes), origin)
            else:
                whole.results()  # it refuses to leave out a scenario that has failed
                save_report(path, scene.in_order, scene.view, origin=origin)

        kind, _, part = export.kind.partition(".")
        if kind == "config":
            return lambda: save_config(fit.config if fit else whole.config(), path)
        if fit and export.kind == "fit.folder":
            return partial(fit.save_folder, path)
        if export.submission:
            return partial(write_columns, path, export.submission[0])
        if report and kind == "fit":
            from epitui.store.fits import export_table

            return partial(export_table, report, part, path)
        writers: dict[str, Callable[[], object]] = {
            "chart": write_chart,
            "report": write_report,
            "folder": partial(whole.save_folder, path),
        }
        return writers.get(kind, partial(whole.save_table, export.kind, path, scene.view, on_map))

    def _written(self, whole: "CombinedRun", export: "Export", path: Path, folder: Any) -> None:
        from epitui.session.exports import run_command
        from epitui.ui.modals.base import CommandModal, MessageModal

        if export.kind == "config":
            before = [("Saved to", ""), (str(path), "strong")]
            before.append(("\nThis repeats the run, with the same numbers:", ""))
            command = run_command(export.name, export.stem, self._verb)
            self.shell.ask(CommandModal("Saved", before, command))
            return
        caveat = "" if folder or whole.is_complete else "; the run is not finished"
        if (fit := self.workspace.fit_in_front) and fit.report:
            caveat = fit.report.caveat and f". {fit.report.caveat}"
        if export.submission:
            notes = [(note, "") for note in export.submission[1]]
            self.shell.ask(MessageModal("Saved", [(f"Saved to {path}{caveat}", "strong"), *notes]))
            return
        self.shell.tell(f"Saved to {path}{caveat}")
        if folder and tuple(self.workspace.shown) == whole.runs:
            self._go_on_in(folder)

    def _go_on_in(self, folder: "RunFolder") -> None:
        from epitui.session.setups import config_setup

        saved = config_setup(folder.config, folder.path, resumes=True)[0].entries
        setup = self.workspace.setup()
        entries = tuple(
            replace(new, label=old.label, colour=old.colour, keeps_label=old.keeps_label)
            for old, new in zip(setup.entries, saved, strict=True)
        )
        self.workspace.move_to(replace(setup, entries=entries))

    def show_command(self) -> None:
        from epitui.session.exports import CombinedRun, run_command, shelve_config
        from epitui.ui.modals.base import CommandModal

        def show(path: Path) -> None:
            before = [
                ("It gives the numbers on screen. To keep the config, export it with e.\n", "dim")
            ]
            self.shell.ask(
                CommandModal(
                    "The command for this run", before, run_command(path, path.stem, self._verb)
                )
            )

        whole = CombinedRun.of(self.workspace)
        fit = self.workspace.fit_in_front
        self.shell.wait_for(lambda: shelve_config(fit.config if fit else whole.config()), show)

    def slurm(self) -> None:
        from epitui.cluster.slurm import SlurmOptions
        from epitui.session.exports import CombinedRun
        from epitui.ui.modals.base import MessageModal
        from epitui.ui.modals.settings import SlurmModal, submission_text

        whole = CombinedRun.of(self.workspace)
        modal = SlurmModal(whole.config, whole.folder, self._slurm_options or SlurmOptions())

        def keep_options() -> None:
            self._slurm_options = modal.options

        def submitted(answer: Any) -> None:
            keep_options()
            self._opening.open_path(answer[0])
            text = [*submission_text(answer[1]), ("\nThe charts follow it.", "")]
            self.shell.ask(MessageModal("Submitted", text))

        self.shell.ask(modal, submitted, keep_options)
