"""MON-VER: the receiver's model and firmware."""

import re
from typing import NamedTuple

from stationd.gnss.records import Equipment


class Version(NamedTuple):
    model: str | None
    firmware: str | None  # such as "HPG 1.32"
    protocol: float  # 0 before generation 7, which does not state it

    @property
    def has_keys(self) -> bool:
        """Whether it is configured by keys, as from generation 9, and not by a message for each subject."""
        return self.protocol >= 27

    @property
    def standard_precision(self) -> bool:
        """Such firmware has no raw output."""
        return (self.firmware or "").startswith("SPG")

    @property
    def equipment(self) -> Equipment:
        return Equipment(receiver=f"U-BLOX {self.model or ''}".strip(), firmware=self.firmware)


def decode_version(payload: bytes) -> Version:
    def stated(pattern: bytes) -> str | None:
        match = re.search(pattern, payload)
        return match[1].decode() if match else None

    protocol = stated(rb"PROTVER[= ](\d+(?:\.\d+)?)")
    return Version(stated(rb"MOD=([ -~]+)"), stated(rb"FWVER=([ -~]+)"), float(protocol or 0))
