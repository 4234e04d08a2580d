"""A receiver with firmware and a baud rate, on a station's pty."""

import os
import termios
import time

from stationd.formats.framer import Framer
from tests.support.processes import until


class Bench:
    """At another baud rate than its own, each side hears only noise. It never answers the messages `deaf_to`."""

    def __init__(self, station, firmware, baud=115200, deaf_to=(), period_s=0):
        self.station, self.firmware, self.baud, self.heard = station, firmware, baud, []
        self._deaf_to, self._framer, self._period_s, self._due_s = deaf_to, Framer(), period_s, 0
        self._port = os.open(station.terminal.path, os.O_RDONLY | os.O_NOCTTY)

    def step(self):
        terminal = self.station.terminal
        frames, data = [frame.data for frame in self._framer.feed(terminal.read())], b""
        if time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + self._period_s
            data = self.station.receiver.next_epoch() if self.firmware.raw_on else b"$GPTXT,01*62\r\n"
        if termios.tcgetattr(self._port)[4] != getattr(termios, f"B{self.baud}"):
            terminal.write(b"\xf8\x80\x00\x78" * 8 if data else b"")
            return
        self.heard += frames
        understood = b"".join(each for each in frames if each[2:4] not in self._deaf_to)
        terminal.write(self.firmware.answer(understood) + data)

    def until_monitored_afresh(self):
        def monitored():
            status = self.station.status()
            return status["epochs_total"] > epochs + 3 and status["state"] == "ok"

        epochs = self.station.status()["epochs_total"]
        until(monitored, meanwhile=self.step)
