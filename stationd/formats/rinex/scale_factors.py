"""The header lines that say by what observations were multiplied before they were written."""

from stationd.errors import InputError
from stationd.formats.rinex.header import Header
from stationd.gnss.satellites import CONSTELLATION_BY_LETTER, CONSTELLATIONS, Constellation


def scale_factors(header: Header) -> dict[Constellation, dict[str, int]]:
    """By observation type. A line that lists no type is for all of them, and stands under ""."""
    result: dict[Constellation, dict[str, int]] = {}
    for line in header.all("OBS SCALE FACTOR"):  # version 2
        for constellation in CONSTELLATIONS:
            result.setdefault(constellation, {}).update(
                dict.fromkeys(line[12:].split() or [""], _factor(line[:6]))
            )
    factors: dict[str, int] = {}
    factor = 1
    for line in header.all("SYS / SCALE FACTOR"):
        names = line[10:].split()
        if line[:1].strip():
            known = CONSTELLATION_BY_LETTER.get(line[0])
            factors, factor = {} if known is None else result.setdefault(known, {}), _factor(line[1:6])
            names = names or [""]
        factors.update(dict.fromkeys(names, factor))
    return result


def _factor(text: str) -> int:
    if not text.strip().isdecimal() or not int(text):
        raise InputError(f"the RINEX scale factor {text.strip()!r} is not a whole number above zero")
    return int(text)
