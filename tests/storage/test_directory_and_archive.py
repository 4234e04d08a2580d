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


@pytest.mark.parametrize("error_days", [-18, 400])
def test_a_silence_is_not_timed_by_the_date(monkeypatch, error_days):
    silence, now_s = Silence.from_now(None, 100), time.time()
    monkeypatch.setattr(time, "time", lambda: now_s + error_days * DAY_S)
    assert silence.end_s() == silence.began_s + 100
