"""GPS and QZSS LNAV (IS-GPS-200, 20.3.3). A subframe here is its 240 data bits, without parity."""

from collections import defaultdict
from dataclasses import replace

from stationd.formats.bits import Layout, Values, signed, unsigned
from stationd.formats.navigation import elements
from stationd.formats.navigation.elements import ANGLE, ANGLE_RATE, Parts
from stationd.gnss.ephemeris import EVERY_SIGNAL, URA_BOUNDS_M, KeplerEphemeris, NavigationMessage, ura_index
from stationd.gnss.records import Broadcast, IonosphereParameters, SignalHealth
from stationd.gnss.satellites import Constellation, constellation_of
from stationd.gnss.time import SECONDS_PER_WEEK, GpsTime

PREAMBLE = 0x8B
SUBFRAME_S = 6
_IONOSPHERE_PAGE = 56
_NO_GROUP_DELAY_S = -128 * 2.0**-31

_HEADER = Layout(
    240,
    preamble=unsigned("0/8"),
    next_tow_s=unsigned("24/17", SUBFRAME_S),
    alert=unsigned("41/1"),
    subframe=unsigned("43/3"),
)
_SUBFRAMES = {
    1: Layout(
        240,
        week=unsigned("48/10"),
        relayed_l2_codes=unsigned("58/2"),
        ura=unsigned("60/4"),
        relayed_l2_data_off=unsigned("72/1"),
        health=unsigned("64/6"),
        clock_issue=unsigned("70/2+168/8"),
        group_delay_s=signed("160/8", 2.0**-31),
        clock_tow_s=unsigned("176/16", 16),
        clock_drift_rate_per_s=signed("192/8", 2.0**-55),
        clock_drift=signed("200/16", 2.0**-43),
        clock_bias_s=signed("216/22", 2.0**-31),
    ),
    2: Layout(
        240,
        issue=unsigned("48/8"),
        radius_sine_m=signed("56/16", 2.0**-5),
        mean_motion_difference_radps=signed("72/16", ANGLE_RATE),
        mean_anomaly_rad=signed("88/32", ANGLE),
        latitude_cosine_rad=signed("120/16", 2.0**-29),
        eccentricity=unsigned("136/32", 2.0**-33),
        latitude_sine_rad=signed("168/16", 2.0**-29),
        root_semi_major_axis=unsigned("184/32", 2.0**-19),
        orbit_tow_s=unsigned("216/16", 16),
        relayed_long_fit=unsigned("232/1"),
    ),
    3: Layout(
        240,
        inclination_cosine_rad=signed("48/16", 2.0**-29),
        node_rad=signed("64/32", ANGLE),
        inclination_sine_rad=signed("96/16", 2.0**-29),
        inclination_rad=signed("112/32", ANGLE),
        radius_cosine_m=signed("144/16", 2.0**-5),
        perigee_rad=signed("160/32", ANGLE),
        node_rate_radps=signed("192/24", ANGLE_RATE),
        issue=unsigned("216/8"),
        inclination_rate_radps=signed("224/14", ANGLE_RATE),
    ),
}
_IONOSPHERE = Layout(
    240,
    data_id=unsigned("48/2"),
    page=unsigned("50/6"),
    leap_seconds=signed("192/8"),
    **elements.ionosphere_fields(*(f"{offset}/8" for offset in range(56, 120, 8))),
)


class LnavDecoder:
    def __init__(self) -> None:
        self._satellites: defaultdict[int, Parts] = defaultdict(Parts)

    def decode(self, satellite: int, bits: int, now: GpsTime) -> list[Broadcast]:
        header = _HEADER.read(bits)
        if header["preamble"] != PREAMBLE or not 1 <= header["subframe"] <= 5:
            return []
        # The alert flag says that the accuracy may be worse than stated (20.3.3.2).
        alert = SignalHealth(satellite, "LNAV alert", now, EVERY_SIGNAL * header["alert"])
        return [alert, *self._content(satellite, header, bits, now)]

    def _content(self, satellite: int, header: Values, bits: int, now: GpsTime) -> list[Broadcast]:
        number, constellation = header["subframe"], constellation_of(satellite)
        if number not in _SUBFRAMES:
            values = _IONOSPHERE.read(bits)
            carries_pages = number == 4 or (number == 5 and constellation is Constellation.QZSS)
            if carries_pages and values["page"] == _IONOSPHERE_PAGE:
                return [elements.ionosphere_from(values, constellation)]
            return []

        parts, values = self._satellites[satellite], header | _SUBFRAMES[number].read(bits)
        if number == 1:
            values["accuracy_m"] = URA_BOUNDS_M[values["ura"]]
            if values["group_delay_s"] == _NO_GROUP_DELAY_S:
                values["group_delay_s"] = 0.0
        if not parts.add(number, values, now):
            return []  # each subframe comes again every 30 s, and changes about every two hours
        found = parts.gather(range(1, 4), now)
        if found and found[0]["clock_issue"] & 0xFF == found[1]["issue"] == found[2]["issue"]:
            week = now.week + (found[0]["week"] - now.week + 512) % 1024 - 512
            sent = GpsTime.from_week(week, (found[0]["next_tow_s"] - SUBFRAME_S) % SECONDS_PER_WEEK)
            return parts.news(
                elements.kepler_from(
                    elements.merged(found), sent, satellite=satellite, message=NavigationMessage.LNAV
                )
            )
        if number == 1 and isinstance(parts.ephemeris, KeplerEphemeris):
            health = {"health": values["health"], "accuracy_m": values["accuracy_m"]}
            return parts.news(replace(parts.ephemeris, **health))  # health does not wait for the new set
        return []


def encode(
    ephemeris: KeplerEphemeris, ionosphere: IonosphereParameters, leap_seconds: int, start: GpsTime
) -> int:
    """The subframe that begins at `start`. Subframe 4 always carries the ionosphere page."""
    number = round(start.tow_s) // SUBFRAME_S % 5 + 1
    values = elements.values_from(ephemeris) | elements.ionosphere_values(ionosphere)
    values |= {"preamble": PREAMBLE, "next_tow_s": (start + SUBFRAME_S).tow_s, "alert": 0, "subframe": number}
    values |= {"week": start.week, "ura": ura_index(ephemeris.accuracy_m), "leap_seconds": leap_seconds}
    values |= {"data_id": 1, "page": _IONOSPHERE_PAGE if number == 4 else 0}
    return _HEADER.write(values) | _SUBFRAMES.get(number, _IONOSPHERE).write(values)
