"""`stationd survey`: coordinates from live or recorded data."""

import json
import math
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from stationd.cli.options import config_option, date_option, format_option, set_option
from stationd.cli.recordings import Recordings
from stationd.config.loading import load_settings
from stationd.config.settings import StationSettings
from stationd.errors import InputError
from stationd.gnss.geodesy import Site, above
from stationd.gnss.records import Record
from stationd.gnss.time import GpsTime
from stationd.integrity.survey import Survey
from stationd.sources.listening import listen

_PROGRESS_S = 10.0


@click.command()
@click.argument("files", nargs=-1, type=click.Path(path_type=Path))
@config_option
@set_option
@date_option
@click.option(
    "--duration",
    "duration_s",
    type=click.FloatRange(min=1),
    default=120,
    show_default=True,
    help="Seconds, if live; Ctrl-C ends it sooner.",
)
@format_option("text", "json", "text can be pasted into the settings.")
def command(
    files: tuple[Path, ...],
    config_path: Path | None,
    overrides: tuple[str, ...],
    date: GpsTime | None,
    duration_s: float,
    output_format: str,
) -> None:
    """Estimate the antenna's coordinates from FILES, or else from the receiver.

    \b
    Examples:
      stationd survey --config stationd.toml --duration 3600
      stationd survey roof.ubx --format json
    """
    settings = load_settings(config_path, overrides, secrets=not files)
    survey, problem, shown_s = Survey(settings.monitor), None, time.monotonic()

    def take(record: Record) -> None:
        nonlocal shown_s
        survey.process(record)
        if time.monotonic() - shown_s > _PROGRESS_S:
            shown_s = time.monotonic()
            click.echo(_progress(survey), err=True)

    if files:
        replay = Recordings(files, date, settings.receiver)
        with click.progressbar(length=100, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
            for record in replay:
                survey.process(record)
                bar.update(int(100 * replay.progress_ratio) - bar.pos)
        for note in replay.notes:
            click.echo(note, err=True)
    else:
        click.echo(f"Listening for {duration_s:.0f} s", err=True)
        with suppress(KeyboardInterrupt):
            problem = listen(settings.receiver, duration_s, take, lambda _: False).connection.problem
    if survey.result is None:
        raise InputError(
            f"no position could be computed: {problem or 'fewer than five satellites are usable and have an ephemeris'}"
        )
    document = _document(survey, settings.station)
    click.echo(json.dumps(document) if output_format == "json" else _text(document, settings.station))


def _progress(survey: Survey) -> str:
    if survey.result is None:
        return "Waiting for ephemerides"
    return f"{survey.span_s:.0f} s: good to {math.hypot(*survey.result.uncertainty_enu_m):.1f} m"


def _document(survey: Survey, station: StationSettings) -> dict[str, Any]:
    assert survey.result
    ecef_m = above(survey.result.ecef_m, -station.antenna_height_m)
    uncertainty_m = survey.result.uncertainty_enu_m
    site, moved = Site.at(ecef_m), survey.result.antenna.displacement
    return {
        "ecef_m": [round(part, 3) for part in ecef_m],
        "uncertainty_enu_m": uncertainty_m.round(3).tolist(),
        "span_s": round(survey.span_s, 3),
        "epochs": survey.epochs,
        "latitude_deg": round(site.latitude_deg, 9),
        "longitude_deg": round(site.longitude_deg, 9),
        "ellipsoidal_height_m": round(site.ellipsoidal_height_m, 3),
        "antenna_height_m": station.antenna_height_m,
        "moved_m": moved and round(moved.length_m, 2),
        "good_enough": moved is None and math.hypot(*uncertainty_m) <= station.tolerance_m,
    }


def _text(document: dict[str, Any], station: StationSettings) -> str:
    """As TOML, to be pasted under [station]."""
    east_m, north_m, up_m = document["uncertainty_enu_m"]
    lines = [
        f"latitude {document['latitude_deg']:.8f}, longitude {document['longitude_deg']:.8f}, ellipsoidal height"
        f" {document['ellipsoidal_height_m']:.2f} m; {document['epochs']} epochs in {document['span_s']:.0f} s",
        f"95 % uncertainty: east {east_m:.2f} m, north {north_m:.2f} m, up {up_m:.2f} m",
    ]
    if station.antenna_height_m:
        lines.append(f"This is the mark, {station.antenna_height_m:g} m below the antenna.")
    if document["moved_m"] is not None:
        lines.append(
            f"Not good enough: the antenna moved {document['moved_m']} m meanwhile. This is its last place."
        )
    elif document["good_enough"]:
        lines.append(
            "Enough to start watching. Rovers inherit its error: for centimetres, see `stationd rinex`."
        )
    else:
        lines.append(
            f"Not good enough for the tolerance of {station.tolerance_m:g} m: survey for longer, under an open sky."
        )
    return "\n# ".join([f"ecef_m = {[round(part, 2) for part in document['ecef_m']]}", *lines])
