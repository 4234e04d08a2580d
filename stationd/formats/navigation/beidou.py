"""BeiDou D1 and D2 (BDS-SIS-ICD-B1I, 5.2 and 5.3). A subframe here is 300 bits, de-interleaved."""

from collections import defaultdict
from dataclasses import dataclass, replace

from stationd.formats.bits import Layout, Values, join_words, signed, split_words, unsigned
from stationd.formats.navigation import elements
from stationd.formats.navigation.elements import ANGLE, ANGLE_RATE, Parts
from stationd.gnss.ephemeris import URA_BOUNDS_M, KeplerEphemeris, NavigationMessage, ura_index
from stationd.gnss.records import Broadcast, IonosphereParameters
from stationd.gnss.satellites import Constellation
from stationd.gnss.time import BEIDOU_BEHIND_GPS_S, BEIDOU_FIRST_GPS_WEEK, GpsTime

_PREAMBLE = 0x712
_HEADER = Layout(300, preamble=unsigned("0/11"), subframe=unsigned("15/3"), tow_s=unsigned("18/8+30/12"))
_D2_PAGE = Layout(300, page=unsigned("42/4"))


@dataclass(frozen=True)
class Message:
    """Fields run across subframes, so the layout spans all of them, laid end to end."""

    parts: int
    spacing_s: int
    layout: Layout


D1 = Message(
    3,
    6,
    Layout(
        900,
        health=unsigned("42/1"),
        clock_issue=unsigned("43/5"),
        ura=unsigned("48/4"),
        week=unsigned("60/13"),
        clock_tow_s=unsigned("73/9+90/8", 8),
        group_delay_s=signed("98/10", 1e-10),
        second_group_delay_s=signed("108/4+120/6", 1e-10),
        clock_drift_rate_per_s=signed("214/11", 2.0**-66),
        clock_bias_s=signed("225/7+240/17", 2.0**-33),
        clock_drift=signed("257/5+270/17", 2.0**-50),
        issue=unsigned("287/5"),
        mean_motion_difference_radps=signed("342/10+360/6", ANGLE_RATE),
        latitude_cosine_rad=signed("366/16+390/2", 2.0**-31),
        mean_anomaly_rad=signed("392/20+420/12", ANGLE),
        eccentricity=unsigned("432/10+450/22", 2.0**-33),
        latitude_sine_rad=signed("480/18", 2.0**-31),
        radius_cosine_m=signed("498/4+510/14", 2.0**-6),
        radius_sine_m=signed("524/8+540/10", 2.0**-6),
        root_semi_major_axis=unsigned("550/12+570/20", 2.0**-19),
        orbit_tow_s=unsigned("590/2+642/10+660/5", 8),
        inclination_rad=signed("665/17+690/15", ANGLE),
        inclination_cosine_rad=signed("705/7+720/11", 2.0**-31),
        node_rate_radps=signed("731/11+750/13", ANGLE_RATE),
        inclination_sine_rad=signed("763/9+780/9", 2.0**-31),
        inclination_rate_radps=signed("789/13+810/1", ANGLE_RATE),
        node_rad=signed("811/21+840/11", ANGLE),
        perigee_rad=signed("851/11+870/21", ANGLE),
        **elements.ionosphere_fields(
            "126/8", "134/8", "150/8", "158/8", "166/6+180/2", "182/8", "190/8", "198/4+210/4"
        ),
    ),
)
D2 = Message(
    10,
    3,
    Layout(
        3000,
        health=unsigned("46/1"),
        clock_issue=unsigned("47/5"),
        ura=unsigned("60/4"),
        week=unsigned("64/13"),
        clock_tow_s=unsigned("77/5+90/12", 8),
        group_delay_s=signed("102/10", 1e-10),
        second_group_delay_s=signed("120/10", 1e-10),
        clock_bias_s=signed("700/12+720/12", 2.0**-33),
        clock_drift=signed("732/4+946/6+960/12", 2.0**-50),
        clock_drift_rate_per_s=signed("972/10+990/1", 2.0**-66),
        issue=unsigned("991/5"),
        mean_motion_difference_radps=signed("996/16", ANGLE_RATE),
        latitude_cosine_rad=signed("1020/14+1246/4", 2.0**-31),
        mean_anomaly_rad=signed("1250/2+1260/22+1290/8", ANGLE),
        latitude_sine_rad=signed("1298/14+1320/4", 2.0**-31),
        eccentricity=unsigned("1324/10+1546/6+1560/16", 2.0**-33),
        root_semi_major_axis=unsigned("1576/6+1590/22+1620/4", 2.0**-19),
        inclination_cosine_rad=signed("1624/10+1846/6+1860/2", 2.0**-31),
        inclination_sine_rad=signed("1862/18", 2.0**-31),
        orbit_tow_s=unsigned("1880/2+1890/15", 8),
        inclination_rad=signed("1905/7+1920/14+2146/6+2160/5", ANGLE),
        radius_cosine_m=signed("2165/17+2190/1", 2.0**-6),
        radius_sine_m=signed("2191/18", 2.0**-6),
        node_rate_radps=signed("2209/3+2220/16+2446/5", ANGLE_RATE),
        node_rad=signed("2451/1+2460/22+2490/9", ANGLE),
        perigee_rad=signed("2499/13+2520/14+2746/5", ANGLE),
        inclination_rate_radps=signed("2751/1+2760/13", ANGLE_RATE),
        **elements.ionosphere_fields(
            "346/6+360/2", "362/8", "370/8", "378/4+390/4", "394/8", "402/8", "410/2+420/6", "426/8"
        ),
    ),
)


