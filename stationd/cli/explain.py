"""`stationd explain`: the story of one alarm."""

import json
import os
import re
from pathlib import Path

import click

from stationd.cli.alarm_history import read_incident
from stationd.cli.options import create_output, format_option, station_options
from stationd.cli.station import find_station
from stationd.errors import InputError
from stationd.outputs.evidence.text import explanation
from stationd.outputs.web.page import incident_page
from stationd.storage.database import FILE_NAME


@click.command()
@click.argument("alarm_id")
@station_options
@click.option(
    "--report",
    "report_path",
    type=click.Path(path_type=Path),
    help="Write a self-contained HTML page with the charts.",
)
@format_option("text", "json", "json gives every point.")
def command(
    alarm_id: str,
    config_path: Path | None,
    station_name: str | None,
    overrides: tuple[str, ...],
    report_path: Path | None,
    output_format: str,
) -> None:
    """Show what was measured around an alarm, what was ruled out, and what rovers got.

    ALARM_ID is in each notification, and in the list of `stationd events`. Its first few characters are enough.
    The daemon need not be running.

    \b
    Examples:
      stationd explain 5f1c
      stationd explain 5f1c0a7e9b3d2c48 --station roof --report night.html
    """
    if not re.fullmatch(r"[0-9a-f]{1,16}", alarm_id := alarm_id.strip().lower()):
        raise InputError(
            "an alarm's id is up to 16 digits and letters from a to f; `stationd events` lists them"
        )
    station = find_station(config_path, station_name, overrides)
    incident = read_incident(station, alarm_id)
    if report_path:
        inputs = [station.path, None if station.closed else station.directory / FILE_NAME]
        with create_output(
            report_path, [each for each in inputs if each and os.access(each, os.F_OK)]
        ) as file:
            file.write(incident_page(incident).encode())
    click.echo(json.dumps(incident) if output_format == "json" else explanation(incident))
