"""`stationd run`: the daemon."""

import asyncio
import logging
import os
from pathlib import Path

import click

from stationd.cli.logs import start_logging
from stationd.cli.options import config_option, set_option
from stationd.cli.station import Station, find_station
from stationd.config.loading import exposure, load_settings
from stationd.config.settings import Settings
from stationd.daemon import Daemon
from stationd.errors import InputError

_log = logging.getLogger(__name__)


@click.command()
@config_option
@set_option
def command(config_path: Path | None, overrides: tuple[str, ...]) -> None:
    """Watch the station until stopped. `stationd reload` or SIGHUP reloads the settings.

    \b
    Examples:
      stationd run
      stationd run --config mast.toml --set monitor.elevation_mask_deg=15
    """
    # An installed station is systemd's to run, as its own user.
    station = find_station(config_path, None, overrides)
    if station.service and not config_path:
        raise InputError(
            f"{station.service} is installed as a service: start it with `sudo systemctl start stationd@{station.service}`,"
            " or name the settings to run with --config"
        )

    def load() -> Settings:
        settings = load_settings(station.path, overrides)
        if warning := exposure(station.path):
            _log.warning("%s", warning)
        return settings

    os.umask(os.umask(0o027) | 0o027)  # as in the unit: what is stored is not for other users
    start_logging()
    asyncio.run(Daemon(load, Station(station.path).invocation).run())