class BeidouDecoder:
    """Tries every subframe as both messages: only the right one finds its parts at the right spacing.

    Generation 8 does not say which it is, and the satellite's number is no safe guide.
    """

    def __init__(self) -> None:
        self._satellites: defaultdict[tuple[int, Message], Parts] = defaultdict(Parts)

    def decode(self, satellite: int, bits: int, now: GpsTime) -> list[Broadcast]:
        header = _HEADER.read(bits)
        if header["preamble"] != _PREAMBLE:
            return []
        part = header | {"bits": bits}
        records = self._assemble(satellite, D1, header["subframe"], part, now)
        if header["subframe"] == 1:
            records += self._assemble(satellite, D2, _D2_PAGE.read(bits)["page"], part, now)
        return records

    def _assemble(
        self, satellite: int, message: Message, number: int, part: Values, now: GpsTime
    ) -> list[Broadcast]:
        parts = self._satellites[satellite, message]
        parts.add(number, part, now)
        if number == 1 and parts.ephemeris:
            health = message.layout.read(part["bits"] << 300 * (message.parts - 1))["health"]
            return parts.news(replace(parts.ephemeris, health=health))
        found = parts.gather(range(1, message.parts + 1), now) if number == message.parts else []
        # There is no issue number to match: the parts must be of one frame, and toe must equal toc.
        if len({part["tow_s"] - index * message.spacing_s for index, part in enumerate(found)}) != 1:
            return []
        values = message.layout.read(join_words((part["bits"] for part in found), 300))
        if values["orbit_tow_s"] != values["clock_tow_s"]:
            return []
        ephemeris = elements.kepler_from(
            values,
            GpsTime.from_week(values["week"] + BEIDOU_FIRST_GPS_WEEK, found[0]["tow_s"]),
            BEIDOU_BEHIND_GPS_S,
            satellite=satellite,
            message=NavigationMessage.D1_D2,
            accuracy_m=URA_BOUNDS_M[values["ura"]],
        )
        news = parts.news(ephemeris)
        return [*news, elements.ionosphere_from(values, Constellation.BEIDOU)] if news else []


def encode(
    message: Message, ephemeris: KeplerEphemeris, ionosphere: IonosphereParameters, start: GpsTime
) -> int:
    """The D1 subframe, or the page of D2 subframe 1, that begins at `start`. Parity bits stay zero."""
    start += -BEIDOU_BEHIND_GPS_S
    index = round(start.tow_s) % 30 // message.spacing_s
    values = elements.values_from(ephemeris, BEIDOU_BEHIND_GPS_S) | elements.ionosphere_values(ionosphere)
    values |= {"ura": ura_index(ephemeris.accuracy_m), "week": start.week - BEIDOU_FIRST_GPS_WEEK}
    parts = split_words(message.layout.write(values), 300, message.parts)
    bits = parts[index] if index < message.parts else 0
    if message is D2:
        bits |= _D2_PAGE.write({"page": index + 1})
    subframe = 1 if message is D2 else index + 1
    return bits | _HEADER.write({"preamble": _PREAMBLE, "subframe": subframe, "tow_s": start.tow_s})
