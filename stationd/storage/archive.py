"""The archive's hourly gzip files, which `replay` reads. Every call blocks."""

import gzip
import itertools
import logging
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from stationd.config.settings import ARCHIVE_SUFFIX, StorageSettings
from stationd.gnss.time import SECONDS_PER_DAY
from stationd.storage.archive_dates import ArchiveClock

_log = logging.getLogger(__name__)
_FILES_IN_LIMIT = 4  # at least, so that pruning by size never takes most of the archive at once
# Left free for the database, whose evidence and trends stay under 50 MB, and for its journal. Less on a tiny disk.
_RESERVE_BYTES, _RESERVE_RATIO = 100e6, 0.1


class ArchiveFiles:
    def __init__(self, settings: StorageSettings, directory: Path) -> None:
        self._settings, self._directory = settings, directory
        self._folder = directory / "archive"
        self._path: Path | None = None
        self._clock: ArchiveClock | None = None

    def append(self, data: bytes, gnss_unix_s: float | None = None) -> None:
        """Each write is a gzip member of its own, so a crash costs only the last."""
        member = gzip.compress(data, 6)
        limit_bytes = self._settings.archive_megabytes * 1e6
        self._folder.mkdir(parents=True, exist_ok=True)
        if self._clock is None:
            self._clock = ArchiveClock(max((each.stat().st_mtime for each in self._files()), default=None))
        stamp_s, ageing_s, certain = self._clock.read(gnss_unix_s)
        path, self._path = self._path, None
        if certain:
            self._bring_back(stamp_s)
        self._prune(limit_bytes - len(member), ageing_s)
        if not self._free(len(member)):
            raise ValueError("the disk is nearly full, and what is left is kept for the database")
        if not (
            path and path.name.startswith(_hour(stamp_s)) and 0 < _size(path) < limit_bytes / _FILES_IN_LIMIT
        ):
            # Nothing is added after a restart or a failure: a torn member would hide all that follows it.
            path = self._next_part(stamp_s)
        try:
            with path.open("ab") as file:
                file.write(member)
            os.utime(path, (stamp_s, stamp_s))
        finally:
            if not _size(path):
                path.unlink(missing_ok=True)
        self._path = path

    def give_way(self) -> None:
        """For the database, as other programs fill the disk between the archive's own writes too."""
        with suppress(OSError):
            if self._folder.stat().st_dev == self._directory.stat().st_dev:
                self._free(0)

    def _files(self) -> list[Path]:
        """Oldest first."""
        return sorted(self._folder.glob(f"*{ARCHIVE_SUFFIX}"))

    def _next_part(self, stamp_s: float) -> Path:
        hour = _hour(stamp_s)
        latest = max((each.name for each in self._folder.glob(f"{hour}*{ARCHIVE_SUFFIX}")), default="")
        names = (f"{hour}{f'_{part:04d}' if part else ''}{ARCHIVE_SUFFIX}" for part in itertools.count())
        return self._folder / next(name for name in names if name > latest)

    def _bring_back(self, now_s: float) -> None:
        """Files that a wrong date has put in the future would never age, and would be replayed last."""
        for path in self._files():
            if (stamp_s := path.stat().st_mtime) > now_s + SECONDS_PER_DAY and path.name.startswith(
                _hour(stamp_s)
            ):
                os.utime(renamed := path.rename(self._next_part(now_s)), (now_s, now_s))
                _log.warning(
                    "The archive's %s was dated in the future, and is now %s", path.name, renamed.name
                )

    def _prune(self, room_bytes: float, now_s: float) -> None:
        oldest_s = now_s - self._settings.archive_days * SECONDS_PER_DAY
        for path in reversed(self._files()):
            status = path.stat()
            room_bytes -= status.st_size
            if room_bytes < 0 or status.st_mtime < oldest_s:
                path.unlink()

    def _free(self, wanted_bytes: int) -> bool:
        """Deletes the oldest files until so much fits beside the reserve, and returns whether it does."""
        disk = shutil.disk_usage(self._folder)
        if not disk.total:  # some network file systems do not say
            return True
        lacking_bytes = wanted_bytes + min(_RESERVE_BYTES, _RESERVE_RATIO * disk.total) - disk.free
        files = self._files() if lacking_bytes > 0 else []
        while files and lacking_bytes > 0:
            lacking_bytes -= _size(oldest := files.pop(0))
            oldest.unlink()
            _log.warning("The disk is nearly full, so the archive's %s is deleted early", oldest.name)
        return lacking_bytes <= 0


def _hour(stamp_s: float) -> str:
    return time.strftime("%Y%m%dT%H", time.gmtime(stamp_s))


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
