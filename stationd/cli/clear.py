"""`stationd clear`: accept the station as it is now."""

import sqlite3
from contextlib import suppress
from pathlib import Path

import click

from stationd.alarms.kinds import AlarmKind
from stationd.cli.options import config_option, set_option, state_directory
from stationd.cli.running import ask
from stationd.storage.history import read_history
from stationd.storage.requests import CLEAR_REQUEST


@click.command()
@config_option
@set_option
def command(config_path: Path | None, overrides: tuple[str, ...]) -> None:
    """Accept a change that you have made, or have checked: the antenna's place, another receiver or antenna.

    That ends antenna_moved, reception_degraded, jamming and constellation_fault, and what the station has now
    becomes the usual. A station that takes its position from the stream also accepts the one that it now states.

    \b
    Example:
      stationd clear --config /etc/stationd/roof.toml
    """
    directory = state_directory(config_path, overrides)
    kinds = " and ".join(_acceptable(directory))
    if not ask(directory, CLEAR_REQUEST):
        click.echo("No daemon is running. It will accept the station as it is when it next starts.")
    elif kinds:
        click.echo(
            f"The daemon has accepted the station as it is; {kinds} resolves with the next checked epochs."
        )
    else:
        click.echo(
            "The daemon has accepted the station as it is. No antenna_moved alarm was open, nor another that it ends."
        )


def _acceptable(directory: Path) -> list[str]:
    """The kinds of the open alarms that this command ends."""
    kinds = {kind.value for kind in AlarmKind if kind.policy.acceptable} | {AlarmKind.ANTENNA_MOVED.value}
    with suppress(sqlite3.Error):
        latest = {each["id"]: each for each in reversed(read_history(directory, 1000))}
        return sorted({each["kind"] for each in latest.values() if each["status"] == "firing"} & kinds)
    return []
