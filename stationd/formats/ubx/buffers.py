"""MON-COMMS and MON-TXBUF: how full the receiver's transmit buffers are."""

from typing import NamedTuple

from stationd.formats.ubx.configuration import Port

_BLOCK_BYTES = 40
_F9_INTERNAL, _UART2 = 0x0101, 0x0200
_PORTS = {0x0000: Port.I2C, 0x0100: Port.UART1, 0x0201: Port.UART2, 0x0300: Port.USB, 0x0400: Port.SPI}


class TransmitBuffers(NamedTuple):
    usage_ratios: dict[Port, float]  # the highest of the last second
    overflowed: bool  # on any port
    own_port: Port | None = None  # that which this message left by, where the firmware says


def decode_comms(payload: bytes) -> TransmitBuffers | None:
    if len(payload) < 8 or payload[0] or len(payload) != 8 + _BLOCK_BYTES * payload[1]:
        return None
    usage = {
        int.from_bytes(payload[at : at + 2], "little"): payload[at + 8] / 100
        for at in range(8, len(payload), _BLOCK_BYTES)
    }
    # 0x0200 is UART2 on an X20. On an F9 it is, with 0x0101, the link between the two chips.
    ports = _PORTS if _F9_INTERNAL in usage else {_UART2: Port.UART2} | _PORTS
    ratios = {port: usage[number] for number, port in ports.items() if number in usage}
    stated = (payload[2] >> 2 & 7) - 1
    return TransmitBuffers(ratios, bool(payload[2] & 3), Port(stated) if 0 <= stated <= max(Port) else None)


def decode_txbuf(payload: bytes) -> TransmitBuffers | None:
    if len(payload) != 28:
        return None
    return TransmitBuffers({port: payload[12 + port] / 100 for port in Port}, bool(payload[26]))
