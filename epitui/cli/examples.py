"""`epitui examples` copies the examples out of the package."""

import os
from pathlib import Path

import click

from epitui.cli.console import say, typed
from epitui.errors import InputError

EXAMPLES = Path(__file__).parents[1] / "examples"


@click.command()
@click.argument("folder", metavar="[DIR]", default="examples", type=click.Path(path_type=Path))
def examples(folder: Path) -> None:
    """Copy the example configs and networks to DIR, by default `examples`.

    Files that are there already are left as they are.
    """
    from epitui.files import make_folder, replacing

    for source in sorted(filter(Path.is_file, EXAMPLES.rglob("*"))):
        target = folder / source.relative_to(EXAMPLES)
        if os.path.lexists(target):
            say(f"Kept {typed(target)}.")
            continue
        make_folder(target.parent)
        with replacing(target) as file:
            file.write(source.read_bytes())
        say(f"Wrote {typed(target)}.")
    say(f"Try: epitui {typed(folder / 'lockdown.json')}")


def check_example_is_here(path: str) -> None:
    """The manual's commands name examples, and only a clone has them at hand."""
    is_example = path.startswith("examples/") and os.path.lexists(EXAMPLES.parent / path)
    if is_example and not os.path.lexists(path):
        raise InputError(path, "there is no such file. For the examples, run: epitui examples")
