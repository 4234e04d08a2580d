"""The real process against the strict firmware. tests/sources has every model and port, in simulated time."""

import subprocess
import threading
import tomllib
from contextlib import closing, contextmanager

import pytest

from stationd.formats.ubx.configuration import Port, rate_key
from stationd.formats.ubx.identities import MON_RF
from stationd.formats.ubx.self_report import ANTENNA_KEYS
from stationd.gnss.records import AntennaState
from stationd.simulation.firmware import Firmware
from stationd.simulation.ports import PseudoTerminal
from tests.support.bench import Bench
from tests.support.outside import own_namespace, program
from tests.support.patching import patched
from tests.support.processes import POSITION, STATIOND, free_port, stationd, until
from tests.support.streams import with_payloads, with_ranges


@contextmanager
def playing(bench):
    """Keeps the receiver running while the test waits for a command."""
    done = threading.Event()
    thread = threading.Thread(target=until, args=(done.is_set, 200, bench.step))
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_a_factory_uart_is_raised_and_found_again_after_a_power_cycle(start):
    bench = Bench(start(receiver=""), Firmware("ZED-F9P", Port.UART2), period_s=0.5)
    for _ in range(2):
        bench.until_epochs(2)
        assert bench.firmware.baud == 115200 and not bench.firmware.flash
        assert not bench.firmware.ram[rate_key("UBX-RXM-RAWX", Port.UART1)]
        bench.wire.restart()
    said = stationd("status", "--config", bench.station.config).stdout
    assert "Receiver      ZED-F9P, HPG 1.32, UART2, 115200 baud" in said
    assert "from 38400 to 115200 baud" in bench.station.log()


def test_init_and_check_take_a_receiver_from_the_box_and_say_what_cannot_be_checked(spawn, tmp_path):
    link, config = tmp_path / "gnss", tmp_path / "stationd.toml"
    spawn(STATIOND, "simulate", "--pty", link, "--model=NEO-M8T", "--factory=usb", "--speed=20")
    until(link.exists)
    assert stationd("init", "--source", link, "--output", config, POSITION).returncode == 0
    result = stationd("check", "--config", config)
    notes = [line for line in result.stdout.splitlines() if line.startswith("note")]
    assert result.returncode == 0 and "but not an open one" in notes[0] and "one band" in notes[1]


def test_init_leaves_a_uarts_rate_open_and_refuses_a_receiver_without_raw_output(spawn, tmp_path):
    for model in ("ZED-F9P", "NEO-M9N"):
        spawn(STATIOND, "simulate", "--pty", tmp_path / model, "--model", model, "--factory=UART1")
    for model in ("ZED-F9P", "NEO-M9N"):
        until((tmp_path / model).exists)
        result = stationd(
            "init", "--source", tmp_path / model, "--output", tmp_path / f"{model}.toml", POSITION
        )
    assert tomllib.loads((tmp_path / "ZED-F9P.toml").read_text())["receiver"]["baud"] == "auto"
    assert result.returncode == 2 and "has no raw output" in result.stderr
    assert not (tmp_path / "NEO-M9N.toml").exists()


@pytest.mark.parametrize(
    ("products", "status", "words"),
    [
        ((0x110A, 0x01AB), 0, "Found ZED-F9P"),
        ((0x01A9, 0x01A9), 2, "2 u-blox receivers are on USB: choose one"),
    ],
    ids=["beside a modem", "two receivers"],
)
def test_init_takes_no_modem_and_does_not_guess_between_receivers(spawn, tmp_path, products, status, words):
    spawn(STATIOND, "simulate", "--pty", tmp_path / "1")
    until((tmp_path / "1").exists)
    ports = [
        {"device": str(tmp_path / str(at)), "vid": 0x1546, "pid": product, "serial_number": None}
        for at, product in enumerate(products)
    ]
    fake = f"put('sources.usb.comports', lambda _: lambda: [__import__('types').SimpleNamespace(**each) for each in {ports}])"
    command = [*patched(fake), STATIOND, "init", "--output", tmp_path / "s.toml", POSITION]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == status and words in result.stderr


