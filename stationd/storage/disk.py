"""All disk work, on one thread and in order. A failing disk is reported and stops nothing."""

import asyncio
import logging
import sqlite3
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from stationd.errors import describe
from stationd.storage.database import Database

Result = TypeVar("Result")
_log = logging.getLogger(__name__)


class Storage:
    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self._thread = ThreadPoolExecutor(1, "storage")
        self._database: Database | None = None
        self._problems: dict[str, str] = {}
        self._unwritten: deque[Callable[[Database], None]] = deque()

    @property
    def problem(self) -> str | None:
        return "; ".join(list(self._problems.values())) or None

    def submit(self, subject: str, work: Callable[[], Result]) -> asyncio.Future[Result | None]:
        return asyncio.wrap_future(self._thread.submit(self._attempt, subject, work))

    def use(self, work: Callable[[Database], Result]) -> asyncio.Future[Result | None]:
        """One attempt; None if it fails."""
        return self.submit("database", lambda: self._with_database(work))

    def record(self, work: Callable[[Database], None]) -> asyncio.Future[None]:
        """A write that is never given up: if it fails, it waits in line for `catch_up`."""

        def write() -> None:
            self._unwritten.append(work)
            self._write_all()

        return self.submit("history", write)

    def catch_up(self) -> None:
        if self._unwritten:
            self.submit("history", self._write_all)

    async def close(self) -> None:
        self.catch_up()
        await self.submit("database", self._close)
        self._thread.shutdown()

    def _write_all(self) -> None:
        while self._unwritten:
            self._with_database(self._unwritten[0])
            self._unwritten.popleft()

    def _with_database(self, work: Callable[[Database], Result]) -> Result:
        if self._database is None:
            self._database = Database(self.directory)
            if self._database.set_aside:
                _log.error("The database was damaged, and is set aside as %s", self._database.set_aside)
        try:
            return work(self._database)
        except sqlite3.Error:
            self._close()  # opening it again checks it
            raise

    def _close(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def _attempt(self, subject: str, work: Callable[[], Result]) -> Result | None:
        try:
            result = work()
        except (OSError, sqlite3.Error, ValueError) as error:
            cause = describe(error) if isinstance(error, OSError) else error
            problem = f"cannot write the {subject} in {self.directory}: {cause}"
            if self._problems.get(subject) != problem:
                _log.error("Monitoring goes on, but %s", problem)
            self._problems[subject] = problem
            return None
        if self._problems.pop(subject, None):
            _log.info("The %s can be written again", subject)
        return result
