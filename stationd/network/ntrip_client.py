"""One NTRIP client, to pull and to push."""

import asyncio
import ssl
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from stationd.errors import describe
from stationd.formats.ntrip.address import CasterAddress
from stationd.formats.ntrip.answers import WRONG_PASSWORD, Answer, read_answer, refusal
from stationd.formats.ntrip.requests import gga, request
from stationd.gnss.earth import Ecef

GGA_SILENCE_S = 2.0  # a mount that says nothing for this long may be waiting to hear where we are
_TIMEOUT_S = 10.0
_FIRST_WAIT_S, _LONGEST_WAIT_S = 5.0, 300.0
_LONGEST_UNHEARD_WAIT_S = 30.0  # a caster that was not reached has nothing to ban us for
_LASTING_S = 60.0


class CasterError(Exception):
    """Its text is fit for the operator, and holds no secret."""


class Call(NamedTuple):
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    answer: Answer


class NtripClient:
    """A pull begins with version 2, which version 1 casters answer too, and tries the other after a refusal."""

    def __init__(
        self, url: str, push_version: int | None = None, position: Callable[[], Ecef | None] = lambda: None
    ) -> None:
        self.address = CasterAddress.parse(url)
        self.wants_gga = False
        self._pushing, self._version, self._position = push_version is not None, push_version or 2, position
        self._wait_s, self._reached = _FIRST_WAIT_S, False
        self._accepted_s: float | None = None

    async def dial(self) -> Call:
        address, writer, self._reached = self.address, None, False
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                tls = (
                    await asyncio.to_thread(ssl.create_default_context)
                    if address.scheme == "ntrips"
                    else None
                )
                reader, writer = await asyncio.open_connection(address.host, address.port, ssl=tls)
                self._reached = True
                writer.write(request(address, self._version, self._pushing))
                if self.wants_gga:
                    self.send_gga(writer)
                answer = await self._answer(reader, writer)
            if not answer.refusal:
                self._accepted_s = asyncio.get_running_loop().time()
                call, writer = Call(reader, writer, answer), None  # the caller closes it now
                return call
            problem = answer.refusal
        except ssl.SSLCertVerificationError as error:
            problem, self._reached = f"the caster's certificate is not trusted: {error.verify_message}", True
        except ssl.SSLError:
            problem, self._reached = "the caster does not speak TLS on this port: try ntrip://", True
        except (OSError, ValueError) as error:
            problem = f"{'the caster does not answer' if self._reached else 'cannot reach the caster'}: {describe(error)}"
        finally:
            if writer:
                writer.transport.abort()
        if self._reached and not self._pushing and problem != WRONG_PASSWORD:
            self._version, self.wants_gga = 1 if self._version == 2 else 2, True
        raise CasterError(problem)

    def send_gga(self, writer: asyncio.StreamWriter) -> None:
        self.wants_gga = True
        if ecef_m := self._position():
            writer.write(gga(ecef_m, datetime.now(UTC)))

    async def pause(self) -> None:
        """Before dialling again. Casters ban those who do not back off, so only a lasting connection resets it."""
        accepted_s, self._accepted_s = self._accepted_s, None
        if accepted_s is not None and asyncio.get_running_loop().time() - accepted_s > _LASTING_S:
            self._wait_s = _FIRST_WAIT_S
        wait_s = self._wait_s if self._reached else min(self._wait_s, _LONGEST_UNHEARD_WAIT_S)
        self._wait_s = min(2 * wait_s, _LONGEST_WAIT_S)
        await asyncio.sleep(wait_s)

    async def _answer(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> Answer:
        heard = b""
        while (answer := read_answer(heard, self._pushing)) is None:
            try:
                async with asyncio.timeout(GGA_SILENCE_S):
                    more = await reader.read(4096)
            except TimeoutError:
                self.send_gga(writer)
                continue
            if not more:
                return Answer(refusal(heard))
            heard += more
        return answer
