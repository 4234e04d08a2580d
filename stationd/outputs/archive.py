"""The receiver's bytes as they came, in hourly gzip files that `replay` reads."""

import gzip
import time
from pathlib import Path

from stationd.config.settings import StorageSettings
from stationd.outputs.base import Output
from stationd.outputs.storage import Storage

_FLUSH_S = 60.0  # one write a minute spares an SD card
_FLUSH_BYTES = 1 << 20


class Archive(Output):
    def __init__(self, settings: StorageSettings, storage: Storage) -> None:
        self._settings, self._storage = settings, storage
        self._buffer = bytearray()
        self._flushed_s = time.monotonic()

    def on_data(self, data: bytes) -> None:
        self._buffer += data
        if time.monotonic() - self._flushed_s > _FLUSH_S or len(self._buffer) > _FLUSH_BYTES:
            self._flush()

    async def stop(self) -> None:
        self._flush()

    def _flush(self) -> None:
        data, self._flushed_s = bytes(self._buffer), time.monotonic()
        self._buffer.clear()
        if data:
            self._storage.submit("archive", lambda: self._append(self._storage.directory / "archive", data))

    def _append(self, folder: Path, data: bytes) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        current = folder / time.strftime("%Y%m%dT%H.raw.gz", time.gmtime())
        total_bytes = 0
        for path in sorted(folder.glob("*.raw.gz"), reverse=True):
            status = path.stat()
            total_bytes += status.st_size
            old = time.time() - status.st_mtime > self._settings.archive_days * 86_400
            if path != current and (old or total_bytes > self._settings.archive_megabytes * 1e6):
                path.unlink()
        with current.open("ab") as file:
            file.write(gzip.compress(data, 6))  # a member of its own, so a crash costs only the last minute
