"""The u-blox receivers on USB, and names for them that survive replugging."""

from pathlib import Path
from typing import NamedTuple

from serial.tools.list_ports import comports

_VENDOR = 0x1546
_PRODUCTS = range(0x01A4, 0x01AC)  # generations 4 to 9, and the X20. u-blox's cellular modems have others
_LINKS = Path("/dev/serial")


class UsbReceiver(NamedTuple):
    device: str
    ambiguous: bool  # its link in by-id could as well lead to another: most have no serial number

    @property
    def name(self) -> str:
        """By what it is, or else by the socket that it is plugged into."""
        folders = ("by-path",) if self.ambiguous else ("by-id", "by-path")
        links = (link for folder in folders for link in sorted((_LINKS / folder).glob("*")))
        return str(next((link for link in links if str(link.resolve()) == self.device), self.device))


def usb_receivers() -> list[UsbReceiver]:
    ports = [port for port in comports() if port.vid == _VENDOR and port.pid in _PRODUCTS]
    serial_numbers = [port.serial_number for port in ports]
    return sorted(UsbReceiver(port.device, serial_numbers.count(port.serial_number) > 1) for port in ports)
