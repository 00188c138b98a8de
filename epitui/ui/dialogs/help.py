"""The help: the study, the model with its diagram and equations, and the keys."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from epitui.config.form import form_fields
from epitui.config.schema import Config
from epitui.models.describing import equations, flow_diagram
from epitui.ui.dialogs.dialog import VERBATIM, Message, Paragraph
from epitui.ui.notices import notices_of

if TYPE_CHECKING:
    from epitui.ui.app import EpituiApp
    from epitui.ui.commands import Command

MOVING_KEYS = (
    ("↑ ↓", "Choose a parameter; on a chart, a curve"),
    ("← →", "Nudge the parameter; on a chart, move the cursor (with shift: further)"),
    ("enter", "Type a value, or pick one; on a sweep, open that point as a live run"),
    ("esc", "Drop a bad value; leave the chart or the full screen"),
    ("delete", "Clear a file or another optional value"),
)
_METHODS = {
    "monte-carlo": "Monte Carlo moves whole people in steps of τ: first transmission, then travel. "
    "A susceptible is infected with probability 1 − (1 − βτ/N)^(infectious in the patch), and any "
    "other move has probability rate × τ. A run ends when nobody is infected.",
    "ode": "The equations are integrated with an adaptive step, until the infected total falls "
    "below the threshold.",
    "rk4": "The equations are integrated by Runge–Kutta steps of τ, until the infected total is "
    "below the threshold.",
    "euler": "The equations advance by Euler steps of τ, until the infected total is below the "
    "threshold.",
}
_LATTICE: list[Paragraph] = [
    ("  S ──P_I for each infectious neighbour──▶ I ──P_R──▶ R\n", VERBATIM),
    ("  P(infected in a step) = 1 − (1 − P_I)^(infectious neighbours)", VERBATIM),
    ("  Ψ = P_I / (P_I + P_R − P_I·P_R)\n", VERBATIM),
    (
        "One person lives on each site, with four neighbours and their own P_I and P_R from normal "
        "densities truncated to [0, 1]. In a step infections come first, and the newly infected "
        "cannot recover. Large outbreaks begin where the mean transmissibility Ψ is between the "
        "bond and the site percolation threshold. Durations have no finite mean if σ_R > 0, so "
        "medians are given.",
        "",
    ),
]


def _model(config: Config) -> Iterator[Paragraph]:
    yield f"The model: {config.model_name}", "accent"
    if config.is_lattice:
        yield from _LATTICE
        return
    table = config.table
    yield ", ".join(f"{name} {meaning}" for name, meaning in table.compartments.items()), ""
    for lines in (flow_diagram(table), equations(table)):
        yield "\n" + "\n".join(f"  {line}" for line in lines), VERBATIM
    yield "", ""
    for field in form_fields(config):
        if field.key.startswith("parameters."):
            yield f"{field.title.split()[0]}: {field.meaning}", ""
    yield f"\nN is everybody in a patch. {_METHODS[config.method]}", ""
    yield (
        "The theory in the heading assumes few first cases and ample travel. An outbreak has died "
        "out early if it infects less than 1% of the people.",
        "",
    )


def _keys(commands: Sequence["Command"]) -> Iterator[Paragraph]:
    yield "\nMoving", "accent"
    yield from ((key, meaning, "") for key, meaning in MOVING_KEYS)
    for group, members in groupby(commands, lambda command: command.group):
        yield f"\n{group}", "accent"
        yield from ((each.key_name, each.description, "") for each in members if each.key)


def help_dialog(app: "EpituiApp", commands: Sequence["Command"]) -> Message:
    paragraphs: list[Paragraph] = [
        (notice.text, notice.role) for notice in notices_of(app, with_study=False)
    ]
    paragraphs += [("", "")] * bool(paragraphs)
    if app.workspace.study:
        from epitui.studies.catalogue import load_study

        study = load_study(app.workspace.study)
        paragraphs += [(study.title, "accent"), (study.notice, ""), (study.citation + "\n", "dim")]
    paragraphs += _model(app.workspace.active.config)
    if theory := app.board.stage.readings.theory:
        paragraphs.append(("Here: " + "; ".join(theory) + ".", "strong"))
    return Message("Help", [*paragraphs, *_keys(commands)])
