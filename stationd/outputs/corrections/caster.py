"""Answers rovers as an NTRIP 1 and 2 caster with one mount point."""

import asyncio
import hmac
from collections.abc import Callable
from contextlib import suppress

from stationd.config.settings import CorrectionsSettings
from stationd.formats.ntrip.requests import AGENT, RoverRequest, head
from stationd.outputs.corrections.clients import Clients

LONGEST_REQUEST_BYTES = 8192
_REQUEST_TIMEOUT_S = 10.0
_SUCCESS = ("HTTP/1.1 200 OK", "Ntrip-Version: Ntrip/2.0", f"Server: {AGENT}", "Connection: close")


class Caster:
    def __init__(
        self, settings: CorrectionsSettings, rovers: Clients, source_table: Callable[[], bytes]
    ) -> None:
        self._settings, self._rovers, self._source_table = settings, rovers, source_table

    async def answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, ValueError):
            request = RoverRequest.parse(await asyncio.wait_for(_head_lines(reader), _REQUEST_TIMEOUT_S))
            modern, ours = request.version == 2, request.mount == self._settings.mount
            if request.method != "GET" or (modern and request.mount and not ours):
                writer.write(head("HTTP/1.1 404 Not Found", "Content-Length: 0"))
            elif not ours:
                table = self._source_table()
                kind = "gnss/sourcetable" if modern else "text/plain; charset=utf-8"
                start = (
                    _SUCCESS if modern or request.from_browser else ("SOURCETABLE 200 OK", f"Server: {AGENT}")
                )
                writer.write(head(*start, f"Content-Type: {kind}", f"Content-Length: {len(table)}") + table)
            elif not self._admits(request):
                challenge = 'WWW-Authenticate: Basic realm="stationd"'
                writer.write(head("HTTP/1.1 401 Unauthorized", challenge, "Content-Length: 0"))
            else:
                stream = head(*_SUCCESS, "Content-Type: gnss/data", "Transfer-Encoding: chunked")
                writer.write(stream if modern else b"ICY 200 OK\r\n")
                await self._rovers.serve(reader, writer, chunked=modern)
        writer.close()

    def _admits(self, request: RoverRequest) -> bool:
        user, password = self._settings.user, self._settings.password
        return not password or hmac.compare_digest(
            f"{user}:{password.get_secret_value()}".encode(), request.credentials
        )


async def _head_lines(reader: asyncio.StreamReader) -> list[bytes]:
    """Up to the blank line, whether lines end in CR LF or in LF alone."""
    lines: list[bytes] = []
    while line := (await reader.readline()).strip():
        lines.append(line)
        if sum(map(len, lines)) > LONGEST_REQUEST_BYTES:
            raise ValueError("the request is too long")
    return lines
