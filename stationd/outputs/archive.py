"""Gathers the receiver's bytes as they came, and hands them to the archive."""

import asyncio
import logging
import statistics
import time
from collections import deque
from functools import partial

from stationd.alarms.alarm import Alarm
from stationd.config.settings import StorageSettings
from stationd.integrity.report import EpochReport
from stationd.outputs.base import Output
from stationd.storage.archive import ArchiveFiles
from stationd.storage.disk import Storage

_log = logging.getLogger(__name__)
_FLUSH_S = 60.0  # one write a minute spares an SD card
_FLUSH_BYTES = 1 << 20
_MOST_WAITING_BYTES = 16 << 20  # behind a write that hangs: an hour of a three-band receiver
_DATING_EPOCHS = 9  # their median, so that a stray date names no file


class Archive(Output):
    def __init__(self, settings: StorageSettings, storage: Storage) -> None:
        self._storage = storage
        self._files = ArchiveFiles(settings, storage.directory)
        self._buffer = bytearray()
        self._dates_unix_s: deque[float] = deque(maxlen=_DATING_EPOCHS)
        self._flushed_s = time.monotonic()
        self._writing: asyncio.Future[None] | None = None
        self._flush_due = False

    async def start(self) -> None:
        self._storage.make_room = self._files.give_way

    async def stop(self) -> None:
        self._storage.make_room = None
        self._write()

    def on_data(self, data: bytes) -> None:
        if len(self._buffer) > _MOST_WAITING_BYTES:
            _log.error("The disk does not keep up, so the archive has a gap")
            self._buffer.clear()
        self._buffer += data
        if time.monotonic() - self._flushed_s > _FLUSH_S or len(self._buffer) > _FLUSH_BYTES:
            self._flush()

    def on_report(self, report: EpochReport) -> None:
        self._dates_unix_s.append(report.utc.timestamp())

    def on_alarm(self, alarm: Alarm) -> None:
        self._flush()  # so that the raw data is on disk when the operator comes to look

    def _flush(self) -> None:
        """One write at a time, so that the buffer is all that waits for the disk."""
        self._flush_due = True
        if not self._writing or self._writing.done():
            self._write()

    def _write(self) -> None:
        data, self._flushed_s, self._flush_due = bytes(self._buffer), time.monotonic(), False
        self._buffer.clear()
        if data:
            date_s = statistics.median_low(self._dates_unix_s) if self._dates_unix_s else None
            self._writing = self._storage.submit("archive", partial(self._files.append, data, date_s))
            self._writing.add_done_callback(self._written)

    def _written(self, _: asyncio.Future[None]) -> None:
        if self._flush_due:
            self._flush()
