"""`stationd survey`: coordinates from live or recorded data."""

import json
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from stationd.alarms.wording import duration_words
from stationd.cli import survey_neighbour
from stationd.cli.archive import choose_input
from stationd.cli.coordinates import check_writable, write_coordinates
from stationd.cli.messages import note
from stationd.cli.neighbour_recordings import NeighbourRecordings
from stationd.cli.options import format_option, input_options, neighbour_options, position_option
from stationd.cli.recordings import Playback, replay_of
from stationd.cli.running import fetch_status
from stationd.cli.station import Station, find_station
from stationd.cli.survey_document import survey_fields
from stationd.cli.window import Window
from stationd.config.settings import Settings, StationSettings
from stationd.errors import InputError
from stationd.formats.thinning import Thinner
from stationd.gnss.earth import Ecef
from stationd.gnss.geodesy import above
from stationd.gnss.records import Epoch, Record
from stationd.gnss.time import GpsTime
from stationd.integrity.neighbour.comparer import Comparer
from stationd.integrity.report import EpochReport
from stationd.integrity.survey import Survey
from stationd.outputs.terminal import wrapped
from stationd.sources.channels import public_name, scheme_of
from stationd.sources.files import Replay
from stationd.sources.listening import listen
from stationd.sources.neighbour_feed import NeighbourFeed

_PROGRESS_S = 10.0
_UNTHINNED_EPOCHS, _THINNED_S = 3600, 5.0  # 5 s divides every usual interval of a neighbour
_ALONE_S, _WITH_NEIGHBOUR_S = 120.0, 3600.0


@click.command()
@input_options
@neighbour_options
@click.option(
    "--duration",
    "duration_s",
    type=click.FloatRange(min=1),
    help="Seconds, if live: 120, or 3600 with a neighbour. Ctrl-C ends it sooner.",
)
@click.option(
    "--write", is_flag=True, help="Enter the result in the station's settings, if it is good enough."
)
@position_option
@format_option("text", "json", "text can be pasted into the settings.")
def command(
    files: tuple[Path, ...],
    config_path: Path | None,
    station_name: str | None,
    since: str | None,
    until: str | None,
    overrides: tuple[str, ...],
    date: GpsTime | None,
    neighbour_files: tuple[Path, ...],
    neighbour_position: Ecef | None,
    duration_s: float | None,
    write: bool,
    position: Ecef | None,
    output_format: str,
) -> None:
    """Estimate the antenna's coordinates from FILES, from the station's archive --since a time, or else from the receiver.

    Alone, they are good to decimetres. With --neighbour, or live with [neighbour], they are in that station's
    datum and good to centimetres. With --write and --position, nothing is estimated: coordinates from elsewhere, such
    as a PPP service, are entered.

    \b
    Examples:
      stationd survey --since 24h --write
      stationd survey --duration 3600
      stationd survey roof.ubx --format json
      stationd survey roof.ubx --neighbour town.rtcm3
      stationd survey --write --position=44.400867625,8.937700000,90.412
    """
    if position and (not write or files or since or until or neighbour_files):
        raise InputError(
            "--position enters coordinates that you have: give it with --write, and with no data"
        )
    if (files and not write) or (not files and (since or until)):
        station, files, window = choose_input(files, since, until, date, config_path, station_name, overrides)
    else:
        station, window = find_station(config_path, station_name, overrides), Window(since, until)
    if write:
        check_writable(station)
    if position:
        write_coordinates(station, position, station.settings.station.antenna_height_m, "Entered by hand.")
        return
    settings = station.settings if files else _live_settings(station)
    if neighbour_files and not files:
        raise InputError("--neighbour goes with FILES or --since; for a live survey, set neighbour.source")
    if not files and settings.neighbour.lacks_mount:
        raise InputError("neighbour.source has no mount point: `stationd check` lists the nearest")
    comparer = None
    if neighbour_files or (settings.neighbour.source and not files):
        comparer = Comparer(settings.monitor, neighbour_position or settings.neighbour.ecef_m, surveying=True)
    elif neighbour_position:
        raise InputError("--neighbour-position needs --neighbour, or neighbour.source")
    survey = Survey(settings.monitor, comparer)
    if files:
        replay = replay_of(files, date, settings.receiver)
        played = NeighbourRecordings(neighbour_files, date, settings, replay, comparer) if comparer else None
        _read(survey, replay, window, played)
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
        verdict, remarks = _words(document, settings.station)
    elif result := survey.against_neighbour(fixing=True):
        document = survey_neighbour.document(survey, result, settings.station)
        verdict, remarks = survey_neighbour.words(document)
    else:
        raise InputError(
            f"the neighbour gave no position: {neighbour_problem or 'too few epochs are common to both'}"
        )
    if output_format == "json":
        click.echo(json.dumps(document))
    else:  # TOML, to be pasted under [station]
        comments = [wrapped(each, "# ", "#   ") for each in (verdict, *remarks)]
        click.echo("\n".join([comments[0], f"ecef_m = {document['ecef_m']}", *comments[1:]]))
    if write and not document["good_enough"]:
        raise InputError("the survey is not good enough, so the settings are left as they are")
    if write:
        uncertainty_m = math.hypot(*document["uncertainty_enu_m"])
        origin = f"From a survey of {duration_words(document['span_s'])}, good to {uncertainty_m:.2f} m."
        write_coordinates(station, document["ecef_m"], document["antenna_height_m"], origin, uncertainty_m)


