"""The receiver's word on interference and its antenna: MON-HW, MON-RF, SEC-SIG and NAV-STATUS.

These come every epoch and only a few bytes of each matter, so they are read directly. The tests compare
them with pyubx2.
"""

from collections.abc import Callable

from stationd.formats.ubx import identities
from stationd.gnss.records import AntennaState, ReceiverStatus, Threat

FULL_GAIN = 8191


def _antenna(state: int) -> AntennaState:
    return AntennaState(state) if AntennaState.OK <= state <= AntennaState.OPEN else AntennaState.UNKNOWN


def _threat(state: int) -> Threat:
    return Threat(state) if state <= Threat.CRITICAL else Threat.UNKNOWN


def _gain(field: bytes) -> float:
    return int.from_bytes(field, "little") / FULL_GAIN


def _mon_hw(payload: bytes) -> ReceiverStatus | None:
    if len(payload) < 60:
        return None
    return ReceiverStatus(
        jamming=_threat(payload[22] >> 2 & 3),
        antenna=_antenna(payload[20]),
        gain_ratios=(_gain(payload[18:20]),),
    )


def _mon_rf(payload: bytes) -> ReceiverStatus | None:
    # The 20-byte blocks of HPS 1.30 are another layout, and are passed over.
    if len(payload) < 28 or len(payload) != 4 + 24 * payload[1]:
        return None
    blocks = sorted(payload[start : start + 24] for start in range(4, len(payload), 24))  # by their ids
    return ReceiverStatus(
        jamming=max(_threat(block[1] & 3) for block in blocks),
        antenna=max(_antenna(block[2]) for block in blocks),
        gain_ratios=tuple(_gain(block[14:16]) for block in blocks),
    )


def _sec_sig(payload: bytes) -> ReceiverStatus | None:
    if len(payload) >= 12 and payload[0] == 1:
        return ReceiverStatus(jamming=_threat(payload[4] >> 1 & 3), spoofing=_threat(payload[8] >> 1 & 7))
    if len(payload) >= 4 and payload[0] in (2, 3):
        return ReceiverStatus(jamming=_threat(payload[1] >> 1 & 3), spoofing=_threat(payload[1] >> 4 & 7))
    return None


def _nav_status(payload: bytes) -> ReceiverStatus | None:
    return ReceiverStatus(spoofing=_threat(payload[7] >> 3 & 3)) if len(payload) == 16 else None


STATUS_DECODERS: dict[bytes, Callable[[bytes], ReceiverStatus | None]] = {
    identities.MON_HW: _mon_hw,
    identities.MON_RF: _mon_rf,
    identities.SEC_SIG: _sec_sig,
    identities.NAV_STATUS: _nav_status,
}
