"""RXM-SFRBX, and RXM-SFRB of generations 6 and 7: navigation bits, handed to their family's decoder."""

import struct

from stationd.formats.bits import join_words, split_words
from stationd.formats.checksums import has_sound_crc
from stationd.formats.navigation import bcnav, cnav, fnav
from stationd.formats.navigation.beidou import BeidouDecoder
from stationd.formats.navigation.glonass import GlonassDecoder
from stationd.formats.navigation.inav import InavDecoder
from stationd.formats.navigation.lnav import LnavDecoder
from stationd.formats.ubx.identities import CONSTELLATION_BY_GNSS_ID, GLONASS_CHANNEL_OFFSET, GNSS_IDS
from stationd.gnss.records import Broadcast
from stationd.gnss.satellites import Constellation, constellation_of, number_of, satellite_index
from stationd.gnss.time import GpsTime

_HEADER = struct.Struct("<BBBBBxBx")
_LEGACY = struct.Struct("<xB10I")
_GLONASS_PADDING_BITS = 96 - 85
_FIRST_VERSION_WITH_SIGNAL = 2
_E5A, _E5B, _B2A = (3, 4), (5, 6), (7, 8)  # sigIds
# The sigIds that carry the message families read here.
_SUPPORTED_SIGNALS = {
    Constellation.GPS: (0, 3, 4, 6, 7),
    Constellation.QZSS: (0, 4, 5, 8, 9, 12),
    Constellation.GALILEO: (0, 1, 3, 4, 5, 6),
    Constellation.BEIDOU: (0, 1, 2, 3, 4, 5, 6, 7, 8, 10),
    Constellation.GLONASS: (0, 2),
}


class SubframeDecoder:
    """Goes by content where it can, as generation 8 and early generation 9 give no sigId.

    Other messages, such as those of E6 and L1S, fail the length, preamble or CRC, and are passed over.
    """

    def __init__(self) -> None:
        self._lnav = LnavDecoder()
        self._cnav = cnav.CnavDecoder()
        self._inav = InavDecoder()
        self._fnav = fnav.FnavDecoder()
        self._bcnav = bcnav.BcnavDecoder()
        self._beidou = BeidouDecoder()
        self._glonass = GlonassDecoder()

    def decode(self, payload: bytes, now: GpsTime, leap_seconds: int | None) -> list[Broadcast]:
        if len(payload) < _HEADER.size:
            return []
        gnss_id, number, signal_id, channel, count, _ = _HEADER.unpack_from(payload)
        constellation = CONSTELLATION_BY_GNSS_ID.get(gnss_id)
        satellite = None if constellation is None else satellite_index(constellation, number)
        if satellite is None or len(payload) != _HEADER.size + 4 * count:
            return []
        words = struct.unpack_from(f"<{count}I", payload, _HEADER.size)
        match constellation:
            case Constellation.GPS | Constellation.QZSS if count == 10:
                if has_sound_crc(bits := _leading_bits(words, cnav.BITS)):
                    return self._cnav.decode(satellite, bits, now)
                return self._lnav.decode(satellite, join_words((word >> 6 for word in words), 24), now)
            case Constellation.GALILEO if count == 8 and signal_id in _E5A:
                return self._fnav.decode(satellite, _leading_bits(words, fnav.BITS), now)
            case Constellation.GALILEO if count in (8, 9):
                return self._inav.decode(satellite, join_words(words[:8], 32), now, signal_id in _E5B)
            case Constellation.BEIDOU if count == 19:
                return self._bcnav.subframe_2(satellite, _leading_bits(words, bcnav.SUBFRAME_2_BITS), now)
            case Constellation.BEIDOU if count == 9 and signal_id in _B2A:
                return bcnav.decode_b2a(satellite, _leading_bits(words, bcnav.B2A_BITS), now)
            case Constellation.BEIDOU if count == 9:
                return self._bcnav.subframe_3(satellite, _leading_bits(words, bcnav.SUBFRAME_3_BITS), now)
            case Constellation.BEIDOU if count == 10:
                return self._beidou.decode(satellite, join_words(words, 30), now)
            # GLONASS keeps UTC: a wrong leap second would move its satellites by 4 km.
            case Constellation.GLONASS if count in (3, 4) and leap_seconds is not None:
                bits, frame = join_words(words[:3], 32) >> _GLONASS_PADDING_BITS, sum(words[3:])
                channel -= GLONASS_CHANNEL_OFFSET
                return self._glonass.decode(satellite, channel, bits, frame, now, leap_seconds)
        return []

    def decode_legacy(self, payload: bytes, now: GpsTime) -> list[Broadcast]:
        if len(payload) != _LEGACY.size:
            return []
        number, *words = _LEGACY.unpack(payload)
        return self._lnav.decode(number, join_words(words, 24), now) if 1 <= number <= 32 else []


def _leading_bits(words: tuple[int, ...], length: int) -> int:
    return join_words(words, 32) >> (32 * len(words) - length)


def is_unsupported(payload: bytes) -> bool:
    """Whether its header names a system or a signal that is not read, such as SBAS or E6. That is no error."""
    if len(payload) < _HEADER.size:
        return False
    gnss_id, _, signal_id, _, _, version = _HEADER.unpack_from(payload)
    if (constellation := CONSTELLATION_BY_GNSS_ID.get(gnss_id)) is None:
        return True
    return bool(version >= _FIRST_VERSION_WITH_SIGNAL and signal_id not in _SUPPORTED_SIGNALS[constellation])


def encode_sfrbx(satellite: int, bits: int, *, signal_id: int = 0, channel: int = 0, frame: int = 0) -> bytes:
    constellation = constellation_of(satellite)
    frequency_id = 0
    match constellation:
        case Constellation.GALILEO:
            words = split_words(bits, 32, 8)
        case Constellation.BEIDOU:
            words = split_words(bits, 30, 10)
        case Constellation.GLONASS:
            words = [*split_words(bits << _GLONASS_PADDING_BITS, 32, 3), frame]
            frequency_id = channel + GLONASS_CHANNEL_OFFSET
        case _:
            words = [word << 6 for word in split_words(bits, 24, 10)]
    header = _HEADER.pack(
        GNSS_IDS[constellation], number_of(satellite), signal_id, frequency_id, len(words), 2
    )
    return header + struct.pack(f"<{len(words)}I", *words)
