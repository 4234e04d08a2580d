import gzip
import os
import shutil
import time
from pathlib import Path

import pytest

from stationd.config.loading import load_settings
from stationd.config.settings import StorageSettings
from stationd.storage.archive import ArchiveFiles
from stationd.storage.directory import claim, directory_of
from stationd.storage.requests import Silence

DAY_S = 86_400


def test_stations_share_no_default_directory_and_the_first_release_s_is_still_found(monkeypatch, tmp_path):
    def default(name):
        return directory_of(load_settings(None, [f"station.name={name}"]))

    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert len({default(name) for name in ("test", "mast", "../x", "___x")}) == 4
    assert default("../x").parent == default("test").parent
    shutil.copytree(Path(__file__).with_name("release_28f6377") / "state", tmp_path / "stationd")
    assert default("test") == tmp_path / "stationd" != default("mast")
    os.close(claim(default("test"), "test"))
    assert default("test") == tmp_path / "stationd" != default("mast")


@pytest.mark.parametrize("error_days", [-18, 400])
def test_a_wrong_date_costs_the_archive_nothing_and_keeps_its_order(monkeypatch, tmp_path, error_days):
    now_s = time.time()
    for date_s, data in ((now_s, b"1"), (now_s + error_days * DAY_S, b"2"), (now_s, b"3")):
        monkeypatch.setattr(time, "time", lambda date_s=date_s: date_s)
        ArchiveFiles(StorageSettings(), tmp_path).append(data, now_s)
    assert [gzip.decompress(each.read_bytes()) for each in sorted((tmp_path / "archive").iterdir())] == [
        b"1",
        b"2",
        b"3",
    ]


def archived(folder):
    """Each file's day and data, in the order of a replay."""
    return [
        (each.name[:8], gzip.decompress(each.read_bytes())) for each in sorted((folder / "archive").iterdir())
    ]


NOW_S = 1_800_000_000  # 15 January 2027


@pytest.mark.parametrize(
    ("host_days", "gnss_days", "day"),
    [
        (0, 3653, "20270115"),
        (0, -7168, "20270115"),
        (40, 0, "20270115"),
        (-3000, 0, "20270115"),
        (0, 5, "20270120"),
    ],
)
def test_the_likelier_of_two_dates_names_a_file(monkeypatch, tmp_path, host_days, gnss_days, day):
    for host_s, gnss_s, data in ((0, 0, b"1"), (host_days * DAY_S, gnss_days * DAY_S, b"2")):
        monkeypatch.setattr(time, "time", lambda host_s=host_s: NOW_S + host_s)
        ArchiveFiles(StorageSettings(), tmp_path).append(data, NOW_S + gnss_s)
    assert archived(tmp_path) == [("20270115", b"1"), (day, b"2")]


def test_files_that_were_dated_in_the_future_come_back_in_their_order(monkeypatch, tmp_path):
    for days, data in ((3653, b"1"), (3654, b"2"), (0, b"3")):
        monkeypatch.setattr(time, "time", lambda days=days: NOW_S + days * DAY_S)
        ArchiveFiles(StorageSettings(), tmp_path).append(data, time.time())
    assert archived(tmp_path) == [("20270115", each) for each in (b"1", b"2", b"3")]


@pytest.mark.parametrize("error_days", [-18, 400])
def test_a_silence_is_not_timed_by_the_date(monkeypatch, error_days):
    silence, now_s = Silence.from_now(None, 100), time.time()
    monkeypatch.setattr(time, "time", lambda: now_s + error_days * DAY_S)
    assert silence.end_s() == silence.began_s + 100
