"""Keeps every alarm in the history, and hands it to each destination that wants it."""

import hashlib
import logging
from collections.abc import Sequence

from stationd.alarms.kinds import Alarm
from stationd.config.settings import WebhookSettings
from stationd.outputs.base import Output
from stationd.outputs.documents import alarm_document
from stationd.outputs.notifications.destination import Destination
from stationd.outputs.snapshot import DestinationStatus
from stationd.storage.database import Database
from stationd.storage.disk import Storage

_log = logging.getLogger(__name__)


class Outbox(Output):
    def __init__(self, storage: Storage) -> None:
        self._storage = storage
        self._destinations: dict[str, Destination] = {}

    async def configure(self, webhooks: Sequence[WebhookSettings]) -> None:
        """A destination that stays keeps its queue."""
        before, self._destinations, added = self._destinations, {}, []
        for index, webhook in enumerate(webhooks):
            key, name = _key(webhook), webhook.name or f"webhook.{index}"
            if key in self._destinations:  # two of one name are still two destinations
                key, name = f"{key}.{index}", f"{name}.{index}" if webhook.name else name
            if key not in before:
                added.append(destination := Destination(key, webhook, name, self._storage))
            else:
                destination = before.pop(key)
                destination.webhook, destination.name = webhook, name
            self._destinations[key] = destination
        for destination in before.values():
            destination.stop()
        for destination in added:
            await destination.start()
        waiting = await self._storage.use(Database.waiting) or {}
        if orphans := sum(count for key, count in waiting.items() if key not in self._destinations):
            _log.warning("%d alarms are kept for a webhook that is no longer in the settings", orphans)

    async def stop(self) -> None:
        for destination in self._destinations.values():
            destination.stop()

    def on_alarm(self, alarm: Alarm) -> None:
        document = alarm_document(alarm)
        takers = [each for each in self._destinations.values() if each.wants(document)]
        recorded = self._storage.record(
            lambda database: database.add_alarm(document, [each.key for each in takers])
        )
        for destination in takers:
            destination.add(document, recorded)

    def status(self) -> tuple[DestinationStatus, ...]:
        return tuple(destination.status() for destination in self._destinations.values())


def _key(webhook: WebhookSettings) -> str:
    """A named destination keeps its outbox when its URL changes."""
    identity = f"{webhook.format} {webhook.url.get_secret_value()}"
    return webhook.name or hashlib.sha256(identity.encode()).hexdigest()
