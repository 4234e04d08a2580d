"""`stationd run`: the daemon."""

import asyncio
from pathlib import Path

import click

from stationd.cli.logs import start_logging
from stationd.cli.options import config_option, set_option
from stationd.config.loading import load_settings
from stationd.daemon import Daemon


@click.command()
@config_option
@set_option
def command(config_path: Path | None, overrides: tuple[str, ...]) -> None:
    """Watch the station until stopped. SIGHUP reloads the settings.

    \b
    Example:
      stationd run --config stationd.toml --set monitor.elevation_mask_deg=15
    """
    start_logging()
    asyncio.run(Daemon(lambda: load_settings(config_path, overrides)).run())
