"""One destination's queue of alarms, delivered in order for as long as it takes."""

import asyncio
import logging
from collections import deque
from contextlib import suppress
from functools import partial

from stationd.alarms.kinds import Severity
from stationd.config.settings import WebhookSettings
from stationd.outputs.notifications.delivery import deliver, url_problem
from stationd.outputs.snapshot import DestinationStatus
from stationd.storage.database import Database, Document
from stationd.storage.disk import Storage

_log = logging.getLogger(__name__)
_LONGEST_BACKOFF_S = 60.0
_LONGEST_RETRY_AFTER_S = 3600.0
_RESEND_S = 60.0
_SLOW_DISK_S = 2.0


class Destination:
    """Works from memory, so that alarms go out while the disk is failing."""

    def __init__(self, key: str, webhook: WebhookSettings, name: str, storage: Storage) -> None:
        self.key, self.webhook, self.name = key, webhook, name
        self._storage = storage
        self._queue: deque[Document] = deque()
        self._firing: dict[str, Document] = {}
        self._wake = asyncio.Event()
        self._delivered = self._failures = 0
        self._problem: str | None = None
        self._recorded: asyncio.Future[None] | None = None
        # Asked for now, so that it holds exactly what came before the first `add`.
        self._stored = storage.use(lambda database: (database.pending(key), database.open_alarms()))
        self._task: asyncio.Task[None] | None = None

    async def start(self) -> None:
        pending, still_open = await self._stored or ([], [])
        self._queue.extendleft(reversed(pending))
        self._firing = {each["id"]: each for each in still_open if self.wants(each)}
        self._task = asyncio.create_task(self._run())

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    def wants(self, document: Document) -> bool:
        return Severity(document["severity"]).rank >= Severity(self.webhook.min_severity).rank

    def add(self, document: Document, recorded: asyncio.Future[None]) -> None:
        self._queue.append(document)
        self._recorded = recorded
        self._wake.set()

    def status(self) -> DestinationStatus:
        return DestinationStatus(
            name=self.name,
            pending=len(self._queue),
            delivered_total=self._delivered,
            failures_total=self._failures,
            problem=self._problem,
        )

    async def _run(self) -> None:
        if problem := await url_problem(self.webhook):  # now, not in the night of the first alarm
            self._note(problem)
        while True:
            self._wake.clear()
            while self._queue:
                if self._recorded:  # what is announced but unknown after a restart would never be resolved
                    recorded, self._recorded = self._recorded, None
                    await asyncio.wait([recorded], timeout=_SLOW_DISK_S)
                await self._insist(document := self._queue[0])
                self._queue.popleft()
                self._storage.record(partial(Database.delivered, destination=self.key, document=document))
                self._firing[document["id"]] = document
                if document["status"] == "resolved":
                    del self._firing[document["id"]]
            if self.webhook.format == "alertmanager":
                for document in list(self._firing.values()):
                    if self._queue or await deliver(self.webhook, document):
                        break
            with suppress(TimeoutError):
                async with asyncio.timeout(_RESEND_S):
                    await self._wake.wait()

    async def _insist(self, document: Document) -> None:
        wait_s = 1.0
        while failure := await deliver(self.webhook, document):
            self._note(failure.problem)
            self._failures += 1
            await asyncio.sleep(max(wait_s, min(failure.retry_after_s, _LONGEST_RETRY_AFTER_S)))
            wait_s = min(2 * wait_s, _LONGEST_BACKOFF_S)
        self._problem, self._delivered = None, self._delivered + 1

    def _note(self, problem: str) -> None:
        if problem != self._problem:
            _log.warning("Cannot deliver to %s, and will keep trying: %s", self.name, problem)
        self._problem = problem
