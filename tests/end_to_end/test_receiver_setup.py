"""The daemon against the simulator's firmware of each generation."""

import os
import termios

import pytest
from pyubx2 import SET, UBXReader

from stationd.formats.framer import Framer
from stationd.formats.ubx.identities import CFG_MSG, CFG_VALSET, MON_VER
from stationd.simulation.firmware import Firmware
from tests.support.processes import until


class Bench:
    """A receiver on the station's pty. At another baud rate than its own, each side hears only noise."""

    def __init__(self, station, model, baud=115200, deaf_to=()):
        self.station, self.firmware, self.baud, self.heard = station, Firmware(model), baud, []
        self._deaf_to, self._framer = deaf_to, Framer()
        self._port = os.open(station.terminal.path, os.O_RDONLY | os.O_NOCTTY)

    def step(self):
        terminal = self.station.terminal
        frames = [frame.data for frame in self._framer.feed(terminal.read())]
        if termios.tcgetattr(self._port)[4] != getattr(termios, f"B{self.baud}"):
            terminal.write(b"\xf8\x80\x00\x78" * 8)
            return
        self.heard += frames
        terminal.write(
            self.firmware.answer(b"".join(each for each in frames if each[2:4] not in self._deaf_to))
        )
        terminal.write(self.station.receiver.next_epoch() if self.firmware.raw_on else b"$GPTXT,01*62\r\n")

    def until_monitored_afresh(self):
        epochs = self.station.status()["epochs_total"]
        until(
            lambda: self.firmware.raw_on and self.station.status()["epochs_total"] > epochs + 3,
            meanwhile=self.step,
        )
        until(lambda: self.station.get("/healthz")[0] == 200, meanwhile=self.step)


@pytest.mark.parametrize(
    ("model", "identity", "requests"),
    [("NEO-M8T", CFG_MSG, 4), ("ZED-F9P", CFG_VALSET, 5), ("ZED-X20P", CFG_VALSET, 5)],
)
def test_each_generation_is_set_up_in_ram_and_again_after_a_reboot(start, model, identity, requests):
    bench = Bench(start(receiver=""), model)
    bench.until_monitored_afresh()
    assert bench.station.link()["receiver_model"] == model
    # The F9P refuses SEC-SIG, and the request after that one is still made.
    until(lambda: len(set(bench.heard)) == 1 + requests, meanwhile=bench.step)
    assert {each[2:4] for each in bench.heard} == {MON_VER, identity}
    for request in (UBXReader.parse(each, msgmode=SET) for each in bench.heard if each[2:4] == CFG_VALSET):
        assert (request.ram, request.bbr, request.flash) == (1, 0, 0)
    bench.firmware = Firmware(model)
    bench.until_monitored_afresh()


@pytest.mark.parametrize(
    ("model", "deaf_to", "cause"),
    [
        ("NEO-M8N", (), "NEO-M8N has no raw output"),
        ("NEO-M9N", (), "NEO-M9N has no raw output"),
        ("ZED-F9P", (CFG_VALSET,), "does not answer the request for raw output"),
        ("ZED-F9P", (MON_VER,), "does not answer UBX-MON-VER"),
    ],
)
def test_a_refusal_or_a_silence_is_the_cause_in_the_alarm(start, model, deaf_to, cause):
    bench = Bench(start(receiver=""), model, deaf_to=deaf_to)
    assert cause in until(bench.station.alarms, meanwhile=bench.step)["receiver_silent"]


def test_the_baud_rate_is_found_and_found_again_when_a_reboot_changes_it(start):
    bench = Bench(start(receiver='baud = "AUTO"'), "ZED-F9P", baud=460800)
    bench.until_monitored_afresh()
    bench.firmware, bench.baud = Firmware("ZED-F9P"), 38400
    bench.until_monitored_afresh()
    assert "at 460800 baud" in bench.station.log() and "at 38400 baud" in bench.station.log()


def test_without_configure_not_one_byte_is_written_even_while_searching(start):
    station = start(receiver='configure = false\nbaud = "auto"')
    until(lambda: station.link()["connections_total"] > 2)
    until(
        lambda: station.get("/healthz")[0] == 200,
        meanwhile=lambda: station.terminal.write(station.receiver.next_epoch()),
    )
    assert station.terminal.read() == b""
