"""The port and the link fail in each way that field reports know of, and the daemon comes through."""

import fcntl
import os
import socket
import subprocess
import termios
import time
from contextlib import closing, suppress

import pytest

from stationd.formats.framer import ubx_frame
from stationd.formats.ubx.identities import INF_ERROR, RXM_SFRBX
from stationd.simulation.ports import PseudoTerminal
from stationd.simulation.receiver import DEFAULT_START, SimulatedReceiver
from tests.support.outside import own_namespace
from tests.support.processes import until
from tests.support.streams import DAMAGED_FRAME, with_payloads, with_ranges

FIRED_AND_RESOLVED = [("firing", None), ("resolved", None)]


def assert_recovery(station, webhook, kind="receiver_silent"):
    until(lambda: station.link()["connected"])
    until(lambda: webhook.of(kind) == FIRED_AND_RESOLVED, meanwhile=station.play)
    assert station.get("/healthz")[0] == 200


@pytest.mark.parametrize(
    ("meanwhile", "cause"),
    [
        (lambda _: b"", "nothing arrives"),
        (lambda _: b"\x07noise\xb5\xd3" * 9, "only noise"),
        (lambda _: b"$GPTXT,01*62\r\n", "no UBX-RXM-RAWX"),
        (lambda last: last, "with a new time"),
        (lambda last: with_ranges(last, week=0), "acquiring"),
    ],
    ids=["silent", "noise", "nmea", "frozen", "rebooted"],
)
def test_an_open_port_without_observations_is_reported_with_its_cause(start, webhook, meanwhile, cause):
    station = start(webhook.settings)
    station.play(3)
    station.push(last := station.receiver.next_epoch(), 1)
    assert station.get("/healthz")[0] == 200
    until(lambda: webhook.received, meanwhile=lambda: station.terminal.write(meanwhile(last)))
    status, text = station.get("/healthz")
    assert status == 503 and cause in text and cause in webhook.received[0]["summary"]
    assert "stationd_satellite_excluded{" not in station.get("/metrics")[1]
    assert_recovery(station, webhook)


def test_an_unplugged_receiver_is_reported_without_spinning_and_found_again(start, webhook):
    station = start(webhook.settings)
    station.play(3)
    station.terminal.close()
    reads = station.counter("io", "syscr")
    assert "plugged in" in until(lambda: webhook.received)[0]["summary"]
    assert station.counter("io", "syscr") - reads < 5000  # a spinning loop makes that many in a blink
    assert station.get("/healthz")[0] == 503 and station.log().count("WARNING") < 5
    station.terminal = PseudoTerminal(station.folder / "gnss")
    assert_recovery(station, webhook)


def test_a_receiver_absent_at_the_start_is_waited_for(start, webhook, tmp_path):
    station = start(webhook.settings, source=tmp_path / "later")
    assert "plugged in" in until(lambda: webhook.received)[0]["summary"]
    station.terminal = PseudoTerminal(tmp_path / "later")
    assert_recovery(station, webhook)


def test_a_new_device_under_the_link_is_followed_though_the_old_one_never_hangs_up(start):
    station = start()
    station.play()
    station.terminal = PseudoTerminal(station.folder / "gnss")
    until(lambda: station.link()["connections_total"] == 2, timeout_s=30)
    station.play()
    assert station.get("/healthz")[0] == 200


def test_a_relay_that_goes_quiet_without_closing_is_dialled_again_and_never_written_to(start):
    with socket.create_server(("127.0.0.1", 0)) as relay:
        relay.settimeout(30)
        station = start(source=f"TCP://127.0.0.1:{relay.getsockname()[1]}")
        with relay.accept()[0] as first, relay.accept()[0] as second:
            second.sendall(station.receiver.next_epoch())
            until(lambda: station.get("/healthz")[0] == 200)
            assert first.recv(99) == b""


@pytest.mark.parametrize(
    ("take", "release", "cause"),
    [
        (lambda port: os.fchmod(port, 0), lambda port: os.fchmod(port, 0o600), "group dialout"),
        (
            lambda port: fcntl.ioctl(port, termios.TIOCEXCL),
            lambda port: fcntl.ioctl(port, termios.TIOCNXCL),
            "is busy: stop gpsd, str2str or ModemManager",
        ),
        (
            lambda port: fcntl.flock(port, fcntl.LOCK_EX),
            lambda port: fcntl.flock(port, fcntl.LOCK_UN),
            "locked by another program",
        ),
    ],
    ids=["forbidden", "busy", "locked"],
)
def test_a_port_that_cannot_be_opened_is_explained_and_tried_again(start, take, release, cause):
    with closing(PseudoTerminal()) as terminal:
        take(port := os.open(terminal.path, os.O_RDWR | os.O_NOCTTY))
        station = start(source=terminal.path, wrapper=own_namespace())
        until(lambda: cause in station.get("/healthz")[1])
        release(port)
        os.close(port)
        station.terminal = terminal
        until(lambda: station.link()["connected"])
        station.play()
        assert station.get("/healthz")[0] == 200


