"""Keeps the stream flowing to one outside caster."""

import asyncio
import logging
import time

from stationd.config.settings import PushSettings
from stationd.network.ntrip_client import CasterError, NtripClient
from stationd.outputs.corrections.clients import STALL_S, Clients, Ending
from stationd.outputs.snapshot import PushStatus

_log = logging.getLogger(__name__)
_FAILING_S = 15.0  # three attempts; a caster that only restarts is back by then
_SOUND_S = 10.0  # some casters accept a source, and drop it once they have looked at it
# A caster that takes nothing accepts the next call too, and fills its buffer first.
_SOUND_AFTER_DROP_S = 3 * STALL_S
_ENDINGS = {
    Ending.CLOSED: "the caster closed the connection",
    Ending.STALLED: "the caster takes nothing any more: it hangs, or the network to it is down",
    Ending.SLOW: "the caster takes the data too slowly: try msm = 4, or a longer interval_s",
}


class Push:
    def __init__(self, settings: PushSettings) -> None:
        self.settings = settings
        self._client = NtripClient(settings.url.get_secret_value(), pushing=True, version=settings.version)
        self.name = self._client.address.name
        self._caster = Clients()
        self._flowing = asyncio.Event()  # set by each epoch that has observations to send
        self._problem: str | None = None
        self._failures_s: list[float] = []  # the first and the latest since it was last sound
        self._accepted_s: float | None = None
        self._sound_s = _SOUND_S

    @property
    def sound(self) -> bool:
        return self._accepted_s is not None and time.monotonic() - self._accepted_s >= self._sound_s

    @property
    def failure(self) -> str | None:
        """In words, once it has failed again and again."""
        if self.sound or not self._failures_s or self._failures_s[-1] - self._failures_s[0] < _FAILING_S:
            return None
        return f"{self.name}: {self._problem}"

    def status(self) -> PushStatus:
        if len(self._caster):
            return PushStatus(
                name=self.name, connected=True, problem=None, ntrip_version=self._client.version
            )
        return PushStatus(name=self.name, connected=False, problem=self._problem)

    def send(self, data: bytes, has_observations: bool) -> None:
        if data:
            self._caster.send(data)
        if has_observations:
            self._flowing.set()

    async def run(self) -> None:
        while True:
            await self._flowing.wait()  # casters ban sources that connect and send nothing
            problem = await self._attempt()
            if problem != self._problem or not self._failures_s:
                _log.warning("The push to %s fails: %s", self.name, problem)
            self._problem, self._failures_s = problem, [*self._failures_s[:1], time.monotonic()]
            self._flowing.clear()
            await self._client.pause()

    async def _attempt(self) -> str:
        """Returns why it ended."""
        try:
            call = await self._client.dial()
        except CasterError as error:
            return str(error)
        _log.info("Pushing corrections to %s by NTRIP %d", self.name, self._client.version)
        # A caster that answers in the manner of version 1 would pass the chunks' sizes on to its rovers.
        chunked = self._client.version == 2 and call.answer.chunked
        self._accepted_s = time.monotonic()
        try:
            ending = await self._caster.serve(call.reader, call.writer, chunked)
            if self.sound:
                self._failures_s = []
        finally:
            self._accepted_s = None
        self._sound_s = _SOUND_S if ending is Ending.CLOSED else _SOUND_AFTER_DROP_S
        return _ENDINGS[ending]