def test_a_missing_message_and_a_foreign_fixed_position_reach_status_check_metrics_and_log(start):
    firmware = Firmware("ZED-F9P", saved={"CFG_TMODE_MODE": 2})
    bench, epoch = Bench(start(receiver=""), firmware), firmware.epoch
    firmware.epoch = lambda sky: [with_payloads(each, MON_RF, lambda _: None) for each in epoch(sky)]
    station = bench.station
    until(
        lambda: "UBX-MON-RF does not arrive" in station.log() and "(TMODE)" in station.log(),
        meanwhile=bench.step,
    )
    with playing(bench):
        assert station.link()["missing_messages"] == ["UBX-MON-RF"]
        assert 'stationd_receiver_message_missing{message="UBX-MON-RF"} 1' in station.get("/metrics")[1]
        for command in ("status", "check"):
            said = " ".join(stationd(command, "--config", station.config).stdout.split())
            assert all(
                each in said
                for each in ("UBX-MON-RF does not", "(TMODE)", "no antenna_fault can be reported")
            )


def test_a_shorted_cable_is_named_before_the_receiver_has_the_time(start, webhook):
    brief = patched("put('alarms.link._ANTENNA_CONFIRM_S', 0.5)")
    station = start(webhook.settings, receiver="", wrapper=brief)
    bench = Bench(station, Firmware("ZED-F9P", saved=dict.fromkeys(ANTENNA_KEYS, 1)))
    sky = with_ranges(station.receiver.next_epoch(), week=0)
    bench.firmware.cable, station.receiver.next_epoch = AntennaState.SHORT, lambda: sky
    until(lambda: webhook.of("antenna_fault"), meanwhile=bench.step)
    assert "short circuit" in station.status()["reason"] and station.status()["epochs_total"] == 0
    station.stop()
    with playing(bench):
        result = stationd("check", "--config", station.config, "--timeout", 2)
    assert result.returncode == 1 and "short circuit" in result.stdout.splitlines()[-1]


def test_an_error_in_the_set_up_is_reported_and_the_set_up_is_started_again(start, tmp_path):
    (flag := tmp_path / "broken").touch()
    bug = patched(f"put('sources.wanted_messages.WantedMessages.choose', raising_while({str(flag)!r}))")
    bench = Bench(start(receiver="", wrapper=bug), Firmware("ZED-F9P"))
    until(lambda: "reading of the source" in bench.station.status()["output_problems"], meanwhile=bench.step)
    flag.unlink()
    bench.until_epochs()


def gpsd(spawn, *devices):
    """Debian's own, kept from the host's shared memory, where it would speak to the clock."""
    port = free_port()
    spawn(*own_namespace("--ipc"), program("gpsd"), "-N", "-n", "-S", port, *devices)
    return f"127.0.0.1:{port}"


def test_a_receiver_from_the_box_is_set_up_and_checked_through_gpsd(start, spawn):
    with closing(PseudoTerminal()) as terminal:
        station = start(source=f"gpsd://{gpsd(spawn, terminal.path)}", receiver="")
        station.terminal = terminal
        Bench(station, Firmware("ZED-F9P")).until_monitored_afresh()
        assert station.link()["receiver_port"] == "USB" and station.link()["damaged_frames_total"] == 0


def test_a_gpsd_with_two_devices_or_taken_for_a_relay_is_explained(spawn):
    def last_line(source):
        said = stationd("check", "--set", f"receiver.source={source}", "--timeout=20").stdout.splitlines()[-1]
        return "refused" not in said and said

    with closing(PseudoTerminal()) as first, closing(PseudoTerminal()) as second:
        address = gpsd(spawn, first.path, second.path)
        assert f"name one, as in gpsd://{address}{first.path}" in until(
            lambda: last_line(f"gpsd://{address}")
        )
        assert "write the source as gpsd://host:port" in last_line(f"tcp://{address}")
