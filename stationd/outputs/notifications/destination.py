"""One target's queue of alarms, delivered in order for as long as it takes."""

import asyncio
import logging
import time
from contextlib import suppress
from functools import partial

from stationd.alarms.kinds import Severity
from stationd.outputs.notifications.delivery import Failure, Target, deliver
from stationd.outputs.notifications.silences import Silences
from stationd.outputs.snapshot import DestinationStatus
from stationd.storage.database import Database, Document
from stationd.storage.disk import Storage
from stationd.supervisor import Supervisor

# A destination has three lists in the outbox. These end the keys of the two that are not its queue.
HEARD, SET_ASIDE = " (heard)", " (set aside)"
_log = logging.getLogger(__name__)
_LONGEST_BACKOFF_S = 60.0
_LONGEST_RETRY_AFTER_S = 3600.0
_MOST_PATIENCE = 8.0  # times the webhook's time-out
_REFUSALS = 3  # in a row, before an alarm is suspected of being their cause
_RESEND_S = 60.0  # Alertmanager resolves an alert that it has not heard for five minutes
_LOOK_S = 1.0  # whether a silence has ended, or an alert is due again
_SLOW_DISK_S = 2.0  # an alarm waits no longer than this to be stored first
_SHOWN_SET_ASIDE = 10
_MOST_WAITING = _MOST_SET_ASIDE = 1000  # what is dropped from these lists is still in the history


