"""Cuts an observation file's body into epochs, still as text, and the header lines of its events."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from stationd.formats.rinex.columns import FIELD_WIDTH
from stationd.formats.rinex.header import Header, calendar_time, labelled
from stationd.gnss.satellites import SATELLITE_SLOTS
from stationd.gnss.time import BEIDOU_BEHIND_GPS_S, GpsTime, tabulated_leap_seconds

_DAMAGED_EPOCHS = "epochs with a damaged first line"
_POWER_FAILURE, _CYCLE_SLIP_RECORDS = 1, 6
_VERSION_2_EPOCH = re.compile(rb"(?: [ \d]\d){5}[ \d]{3}\.\d{7}  \d[ \d]{2}\d| {28}[2-5][ \d]{2}\d")


class Block(NamedTuple):
    """An epoch as text."""

    time: GpsTime
    power_failed: bool
    lines: list[bytes]  # each a satellite's name and then its fields, as in version 3


class BlockReader:
    def __init__(self, header: Header, passed_over: Counter[str]) -> None:
        self.fields = 0  # of each satellite; version 2 needs it to tell where one ends
        self._version, self._passed_over = header.version, passed_over
        default_scale = {"R": "GLO", "C": "BDT"}.get(header.system, "GPS")
        self._time_scale = header.first("TIME OF FIRST OBS")[48:51].strip() or default_scale

    def read(self, lines: Iterator[bytes]) -> Iterator[Block | Header]:
        return self._version_2_blocks(lines) if self._version < 3 else self._blocks(lines)

    def _time(self, text: bytes) -> GpsTime:
        time = calendar_time(text.decode("latin-1"))
        if self._time_scale == "GLO":
            return time + tabulated_leap_seconds(time)
        return time + BEIDOU_BEHIND_GPS_S if self._time_scale == "BDT" else time

    def _blocks(self, lines: Iterator[bytes]) -> Iterator[Block | Header]:
        """Goes by the ">" that opens an epoch, not by its count, so a lost line costs only itself."""
        block, promised = None, b""
        for line in chain(lines, [b">"]):
            if not line.startswith(b">"):
                if block and len(block.lines) < SATELLITE_SLOTS and line.strip():
                    block.lines.append(line)
                continue
            if block:
                self._passed_over["lines that an epoch lacks"] += (
                    max(int(promised) - len(block.lines), 0) if promised.isdigit() else 0
                )
                if block.lines or line != b">":
                    yield block
            block, promised = None, line[32:35].strip()
            try:
                flag = int(line[31:32])
                if flag <= _POWER_FAILURE:
                    block = Block(self._time(line[1:29]), flag == _POWER_FAILURE, [])
                elif flag < _CYCLE_SLIP_RECORDS:
                    yield self._event(lines, int(line[32:35]))
            except ValueError:
                self._passed_over[_DAMAGED_EPOCHS] += line != b">"

    def _version_2_blocks(self, lines: Iterator[bytes]) -> Iterator[Block | Header]:
        for line in lines:
            if not _VERSION_2_EPOCH.match(line):
                self._passed_over["lines outside any epoch"] += bool(line.strip())
                continue
            try:
                flag, count = int(line[28:29]), int(line[29:32])
                if _POWER_FAILURE < flag < _CYCLE_SLIP_RECORDS:
                    yield self._event(lines, count)
                    continue
                name_lines = [line, *islice(lines, max(count - 1, 0) // 12)]
                names = b"".join(text[32:68].ljust(36) for text in name_lines)
                lines_each = -(-self.fields // 5)
                rows = [
                    names[start : start + 3]
                    + b"".join(
                        text[: 5 * FIELD_WIDTH].ljust(5 * FIELD_WIDTH) for text in islice(lines, lines_each)
                    )
                    for start in range(0, 3 * count, 3)
                ]
                if flag <= _POWER_FAILURE:
                    yield Block(self._time(line[:26]), flag == _POWER_FAILURE, rows)
            except ValueError:
                self._passed_over[_DAMAGED_EPOCHS] += 1

    def _event(self, lines: Iterator[bytes], count: int) -> Header:
        return Header(self._version, "O", "", [labelled(line) for line in islice(lines, count)])
