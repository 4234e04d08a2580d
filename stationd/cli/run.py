"""`stationd run`: the daemon."""

import asyncio
import logging
import os
from pathlib import Path

import click

from stationd.cli.logs import start_logging
from stationd.cli.options import config_option, set_option
from stationd.config.loading import exposure, load_settings
from stationd.config.settings import Settings
from stationd.daemon import Daemon

_log = logging.getLogger(__name__)


@click.command()
@config_option
@set_option
def command(config_path: Path | None, overrides: tuple[str, ...]) -> None:
    """Watch the station until stopped. SIGHUP reloads the settings.

    \b
    Example:
      stationd run --config stationd.toml --set monitor.elevation_mask_deg=15
    """

    def load() -> Settings:
        settings = load_settings(config_path, overrides)
        if warning := exposure(config_path):
            _log.warning("%s", warning)
        return settings

    os.umask(os.umask(0o027) | 0o027)  # as in the unit: what is stored is not for other users
    start_logging()
    asyncio.run(Daemon(load).run())
