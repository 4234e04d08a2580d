"""`stationd survey`: rough coordinates from live or recorded data."""

from pathlib import Path

import click

from stationd.cli.options import config_option, date_option, set_option
from stationd.config.loading import load_settings
from stationd.errors import InputError
from stationd.gnss.geodesy import Site
from stationd.gnss.time import GpsTime
from stationd.integrity.survey import Survey
from stationd.sources.files import Replay
from stationd.sources.listening import listen


@click.command()
@click.argument("files", nargs=-1, type=click.Path(path_type=Path))
@config_option
@set_option
@date_option
@click.option(
    "--duration", "duration_s", type=click.FloatRange(min=1), default=120, show_default=True, help="If live."
)
def command(
    files: tuple[Path, ...],
    config_path: Path | None,
    overrides: tuple[str, ...],
    date: GpsTime | None,
    duration_s: float,
) -> None:
    """Estimate the antenna's coordinates from FILES, or else from the receiver.

    \b
    Examples:
      stationd survey --config stationd.toml --duration 600
      stationd survey roof.ubx
    """
    settings = load_settings(config_path, overrides, secrets=not files)
    survey, problem = Survey(settings.monitor), None
    if files:
        for record in Replay(files, date, settings.receiver.protocol):
            survey.process(record)
    else:
        click.echo(f"Listening for {duration_s:.0f} s", err=True)
        problem = listen(settings.receiver, duration_s, survey.process, lambda _: False).problem
    if not survey.epochs:
        raise InputError(
            f"no position could be computed: {problem or 'too few satellites have an ephemeris'}"
        )
    ecef_m, (east_m, north_m, up_m) = survey.result()
    site = Site.at(ecef_m)
    click.echo(
        f"ecef_m = {[round(part, 2) for part in ecef_m]}\n"
        f"# latitude {site.latitude_deg:.7f}, longitude {site.longitude_deg:.7f}, "
        f"ellipsoidal height {site.ellipsoidal_height_m:.1f} m; {survey.epochs} epochs in {survey.span_s:.0f} s\n"
        f"# 95 % uncertainty: east {east_m:.1f} m, north {north_m:.1f} m, up {up_m:.1f} m\n"
        "# Enough to start watching. It does not replace a real survey: rovers would inherit its error."
    )
