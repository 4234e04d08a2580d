"""Galileo F/NAV, on E5a (OS SIS ICD, 4.2). A page here is its 238 bits, without the tail."""

from collections import defaultdict

from stationd.formats.bits import Layout, signed, unsigned
from stationd.formats.checksums import has_sound_crc
from stationd.formats.navigation import elements
from stationd.formats.navigation.elements import ANGLE, ANGLE_RATE, Parts
from stationd.gnss.ephemeris import NavigationMessage, galileo_unhealthy_codes
from stationd.gnss.records import Broadcast, SignalHealth
from stationd.gnss.satellites import number_of
from stationd.gnss.time import GpsTime

BITS = 238
_DUMMY = 63
_E5A_HEALTH = 0o070
_PAGES = {
    1: Layout(
        BITS,
        number=unsigned("6/6"),
        issue=unsigned("12/10"),
        clock_tow_s=unsigned("22/14", 60),
        clock_bias_s=signed("36/31", 2.0**-34),
        clock_drift=signed("67/21", 2.0**-46),
        clock_drift_rate_per_s=signed("88/6", 2.0**-59),
        sisa=unsigned("94/8"),
        group_delay_s=signed("143/10", 2.0**-32),
        health=unsigned("153/2+187/1", 8),
        week=unsigned("155/12"),
        tow_s=unsigned("167/20"),
    ),
    2: Layout(
        BITS,
        issue=unsigned("6/10"),
        mean_anomaly_rad=signed("16/32", ANGLE),
        node_rate_radps=signed("48/24", ANGLE_RATE),
        eccentricity=unsigned("72/32", 2.0**-33),
        root_semi_major_axis=unsigned("104/32", 2.0**-19),
        node_rad=signed("136/32", ANGLE),
        inclination_rate_radps=signed("168/14", ANGLE_RATE),
    ),
    3: Layout(
        BITS,
        issue=unsigned("6/10"),
        inclination_rad=signed("16/32", ANGLE),
        perigee_rad=signed("48/32", ANGLE),
        mean_motion_difference_radps=signed("80/16", ANGLE_RATE),
        latitude_cosine_rad=signed("96/16", 2.0**-29),
        latitude_sine_rad=signed("112/16", 2.0**-29),
        radius_cosine_m=signed("128/16", 2.0**-5),
        radius_sine_m=signed("144/16", 2.0**-5),
        orbit_tow_s=unsigned("160/14", 60),
    ),
    4: Layout(
        BITS,
        issue=unsigned("6/10"),
        inclination_cosine_rad=signed("16/16", 2.0**-29),
        inclination_sine_rad=signed("32/16", 2.0**-29),
    ),
}


class FnavDecoder:
    def __init__(self) -> None:
        self._satellites: defaultdict[int, Parts] = defaultdict(Parts)

    def decode(self, satellite: int, bits: int, now: GpsTime) -> list[Broadcast]:
        number = bits >> (BITS - 6)
        if (number not in _PAGES and number != _DUMMY) or not has_sound_crc(bits):
            return []
        if number == _DUMMY:
            return [
                SignalHealth(satellite, NavigationMessage.FNAV, now, galileo_unhealthy_codes(_E5A_HEALTH))
            ]
        parts, values = self._satellites[satellite], _PAGES[number].read(bits)
        records: list[Broadcast] = []
        if number == 1:
            if values["number"] != number_of(satellite):
                return []
            codes = galileo_unhealthy_codes(values["health"])
            records.append(SignalHealth(satellite, NavigationMessage.FNAV, now, codes))
        parts.add(number, values, now)
        found = parts.gather(range(1, 5), now)
        if len({part["issue"] for part in found}) != 1:
            return records
        ephemeris = elements.galileo_from(elements.merged(found), satellite, NavigationMessage.FNAV)
        return records + parts.news(ephemeris)
