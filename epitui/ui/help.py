"""The help: the notices, the study, the model with its diagram and equations, and the keys."""

from collections.abc import Iterable
from itertools import groupby

from epitui.session.notices import notices_of
from epitui.ui.controllers import Controllers


def show(controllers: Controllers, keys: Iterable[tuple[str, str, str]]) -> None:
    """Each key comes with its group before it, and its meaning after."""
    from epitui.studies.catalogue import load_study
    from epitui.ui.modals.base import VERBATIM, MessageModal, Paragraph

    workspace, readouts = controllers.workspace, controllers.shell.readouts
    config = workspace.active.config
    paragraphs: list[Paragraph] = [*notices_of(workspace, readouts)]
    if paragraphs:
        paragraphs.append(("", ""))
    if workspace.study:
        study = load_study(workspace.study)
        paragraphs += [(study.title, "accent"), (study.notice, ""), (study.citation + "\n", "dim")]
    paragraphs.append((f"The model: {config.model_name}", "accent"))
    paragraphs += [(text, VERBATIM if is_art else "") for text, is_art in config.explanation()]
    if readouts.theory:
        paragraphs.append((f"By {'; '.join(readouts.theory)}.", "strong"))
    for group, members in groupby(keys, lambda each: each[0]):
        paragraphs.append((f"\n{group}", "accent"))
        paragraphs += [(key, meaning, "") for _, key, meaning in members]
    controllers.shell.ask(MessageModal("Help", paragraphs))
