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
from stationd.gnss.geodesy import Site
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
        lambda link: survey.epochs >= _ENOUGH_EPOCHS or bool(link.problem and link.setup.model),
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


def _position(settings: Settings, survey: Survey) -> Link:
    if (surveyed_m := settings.station.position_ecef_m) is None:
        return "position", False, "station.ecef_m is not set: enter the survey, or run `stationd survey`"
    estimate_m, uncertainty_m = survey.result()
    site = Site.at(surveyed_m)
    east_m, north_m, up_m = site.to_enu @ (estimate_m - site.ecef_m)
    level_m = math.hypot(east_m, north_m)
    text = f"the ranges put the antenna {level_m:.1f} m aside and {up_m:+.1f} m up from the survey"
    if level_m > 2 * math.hypot(*uncertainty_m[:2]):
        hint = (
            "is it in a local datum, not WGS 84 or ITRF?" if level_m < 1000 else "check its signs and order"
        )
        return "position", False, f"{text}: {hint}"
    if abs(up_m) > 2 * uncertainty_m[2]:
        hint = (
            "is its height above sea level? It must be ellipsoidal"
            if abs(up_m) < _LARGEST_GEOID_M
            else "check its height"
        )
        return "position", False, f"{text}: {hint}"
    return "position", True, text
