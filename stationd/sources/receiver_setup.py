"""Identifies a u-blox receiver and switches its raw output on, in RAM only."""

import asyncio
import re
import struct
from collections.abc import Callable

from pyubx2 import SET, SET_LAYER_RAM, TXN_NONE, UBXMessage

from stationd.formats.framer import ubx_frame
from stationd.formats.ubx import identities
from stationd.formats.ubx.version import model_of

_ANSWER_S = 1.0
_ATTEMPTS = 3
_FIRST_VALSET_PROTOCOL = 27
# CFG-ITFM: the enable bit, with the factory thresholds (3 dB broadband, 15 dB narrowband) and fixed bits.
_JAMMING_MONITOR = struct.pack("<II", 0xAD62ADF3, 0x31E)


class ReceiverSetup:
    def __init__(self) -> None:
        self.model: str | None = None
        self._answers: asyncio.Queue[bytes] = asyncio.Queue(64)

    def on_frame(self, frame: bytes) -> None:
        if (
            frame[2:4] in (identities.MON_VER, identities.ACK_ACK, identities.ACK_NAK)
            and not self._answers.full()
        ):
            self._answers.put_nowait(frame)

    async def configure(self, write: Callable[[bytes], None], native_usb: bool) -> str | None:
        """Returns the problem, if there is one."""
        # A UART that we do not read may feed a radio, and would overflow. UART2 nearly always does.
        ports = ("USB",) if native_usb else ("USB", "UART1")
        if (version := await self._ask(write, ubx_frame(identities.MON_VER), attempts=1)) is None:
            write(_by_key(*(f"CFG_{port}OUTPROT_UBX" for port in ports)))  # a base may be set to RTCM alone
            version = await self._ask(write, ubx_frame(identities.MON_VER), _ATTEMPTS - 1)
        if version is None:
            return (
                "the receiver does not answer UBX-MON-VER: is it a u-blox, at this baud rate, with its RX line"
                " wired, and with UBX input and UBX output switched on for this port?"
            )
        self.model, protocol = model_of(version[6:-2]) or "u-blox", re.search(rb"PROTVER[= ](\d+)", version)
        required, optional = _requests(int(protocol[1]) if protocol else 0, ports)
        for request in required:
            answer = await self._ask(write, request)
            if answer is None:
                return f"the {self.model} does not answer the request for raw output: does another program share the port?"
            if answer[2:4] == identities.ACK_NAK:
                return f"the {self.model} has no raw output (UBX-RXM-RAWX); an M8T, M8P, F9P, F9T or X20P has"
        for request in optional:  # each alone, as one unknown key rejects a whole request
            await self._ask(write, request, attempts=1)
        return None

    async def _ask(
        self, write: Callable[[bytes], None], request: bytes, attempts: int = _ATTEMPTS
    ) -> bytes | None:
        for _ in range(attempts):
            while not self._answers.empty():
                self._answers.get_nowait()
            write(request)
            try:
                async with asyncio.timeout(_ANSWER_S):
                    while True:
                        answer = await self._answers.get()
                        if request[2:4] in (answer[2:4], answer[6:8]):
                            return answer
            except TimeoutError:
                continue
        return None


def _by_key(*keys: str) -> bytes:
    return bytes(UBXMessage.config_set(SET_LAYER_RAM, TXN_NONE, [(key, 1) for key in keys]).serialize())


def _requests(protocol: int, ports: tuple[str, ...]) -> tuple[list[bytes], list[bytes]]:
    """The required ones, and the optional ones."""

    def by_message(*wanted: bytes) -> list[bytes]:
        return [
            UBXMessage("CFG", "CFG-MSG", SET, payload=identity + b"\x01").serialize() for identity in wanted
        ]

    def outputs(*messages: str) -> list[str]:
        return [f"CFG_MSGOUT_UBX_{message}_{port}" for message in messages for port in ports]

    if protocol < _FIRST_VALSET_PROTOCOL:
        raw = (
            (identities.RXM_RAWX, identities.RXM_SFRBX)
            if protocol >= 15
            else (identities.RXM_RAW, identities.RXM_SFRB)
        )
        return by_message(*raw), [
            *by_message(identities.MON_HW, identities.NAV_STATUS),
            ubx_frame(identities.CFG_ITFM, _JAMMING_MONITOR),
        ]
    optional = [_by_key(*outputs(message)) for message in ("MON_RF", "SEC_SIG", "NAV_STATUS")]
    return [_by_key(*outputs("RXM_RAWX", "RXM_SFRBX"))], [*optional, _by_key("CFG_ITFM_ENABLE")]
