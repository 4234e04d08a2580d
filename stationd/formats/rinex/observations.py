"""RINEX observation files to epochs."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from stationd.errors import InputError
from stationd.formats.rinex.blocks import Block, BlockReader
from stationd.formats.rinex.columns import Columns
from stationd.formats.rinex.header import OTHER_SYSTEMS, Header
from stationd.formats.rinex.scale_factors import scale_factors
from stationd.formats.rinex.station import equipment, station_position
from stationd.gnss.arrays import Floats, Integers
from stationd.gnss.records import Epoch, Record
from stationd.gnss.satellites import (
    CONSTELLATION_BY_LETTER,
    CONSTELLATIONS,
    SATELLITE_BY_NAME,
    SATELLITE_SLOTS,
    SLOTS_PER_CONSTELLATION,
    Constellation,
)
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS, frequencies_hz

_BATCH_LINES = 2000
# Version 2 leaves the unit of strength to the maker. In dB-Hz, the strong signals of any usable sky lie
# between these two. Later versions ask for dB-Hz, so only a plain 1 to 9 scale is taken for another unit.
_LEAST_PEAK_DBHZ, _STRONGEST_DBHZ = 35.0, 65.0
_HIGHEST_RINEX_FLAG = 10.0
# "G07" is also written "G 7", and in version 2 " 07" or "  7".
_SATELLITES = {
    f"{letter}{digits}".encode(): index
    for name, index in SATELLITE_BY_NAME.items()
    for letter in ("G " if name[0] == "G" else name[0])
    for digits in (name[1:], f"{int(name[1:]):2d}")
}


class ObservationReader:
    def __init__(self, header: Header, channels: Mapping[int, int], passed_over: Counter[str]) -> None:
        """`channels` gives GLONASS channels by satellite, for headers that list none. What is not read is counted."""
        self._passed_over = passed_over
        self._factors: dict[Constellation, dict[str, int]] = {}
        self._version = header.version
        self._types: dict[Constellation, list[str]] = {}
        self._columns: dict[Constellation, Columns] = {}
        self._channels = np.full(SATELLITE_SLOTS, np.nan)
        self._channels[list(channels)] = list(channels.values())
        self._blocks = BlockReader(header, passed_over)
        # Decided once for a file: by the header, or else by the first strengths.
        self._in_dbhz = "DBHZ" in header.first("SIGNAL STRENGTH UNIT").upper() or None
        self._least_peak_dbhz = _LEAST_PEAK_DBHZ if header.version < 3 else _HIGHEST_RINEX_FLAG
        self._position = station_position(header)
        self._equipment = equipment(header, self._position)
        self._apply(header)
        if not self._columns:
            raise InputError("the RINEX header lists no pseudorange of a supported constellation")

    def read(self, lines: Iterator[bytes]) -> Iterator[Record]:
        yield from (self._position, self._equipment)
        batch: list[Block] = []
        size = 0
        for item in self._blocks.read(lines):
            if isinstance(item, Block):
                batch.append(item)
                size += len(item.lines) + 1
            if isinstance(item, Header) or size >= _BATCH_LINES:
                yield from self._epochs(batch)
                batch, size = [], 0
            if isinstance(item, Header):
                self._apply(item)
        yield from self._epochs(batch)

    def _apply(self, header: Header) -> None:
        if names := " ".join(line[6:] for line in header.all("# / TYPES OF OBSERV")).split():
            self._types = dict.fromkeys(CONSTELLATIONS, names)
        types: list[str] = []
        for line in header.all("SYS / # / OBS TYPES"):
            if line[:1].strip():
                types = []
                if line[0] in CONSTELLATION_BY_LETTER:
                    self._types[CONSTELLATION_BY_LETTER[line[0]]] = types
            types += line[6:].split()
        self._blocks.fields = len(self._types.get(Constellation.GPS, ()))
        self._factors |= scale_factors(header)
        columns = {
            system: Columns(system, names, self._version, self._factors.get(system, {}))
            for system, names in self._types.items()
        }
        self._columns = {system: found for system, found in columns.items() if len(found.signals)}
        for name, channel in re.findall(
            r"(R[ \d]\d) +(-?\d\d?)", " ".join(header.all("GLONASS SLOT / FRQ #"))
        ):
            if name.encode() in _SATELLITES:
                self._channels[_SATELLITES[name.encode()]] = int(channel)

    def _note(self, constellation: Constellation, columns: Columns, lines: int) -> None:
        self._passed_over["damaged fields"] += columns.damaged_fields
        columns.damaged_fields = 0
        if columns.unread and self._version >= 3:  # version 2 lists every type for every system
            self._passed_over[f"fields of {constellation.title} {', '.join(columns.unread)}"] += lines * len(
                columns.unread
            )

    def _epochs(self, batch: list[Block]) -> Iterator[Epoch]:
        lines = [line for block in batch for line in block.lines]
        satellite_of_line = np.array([_SATELLITES.get(line[:3], -1) for line in lines], dtype=int)
        for index in (satellite_of_line < 0).nonzero()[0].tolist():
            system = OTHER_SYSTEMS.get(lines[index][:1].decode("latin-1"))
            self._passed_over[f"lines of {system}" if system else "lines of no known satellite"] += 1
        pieces: list[tuple[Integers, Integers, Floats, Integers]] = [
            (np.empty(0, int), np.empty(0, int), np.empty((0, 4)), np.empty(0, np.uint8))
        ]
        for constellation, columns in self._columns.items():
            chosen = (satellite_of_line // SLOTS_PER_CONSTELLATION == constellation).nonzero()[0]
            if len(chosen):
                values, flags = columns.read([lines[index][3:] for index in chosen.tolist()])
                self._note(constellation, columns, len(chosen))
                rows, signals = np.isfinite(values[:, :, 0]).nonzero()
                pieces.append(
                    (chosen[rows], columns.signals[signals], values[rows, signals], flags[rows, signals])
                )
        line_of_row, signal, values, flags = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        order = np.argsort(line_of_row, kind="stable")
        line_of_row, signal, flags = line_of_row[order], signal[order], flags[order]
        code_m, carrier_cycles, doppler_hz, strength = values[order].T.copy()
        satellite = satellite_of_line[line_of_row]
        frequency_hz = frequencies_hz(signal, self._channels[satellite])
        carrier_m = carrier_cycles * SPEED_OF_LIGHT_MPS / frequency_hz
        slipped, half_cycle_open = flags & 1 > 0, (flags & 2 > 0) & (self._version >= 3)
        if self._in_dbhz is None and np.isfinite(strength).any():
            self._in_dbhz = self._least_peak_dbhz <= np.nanpercentile(strength, 95) <= _STRONGEST_DBHZ
        if not self._in_dbhz:
            strength[:] = np.nan

        ends = np.searchsorted(line_of_row, np.cumsum([len(block.lines) for block in batch])).tolist()
        for block, start, end in zip(batch, [0, *ends], ends, strict=False):
            yield Epoch(
                time=block.time,
                leap_seconds=None,
                satellite=satellite[start:end],
                signal=signal[start:end],
                frequency_hz=frequency_hz[start:end],
                code_m=code_m[start:end],
                carrier_m=carrier_m[start:end],
                doppler_hz=doppler_hz[start:end],
                cn0_dbhz=strength[start:end],
                slipped=slipped[start:end] | block.power_failed,
                half_cycle_open=half_cycle_open[start:end],
            )
