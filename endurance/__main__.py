"""python -m endurance kills|keys|limits. Each exits with 1 if anything went wrong."""

import os
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import click

from epitui.errors import suggest
from epitui.runs.resources import keep_blas_serial


@click.group()
@click.pass_context
def main(context: click.Context) -> None:
    keep_blas_serial()
    folder = Path(context.with_resource(tempfile.TemporaryDirectory()))
    os.environ["EPITUI_HOME"] = str(folder / "home")
    context.obj = folder


def _report(faults: Iterable[str]) -> None:
    count = 0
    for fault in faults:
        print(f"FAULT {fault}", flush=True)
        count += 1
    print(f"Faults: {count}")
    sys.exit(count > 0)


@main.command()
@click.option("--count", default=1000, help="How many kills, shared among the jobs.")
@click.option("--seed", default=1)
@click.pass_obj
def kills(folder: Path, count: int, seed: int) -> None:
    """Kill runs and fits at seeded moments, resume them, and compare every byte."""
    from endurance.kills import faults

    _report(faults(folder, count, seed))


@main.command()
@click.option("--count", default=100_000, help="How many keys, clicks and resizes.")
@click.option("--seed", default=1, help="Of the first sitting. The next have the next seeds.")
@click.pass_obj
def keys(folder: Path, count: int, seed: int) -> None:
    """Press keys, type values, click and resize at random, in the app."""
    from endurance.keys import faults

    _report(faults(folder, count, seed))


@main.command()
@click.argument("names", nargs=-1)
@click.pass_obj
def limits(folder: Path, names: tuple[str, ...]) -> None:
    """Run at each limit and just past it, under caps on memory and time."""
    from endurance.limits import CASES, faults

    for name in names:
        if name not in CASES:
            raise click.UsageError(f"there is no limit '{name}'. {suggest(name, CASES)}")
    _report(faults(folder, names))


main()
