"""Keeps every alarm in the history, and delivers it at least once and in order to each destination."""

import asyncio
import hashlib
import logging
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from stationd.config.settings import WebhookSettings
from stationd.integrity.alarms import Alarm, Severity
from stationd.outputs.base import Output
from stationd.outputs.database import Database, Document
from stationd.outputs.documents import alarm_document
from stationd.outputs.notifications.delivery import deliver
from stationd.outputs.snapshot import DestinationStatus
from stationd.outputs.storage import Storage

_log = logging.getLogger(__name__)
_LONGEST_BACKOFF_S = 60.0
_LONGEST_RETRY_AFTER_S = 3600.0
_RESEND_S = 60.0


def destination_key(webhook: WebhookSettings) -> str:
    """A named destination keeps its outbox when its URL changes."""
    return (
        webhook.name
        or hashlib.sha256(f"{webhook.format} {webhook.url.get_secret_value()}".encode()).hexdigest()
    )


class Destination:
    """Works from memory, so that alarms go out while the disk is failing."""

    def __init__(self, webhook: WebhookSettings, name: str, storage: Storage) -> None:
        self.webhook, self.name, self.key = webhook, name, destination_key(webhook)
        self.queue: deque[Document] = deque()
        self.firing: dict[str, Document] = {}
        self.wake = asyncio.Event()
        self._storage = storage
        self._delivered = self._failures = 0
        self._problem: str | None = None

    def wants(self, document: Document) -> bool:
        return Severity(document["severity"]).rank >= Severity(self.webhook.min_severity).rank

    def status(self) -> DestinationStatus:
        return DestinationStatus(
            name=self.name,
            pending=len(self.queue),
            delivered_total=self._delivered,
            failures_total=self._failures,
            problem=self._problem,
        )

    async def run(self) -> None:
        while True:
            self.wake.clear()
            while self.queue:
                await self._insist(document := self.queue[0])
                self.queue.popleft()
                self._storage.use(partial(Database.delivered, destination=self.key, document=document))
                self.firing[document["id"]] = document
                if document["status"] == "resolved":
                    del self.firing[document["id"]]
            if self.webhook.format == "alertmanager":
                for document in list(self.firing.values()):
                    await deliver(self.webhook, document)
            with suppress(TimeoutError):
                async with asyncio.timeout(_RESEND_S):
                    await self.wake.wait()

    async def _insist(self, document: Document) -> None:
        wait_s = 1.0
        while failure := await deliver(self.webhook, document):
            if failure.problem != self._problem:
                _log.warning("Cannot deliver to %s, and will keep trying: %s", self.name, failure.problem)
            self._problem, self._failures = failure.problem, self._failures + 1
            await asyncio.sleep(max(wait_s, min(failure.retry_after_s, _LONGEST_RETRY_AFTER_S)))
            wait_s = min(2 * wait_s, _LONGEST_BACKOFF_S)
        self._problem, self._delivered = None, self._delivered + 1


class Outbox(Output):
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._running: dict[str, tuple[Destination, asyncio.Task[None]]] = {}

    async def configure(self, webhooks: Sequence[WebhookSettings]) -> None:
        """A destination that stays keeps its queue."""
        wanted = {destination_key(webhook): (index, webhook) for index, webhook in enumerate(webhooks)}
        for key in self._running.keys() - wanted.keys():
            self._running.pop(key)[1].cancel()
        for key, (index, webhook) in wanted.items():
            name = webhook.name or f"webhook.{index}"
            if key in self._running:
                self._running[key][0].webhook, self._running[key][0].name = webhook, name
                continue
            destination = Destination(webhook, name, self._storage)
            destination.queue += await self._storage.use(partial(Database.pending, destination=key)) or []
            still_open = await self._storage.use(Database.open_alarms) or []
            destination.firing = {each["id"]: each for each in still_open if destination.wants(each)}
            self._running[key] = (destination, asyncio.create_task(destination.run()))

    async def stop(self) -> None:
        await self.configure(())

    def on_alarm(self, alarm: Alarm) -> None:
        document = alarm_document(alarm)
        takers = [destination for destination, _ in self._running.values() if destination.wants(document)]
        self._storage.use(lambda database: database.add_alarm(document, [each.key for each in takers]))
        for destination in takers:
            destination.queue.append(document)
            destination.wake.set()

    def status(self) -> tuple[DestinationStatus, ...]:
        return tuple(destination.status() for destination, _ in self._running.values())