class Destination:
    """Works from memory, so that alarms go out while the disk is failing."""

    def __init__(self, key: str, target: Target, name: str, storage: Storage, silences: Silences) -> None:
        self.key, self.target, self.name = key, target, name
        self._storage, self._silences = storage, silences
        self._queue: list[Document] = []
        self._set_aside: list[Document] = []
        self._heard: dict[str, Document] = {}  # the firings that it has had, by id
        self._tried: set[str] = set()  # the ids of waiting alarms that it may have had
        self._wake = asyncio.Event()
        self._delivered = self._failures = self._dropped = 0
        self._patience = 1.0
        self._problem: str | None = None
        self._recorded: asyncio.Future[None] | None = None
        # Asked for now, so that it holds exactly what came before the first `add`.
        self._stored = storage.use(
            lambda database: (
                *(database.pending(key + end) for end in ("", HEARD, SET_ASIDE)),
                database.open_alarms(),
            )
        )
        self._task: asyncio.Task[None] | None = None

    async def start(self, supervisor: Supervisor) -> None:
        pending, heard, self._set_aside, still_open = await self._stored or ([], [], [], [])
        self._queue[:0] = pending
        unsent = {each["id"] for each in (*self._queue, *self._set_aside) if each["status"] == "firing"}
        # The first release kept no list of what was heard.
        presumed = [each for each in still_open if self._is_severe_enough(each) and each["id"] not in unsent]
        self._heard = {each["id"]: each for each in (*presumed, *heard)}
        self._task = supervisor.start(f"delivery to {self.name}", self._run)

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    def wants(self, document: Document) -> bool:
        """Whoever hears a firing hears its resolution, whatever `min_severity` has become."""
        promised = document["id"] in self._heard or any(each["id"] == document["id"] for each in self._queue)
        return self._is_severe_enough(document) or promised

    def add(self, document: Document, recorded: asyncio.Future[None]) -> None:
        self._queue.append(document)
        self._recorded = recorded
        changes = [each for each in self._queue if each["id"] == document["id"]]
        if len(changes) > 1 and self._silences.holds(document["kind"]) and document["id"] not in self._tried:
            for each in changes:  # it came and went within the silence
                self._remove(each, None)
        if len(self._queue) > _MOST_WAITING:
            self._drop_one()
        self._wake.set()

    def status(self) -> DestinationStatus:
        return DestinationStatus(
            name=self.name,
            pending=len(self._queue),
            delivered_total=self._delivered,
            failures_total=self._failures,
            problem=self._problem,
            set_aside=len(self._set_aside),
            latest_set_aside=tuple(self._set_aside[-_SHOWN_SET_ASIDE:]),
            dropped_total=self._dropped,
        )

    def _is_severe_enough(self, document: Document) -> bool:
        return Severity(document["severity"]).rank >= Severity(self.target.webhook.min_severity).rank

    def _due(self) -> list[Document]:
        held = {kind for kind in {each["kind"] for each in self._queue} if self._silences.holds(kind)}
        return [each for each in self._queue if each["kind"] not in held]

    def _drop_one(self) -> None:
        """The oldest of the least severe alarms that have come and gone unsent. Those still open are few."""
        ended = {each["id"] for each in self._queue if each["status"] == "resolved"} - self._tried
        firings = [each for each in self._queue if each["status"] == "firing" and each["id"] in ended]
        if victim := min(firings, key=lambda each: Severity(each["severity"]).rank, default=None):
            if not self._dropped:
                _log.warning("The queue of %s is full: alarms that have ended are dropped from it", self.name)
            self._dropped += 1
            for each in [each for each in self._queue if each["id"] == victim["id"]]:
                self._remove(each, None)

    async def _run(self) -> None:
        if self.target.problem:  # now, not in the night of the first alarm
            self._note(self.target.problem)
        renewal_s = 0.0
        while True:
            self._wake.clear()
            while due := self._due():
                await self._retry(due[0])
            if self.target.webhook.format == "alertmanager" and time.monotonic() >= renewal_s:
                renewal_s = time.monotonic() + _RESEND_S
                for document in list(self._heard.values()):  # it resolves what is not sent again
                    if self._due() or await self._attempt(document):
                        break
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_S if self._queue or self._heard else None):
                    await self._wake.wait()

    async def _retry(self, document: Document) -> None:
        """Until it is delivered, set aside or silenced."""
        wait_s, refusals, others_pass = 1.0, 0, False
        while document in self._due() and (failure := await self._send(document)):
            refusals = refusals + 1 if failure.refused else 0
            if (failure.final and refusals >= _REFUSALS) or (failure.refused and others_pass):
                _log.error(
                    "%s refuses alarm %s, which is set aside: %s", self.name, document["id"], failure.problem
                )
                self._remove(document, self.key + SET_ASIDE)
                self._set_aside.append(document)
                if len(self._set_aside) > _MOST_SET_ASIDE:
                    self._move(self._set_aside.pop(0), self.key + SET_ASIDE, None)
                self._forget(document)
                return
            other = next((each for each in self._due() if each["id"] != document["id"]), None)
            others_pass = other is not None and refusals >= _REFUSALS and not await self._send(other)
            if not others_pass:
                await asyncio.sleep(max(wait_s, min(failure.retry_after_s, _LONGEST_RETRY_AFTER_S)))
                wait_s = min(2 * wait_s, _LONGEST_BACKOFF_S)

    async def _send(self, document: Document) -> Failure | None:
        self._tried.add(document["id"])
        if self._recorded:  # what is announced but unknown after a restart would never be resolved
            recorded, self._recorded = self._recorded, None
            await asyncio.wait([recorded], timeout=_SLOW_DISK_S)
        if failure := await self._attempt(document):
            return failure
        self._delivered += 1
        self._forget(document)
        self._remove(document, self.key + HEARD if document["status"] == "firing" else None)
        if document["status"] == "firing":
            self._heard[document["id"]] = document
        return None

    async def _attempt(self, document: Document) -> Failure | None:
        failure = await deliver(self.target, document, self._patience)
        self._note(failure.problem if failure else None)
        self._failures += bool(failure)
        if failure and failure.timed_out:  # it may only be slow, and then has had the alarm
            self._patience = min(2 * self._patience, _MOST_PATIENCE)
        return failure

    def _remove(self, document: Document, target: str | None) -> None:
        self._queue.remove(document)
        self._tried.discard(document["id"])
        self._move(document, self.key, target)

    def _forget(self, document: Document) -> None:
        if firing := self._heard.pop(document["id"], None):
            self._move(firing, self.key + HEARD, None)

    def _move(self, document: Document, source: str, target: str | None) -> None:
        self._storage.record(partial(Database.move, document=document, source=source, target=target))

    def _note(self, problem: str | None) -> None:
        if problem and problem != self._problem:
            _log.warning("Cannot deliver to %s, and will keep trying: %s", self.name, problem)
        self._problem = problem
