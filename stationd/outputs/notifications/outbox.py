"""Keeps every alarm in the history, and hands it to each destination that wants it."""

import hashlib
import logging
from functools import partial

from stationd.alarms.alarm import Alarm
from stationd.alarms.invocation import PLAIN, Invocation
from stationd.config.settings import CorrectionsSettings, Settings, WebhookSettings
from stationd.outputs.base import Output
from stationd.outputs.documents import alarm_document
from stationd.outputs.notifications.delivery import Target, targets_of
from stationd.outputs.notifications.destination import HEARD, SET_ASIDE, Destination
from stationd.outputs.notifications.silences import Silences
from stationd.outputs.snapshot import DestinationStatus
from stationd.storage.database import Database
from stationd.storage.disk import Storage
from stationd.supervisor import Supervisor

_log = logging.getLogger(__name__)


class Outbox(Output):
    def __init__(self, storage: Storage, supervisor: Supervisor, invocation: Invocation = PLAIN) -> None:
        self._supervisor, self.invocation = supervisor, invocation
        self.silences = Silences()
        self._storage, self._corrections = storage, CorrectionsSettings()
        self._destinations: dict[str, Destination] = {}

    async def configure(self, settings: Settings) -> None:
        """A destination that stays keeps its queue."""
        self._corrections = settings.corrections
        wanted: dict[str, tuple[Target, str]] = {}
        keys: set[str] = set()
        for index, webhook in enumerate(settings.webhook):
            key, name = _key(webhook), webhook.name or f"webhook.{index}"
            if key in keys:  # two of one name are still two destinations
                key, name = f"{key}.{index}", f"{name}.{index}" if webhook.name else name
            keys.add(key)
            if len(targets := await targets_of(webhook, self.invocation)) == 1:
                wanted[key] = (targets[0], name)
                continue
            own = {f"{key}/{at}": (each, f"{name}/{at}" if at else name) for at, each in enumerate(targets)}
            self._storage.record(partial(Database.share_out, source=key, targets=list(own)))
            wanted |= own
        before, self._destinations, added = self._destinations, {}, []
        for key, (target, name) in wanted.items():
            if key not in before:
                added.append(destination := Destination(key, target, name, self._storage, self.silences))
            else:
                destination = before.pop(key)
                destination.target, destination.name = target, name
            self._destinations[key] = destination
        for destination in before.values():
            destination.stop()
        for destination in added:
            await destination.start(self._supervisor)
        waiting = await self._storage.use(Database.waiting) or {}
        if orphans := sum(
            count
            for key, count in waiting.items()
            if key not in self._destinations and not key.endswith((HEARD, SET_ASIDE))
        ):
            _log.warning("%d alarms are kept for a webhook that is no longer in the settings", orphans)

    async def stop(self) -> None:
        for destination in self._destinations.values():
            destination.stop()

    def on_alarm(self, alarm: Alarm) -> None:
        document = alarm_document(alarm, self._corrections)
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
