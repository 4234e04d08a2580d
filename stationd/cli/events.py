"""`stationd events`: the alarm history."""

import json
import sqlite3
from datetime import UTC, datetime
from pathlib import Path

import click

from stationd.alarms.kinds import AlarmKind
from stationd.alarms.wording import duration_words
from stationd.cli import times
from stationd.cli.options import config_option, format_option, set_option, state_directory
from stationd.errors import InputError
from stationd.outputs.evidence.text import peak_words
from stationd.storage.database import Document
from stationd.storage.history import Selection, read_history, read_incidents


@click.command()
@config_option
@set_option
@click.option("--since", metavar="TIME", help="In UTC, such as 2026-01-07T03:00; or 12h for that long ago.")
@click.option("--until", metavar="TIME", help="Likewise.")
@click.option(
    "--kind",
    "kinds",
    type=click.Choice([each.value for each in AlarmKind]),
    metavar="KIND",
    multiple=True,
    help="Only this kind of alarm; may be repeated.",
)
@click.option(
    "--limit", type=click.IntRange(1, 10**9), default=50, show_default=True, help="The latest so many."
)
@format_option("summary", "jsonl", "jsonl gives each firing and each resolution.")
def command(
    config_path: Path | None,
    overrides: tuple[str, ...],
    since: str | None,
    until: str | None,
    kinds: tuple[str, ...],
    limit: int,
    output_format: str,
) -> None:
    """List the latest alarms, oldest first and one a line. `stationd explain ID` tells the story of one.

    \b
    Examples:
      stationd events --config /etc/stationd/roof.toml --since 12h
      stationd events --config stationd.toml --kind antenna_moved --since 2026-01-01
    """
    directory, now = state_directory(config_path, overrides), datetime.now(UTC)
    selection = Selection(
        times.moment("--since", since, now, forwards=False) if since else None,
        times.moment("--until", until, now, forwards=False) if until else None,
        kinds,
    )
    times.check_order(selection.since, selection.until)
    read, line = (read_history, json.dumps) if output_format == "jsonl" else (read_incidents, _line)
    try:
        documents = read(directory, limit, selection)
    except sqlite3.Error as error:
        raise InputError(f"no history can be read in {directory} ({error}); set storage.directory") from None
    for each in reversed(documents):
        click.echo(line(each))
    if not documents and output_format == "summary":
        click.echo("No alarms.", err=True)


def _line(incident: Document) -> str:
    lasted = "open" if incident["status"] == "firing" else duration_words(incident["duration_s"] or 0)
    peak = f" (peak {peak_words(incident['peak'])})" if incident["peak"] else ""
    return f"{incident['time']}  {incident['id']}  {incident['severity']:<8}  {lasted:>11}  {incident['kind']}: {incident['summary']}{peak}"
