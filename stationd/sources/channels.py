"""A serial port, a TCP connection or an NTRIP stream, behind one interface."""

import asyncio
import errno
import os
import termios
from contextlib import suppress
from typing import Protocol
from urllib.parse import urlsplit

import serial

from stationd.errors import describe
from stationd.formats import ntrip

_READ_BYTES = 16_384
_CONNECT_TIMEOUT_S = 8.0
_SERIAL_CURES = {
    errno.ENOENT: "does not exist: is the receiver plugged in?",
    errno.EACCES: "may not be opened: add this user to the group dialout",
    errno.EBUSY: "is busy: stop gpsd, str2str or ModemManager",
    errno.EAGAIN: "is locked by another program: stop it, or read its TCP relay",
}


class LinkError(Exception):
    """Its text is fit for the operator, and holds no secret."""


class Channel(Protocol):
    async def read(self) -> bytes:
        """Empty when the other side has gone."""

    def write(self, data: bytes) -> None: ...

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

    async def read(self) -> bytes:
        loop, descriptor = asyncio.get_running_loop(), self._port.fileno()
        while True:
            readable = asyncio.Event()
            loop.add_reader(descriptor, readable.set)
            try:
                await readable.wait()
            finally:
                loop.remove_reader(descriptor)
            with suppress(BlockingIOError):
                return os.read(descriptor, _READ_BYTES)  # readable and empty means unplugged

    def write(self, data: bytes) -> None:
        with suppress(OSError):  # a dead port shows in reading
            os.write(self._port.fileno(), data)

    async def close(self) -> None:
        with suppress(OSError, termios.error):
            self._port.reset_output_buffer()  # unsent bytes would hold the close for 30 s
        with suppress(OSError):
            await asyncio.to_thread(self._port.close)


class NetworkChannel:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    async def read(self) -> bytes:
        await asyncio.sleep(0)  # buffered data would otherwise keep the event loop to itself
        return await self._reader.read(_READ_BYTES)

    def write(self, data: bytes) -> None:
        self._writer.write(data)

    async def close(self) -> None:
        self._writer.transport.abort()


def public_name(source: str) -> str:
    scheme, separator, rest = source.partition("://")
    return f"{scheme}://{rest.rpartition('@')[2]}" if separator else source


async def open_channel(source: str, baud: int) -> Channel:
    if "://" not in source:
        return SerialChannel(source, baud)
    parts, writer = urlsplit(source), None
    try:
        async with asyncio.timeout(_CONNECT_TIMEOUT_S):
            reader, writer = await asyncio.open_connection(parts.hostname, parts.port or ntrip.DEFAULT_PORT)
            problem = None
            if parts.scheme == "ntrip":  # the framer passes over the header lines that may follow
                writer.write(ntrip.request(source, "GET"))
                problem = ntrip.refusal(await reader.readline())
            if not problem:
                return NetworkChannel(reader, writer)
    except (OSError, ValueError) as error:
        problem = describe(error)
    if writer:
        writer.transport.abort()
    raise LinkError(f"{public_name(source)}: {problem}")
