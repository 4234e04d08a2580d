"""What a simulated receiver says of itself, beside its raw data."""

import struct
from collections.abc import Callable, Mapping
from functools import cache, reduce
from operator import xor
from typing import NamedTuple

from stationd.formats.ubx import identities
from stationd.formats.ubx.configuration import Port
from stationd.gnss.records import AntennaState, Threat
from stationd.simulation.models import Model

_GAIN = 4000
_PORT_IDS = {Port.I2C: 0, Port.UART1: 0x100, Port.UART2: 0x201, Port.USB: 0x300, Port.SPI: 0x400}
# Without a fix, but as long as those with one, for it is their bulk that matters.
_SENTENCES = {
    "GGA": "GNGGA,000000.00,0000.00000,N,00000.00000,E,0,00,99.99,000.0,M,00.0,M,,",
    "GLL": "GNGLL,0000.00000,N,00000.00000,E,000000.00,V,N",
    "GSA": "GNGSA,A,1,01,02,03,04,05,06,07,08,09,,,,99.99,99.99,99.99",
    "GSV": "GPGSV,1,1,04,01,10,100,40,02,20,200,40,03,30,300,40,04,40,040,40",
    "RMC": "GNRMC,000000.00,V,0000.00000,N,00000.00000,E,0.000,,010180,,,N",
    "VTG": "GNVTG,,T,,M,0.000,N,0.000,K,N",
}


class State(NamedTuple):
    model: Model
    port: Port
    antenna: AntennaState
    monitors_interference: bool
    buffer_ratio: float
    uses_osnma: bool

    @property
    def jamming(self) -> Threat:
        return Threat.NONE if self.monitors_interference else Threat.UNKNOWN


@cache
def sentences(kind: str, bands: int) -> list[bytes]:
    """As many as in the recordings: about 750 bytes a second from an M8P, and 2000 from an F9P."""
    count = {"GSA": 2 * min(bands, 2), "GSV": 6 if bands == 1 else 11 * bands}.get(kind, 1)
    text = _SENTENCES[kind].encode()
    return [b"$%s*%02X\r\n" % (text, reduce(xor, text))] * count


def version(model: Model) -> bytes:
    texts = (f"FWVER={model.firmware}", f"PROTVER={model.protocol}", f"MOD={model.name}")
    return (
        b"SIMULATED".ljust(30, b"\0")
        + b"00000000\0\0"
        + b"".join(each.encode().ljust(30, b"\0") for each in texts)
    )


def time_mode(identity: bytes, values: Mapping[str, int]) -> bytes:
    mode, geodetic = values["CFG_TMODE_MODE"], values["CFG_TMODE_POS_TYPE"]
    axes = ("LAT", "LON", "HEIGHT") if geodetic else ("ECEF_X", "ECEF_Y", "ECEF_Z")
    parts = [values[f"CFG_TMODE_{axis}{part}"] for part in ("", "_HP") for axis in axes]
    if identity == identities.CFG_TMODE2:
        return struct.pack("<BxH3i12x", mode, geodetic, *parts[:3])
    return struct.pack("<2xBB3i3b21x", mode, geodetic, *parts)


def _mon_rf(state: State) -> bytes:
    count = min(len(state.model.bands), 2)
    blocks = (struct.pack("<4B10xH8x", at, state.jamming, state.antenna, 1, _GAIN) for at in range(count))
    return bytes((0, count, 0, 0)) + b"".join(blocks)


def _mon_comms(state: State) -> bytes:
    flags = (state.port + 1 << 2 if state.model.names_its_port else 0) | (state.buffer_ratio >= 1) << 1
    blocks = (
        struct.pack("<H6xB31x", _PORT_IDS[port], round(100 * state.buffer_ratio) * (port is state.port))
        for port in state.model.ports
    )
    return bytes((0, len(state.model.ports), flags, 0, 0, 1, 5, 255)) + b"".join(blocks)


def _mon_txbuf(state: State) -> bytes:
    usage = bytes(round(100 * state.buffer_ratio) * (number == state.port) for number in range(6))
    return bytes(12) + 2 * usage + bytes((max(usage), max(usage), (state.buffer_ratio >= 1) << state.port, 0))


def _sec_osnma(state: State) -> bytes:
    """It has been given no keys."""
    return struct.pack("<BxH24x", 3, state.uses_osnma)


PAYLOADS: dict[str, Callable[[State], bytes]] = {
    "UBX-NAV-STATUS": lambda _: struct.pack("<7xB8x", Threat.NONE << 3),
    "UBX-MON-HW": lambda state: struct.pack("<18xH3B37x", _GAIN, state.antenna, 1, state.jamming << 2),
    "UBX-MON-RF": _mon_rf,
    "UBX-MON-COMMS": _mon_comms,
    "UBX-MON-TXBUF": _mon_txbuf,
    "UBX-SEC-SIG": lambda _: bytes((2, 1 | Threat.NONE << 1 | 8 | Threat.NONE << 4, 0, 0)),
    "UBX-SEC-OSNMA": _sec_osnma,
}
