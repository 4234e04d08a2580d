"""The archive's hourly gzip files, which `replay` reads. Every call blocks."""

import gzip
import itertools
import os
import time
from pathlib import Path

from stationd.config.settings import ARCHIVE_SUFFIX, StorageSettings
from stationd.gnss.time import SECONDS_PER_DAY

_FILES_IN_LIMIT = 4  # at least, so that pruning by size never takes most of the archive at once


class ArchiveFiles:
    def __init__(self, settings: StorageSettings, directory: Path) -> None:
        self._settings = settings
        self._folder = directory / "archive"
        self._path: Path | None = None
        # The latest time that the archive knows of, less the monotonic clock.
        self._newest_s: float | None = None

    def append(self, data: bytes, gnss_unix_s: float = 0.0) -> None:
        """Each write is a gzip member of its own, so a crash costs only the last."""
        member = gzip.compress(data, 6)
        limit_bytes = self._settings.archive_megabytes * 1e6
        self._folder.mkdir(parents=True, exist_ok=True)
        # The host's date may be wrong either way. Nothing is dated before, or aged beyond, what the data has shown.
        known_s, host_s = max(self._running_s(), gnss_unix_s), time.time()
        self._prune(limit_bytes - len(member), min(known_s, host_s))
        stamp_s = max(known_s, host_s)
        path, self._path, hour = self._path, None, time.strftime("%Y%m%dT%H", time.gmtime(stamp_s))
        if not (path and path.name.startswith(hour) and 0 < _size(path) < limit_bytes / _FILES_IN_LIMIT):
            # Nothing is added after a restart or a failure: a torn member would hide all that follows it.
            latest = max((each.name for each in self._folder.glob(f"{hour}*{ARCHIVE_SUFFIX}")), default="")
            names = (f"{hour}{f'_{part:04d}' if part else ''}{ARCHIVE_SUFFIX}" for part in itertools.count())
            path = self._folder / next(name for name in names if name > latest)
        try:
            with path.open("ab") as file:
                file.write(member)
            os.utime(path, (stamp_s, stamp_s))
        finally:
            if not _size(path):
                path.unlink(missing_ok=True)
        self._path = path

    def _running_s(self) -> float:
        if self._newest_s is None:
            times_s = (each.stat().st_mtime for each in self._folder.glob(f"*{ARCHIVE_SUFFIX}"))
            self._newest_s = max(times_s, default=0.0) - time.monotonic()
        return self._newest_s + time.monotonic()

    def _prune(self, room_bytes: float, now_s: float) -> None:
        oldest_s = now_s - self._settings.archive_days * SECONDS_PER_DAY
        for path in sorted(self._folder.glob(f"*{ARCHIVE_SUFFIX}"), reverse=True):
            status = path.stat()
            room_bytes -= status.st_size
            if room_bytes < 0 or status.st_mtime < oldest_s:
                path.unlink()


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
