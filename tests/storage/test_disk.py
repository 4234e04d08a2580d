"""What waits for the disk is bounded, and no write holds up the others for ever."""

import asyncio
import gzip
import threading
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from stationd.config.settings import StorageSettings
from stationd.outputs import archive
from stationd.storage import disk
from stationd.storage.disk import Storage
from stationd.supervisor import Supervisor


@pytest.mark.parametrize(
    "bug",
    [
        lambda _: {}["key"],
        lambda _: int("text"),
        lambda database: database.connection.execute("SELECT ?", (object(),)),
    ],
)
def test_a_write_that_can_never_succeed_is_reported_and_passed_over(tmp_path, bug):
    async def write():
        storage = Storage(tmp_path, supervisor)
        storage.record(bug)
        storage.record(written.append)
        await storage.close()

    supervisor, written = Supervisor(), []
    asyncio.run(write())
    assert written and list(supervisor.faults.problems) == ["writing of the history"]


def test_the_history_that_waits_for_a_failing_disk_keeps_its_newest(monkeypatch, tmp_path, caplog):
    async def write():
        storage = Storage(tmp_path / "state")
        for number in range(9):
            await storage.record(lambda _, number=number: written.append(number))
        (tmp_path / "state").unlink()
        await storage.close()

    (tmp_path / "state").touch()
    monkeypatch.setattr(disk, "_MOST_UNWRITTEN", 3)
    written = []
    asyncio.run(write())
    assert written == [6, 7, 8] and "is lost" in caplog.text


def test_a_disk_that_hangs_is_reported_and_little_piles_up_behind_it(monkeypatch, tmp_path):
    async def write():
        storage = Storage(tmp_path)
        output = archive.Archive(StorageSettings(), storage)
        storage.submit("charts", back.wait)
        try:
            for number in range(1000):
                storage.use(done.append)
                output.on_data(b"%100d" % number)
                output.on_alarm(None)
            async with asyncio.timeout(30):
                while "has not answered" not in storage.problem:
                    await asyncio.sleep(0.01)
            assert "does not keep up" in storage.problem
        finally:
            back.set()
        await output.stop()
        await storage.close()

    monkeypatch.setattr(disk, "_HANGING_S", 0.0)
    monkeypatch.setattr(archive, "_MOST_WAITING_BYTES", 2000)
    back, done = threading.Event(), []
    asyncio.run(write())
    kept = gzip.decompress(b"".join(each.read_bytes() for each in sorted(tmp_path.glob("archive/*"))))
    assert len(done) == 256 and len(kept) <= 2200 and kept.endswith(b" 999")


def test_one_stray_epoch_does_not_date_the_archive(tmp_path):
    async def write():
        output = archive.Archive(StorageSettings(), storage := Storage(tmp_path))
        for days in (0, 0, 200):
            output.on_report(SimpleNamespace(utc=now + timedelta(days=days)))
        output.on_data(b"data")
        await output.stop()
        await storage.close()

    now = datetime.now(UTC)
    asyncio.run(write())
    assert [each.name[:8] <= f"{now + timedelta(days=1):%Y%m%d}" for each in tmp_path.glob("archive/*")] == [
        True
    ]
