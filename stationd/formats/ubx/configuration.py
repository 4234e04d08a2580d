"""Requests that read or change a u-blox's configuration. None can reach a memory that outlasts the power."""

import struct
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import NamedTuple, Self

from pyubx2 import UBX_CONFIG_DATABASE

from stationd.formats.framer import ubx_frame
from stationd.formats.ubx import identities


class Port(IntEnum):
    I2C = 0
    UART1 = 1
    UART2 = 2
    USB = 3
    SPI = 4


class Layer(IntEnum):
    """As CFG-VALGET numbers them. At a start, each key takes its value from the first of the last three."""

    RAM = 0
    BATTERY_BACKED = 1
    FLASH = 2
    FACTORY = 7


UARTS = (Port.UART1, Port.UART2)
# Older releases of pyubx2 do not know OSNMA.
KEYS: dict[str, int] = {
    "CFG_GAL_USE_OSNMA": 0x10350005,
    **{f"CFG_MSGOUT_UBX_SEC_OSNMA_{port.name}": 0x209106CA + port for port in Port},
    **{name: key for name, (key, _) in UBX_CONFIG_DATABASE.items()},
}
KEY_NAMES = {key: name for name, key in KEYS.items()}
# CFG-ITFM as an M8T reports it from the factory: 3 dB broadband, 15 dB narrowband, and the monitor off.
FACTORY_INTERFERENCE_MONITOR = struct.pack("<II", 0x2D62ACF3, 0x31E)
_VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}  # by bits 28 to 30 of the key
_SET_IN_RAM = bytes((0, 1, 0, 0))  # version, the mask of layers, and two reserved bytes
_PORT_SETTINGS = struct.Struct("<B7sI8s")


class PortSettings(NamedTuple):
    """CFG-PRT. It is written whole, so what is not ours to change goes back as it was read."""

    port: Port
    framing: bytes
    baud: int
    protocols: bytes

    @classmethod
    def decode(cls, payload: bytes) -> Self | None:
        if len(payload) != _PORT_SETTINGS.size or payload[0] > max(Port):
            return None
        port, framing, baud, protocols = _PORT_SETTINGS.unpack(payload)
        return cls(Port(port), framing, baud, protocols)

    def encode(self) -> bytes:
        return ubx_frame(identities.CFG_PRT, _PORT_SETTINGS.pack(*self))


def rate_key(message: str, port: Port) -> str:
    """`message` is a name of `identities.MESSAGES`. The value is in epochs between two messages; 0 is off."""
    return f"CFG_MSGOUT_{message.replace('-', '_')}_{port.name}"


def ubx_output_key(port: Port) -> str:
    return f"CFG_{port.name}OUTPROT_UBX"


def baud_key(port: Port) -> str:
    return f"CFG_{port.name}_BAUDRATE"


def set_values(values: Mapping[str, int]) -> bytes:
    """From generation 9. One key that the firmware does not know makes it refuse them all."""
    return ubx_frame(identities.CFG_VALSET, _SET_IN_RAM + encode_values(values))


def get_values(names: Iterable[str], layer: Layer = Layer.RAM) -> bytes:
    keys = b"".join(KEYS[name].to_bytes(4, "little") for name in names)
    return ubx_frame(identities.CFG_VALGET, bytes((0, layer, 0, 0)) + keys)


def set_rate(message: str, every_epochs: int) -> bytes:
    """Up to generation 8. This short form of CFG-MSG applies to the port on which it arrives."""
    return ubx_frame(identities.CFG_MSG, identities.MESSAGES[message] + bytes((every_epochs,)))


def enable_interference_monitor(present: bytes) -> bytes:
    """Up to generation 8: CFG-ITFM as it was read, with bit 31 set."""
    return ubx_frame(identities.CFG_ITFM, present[:3] + bytes((present[3] | 0x80,)) + present[4:])


def encode_values(values: Mapping[str, int]) -> bytes:
    return b"".join(
        KEYS[name].to_bytes(4, "little")
        + value.to_bytes(_VALUE_BYTES[KEYS[name] >> 28 & 7], "little", signed=value < 0)
        for name, value in values.items()
    )


def decode_values(data: bytes) -> dict[str, int]:
    """The pairs that follow the four bytes of header in CFG-VALSET and CFG-VALGET, as far as they are whole."""
    values, at = {}, 0
    while size := _VALUE_BYTES.get((key := int.from_bytes(data[at : at + 4], "little")) >> 28 & 7):
        if len(raw := data[at + 4 : at + 4 + size]) < size:
            break
        name = KEY_NAMES.get(key, hex(key))
        signed = name in UBX_CONFIG_DATABASE and UBX_CONFIG_DATABASE[name][1].startswith("I")
        values[name], at = int.from_bytes(raw, "little", signed=signed), at + 4 + size
    return values
