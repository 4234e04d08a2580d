"""`stationd check`: walk the chain, and name the first broken link and its cure."""

import asyncio
import math
import sys
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import click

from stationd.alarms.book import AlarmBook
from stationd.alarms.kinds import Alarm, AlarmKind, Cause, Moment, Severity
from stationd.cli.options import config_option, set_option
from stationd.config.loading import load_settings
from stationd.config.settings import Settings
from stationd.gnss.geodesy import above
from stationd.gnss.vector import Vector
from stationd.integrity.antenna.tolerance import is_off
from stationd.integrity.survey import Survey
from stationd.outputs.documents import alarm_document
from stationd.outputs.notifications.delivery import deliver
from stationd.sources.listening import listen

Link = tuple[str, bool, str]  # its name, whether it holds, and the finding or the cure
_ENOUGH_EPOCHS = 10
_LARGEST_GEOID_M = 110.0


@click.command()
@config_option
@set_option
@click.option("--timeout", "timeout_s", type=click.FloatRange(min=1), default=90, show_default=True)
@click.option("--notify", is_flag=True, help="Also send a test notification to each webhook.")
def command(config_path: Path | None, overrides: tuple[str, ...], timeout_s: float, notify: bool) -> None:
    """Test settings, port, model, messages, ephemerides and position. Stop the daemon first.

    Exit status: 0 when all holds, 1 for a broken link, 2 for bad settings.

    \b
    Example:
      stationd check --config stationd.toml --notify
    """
    for name, holds, text in _chain(load_settings(config_path, overrides), timeout_s, notify):
        click.secho(f"{'ok' if holds else 'BROKEN':<7}{name:<13}{text}", fg="green" if holds else "red")
        if not holds:
            sys.exit(1)


def _chain(settings: Settings, timeout_s: float, notify: bool) -> Iterator[Link]:
    yield "settings", True, "valid"
    survey, alarms = Survey(settings.monitor), AlarmBook(settings.station.name)
    connection = listen(
        settings.receiver,
        timeout_s,
        survey.process,
        lambda link: _position_is_plain(settings, survey) or bool(link.problem and link.setup.model),
        alarms,
    )
    totals, ubx, problem = connection.totals, connection.decoder.ubx, connection.problem
    if not totals.frames:
        yield "port", False, problem or "nothing readable arrives: check the cable and receiver.baud"
    yield "port", True, connection.name
    for alarm in alarms.open:
        if alarm.cause.kind is AlarmKind.LINK_ERRORS:
            yield "link", False, alarm.summary
    if connection.setup.model and problem:
        yield "model", False, problem
    yield "model", True, connection.setup.model or "not identified"
    if not survey.epochs and not (ubx.range_messages and ubx.subframe_messages):
        missing = "UBX-RXM-SFRBX" if ubx.range_messages else "UBX-RXM-RAWX (or RTCM MSM with ephemerides)"
        yield "messages", False, f"no {missing}: switch it on, or set receiver.configure = true"
    yield "messages", True, f"{totals.frames} frames, {totals.damaged_frames} damaged"
    if not survey.epochs:
        yield (
            "ephemerides",
            False,
            "too few satellites have one: give the antenna an open sky, or raise --timeout",
        )
    yield "ephemerides", True, "enough for a position"
    yield _position(settings, survey)
    for index, webhook in enumerate(settings.webhook if notify else ()):
        trial = Alarm(
            id="test",
            station=settings.station.name,
            cause=Cause(AlarmKind.UNMONITORED),
            firing=True,
            severity=Severity.INFO,
            moment=Moment(datetime.now(UTC), None),
            summary="A test from `stationd check`; nothing is wrong",
        )
        failure = asyncio.run(deliver(webhook, alarm_document(trial)))
        yield (
            webhook.name or f"webhook.{index}",
            not failure,
            f"{failure.problem}: check its url" if failure else "delivered",
        )


def _offset(settings: Settings, survey: Survey) -> Vector | None:
    mark_m = settings.station.position_ecef_m
    return (
        mark_m and survey.result and survey.result.seen_from(above(mark_m, settings.station.antenna_height_m))
    )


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
