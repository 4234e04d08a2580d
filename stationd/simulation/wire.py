"""Between a simulated firmware and the host: a transmit buffer, and on a UART a line of limited capacity."""

from collections.abc import Iterable

from stationd.alarms.link import BITS_PER_BYTE
from stationd.simulation.firmware import Firmware

_GARBLED = bytes(each | 0x80 if each | 0x80 not in (0xB5, 0xD3) else 0xFE for each in range(256))


class Wire:
    """The caller supplies the clock. At another rate than its own, each side hears only noise."""

    def __init__(self, firmware: Firmware) -> None:
        self.firmware = firmware
        self.buffer_bytes = 8192  # u-blox does not state it. Receivers' own reports suggest 10 to 33 kB
        self.dropped: list[bytes] = []  # the identities of the latest messages that did not fit
        self._buffer = b""
        self._sent_s: float | None = None
        self._peak_ratio = 0.0

    def restart(self) -> None:
        self.firmware.restart()
        self._buffer = b""

    def epoch(self, sky: bytes) -> None:
        self.firmware.buffer_ratio, self._peak_ratio = self._peak_ratio, 0.0
        self._queue(self.firmware.epoch(sky))

    def exchange(self, written: bytes, host_baud: int | None, now_s: float) -> bytes:
        """Takes what the host has written, and gives what has reached it since the last call."""
        baud, since_s = self.firmware.baud, now_s if self._sent_s is None else self._sent_s
        agreed = baud is None or host_baud in (None, baud)
        size = round((now_s - since_s) * baud / BITS_PER_BYTE) if baud else len(self._buffer)
        sent, self._buffer, self._sent_s = self._buffer[:size], self._buffer[size:], now_s
        if agreed:  # a new rate holds at once, so its acknowledgement already leaves at that rate
            self._queue(self.firmware.answers(written))
        return sent if agreed else sent[::2].translate(_GARBLED)

    def _queue(self, messages: Iterable[bytes]) -> None:
        """A message that does not fit is dropped whole."""
        for message in messages:
            if self.firmware.baud and len(self._buffer) + len(message) > self.buffer_bytes:
                self.dropped, self._peak_ratio = [*self.dropped[-99:], message[2:4]], 1.0
            else:
                self._buffer += message
        if self.firmware.baud:
            self._peak_ratio = max(self._peak_ratio, len(self._buffer) / self.buffer_bytes)
