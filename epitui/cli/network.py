"""`epitui network`: says how a file is read."""

import json
from collections.abc import Callable
from typing import Any

import click

from epitui.errors import InputError

_YES_OR_NO = ("auto", "yes", "no")
_DELIMITERS = ("auto", "comma", "semicolon", "tab", "pipe", "space")
_DECIMALS = ("auto", "point", "comma")
# Spelled out, as importing the config would slow every command's start. A test keeps them in step.
_OVERRIDES: dict[str, tuple[str | tuple[str, ...], str]] = {
    "travel": (
        ("per-person", "per-link", "weighted", "flows", "gravity"),
        "The travel rule, to see whether it uses the weights.",
    ),
    "format": (
        ("auto", "edges", "matrix", "pajek", "matrix-market", "graphml", "gml"),
        "The file's format.",
    ),
    "directed": (_YES_OR_NO, "Whether a link runs one way only."),
    "duplicates": (("auto", "sum", "mean", "max", "min", "error"), "How repeated links merge."),
    "encoding": ("NAME", "The text encoding, such as cp1250."),
    "delimiter": (_DELIMITERS, "What separates the columns."),
    "decimal": (_DECIMALS, "The decimal mark."),
    "header": (_YES_OR_NO, "Whether the first row names the columns."),
    "source_column": ("COLUMN", "The links' origins: a name, or a number from 1."),
    "target_column": ("COLUMN", "The links' destinations."),
    "weight_column": ("COLUMN", "The links' weights, or 'none'."),
    "sizes_encoding": ("NAME", "The size table's encoding."),
    "sizes_delimiter": (_DELIMITERS, "The size table's delimiter."),
    "sizes_decimal": (_DECIMALS, "The size table's decimal mark."),
    "sizes_header": (_YES_OR_NO, "Whether the size table has a header."),
    "label_column": ("COLUMN", "The labels in a table of sizes or cities."),
    "size_column": ("COLUMN", "Its sizes."),
    "x_column": ("COLUMN", "Its x or longitude."),
    "y_column": ("COLUMN", "Its y or latitude."),
    "coordinates": (("auto", "plane", "geographic", "none"), "What its positions are."),
    "extra_rows": (("auto", "isolated", "ignore"), "What becomes of rows that name no patch."),
}


def _override_options(command: Callable[..., None]) -> Callable[..., None]:
    for name, (values, meaning) in reversed(_OVERRIDES.items()):
        kind: dict[str, Any] = (
            {"metavar": values} if isinstance(values, str) else {"type": click.Choice(values)}
        )
        command = click.option("--" + name.replace("_", "-"), help=meaning, **kind)(command)
    return command


@click.command()
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--sizes-path", "--sizes", metavar="TABLE", help="A table of patch sizes to join.")
@_override_options
def network(file: str, as_json: bool, **overrides: str | None) -> None:
    """Say how a network, or a table of sizes or cities, is read.

    Each option is the `population` setting of the same name.
    """
    from epitui.config.population_files import NetworkFile
    from epitui.populations.readers import describe_any

    if not file:
        raise InputError("FILE", "the path is empty. Name a file.")
    given = {name: value for name, value in overrides.items() if value}
    report = describe_any(NetworkFile.model_validate({"path": file, **given}))
    if as_json:
        click.echo(json.dumps(report.as_json(), indent=2))
        return
    rows = report.rows()
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        click.echo(f"{name:<{width}}  {text}")
