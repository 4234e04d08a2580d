"""`stationd check`: walk the chain, and name the first broken link and its cure."""

import asyncio
import math
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import click

from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import AlarmKind
from stationd.cli.check_outputs import Link, notifications, of_daemon, push_link
from stationd.cli.options import config_option, set_option
from stationd.cli.running import fetch_status
from stationd.config.loading import load_settings
from stationd.config.settings import Settings
from stationd.formats.ntrip.address import SCHEMES
from stationd.gnss.geodesy import above
from stationd.gnss.vector import Vector
from stationd.integrity.antenna.tolerance import is_off, stream_position_error_m
from stationd.integrity.survey import Survey
from stationd.sources.channels import public_name
from stationd.sources.connection import Connection
from stationd.sources.listening import listen

_SILENCE_CURES = {
    "serial": "nothing readable arrives: check the cable and receiver.baud",
    "tcp": "nothing readable arrives: is this the relay's port, and is its receiver running?",
}
_STATION_PERIOD_S = 30.0  # bases repeat their position at least this often
_EPHEMERIS_PERIOD_S = 45.0  # after the first fix; a receiver needs 30 s for one
_ENOUGH_EPOCHS = 10
_LARGEST_GEOID_M = 110.0


@click.command()
@config_option
@set_option
@click.option("--timeout", "timeout_s", type=click.FloatRange(min=1), default=90, show_default=True)
@click.option("--notify", is_flag=True, help="Also send a test notification to each webhook.")
def command(config_path: Path | None, overrides: tuple[str, ...], timeout_s: float, notify: bool) -> None:
    """Test settings, port, model, messages, ephemerides, position and pushes. Beside a running daemon, report what it finds.

    Exit status: 0 when all holds, 1 for a broken link, 2 for bad settings.

    \b
    Example:
      stationd check --config stationd.toml --notify
    """
    settings = load_settings(config_path, overrides)
    status, source = fetch_status(settings.http.listen), settings.receiver.source
    # A running daemon owns the port and the mount points, and has tried them already.
    running = status and source and status["link"]["source"] == public_name(source.get_secret_value())
    links = of_daemon(status) if status and running else _chain(settings, timeout_s)
    trials = notifications(settings) if notify else ()
    for name, holds, text in chain(*((trials, links) if running else (links, trials))):
        click.secho(f"{'ok' if holds else 'BROKEN':<7}{name:<13}{text}", fg="green" if holds else "red")
        if not holds:
            sys.exit(1)


def _chain(settings: Settings, timeout_s: float) -> Iterator[Link]:
    yield "settings", True, "valid"
    survey, alarms = Survey(settings.monitor), AlarmBook(settings.station.name)

    def done(link: Connection) -> bool:
        position_due = link.decoder.has_msm and not survey.stated_ecef_m and survey.span_s < _STATION_PERIOD_S
        plain = _position_is_plain(settings, survey) and not position_due and not survey.uncovered
        return plain or bool(link.problem and (link.setup.model or link.decoder.legacy_problem))

    connection, ephemeris_problem = listen(
        settings.receiver, timeout_s, survey.process, done, alarms, settings.station.position_ecef_m
    )
    totals, problem = connection.totals, connection.problem
    if not totals.frames:
        yield (
            "port",
            False,
            problem
            or _SILENCE_CURES.get(connection.scheme, "the mount point sends nothing that can be read"),
        )
    yield "port", True, connection.name
    for alarm in alarms.open:
        if alarm.cause.kind is AlarmKind.LINK_ERRORS:
            yield "link", False, alarm.summary
    if connection.setup.model and problem:
        yield "model", False, problem
    yield "model", True, connection.setup.model or "not identified"
    if not survey.epochs and (missing := _missing_messages(connection, settings)):
        yield "messages", False, missing
    yield "messages", True, f"{totals.frames} frames, {totals.damaged_frames} damaged"
    if ephemeris_problem:
        yield "ephemerides", False, ephemeris_problem
    if not survey.epochs:
        cure = (
            "see that the stream carries them"
            if connection.scheme in SCHEMES
            else "give the antenna an open sky"
        )
        yield "ephemerides", False, f"too few satellites have one: {cure}, or raise --timeout"
    if systems := " and ".join(each.title for each in survey.uncovered):
        cure = "switch them on, or name a stream that has them in receiver.ephemeris_source"
        yield (
            "ephemerides",
            survey.span_s < _EPHEMERIS_PERIOD_S,
            f"none of {systems} in {survey.span_s:.0f} s: if that stays so, {cure}",
        )
    else:
        yield "ephemerides", True, "enough for a position"
    yield from _stated_position(settings, survey, connection.scheme)
    yield _position(settings, survey)
    for push in settings.corrections.pushes:
        yield asyncio.run(push_link(push))


