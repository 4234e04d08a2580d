"""`stationd events`: the alarm history."""

import json
import sqlite3
from pathlib import Path

import click

from stationd.cli.options import config_option, set_option, state_directory
from stationd.errors import InputError
from stationd.storage.history import read_history


@click.command()
@config_option
@set_option
@click.option("--limit", type=click.IntRange(1, 10**9), default=50, show_default=True)
@click.option("--format", "output_format", type=click.Choice(["summary", "jsonl"]), default="summary")
def command(config_path: Path | None, overrides: tuple[str, ...], limit: int, output_format: str) -> None:
    """List the latest firings and resolutions, oldest first.

    \b
    Example:
      stationd events --config /etc/stationd/roof.toml
    """
    directory = state_directory(config_path, overrides)
    try:
        documents = read_history(directory, limit)
    except sqlite3.Error as error:
        raise InputError(f"no history can be read in {directory} ({error}); set storage.directory") from None
    for each in reversed(documents):
        line = f"{each['time']} {each['status']:<8} {each['severity']:<8} {each['kind']}: {each['summary']}"
        click.echo(json.dumps(each) if output_format == "jsonl" else line)