def _live_settings(station: Station) -> Settings:
    """Two readers of one serial port would each get half of its data."""
    settings = station.settings_with_secrets()
    source = settings.receiver.source.get_secret_value() if settings.receiver.source else None
    status = fetch_status(settings.http.listen) if source and scheme_of(source) == "serial" else None
    if source and status and status["link"]["source"] == public_name(source):
        raise InputError(
            f"the running daemon holds the receiver: stop it, or survey its archive with"
            f" `{station.invocation.command('survey --since 24h')}`"
        )
    return settings


def _read(survey: Survey, replay: Replay, window: Window, neighbour: NeighbourRecordings | None) -> None:
    with Playback(replay, _thinned(window.inside(replay))) as playback:
        for record in playback:
            if (report := survey.process(record)) and neighbour:
                neighbour.on_report(report)
    for each in playback.remarks.notes + (neighbour.notes if neighbour else []):
        note(each)


def _thinned(records: Iterable[Record]) -> Iterator[Record]:
    """The errors of a survey last minutes, so a long one gains nothing from every second."""
    thinner, epochs = Thinner(_THINNED_S), 0
    for record in records:
        if not isinstance(record, Epoch) or (epochs := epochs + 1) <= _UNTHINNED_EPOCHS:
            yield record
        elif epoch := thinner.take(record):
            yield epoch


def _listen(survey: Survey, settings: Settings, duration_s: float, feed: NeighbourFeed | None) -> str | None:
    """Returns the receiver's problem."""
    shown_s = time.monotonic()

    def take(record: Record) -> EpochReport | None:
        nonlocal shown_s
        report = survey.process(record)
        if time.monotonic() - shown_s > _PROGRESS_S:
            shown_s = time.monotonic()
            note(survey_neighbour.progress(survey, feed) if feed and survey.result else _progress(survey))
        return report

    note(f"Listening for {duration_s:.0f} s")
    with suppress(KeyboardInterrupt):
        return listen(settings.receiver, duration_s, take, lambda _: False, neighbour=feed).connection.problem
    return None


def _progress(survey: Survey) -> str:
    if survey.result is None:
        return "Waiting for the satellites to send their orbits"
    return f"{survey.span_s:.0f} s: good to {math.hypot(*survey.result.uncertainty_enu_m):.1f} m"


def _document(survey: Survey, station: StationSettings) -> dict[str, Any]:
    assert survey.result
    ecef_m = above(survey.result.ecef_m, -station.antenna_height_m)
    uncertainty_m = survey.result.uncertainty_enu_m
    moved = survey.result.antenna.displacement
    return {
        **survey_fields(survey, ecef_m, uncertainty_m, station.antenna_height_m, moved),
        "good_enough": moved is None and math.hypot(*uncertainty_m) <= station.tolerance_m,
        "neighbour": None,
    }


def _words(document: dict[str, Any], station: StationSettings) -> tuple[str, list[str]]:
    """The verdict, and further remarks."""
    east_m, north_m, up_m = document["uncertainty_enu_m"]
    lines = [
        f"latitude {document['latitude_deg']:.8f}, longitude {document['longitude_deg']:.8f}, ellipsoidal height"
        f" {document['ellipsoidal_height_m']:.2f} m; {document['epochs']} epochs in {duration_words(document['span_s'])}",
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
    return lines[-1], lines[:-1]
