"""`stationd clear`: accept the antenna where it is."""

import sqlite3
from contextlib import suppress
from pathlib import Path

import click

from stationd.cli.options import config_option, set_option, state_directory
from stationd.cli.running import ask
from stationd.storage.history import read_history
from stationd.storage.requests import CLEAR_REQUEST


@click.command()
@config_option
@set_option
def command(config_path: Path | None, overrides: tuple[str, ...]) -> None:
    """Clear a latched antenna_moved alarm, once you have checked the antenna.

    A station that takes its position from the stream also accepts the one that the stream now states.

    \b
    Example:
      stationd clear --config /etc/stationd/roof.toml
    """
    directory = state_directory(config_path, overrides)
    latched = _is_latched(directory)
    if not ask(directory, CLEAR_REQUEST):
        click.echo("No daemon is running. It will accept the antenna's place when it next starts.")
    elif latched:
        click.echo(
            "The daemon has accepted the antenna's place; antenna_moved resolves with the next checked epochs."
        )
    else:
        click.echo("The daemon has accepted the antenna's place. No antenna_moved alarm was open.")


def _is_latched(directory: Path) -> bool:
    with suppress(sqlite3.Error):
        latest = next(
            (each for each in read_history(directory, 1000) if each["kind"] == "antenna_moved"), None
        )
        return latest is not None and latest["status"] == "firing"
    return False
