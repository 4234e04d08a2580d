"""What the commands say, within the terminal's width."""

import os
import sys

import click

from stationd.outputs.terminal import wrapped

COLOURS = {
    "ok": "green",
    "degraded": "green",
    "fault": "red",
    "unmonitored": "red",
    "critical": "red",
    "warning": "yellow",
}


def say(text: str, colour: str | None = None, first: str = "", rest: str = "") -> None:
    click.secho(wrapped(text, first, rest), fg=colour)


def note(text: str, colour: str | None = None) -> None:
    """On standard error. For a log or a script it stays one line."""
    for_people = sys.stderr.isatty() or "COLUMNS" in os.environ
    click.secho(wrapped(text, rest="  ") if for_people else text, fg=colour, err=True)


def fail(text: str) -> None:
    """Scripts read an error as one line, and often inherit COLUMNS without knowing it."""
    click.echo(wrapped(text, rest="  ") if sys.stderr.isatty() else text, err=True)
