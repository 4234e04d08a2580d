"""Counts the runs in a row that did not end cleanly. The file holds that number, and is absent after a clean end."""

from contextlib import suppress
from pathlib import Path

_FILE_NAME = "running"


def begin_run(directory: Path) -> int:
    """Returns how many runs before this one ended uncleanly."""
    before = 0
    with suppress(OSError, ValueError):
        before = int((directory / _FILE_NAME).read_text() or 1)
    note_run(directory, before + 1)
    return before


def note_run(directory: Path, count: int) -> None:
    with suppress(OSError):
        (directory / _FILE_NAME).write_text(str(count))


def end_run(directory: Path) -> None:
    with suppress(OSError):
        (directory / _FILE_NAME).unlink()
