"""`stationd reload`: what `systemctl reload` runs."""

import click

from stationd.errors import InputError
from stationd.network.reloading import ask_to_reload


@click.command()
@click.argument("process_id", metavar="PID", type=click.IntRange(min=1))
def command(process_id: int) -> None:
    """Make the daemon with this process id read its settings again, as SIGHUP does, and wait for its answer.

    Exit status 2, with the cause, if it keeps the old ones.

    \b
    Example:
      stationd reload "$(pgrep -f 'stationd run')"
    """
    if refusal := ask_to_reload(process_id):
        raise InputError(f"the daemon keeps the old settings: {refusal}")
    click.echo("The daemon has taken the settings.")
