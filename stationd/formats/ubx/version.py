"""MON-VER: the receiver's model and firmware."""

import re

from stationd.gnss.records import Equipment


def decode_version(payload: bytes) -> Equipment:
    model, firmware = model_of(payload), re.search(rb"FWVER=([ -~]+)", payload)
    return Equipment(
        receiver=f"U-BLOX {model or ''}".strip(), firmware=firmware[1].decode() if firmware else None
    )


def model_of(payload: bytes) -> str | None:
    match = re.search(rb"MOD=([ -~]+)", payload)
    return match[1].decode() if match else None
