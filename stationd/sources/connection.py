"""Keeps a source open for ever, sets its receiver up, and turns its bytes into records."""

import asyncio
import itertools
import logging
import time
from collections.abc import Callable
from pathlib import Path

from stationd.config.settings import ReceiverSettings
from stationd.errors import InputError, describe
from stationd.formats.framer import Frame, Protocol
from stationd.formats.stream import StreamDecoder
from stationd.formats.ubx import identities
from stationd.gnss.records import Record
from stationd.gnss.time import GpsTime
from stationd.sources.channels import Channel, LinkError, open_channel, public_name
from stationd.sources.receiver_setup import ReceiverSetup

_log = logging.getLogger(__name__)
_BAUD_RATES = (115200, 38400, 9600, 230400, 460800, 921600, 57600, 19200)
_RETRY_S = 1.0
_CASTER_RETRY_S = 5.0
_PROBE_S = 1.5
_REOPEN_S = 45.0  # longer than the slowest epoch interval
_SETUP_AGAIN_S = 5.0


class Connection:
    def __init__(
        self, settings: ReceiverSettings, today: GpsTime, deliver: Callable[[bytes, list[Record]], None]
    ) -> None:
        if settings.source is None:
            raise InputError(
                "receiver.source is missing: a serial port, tcp://host:port or ntrip://host:port/mount"
            )
        self._settings, self._source, self._deliver = settings, settings.source.get_secret_value(), deliver
        self.name = public_name(self._source)
        self.decoder = StreamDecoder(settings.protocol, today=today, live=True)
        self.decoder.on_frame = self._on_frame
        self.setup = ReceiverSetup()
        self.connected = False
        self.problem: str | None = None
        self.connections_total = self.bytes_total = 0
        self.baud = _BAUD_RATES[0] if settings.baud == "auto" else settings.baud
        self._framed = False

    @property
    def is_uart(self) -> bool:
        """Whether the baud rate limits the link; it does not on USB CDC, a pty or a socket."""
        return Path(self._source).resolve().name.startswith(("ttyUSB", "ttyS", "ttyAMA"))

    async def run(self) -> None:
        rates = itertools.cycle((*_BAUD_RATES[1:], _BAUD_RATES[0]))
        while True:
            try:
                await self._session(await open_channel(self._source, self.baud))
            except TimeoutError:
                self._report(f"{self.name} sends nothing that can be read")
                if self._searching:
                    self.baud = next(rates)
                    continue
            except (LinkError, OSError) as error:
                self._report(
                    str(error) if isinstance(error, LinkError) else f"{self.name}: {describe(error)}"
                )
            await asyncio.sleep(_CASTER_RETRY_S if self._source.startswith("ntrip:") else _RETRY_S)

    @property
    def _searching(self) -> bool:
        return self._settings.baud == "auto" and "://" not in self._source and not self._framed

    async def _session(self, channel: Channel) -> None:
        self.connected, self._framed, opened_s = True, False, time.monotonic()
        self.connections_total += 1
        writes = (
            self._settings.configure
            and self._settings.protocol != "rtcm"
            and not self._source.startswith("ntrip:")
        )
        setup = asyncio.create_task(self._keep_set_up(channel)) if writes else None
        try:
            while True:
                async with asyncio.timeout(
                    opened_s + _PROBE_S - time.monotonic() if self._searching else _REOPEN_S
                ):
                    data = await channel.read()
                if not data:
                    raise LinkError(f"{self.name} has gone: unplugged, or closed by the other side")
                self.bytes_total += len(data)
                self._deliver(data, self.decoder.feed(data))
                if self._searching and time.monotonic() > opened_s + _PROBE_S:
                    raise TimeoutError
        finally:
            self.connected = False
            if setup:
                setup.cancel()
            await channel.close()

    async def _keep_set_up(self, channel: Channel) -> None:
        """Again whenever the ranges stop: a reboot loses the settings in RAM, and need not close the port."""
        while True:
            before = self._observations()
            problem = await self.setup.configure(channel.write)
            if problem and self._observations() == before:
                self._report(problem)
            while True:
                before = self._observations()
                await asyncio.sleep(_SETUP_AGAIN_S / 2)
                if self._observations() == before:
                    break

    def _observations(self) -> int:
        ubx_messages = self.decoder.ubx.range_messages
        return ubx_messages or (0 if self.setup.model else self.decoder.framer.frames[Protocol.RTCM])

    def _on_frame(self, frame: Frame) -> None:
        identity = frame.data[2:4] if frame.protocol is Protocol.UBX else b""
        if not self._framed:
            _log.info("Receiving from %s", self.name)
        if not self._framed or identity in (identities.RXM_RAWX, identities.RXM_RAW):
            self._framed, self.problem = True, None
        if identity in (identities.INF_ERROR, identities.INF_WARNING):
            _log.warning("The receiver says %r", frame.data[6:-2].decode("latin-1"))
        elif identity:
            self.setup.on_frame(frame.data)

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            _log.warning("%s", problem)
        self.problem = problem
