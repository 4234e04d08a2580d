"""`stationd explain`: the story of one alarm."""

import json
import os
import re
import sqlite3
from pathlib import Path

import click

from stationd.cli.options import config_option, create_output, format_option, set_option, state_directory
from stationd.cli.running import fetch_document
from stationd.config.loading import load_settings
from stationd.errors import InputError
from stationd.outputs.evidence.layouts import with_charts
from stationd.outputs.evidence.text import explanation
from stationd.outputs.web.page import incident_page
from stationd.storage.database import FILE_NAME, Document
from stationd.storage.history import read_incident


@click.command()
@click.argument("alarm_id")
@config_option
@set_option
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
    overrides: tuple[str, ...],
    report_path: Path | None,
    output_format: str,
) -> None:
    """Show what was measured around an alarm, what was ruled out, and what rovers got.

    ALARM_ID is in each notification, and in the list of `stationd events`. The daemon need not be running.

    \b
    Example:
      stationd explain 5f1c0a7e9b3d2c48 --config /etc/stationd/roof.toml --report night.html
    """
    if not re.fullmatch(r"[0-9a-f]{16}", alarm_id := alarm_id.strip().lower()):
        raise InputError("an alarm's id is 16 letters and digits; `stationd events` lists them")
    directory = state_directory(config_path, overrides)
    # A running daemon has the latest points, and needs no right to its directory.
    incident = fetch_document(
        load_settings(config_path, overrides, secrets=False).http.listen, f"alarms/{alarm_id}"
    )
    if not (incident and incident.get("id") == alarm_id):
        incident = _stored(directory, alarm_id)
    if report_path:
        inputs = [each for each in (config_path, directory / FILE_NAME) if each and os.access(each, os.F_OK)]
        with create_output(report_path, inputs) as file:
            file.write(incident_page(incident).encode())
    click.echo(json.dumps(incident) if output_format == "json" else explanation(incident))


def _stored(directory: Path, alarm_id: str) -> Document:
    try:
        incident = read_incident(directory, alarm_id)
    except sqlite3.Error as error:
        raise InputError(
            f"no history can be read in {directory} ({error}); give the station's --config"
        ) from None
    if incident is None:
        raise InputError(f"no alarm in {directory} has the id {alarm_id}; `stationd events` lists them")
    return with_charts(incident)