def _missing_messages(connection: Connection, settings: Settings) -> str | None:
    """Advice for the source in hand, when no position could be had."""
    decoder, ubx = connection.decoder, connection.decoder.ubx
    if decoder.legacy_problem:
        return decoder.legacy_problem
    if ubx.range_messages or decoder.has_msm:
        if ubx.subframe_messages or decoder.has_rtcm_ephemerides or settings.receiver.ephemeris_source:
            return None
        lack = "the ranges arrive, but no ephemerides: name a stream that has them in receiver.ephemeris_source, or"
        wanted = "UBX-RXM-SFRBX" if ubx.range_messages else "a u-blox's raw data"
    else:
        lack, wanted = "no ranges arrive:", "UBX-RXM-RAWX and UBX-RXM-SFRBX, or RTCM MSM with ephemerides,"
    if connection.scheme in SCHEMES:
        return f"{lack} choose a mount point with MSM and ephemerides"
    if connection.configures:
        return f"{lack} switch UBX output and {wanted} on for this port: the receiver did not when asked"
    if connection.scheme == "tcp":
        return f"{lack} switch {wanted} on through the program that owns the receiver"
    return f"{lack} switch {wanted} on, or set receiver.configure = true"


def _stated_position(settings: Settings, survey: Survey, scheme: str) -> Iterator[Link]:
    """The position that the stream gives its own rovers, as `run` would judge it."""
    stated_m, mark_m = survey.stated_ecef_m, settings.station.position_ecef_m
    if stated_m and mark_m:
        antenna_m = above(mark_m, settings.station.antenna_height_m)
        if distance_m := stream_position_error_m(stated_m, antenna_m, settings.mounting):
            cure = "correct it in the receiver, or give it as corrections.ecef_m if it is in another datum"
            yield "stream", False, f"it states a position {distance_m:.2f} m from station.ecef_m: {cure}"
        yield "stream", True, "it states the configured position"
    elif stated_m and scheme == "serial" and settings.receiver.protocol != "rtcm":
        yield "stream", False, f"station.ecef_m is not set; the stream states {list(stated_m)}"


def _offset(settings: Settings, survey: Survey) -> Vector | None:
    mark_m = settings.station.position_ecef_m
    antenna_m = above(mark_m, settings.station.antenna_height_m) if mark_m else survey.stated_ecef_m
    return antenna_m and survey.result and survey.result.seen_from(antenna_m)


def _position_is_plain(settings: Settings, survey: Survey) -> bool:
    """Whether listening for longer would change the answer."""
    if survey.result is None or survey.epochs < _ENOUGH_EPOCHS:
        return False
    offset, tolerance_m = _offset(settings, survey), settings.station.tolerance_m
    return (
        offset is None or offset.length_m <= tolerance_m or is_off(offset, survey.result.antenna, tolerance_m)
    )


def _position(settings: Settings, survey: Survey) -> Link:
    """By the monitor's own estimate and tolerance."""
    if (offset := _offset(settings, survey)) is None or survey.result is None:
        return "position", False, "station.ecef_m is not set: enter the survey, or run `stationd survey`"
    (east_m, north_m, up_m), antenna = offset.enu_m.tolist(), survey.result.antenna
    level_m, tolerance_m = math.hypot(east_m, north_m), settings.station.tolerance_m
    text = f"the ranges put the antenna {level_m:.1f} m aside and {up_m:+.1f} m up from the survey"
    if offset.length_m <= tolerance_m:
        return "position", True, text
    if not is_off(offset, antenna, tolerance_m, sigmas=1.0):
        return (
            "position",
            True,
            f"{text}, give or take {offset.length_sigma_m:.1f} m; raise --timeout to know better",
        )
    if level_m > abs(up_m):
        hint = (
            "is it in a local datum, not WGS 84 or ITRF?" if level_m < 1000 else "check its signs and order"
        )
    elif abs(up_m) < _LARGEST_GEOID_M:
        hint = "is its height above sea level? It must be ellipsoidal, and antenna_height_m is added to it"
    else:
        hint = "check its height"
    surely = "" if is_off(offset, antenna, tolerance_m) else "probably "
    return "position", False, f"{text}, {surely}beyond the tolerance of {tolerance_m:g} m: {hint}"
