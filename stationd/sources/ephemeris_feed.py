"""`receiver.ephemeris_source`: a second stream, of which only the navigation data counts."""

import time
from collections.abc import Callable

from stationd.alarms.book import AlarmBook
from stationd.alarms.link import LinkWatch
from stationd.config.settings import ReceiverSettings
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Broadcast, Record
from stationd.sources.connection import Connection

_PAUSE_S = 30.0  # a stream of ephemerides alone may rest for this long


class EphemerisFeed:
    """It raises no alarm of its own: `ephemeris_missing` and `unmonitored` tell when its loss matters."""

    def __init__(
        self,
        settings: ReceiverSettings,
        take: Callable[[Record], object],
        position: Callable[[], Ecef | None],
    ) -> None:
        self._take = take
        self._connection: Connection | None = None
        if settings.ephemeris_source:
            link = LinkWatch(AlarmBook(""), time.monotonic())
            link.expected_interval_s = _PAUSE_S
            own = settings.model_copy(
                update={"source": settings.ephemeris_source, "configure": False, "protocol": "auto"}
            )
            self._connection = Connection(own, self._deliver, link, position)

    @property
    def problem(self) -> str | None:
        return self._connection.problem if self._connection else None

    async def run(self) -> None:
        if self._connection:
            await self._connection.run()

    def _deliver(self, _: bytes, records: list[Record]) -> None:
        for record in records:
            if isinstance(record, Broadcast):
                self._take(record)
