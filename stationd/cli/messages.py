"""What the commands say, within the terminal's width."""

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
    """On standard error. Logs and scripts get one line, even if they have inherited COLUMNS."""
    click.secho(wrapped(text, rest="  ") if sys.stderr.isatty() else text, fg=colour, err=True)
