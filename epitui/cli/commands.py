"""`epitui` has these subcommands. Each one's module is imported only when it is used."""

from importlib import import_module

import click

from epitui.cli.console import say
from epitui.text import printable
from epitui.version import __version__

COMMANDS = (
    *("run", "fit", "merge", "submit", "status", "export"),
    *("reproduce", "network", "examples", "schema"),
)
DEFAULT_COMMAND = "explore"
_OWN_OPTIONS = ("--help", "-h", "--version")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in (*COMMANDS, DEFAULT_COMMAND):
            return None
        return getattr(import_module(f"epitui.cli.{cmd_name}"), cmd_name)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (*COMMANDS, DEFAULT_COMMAND, *_OWN_OPTIONS):
            args = [DEFAULT_COMMAND, *args]
        return super().parse_args(ctx, args)

    def format_usage(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_usage("epitui", "[CONFIG | STUDY | RUN_FOLDER] [OPTIONS]")
        formatter.write_usage("epitui", "COMMAND [ARGS]...", prefix="   or: ")

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        default = self.get_command(ctx, DEFAULT_COMMAND)
        options = [*(default.params if default else ()), *self.get_params(ctx)]
        records = (each.get_help_record(ctx) for each in options if isinstance(each, click.Option))
        with formatter.section("Options"):
            formatter.write_dl([record for record in records if record])
        self.format_commands(ctx, formatter)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="epitui %(version)s")
def commands() -> None:
    """Explore epidemic models in the terminal.

    Without a command, epitui opens the app: on a model that is already running, or on the config,
    study or run folder that you name.
    """


def run_command(arguments: list[str]) -> int:
    """Returns its exit status."""
    try:
        status = commands.main(arguments, "epitui", standalone_mode=False)
    except click.ClickException as error:
        if isinstance(error, click.UsageError) and error.ctx:
            say(error.ctx.get_usage(), f"Try '{error.ctx.command_path} --help' for help.", "")
        say(*map(printable, f"Error: {error.format_message()}".splitlines()))
        return error.exit_code
    except click.Abort:
        raise KeyboardInterrupt from None
    return status if isinstance(status, int) else 0
