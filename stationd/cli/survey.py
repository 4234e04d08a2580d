"""`stationd survey`: coordinates from live or recorded data."""

import json
import math
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from stationd.cli import survey_neighbour
from stationd.cli.options import config_option, date_option, format_option, neighbour_options, set_option
from stationd.cli.recordings import NeighbourRecordings, Recordings
from stationd.config.loading import load_settings
from stationd.config.settings import Settings, StationSettings
from stationd.errors import InputError
from stationd.gnss.earth import Ecef
from stationd.gnss.geodesy import Site, above
from stationd.gnss.records import Record
from stationd.gnss.time import GpsTime
from stationd.integrity.neighbour.comparer import Comparer
from stationd.integrity.report import EpochReport
from stationd.integrity.survey import Survey
from stationd.sources.listening import listen
from stationd.sources.neighbour_feed import NeighbourFeed

_PROGRESS_S = 10.0
_ALONE_S, _WITH_NEIGHBOUR_S = 120.0, 3600.0


@click.command()
@click.argument("files", nargs=-1, type=click.Path(path_type=Path))
@config_option
@set_option
@date_option
@neighbour_options
@click.option(
    "--duration",
    "duration_s",
    type=click.FloatRange(min=1),
    help="Seconds, if live: 120, or 3600 with a neighbour. Ctrl-C ends it sooner.",
)
@format_option("text", "json", "text can be pasted into the settings.")
def command(
    files: tuple[Path, ...],
    config_path: Path | None,
    overrides: tuple[str, ...],
    date: GpsTime | None,
    neighbour_files: tuple[Path, ...],
    neighbour_position: Ecef | None,
    duration_s: float | None,
    output_format: str,
) -> None:
    """Estimate the antenna's coordinates from FILES, or else from the receiver.

    Alone, they are good to decimetres. With --neighbour, or live with [neighbour], they are in that station's
    datum and good to centimetres.

    \b
    Examples:
      stationd survey --config stationd.toml --duration 3600
      stationd survey roof.ubx --format json
      stationd survey roof.ubx --neighbour town.rtcm3
    """
    settings = load_settings(config_path, overrides, secrets=not files)
    if neighbour_files and not files:
        raise InputError("--neighbour goes with FILES; for a live survey, set neighbour.source")
    if not files and settings.neighbour.lacks_mount:
        raise InputError("neighbour.source has no mount point: `stationd check` lists the nearest")
    comparer = None
    if neighbour_files or (settings.neighbour.source and not files):
        comparer = Comparer(settings.monitor, neighbour_position or settings.neighbour.ecef_m, surveying=True)
    elif neighbour_position:
        raise InputError("--neighbour-position needs --neighbour, or neighbour.source")
    survey = Survey(settings.monitor, comparer)
    if files:
        replay = Recordings(files, date, settings.receiver)
        played = NeighbourRecordings(neighbour_files, date, settings, replay, comparer) if comparer else None
        _read(survey, replay, played)
        problem, neighbour_problem = None, played.problem if played else None
    else:
        feed = NeighbourFeed(settings.neighbour, comparer) if comparer else None
        problem = _listen(survey, settings, duration_s or (_WITH_NEIGHBOUR_S if feed else _ALONE_S), feed)
        neighbour_problem = (feed.problem or feed.comparer.comparison.problem) if feed else None
    if survey.result is None:
        raise InputError(
            f"no position could be computed: {problem or 'fewer than five satellites are usable and have an ephemeris'}"
        )
    if comparer is None:
        document = _document(survey, settings.station)
        text = _text(document, settings.station)
    elif result := survey.against_neighbour(fixing=True):
        document = survey_neighbour.document(survey, result, settings.station)
        text = survey_neighbour.text(document)
    else:
        raise InputError(
            f"the neighbour gave no position: {neighbour_problem or 'too few epochs are common to both'}"
        )
    click.echo(json.dumps(document) if output_format == "json" else text)


def _read(survey: Survey, replay: Recordings, neighbour: NeighbourRecordings | None) -> None:
    with click.progressbar(length=100, file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        for record in replay:
            if (report := survey.process(record)) and neighbour:
                neighbour.on_report(report)
            bar.update(int(100 * replay.progress_ratio) - bar.pos)
    for note in replay.notes + (neighbour.notes if neighbour else []):
        click.echo(note, err=True)


def _listen(survey: Survey, settings: Settings, duration_s: float, feed: NeighbourFeed | None) -> str | None:
    """Returns the receiver's problem."""
    shown_s = time.monotonic()

    def take(record: Record) -> EpochReport | None:
        nonlocal shown_s
        report = survey.process(record)
        if time.monotonic() - shown_s > _PROGRESS_S:
            shown_s = time.monotonic()
            click.echo(
                survey_neighbour.progress(survey, feed) if feed and survey.result else _progress(survey),
                err=True,
            )
        return report

    click.echo(f"Listening for {duration_s:.0f} s", err=True)
    with suppress(KeyboardInterrupt):
        return listen(settings.receiver, duration_s, take, lambda _: False, neighbour=feed).connection.problem
    return None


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
        "neighbour": None,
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
            "Enough to start watching. Rovers inherit its error: for centimetres, survey with a neighbour, or see `stationd rinex`."
        )
    else:
        lines.append(
            f"Not good enough for the tolerance of {station.tolerance_m:g} m: survey for longer, under an open sky."
        )
    return "\n# ".join([f"ecef_m = {[round(part, 2) for part in document['ecef_m']]}", *lines])
