"""Changes to a UBX stream, as a receiver's quirks would make them."""

import numpy as np

from stationd.formats.framer import Framer, Protocol, ubx_frame
from stationd.formats.ubx.identities import RXM_RAWX
from stationd.formats.ubx.observations import RAWX_BLOCK, RAWX_HEADER
from tests.support.outside import recording

HEADER_NAMES = ("tow_s", "week", "leap_seconds", "count", "status", "version")

DAMAGED_FRAME = b"\xb5\x62\x02\x15\x00\x00xx"  # an empty RXM-RAWX with a wrong checksum


def next_epochs(receiver, count):
    return b"".join(receiver.next_epoch() for _ in range(count))


def with_payloads(data, identity, change):
    """`change` turns each payload of that message into another, or into None to drop it."""
    pieces = []
    for frame in Framer().feed(data, final=True):
        if frame.protocol is not Protocol.UBX or frame.data[2:4] != identity:
            pieces.append(frame.data)
        elif (payload := change(frame.data[6:-2])) is not None:
            pieces.append(ubx_frame(identity, payload))
    return b"".join(pieces)


def with_ranges(data, change=lambda header, blocks: None, **fields):
    """Sets `fields` in the header of each RXM-RAWX, and lets `change` edit header and blocks in place."""

    def changed(payload):
        header = dict(zip(HEADER_NAMES, RAWX_HEADER.unpack_from(payload), strict=True)) | fields
        blocks = np.frombuffer(payload, RAWX_BLOCK, offset=RAWX_HEADER.size).copy()
        change(header, blocks)
        return RAWX_HEADER.pack(*header.values()) + blocks.tobytes()

    return with_payloads(data, RXM_RAWX, changed)


def recorded_epochs(name):
    """The recording's sound frames, cut after each RXM-RAWX."""
    epochs, pending = [], b""
    for frame in Framer().feed(recording(name).path.read_bytes(), final=True):
        pending += frame.data
        if frame.protocol is Protocol.UBX and frame.data[2:4] == RXM_RAWX:
            epochs.append(pending)
            pending = b""
    return epochs
