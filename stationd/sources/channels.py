"""A serial port, a TCP connection or an NTRIP stream, behind one interface."""

import asyncio
import errno
import os
import select
import termios
import time
from contextlib import suppress
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

import serial
from serial.tools.list_ports import comports

from stationd.alarms.link import Line
from stationd.errors import describe
from stationd.formats.ntrip.address import SCHEMES, CasterAddress
from stationd.formats.ntrip.answers import Unchunker
from stationd.network.ntrip_client import GGA_SILENCE_S, Call, CasterError, NtripClient

_U_BLOX_VENDOR = 0x1546
_READ_BYTES = 16_384
_CONNECT_TIMEOUT_S = 8.0
_GGA_PERIOD_S = 10.0
_SERIAL_CURES = {
    errno.ENOENT: "does not exist: is the receiver plugged in?",
    errno.EACCES: "may not be opened: add this user to the group dialout",
    errno.EPERM: "may not be opened: allow this kind of device with DeviceAllow= in the systemd unit",
    errno.EBUSY: "is busy: stop gpsd, str2str or ModemManager",
    errno.EAGAIN: "is locked by another program: stop it, or read its TCP relay",
}
_GONE = "has gone: unplugged, or closed by the other side"


class LinkError(Exception):
    """Its text is fit for the operator, and holds no secret."""


class Channel(Protocol):
    native_usb: bool  # the receiver's own USB port
    line: Line | None

    async def read(self) -> bytes:
        """Empty when another program took the bytes. Raises LinkError when the other side has gone."""

    def write(self, data: bytes) -> None: ...

    def replaced(self) -> bool:
        """Whether the source's name now stands for another device, or for none."""

    async def close(self) -> None: ...


class SerialChannel:
    def __init__(self, path: str, baud: int) -> None:
        try:
            self._port = serial.Serial(path, baud, timeout=0, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            cure = _SERIAL_CURES.get(
                getattr(error, "errno", 0), "is not a serial port that works at this baud rate"
            )
            raise LinkError(f"{path} {cure}") from None
        self._path, device = Path(path), Path(path).resolve()
        self.native_usb = device.name.startswith("ttyACM") and str(device) in u_blox_devices()
        self.line = None if self.native_usb else Line(baud, physical=device.parent.name != "pts")

    async def read(self) -> bytes:
        loop, descriptor, readable = asyncio.get_running_loop(), self._port.fileno(), asyncio.Event()
        loop.add_reader(descriptor, readable.set)
        try:
            await readable.wait()
        finally:
            loop.remove_reader(descriptor)
        with suppress(OSError):
            if data := os.read(descriptor, _READ_BYTES):
                return data
        hang_up = select.poll()
        hang_up.register(descriptor, select.POLLHUP)
        if hang_up.poll(0):
            raise LinkError(f"{self._path} {_GONE}")
        await asyncio.sleep(0.02)  # so that not even a driver that is always readable makes us spin
        return b""

    def write(self, data: bytes) -> None:
        with suppress(OSError):  # a dead port shows in reading
            os.write(self._port.fileno(), data)

    def replaced(self) -> bool:
        try:
            return not os.path.samestat(self._path.stat(), os.fstat(self._port.fileno()))
        except OSError:
            return True

    async def close(self) -> None:
        with suppress(OSError, termios.error):
            self._port.reset_output_buffer()  # unsent bytes would hold the close for 30 s
        with suppress(OSError):
            await asyncio.to_thread(self._port.close)


class NetworkChannel:
    native_usb = False
    line: Line | None = None

    def __init__(self, name: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._name, self._reader, self._writer = name, reader, writer

    async def read(self) -> bytes:
        await asyncio.sleep(0)  # buffered data would otherwise keep the event loop to itself
        with suppress(OSError):
            if data := await self._reader.read(_READ_BYTES):
                return data
        raise LinkError(f"{self._name} {_GONE}")

    def write(self, data: bytes) -> None:
        self._writer.write(data)

    def replaced(self) -> bool:
        return False

    async def close(self) -> None:
        self._writer.transport.abort()


class CasterChannel(NetworkChannel):
    """The station's position goes only to a mount that has seemed to wait for it."""

    def __init__(self, client: NtripClient, call: Call) -> None:
        super().__init__(client.address.name, call.reader, call.writer)
        self._client, self._first = client, call.answer.body
        self._unchunker = Unchunker() if call.answer.chunked else None
        self._gga_due_s = time.monotonic() + GGA_SILENCE_S / 2
        self._heard = False

    async def read(self) -> bytes:
        while True:
            if time.monotonic() >= self._gga_due_s and (self._client.wants_gga or not self._heard):
                self._client.send_gga(self._writer)
                self._gga_due_s = time.monotonic() + _GGA_PERIOD_S
            data, self._first = self._first or await super().read(), b""
            if data := self._unchunker.feed(data) if self._unchunker else data:
                self._heard |= not data.isascii()  # header lines are not yet the stream
                return data


def u_blox_devices() -> list[str]:
    return sorted(port.device for port in comports() if port.vid == _U_BLOX_VENDOR)


def public_name(source: str) -> str:
    scheme, is_url, _ = source.partition("://")
    if not is_url:
        return source
    if scheme.lower() in SCHEMES:
        return CasterAddress.parse(source).name
    return f"{scheme.lower()}://{urlsplit(source).netloc.rpartition('@')[2]}"


async def open_channel(source: str, baud: int, caster: NtripClient | None) -> Channel:
    if "://" not in source:
        return SerialChannel(source, baud)
    try:
        if caster:
            return CasterChannel(caster, await caster.dial())
        async with asyncio.timeout(_CONNECT_TIMEOUT_S):
            parts = urlsplit(source)
            return NetworkChannel(
                public_name(source), *await asyncio.open_connection(parts.hostname, parts.port)
            )
    except CasterError as error:
        raise LinkError(f"{public_name(source)}: {error}") from None
    except (OSError, ValueError) as error:
        raise LinkError(f"{public_name(source)}: {describe(error)}") from None
