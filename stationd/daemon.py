"""asyncio wiring: one source, the monitor, and the outputs."""

import asyncio
import logging
import signal
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from datetime import UTC, datetime

from stationd.config.settings import Settings
from stationd.errors import InputError
from stationd.gnss.records import Record
from stationd.gnss.time import GpsTime
from stationd.integrity.alarms import Moment
from stationd.integrity.link import LinkWatch
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import EpochReport
from stationd.outputs import systemd
from stationd.outputs.archive import Archive
from stationd.outputs.base import Output
from stationd.outputs.corrections.output import CorrectionsOutput
from stationd.outputs.database import Database
from stationd.outputs.documents import alarm_from_document
from stationd.outputs.journal import Journal
from stationd.outputs.notifications.outbox import Outbox
from stationd.outputs.snapshot import LinkStatus, Snapshot
from stationd.outputs.storage import CLEAR_REQUEST, Storage
from stationd.outputs.web.server import WebServer
from stationd.sources.connection import Connection

_log = logging.getLogger(__name__)
_TICK_S = 0.5
_SAVE_S = 300.0
_SAVE_CHANGE_S = 10.0


class Daemon:
    def __init__(self, load: Callable[[], Settings]) -> None:
        self.stopping = asyncio.Event()
        self._load = load
        self._settings = settings = load()
        self._connection = Connection(settings.receiver, GpsTime.from_utc(datetime.now(UTC)), self._receive)
        source, position = self._connection.name, settings.station.position_ecef_m
        if position is None and settings.receiver.protocol != "rtcm" and not source.startswith("ntrip:"):
            if "://" not in source:
                raise InputError(
                    'station.ecef_m is missing; only with receiver.protocol = "rtcm" may the stream give it'
                )
            _log.warning("station.ecef_m is not set: waiting for a position in the stream")
        self._monitor = Monitor(settings.station.name, position, settings.monitor)
        self._link = LinkWatch(self._monitor.alarms, time.monotonic())
        self._storage = Storage(settings.storage.resolved_directory)
        self._outbox, self._journal = Outbox(self._storage), Journal()
        self._corrections = CorrectionsOutput(settings.corrections)
        web = WebServer(settings.http.listen, self.snapshot, self._storage.directory)
        self._outputs: list[Output] = [self._corrections, self._outbox, self._journal, web]
        if settings.storage.archive:
            self._outputs.append(Archive(settings.storage, self._storage))
        self._report: EpochReport | None = None
        self._epochs = 0
        self._epoch_timestamp_s: float | None = None
        self._reload_asked = asyncio.Event()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self.stopping.set)
        loop.add_signal_handler(signal.SIGHUP, self._reload_asked.set)
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self._storage.close)
            for output in self._outputs:
                stack.push_async_callback(output.stop)
                await output.start()
            await self._restore()
            await self._outbox.configure(self._settings.webhook)
            _log.info(
                "Watching %s; the page is at http://%s/", self._connection.name, self._settings.http.listen
            )
            systemd.notify("READY=1")
            async with asyncio.TaskGroup() as group:
                tasks = [
                    group.create_task(job())
                    for job in (self._connection.run, self._tick, self._keep, self._reload)
                ]
                await self.stopping.wait()
                systemd.notify("STOPPING=1")
                for task in tasks:
                    task.cancel()
            self._save()
        _log.info("Stopped")

    def snapshot(self) -> Snapshot:
        now_s, connection, link = time.monotonic(), self._connection, self._link
        return Snapshot(
            station=self._settings.station.name,
            report=self._report,
            report_age_s=link.epoch_at_s and now_s - link.epoch_at_s,
            stale=self._report is None or link.silent(now_s),
            last_epoch_timestamp_s=self._epoch_timestamp_s,
            epochs_total=self._epochs,
            open_alarms=self._monitor.alarms.open,
            link=LinkStatus(
                source=connection.name,
                connected=connection.connected,
                receiver_model=connection.setup.model,
                problem=connection.problem,
                utilisation_ratio=link.utilisation_ratio,
                bytes_total=connection.bytes_total,
                frames_total=sum(connection.decoder.framer.frames.values()),
                damaged_frames_total=connection.decoder.framer.damaged_frames,
                missed_epochs_total=link.missed_epochs_total,
                connections_total=connection.connections_total,
            ),
            destinations=self._outbox.status(),
            storage_problem=self._storage.problem,
            corrections=self._corrections.status(),
        )

    def _receive(self, data: bytes, records: list[Record]) -> None:
        for record in records:
            if report := self._monitor.process(record):
                self._report, self._epochs, self._epoch_timestamp_s = report, self._epochs + 1, time.time()
                self._link.on_epoch(time.monotonic(), report.epoch.time.seconds)
                self._tell("on_report", report)
                self._announce()
        self._tell("on_data", data)

    def _announce(self) -> None:
        for alarm in self._monitor.alarms.take_changes():
            self._tell("on_alarm", alarm)

    def _tell(self, method: str, item: object) -> None:
        for output in self._outputs:
            try:
                getattr(output, method)(item)
            except Exception:  # a broken output must not stop the watch
                _log.exception("%s failed", type(output).__name__)

    async def _tick(self) -> None:
        while True:
            snapshot, connection = self.snapshot(), self._connection
            totals = (
                snapshot.link.bytes_total,
                snapshot.link.frames_total,
                snapshot.link.damaged_frames_total,
            )
            baud = connection.baud if connection.is_uart else None
            self._link.check(
                time.monotonic(), Moment(datetime.now(UTC), None), totals, baud, connection.problem
            )
            self._announce()
            systemd.notify(f"WATCHDOG=1\nSTATUS={snapshot.state}: {' '.join(snapshot.reason.split())}")
            await asyncio.sleep(_TICK_S)

    async def _restore(self) -> None:
        for state in await self._storage.use(Database.state) or []:
            self._monitor.restore_state(state)
        for document in await self._storage.use(Database.open_alarms) or []:
            self._monitor.alarms.reopen(alarm_from_document(document))

    def _save(self) -> None:
        if self._report:
            state = self._monitor.export_state()
            self._storage.use(lambda database: database.save_state(state))

    async def _keep(self) -> None:
        """Saves the state seldom, but soon after a change that matters; and looks for `stationd clear`."""
        saved_s, saved, request = 0.0, None, self._storage.directory / CLEAR_REQUEST
        while True:
            await asyncio.sleep(2)
            with suppress(OSError):
                request.unlink()
                self._monitor.clear_antenna_moved()
                _log.info("The operator has cleared antenna_moved")
            alarms = self._monitor.alarms.open
            present = (alarms, self._journal.excluded, self._report and len(self._report.ephemerides))
            wait_s = (
                0.0 if not saved or saved[0] != alarms else _SAVE_S if present == saved else _SAVE_CHANGE_S
            )
            if self._report and time.monotonic() - saved_s > wait_s:
                self._save()
                saved_s, saved = time.monotonic(), present

    async def _reload(self) -> None:
        while await self._reload_asked.wait():
            self._reload_asked.clear()
            try:
                new = self._load()
            except InputError as error:
                _log.error("Keeping the old settings: %s", error)
                continue
            self._monitor.reconfigure(new.monitor)
            await self._outbox.configure(new.webhook)
            self._settings = self._settings.model_copy(
                update={"monitor": new.monitor, "webhook": new.webhook}
            )
            waiting = [name for name, section in new if section != getattr(self._settings, name)]
            _log.info(
                "Settings reloaded%s", f"; a restart is needed for {', '.join(waiting)}" if waiting else ""
            )
