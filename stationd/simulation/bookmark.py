"""Where a live simulation has got to. One that began anew would turn time back for its daemon, as a spoofer does."""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

_KEPT_S = 86_400.0
_LONGEST_PAUSE_S = 10.0  # the sky waits, so that a satellite that was high is still in view
_DIGITS = 20


class Bookmark:
    """One for each port. It is a convenience, so a disk that fails stops nothing."""

    def __init__(self, folder: Path, port: str) -> None:
        self.elapsed_s = 0.0
        self._path = folder / hashlib.sha256(port.encode()).hexdigest()[:16]
        self._descriptor: int | None = None
        with suppress(OSError, ValueError, OverflowError):
            for each in folder.iterdir():
                if time.time() - each.stat().st_mtime > _KEPT_S:
                    each.unlink()
            pause_s = min(max(time.time() - self._path.stat().st_mtime, 1.0), _LONGEST_PAUSE_S)
            self.elapsed_s = float(max(int(self._path.read_text()), 0) + round(pause_s))

    def keep(self, elapsed_s: float) -> None:
        """Before that epoch is sent."""
        with suppress(OSError):
            if self._descriptor is None:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
            os.pwrite(self._descriptor, b"%*d" % (_DIGITS, elapsed_s), 0)

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
