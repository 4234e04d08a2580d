"""Hands each epoch's corrections to the rovers, and to an outside caster."""

import asyncio
from collections.abc import Awaitable, Callable

from stationd.config.settings import CorrectionsSettings
from stationd.config.values import host_and_port
from stationd.errors import InputError, describe
from stationd.integrity.report import EpochReport
from stationd.outputs.base import Output
from stationd.outputs.corrections.caster import LONGEST_REQUEST_BYTES, Caster
from stationd.outputs.corrections.clients import Clients
from stationd.outputs.corrections.push import Push
from stationd.outputs.corrections.stream import CorrectionStream
from stationd.outputs.snapshot import CorrectionsStatus

Handler = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]


class CorrectionsOutput(Output):
    def __init__(self, settings: CorrectionsSettings, antenna_height_m: float) -> None:
        self._settings = settings
        self._on = bool(settings.tcp_listen or settings.ntrip_listen or settings.push_url)
        self._stream = CorrectionStream(settings, antenna_height_m)
        self._rovers = Clients()
        self._caster = Caster(settings, self._rovers)
        self._servers: list[asyncio.Server] = []
        self._push = (
            Push(settings.push_url.get_secret_value(), settings.push_version) if settings.push_url else None
        )
        self._pushing: asyncio.Task[None] | None = None
        self._sent = self._withheld = 0

    async def start(self) -> None:
        await self._listen(self._settings.tcp_listen, self._rovers.serve)
        await self._listen(self._settings.ntrip_listen, self._caster.answer)
        if self._push:
            self._pushing = asyncio.create_task(self._push.run())

    async def stop(self) -> None:
        for server in self._servers:
            server.close()
        for writer in self._rovers.writers:
            writer.transport.abort()
        if self._pushing:
            self._pushing.cancel()

    def on_report(self, report: EpochReport) -> None:
        if not self._on:
            return
        self._caster.ecef_m = report.surveyed_ecef_m
        if data := self._stream.encode(report):
            self._rovers.send(data)
            if self._push:
                self._push.caster.send(data)
        if self._stream.withheld_reason:
            self._withheld += 1
            return
        self._sent += 1
        if self._push:
            self._push.flowing.set()

    def status(self) -> CorrectionsStatus | None:
        if not self._on:
            return None
        return CorrectionsStatus(
            withheld_reason=self._stream.withheld_reason,
            clients=len(self._rovers.writers),
            dropped_clients_total=self._rovers.dropped_total,
            epochs_sent_total=self._sent,
            epochs_withheld_total=self._withheld,
            push_connected=bool(self._push.caster.writers) if self._push else None,
            push_problem=self._push.problem if self._push else None,
        )

    async def _listen(self, address: str | None, handler: Handler) -> None:
        if address:
            try:
                server = await asyncio.start_server(
                    handler, *host_and_port(address), limit=LONGEST_REQUEST_BYTES
                )
            except OSError as error:
                raise InputError(f"corrections: cannot listen on {address}: {describe(error)}") from None
            self._servers.append(server)
