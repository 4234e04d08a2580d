"""Requests to a u-blox and their answers, one at a time."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from stationd.alarms.link import BITS_PER_BYTE
from stationd.formats.ubx import identities

_ANSWER_S = 1.5  # u-blox promises an acknowledgement within a second
_BUFFER_BYTES = 32_768  # an answer waits behind the transmit buffer, and an X20's is about this large
_LONGEST_S = 12.0  # an M8's is a third of that, and only it runs at 9600 baud
_RELAY_S = 3.0  # where the rate is not known
_AGAIN_S = 1.0  # a receiver that is starting hears nothing
_CONFIGURATION_CLASS = 6


class Answer(NamedTuple):
    accepted: bool | None  # None: there was no word of it in time
    payloads: dict[bytes, bytes]  # what came meanwhile, by identity


class Dialogue:
    """An acknowledgement names only the kind of request. So one waits for as long as it can take, and no
    late one is taken for the next one's."""

    def __init__(self, write: Callable[[bytes], None]) -> None:
        self.write = write
        self.baud: int | None = None
        self._payloads: dict[bytes, bytes] = {}
        self._awaited = b""
        self._outcome: asyncio.Future[bool] | None = None

    def on_frame(self, frame: bytes) -> None:
        identity, payload = frame[2:4], frame[6:-2]
        if not self._outcome or self._outcome.done() or not payload:  # an echo of a poll is no answer
            return
        self._payloads[identity] = payload
        if self._awaited[0] != _CONFIGURATION_CLASS:
            if identity == self._awaited:
                self._outcome.set_result(True)
        elif identity in (identities.ACK_ACK, identities.ACK_NAK) and payload == self._awaited:
            self._outcome.set_result(identity == identities.ACK_ACK)

    async def ask(self, *requests: bytes, patience_s: float | None = None) -> Answer:
        """Sends them all, and waits for the answer to the last. MON-VER is asked for again each second."""
        usual_s = (
            min(_ANSWER_S + _BUFFER_BYTES * BITS_PER_BYTE / self.baud, _LONGEST_S) if self.baud else _RELAY_S
        )
        self._payloads, self._awaited = {}, requests[-1][2:4]
        outcome = self._outcome = asyncio.get_running_loop().create_future()
        with suppress(TimeoutError):
            async with asyncio.timeout(patience_s or usual_s):
                while not outcome.done():
                    self.write(b"".join(requests))
                    await asyncio.wait(
                        [outcome], timeout=_AGAIN_S if self._awaited == identities.MON_VER else None
                    )
        self._outcome = None
        return Answer(outcome.result() if outcome.done() else None, self._payloads)
