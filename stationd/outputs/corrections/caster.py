"""Answers rovers as an NTRIP 1 and 2 caster with one mount point."""

import asyncio
import hmac
import re
from collections.abc import Callable
from contextlib import closing, suppress

from stationd.config.settings import CorrectionsSettings
from stationd.formats.ntrip.requests import AGENT, RoverRequest, head
from stationd.outputs.corrections.rovers import Rovers, host_of
from stationd.outputs.snapshot import RefusalReason

LONGEST_REQUEST_BYTES = 8192
_REQUEST_TIMEOUT_S = 10.0
_SUCCESS = ("HTTP/1.1 200 OK", "Ntrip-Version: Ntrip/2.0", f"Server: {AGENT}", "Connection: close")
_TLS_HANDSHAKE = b"\x16"  # the first byte of a ClientHello
_LONGEST_QUOTE = 60  # of a rover's own text


class _BadRequest(Exception):
    """Its text is for the owner."""


class Caster:
    def __init__(
        self, settings: CorrectionsSettings, rovers: Rovers, source_table: Callable[[], bytes]
    ) -> None:
        self._settings, self._rovers, self._source_table = settings, rovers, source_table

    async def answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        address = host_of(writer.transport)
        with closing(writer), suppress(OSError):
            try:
                lines = await _head_lines(reader)
            except _BadRequest as error:
                self._rovers.refuse(address, RefusalReason.BAD_REQUEST, str(error))
                return
            if not lines:  # somebody only looked whether the port is open
                return
            request = RoverRequest.parse(lines)
            agent = self._quotable(request.agent, request)
            refusal = self._refusal(request)
            # A browser that shows the source table asks for an icon too.
            if refusal and not (request.from_browser and request.mount == "favicon.ico"):
                self._rovers.refuse(address, *refusal, agent)
            if refusal or not request.mount:
                writer.write(self._answer_without_stream(request))
            else:
                stream = head(*_SUCCESS, "Content-Type: gnss/data", "Transfer-Encoding: chunked")
                writer.write(stream if request.version == 2 else b"ICY 200 OK\r\n")
                await self._rovers.serve(reader, writer, request.version, agent)

    def _refusal(self, request: RoverRequest) -> tuple[RefusalReason, str] | None:
        """No user name is quoted, as people swap it with the password."""
        mount, user, password = self._settings.mount, self._settings.user, self._settings.password
        if request.method in ("SOURCE", "POST"):
            return RefusalReason.BAD_REQUEST, "it wants to send a stream, and this caster only serves its own"
        if request.method != "GET":
            return RefusalReason.BAD_REQUEST, "what it sent is no NTRIP request"
        if not request.mount:
            return None
        if request.mount != mount:
            plain = re.fullmatch(r"[\w.-]+", request.mount) and self._quotable(request.mount, request)
            asked = f"the mount point {plain}" if plain else "another mount point"
            return RefusalReason.UNKNOWN_MOUNT, f"it asked for {asked}, and ours is {mount}"
        if not password or hmac.compare_digest(
            f"{user}:{password.get_secret_value()}".encode(), request.credentials
        ):
            return None
        if not request.credentials.strip(b":"):
            return RefusalReason.NO_CREDENTIALS, "it sent no user name and password"
        if not request.credentials.startswith(f"{user}:".encode()):
            return RefusalReason.WRONG_USER, "its user name is not corrections.user"
        return RefusalReason.WRONG_PASSWORD, "its password is wrong"

    def _answer_without_stream(self, request: RoverRequest) -> bytes:
        modern, ours = request.version == 2, request.mount == self._settings.mount
        if request.method != "GET" or (modern and request.mount and not ours):
            return head("HTTP/1.1 404 Not Found", "Content-Length: 0")
        if ours:
            challenge = 'WWW-Authenticate: Basic realm="stationd"'
            return head("HTTP/1.1 401 Unauthorized", challenge, "Content-Length: 0")
        table = self._source_table()
        kind = "gnss/sourcetable" if modern else "text/plain; charset=utf-8"
        start = _SUCCESS if modern or request.from_browser else ("SOURCETABLE 200 OK", f"Server: {AGENT}")
        return head(*start, f"Content-Type: {kind}", f"Content-Length: {len(table)}") + table

    def _quotable(self, text: str, request: RoverRequest) -> str | None:
        """Short and printable. None if it holds our password or the rover's, typed into the wrong field."""
        ours = self._settings.password.get_secret_value() if self._settings.password else ""
        theirs = request.credentials.partition(b":")[2].decode("utf-8", "replace")
        if any(each and each.casefold() in text.casefold() for each in (ours, theirs)):
            return None
        return re.sub(r"[^ -~]", "?", text[:_LONGEST_QUOTE]) or None


async def _head_lines(reader: asyncio.StreamReader) -> list[bytes]:
    """Up to the blank line, whether lines end in CR LF or in LF alone."""
    lines: list[bytes] = []
    start = b""
    try:
        async with asyncio.timeout(_REQUEST_TIMEOUT_S):
            if (start := await reader.read(1)) == _TLS_HANDSHAKE:
                raise _BadRequest("it speaks TLS, and this caster does not")
            line = start + await reader.readline() if start.strip() else b""
            while line := line.strip():
                lines.append(line)
                if sum(map(len, lines)) > LONGEST_REQUEST_BYTES:
                    raise ValueError
                line = await reader.readline()
    except TimeoutError:
        words = "no whole request" if start else "nothing, as if it were set to plain TCP,"
        raise _BadRequest(f"it sent {words} in {_REQUEST_TIMEOUT_S:.0f} s") from None
    except ValueError:
        raise _BadRequest(f"its request is longer than {LONGEST_REQUEST_BYTES} bytes") from None
    return lines
