"""The archive, and disks and databases that fail."""

import json
import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

from stationd.simulation.receiver import DEFAULT_START, SimulatedReceiver
from tests.support.outside import own_namespace, program
from tests.support.processes import stationd, until


def stop_and_replay(station):
    assert station.terminate() == 0
    files = sorted((station.state / "archive").iterdir(), reverse=True)
    result = stationd("replay", *files, "--config", station.config, "--format=jsonl")
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()], result.stderr


def start_on_own_disk(start, webhook, tmp_path, options):
    """Returns the station, and its state directory as this process can reach it."""
    state = tmp_path / "0/state"
    script = f'mkdir -p "$0" && mount -t tmpfs -o {options} card "$0" && exec "$@"'
    station = start(
        webhook.settings, wrapper=[*own_namespace("--map-root-user", "--mount"), "sh", "-c", script, state]
    )
    return station, Path(f"/proc/{station.process.pid}/root{state}")


def test_the_archive_replays_to_the_live_verdicts_across_files_and_a_jump_in_time(start, webhook):
    station = start(webhook.settings, storage="archive = true, archive_megabytes = 0.3")
    station.receiver = SimulatedReceiver(start=DEFAULT_START + 7200)
    station.break_one()
    station.play(20)
    station.receiver = SimulatedReceiver()
    station.play(50)
    station.break_one(start_s=50)
    station.play(20)
    until(station.all_delivered)
    live = station.status()["epoch"]
    replayed, _ = stop_and_replay(station)
    assert len(list((station.state / "archive").iterdir())) > 1
    assert [each for each in replayed if each["type"] == "epoch"][-1] == live
    assert [each for each in replayed if each["type"] == "alarm"] == webhook.received != []


def test_a_torn_write_and_an_hour_of_noise_hide_nothing_that_follows(start):
    station = start()
    station.terminal.write(b"noise" * 99)
    until(lambda: station.link()["bytes_total"])
    station.terminate()
    (torn,) = (station.state / "archive").iterdir()
    torn.write_bytes(torn.read_bytes()[:-12])
    station.start()
    station.play(5)
    replayed, warnings = stop_and_replay(station)
    assert [each["state"] for each in replayed] == ["ok"] * 5 and f"{torn} is cut off" in warnings


def test_the_archive_keeps_to_its_age_and_size_and_touches_nothing_else(start):
    station = start(storage="archive = true, archive_days = 2, archive_megabytes = 1")
    (folder := station.state / "archive").mkdir()
    for name, size_bytes, age_days in (
        ("20200101T00.raw.gz", 500_000, 0),
        ("20200101T01.raw.gz", 600_000, 0),
        ("20200101T02.raw.gz", 10, 3),
        ("notes.txt", 10, 9),
    ):
        (folder / name).write_bytes(bytes(size_bytes))
        os.utime(folder / name, ((folder / name).stat().st_mtime - age_days * 86_400,) * 2)
    station.play()
    station.terminate()
    oldest, _new, notes = sorted(each.name for each in folder.iterdir())
    assert (oldest, notes) == ("20200101T01.raw.gz", "notes.txt")


def test_a_full_disk_is_reported_stops_nothing_and_the_history_catches_up(start, webhook, tmp_path):
    station, disk = start_on_own_disk(start, webhook, tmp_path, "size=1m")
    with suppress(OSError):
        (disk / "filler").write_bytes(bytes(2 << 20))
    station.break_one(end_s=20)
    station.play(60)
    until(lambda: len(webhook.received) == 2)
    problem = station.status()["storage_problem"]
    assert "disk is full" in problem and "archive" in problem and station.get("/healthz")[0] == 200
    assert "stationd_storage_failing 1.0" in station.get("/metrics")[1] and station.events() == []
    (disk / "filler").unlink()
    until(lambda: station.events() == webhook.received)
    until(lambda: not station.status()["storage_problem"], meanwhile=lambda: station.play(100))


def test_on_a_disk_that_fills_up_the_archive_gives_way_to_the_database(start, webhook, tmp_path):
    station, disk = start_on_own_disk(start, webhook, tmp_path, "size=4m")
    (disk / "archive").mkdir()
    for hour in range(6):
        (disk / f"archive/20200101T0{hour}.raw.gz").write_bytes(bytes(300_000))
    with suppress(OSError):
        (disk / "filler").write_bytes(bytes(4 << 20))
    station.break_one()
    station.play(20)
    until(lambda: station.events() and len(list((disk / "archive").glob("202[!0]*"))))
    kept = sorted(each.name[:11] for each in (disk / "archive").glob("2020*"))
    assert kept == [f"20200101T0{hour}" for hour in range(2, 6)] and shutil.disk_usage(disk).free > 300_000
    assert not station.status()["storage_problem"] and "deleted early" in station.log()


def test_a_read_only_disk_is_reported_stops_nothing_and_the_history_catches_up(start, webhook, tmp_path):
    station, _ = start_on_own_disk(start, webhook, tmp_path, "ro")
    station.break_one()
    station.play(20)
    until(lambda: webhook.received)
    assert "cannot write the history" in station.status()["storage_problem"]
    enter = [
        program("nsenter"),
        f"--target={station.process.pid}",
        "--user",
        "--mount",
        "--preserve-credentials",
    ]
    subprocess.run([*enter, "mount", "--options-mode=ignore", "-o", "remount,rw", station.state], check=True)
    until(lambda: webhook.received[0]["id"] in station.get("/api/v1/events")[1])


def test_a_damaged_database_is_set_aside_at_the_start_and_while_running(start, webhook):
    station = start(webhook.settings)
    database, damage = station.state / "stationd.sqlite3", b"damage" * 1000
    station.stop()
    database.write_bytes(damage)
    station.start()
    assert station.events() == [] and "set aside" in station.log()
    database.write_bytes(damage)
    station.break_one()
    station.play(20)
    until(lambda: webhook.received and webhook.received[0]["id"] in station.get("/api/v1/events")[1])
    assert [each.read_bytes() for each in station.state.glob("*.damaged-*")] == [damage] * 2
