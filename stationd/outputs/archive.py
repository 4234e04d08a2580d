"""Gathers the receiver's bytes as they came, and hands them to the archive."""

import time

from stationd.alarms.alarm import Alarm
from stationd.config.settings import StorageSettings
from stationd.integrity.report import EpochReport
from stationd.outputs.base import Output
from stationd.storage.archive import ArchiveFiles
from stationd.storage.disk import Storage

_FLUSH_S = 60.0  # one write a minute spares an SD card
_FLUSH_BYTES = 1 << 20


class Archive(Output):
    def __init__(self, settings: StorageSettings, storage: Storage) -> None:
        self._storage = storage
        self._files = ArchiveFiles(settings, storage.directory)
        self._buffer = bytearray()
        self._gnss_unix_s = 0.0
        self._flushed_s = time.monotonic()

    def on_data(self, data: bytes) -> None:
        self._buffer += data
        if time.monotonic() - self._flushed_s > _FLUSH_S or len(self._buffer) > _FLUSH_BYTES:
            self._flush()

    def on_report(self, report: EpochReport) -> None:
        self._gnss_unix_s = report.utc.timestamp()

    def on_alarm(self, alarm: Alarm) -> None:
        self._flush()  # so that the raw data is on disk when the operator comes to look

    async def stop(self) -> None:
        self._flush()

    def _flush(self) -> None:
        data, self._flushed_s = bytes(self._buffer), time.monotonic()
        self._buffer.clear()
        if data:
            self._storage.submit("archive", lambda: self._files.append(data, self._gnss_unix_s))
