"""The one interface through which outputs follow the monitor."""

from stationd.alarms.alarm import Alarm
from stationd.integrity.report import EpochReport


class Output:
    """The `on_` methods run on the event loop between epochs, so they must not wait for anything."""

    async def start(self) -> None:
        """Open sockets and start tasks. Raises InputError when the settings cannot be honoured."""

    async def stop(self) -> None:
        """Finish what can be finished quickly, and release everything."""

    def on_data(self, data: bytes) -> None:
        """Bytes from the receiver, as they came."""

    def on_report(self, report: EpochReport) -> None:
        """The verdict on an epoch."""

    def on_alarm(self, alarm: Alarm) -> None:
        """A firing or a resolution."""
