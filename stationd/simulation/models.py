"""The receivers that the simulated firmware can be, and what sets each apart."""

from typing import NamedTuple

from stationd.formats.ubx.configuration import Port

_NO_UART2 = (Port.I2C, Port.UART1, Port.USB, Port.SPI)
_M8 = ("UBX-NAV-STATUS", "UBX-MON-HW", "UBX-MON-TXBUF", "UBX-RXM-SFRBX")
_M9 = (*_M8, "UBX-MON-RF", "UBX-MON-COMMS")
_RAW = ("UBX-RXM-RAWX",)
_F9 = (*_M9, *_RAW)
_SECURE = (*_F9, "UBX-SEC-SIG")
_OSNMA = (*_SECURE, "UBX-SEC-OSNMA")


class Model(NamedTuple):
    name: str
    firmware: str
    protocol: str
    messages: tuple[str, ...]  # beside NMEA
    bands: tuple[str, ...]  # "L1"; "L2" with E5b and B2I; "L5"
    ports: tuple[Port, ...] = tuple(Port)
    has_legacy_requests: bool = True  # CFG-PRT and CFG-MSG
    names_its_port: bool = False  # in MON-COMMS
    has_ubx_on_uart2: bool = True  # an F9P from HPG 1.30
    has_interference_key: bool = True  # newer firmware always detects jamming

    @property
    def has_keys(self) -> bool:
        return float(self.protocol) >= 27

    @property
    def has_raw(self) -> bool:
        return "UBX-RXM-RAWX" in self.messages


MODELS = {
    "NEO-M8T": Model("NEO-M8T", "TIM 1.10", "22.00", (*_M8, *_RAW), ("L1",), _NO_UART2),
    "NEO-M8P": Model("NEO-M8P", "HPG 1.40", "20.30", (*_M8, *_RAW), ("L1",), _NO_UART2),
    "NEO-M8N": Model("NEO-M8N", "SPG 3.01", "18.00", _M8, ("L1",), _NO_UART2),
    "NEO-M9N": Model("NEO-M9N", "SPG 4.04", "32.01", _M9, ("L1",), _NO_UART2),
    "ZED-F9P": Model("ZED-F9P", "HPG 1.32", "27.31", _F9, ("L1", "L2")),
    "ZED-F9P-1.13": Model("ZED-F9P", "HPG 1.13", "27.12", _F9, ("L1", "L2"), has_ubx_on_uart2=False),
    "ZED-F9P-1.51": Model(
        "ZED-F9P", "HPG 1.51", "27.50", _OSNMA, ("L1", "L2"), names_its_port=True, has_interference_key=False
    ),
    "ZED-F9P-L1L5": Model("ZED-F9P", "HPGL1L5 1.40", "27.40", _SECURE, ("L1", "L5")),
    "ZED-F9T": Model("ZED-F9T", "TIM 2.20", "29.20", _SECURE, ("L1", "L2")),
    "NEO-F10T": Model("NEO-F10T", "TIM 3.01", "42.01", _SECURE, ("L1", "L5"), (Port.UART1,)),
    "ZED-X20P": Model(
        "ZED-X20P",
        "HPG 2.02",
        "50.10",
        _OSNMA,
        ("L1", "L2", "L5"),
        has_legacy_requests=False,
        names_its_port=True,
        has_interference_key=False,
    ),
}
