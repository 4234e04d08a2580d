"""`stationd clear`: accept the antenna where it is."""

from pathlib import Path

import click

from stationd.cli.options import config_option, set_option
from stationd.config.loading import load_settings
from stationd.errors import InputError
from stationd.outputs.database import FILE_NAME
from stationd.outputs.storage import CLEAR_REQUEST


@click.command()
@config_option
@set_option
def command(config_path: Path | None, overrides: tuple[str, ...]) -> None:
    """Clear a latched antenna_moved alarm, once you have checked the antenna.

    \b
    Example:
      stationd clear --set storage.directory=/var/lib/stationd/roof
    """
    directory = load_settings(config_path, overrides).storage.resolved_directory
    try:
        (directory / FILE_NAME).stat()
        (directory / CLEAR_REQUEST).touch()
    except OSError as error:
        raise InputError(
            f"cannot reach a daemon through {directory}: {error.strerror}; set storage.directory"
        ) from None
    click.echo("Asked the daemon to clear antenna_moved.")
