"""The checksums of UBX, and of RTCM 3 and the newer navigation messages."""

from functools import cache

import numpy as np

from stationd.gnss.arrays import Integers

_CRC_POLYNOMIAL = 0x1864CFB
_CRC_LONGEST_BYTES = 1029  # a whole RTCM frame


def fletcher(data: bytes) -> bytes:
    running = np.add.accumulate(np.frombuffer(data, np.uint8), dtype=np.uint8)
    return bytes((running[-1], np.add.reduce(running, dtype=np.uint8)))


def crc24q(data: bytes) -> int:
    """Zero for a message followed by its own CRC."""
    table, rows = _crc_shares()
    return int(np.bitwise_xor.reduce(table.take(rows[: len(data)] + np.frombuffer(data, np.uint8)[::-1])))


def has_sound_crc(bits: int) -> bool:
    """Of a navigation message that ends in its CRC-24Q. Leading zeros do not change it."""
    return bits != 0 and crc24q(bits.to_bytes((bits.bit_length() + 7) // 8, "big")) == 0


@cache
def _crc_shares() -> tuple[Integers, Integers]:
    """A CRC is linear, so it is the XOR of each byte's share, which depends on its distance from the end."""
    first = np.arange(256, dtype=np.uint32) << 16
    for _ in range(8):
        first = (first << 1) ^ ((first >> 23) * np.uint32(_CRC_POLYNOMIAL))
    table = np.empty((_CRC_LONGEST_BYTES, 256), dtype=np.uint32)
    table[0] = first
    for row in range(1, _CRC_LONGEST_BYTES):
        table[row] = (table[row - 1] << 8 & 0xFFFFFF) ^ first[table[row - 1] >> 16]
    return table, np.arange(_CRC_LONGEST_BYTES) * 256
