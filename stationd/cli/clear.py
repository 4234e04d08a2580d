"""`stationd clear`: accept the antenna where it is."""

from pathlib import Path

import click

from stationd.cli.options import config_option, set_option, state_directory
from stationd.errors import InputError
from stationd.storage.database import FILE_NAME
from stationd.storage.disk import CLEAR_REQUEST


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
    try:
        (directory / FILE_NAME).stat()
        (directory / CLEAR_REQUEST).touch()
    except OSError as error:
        raise InputError(
            f"cannot reach a daemon through {directory}: {error.strerror}; set storage.directory"
        ) from None
    click.echo("Asked the daemon to clear antenna_moved.")
