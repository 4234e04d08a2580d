"""Epochs to a RINEX 3.04 observation file."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from stationd import __version__
from stationd.formats.antenna_name import igs_antenna_name
from stationd.formats.rinex.header import GLONASS_BIAS_CODES
from stationd.gnss.earth import Ecef
from stationd.gnss.records import Epoch, Equipment
from stationd.gnss.satellites import CONSTELLATIONS, SATELLITE_NAMES, Constellation, constellation_of
from stationd.gnss.signals import SIGNAL_BY_CODE, SIGNALS, SPEED_OF_LIGHT_MPS, channels_of
from stationd.gnss.time import GpsTime

_KINDS = "CLDS"
_TYPES_IN_LINE, _CHANNELS_IN_LINE = 13, 8
_CARRIER_WRAP = 1e9  # a carrier that outgrows its field is wrapped, as RINEX allows
_FIELDS, _BLANK, _FLAGS = "%14.3f  %14.3f%s %14.3f  %14.3f  ", " " * 16 * len(_KINDS), np.array(list(" 123"))
# Version 3 has no code for QZSS L1C/B. A satellite sends it in place of L1 C/A, so it takes that one's columns.
_QZSS_L1CB, _QZSS_L1CA = (SIGNAL_BY_CODE[Constellation.QZSS, code] for code in ("1E", "1C"))
_COLUMN_OF = np.array([_QZSS_L1CA if each == _QZSS_L1CB else each for each in range(len(SIGNALS))])


@dataclass
class Contents:
    """What the header must say of the epochs, gathered before any is written."""

    signals: set[int] = field(default_factory=set)
    channels: dict[int, int] = field(default_factory=dict)
    first: GpsTime | None = None
    last: GpsTime | None = None
    epochs: int = 0
    intervals_s: Counter[float] = field(default_factory=Counter)

    def add(self, epoch: Epoch) -> None:
        self.signals.update(epoch.signal.tolist())
        channels = channels_of(epoch.signal, epoch.frequency_hz)
        rows = np.isfinite(channels)
        self.channels.update(zip(epoch.satellite[rows].tolist(), map(int, channels[rows]), strict=True))
        if self.last:
            self.intervals_s[round(epoch.time - self.last, 2)] += 1
        self.first, self.last, self.epochs = self.first or epoch.time, epoch.time, self.epochs + 1


class ObservationWriter:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        signals = set(_COLUMN_OF[list(contents.signals)].tolist())
        self._columns = {
            group: own
            for group in CONSTELLATIONS
            if (own := sorted(each for each in signals if SIGNALS[each].constellation is group))
        }

    def header(
        self, equipment: Equipment, marker_ecef_m: Ecef | None, offset_enu_m: Ecef, now: datetime
    ) -> str:
        lines = (
            *self._station_lines(equipment, marker_ecef_m, offset_enu_m, now),
            *self._content_lines(equipment),
        )
        return "".join(f"{content:<60}{label}\n" for content, label in (*lines, ("", "END OF HEADER")))

    def epoch(self, epoch: Epoch) -> str:
        with np.errstate(invalid="ignore"):
            cycles = np.fmod(epoch.carrier_m * epoch.frequency_hz / SPEED_OF_LIGHT_MPS, _CARRIER_WRAP)
        measured = np.isfinite(epoch.code_m) | np.isfinite(cycles)
        values = np.array((epoch.code_m, cycles, epoch.doppler_hz, epoch.cn0_dbhz)).compress(measured, axis=1)
        code_m, carrier, doppler_hz, cn0_dbhz = np.where(
            np.abs(values) < _CARRIER_WRAP, values, np.nan
        ).tolist()
        flags = _FLAGS[((epoch.slipped + 2 * epoch.half_cycle_open) * np.isfinite(cycles))[measured]].tolist()
        texts = map(_FIELDS.__mod__, zip(code_m, carrier, flags, doppler_hz, cn0_dbhz, strict=True))
        fields: dict[int, dict[int, str]] = {}
        rows = zip(
            epoch.satellite[measured].tolist(),
            _COLUMN_OF[epoch.signal[measured]].tolist(),
            texts,
            strict=True,
        )
        for satellite, column, text in rows:
            fields.setdefault(satellite, {}).setdefault(column, text)
        moment, second = _calendar(epoch.time)
        lines = [f"> {moment:%Y %m %d %H %M}{second:11.7f}  0{len(fields):3d}"]
        for satellite, own in sorted(fields.items()):
            row = "".join([own.get(each, _BLANK) for each in self._columns[constellation_of(satellite)]])
            lines.append((SATELLITE_NAMES[satellite] + row.replace("nan", "   ")).rstrip())
        return "\n".join(lines) + "\n"

    def _station_lines(
        self, equipment: Equipment, marker_ecef_m: Ecef | None, offset_enu_m: Ecef, now: datetime
    ) -> Iterator[tuple[str, str]]:
        system = next(iter(self._columns)).letter if len(self._columns) == 1 else "M"
        east_m, north_m, up_m = offset_enu_m
        yield f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}{system}", "RINEX VERSION / TYPE"
        yield _texts(f"stationd {__version__}", "", f"{now:%Y%m%d %H%M%S} UTC"), "PGM / RUN BY / DATE"
        yield _ascii(equipment.marker, 60), "MARKER NAME"
        yield "GEODETIC", "MARKER TYPE"
        yield "", "OBSERVER / AGENCY"
        yield _texts(equipment.receiver_serial, equipment.receiver, equipment.firmware), "REC # / TYPE / VERS"
        yield _texts(equipment.antenna_serial, igs_antenna_name(equipment.antenna or "")), "ANT # / TYPE"
        yield "".join(f"{part:14.4f}" for part in marker_ecef_m or (0, 0, 0)), "APPROX POSITION XYZ"
        yield "".join(f"{part:14.4f}" for part in (up_m, east_m, north_m)), "ANTENNA: DELTA H/E/N"

    def _content_lines(self, equipment: Equipment) -> Iterator[tuple[str, str]]:
        contents = self._contents
        for group, signals in self._columns.items():
            types = [f" {kind}{SIGNALS[each].code}" for each in signals for kind in _KINDS]
            yield from _wrapped(
                f"{group.letter}  {len(types):3d}", types, _TYPES_IN_LINE, "SYS / # / OBS TYPES"
            )
        if _QZSS_L1CB in contents.signals:
            yield "QZSS L1C/B is given as 1C: version 3 has no code for it", "COMMENT"
        yield "DBHZ", "SIGNAL STRENGTH UNIT"
        for interval_s, _ in contents.intervals_s.most_common(1):
            yield f"{interval_s:10.3f}", "INTERVAL"
        for time, label in ((contents.first, "TIME OF FIRST OBS"), (contents.last, "TIME OF LAST OBS")):
            assert time
            moment, second = _calendar(time)
            yield "".join(f"{part:6d}" for part in moment.timetuple()[:5]) + f"{second:13.7f}     GPS", label
        for group in self._columns:
            yield group.letter, "SYS / PHASE SHIFT"  # left blank, which says that no shift is known
        if Constellation.GLONASS in self._columns:
            slots = [
                f"{SATELLITE_NAMES[key]} {channel:2d} " for key, channel in sorted(contents.channels.items())
            ]
            yield from _wrapped(f"{len(slots):3d} ", slots, _CHANNELS_IN_LINE, "GLONASS SLOT / FRQ #")
            known = equipment.glonass_biases.biases_m if equipment.glonass_biases else (None,) * 4
            biases = (
                f" {code} " + ("" if each is None else f"{each:.3f}").rjust(8)
                for code, each in zip(GLONASS_BIAS_CODES, known, strict=True)
            )
            yield "".join(biases), "GLONASS COD/PHS/BIS"


def _wrapped(start: str, items: list[str], in_line: int, label: str) -> Iterator[tuple[str, str]]:
    for at in range(0, max(len(items), 1), in_line):
        yield (" " * len(start) if at else start) + "".join(items[at : at + in_line]), label


def _calendar(time: GpsTime) -> tuple[datetime, float]:
    """The minute, and the second to the format's tenth of a microsecond."""
    minutes, ticks = divmod((time.nanoseconds + 50) // 100, 60 * 10**7)
    return GpsTime(minutes * 60 * 10**9).utc(leap_seconds=0), ticks / 1e7


def _texts(*texts: str | None) -> str:
    return "".join(_ascii(text, 20).ljust(20) for text in texts)


def _ascii(text: str | None, width: int) -> str:
    """The columns count bytes, and a line break would begin a header line of its own."""
    letters = (each for each in unicodedata.normalize("NFKD", text or "") if not unicodedata.combining(each))
    return "".join(each if " " <= each <= "~" else "?" for each in letters)[:width]
