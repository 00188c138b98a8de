"""A study, a config or a run folder opens with these runs and this view."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from epitui.config.builtin import GALLERY
from epitui.config.gallery import gallery_config
from epitui.config.scenarios import scenario_configs
from epitui.config.schema import Config
from epitui.config.storage import load_config
from epitui.errors import InputError
from epitui.session import kept
from epitui.session.autosave import Setup
from epitui.session.edits import edited
from epitui.session.fit_run import observed_place
from epitui.session.run import Entry
from epitui.session.view import View
from epitui.store.folder import RunFolder, replicates_by_point


def study_setup(name: str) -> tuple[Setup, View]:
    from epitui.studies.catalogue import load_study

    study = load_study(name)
    entries = (Entry(run.config, run.label, colour=place) for place, run in enumerate(study.runs))
    return Setup(tuple(entries), study.active, name), View.model_validate(study.view)


def named_setup(name: str) -> tuple[Setup, View]:
    """A study, or a model of the gallery."""
    return config_setup(gallery_config(name)) if name in GALLERY else study_setup(name)


def file_setup(path: Path, resumes: bool = False) -> tuple[Setup, View]:
    """A config file or a run folder."""
    if not path.is_dir():
        return config_setup(load_config(path))
    folder = RunFolder.open(path)
    if not kept.is_kept(folder.path):
        kept.remember(folder.path)
    if folder.is_fit:
        setup = config_setup(folder.config)[0]
        if not folder.config.is_backtest:
            setup = _at_estimates(setup, folder)
        return replace(setup, fit_folder=folder.path, resumes_fit=resumes), View(tab="fit")
    return config_setup(folder.config, folder.path, resumes)


def _at_estimates(setup: Setup, folder: RunFolder) -> Setup:
    """A fit's config has only the first guesses."""
    from epitui.session.estimates import adopting
    from epitui.store.fits import finished_fit

    if not (found := finished_fit(folder)):
        return setup
    changes = partial(adopting, found[0].report, setup.entries[setup.active].config)
    entries = (
        each.changed_alike(edited(each.config, changes(each.config))) for each in setup.entries
    )
    try:
        return replace(setup, entries=tuple(entries))
    except InputError:  # the fit still opens, and shows them itself
        return setup


def config_setup(
    config: Config, folder: Path | None = None, resumes: bool = False
) -> tuple[Setup, View]:
    entries = []
    first_point = 0
    for colour, (name, own) in enumerate(scenario_configs(config).items()):
        entry = Entry(
            own.with_best(None), name, folder, resumes, colour=colour, keeps_label=bool(name)
        )
        entries.append(replace(entry, first_point=first_point))
        first_point += len(replicates_by_point(own)) if folder else 0
    return Setup(tuple(entries), observed_place(config)), View(
        tab="sweep" if entries[0].config.sweep else "overview", best=config.best
    )
