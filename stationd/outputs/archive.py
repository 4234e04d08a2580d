"""The receiver's bytes as they came, in hourly gzip files that `replay` reads."""

import gzip
import itertools
import time
from pathlib import Path

from stationd.config.settings import ARCHIVE_SUFFIX, StorageSettings
from stationd.gnss.time import SECONDS_PER_DAY
from stationd.integrity.alarms import Alarm
from stationd.outputs.base import Output
from stationd.outputs.storage import Storage

_FLUSH_S = 60.0  # one write a minute spares an SD card
_FLUSH_BYTES = 1 << 20
_FILES_IN_LIMIT = 4  # at least, so that pruning by size never takes most of the archive at once


class Archive(Output):
    def __init__(self, settings: StorageSettings, storage: Storage) -> None:
        self._settings, self._storage = settings, storage
        self._folder = storage.directory / "archive"
        self._buffer = bytearray()
        self._flushed_s = time.monotonic()
        self._path: Path | None = None

    def on_data(self, data: bytes) -> None:
        self._buffer += data
        if time.monotonic() - self._flushed_s > _FLUSH_S or len(self._buffer) > _FLUSH_BYTES:
            self._flush()

    def on_alarm(self, alarm: Alarm) -> None:
        self._flush()  # the evidence is there when the operator comes to look

    async def stop(self) -> None:
        self._flush()

    def _flush(self) -> None:
        data, self._flushed_s = bytes(self._buffer), time.monotonic()
        self._buffer.clear()
        if data:
            self._storage.submit("archive", lambda: self._append(gzip.compress(data, 6)))

    def _append(self, member: bytes) -> None:
        """Each write is a gzip member of its own, so a crash costs only the last."""
        limit_bytes = self._settings.archive_megabytes * 1e6
        self._folder.mkdir(parents=True, exist_ok=True)
        self._prune(limit_bytes - len(member))
        path, self._path, hour = self._path, None, time.strftime("%Y%m%dT%H", time.gmtime())
        if not (path and path.name.startswith(hour) and 0 < _size(path) < limit_bytes / _FILES_IN_LIMIT):
            # Nothing is added after a restart or a failure: a torn member would hide all that follows it.
            latest = max((each.name for each in self._folder.glob(f"{hour}*{ARCHIVE_SUFFIX}")), default="")
            names = (f"{hour}{f'_{part:04d}' if part else ''}{ARCHIVE_SUFFIX}" for part in itertools.count())
            path = self._folder / next(name for name in names if name > latest)
        try:
            with path.open("ab") as file:
                file.write(member)
        finally:
            if not _size(path):
                path.unlink(missing_ok=True)
        self._path = path

    def _prune(self, room_bytes: float) -> None:
        oldest_s = time.time() - self._settings.archive_days * SECONDS_PER_DAY
        for path in sorted(self._folder.glob(f"*{ARCHIVE_SUFFIX}"), reverse=True):
            status = path.stat()
            room_bytes -= status.st_size
            if room_bytes < 0 or status.st_mtime < oldest_s:
                path.unlink()


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
