"""A station's archive, taken by time."""

import gzip
import json
import math
import tomllib
from datetime import UTC, datetime, timedelta

import pytest

from stationd.cli.archive import choose_input
from stationd.errors import InputError
from stationd.gnss.time import GpsTime
from stationd.simulation.receiver import DEFAULT_ECEF_M, DEFAULT_START, SimulatedReceiver
from tests.support.processes import stationd
from tests.support.streams import next_epochs

ROUGH = "[station]\necef_m = [4201002, 177900, 4780000]\ntolerance_m = 6.0  # remove this line once it is\n"


def archive(folder, start=DEFAULT_START, named=None, epochs=3):
    """Four hours, of which each file has the first few seconds."""
    (folder / "state/archive").mkdir(parents=True)
    for hour in range(4):
        receiver, date = SimulatedReceiver(start=start + 3600 * hour), named or start.utc(18)
        name = f"state/archive/{date + timedelta(hours=hour):%Y%m%dT%H}.raw.gz"
        (folder / name).write_bytes(gzip.compress(next_epochs(receiver, epochs)))
    (config := folder / "stationd.toml").write_text(f'{ROUGH}[storage]\ndirectory = "{folder}/state"\n')
    return config


def hours(config, since, until=None):
    everything = sorted((config.parent / "state/archive").iterdir())
    return [everything.index(each) for each in choose_input((), since, until, None, config, None, ()).files]


def test_files_are_chosen_by_the_times_in_them_whatever_the_host_called_them(tmp_path):
    config = archive(tmp_path, named=datetime(2031, 5, 5))  # the data begins at 12:00:42
    assert hours(config, "2026-01-07T13:30", "14:30") == [1, 2]
    assert hours(config, "13:05", "13:10") == [0, 1]  # with a lead
    assert hours(config, "30m") == [2, 3] and hours(config, "9d") == [0, 1, 2, 3]
    with pytest.raises(InputError, match="begins at 2026-01-07T12:00:42Z"):
        hours(config, None, "2026-01-06")


def test_a_duration_counts_back_from_now_if_the_data_is_of_the_hosts_date(tmp_path):
    start = GpsTime.from_utc(datetime.now(UTC).replace(microsecond=0) - timedelta(hours=10))
    assert hours(archive(tmp_path, start), "8h30m") == [1, 2, 3]


def test_a_station_without_an_archive_is_told_how_to_get_one(tmp_path):
    (config := tmp_path / "s.toml").write_text(f'storage.directory = "{tmp_path}"')
    with pytest.raises(InputError, match="archive = true"):
        choose_input((), "1h", None, None, config, None, ())
    with pytest.raises(InputError, match="name the FILES"):
        choose_input((), None, None, None, config, None, ())


def test_each_command_takes_just_that_time_and_a_survey_can_be_written(tmp_path):
    config = archive(tmp_path, named=datetime(2031, 5, 5), epochs=20)
    window = ("--since", "13:00:52", "--until", "14:00:46")  # ten epochs of one file, and five of the next
    assert stationd("replay", *window, "--format=jsonl", cwd=tmp_path).stdout.count('"type": "epoch"') == 15
    assert "Wrote 15 epochs" in stationd("rinex", *window, "--output=day.obs", cwd=tmp_path).stderr
    before = config.read_text()
    strict = stationd(
        "survey", *window, "--write", "--format=json", "--set=station.tolerance_m=0.1", cwd=tmp_path
    )
    assert (strict.returncode, json.loads(strict.stdout)["epochs"], config.read_text()) == (2, 15, before)
    assert stationd("survey", "--since=4h", "--write", cwd=tmp_path).returncode == 0
    assert math.dist(tomllib.loads(config.read_text())["station"]["ecef_m"], DEFAULT_ECEF_M) < 1.5

    entered = ("--position=4201000.1,177900.2,4780000.3", "--set=station.antenna_height_m=1.8")
    assert stationd("survey", "--write", *entered, cwd=tmp_path).returncode == 0
    station = tomllib.loads(config.read_text())["station"]
    assert station == {"ecef_m": [4201000.1, 177900.2, 4780000.3], "antenna_height_m": 1.8}


def test_a_command_on_files_takes_no_settings_unasked(tmp_path):
    archive(tmp_path)
    result = stationd("replay", *(tmp_path / "state/archive").iterdir(), cwd=tmp_path)
    assert result.returncode == 2 and "position is missing" in result.stderr
