"""`stationd init`: find the receiver and write a settings file."""

import json
import math
from pathlib import Path

import click

from stationd.cli.options import position_option
from stationd.config.loading import load_settings
from stationd.errors import InputError
from stationd.gnss.earth import Ecef
from stationd.integrity.survey import Survey
from stationd.sources.channels import u_blox_devices
from stationd.sources.connection import Connection
from stationd.sources.listening import listen

_SEARCH_S = 15.0
_TEMPLATE = """\
# Written by `stationd init`. `stationd export` writes an example with more keys.

[station]
name = {name}
# The antenna in ECEF metres; or give latitude_deg, longitude_deg and ellipsoidal_height_m.
{position}

[receiver]
source = {source}
baud = {baud}

# Where alarms go; repeat for more. Formats: json, alertmanager, apprise.
# [[webhook]]
# url = "https://example.org/hook"
"""


@click.command()
@click.option("--output", type=click.Path(path_type=Path), default="stationd.toml", show_default=True)
@click.option("--source", help="A serial port or tcp://host:port; else the u-blox on USB.")
@click.option("--name", default="station", show_default=True)
@position_option
def command(output: Path, source: str | None, name: str, position: Ecef | None) -> None:
    """Find the receiver and write a commented settings file. Without --position, estimate one.

    \b
    Examples:
      stationd init --name roof
      stationd init --source /dev/ttyAMA0 --position=3774088.684,-601663.039,5089318.230
    """
    if output.exists():
        raise InputError(f"{output} exists already, and is left as it is; use --output")
    source = source or _find_port()
    settings = load_settings(None, [f"receiver.source={json.dumps(source)}", "receiver.baud=auto"])

    def answers(connection: Connection) -> bool:
        return bool(connection.setup.model) or connection.totals.frames > 200

    found = listen(settings.receiver, _SEARCH_S, lambda _: None, answers)
    if not found.totals.frames:
        raise InputError(found.problem or f"{found.name} sends nothing that can be read")
    click.echo(f"Found {found.setup.model or 'a receiver'} on {found.name}", err=True)
    line = (
        f"ecef_m = {list(position)}"
        if position
        else "# ecef_m = [X, Y, Z]  # from a survey, or `stationd survey`"
    )
    if position is None:
        click.echo("Estimating the position, for up to two minutes", err=True)
        survey = Survey(settings.monitor)
        listen(
            settings.receiver.model_copy(update={"baud": found.baud}),
            120,
            survey.process,
            lambda _: survey.span_s >= 45,
        )
        if survey.result:
            uncertainty_m = math.ceil(math.hypot(*survey.result.uncertainty_enu_m))
            line = (
                f"ecef_m = {[round(part, 2) for part in survey.result.ecef_m]}  # only good to {uncertainty_m} m: have it surveyed\n"
                f"tolerance_m = {max(uncertainty_m, settings.station.tolerance_m):.1f}  # remove this line once it is"
            )
    texts = {"name": json.dumps(name, ensure_ascii=False), "source": json.dumps(source, ensure_ascii=False)}
    try:
        output.write_text(_TEMPLATE.format(position=line, baud=found.baud, **texts), "utf-8")
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
    click.echo(f"Wrote {output}. Next: stationd check --config {output}")


def _find_port() -> str:
    """By a link that survives replugging, where there is one."""
    devices = u_blox_devices()
    if not devices:
        raise InputError("no u-blox receiver is on USB: plug it in, or name its port with --source")
    links = (link for link in Path("/dev/serial/by-id").glob("*") if str(link.resolve()) == devices[0])
    return str(next(links, devices[0]))
