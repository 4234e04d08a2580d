"""Finds bandwidth for the raw data on the receiver's UART: by a higher baud rate, or else with less NMEA."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from stationd.alarms.link import BITS_PER_BYTE, BUSY_RATIO, Line
from stationd.formats.framer import ubx_frame
from stationd.formats.ubx import configuration, identities
from stationd.formats.ubx.configuration import Port, PortSettings
from stationd.formats.ubx.version import Version
from stationd.sources.baud_search import BaudSearch
from stationd.sources.channels import Channel
from stationd.sources.dialogue import Dialogue

_log = logging.getLogger(__name__)
_RATES = (115200, 230400, 460800)
# Raw data and the factory's NMEA at 1 Hz: the most in the recordings of an F9P, and of an M8P.
_BYTES_PER_S = {True: 5700, False: 1700}
# GGA and RMC stay: they are short, and a clock behind the same relay may live on them.
_SPARE_SENTENCES = ("NMEA-ID-GSV", "NMEA-ID-GSA", "NMEA-ID-GLL", "NMEA-ID-VTG")
_CHANGE_S = 0.3  # for the request to leave and take effect; its acknowledgement may come at either rate
_CONFIRM_S = 1.6  # less than the search gives to noise
_ATTEMPTS = 3


class UartBandwidth:
    def __init__(self, search: BaudSearch, configured_baud: int | None) -> None:
        self.baud: int | None = None  # the receiver's, on the port in use; None unless that is a UART
        self._search, self._configured_baud = search, configured_baud
        self._needed_baud = configured_baud or 0  # remembered, for after a restart of the receiver
        self._less_nmea = False  # likewise
        self._direct = False  # the receiver's UART ends at ours, and not at a radio or a relay
        self._failures = 0

    @property
    def line(self) -> Line | None:
        if self.baud is None:
            return None
        if self._higher_rate() or not self._less_nmea:
            return Line(self.baud, physical=True, cure=None)
        if self._direct and self._configured_baud:
            return Line(self.baud, True, 'set receiver.baud = "auto", so that stationd may raise it')
        return Line(self.baud, True, "raise it at both ends of the line, or have the receiver send less")

    def on_baud(self, channel: Channel, baud: int | None) -> None:
        self.baud, self._direct = baud, channel.line is not None and channel.line.baud == baud

    def demand_more(self) -> None:
        """The line has proved too slow. The next `provide` goes one step further."""
        if rate := self._higher_rate():
            self._needed_baud = rate
        else:
            self._less_nmea = True

    async def provide(
        self,
        channel: Channel,
        dialogue: Dialogue,
        version: Version,
        port: Port,
        settings: PortSettings | None,
    ) -> None:
        async def change(baud: int) -> None:
            if settings and not version.has_keys:
                dialogue.write(settings._replace(baud=baud).encode())
            else:
                dialogue.write(configuration.set_values({configuration.baud_key(port): baud}))
            await asyncio.sleep(_CHANGE_S)
            channel.set_baud(baud)
            self._search.move(baud, time.monotonic())
            dialogue.baud = baud

        if self._is_too_slow(version):
            self._needed_baud = max(self._needed_baud, self._higher_rate() or 0)
        while self.baud and self.baud < self._needed_baud and self._can_raise():
            await self._raise(change, dialogue, port, self.baud)
        self._less_nmea |= self._is_too_slow(version)
        if self._less_nmea and self.baud:
            if version.has_keys:
                rates = {configuration.rate_key(each, port): 0 for each in _SPARE_SENTENCES}
                await dialogue.ask(configuration.set_values(rates))
            else:
                for each in _SPARE_SENTENCES:
                    await dialogue.ask(configuration.set_rate(each, 0))

    def _is_too_slow(self, version: Version) -> bool:
        return (
            self.baud is not None and _BYTES_PER_S[version.has_keys] * BITS_PER_BYTE > BUSY_RATIO * self.baud
        )

    def _can_raise(self) -> bool:
        return self._direct and self._failures < _ATTEMPTS

    def _higher_rate(self) -> int | None:
        """A rate that the owner has set is the highest that the line is known to carry."""
        rates = (self._configured_baud,) if self._configured_baud else _RATES
        return next((rate for rate in rates if self._can_raise() and rate > (self.baud or 0)), None)

    async def _raise(
        self, change: Callable[[int], Awaitable[None]], dialogue: Dialogue, port: Port, old: int
    ) -> None:
        new, self._failures = self._needed_baud, self._failures + 1
        await change(new)
        changed_s = time.monotonic()
        answer = await dialogue.ask(ubx_frame(identities.MON_VER), patience_s=_CONFIRM_S)
        # Behind a full buffer the answer takes longer, and any sound frame proves the rate.
        if answer.accepted or self._search.frame_s > changed_s + _CHANGE_S:
            _log.info("Raised the receiver's %s from %d to %d baud, in its RAM", port.name, old, new)
            self.baud, self._failures = new, 0
        else:
            await change(old)  # it may have changed, and hear us, though we cannot hear it
            if not self._can_raise():
                _log.warning(
                    "The receiver's %s does not work at %d baud, and stays at %d", port.name, new, old
                )
