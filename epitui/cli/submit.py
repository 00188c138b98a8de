"""`epitui submit` runs a config as a Slurm array."""

from typing import Any

import click

from epitui.cli.arguments import config_and_folder, out_option, set_option
from epitui.cli.console import say, tell
from epitui.errors import InputError


@click.command()
@click.argument("source", metavar="CONFIG | STUDY")
@out_option
@set_option
@click.option("--jobs", metavar="N", type=int, required=True, help="The number of array tasks.")
@click.option("--partition", metavar="NAME", help="The partition to run in.")
@click.option("--account", metavar="NAME", help="The account to charge.")
@click.option("--time", metavar="LIMIT", help="Each task's wall time, such as 2:00:00.")
@click.option("--cpus", metavar="N", type=int, help="Each task's CPUs.  [default: 1]")
@click.option("--memory", "--mem", metavar="SIZE", help="Each task's memory, such as 4G.")
@click.option("--at-once", metavar="N", type=int, help="The most tasks that run at one time.")
@click.option("--setup", metavar="LINE", multiple=True, help="A shell line to run first.")
@click.option(
    "--option", metavar="OPTION", multiple=True, help="A further sbatch option, such as --qos=long."
)
@click.option("--dry-run", is_flag=True, help="Print the script; write and submit nothing.")
def submit(
    source: str,
    out: str | None,
    settings: tuple[str, ...],
    setup: tuple[str, ...],
    option: tuple[str, ...],
    dry_run: bool,
    **chosen: Any,
) -> None:
    """Run a config or a study as a Slurm array, then merge it. One with `fit` is fitted.

    Submitting again runs only what is missing. --set, --setup and --option may be repeated.
    """
    from epitui.cluster import slurm
    from epitui.settings.messages import validated

    given = {name: value for name, value in chosen.items() if value is not None}
    given |= {"setup": "\n".join(setup), "options": " ".join(option)}
    try:
        options = validated(slurm.SlurmOptions, given)
    except InputError as error:
        raise InputError(f"--{error.where.replace('_', '-')}", error.problem) from None
    config, path = config_and_folder(source, out, settings)
    try:
        submission = slurm.submit(config, path, options, dry_run)
    except slurm.SlurmUnavailable as error:
        raise click.ClickException(str(error)) from None
    tell("Note", list(submission.notes))
    if dry_run:
        click.echo(submission.script.encode(errors="surrogateescape"), nl=False)
        say(submission.message)
    else:
        click.echo(submission.message)
