"""Calls a dead man's switch while epochs are being checked, so that someone else notices when that stops."""

import asyncio
import logging
import re
from collections.abc import Callable

from stationd.config.settings import HeartbeatSettings
from stationd.errors import describe
from stationd.network.http_client import fetch

_log = logging.getLogger(__name__)
_TIMEOUT_S = 10.0
_LOOK_S = 1.0
_READ_BYTES = 256
# Refusals that come with status 200: the first two from Healthchecks, and the last from Uptime Kuma.
_REFUSALS = {
    rb"OK \(not found\)": "the service knows no check at this URL",
    rb"OK \(rate limited\)": "the service ignores calls that come so often: raise heartbeat.interval_s",
    rb'\{\s*"ok"\s*:\s*false': "the service refuses the call: is the monitor at this URL there, and active?",
}


class Heartbeat:
    def __init__(self, settings: HeartbeatSettings, alive: Callable[[], bool]) -> None:
        self.problem: str | None = None
        self._settings, self._alive = settings, alive

    async def run(self) -> None:
        """No call waits for the answer to the last, as a switch allows little more than the interval."""
        async with asyncio.TaskGroup() as calls:
            while url := self._settings.url:
                if not self._alive():
                    await asyncio.sleep(min(_LOOK_S, self._settings.interval_s))
                    continue
                calls.create_task(self._call(url.get_secret_value()))
                await asyncio.sleep(self._settings.interval_s)

    async def _call(self, url: str) -> None:
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                answer = await fetch(url, read_bytes=_READ_BYTES)
            refusals = (words for start, words in _REFUSALS.items() if re.match(start, answer.start))
            problem = answer.problem or next(refusals, None)
        except Exception as error:  # whatever a library raises, the next beat is tried
            problem = describe(error)
        if problem and problem != self.problem:
            _log.warning("The heartbeat fails: %s", problem)
        self.problem = problem
