"""Serves the corrections over TCP and as an NTRIP caster, and pushes them to an outside caster."""

import asyncio
import hmac
from collections.abc import Awaitable, Callable
from contextlib import suppress
from urllib.parse import urlsplit

from stationd.config.settings import CorrectionsSettings, host_and_port
from stationd.errors import InputError, describe
from stationd.formats import ntrip
from stationd.gnss.geodesy import Site
from stationd.integrity.report import EpochReport
from stationd.outputs.base import Output
from stationd.outputs.corrections.clients import Clients
from stationd.outputs.corrections.stream import CorrectionStream
from stationd.outputs.snapshot import CorrectionsStatus

Handler = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]
_LONGEST_REQUEST_BYTES = 8192
_TIMEOUT_S = 10.0


class CorrectionsOutput(Output):
    def __init__(self, settings: CorrectionsSettings) -> None:
        self._settings = settings
        self._on = bool(settings.tcp_listen or settings.ntrip_listen or settings.push_url)
        self._stream = CorrectionStream(settings)
        self._rovers, self._caster = Clients(), Clients()
        self._servers: list[asyncio.Server] = []
        self._push: asyncio.Task[None] | None = None
        self._push_problem: str | None = None
        self._flowing = asyncio.Event()
        self._report: EpochReport | None = None
        self._sent = self._withheld = 0

    async def start(self) -> None:
        await self._listen(self._settings.tcp_listen, self._rovers.serve)
        await self._listen(self._settings.ntrip_listen, self._answer)
        if self._settings.push_url:
            self._push = asyncio.create_task(self._keep_pushing(self._settings.push_url.get_secret_value()))

    async def stop(self) -> None:
        for server in self._servers:
            server.close()
        for writer in self._rovers.writers:
            writer.transport.abort()
        if self._push:
            self._push.cancel()

    def on_report(self, report: EpochReport) -> None:
        if not self._on:
            return
        self._report = report
        if data := self._stream.encode(report):
            self._rovers.send(data)
            self._caster.send(data)
        if self._stream.withheld_reason:
            self._withheld += 1
        else:
            self._sent += 1
            self._flowing.set()

    def status(self) -> CorrectionsStatus | None:
        if not self._on:
            return None
        return CorrectionsStatus(
            withheld_reason=self._stream.withheld_reason,
            clients=len(self._rovers.writers),
            dropped_clients_total=self._rovers.dropped_total,
            epochs_sent_total=self._sent,
            epochs_withheld_total=self._withheld,
            push_connected=bool(self._caster.writers) if self._push else None,
            push_problem=self._push_problem,
        )

    async def _listen(self, address: str | None, handler: Handler) -> None:
        if address:
            try:
                server = await asyncio.start_server(
                    handler, *host_and_port(address), limit=_LONGEST_REQUEST_BYTES
                )
            except OSError as error:
                raise InputError(f"corrections: cannot listen on {address}: {describe(error)}") from None
            self._servers.append(server)

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        settings = self._settings
        with suppress(OSError, ValueError, asyncio.IncompleteReadError, asyncio.LimitOverrunError):
            first, *lines = (await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), _TIMEOUT_S)).split(b"\r\n")
            headers = {
                name.lower(): value.strip() for name, _, value in (line.partition(b":") for line in lines)
            }
            modern = b"2.0" in headers.get(b"ntrip-version", b"")
            success = (
                "HTTP/1.1 200 OK",
                "Ntrip-Version: Ntrip/2.0",
                f"Server: {ntrip.AGENT}",
                "Connection: close",
            )
            method, path, *_ = first.split()
            expected = settings.password and ntrip.basic(settings.user, settings.password.get_secret_value())
            if method != b"GET" or (modern and path not in (b"/", f"/{settings.mount}".encode())):
                writer.write(ntrip.head("HTTP/1.1 404 Not Found", "Content-Length: 0"))
            elif path.lstrip(b"/") != settings.mount.encode():
                table = self._source_table()
                start = (*success, "Content-Type: gnss/sourcetable") if modern else ("SOURCETABLE 200 OK",)
                writer.write(ntrip.head(*start, f"Content-Length: {len(table)}") + table)
            elif expected and not hmac.compare_digest(expected.encode(), headers.get(b"authorization", b"")):
                writer.write(
                    ntrip.head("HTTP/1.1 401 Unauthorized", 'WWW-Authenticate: Basic realm="stationd"')
                )
            else:
                stream = ntrip.head(*success, "Content-Type: gnss/data", "Transfer-Encoding: chunked")
                writer.write(stream if modern else b"ICY 200 OK\r\n")
                await self._rovers.serve(reader, writer, chunked=modern)
        writer.close()

    def _source_table(self) -> bytes:
        mount, ecef_m = self._settings.mount, self._report and self._report.surveyed_ecef_m
        site = Site.at(ecef_m) if ecef_m else None
        place = f"{site.latitude_deg:.2f};{site.longitude_deg:.2f}" if site else "0.00;0.00"
        login = "B" if self._settings.password else "N"
        row = f"STR;{mount};{mount};RTCM 3.3;;2;GNSS;;;{place};0;0;stationd;none;{login};N;0;"
        return f"{row}\r\nENDSOURCETABLE\r\n".encode()

    async def _keep_pushing(self, url: str) -> None:
        parts, modern, wait_s = urlsplit(url), self._settings.push_version == 2, 1.0
        while True:
            self._flowing.clear()
            await self._flowing.wait()  # casters ban sources that connect and send nothing
            try:
                connecting = asyncio.open_connection(parts.hostname, parts.port or ntrip.DEFAULT_PORT)
                reader, writer = await asyncio.wait_for(connecting, _TIMEOUT_S)
                try:
                    writer.write(ntrip.request(url, "POST" if modern else "SOURCE"))
                    self._push_problem = ntrip.refusal(await asyncio.wait_for(reader.readline(), _TIMEOUT_S))
                    if not self._push_problem:
                        await self._caster.serve(reader, writer, chunked=modern)
                        self._push_problem, wait_s = ntrip.refusal(b""), 1.0
                finally:
                    writer.close()
            except (OSError, ValueError) as error:
                self._push_problem = f"cannot reach the caster: {describe(error)}"
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, 120.0)