def test_a_second_reader_is_named_and_is_not_taken_for_an_unplugging(start):
    station = start()
    station.play()
    loop = f"while :; do dd bs=64 count=1 if={station.terminal.path} of=/dev/null; done"
    with subprocess.Popen(["sh", "-c", loop], stderr=subprocess.DEVNULL) as rival:
        try:
            until(station.alarms, meanwhile=lambda: station.terminal.write(station.receiver.next_epoch()))
        finally:
            rival.kill()
    assert "another program" in station.alarms()["link_errors"]
    assert station.link()["connections_total"] == 1


def test_damage_is_reported_and_a_false_length_costs_no_epoch(start):
    station = start()
    junk = DAMAGED_FRAME * 5 + b"$GP\xff\xfe*\r\n\xb5\x62\x02\x15\xf0\x1f"
    until(station.alarms, meanwhile=lambda: station.play(alter=lambda data: junk + data))
    assert "frames are damaged" in station.alarms()["link_errors"]
    assert station.link()["missed_epochs_total"] == 0 and station.status()["state"] == "ok"


@pytest.mark.parametrize(
    "complaint",
    [ubx_frame(INF_ERROR, b"txbuf alloc"), b"$GNTXT,01,01,00,txbuf alloc*61\r\n"],
    ids=["ubx", "nmea"],
)
def test_a_saturated_line_is_named_and_the_receivers_complaint_is_logged_once(start, complaint):
    station, baud = start(receiver="configure = false\nbaud = 115200"), 115200
    backlog, clock_s = bytearray(), time.monotonic()

    def send_what_the_line_carries():
        nonlocal clock_s
        count = int((time.monotonic() - clock_s) * baud / 10)
        clock_s += count * 10 / baud
        while len(backlog) < count:
            kept = [station.receiver.next_epoch() for _ in range(3)][:2]
            backlog.extend(complaint + b"".join(kept))
        station.terminal.write(bytes(backlog[:count]))
        del backlog[:count]

    until(lambda: "link_errors" in station.alarms(), meanwhile=send_what_the_line_carries)
    assert "115200 baud is too low" in station.alarms()["link_errors"]
    assert station.link()["missed_epochs_total"] > 0 and station.link()["utilisation_ratio"] > 0.8
    assert station.log().count("txbuf alloc") == 1


def test_a_port_that_takes_no_bytes_holds_up_neither_the_watch_nor_the_stop(start):
    station = start(receiver="")
    port = os.open(station.terminal.path, os.O_WRONLY | os.O_NOCTTY | os.O_NONBLOCK)
    with suppress(BlockingIOError):
        while True:
            os.write(port, bytes(256))
    os.close(port)
    station.play(3, alter=lambda data: b"\x00\xff\xb5\x62\x01" + data)
    assert station.status()["state"] == "ok"
    station.process.terminate()
    assert station.process.wait(25) == 0


def test_time_jumping_back_is_reported_and_monitoring_goes_on_at_the_earlier_time(start, webhook):
    station = start(webhook.settings)
    station.receiver = SimulatedReceiver(start=DEFAULT_START + 86_400)
    station.play(20)
    station.receiver = SimulatedReceiver()
    station.play(10)
    assert station.status()["state"] == "ok"
    until(station.all_delivered)
    assert [(each["kind"], each["status"]) for each in webhook.received] == [
        ("spoofing", "firing"),
        ("spoofing", "resolved"),
    ]
    assert "jumped back" in webhook.received[0]["summary"]


def test_a_lost_sky_is_unmonitored(start, webhook):
    station = start(webhook.settings)
    station.play(5)
    station.play(11, alter=lambda data: with_ranges(data, lambda _, blocks: blocks["tracking"].fill(0)))
    assert station.get("/healthz")[0] == 503 and "unmonitored" in station.alarms()
    assert_recovery(station, webhook, "unmonitored")


def test_a_constellation_without_ephemerides_is_named(start, webhook):
    def without_galileo(data):
        return with_payloads(data, RXM_SFRBX, lambda payload: None if payload[0] == 2 else payload)

    station = start(webhook.settings)
    station.play(175, alter=without_galileo)
    assert not station.alarms()
    station.play(10, alter=without_galileo)
    assert "Galileo satellites are tracked" in station.alarms()["ephemeris_missing"]
    station.play(70)
    assert_recovery(station, webhook, "ephemeris_missing")
