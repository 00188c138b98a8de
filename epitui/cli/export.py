"""`epitui export`: writes a run's tables as CSV."""

from pathlib import Path

import click

from epitui.cli.console import say, tell, typed
from epitui.errors import InputError

# Spelled out, as importing the run folder would slow `--help`. A test keeps them in step.
TABLES = ("summary", "outcomes", "series", "curves", "patches", "passages")


@click.command()
@click.argument("path", metavar="RUN_FOLDER", type=click.Path(readable=False, path_type=Path))
@click.option("--table", type=click.Choice(TABLES), default="summary", show_default=True)
@click.option(
    "--out",
    metavar="FILE",
    required=True,
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="The file to write. An earlier one is replaced.",
)
def export(path: Path, table: str, out: Path) -> None:
    """Write one of a run's tables as CSV."""
    from epitui.runs.exporting import export_table
    from epitui.runs.running import read_run, what_is_missing

    folder, results = read_run(path)
    if folder.depends_on(out):
        raise InputError(str(out), "is part of the run itself. Choose another name.")
    # Files are written by renaming a draft, which would replace a device or a pipe.
    if out.exists() and not out.is_file():
        raise InputError(str(out), "is not an ordinary file. Name one.")
    tell("Note", folder.notes)
    tell("Warning", [] if results.is_complete else what_is_missing(results)[:1])
    export_table(results, table, out.resolve() if out.is_symlink() else out)
    say(f"Wrote {typed(out)}.")
