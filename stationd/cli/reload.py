"""`stationd reload`: also what `systemctl reload` runs."""

from pathlib import Path

import click

from stationd.cli.messages import say
from stationd.cli.options import config_option, station_option
from stationd.cli.station import Station, find_station
from stationd.errors import InputError
from stationd.network.reloading import ask_to_reload
from stationd.storage.directory import process_using


@click.command()
@click.argument("process_id", metavar="[PID]", required=False, type=click.IntRange(min=1))
@config_option
@station_option
def command(process_id: int | None, config_path: Path | None, station_name: str | None) -> None:
    """Make the station's daemon, or the one with this PID, read its settings again, and wait for its answer.

    Exit status 2, with the cause, if it keeps the old ones.

    \b
    Examples:
      stationd reload
      sudo stationd reload --station roof
    """
    if process_id and (config_path or station_name):
        raise InputError("give a PID or a station, not both")
    if refusal := ask_to_reload(process_id or _process_of(find_station(config_path, station_name, ()))):
        raise InputError(f"the daemon keeps the old settings: {refusal}")
    say("The daemon has taken the settings.")


def _process_of(station: Station) -> int:
    try:
        directory = station.directory
    except InputError as error:
        if station.closed:
            raise
        raise InputError(f"nothing was reloaded: {error}") from None
    try:
        if process_id := process_using(directory):
            return process_id
    except OSError as error:
        raise station.unreadable("the daemon", error) from None
    raise InputError(f"no daemon is running with {directory}; one that starts reads the settings by itself")
