import asyncio
import time
from datetime import UTC, datetime

import pytest

from stationd import supervisor as module
from stationd.alarms.alarm import Moment
from stationd.alarms.book import AlarmBook
from stationd.supervisor import Supervisor


async def raising():
    raise KeyError("s3" + "cret")


async def raising_in_a_group():
    async with asyncio.TaskGroup() as group:
        group.create_task(raising())


async def awaiting_something_cancelled():
    (future := asyncio.Future()).cancel()
    await future


@pytest.mark.parametrize(
    ("death", "name"),
    [
        (raising, "KeyError"),
        (raising_in_a_group, "KeyError"),
        (awaiting_something_cancelled, "CancelledError"),
    ],
)
def test_a_task_that_dies_is_reported_once_and_started_again_ever_more_slowly(
    monkeypatch, caplog, death, name
):
    supervisor, waits_s = Supervisor(), []

    async def record(wait_s):
        waits_s.append(wait_s)

    async def job():
        if len(waits_s) < 8:
            await death()

    async def run():
        await supervisor.start("pump", job)

    monkeypatch.setattr(asyncio, "sleep", record)
    asyncio.run(run())
    assert waits_s == [1, 2, 4, 8, 16, 32, 60, 60]
    assert caplog.text.count(f"Internal error in the pump: {name}") == 1 and "s3cret" not in caplog.text
    book, moment = AlarmBook("test"), Moment(datetime.now(UTC), None)
    supervisor.faults.check(book, moment, time.monotonic() + 60)
    assert f"({name}) in the pump" in book.open[0].summary
    supervisor.faults.check(book, moment, time.monotonic() + 91)
    assert not book.open


@pytest.mark.parametrize("cleans_up_badly", [False, True])
def test_a_cancelled_task_stays_stopped(monkeypatch, cleans_up_badly):
    supervisor, starts = Supervisor(), []

    async def job():
        starts.append(1)
        try:
            await asyncio.Future()
        finally:
            if cleans_up_badly:
                raise KeyError

    async def run():
        task = supervisor.start("pump", job)
        while not starts:
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task], timeout=5)
        assert task.cancelled()

    monkeypatch.setattr(module, "_FIRST_WAIT_S", 0.0)
    asyncio.run(run())
    assert starts == [1] and bool(supervisor.faults.problems) == cleans_up_badly


def test_an_error_in_a_callback_is_reported_without_its_text(caplog):
    supervisor = Supervisor()

    async def run():
        (loop := asyncio.get_running_loop()).set_exception_handler(supervisor.on_loop_error)
        loop.call_soon({}.pop, "s3" + "cret")
        await asyncio.sleep(0)

    asyncio.run(run())
    assert list(supervisor.faults.problems) == ["event loop"] and "s3cret" not in caplog.text


def test_what_breaks_one_connection_is_logged_and_wakes_nobody(caplog):
    supervisor = Supervisor()
    supervisor.on_loop_error(None, {"message": "", "exception": ValueError(), "protocol": asyncio.Protocol()})
    assert not supervisor.faults.problems and "ValueError" in caplog.text
