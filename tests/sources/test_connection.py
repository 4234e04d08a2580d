import asyncio
import time
from contextlib import closing

import pytest

from stationd.alarms.book import AlarmBook
from stationd.alarms.link import LinkWatch
from stationd.config.settings import ReceiverSettings
from stationd.formats.framer import Framer
from stationd.gnss.records import Epoch
from stationd.gnss.time import SECONDS_PER_DAY, SECONDS_PER_WEEK, GpsTime
from stationd.simulation.ports import PseudoTerminal
from stationd.sources.connection import Connection
from tests.support.outside import recording
from tests.support.processes import until


@pytest.mark.parametrize("silent_s", [600, 20 * SECONDS_PER_DAY])
def test_after_days_of_silence_the_week_of_rtcm_follows_the_time_that_has_passed(silent_s):
    frames = [frame.data for frame in Framer().feed(recording("rtcm-msm7").path.read_bytes()[:20_000])]
    ranges = b"".join(each for each in frames if 1071 <= int.from_bytes(each[3:5], "big") >> 4 <= 1137)
    last, records = GpsTime.from_week(2000, 0), []
    link = LinkWatch(AlarmBook("test"), 0)
    link.on_epoch(time.monotonic() - silent_s, last.seconds)

    async def listen(terminal):
        settings = ReceiverSettings(source=str(terminal.path), protocol="rtcm")
        connection = Connection(settings, lambda _, new: records.extend(new), link)
        connection.decoder.forget_week(last)
        running = asyncio.create_task(connection.run())
        await asyncio.to_thread(until, lambda: records, meanwhile=lambda: terminal.write(ranges))
        running.cancel()

    with closing(PseudoTerminal()) as terminal:
        asyncio.run(listen(terminal))
    assert isinstance(records[0], Epoch)
    assert abs(records[0].time - last - silent_s) <= SECONDS_PER_WEEK / 2
