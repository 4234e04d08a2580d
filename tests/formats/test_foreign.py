import binascii
import random
import struct

import pytest

from stationd.formats.foreign import recognise
from tests.support.outside import recording

BODY = bytes(range(100, 160))


def sbf():
    body = struct.pack("<HH", 4027, 8 + len(BODY)) + BODY
    return b"$@" + struct.pack("<H", binascii.crc_hqx(body, 0)) + body


def sbp():
    body = struct.pack("<HHB", 0x4A, 66, len(BODY)) + BODY
    return b"\x55" + body + struct.pack("<H", binascii.crc_hqx(body, 0))


def trimble(kind):
    body = bytes((0, kind, len(BODY))) + BODY
    return b"\x02" + body + bytes((sum(body) & 255, 3))


@pytest.mark.parametrize(
    ("message", "name"),
    [
        (sbf(), "Septentrio"),
        (b"\xaa\x44\x12\x1c" + BODY, "NovAtel"),
        (b"\xaa\x44\xb5" + BODY, "Unicore"),
        (b"#OBSVMA,94,GPS,FINE,2190,117395000,0,0,18,17;18*1234abcd\r\n", "text format"),
        (trimble(0x93), "CMR"),
        (trimble(0x57), "RT27"),
        (sbp(), "Swift"),
        (b"\xa0\xa1\x00\x3c" + BODY + b"\x00\r\n", "SkyTraq"),
        (b"$BIN" + BODY, "Hemisphere"),
        (b"~~005\x01\x02\x03\x04\x05\n", "Javad"),
        (b"f" + b"A~_@x" * 30, "RTCM 2"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_makers_format_is_named_from_three_messages_and_not_from_one(message, name):
    assert name in recognise(b"\x00".join([message[9:], *[message] * 3]))
    assert recognise(message) is None


def test_a_message_whose_checksum_fails_counts_for_nothing():
    assert (
        recognise(b"".join(each[:20] + b"?" + each[21:] for each in (sbf(), sbp(), trimble(0x93)) * 3))
        is None
    )


def test_noise_is_no_format():
    generator = random.Random(1)
    assert not any(recognise(generator.randbytes(16_384)) for _ in range(100))


@pytest.mark.parametrize("name", ["f9p-lossy-link", "cold-start", "bench-clean", "rtcm-msm7"])
def test_real_ubx_nmea_and_rtcm_are_no_other_makers(name):
    data = recording(name).path.read_bytes()[:500_000]
    assert not any(recognise(data[at : at + 16_384]) for at in range(0, len(data), 16_384))
