"""All disk work, on one thread and in order. A failing disk is reported and stops nothing."""

import asyncio
import logging
import sqlite3
import time
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from stationd.errors import describe
from stationd.storage.database import Database
from stationd.supervisor import Supervisor

Result = TypeVar("Result")
_log = logging.getLogger(__name__)
_DISK_ERRORS = (OSError, sqlite3.Error, ValueError)
# SQLite's verdicts on one statement, which no repeat would change.
_BUGS = (sqlite3.IntegrityError, sqlite3.ProgrammingError, sqlite3.InterfaceError, sqlite3.DataError)
_MOST_JOBS = 256  # of one subject, waiting for the thread
_MOST_UNWRITTEN = 10_000  # of about 1 kB each: months of alarms
_HANGING_S = 60.0


class Storage:
    def __init__(self, directory: Path, supervisor: Supervisor | None = None) -> None:
        self.directory = directory
        self.make_room: Callable[[], None] | None = None  # called on the thread, before the database is used
        self._supervisor = supervisor or Supervisor()
        self._thread = ThreadPoolExecutor(1, "storage")
        self._jobs: Counter[str] = Counter()  # by subject; only the event loop counts
        self._busy_since_s: float | None = None
        self._database: Database | None = None
        self._problems: dict[str, str] = {}
        self._unwritten: deque[Callable[[Database], None]] = deque(maxlen=_MOST_UNWRITTEN)

    @property
    def problem(self) -> str | None:
        since_s, problems = self._busy_since_s, list(self._problems.values())
        if since_s is not None and time.monotonic() - since_s > _HANGING_S:
            problems.append(f"the disk of {self.directory} has not answered for over {_HANGING_S:.0f} s")
        return "; ".join(problems) or None

    def submit(
        self, subject: str, work: Callable[[], Result], most_waiting: int = _MOST_JOBS
    ) -> asyncio.Future[Result | None]:
        """None if it fails, or if too much of this subject waits already."""
        loop = asyncio.get_running_loop()
        if self._jobs[subject] >= most_waiting:
            self._note(subject, "the disk does not keep up, so some of it is lost")
            refused: asyncio.Future[Result | None] = loop.create_future()
            refused.set_result(None)
            return refused
        self._jobs[subject] += 1
        job = loop.run_in_executor(self._thread, self._attempt, subject, work, loop)
        job.add_done_callback(lambda _: self._jobs.subtract([subject]))
        return job

    def use(self, work: Callable[[Database], Result]) -> asyncio.Future[Result | None]:
        """One attempt; None if it fails."""
        return self.submit("database", lambda: self._with_database(work))

    def record(self, work: Callable[[Database], None]) -> asyncio.Future[None]:
        """A write that outlasts a failing disk: it waits in line for `catch_up`. A full line loses its oldest."""
        loop = asyncio.get_running_loop()

        def write() -> None:
            if len(self._unwritten) == self._unwritten.maxlen:
                _log.error("Too much of the history waits for the disk, and the oldest of that is lost")
            self._unwritten.append(work)
            self._write_all(loop)

        return self.submit("history", write, _MOST_UNWRITTEN)

    def catch_up(self) -> None:
        if self._unwritten and not self._jobs["history"]:
            loop = asyncio.get_running_loop()
            self.submit("history", lambda: self._write_all(loop))

    async def close(self) -> None:
        self.catch_up()
        await self.submit("closing of the database", self._close)
        self._thread.shutdown()

    def _write_all(self, loop: asyncio.AbstractEventLoop) -> None:
        while self._unwritten:
            self._open()  # a database that does not open is no fault of this write
            try:
                self._with_database(self._unwritten[0])
            except Exception as error:
                if isinstance(error, OSError | sqlite3.Error) and not isinstance(error, _BUGS):
                    raise
                # It would fail for ever, and hold up all that follows it.
                loop.call_soon_threadsafe(self._supervisor.report, "writing of the history", error)
            self._unwritten.popleft()

    def _open(self) -> Database:
        if make_room := self.make_room:
            make_room()
        if self._database is None:
            self._database = Database(self.directory)
            if self._database.set_aside:
                _log.error("The database was damaged, and is set aside as %s", self._database.set_aside)
        return self._database

    def _with_database(self, work: Callable[[Database], Result]) -> Result:
        database = self._open()
        try:
            return work(database)
        except sqlite3.Error:
            self._close()  # opening it again checks it
            raise

    def _close(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def _attempt(
        self, subject: str, work: Callable[[], Result], loop: asyncio.AbstractEventLoop
    ) -> Result | None:
        self._busy_since_s = time.monotonic()
        try:
            result = work()
        except _DISK_ERRORS as error:
            self._note(subject, describe(error) if isinstance(error, OSError) else str(error))
            return None
        except Exception as error:
            loop.call_soon_threadsafe(self._supervisor.report, f"writing of the {subject}", error)
            return None
        finally:
            self._busy_since_s = None
        if self._problems.pop(subject, None):
            _log.info("The %s can be written again", subject)
        return result

    def _note(self, subject: str, cause: str) -> None:
        problem = f"cannot write the {subject} in {self.directory}: {cause}"
        if self._problems.get(subject) != problem:
            _log.error("Monitoring goes on, but %s", problem)
        self._problems[subject] = problem
