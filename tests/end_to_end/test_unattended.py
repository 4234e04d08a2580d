import hmac
import json
import os
import signal
import socket
import sqlite3
import subprocess

import pytest

from stationd.simulation.faults import RangeFault
from stationd.simulation.firmware import Firmware
from stationd.simulation.ports import PseudoTerminal
from tests.support.outside import program
from tests.support.processes import ROOT, Webhook, free_port, stationd, until


def break_one(station, end_s=1e9):
    victim = station.receiver.high_satellites()[0]
    station.receiver.faults = [RangeFault((victim,), 10, end_s, step_m=40)]
    return victim


def test_the_demo_shows_the_whole_story():
    result = stationd("demo")
    marks = ("simulated", "OK:", "DEGRADED:", "satellite_fault firing", "satellite_fault resolved")
    places = [result.stdout.index(mark) for mark in marks]
    assert (result.returncode, places) == (0, sorted(places))


@pytest.mark.parametrize(
    ("meanwhile", "cause"),
    [(b"", "plugged in"), (b"\x07noise\xb5\xd3" * 9, "noise"), (b"$GPTXT,01*62\r\n", "no UBX-RXM-RAWX")],
)
def test_an_outage_is_reported_with_its_cause_and_mends_itself(start, webhook, meanwhile, cause):
    station = start(f'[[webhook]]\nurl = "{webhook.url}"')
    station.play(3)
    assert station.get("/healthz")[0] == 200
    if not meanwhile:
        station.terminal.close()
    until(lambda: webhook.received, meanwhile=lambda: station.terminal.write(meanwhile))
    assert cause in webhook.received[0]["summary"]
    assert station.get("/healthz")[0] == 503
    assert "stationd_satellite_excluded{" not in station.get("/metrics")[1]
    if not meanwhile:
        station.terminal = PseudoTerminal(station.folder / "gnss")
        until(lambda: station.status()["link"]["connected"])
    station.play(3)
    until(lambda: webhook.of("receiver_silent") == [("firing", None), ("resolved", None)])
    assert station.get("/healthz")[0] == 200


def test_a_damaged_link_is_reported(start):
    station = start()
    station.play()
    until(
        lambda: 'stationd_alarm_active{kind="link_errors"} 1.0' in station.get("/metrics")[1],
        meanwhile=lambda: station.push(b"\xb5\x62\x02\x15\x00\x00xx" * 5 + station.receiver.next_epoch(), 1),
    )


@pytest.mark.parametrize("model", ["NEO-M8T", "ZED-F9P", "ZED-X20P", "NEO-M8N", "NEO-M9N"])
def test_each_generation_is_set_up_or_named_as_unfit(start, model):
    station, firmware = start(receiver='baud = "auto"'), Firmware(model)

    def answer():
        station.terminal.write(firmware.answer(station.terminal.read()))

    if model.endswith("N"):
        until(lambda: f"{model} has no raw output" in station.log(), meanwhile=answer)
        return
    until(lambda: firmware.raw_on, meanwhile=answer)
    station.play()
    assert station.status()["link"]["receiver_model"] == model
    firmware.raw_on = False  # a reboot
    until(lambda: firmware.raw_on, meanwhile=answer)


def test_alarms_outlive_a_dead_endpoint_and_kill_9_in_order(start, webhook):
    other, webhook.status = Webhook(), 503
    station = start(
        f'[[webhook]]\nurl = "{webhook.url}"\nhmac_secret = "key"\n[[webhook]]\nurl = "{other.url}"'
    )
    victim = break_one(station, end_s=20)
    station.play(60)
    story = [("firing", victim), ("resolved", victim)]
    until(
        lambda: (
            other.of("satellite_fault") == story and len(json.loads(station.get("/api/v1/events")[1])) == 2
        )
    )
    station.stop()
    webhook.status = 200
    station.start()
    until(lambda: webhook.of("satellite_fault") == story)
    headers, body = webhook.requests[-1]
    assert headers["X-Stationd-Signature"] == "sha256=" + hmac.new(b"key", body, "sha256").hexdigest()
    assert stationd("events", "--config", station.config).stdout.count("satellite_fault:") == 2


def test_a_restart_resumes_at_once_and_the_archive_replays_alike(start, webhook):
    station = start(f'[[webhook]]\nurl = "{webhook.url}"')
    victim = break_one(station)
    station.play(20)
    until(lambda: webhook.received and not station.status()["destinations"][0]["pending"])
    live = station.status()["epoch"]
    station.process.terminate()
    assert station.process.wait(30) == 0
    archive = (station.folder / "state/archive").iterdir()
    replayed = [
        json.loads(line)
        for line in stationd(
            "replay", *archive, "--config", station.config, "--format=jsonl"
        ).stdout.splitlines()
    ]
    assert replayed[-1] == live and webhook.received[0] in replayed

    station.start()
    station.play()
    assert station.status()["state"] == "degraded"
    station.play(40)
    assert webhook.of("satellite_fault") == [("firing", victim)]


def test_a_damaged_database_is_set_aside_and_a_failing_disk_stops_nothing(start, webhook):
    station = start(f'[[webhook]]\nurl = "{webhook.url}"')
    database = station.folder / "state/stationd.sqlite3"
    station.stop()
    database.write_bytes(b"damage" * 1000)
    station.start()
    assert [each.read_bytes() for each in database.parent.glob("*.damaged-*")] == [b"damage" * 1000]
    with sqlite3.connect(database) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (1,)

    station.stop()
    database.parent.rename(station.folder / "away")
    database.parent.write_text("not a directory")
    station.start()
    break_one(station)
    station.play(20)
    until(lambda: webhook.of("satellite_fault"))
    assert "cannot write" in station.status()["storage_problem"]


def test_sighup_takes_good_settings_and_refuses_bad_ones(start):
    station = start()
    text = station.config.read_text()
    for mask, answer in (("'high'", "Keeping the old settings"), ("85", "Settings reloaded")):
        station.config.write_text(f"{text}[monitor]\nelevation_mask_deg = {mask}\n")
        station.process.send_signal(signal.SIGHUP)
        until(lambda answer=answer: answer in station.log())
        station.play()
        assert station.status()["state"] == ("unmonitored" if mask == "85" else "ok")


def test_systemd_hears_ready_and_the_watchdog(start):
    name = f"stationd-test-{free_port()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0" + name)
        manager.settimeout(30)
        start(env=os.environ | {"NOTIFY_SOCKET": "@" + name})
        assert manager.recv(999) == b"READY=1"
        assert manager.recv(999).startswith(b"WATCHDOG=1")


def test_the_unit_is_valid_and_confined(tmp_path):
    unit = tmp_path / "stationd@roof.service"
    unit.write_text(
        (ROOT / "systemd/stationd@.service").read_text().replace("/opt/stationd/bin/stationd", "/bin/true")
    )
    verdict = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, verdict.stderr) == (0, "")
    subprocess.run(
        [program("systemd-analyze"), "security", "--offline=true", "--threshold=25", unit], check=True
    )


def test_apprise_carries_an_alarm(start, webhook):
    station = start(f'[[webhook]]\nformat = "apprise"\nurl = "{webhook.url.replace("http", "json")}"')
    victim = break_one(station)
    station.play(20)
    assert victim in until(lambda: webhook.received)[0]["message"]
