"""Observation lines to arrays, thousands at a time: a day has millions of fields."""

from collections.abc import Mapping

import numpy as np

from stationd.formats.rinex.header import number
from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.satellites import Constellation
from stationd.gnss.signals import SIGNAL_BY_CODE

FIELD_WIDTH = 16  # F14.3, then the loss-of-lock and strength digits
_POINT = 10
_MILLIS = np.array([*(10.0**power for power in range(12, 2, -1)), 0, 100, 10, 1, 0, 0])
# RINEX 2 names a code by its kind, and everything else by its band alone.
_VERSION_2_CODES = {
    Constellation.GPS: {"C1": "1C", "P1": "1W", "P2": "2W", "C2": "2X", "C5": "5X"},
    Constellation.GLONASS: {"C1": "1C", "P1": "1P", "P2": "2P", "C2": "2C"},
    Constellation.GALILEO: {"C1": "1X", "C5": "5X", "C7": "7X", "C8": "8X", "C6": "6X"},
}


class Columns:
    """Which field holds the code, carrier, Doppler and strength of each signal of one constellation."""

    def __init__(
        self, constellation: Constellation, types: list[str], version: float, factors: Mapping[str, int]
    ) -> None:
        """`factors` is what values were multiplied by before they were written: by type, or under "" for all."""
        self._factors = np.array([*(factors.get(name, factors.get("", 1)) for name in types), 1])
        if version < 3:
            codes = _VERSION_2_CODES.get(constellation, {})
            names = {code: [name, *(kind + name[1] for kind in "LDS")] for name, code in codes.items()}
        else:
            if constellation is Constellation.BEIDOU:  # B1I was band 1 until version 3.02
                old = "IQX" if version < 3.03 else "IQ"
                types = [
                    f"{name[0]}2{name[2:]}" if name[1:2] == "1" and name[2:] in old else name
                    for name in types
                ]
            names = {name[1:]: [kind + name[1:] for kind in "CLDS"] for name in types}
        found = {
            SIGNAL_BY_CODE[constellation, code]: [
                types.index(name) if name in types else -1 for name in group
            ]
            for code, group in names.items()
            if (constellation, code) in SIGNAL_BY_CODE and group[0] in types
        }
        self.signals = np.array(list(found), dtype=int)
        self._fields = np.array(list(found.values()), dtype=int).reshape(-1, 4)
        self._count = len(types)
        self.unread = [
            name for index, name in enumerate(types) if name[:1] in "CP" and index not in self._fields
        ]
        self.damaged_fields = 0

    def read(self, lines: list[bytes]) -> tuple[Floats, Integers]:
        """Values (lines, signals, 4), NaN where absent; and loss-of-lock bits (lines, signals)."""
        width = self._count * FIELD_WIDTH
        # One blank field is added to each line: it is what the index -1 finds.
        text = b"".join([line[:width].ljust(width + FIELD_WIDTH) for line in lines])
        characters = np.frombuffer(text, np.uint8).reshape(-1, FIELD_WIDTH)
        values = np.full(len(characters), np.nan)
        # A field that stops short of its last digit was cut off, and is left out.
        filled = (characters[:, 13] != ord(" ")).nonzero()[0]
        values[filled] = _parse(characters.take(filled, axis=0))
        self.damaged_fields += int(np.count_nonzero(np.isnan(values[filled])))
        values[values == 0] = np.nan  # RINEX's other way to say "absent"
        flags = characters[:, 14] - np.uint8(ord("0"))
        flags = np.where(flags < 8, flags, 0).reshape(len(lines), -1)
        return (values.reshape(len(lines), -1) / self._factors)[:, self._fields], flags[:, self._fields[:, 1]]


def _parse(characters: Integers) -> Floats:
    digits = characters - np.uint8(ord("0"))
    is_digit = digits < 10
    values: Floats = (digits * is_digit) @ _MILLIS / 1000
    is_minus = characters == ord("-")
    values[_any_in_rows(is_minus)] *= -1
    unusual = ~(is_digit | is_minus | (characters == ord(" ")))
    unusual[:, _POINT] = characters[:, _POINT] != ord(".")
    for row in _any_in_rows(unusual).nonzero()[0].tolist():
        try:
            values[row] = number(characters[row, :14].tobytes().decode("latin-1"))
        except ValueError:
            values[row] = np.nan
    values[np.abs(values) > 1e12] = np.nan
    return values


def _any_in_rows(flags: Flags) -> Flags:
    """As `flags.any(axis=1)` for rows of 16, ten times as fast."""
    halves = flags.view(np.uint64)
    result: Flags = (halves[:, 0] | halves[:, 1]) != 0
    return result
