"""Which state directory is a station's, and who is using it."""

import fcntl
import hashlib
import os
import re
import sqlite3
import time
from contextlib import suppress
from pathlib import Path

from stationd.config.settings import Settings
from stationd.errors import InputError
from stationd.storage.database import FILE_NAME
from stationd.storage.history import read_history

_OWNER, _PROCESS = "station-name", "process-id"
_PROBE_S = 1.0  # `is_in_use` holds the lock for an instant


def state_home(home: Path | None = None) -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or (home or Path.home()) / ".local/state", "stationd")


def directory_of(settings: Settings, home: Path | None = None) -> Path:
    """`home` is that of the user who runs the daemon, if that is another."""
    if chosen := settings.storage.directory:
        return (
            home.joinpath(*chosen.parts[1:]) if home and chosen.parts[:1] == ("~",) else chosen.expanduser()
        )
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(":")[0])
    common = state_home(home)
    name = settings.station.name
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:60]
    own = (
        common
        / "stations"
        / (plain if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}")
    )
    return common if not own.exists() and _belongs_to(common, name) else own


def _belongs_to(directory: Path, name: str) -> bool:
    """The first release gave every station the same default. It stays with the first to claim it whose alarms it holds."""
    with suppress(OSError, UnicodeError):
        return (directory / _OWNER).read_text("utf-8") == name
    with suppress(sqlite3.Error):
        names = {each["station"] for each in read_history(directory, 1000)}
        return not names or name in names
    return os.access(directory / FILE_NAME, os.F_OK)


def claim(directory: Path, name: str) -> int | None:
    """Returns the descriptor that holds the lock. None: the disk is failing, which is reported elsewhere."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(directory, os.O_RDONLY)
    except OSError:
        return None
    end_s = time.monotonic() + _PROBE_S
    while _is_locked(descriptor, fcntl.LOCK_EX):
        if time.monotonic() > end_s:
            os.close(descriptor)
            raise InputError(
                f"another stationd is using {directory}: stop it, or give this one its own station.name or storage.directory"
            )
        time.sleep(0.05)
    with suppress(OSError):
        (directory / _OWNER).with_suffix(".new").write_text(name, "utf-8")
        (directory / _OWNER).with_suffix(".new").replace(directory / _OWNER)
        (directory / _PROCESS).write_text(str(os.getpid()))
    return descriptor


def is_in_use(directory: Path) -> bool:
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        return _is_locked(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)


def process_using(directory: Path) -> int | None:
    with suppress(FileNotFoundError, ValueError):
        return int((directory / _PROCESS).read_text()) if is_in_use(directory) else None
    return None


def _is_locked(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)  # some network file systems have no locks
    return False
