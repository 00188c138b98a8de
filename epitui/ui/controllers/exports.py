"""Exporting, and submitting to Slurm."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epitui.config.storage import absolute, save_config
from epitui.errors import InputError
from epitui.session.scene import scene_of
from epitui.session.workspace import Workspace
from epitui.ui.controllers.base import Controller, Shell
from epitui.ui.controllers.opening import Opening
from epitui.ui.views.charts import figure_of

if TYPE_CHECKING:
    from epitui.charts.options import Page
    from epitui.cluster.slurm import SlurmOptions
    from epitui.session.exports import CombinedRun
    from epitui.ui.modals.export import Export


class Exports(Controller):
    def __init__(self, workspace: Workspace, shell: Shell, opening: Opening) -> None:
        super().__init__(workspace, shell)
        self._opening = opening
        self._page: Page | None = None
        self._slurm_options: SlurmOptions | None = None

    @property
    def _verb(self) -> str:
        """The command that repeats what is on screen."""
        return "fit" if self.shell.stage.tab == "fit" else "run"

    def export(self, kind: str = "") -> None:
        from epitui.charts.options import Page
        from epitui.session.exports import CombinedRun
        from epitui.ui.modals.export import KINDS, ExportModal

        whole = CombinedRun.of(self.workspace)
        plans = [run.results.plan for run in whole.runs if run.results]
        has = {"config": True, "thresholds": any(plan.axes for plan in plans)}
        charts = [each for each in KINDS if each.startswith("chart")]
        active = self.workspace.active.results
        has |= dict.fromkeys(charts, bool(active and active.done))
        has_begun = any(run.results and run.results.done for run in whole.runs)
        tables = {
            name: (f"{title} (CSV)", f"-{name.replace('_', '-')}.csv")
            for name, title in whole.tables().items()
        }
        offered = [each for each in KINDS if has.get(each, has_begun) and each[:4] != "fit."]
        if "folder" in offered:
            offered[-1:] = [*tables, "folder"]
        listed = (
            self.workspace.active.config.nodes.many
            if self.shell.stage.tab == "patches"
            else self.shell.stage.tab
        )
        kind = kind or (listed if listed in tables else "config")
        report = self.workspace.fit and self.workspace.fit.report
        if self.shell.stage.tab == "fit" and report:
            from epitui.fitting.tables import TABLES

            of_fit = [f"fit.{name}" for name, table_of in TABLES.items() if table_of(report)]
            offered = ["config", *of_fit, *charts, "fit.folder"]
        kinds = {each: (KINDS | tables)[each] for each in offered}
        name = self.workspace.study or self.workspace.active.config.model_name
        stem = re.sub(r"[^\w-]+", "-", name).strip("-") or "run"
        chart = (
            f"-{self.shell.stage.view.id}"
            if self.shell.stage.view.id in ("map", "sweep", "distributions", "contacts")
            else ""
        )
        if self.shell.stage.tab == "fit":
            chart = f"-{self.workspace.view.fit}"
        configs = [run.config for run in whole.runs]
        modal = ExportModal(kinds, kind, stem, self._page or Page(), configs, chart)
        self.shell.ask(modal, partial(self._export, whole))

    def _export(self, whole: "CombinedRun", export: "Export") -> None:
        from epitui.session.exports import run_command
        from epitui.session.setups import config_setup
        from epitui.ui.modals.base import CommandModal

        path = absolute(export.name)
        self._page = export.page or self._page
        scene = scene_of(self.workspace)
        view = self.shell.stage.view
        is_map_shown = self.shell.stage.map in self.shell.stage.visible
        map_figure = self.shell.stage.map.figure if is_map_shown else None
        fit = self.workspace.fit if self.shell.stage.tab == "fit" else None
        on_map = self.shell.stage.map.seen.replicate if is_map_shown else None
        window = getattr(view, "window", None)

        def write() -> Any:
            if export.kind == "config":
                return save_config(fit.config if fit else whole.config(), path)
            if export.kind == "fit.folder" and fit:
                return fit.save_folder(path)
            if export.kind.startswith("fit.") and scene.fit.report:
                from epitui.store.fits import export_table

                return export_table(scene.fit.report, export.kind.removeprefix("fit."), path)
            if export.kind == "folder":
                return whole.save_folder(path)
            if not export.kind.startswith("chart"):
                return whole.save_table(export.kind, path, scene.view, on_map)
            from epitui.charts.figure_files import save_figure

            drawn = map_figure if view is self.shell.stage.map else figure_of(str(view.id), scene)
            if drawn is None:
                raise InputError("", "The map is not on the screen. Show it, and then export it.")
            return save_figure(drawn, path, self.shell.look.ascii_only, window, export.page)

        def written(folder: Any) -> None:
            if export.kind == "config":
                before = [("Saved to", ""), (str(path), "strong")]
                before.append(("\nThis repeats the run, with the same numbers:", ""))
                self.shell.ask(
                    CommandModal("Saved", before, run_command(export.name, export.stem, self._verb))
                )
                return
            caveat = "" if folder or whole.is_complete else "; the run is not finished"
            if fit and fit.report:
                caveat = fit.report.verdict and f"; the fit has {fit.report.verdict}"
            self.shell.tell(f"Saved to {path}{caveat}")
            if folder and tuple(self.workspace.shown) == whole.runs:
                saved = config_setup(folder.config, folder.path, resumes=True)[0].entries
                setup = self.workspace.setup()
                entries = tuple(
                    replace(new, label=old.label, colour=old.colour, keeps_label=old.keeps_label)
                    for old, new in zip(setup.entries, saved, strict=True)
                )
                self.workspace.move_to(replace(setup, entries=entries))

        self.shell.wait_for(write, written, f"Writing {path.name}…")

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
        fit = self.workspace.fit if self.shell.stage.tab == "fit" else None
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
