"""`epitui schema` prints the config's JSON Schema."""

import json

import click


@click.command()
def schema() -> None:
    """Print the config's JSON Schema."""
    from epitui.config.json_schema import config_schema

    click.echo(json.dumps(config_schema(), indent=2))
