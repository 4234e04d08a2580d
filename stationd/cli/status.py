"""`stationd status`: what the running daemon sees. Imports no numerical library."""

import json
import sys
from pathlib import Path
from typing import Any

import click
from rich.console import Console
from rich.table import Table

from stationd.alarms.wording import duration_words
from stationd.cli.neighbour_words import neighbour_words
from stationd.cli.options import config_option, format_option, set_option
from stationd.cli.running import fetch_status
from stationd.config.loading import load_settings
from stationd.errors import InputError

_STYLES = {"ok": "green", "used": "green", "fault": "red", "excluded": "red", "unusable": "dim"}
_MOST_ROVER_LINES = 20
_COLUMNS = {
    "elevation_deg": "Elevation",
    "cn0_dbhz": "C/N0",
    "residual_m": "Residual, m",
    "limit_m": "Limit, m",
}


@click.command()
@config_option
@set_option
@format_option("table", "json", "json gives the status route's answer.")
def command(config_path: Path | None, overrides: tuple[str, ...], output_format: str) -> None:
    """Show the running daemon. Exit status 1 while the station is in fault or unmonitored.

    \b
    Example:
      stationd status --config stationd.toml --format json
    """
    address = load_settings(config_path, overrides, secrets=False).http.listen
    if (status := fetch_status(address)) is None:
        raise InputError(f"no stationd answers at {address}: is it running, and is http.listen right?")
    if output_format == "json":
        click.echo(json.dumps(status))
    else:
        _show(status)
    sys.exit(0 if status["state"] in ("ok", "degraded") else 1)


def _show(status: dict[str, Any]) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(
        f"{status['station']}: {status['state'].upper()}. {status['reason']}",
        style=_STYLES.get(status["state"], "yellow"),
    )
    for alarm in status["alarms"]:
        style = {"critical": "red", "warning": "yellow"}.get(alarm["severity"])
        console.print(
            f"{alarm['kind']} since {alarm['time']} ({alarm['id']}): {alarm['summary']}", style=style
        )
        if advice := alarm.get("advice"):
            console.print(f"  What to do: {advice}")
    for silence in status.get("silences", ()):
        console.print(
            f"Silenced for {silence['left_s']} more seconds: {silence['kind'] or 'every kind'}",
            style="yellow",
        )
    for part, problem in status.get("output_problems", {}).items():
        console.print(f"{part.capitalize()}: {problem}", style="red")
    for each in status["destinations"]:
        if each["problem"]:
            console.print(f"{each['name']}: {each['pending']} alarms wait; {each['problem']}", style="red")
        if dropped := each.get("dropped_total"):
            console.print(
                f"{each['name']}: {dropped} old alarms were dropped from its full queue", style="yellow"
            )
        for alarm in each.get("latest_set_aside", ()):
            console.print(
                f"{each['name']} refused, and it is set aside: {alarm['time']} {alarm['kind']} {alarm['status']}",
                style="yellow",
            )
    if corrections := status["corrections"]:
        console.print(
            f"Corrections: {corrections['clients']} clients; withheld: {corrections['withheld_reason'] or 'no'}"
        )
        for push in corrections.get("pushes", ()):
            words = "connected" if push["connected"] else push["problem"] or "waiting for observations"
            console.print(f"Push to {push['name']}: {words}", style="red" if push["problem"] else None)
        _show_rovers(console, corrections)
    _show_link(console, status["link"], status["reason"])
    if found := neighbour_words(status):
        console.print(f"Neighbour: {found[0]}")
        if found[1]:
            console.print(f"Neighbour: {found[1]}", style="yellow")
    if status["epoch"] and not status["stale"]:
        if antenna := status["epoch"].get("antenna"):
            console.print(_antenna(antenna))
        table = Table("Satellite", "Status", "Reason", *_COLUMNS.values(), "Signals left out", box=None)
        for each in status["epoch"]["satellites"]:
            numbers = ("-" if each[key] is None else f"{each[key]:6.1f}" for key in _COLUMNS)
            table.add_row(
                each["id"],
                each["status"],
                each["reason"],
                *numbers,
                _left_out(each),
                style=_STYLES[each["status"]],
            )
        console.print(table)


def _show_link(console: Console, link: dict[str, Any], reason: str) -> None:
    if link["receiver_model"]:
        parts = [link.get(key) for key in ("receiver_model", "receiver_firmware", "receiver_port")]
        baud = [f"{link['baud']} baud"] if link.get("baud") else []
        console.print(f"Receiver: {', '.join([*filter(None, parts), *baud])}")
    if link["problem"] and link["problem"] not in reason and not link.get("missing_messages"):
        console.print(f"Link: {link['problem']}", style="red")
    for note in link.get("notes", ()):
        label, style = ("Warning", "yellow") if note["warning"] else ("Note", "dim")
        console.print(f"{label}: {note['text']}", style=style)
    if problem := link.get("ephemeris_problem"):
        console.print(f"Ephemeris source: {problem}", style="red")


def _show_rovers(console: Console, corrections: dict[str, Any]) -> None:
    def name(rover: dict[str, Any]) -> str:
        return f"{rover['address']} ({rover['agent']})" if rover["agent"] else str(rover["address"])

    connected = [
        f"Rover {name(each)}: connected for {duration_words(each['connected_s'])} by "
        + (f"NTRIP {each['ntrip_version']}" if each["ntrip_version"] else "plain TCP")
        for each in corrections.get("rovers", ())
    ]
    refused = [
        f"Refused {name(each)}: {each['problem']}; {each['count']} time{'s' * (each['count'] > 1)},"
        f" last {duration_words(each['age_s'])} ago"
        for each in corrections.get("refusals", ())
    ]
    for lines, style in ((connected, None), (refused, "yellow")):
        for line in lines[:_MOST_ROVER_LINES]:
            console.print(line, style=style)
        if lines[_MOST_ROVER_LINES:]:
            console.print(
                f"And {len(lines) - _MOST_ROVER_LINES} more, which --format json lists", style=style
            )


def _left_out(satellite: dict[str, Any]) -> str:
    signals = satellite.get("signals", ()) if satellite["status"] == "used" else ()
    return ", ".join(f"{each['code']} {each['reason']}" for each in signals if each["status"] != "used")


def _antenna(antenna: dict[str, Any]) -> str:
    def axes(key: str, sign: str = "+") -> str:
        return " ".join(f"{each:{sign}.2f}" for each in antenna[key])

    seen = ", ".join(f"{kind} {size_m:.2f} m" for kind, size_m in antenna["detectable_m"].items() if size_m)
    return (
        f"Antenna, east north up: {axes('offset_enu_m')} m from its coordinates (sigmas {axes('sigma_enu_m', '')} m),"
        f" {axes('displacement_enu_m')} m from its usual place\nSmallest movement that would be seen: {seen or 'not known yet'}"
    )
