"""The daemon's log: on a terminal or in the journal, and never a flood."""

import logging
import os
import sys
import time
from collections import Counter
from contextlib import suppress

_WINDOW_S = 60.0
_MOST_REPEATS = 10


class RepeatLimit(logging.Filter):
    """A library's lines count as the same whatever their arguments."""

    def __init__(self) -> None:
        super().__init__()
        self._counts: Counter[str] = Counter()
        self._began_s = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        if time.monotonic() - self._began_s > _WINDOW_S:
            self._counts, self._began_s = Counter(), time.monotonic()
        line = record.getMessage() if record.name.startswith("stationd") else f"{record.name} {record.lineno}"
        self._counts[line] += 1
        if self._counts[line] == _MOST_REPEATS:
            record.msg, record.args = f"{record.getMessage()} (further repeats this minute are left out)", ()
        return self._counts[line] <= _MOST_REPEATS


def start_logging() -> None:
    """The journal adds the time itself, and reads a priority from a prefix."""
    handler = logging.StreamHandler()
    handler.addFilter(RepeatLimit())
    if _writes_to_journal():
        for level, priority in ((logging.ERROR, 3), (logging.WARNING, 4), (logging.INFO, 6)):
            logging.addLevelName(level, f"<{priority}>")
        logging.basicConfig(format="%(levelname)s%(message)s", handlers=[handler])
    else:
        logging.basicConfig(
            format="%(asctime)s %(levelname)-7s %(message)s", datefmt="%H:%M:%S", handlers=[handler]
        )
    logging.getLogger("stationd").setLevel(logging.INFO)
    for library in ("apprise", "urllib3", "aiohttp"):  # their messages can hold URLs
        logging.getLogger(library).setLevel(logging.CRITICAL)


def _writes_to_journal() -> bool:
    """The variable is inherited, so it counts only if it names this very stream."""
    with suppress(OSError, ValueError):
        stream = os.fstat(sys.stderr.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False
