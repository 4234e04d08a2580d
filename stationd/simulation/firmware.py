"""Answers identification and configuration as each u-blox generation does."""

from stationd.formats.framer import Framer, ubx_frame
from stationd.formats.ubx import identities

# Protocol version, and whether the model has raw output.
MODELS = {
    "NEO-M8T": (18, True),
    "NEO-M8N": (18, False),
    "ZED-F9P": (27, True),
    "NEO-M9N": (32, False),
    "ZED-X20P": (50, True),
}
_RAWX_KEY = (0x209102A5).to_bytes(4, "little")
_SEC_SIG_KEY = (0x20910635).to_bytes(4, "little")


class Firmware:
    def __init__(self, model: str) -> None:
        self.raw_on = False
        self._model = model
        self._protocol, self._has_raw = MODELS[model]
        self._framer = Framer()

    def answer(self, data: bytes) -> bytes:
        return b"".join(self._answer(frame.data[2:4], frame.data[6:-2]) for frame in self._framer.feed(data))

    def _answer(self, identity: bytes, payload: bytes) -> bytes:
        if identity == identities.MON_VER:
            texts = (
                ("SIMULATED", 30),
                ("00000000", 10),
                (f"PROTVER={self._protocol}.00", 30),
                (f"MOD={self._model}", 30),
            )
            return ubx_frame(identity, b"".join(text.encode().ljust(size, b"\0") for text, size in texts))
        if identity == identities.CFG_MSG:
            raw, known = payload[:2] == identities.RXM_RAWX, self._protocol < 27
        elif identity == identities.CFG_ITFM:
            raw, known = False, self._protocol < 27
        elif identity == identities.CFG_VALSET:
            raw = _RAWX_KEY in payload
            known = self._protocol >= 27 and (self._protocol > 27 or _SEC_SIG_KEY not in payload)
        else:
            return b""
        accepted = known and (self._has_raw or not raw)
        self.raw_on |= accepted and raw
        return ubx_frame(identities.ACK_ACK if accepted else identities.ACK_NAK, identity)
