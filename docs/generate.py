"""python -m docs.generate: rewrites the parts of the manual that come from the code."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from epitui import limits
from epitui.config import builtin, schema
from epitui.config.form import declared_field
from epitui.config.messages import number_text, shown
from epitui.config.section import Section
from epitui.config.table import ModelTable, Transition
from epitui.ui.commands import COMMANDS
from epitui.ui.dialogs.help import MOVING_KEYS

FOLDER = Path(__file__).parent
_SECTIONS = {
    "Top level": schema.Config,
    "`parameters` of the lattice": builtin.LatticeParameters,
    **{f"`population` of kind `{kind}`": section for kind, section in schema.POPULATIONS.items()},
    "`start`": schema.Start,
    "`stop`": schema.Stop,
    "`quarantine`": schema.Quarantine,
    "A change in `schedule`": schema.Change,
    "A range in `sweep`": schema.Range,
    "A table as `model`": ModelTable,
    "A transition of a table": Transition,
}


def _section(title: str, section: type[Section]) -> Iterator[str]:
    yield f"### {title}\n\n{(section.__doc__ or '').splitlines()[0]}\n"
    yield "| key | default | values | meaning |\n|---|---|---|---|"
    for name, info in section.model_fields.items():
        if name != "kind":
            field = declared_field(name, info, None)
            is_nested = section is schema.Config and info.default is None
            default = (
                "required"
                if info.is_required()
                else ""
                if is_nested
                else f"`{shown(info.default)}`"
            )
            values = "; ".join(filter(None, [field.range_text * (name != "version"), field.unit]))
            meaning = (info.description or "").replace("|", "\\|")
            yield f"| `{info.alias or name}` | {default} | {values} | {meaning} |"
    yield ""


def config_reference() -> Iterator[str]:
    yield "### `parameters` of the built-in models\n\n| model | defaults |\n|---|---|"
    for model in builtin.MODEL_NAMES[:-1]:
        defaults = builtin.default_parameters(model).items()
        yield f"| `{model}` | {', '.join(f'`{name}` {value:g}' for name, value in defaults)} |"
    yield ""
    for title, section in _SECTIONS.items():
        yield from _section(title, section)
    yield "## Limits\n\n| what | at most |\n|---|--:|"
    counts = {
        "The lattice's side": limits.LATTICE_SIDE,
        "Patches": limits.PATCHES,
        "Links": limits.LINKS,
        "People in a patch": limits.PATCH_SIZE,
        "Sweep points": limits.SWEEP_POINTS,
        "Replicates at a point": limits.REPLICATES,
        "Compartments": limits.COMPARTMENTS,
        "Scheduled changes": limits.SCHEDULE_CHANGES,
        "A config file, in MB": limits.CONFIG_BYTES >> 20,
        "An input file, unpacked, in MB": limits.INPUT_BYTES >> 20,
    }
    yield from (f"| {what} | {number_text(count)} |" for what, count in counts.items())


def key_reference() -> Iterator[str]:
    yield "| key | does |\n|---|---|"
    yield from (f"| `{key}` | {meaning} |" for key, meaning in MOVING_KEYS)
    for group, commands in groupby(COMMANDS, lambda command: command.group):
        yield f"| **{group}** | |"
        for command in commands:
            key = f"`{command.key_name}`" if command.key else "palette"
            yield f"| {key} | {command.description} |"


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    found = {}
    for name, lines in (("config.md", config_reference()), ("keys.md", key_reference())):
        before, _, after = re.split(
            "<!-- /?generated -->", (FOLDER / name).read_text(encoding="utf-8")
        )
        body = "\n".join(["<!-- generated -->", *lines, "<!-- /generated -->"])
        found[FOLDER / name] = before + body + after
    return found


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
