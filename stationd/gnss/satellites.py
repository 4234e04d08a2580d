"""Constellations, and satellites as small integers that index arrays."""

from enum import IntEnum

from stationd.gnss.time import BEIDOU_BEHIND_GPS_S

SLOTS_PER_CONSTELLATION = 64


class Constellation(IntEnum):
    GPS = 0
    GLONASS = 1
    GALILEO = 2
    BEIDOU = 3
    QZSS = 4

    @property
    def letter(self) -> str:
        return "GRECJ"[self]

    @property
    def title(self) -> str:
        return ("GPS", "GLONASS", "Galileo", "BeiDou", "QZSS")[self]

    @property
    def behind_gps_s(self) -> int:
        """How far its week's seconds lag GPS time. GLONASS counts in UTC, and has no such constant."""
        return BEIDOU_BEHIND_GPS_S if self is Constellation.BEIDOU else 0


CONSTELLATIONS = tuple(Constellation)
CONSTELLATION_BY_LETTER = {constellation.letter: constellation for constellation in CONSTELLATIONS}
SATELLITE_SLOTS = len(CONSTELLATIONS) * SLOTS_PER_CONSTELLATION
SATELLITE_NAMES = tuple(
    f"{constellation.letter}{number:02d}"
    for constellation in CONSTELLATIONS
    for number in range(SLOTS_PER_CONSTELLATION)
)
SATELLITE_BY_NAME = {name: index for index, name in enumerate(SATELLITE_NAMES) if name[1:] != "00"}


def satellite_index(constellation: Constellation, number: int) -> int | None:
    """From the RINEX number (QZSS counts from 1). None when out of range, as GLONASS slot 255 is."""
    return constellation * SLOTS_PER_CONSTELLATION + number if 0 < number < SLOTS_PER_CONSTELLATION else None


def constellation_of(satellite: int) -> Constellation:
    return CONSTELLATIONS[satellite // SLOTS_PER_CONSTELLATION]


def number_of(satellite: int) -> int:
    return satellite % SLOTS_PER_CONSTELLATION
