"""`stationd silence`: hold notifications back during maintenance."""

from pathlib import Path

import click

from stationd.alarms.kinds import AlarmKind
from stationd.cli import times
from stationd.cli.messages import say
from stationd.cli.options import station_options
from stationd.cli.station import find_station
from stationd.errors import InputError
from stationd.storage.requests import SILENCE_REQUEST, Silence, read_silences, write_silences

_LONGEST_S = 30 * 86_400


@click.command()
@click.argument("duration")
@click.option(
    "--kind",
    type=click.Choice([each.value for each in AlarmKind]),
    metavar="KIND",
    help="Only this kind of alarm.",
)
@station_options
def command(
    duration: str,
    kind: str | None,
    config_path: Path | None,
    station_name: str | None,
    overrides: tuple[str, ...],
) -> None:
    """Hold notifications for DURATION, while checks and history go on. 0 ends the silence.

    At its end, the alarms that are still open are sent.

    \b
    Examples:
      stationd silence 2h
      sudo stationd silence 1h30m --kind antenna_moved --station roof
    """
    duration_s, station = _seconds(duration), find_station(config_path, station_name, overrides)
    directory = station.directory

    def write() -> None:
        others = [each for each in read_silences(directory) if each.kind != kind and (duration_s or kind)]
        write_silences(directory, [*others, Silence.from_now(kind, duration_s)])

    running = station.ask(SILENCE_REQUEST, write)
    subject = f"Notifications of {kind}" if kind else "Notifications"
    if duration_s:
        say(f"{subject} are held for {duration}.")
    elif any(each.kind is None for each in read_silences(directory)):
        say("The silence of every kind still holds; end it without --kind.")
    else:
        say(f"{subject} are no longer held.")
    if not running:
        say("No daemon is running. This is recorded, and holds if one starts in that time.")


def _seconds(duration: str) -> float:
    text = duration.lower()
    if text in ("0", "off"):
        return 0.0
    total_s = times.duration_s(text)
    if total_s is None or total_s > _LONGEST_S:
        raise InputError(
            "expected a duration of up to 30 days, such as 90s, 45m, 2h or 1h30m; or 0 to end it"
        )
    return total_s
