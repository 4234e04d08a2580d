"""The life of the process: start, signals, reload and stop. Storage and the outbox outlast each reload."""

import asyncio
import itertools
import logging
import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress

from stationd.alarms.alarm import Alarm
from stationd.alarms.own_faults import OwnFaults
from stationd.config.settings import Settings
from stationd.errors import InputError
from stationd.outputs import systemd
from stationd.outputs.documents import alarm_from_document
from stationd.outputs.notifications.outbox import Outbox
from stationd.outputs.snapshot import Snapshot
from stationd.storage import requests, run_marker
from stationd.storage.database import Database
from stationd.storage.directory import claim, directory_of
from stationd.storage.disk import Storage
from stationd.watch import Watch

_log = logging.getLogger(__name__)
_CHORES_S = 2.0  # `stationd clear` and `stationd silence` wait for at most this long
_STEADY_TURNS = round(3600 / _CHORES_S)  # after a run of an hour, the unclean ends before it count no more
_CHANGED_IN_PLACE = {"monitor", "webhook"}  # the other sections need a new watch


class Daemon:
    def __init__(self, load: Callable[[], Settings]) -> None:
        self.stopping = asyncio.Event()
        self._reload_asked = asyncio.Event()
        self._load, self._settings = load, load()
        self._storage = Storage(directory_of(self._settings))
        self._outbox = Outbox(self._storage)
        self._faults = OwnFaults(time.monotonic())
        self._watch = self._new_watch(self._settings)

    async def run(self) -> None:
        directory = self._storage.directory
        lock = claim(directory, self._settings.station.name)
        self._faults.unclean_runs = run_marker.begin_run(directory)
        self._outbox.silences.replace(requests.read_silences(directory))
        try:
            await self._serve()
        except InputError:
            run_marker.end_run(directory)
            raise
        else:
            run_marker.end_run(directory)
        finally:
            if lock is not None:
                os.close(lock)

    async def _serve(self) -> None:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self.stopping.set)
        loop.add_signal_handler(signal.SIGHUP, self._reload_asked.set)
        try:
            await self._outbox.configure(self._settings)
            watching = await self._watch.start(
                await self._storage.use(Database.state), await self._stored_alarms()
            )
            chores = asyncio.create_task(self._chores())
            systemd.notify("READY=1")
            while await self._next_reload(watching):
                watching = await self._reload() or watching
            chores.cancel()
            systemd.notify("STOPPING=1")
        finally:
            await self._watch.stop()
            await self._outbox.stop()
            await self._storage.close()
        _log.info("Stopped")

    def snapshot(self) -> Snapshot:
        return self._watch.snapshot()

    def _new_watch(self, settings: Settings) -> Watch:
        return Watch(settings, self._storage, self._outbox, self._faults)

    async def _chores(self) -> None:
        directory = self._storage.directory
        for turn in itertools.count():
            self._storage.catch_up()
            asked = await asyncio.to_thread(requests.take, directory)
            if requests.CLEAR_REQUEST in asked:
                self._watch.monitor.clear_antenna_moved()
                _log.info("The operator has cleared antenna_moved")
            if requests.SILENCE_REQUEST in asked:
                self._outbox.silences.replace(requests.read_silences(directory))
                _log.info("The operator has changed the silences")
            if turn == _STEADY_TURNS:
                await asyncio.to_thread(run_marker.note_run, directory, 1)
            await asyncio.sleep(_CHORES_S)

    async def _stored_alarms(self) -> list[Alarm]:
        alarms = []
        for document in await self._storage.use(Database.open_alarms) or []:
            with suppress(KeyError, TypeError, ValueError):  # damage that SQLite cannot see
                alarms.append(alarm_from_document(document))
        return alarms

    async def _next_reload(self, watching: asyncio.Task[None]) -> bool:
        """False when it is time to stop. Raises what has ended the watch."""
        signals = [asyncio.create_task(event.wait()) for event in (self.stopping, self._reload_asked)]
        await asyncio.wait([watching, *signals], return_when=asyncio.FIRST_COMPLETED)
        for task in signals:
            task.cancel()
        if watching.done():
            watching.result()
        self._reload_asked.clear()
        return not self.stopping.is_set()

    async def _reload(self) -> asyncio.Task[None] | None:
        """Returns the task of a new watch, if there is one."""
        try:
            new = self._load()
            changed = {name for name, section in new if section != getattr(self._settings, name)}
            successor = self._new_watch(new) if changed - _CHANGED_IN_PLACE else None
        except InputError as error:
            _log.error("Keeping the old settings: %s", error)
            return None
        watching = None
        if successor:
            await self._watch.stop()
            handover = (self._watch.state(), self._watch.monitor.alarms.open)
            try:
                self._watch, watching = successor, await successor.start(*handover)
            except InputError as error:  # such as a port that is taken
                _log.error("Keeping the old settings: %s", error)
                self._watch = self._new_watch(self._settings)
                return await self._watch.start(*handover)
        self._settings = new
        self._watch.monitor.reconfigure(new.monitor)
        await self._outbox.configure(new)
        moved = directory_of(new) != self._storage.directory
        _log.info("Settings reloaded%s", "; storage.directory waits for a restart" if moved else "")
        return watching
