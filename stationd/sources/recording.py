"""`file:///path`: a recording of UBX or RTCM 3, played once at the pace of its own epochs."""

import asyncio
import time
from collections.abc import Callable, Generator
from pathlib import Path

from stationd.alarms.link import Suspects
from stationd.errors import InputError
from stationd.sources.channels import Channel, LinkError
from stationd.sources.unpacking import InputFile, input_files

_PIECE_BYTES = 128  # less than any epoch
_LONGEST_PAUSE_S = 30.0  # a longer gap is cut short


class RecordingChannel(Channel):
    suspects = Suspects("the file must hold UBX or RTCM 3", "they were recorded so")

    def __init__(self, path: Path, gnss_s: Callable[[], float]) -> None:
        """`gnss_s` gives the time of the latest epoch that was decoded, and 0 before the first."""
        if path.exists() and not path.is_file():
            raise LinkError(f"{path} is no plain file: name a serial port without file://")
        try:
            files = input_files(path)
        except InputError as error:
            raise LinkError(str(error)) from None
        if any(file.is_rinex for file in files):
            raise LinkError(f"{path} is RINEX, which cannot be played as a stream: use `stationd replay`")
        self._pieces, self._gnss_s = _pieces(files), gnss_s
        self._played_s, self._due_s = gnss_s(), time.monotonic()

    async def read(self) -> bytes:
        if (latest_s := self._gnss_s()) != self._played_s:
            step_s = min(max(latest_s - self._played_s, 0.0), _LONGEST_PAUSE_S) if self._played_s else 0.0
            self._played_s, self._due_s = latest_s, max(self._due_s + step_s, time.monotonic())
        await asyncio.sleep(self._due_s - time.monotonic())
        try:
            if piece := next(self._pieces, None):
                return piece
            self.problem = "the recording has ended"
        except InputError as error:
            self.problem = str(error)
        never: asyncio.Future[bytes] = asyncio.Future()  # to begin again would look like spoofing
        return await never

    async def close(self) -> None:
        self._pieces.close()


def _pieces(files: list[InputFile]) -> Generator[bytes, None, None]:
    for file in files:
        for chunk in file.chunks():
            for start in range(0, len(chunk), _PIECE_BYTES):
                yield chunk[start : start + _PIECE_BYTES]
