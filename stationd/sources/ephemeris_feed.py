"""`receiver.ephemeris_source`: a second stream, of which only the navigation data counts."""

import time
from collections.abc import Callable

from stationd.alarms.book import AlarmBook
from stationd.alarms.link import LinkWatch
from stationd.config.settings import ReceiverSettings
from stationd.formats.framer import Frame, Framer
from stationd.formats.stream import StreamDecoder
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Broadcast, Record
from stationd.sources.connection import Connection

_PAUSE_S = 30.0  # a stream of ephemerides alone may rest for this long


class EphemerisFeed:
    """It raises no alarm of its own: `ephemeris_missing` and `unmonitored` tell when its loss matters."""

    def __init__(
        self,
        settings: ReceiverSettings,
        main: StreamDecoder,
        take: Callable[[Record], object],
        position: Callable[[], Ecef | None],
    ) -> None:
        self._main, self._take, self._framer = main, take, Framer()
        self._connection: Connection | None = None
        if settings.ephemeris_source:
            link = LinkWatch(AlarmBook(""), time.monotonic())
            link.interval.expected_s = _PAUSE_S
            own = settings.model_copy(
                update={
                    "source": settings.ephemeris_source,
                    "configure": False,
                    "protocol": "ubx",
                    "ntrip_version": None,
                }
            )
            self._connection = Connection(own, self._deliver, link, position)

    @property
    def problem(self) -> str | None:
        return self._connection.problem if self._connection else None

    async def run(self) -> None:
        if self._connection:
            await self._connection.run()

    def _deliver(self, data: bytes, records: list[Record]) -> None:
        """Its own decoder reads UBX alone: RTCM ephemerides need the time of the main stream."""
        items: list[Frame | Broadcast] = [
            *self._framer.feed(data),
            *(each for each in records if isinstance(each, Broadcast)),
        ]
        for item in items:
            for record in self._main.from_elsewhere(item):
                self._take(record)
