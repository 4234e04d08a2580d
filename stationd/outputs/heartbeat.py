"""Calls a dead man's switch while epochs are being checked, so that someone else notices when that stops."""

import asyncio
import logging
from collections.abc import Callable

from stationd.config.settings import HeartbeatSettings
from stationd.errors import describe
from stationd.network.http_client import fetch

_log = logging.getLogger(__name__)
_TIMEOUT_S = 10.0
_LOOK_S = 1.0


class Heartbeat:
    def __init__(self, settings: HeartbeatSettings, alive: Callable[[], bool]) -> None:
        self.problem: str | None = None
        self._settings, self._alive = settings, alive

    async def run(self) -> None:
        while url := self._settings.url:
            if not self._alive():
                await asyncio.sleep(min(_LOOK_S, self._settings.interval_s))
                continue
            try:
                problem = (await asyncio.wait_for(fetch(url.get_secret_value()), _TIMEOUT_S)).problem
            except Exception as error:  # whatever a library raises, the next beat is tried
                problem = describe(error)
            if problem and problem != self.problem:
                _log.warning("The heartbeat fails: %s", problem)
            self.problem = problem
            await asyncio.sleep(self._settings.interval_s)
