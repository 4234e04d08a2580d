"""`stationd events`: the alarm history."""

import json
from datetime import UTC, datetime
from pathlib import Path

import click

from stationd.alarms.kinds import AlarmKind
from stationd.alarms.wording import duration_words
from stationd.cli import times
from stationd.cli.alarm_history import read_alarms
from stationd.cli.messages import COLOURS, note, say
from stationd.cli.options import format_option, station_options
from stationd.cli.station import find_station
from stationd.outputs.evidence.text import peak_words
from stationd.outputs.terminal import time_words
from stationd.storage.database import Document
from stationd.storage.history import Selection


@click.command()
@station_options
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
    station_name: str | None,
    overrides: tuple[str, ...],
    since: str | None,
    until: str | None,
    kinds: tuple[str, ...],
    limit: int,
    output_format: str,
) -> None:
    """List the latest alarms, oldest first. `stationd explain ID` tells the story of one.

    \b
    Examples:
      stationd events --since 12h
      stationd events --station roof --kind antenna_moved --since 2026-01-01
    """
    station, now = find_station(config_path, station_name, overrides), datetime.now(UTC)
    selection = Selection(
        times.moment("--since", since, now, forwards=False) if since else None,
        times.moment("--until", until, now, forwards=False) if until else None,
        kinds,
    )
    times.check_order(selection.since, selection.until)
    documents = read_alarms(station, limit, selection, changes=output_format == "jsonl")[::-1]
    if output_format == "jsonl":
        for each in documents:
            click.echo(json.dumps(each))
    elif documents:
        say(_verdict(documents, limit))
        for each in documents:
            _show(each)
    else:
        note("No alarms.")


def _verdict(incidents: list[Document], limit: int) -> str:
    count, still_open = len(incidents), sum(each["status"] == "firing" for each in incidents)
    critical = sum(each["severity"] == "critical" for each in incidents)
    words = (
        f"{count} alarm{'s' * (count > 1)}: {critical or 'none'} critical, {still_open or 'none'} still open."
    )
    return words + " --limit shows earlier ones." * (count == limit)


def _show(incident: Document) -> None:
    is_open = incident["status"] == "firing"
    facts = ["still open" if is_open else f"lasted {duration_words(incident['duration_s'] or 0)}"]
    if incident["peak"]:
        facts.append(f"peak {peak_words(incident['peak'])}")
    click.echo()
    head = f"{time_words(incident['time'])}  {incident['id']}  {incident['severity']:<8}  {incident['title']}"
    say(head, COLOURS.get(incident["severity"]), rest="  ")
    say(f"{incident['kind']}: {incident['summary']} ({'; '.join(facts)})", first="  ", rest="  ")
