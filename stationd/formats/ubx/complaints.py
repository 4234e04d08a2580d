"""The receiver's own errors and warnings, such as "txbuf alloc" when its port is saturated."""

import re

from stationd.formats.framer import Frame, Protocol
from stationd.formats.ubx import identities

# From the factory they come as NMEA TXT, of type 00 (error) or 01 (warning).
_SENTENCE = re.compile(rb"\$..TXT,\d+,\d+,0[01],([^*]+)\*")


def complaint(frame: Frame) -> str | None:
    if frame.protocol is Protocol.UBX and frame.data[2:4] in (identities.INF_ERROR, identities.INF_WARNING):
        return frame.data[6:-2].decode("latin-1")
    if frame.protocol is Protocol.NMEA and (match := _SENTENCE.match(frame.data)):
        return match[1].decode("latin-1")
    return None
