"""Keeps a source open for ever, sets its receiver up, and turns its bytes into records."""

import asyncio
import logging
import math
import time
from collections.abc import Callable
from datetime import UTC, datetime

from stationd.alarms.alarm import Moment
from stationd.alarms.link import BITS_PER_BYTE, Line, LinkWatch, Totals
from stationd.config.settings import ReceiverSettings
from stationd.errors import InputError
from stationd.formats.framer import Frame, Protocol
from stationd.formats.ntrip import address
from stationd.formats.stream import StreamDecoder
from stationd.formats.ubx.complaints import complaint
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Epoch, Record
from stationd.gnss.time import SECONDS_PER_DAY, GpsTime
from stationd.network.ntrip_client import NtripClient
from stationd.sources.baud_search import BaudSearch
from stationd.sources.channels import Channel, LinkError, open_channel, public_name
from stationd.sources.receiver_setup import ReceiverSetup

_log = logging.getLogger(__name__)
_RETRY_S = 1.0
_LOOK_S = 2.0  # how often a quiet port's name is looked up again
_PROBE_S = 1.2  # a receiver says something each second
# Bytes without a frame for this long, and for as long as a long frame takes, mean another rate.
_NOISE_S = 2.0
_LONG_FRAME_BYTES = 4000
_REOPEN_S = 45.0  # longer than the slowest epoch interval
_SETUP_AGAIN_S = 2.5  # without ranges; one lost epoch is not yet a reboot
_SHARED_MEMORY_S = 60.0  # another reader is noticed only when it wins a race, which is now and then
_COMPLAINT_GAP_S = 60.0  # a saturated receiver complains in every epoch


