"""Galileo I/NAV (OS SIS ICD, 4.3). A page here is its even and odd halves, each padded to 128 bits."""

from collections import defaultdict
from dataclasses import replace

from stationd.formats.bits import Layout, signed, unsigned
from stationd.formats.checksums import crc24q
from stationd.formats.navigation import elements
from stationd.formats.navigation.elements import ANGLE, ANGLE_RATE, Parts
from stationd.gnss.ephemeris import EVERY_SIGNAL, KeplerEphemeris, NavigationMessage, sisa_index
from stationd.gnss.records import Broadcast, SignalHealth
from stationd.gnss.satellites import number_of
from stationd.gnss.time import GALILEO_FIRST_GPS_WEEK, GpsTime

PAGE_S = 2
_ODD_NOMINAL = 0b0010
_DUMMY = 63

_PAGE = Layout(
    256,
    kind=unsigned("0/2+128/2"),
    word=unsigned("2/112+130/16"),
    checked=unsigned("0/114+128/82"),
    crc=unsigned("210/24"),
)
_WORDS = {
    1: Layout(
        128,
        issue=unsigned("6/10"),
        orbit_tow_s=unsigned("16/14", 60),
        mean_anomaly_rad=signed("30/32", ANGLE),
        eccentricity=unsigned("62/32", 2.0**-33),
        root_semi_major_axis=unsigned("94/32", 2.0**-19),
    ),
    2: Layout(
        128,
        issue=unsigned("6/10"),
        node_rad=signed("16/32", ANGLE),
        inclination_rad=signed("48/32", ANGLE),
        perigee_rad=signed("80/32", ANGLE),
        inclination_rate_radps=signed("112/14", ANGLE_RATE),
    ),
    3: Layout(
        128,
        issue=unsigned("6/10"),
        node_rate_radps=signed("16/24", ANGLE_RATE),
        mean_motion_difference_radps=signed("40/16", ANGLE_RATE),
        latitude_cosine_rad=signed("56/16", 2.0**-29),
        latitude_sine_rad=signed("72/16", 2.0**-29),
        radius_cosine_m=signed("88/16", 2.0**-5),
        radius_sine_m=signed("104/16", 2.0**-5),
        sisa=unsigned("120/8"),
    ),
    4: Layout(
        128,
        issue=unsigned("6/10"),
        number=unsigned("16/6"),
        inclination_cosine_rad=signed("22/16", 2.0**-29),
        inclination_sine_rad=signed("38/16", 2.0**-29),
        clock_tow_s=unsigned("54/14", 60),
        clock_bias_s=signed("68/31", 2.0**-34),
        clock_drift=signed("99/21", 2.0**-46),
        clock_drift_rate_per_s=signed("120/6", 2.0**-59),
    ),
    5: Layout(
        128,
        group_delay_s=signed("47/10", 2.0**-32),
        second_group_delay_s=signed("57/10", 2.0**-32),
        e5b_health=unsigned("67/2+71/1"),
        e1_health=unsigned("69/2+72/1"),
        week=unsigned("73/12"),
        tow_s=unsigned("85/20"),
    ),
}


class InavDecoder:
    def __init__(self) -> None:
        self._satellites: defaultdict[int, Parts] = defaultdict(Parts)

    def decode(self, satellite: int, bits: int, now: GpsTime, on_e5b: bool = False) -> list[Broadcast]:
        page = _PAGE.read(bits)
        number = page["word"] >> 122
        wanted = number in _WORDS or number == _DUMMY
        if not wanted or page["kind"] != _ODD_NOMINAL or _crc(page["checked"]) != page["crc"]:
            return []
        # A signal that carries dummy messages is unhealthy (OS SDD, 2.3.1.4).
        source, codes = ("E5b dummy", ("7", "8")) if on_e5b else ("E1 dummy", EVERY_SIGNAL)
        if number == _DUMMY:
            return [SignalHealth(satellite, source, now, codes)]
        alive = [SignalHealth(satellite, source, now, ())] if number == 5 else []
        return [*alive, *self._assemble(satellite, number, page["word"], now)]

    def _assemble(self, satellite: int, number: int, word: int, now: GpsTime) -> list[Broadcast]:
        parts, values = self._satellites[satellite], _WORDS[number].read(word)
        if number == 5:
            values["health"] = values["e5b_health"] << 6 | values["e1_health"]
        if not parts.add(number, values, now):
            return []  # each word comes again every 30 s, and changes every 10 minutes at most
        found = parts.gather(range(1, 6), now)
        if found and len({part["issue"] for part in found[:4]}) == 1:
            values = elements.merged(found)
            if values["number"] != number_of(satellite):
                return []
            return parts.news(elements.galileo_from(values, satellite, NavigationMessage.INAV))
        if number == 5 and parts.ephemeris:
            return parts.news(replace(parts.ephemeris, health=values["health"]))
        return []


def encode(ephemeris: KeplerEphemeris, start: GpsTime) -> int:
    """The page that begins at `start`, in a cycle of the five ephemeris words."""
    number = round(start.tow_s) // PAGE_S % 5 + 1
    values = elements.values_from(ephemeris) | {
        "sisa": sisa_index(ephemeris.accuracy_m),
        "number": number_of(ephemeris.satellite),
        "e5b_health": ephemeris.health >> 6,
        "e1_health": ephemeris.health & 7,
        "week": start.week - GALILEO_FIRST_GPS_WEEK,
        "tow_s": start.tow_s,
    }
    page = {
        "kind": _ODD_NOMINAL,
        "word": number << 122 | _WORDS[number].write(values),
        "checked": 0,
        "crc": 0,
    }
    return _PAGE.write(page | {"crc": _crc(_PAGE.read(_PAGE.write(page))["checked"])})


def _crc(checked: int) -> int:
    return crc24q(checked.to_bytes(25, "big"))
