"""The one place where the daemon's tasks are watched: an error is logged and reported, and the task starts again."""

import asyncio
import logging
import time
import traceback
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from stationd.alarms.own_faults import OwnFaults

_log = logging.getLogger(__name__)
_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 60.0  # doubled each time, so that a lasting error makes nothing spin
_MENDED_S = 30.0  # of running without a further error


class Supervisor:
    """A `part` is a name for people, without secrets. It completes "an internal error in the ..."."""

    def __init__(self) -> None:
        self.faults = OwnFaults(time.monotonic())
        self._tasks: set[asyncio.Task[None]] = set()  # the event loop itself holds them only weakly

    def start(self, part: str, job: Callable[[], Awaitable[None]]) -> asyncio.Task[None]:
        """Runs the job until it returns, or until its task is cancelled."""
        task = asyncio.create_task(self._keep_running(part, job), name=part)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    @contextmanager
    def guard(self, part: str) -> Iterator[None]:
        """For work that is done once, or that its caller repeats anyway."""
        try:
            yield
        except Exception as error:
            self.report(part, error)

    def report(self, part: str, error: BaseException, wait_s: float = 0.0) -> None:
        """Only the first of a series is logged. `wait_s` is how long it will be until the part runs again."""
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        if part not in self.faults.problems:
            log_error(part, error)
        self.faults.failed(part, error, time.monotonic() + wait_s + _MENDED_S)

    def on_loop_error(self, _: asyncio.AbstractEventLoop, context: dict[str, object]) -> None:
        """asyncio's last resort, for callbacks and stray tasks. Its own would log the error's text."""
        error = context.get("exception")
        if not isinstance(error, BaseException) or isinstance(error, OSError):
            # Such as a socket that cannot be accepted, which is no bug.
            _log.warning("%s", context["message"])
        elif "protocol" in context:  # it has cost one connection, whose other end may be any stranger
            log_error("handling of a connection", error)
        else:
            self.report("event loop", error)

    async def _keep_running(self, part: str, job: Callable[[], Awaitable[None]]) -> None:
        task, wait_s = asyncio.current_task(), _FIRST_WAIT_S
        assert task
        while True:
            began_s = time.monotonic()
            try:
                # In a task of its own, as a TaskGroup that fails can leave `cancelling` raised in Python 3.11.
                return await asyncio.ensure_future(job())
            except (Exception, asyncio.CancelledError) as error:
                # A job that awaits something cancelled gets CancelledError too, though nobody has stopped it.
                if task.cancelling() and isinstance(error, asyncio.CancelledError):
                    raise
                if time.monotonic() - began_s > _LONGEST_WAIT_S:
                    wait_s = _FIRST_WAIT_S
                self.report(part, error, wait_s)
            if task.cancelling():  # the error came from its cleaning up
                raise asyncio.CancelledError
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, _LONGEST_WAIT_S)


def log_error(part: str, error: BaseException) -> None:
    """Without the error's text, which may hold a secret."""
    place = "".join(traceback.format_tb(error.__traceback__)).rstrip()
    _log.error("Internal error in the %s: %s at\n%s", part, type(error).__name__, place)
