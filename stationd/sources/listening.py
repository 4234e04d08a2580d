"""Listens to a receiver for a while, for the commands that set a station up."""

import asyncio
import time
from collections.abc import Callable
from typing import NamedTuple

from stationd.alarms.book import AlarmBook
from stationd.alarms.link import LinkWatch
from stationd.config.settings import ReceiverSettings
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Record
from stationd.sources.connection import Connection
from stationd.sources.ephemeris_feed import EphemerisFeed


class Heard(NamedTuple):
    connection: Connection
    ephemeris_problem: str | None


def listen(
    settings: ReceiverSettings,
    duration_s: float,
    take: Callable[[Record], object],
    done: Callable[[Connection], bool],
    alarms: AlarmBook | None = None,
    ecef_m: Ecef | None = None,
) -> Heard:
    """Ends early when `done` says so, or when the source cannot be opened. The link's alarms go to `alarms`."""

    def deliver(_: bytes, records: list[Record]) -> None:
        for record in records:
            take(record)

    async def wait() -> None:
        end_s, task = time.monotonic() + duration_s, asyncio.create_task(connection.run())
        feeding = asyncio.create_task(feed.run())
        while time.monotonic() < end_s and not done(connection) and not task.done():
            if connection.problem and not connection.connections_total:
                break
            await asyncio.sleep(0.1)
            connection.check_link()
        feeding.cancel()
        if not task.cancel():
            task.result()

    link = LinkWatch(alarms or AlarmBook(""), time.monotonic())
    connection = Connection(settings, deliver, link, lambda: ecef_m)
    feed = EphemerisFeed(settings, connection.decoder, take, lambda: ecef_m)
    asyncio.run(wait())
    return Heard(connection, feed.problem)
