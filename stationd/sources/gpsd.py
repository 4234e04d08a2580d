"""`gpsd://host[:port][/device]`: the receiver's own bytes, through the gpsd that holds its port."""

import asyncio
import json
from typing import Any, Self
from urllib.parse import unquote, urlsplit

from stationd.alarms.link import Suspects
from stationd.sources.channels import CONNECT_TIMEOUT_S, LinkError, NetworkChannel, connect

_PORT = 2947


class GpsdChannel(NetworkChannel):
    """gpsd's own lines of JSON come between whole frames, and the framer passes over them."""

    suspects = Suspects(
        "gpsd passes on no UBX or RTCM 3: does it hear the receiver?",
        "gpsd passes on whole frames only, so another program may be writing to its port",
    )
    no_answer_hint = "gpsd passes no request on if it runs with -b, or before it has recognised the receiver"
    _device = ""

    @classmethod
    async def open(cls, name: str, url: str) -> Self:
        channel = cls(name, *await connect(name, url, _PORT))
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                await channel._watch(unquote(urlsplit(url).path))
        except (OSError, ValueError, KeyError, TypeError):
            await channel.close()
            raise LinkError(f"{name} does not answer as gpsd does: for a plain relay, write tcp://") from None
        except BaseException:
            await channel.close()
            raise
        return channel

    def write(self, data: bytes) -> None:
        self._command("DEVICE", path=self._device, hexdata=data.hex())

    async def _watch(self, wanted: str) -> None:
        await self._report("VERSION")
        self._writer.write(b"?DEVICES;\n")
        self._device = self._choose((await self._report("DEVICES"))["devices"], wanted)
        self._command("WATCH", enable=True, raw=2, device=self._device)

    def _choose(self, devices: list[dict[str, Any]], wanted: str) -> str:
        """Without a name gpsd would merge the bytes of all its devices."""
        paths = [each["path"] for each in devices if not each["path"].startswith("/dev/pps")]
        if not paths:
            raise LinkError(
                f"{self._name}: gpsd has no receiver: is it plugged in, and in /etc/default/gpsd?"
            )
        if wanted.strip("/"):
            paths, known = [each for each in paths if each in (wanted, wanted[1:])], paths
            if not paths:
                raise LinkError(f"{self._name}: gpsd has no such device, only {', '.join(known)}")
        if len(paths) > 1:
            raise LinkError(
                f"{self._name}: gpsd has {' and '.join(paths)}: name one, as in {self._name}/{paths[0].lstrip('/')}"
            )
        return str(paths[0])

    async def _report(self, kind: str) -> dict[str, Any]:
        while (report := json.loads(await self._reader.readline()))["class"] != kind:
            pass
        return dict(report)

    def _command(self, name: str, **arguments: object) -> None:
        super().write(f"?{name}={json.dumps(arguments, separators=(',', ':'))};\n".encode())
