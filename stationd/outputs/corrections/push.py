"""Keeps the stream flowing to an outside caster."""

import asyncio
from urllib.parse import urlsplit

from stationd.errors import describe
from stationd.formats import ntrip
from stationd.outputs.corrections.clients import Clients

_TIMEOUT_S = 10.0
_LONGEST_BACKOFF_S = 120.0


class Push:
    def __init__(self, url: str, version: int) -> None:
        self.caster = Clients()
        self.flowing = asyncio.Event()  # set by each epoch that has observations to send
        self.problem: str | None = None
        self._url, self._modern = url, version == 2

    async def run(self) -> None:
        parts, wait_s = urlsplit(self._url), 1.0
        while True:
            self.flowing.clear()
            await self.flowing.wait()  # casters ban sources that connect and send nothing
            try:
                connecting = asyncio.open_connection(parts.hostname, parts.port or ntrip.DEFAULT_PORT)
                reader, writer = await asyncio.wait_for(connecting, _TIMEOUT_S)
                try:
                    writer.write(ntrip.request(self._url, "POST" if self._modern else "SOURCE"))
                    self.problem = ntrip.refusal(await asyncio.wait_for(reader.readline(), _TIMEOUT_S))
                    if not self.problem:
                        await self.caster.serve(reader, writer, chunked=self._modern)
                        self.problem, wait_s = ntrip.refusal(b""), 1.0
                finally:
                    writer.close()
            except (OSError, ValueError) as error:
                self.problem = f"cannot reach the caster: {describe(error)}"
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, _LONGEST_BACKOFF_S)
