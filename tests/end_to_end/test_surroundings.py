"""The process among bugs, crowds, other daemons and a wrong clock."""

import socket
import sqlite3
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from stationd.outputs.listener import MOST_BROWSERS, MOST_ROVERS
from tests.support.bases import base_epochs
from tests.support.outside import on_false_date
from tests.support.patching import patched
from tests.support.processes import STATIOND, free_port, stationd, until
from tests.support.servers import Relay


@pytest.mark.parametrize(
    ("method", "kind", "state"),
    [
        ("integrity.checks.code.CodeCheck.check", "internal_error", "unmonitored"),
        ("outputs.corrections.stream.CorrectionStream.encode", "corrections_failing", "ok"),
    ],
)
def test_an_error_is_an_alarm_with_corrections_withheld_and_ends_when_it_stops(
    start, webhook, tmp_path, method, kind, state
):
    flag = tmp_path / "broken"
    wrapper = patched(f'put("{method}", raising_while("{flag}"))')
    station = start(f'[corrections]\ntcp_listen = ":{free_port()}"\n{webhook.settings}', wrapper=wrapper)
    station.play(3)
    flag.touch()
    until(lambda: webhook.of(kind), meanwhile=lambda: station.terminal.write(station.receiver.next_epoch()))
    status = station.status()
    assert status["state"] == state and "internal error" in status["corrections"]["withheld_reason"]
    assert station.log().count("Internal error") == 1 and "s3cret" not in str(webhook.received)
    flag.unlink()
    until(lambda: len(webhook.of(kind)) == 2, meanwhile=station.play)
    assert station.status()["state"] == "ok" and not station.status()["output_problems"]


def test_the_third_unclean_restart_in_a_row_is_reported(start, webhook):
    station = start(webhook.settings)
    for _ in range(3):
        assert "internal_error" not in station.alarms()
        station.stop()
        station.start()
    until(lambda: webhook.of("internal_error"))


def test_a_crowd_of_idle_connections_is_capped_and_costs_no_alarm(start, webhook):
    port = free_port()
    station = start(f'[corrections]\ntcp_listen = ":{port}"\n{webhook.settings}')
    with ExitStack() as stack:
        for each in [port] * (MOST_ROVERS + 50) + [station.port] * 2 * MOST_BROWSERS:
            stack.enter_context(socket.create_connection(("127.0.0.1", each), 30))
        station.break_one()
        station.play(20)
        until(lambda: webhook.of("satellite_fault"))
        assert station.status()["corrections"]["clients"] == MOST_ROVERS >= 200
        assert len(list(Path(f"/proc/{station.process.pid}/fd").iterdir())) < MOST_ROVERS + MOST_BROWSERS + 30
    assert station.log().count("connections, and closes") == 20


def test_a_directory_and_a_port_have_one_daemon_and_only_the_port_is_worth_a_retry(start, tmp_path):
    station = start()
    second = stationd("run", "--config", station.config)
    assert second.returncode == 2 and "another stationd" in second.stderr
    assert (
        stationd("run", "--config", station.config, "--set", f"storage.directory={tmp_path}").returncode == 75
    )
    assert stationd("status", "--set", f"http.listen=:{station.port}").returncode == 1
    station.reload("127.0.0.1", "127.0..1", answer="Keeping the old settings")


def test_a_damaged_row_stops_neither_the_start_nor_the_history(start, webhook):
    webhook.status = 503
    station = start(webhook.settings)
    station.break_one()
    station.play(20)
    until(station.events)
    station.stop()
    with closing(sqlite3.connect(station.state / "stationd.sqlite3")) as database, database:
        database.execute("UPDATE alarms SET document = replace(document, 'critical', 'critica!')")
        database.execute("UPDATE outbox SET document = substr(document, 2)")
    station.start()
    assert station.events() == [] and stationd("events", "--config", station.config).returncode == 0


def test_rtcm_is_dated_by_its_data_on_a_host_that_is_years_behind(start):
    with closing(Relay([ephemerides + ranges for _, ranges, ephemerides in base_epochs()])) as relay:
        station = start(source=relay.source, env=on_false_date("-3000d"))
        until(lambda: station.status()["state"] == "ok")
    assert station.status()["epoch"]["time"].startswith("2026-01-07") and not station.alarms()


def test_the_simulator_removes_its_link_when_it_is_terminated(tmp_path):
    with subprocess.Popen([STATIOND, "simulate", "--pty", tmp_path / "gnss"]) as simulator:
        until((tmp_path / "gnss").is_symlink)
        simulator.terminate()
    assert not (tmp_path / "gnss").is_symlink()
