"""Answers rovers as an NTRIP 1 and 2 caster with one mount point."""

import asyncio
import hmac
from contextlib import suppress

from stationd.config.settings import CorrectionsSettings
from stationd.formats import ntrip
from stationd.gnss.earth import Ecef
from stationd.gnss.geodesy import Site
from stationd.outputs.corrections.clients import Clients

LONGEST_REQUEST_BYTES = 8192
_REQUEST_TIMEOUT_S = 10.0
_SUCCESS = ("HTTP/1.1 200 OK", "Ntrip-Version: Ntrip/2.0", f"Server: {ntrip.AGENT}", "Connection: close")


class Caster:
    def __init__(self, settings: CorrectionsSettings, rovers: Clients) -> None:
        self.ecef_m: Ecef | None = None  # for the source table
        self._settings, self._rovers = settings, rovers

    async def answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        settings = self._settings
        with suppress(OSError, ValueError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
            request = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), _REQUEST_TIMEOUT_S)
            first, *lines = request.split(b"\r\n")
            headers = {
                name.lower(): value.strip() for name, _, value in (line.partition(b":") for line in lines)
            }
            modern = b"2.0" in headers.get(b"ntrip-version", b"")
            method, path, *_ = first.split()
            expected = settings.password and ntrip.basic(settings.user, settings.password.get_secret_value())
            if method != b"GET" or (modern and path not in (b"/", f"/{settings.mount}".encode())):
                writer.write(ntrip.head("HTTP/1.1 404 Not Found", "Content-Length: 0"))
            elif path.lstrip(b"/") != settings.mount.encode():
                table = self._source_table()
                start = (*_SUCCESS, "Content-Type: gnss/sourcetable") if modern else ("SOURCETABLE 200 OK",)
                writer.write(ntrip.head(*start, f"Content-Length: {len(table)}") + table)
            elif expected and not hmac.compare_digest(expected.encode(), headers.get(b"authorization", b"")):
                writer.write(
                    ntrip.head("HTTP/1.1 401 Unauthorized", 'WWW-Authenticate: Basic realm="stationd"')
                )
            else:
                stream = ntrip.head(*_SUCCESS, "Content-Type: gnss/data", "Transfer-Encoding: chunked")
                writer.write(stream if modern else b"ICY 200 OK\r\n")
                await self._rovers.serve(reader, writer, chunked=modern)
        writer.close()

    def _source_table(self) -> bytes:
        mount, site = self._settings.mount, Site.at(self.ecef_m) if self.ecef_m else None
        place = f"{site.latitude_deg:.2f};{site.longitude_deg:.2f}" if site else "0.00;0.00"
        login = "B" if self._settings.password else "N"
        row = f"STR;{mount};{mount};RTCM 3.3;;2;GNSS;;;{place};0;0;stationd;none;{login};N;0;"
        return f"{row}\r\nENDSOURCETABLE\r\n".encode()
