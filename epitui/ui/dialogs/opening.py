"""Opening a config, a run folder, a study or a network file."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epitui.config.editing import edited
from epitui.config.population_files import NetworkFile
from epitui.config.storage import load_config
from epitui.errors import InputError
from epitui.runs.folder import RunFolder, is_run_folder
from epitui.studies.view import View
from epitui.ui.dialogs.dialog import Message, Paragraph
from epitui.ui.dialogs.picker import FilePicker, Item, Picker
from epitui.ui.workspace import kept
from epitui.ui.workspace.autosave import Setup
from epitui.ui.workspace.run import Entry

if TYPE_CHECKING:
    from epitui.ui.app import EpituiApp


def study_setup(name: str) -> tuple[Setup, View]:
    from epitui.studies.catalogue import load_study

    study = load_study(name)
    return Setup(tuple(Entry(run.config, run.label) for run in study.runs), 0, name), study.view


def file_setup(path: Path, resumes: bool = False) -> tuple[Setup, View]:
    """A config file or a run folder."""
    if path.is_dir():
        folder = RunFolder.open(path)
        if not kept.is_kept(folder.path):
            kept.remember(folder.path)
        entry = Entry(folder.config, folder=folder.path, resumes=resumes)
    else:
        entry = Entry(load_config(path))
    return Setup((entry,)), View(tab="sweep" if entry.config.sweep else "time")


def pick_study(app: "EpituiApp") -> None:
    from epitui.studies.catalogue import load_study, study_names

    items = [
        Item(study.title, study.name, study.name, [(study.notice, ""), (study.citation, "dim")])
        for study in map(load_study, study_names())
    ]
    app.show_dialog(
        Picker("Studies", items, lambda name: app.open(*study_setup(name)), app.workspace.study)
    )


def pick_file(app: "EpituiApp") -> None:
    def chosen(path: Path) -> None:
        if is_run_folder(path) or path.suffix.lower() == ".json" or not path.exists():
            app.open(*file_setup(path))
        else:
            preview_network(app, path)

    app.show_dialog(FilePicker("Open a config, a run folder or a network", chosen))


def pick_input(app: "EpituiApp", key: str) -> None:
    """For a path field of the parameter panel."""
    population = app.workspace.edited_config.population

    def chosen(path: Path) -> None:
        if key == "population.sizes_path" or (
            key == "population.path" and population.kind == "cities"
        ):
            app.workspace.edit({key: str(path)})
        else:
            preview_network(app, path)

    app.show_dialog(FilePicker("Choose a file", chosen))


def _use(app: "EpituiApp", changes: Mapping[str, Any]) -> None:
    is_lattice = app.workspace.edited_config.is_lattice
    app.workspace.edit({**({"model": "shir"} if is_lattice else {}), **changes})


def preview_network(app: "EpituiApp", path: Path) -> None:
    """Says what was understood before anything runs on it."""
    config = app.workspace.edited_config
    # Settings that override the guesses belong to the file that they were made for.
    population: dict[str, Any] = {"kind": "file", "path": str(path)}
    if not config.is_lattice and config.population.kind != "cities":
        travel = config.patch_population.travel
        population["mean_size"] = config.patch_population.mean_size
        population["travel"] = travel if travel == "per-link" else "per-person"

    def read() -> tuple[list[Paragraph], str]:
        from epitui.populations.readers import NetworkReport, describe_any

        try:
            settings = edited(
                config, {"model": "sir", "sweep": {}, "population": population}
            ).population
            assert isinstance(settings, NetworkFile)
            report = describe_any(settings)
        except InputError as error:
            return [(str(error), "error")], "unreadable"
        kind = (
            "network"
            if isinstance(report, NetworkReport)
            else "cities"
            if report.positions
            else "sizes"
        )
        rows = [row for row in report.rows() if kind == "network" or row[0] != "Links"]
        return [(str(path), "dim"), *((name, text, "") for name, text in rows)], kind

    def show(found: tuple[list[Paragraph], str]) -> None:
        paragraphs, kind = found
        label = "run on it" if kind == "network" else "set how it is read"
        choices: dict[str, tuple[str, Callable[[], None]]] = {
            "enter": (label, lambda: _use(app, {"population": population}))
        }
        if kind in ("cities", "sizes"):
            cities = {"population": {"kind": "cities", "path": str(path)}}
            uses: list[tuple[str, Any]] = [("use as cities", cities)] * (kind == "cities")
            if config.population.kind == "file":
                uses.append(("use as the patches' sizes", {"population.sizes_path": str(path)}))
            elif not uses:
                paragraphs.append(
                    ("\nThese are sizes. Open their network first, then this.", "warning")
                )
            choices = {
                key: (label, partial(_use, app, changes))
                for key, (label, changes) in zip(("enter", "s"), uses, strict=False)
            }
        app.show_dialog(Message(f"How {path.name} was read", paragraphs, choices, "cancel"))

    app.in_background(read, show, f"Reading {path.name}…")
