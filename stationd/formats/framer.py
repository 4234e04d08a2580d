"""Takes whole frames out of a stream of UBX, RTCM 3, NMEA and damage."""

import re
from enum import StrEnum
from typing import NamedTuple

from stationd.formats.checksums import crc24q, fletcher

LONGEST_UBX_PAYLOAD_BYTES = 8192  # RXM-RAWX with 255 signals has 8176

_BINARY_START = re.compile(rb"\xb5\x62|\xd3[\x00-\x03]")
_SENTENCE = rb"\$[A-Z]{2}[ -#%-~]{2,250}?\*[0-9A-F]{2}\r?\n"
_START = re.compile(_BINARY_START.pattern + b"|" + _SENTENCE)
_UNFINISHED_START = re.compile(rb"(?:\xb5|\xd3|\$[ -#%-~]{0,255}\r?)\Z")


class Protocol(StrEnum):
    UBX = "ubx"
    RTCM = "rtcm"
    NMEA = "nmea"


class Frame(NamedTuple):
    protocol: Protocol
    data: bytes  # whole, from sync to checksum


def ubx_frame(identity: bytes, payload: bytes = b"") -> bytes:
    """`identity` is the class and the message id."""
    body = identity + len(payload).to_bytes(2, "little") + payload
    return b"\xb5\x62" + body + fletcher(body)


def rtcm_frame(payload: bytes) -> bytes:
    body = b"\xd3" + len(payload).to_bytes(2, "big") + payload
    return body + crc24q(body).to_bytes(3, "big")


class Framer:
    """After a failed check it resumes one byte on, so a broken frame never costs a good one."""

    def __init__(self) -> None:
        self.frames = dict.fromkeys(Protocol, 0)
        self.damaged_frames = 0
        self._pending = b""
        self._after_rtcm = False  # at the very end of a good RTCM frame

    @property
    def sound_frames(self) -> int:
        return sum(self.frames.values())

    def feed(self, data: bytes, *, final: bool = False) -> list[Frame]:
        """`final` says that no more will come, so that nothing is held back."""
        data = self._pending + data
        frames: list[Frame] = []
        position = 0
        while match := _START.search(data, position):
            start = match.start()
            protocol, end = (Protocol.NMEA, match.end()) if data[start] == ord("$") else _extent(data, start)
            # A false length must not delay what follows: a sound frame inside it gives it away.
            if end > len(data) and not final and not _holds_frame(data, start + 1):
                self._after_rtcm &= start == position
                self._pending = data[start:]
                return frames
            if protocol is Protocol.NMEA or _is_sound(protocol, data, start, end):
                frames.append(Frame(protocol, data[start:end]))
                self.frames[protocol] += 1
                self._after_rtcm, position = protocol is Protocol.RTCM, end
            else:
                # RTCM's sync is too short to mean a frame, except where one was due.
                self.damaged_frames += protocol is Protocol.UBX or (self._after_rtcm and start == position)
                self._after_rtcm, position = False, start + 1
        tail = _UNFINISHED_START.search(data, max(position, len(data) - 260))
        self._pending = tail.group() if tail and not final else b""
        self._after_rtcm &= len(data) - len(self._pending) == position
        return frames


def _extent(data: bytes, start: int) -> tuple[Protocol, int]:
    """Where the frame would end: past the data while its header is unfinished, `start` if it cannot be."""
    if data[start] == 0xD3:
        return Protocol.RTCM, start + 6 + int.from_bytes(data[start + 1 : start + 3], "big")
    length = int.from_bytes(data[start + 4 : start + 6], "little")
    return Protocol.UBX, start + 8 + length if length <= LONGEST_UBX_PAYLOAD_BYTES else start


def _is_sound(protocol: Protocol, data: bytes, start: int, end: int) -> bool:
    if not start < end <= len(data):
        return False
    if protocol is Protocol.UBX:
        return fletcher(data[start + 2 : end - 2]) == data[end - 2 : end]
    return crc24q(data[start:end]) == 0


def _holds_frame(data: bytes, position: int) -> bool:
    for match in _BINARY_START.finditer(data, position):
        protocol, end = _extent(data, match.start())
        if _is_sound(protocol, data, match.start(), end):
            return True
    return False


def rtcm_message(payload: bytes) -> int:
    """Its number, which is the first twelve bits."""
    return int.from_bytes(payload[:2], "big") >> 4
