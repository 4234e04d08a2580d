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
from stationd.integrity.report import EpochReport
from stationd.integrity.settings import Mounting
from stationd.sources.connection import Connection
from stationd.sources.ephemeris_feed import EphemerisFeed
from stationd.sources.neighbour_feed import NeighbourFeed


class Heard(NamedTuple):
    connection: Connection
    ephemeris_problem: str | None
    link: LinkWatch


def listen(
    settings: ReceiverSettings,
    duration_s: float,
    take: Callable[[Record], object],
    done: Callable[[Connection], bool],
    alarms: AlarmBook | None = None,
    ecef_m: Ecef | None = None,
    mounting: Mounting | None = None,
    neighbour: NeighbourFeed | None = None,
) -> Heard:
    """Ends early when `done` says so, or when the source cannot be opened. The link's alarms go to `alarms`."""

    def deliver(_: bytes, records: list[Record]) -> None:
        for record in records:
            if isinstance(report := take(record), EpochReport) and neighbour:
                neighbour.on_report(report)

    async def wait() -> None:
        end_s = time.monotonic() + duration_s
        async with asyncio.TaskGroup() as group:  # an error in either ends the command
            tasks = [group.create_task(job()) for job in (connection.run, feed.run)]
            tasks += [group.create_task(neighbour.run())] if neighbour else []
            while time.monotonic() < end_s and not done(connection) and not connection.ended:
                if connection.problem and not connection.connections_total:
                    break
                await asyncio.sleep(0.1)
                connection.check_link()
                if neighbour:
                    neighbour.check_link()
            for task in tasks:
                task.cancel()

    link = LinkWatch(alarms or AlarmBook(""), time.monotonic())
    connection = Connection(settings, deliver, link, lambda: ecef_m, mounting)
    connection.paces_recordings = neighbour is not None  # the two must keep step
    feed = EphemerisFeed(settings, connection.decoder, take, lambda: ecef_m)
    asyncio.run(wait())
    return Heard(connection, feed.problem, link)