class Connection:
    def __init__(
        self,
        settings: ReceiverSettings,
        deliver: Callable[[bytes, list[Record]], None],
        link: LinkWatch,
        position: Callable[[], Ecef | None] = lambda: None,
    ) -> None:
        """`position` is for a caster that wants a GGA."""
        if settings.source is None:
            raise InputError(
                "receiver.source is missing: a serial port, tcp://host:port or ntrip://host:port/mount"
            )
        self._settings, self._source = settings, settings.source.get_secret_value()
        self._deliver, self._link = deliver, link
        self.name = public_name(self._source)
        self.scheme = self.name.partition("://")[0] if "://" in self.name else "serial"
        self._position = position
        self._caster = (
            NtripClient(self._source, position=position) if self.scheme in address.SCHEMES else None
        )
        self.decoder = StreamDecoder(settings.protocol, today=GpsTime.from_utc(datetime.now(UTC)), live=True)
        self.decoder.on_frame = self._on_frame
        self.setup = ReceiverSetup()
        self.connected = False
        self._line: Line | None = None
        self.connections_total = self._bytes_total = 0
        self._search = BaudSearch()
        self._closed_problem: str | None = None
        self._problem: str | None = None
        self._framed = False  # since the source was last opened
        self._frame_s = self._noise_s = math.inf  # the last frame or the opening; the first bytes since
        self._shared_s = self._complaint_s = -math.inf

    @property
    def baud(self) -> int:
        return self._search.rate if self._settings.baud == "auto" else self._settings.baud

    @property
    def problem(self) -> str | None:
        """In words, with the cure."""
        if not self.connected:
            return self._closed_problem or self._problem
        if time.monotonic() - self._shared_s < _SHARED_MEMORY_S:
            return f"another program reads {self.name} too: stop it, or read its TCP relay"
        if self._caster and self._caster.wants_gga and not self._framed and not self._position():
            return f"{self.name} is silent, and may want a GGA: set station.ecef_m, so that one can be sent"
        return self.decoder.legacy_problem or self._problem

    @property
    def configures(self) -> bool:
        """Whether it writes to the receiver."""
        return self._settings.configure and self._settings.protocol != "rtcm" and not self._caster

    @property
    def totals(self) -> Totals:
        framer = self.decoder.framer
        return Totals(
            self._bytes_total, framer.sound_frames, framer.damaged_frames, self.decoder.ubx.untimed_messages
        )

    def check_link(self) -> None:
        """Fires and resolves the link's alarms; to be called as often as `LinkWatch.pause_s` says."""
        moment = Moment(datetime.now(UTC), None, time.monotonic())
        self._link.check(time.monotonic(), moment, self.totals, self._line, self.problem)

    async def run(self) -> None:
        while True:
            try:
                await self._session(await open_channel(self._source, self.baud, self._caster))
            except LinkError as error:
                if str(error) != self._closed_problem:
                    _log.warning("%s", error)
                self._closed_problem = str(error)
                if not self._caster:
                    await asyncio.sleep(_RETRY_S)
            if self._caster:
                await self._caster.pause()

    async def _session(self, channel: Channel) -> None:
        """Returns when it is time to open the source afresh."""
        self.connected, self._line, self._framed = True, channel.line, False
        self._frame_s, self._noise_s = time.monotonic(), math.inf
        self.connections_total += 1
        setup = asyncio.create_task(self._keep_set_up(channel)) if self.configures else None
        try:
            while (left_s := self._deadline_s() - time.monotonic()) > 0:
                try:
                    async with asyncio.timeout(min(left_s, _LOOK_S)):
                        data = await channel.read()
                except TimeoutError:
                    if channel.replaced():
                        return
                else:
                    self._take(data)
            self._report(f"{self.name} sends nothing that can be read")
            self._search.advance(heard_noise=self._noise_s < math.inf)
        finally:
            self.connected = False
            if setup:
                setup.cancel()
            await channel.close()

    def _deadline_s(self) -> float:
        if self.scheme == "tcp":  # a relay that lost power leaves the connection open
            return self._frame_s + self._link.silence_limit_s
        if self.scheme != "serial" or self._settings.baud != "auto":
            return self._frame_s + _REOPEN_S
        if not self._framed:
            return self._frame_s + _PROBE_S
        # After a reboot the receiver may be back at its factory rate.
        noise_limit_s = _NOISE_S + _LONG_FRAME_BYTES * BITS_PER_BYTE / self.baud
        return min(self._frame_s + _REOPEN_S, self._noise_s + noise_limit_s)

    def _take(self, data: bytes) -> None:
        if not data:
            known, self._shared_s = self.problem, time.monotonic()
            if self.problem != known:
                _log.warning("%s", self.problem)
            return
        self._bytes_total += len(data)
        self._noise_s = min(self._noise_s, now_s := time.monotonic())
        if (silent_s := now_s - (self._link.epoch_at_s or now_s)) > SECONDS_PER_DAY and not self._framed:
            self.decoder.forget_week(GpsTime(0) + (self._link.gnss_s + silent_s))
        before, records = self._observations(), self.decoder.feed(data)
        if self._observations() != before:
            self._problem = None
        for epoch in (record for record in records if isinstance(record, Epoch)):
            self._link.on_epoch(now_s, epoch.time.seconds)
        self._deliver(data, records)

    async def _keep_set_up(self, channel: Channel) -> None:
        """Again whenever the ranges stop: a reboot loses the settings in RAM, and need not close the port."""
        while True:
            before = self._observations()
            problem = await self.setup.configure(channel.write, channel.native_usb)
            if self._observations() == before:
                self._report(problem)
            while True:
                before = self._observations()
                await asyncio.sleep(max(_SETUP_AGAIN_S, 1.5 * self._link.interval_s))
                if self._observations() == before:
                    break

    def _observations(self) -> int:
        ubx_messages = self.decoder.ubx.range_messages
        return ubx_messages or (0 if self.setup.model else self.decoder.framer.frames[Protocol.RTCM])

    def _on_frame(self, frame: Frame) -> None:
        self._frame_s, self._noise_s = time.monotonic(), math.inf
        if not self._framed:
            _log.info("Receiving from %s%s", self.name, f" at {self.baud} baud" if self._line else "")
            self._framed, self._problem, self._closed_problem = True, None, None
            self._search.found()
        if frame.protocol is Protocol.UBX:
            self.setup.on_frame(frame.data)
        if (text := complaint(frame)) and self._frame_s - self._complaint_s > _COMPLAINT_GAP_S:
            self._complaint_s = self._frame_s
            _log.warning("The receiver says %r", text)

    def _report(self, problem: str | None) -> None:
        if problem and problem != self._problem:
            _log.warning("%s", problem)
        self._problem = problem
