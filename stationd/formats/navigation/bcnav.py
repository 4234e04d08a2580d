"""BeiDou B-CNAV1 (BDS-SIS-ICD-B1C, 6.2), and the delays and health in B-CNAV2 (BDS-SIS-ICD-B2a, 6.2)."""

import math
from collections import defaultdict

from stationd.formats.bits import Layout, signed, unsigned
from stationd.formats.checksums import has_sound_crc
from stationd.formats.navigation import elements
from stationd.formats.navigation.elements import FINE_ANGLE, FINE_ANGLE_RATE, Parts
from stationd.gnss.ephemeris import EVERY_SIGNAL, URA_BOUNDS_M, NavigationMessage
from stationd.gnss.records import Broadcast, SignalDelays, SignalHealth
from stationd.gnss.satellites import number_of
from stationd.gnss.time import BEIDOU_BEHIND_GPS_S, GpsTime

SUBFRAME_2_BITS, SUBFRAME_3_BITS, B2A_BITS = 600, 264, 288
_DELAY_S = 2.0**-34
_MEDIUM_ORBIT = 3
_MEDIUM_AXIS_M, _SYNCHRONOUS_AXIS_M = 27_906_100.0, 42_162_200.0
_PAGES_WITH_HEALTH = range(1, 5)
_B2A_MESSAGES_WITH_HEALTH = (11, 30, 31, 32, 33, 34, 40)

_SUBFRAME_2 = Layout(
    SUBFRAME_2_BITS,
    clock_issue=unsigned("21/10"),
    issue=unsigned("31/8"),
    orbit_tow_s=unsigned("39/11", 300),
    orbit_kind=unsigned("50/2"),
    axis_difference_m=signed("52/26", 2.0**-9),
    axis_rate_mps=signed("78/25", 2.0**-21),
    mean_motion_difference_radps=signed("103/17", FINE_ANGLE_RATE),
    mean_motion_rate_radps2=signed("120/23", math.pi * 2.0**-57),
    mean_anomaly_rad=signed("143/33", FINE_ANGLE),
    eccentricity=unsigned("176/33", 2.0**-34),
    perigee_rad=signed("209/33", FINE_ANGLE),
    node_rad=signed("242/33", FINE_ANGLE),
    inclination_rad=signed("275/33", FINE_ANGLE),
    node_rate_radps=signed("308/19", FINE_ANGLE_RATE),
    inclination_rate_radps=signed("327/15", FINE_ANGLE_RATE),
    **elements.fine_harmonic_fields(342),
    clock_tow_s=unsigned("464/11", 300),
    clock_bias_s=signed("475/25", 2.0**-34),
    clock_drift=signed("500/22", 2.0**-50),
    clock_drift_rate_per_s=signed("522/11", 2.0**-66),
    b2a_s=signed("533/12", _DELAY_S),
    data_s=signed("545/12", _DELAY_S),
    group_delay_s=signed("557/12", _DELAY_S),
)
_SUBFRAME_3 = Layout(
    SUBFRAME_3_BITS, page=unsigned("0/6"), health=unsigned("6/2"), b1c_abnormal=unsigned("9/1")
)
_B2A = Layout(
    B2A_BITS,
    number=unsigned("0/6"),
    kind=unsigned("6/6"),
    health=unsigned("30/2"),
    b2a_abnormal=unsigned("33/1"),
    # Message 30 alone has these.
    b2a_s=signed("121/12", _DELAY_S),
    data_s=signed("133/12", _DELAY_S),
    b1c_s=signed("219/12", _DELAY_S),
)


class BcnavDecoder:
    def __init__(self) -> None:
        self._satellites: defaultdict[int, Parts] = defaultdict(Parts)

    def subframe_2(self, satellite: int, bits: int, now: GpsTime) -> list[Broadcast]:
        if not has_sound_crc(bits):
            return []
        values = _SUBFRAME_2.read(bits)
        self._satellites[satellite].add(2, values, now)
        b1c_s, b2a_s = values["group_delay_s"], values["b2a_s"]
        delays_s = {"1P": b1c_s, "1X": b1c_s, "1D": b1c_s + values["data_s"], "5P": b2a_s, "5X": b2a_s}
        return [SignalDelays(satellite, now, delays_s), *self._ephemeris(satellite, now)]

    def subframe_3(self, satellite: int, bits: int, now: GpsTime) -> list[Broadcast]:
        values = _SUBFRAME_3.read(bits)
        if values["page"] not in _PAGES_WITH_HEALTH or not has_sound_crc(bits):
            return []
        self._satellites[satellite].add(3, values, now)
        codes = EVERY_SIGNAL if values["health"] else ("1",) * values["b1c_abnormal"]
        return [SignalHealth(satellite, "B-CNAV1", now, codes), *self._ephemeris(satellite, now)]

    def _ephemeris(self, satellite: int, now: GpsTime) -> list[Broadcast]:
        parts = self._satellites[satellite]
        if not (found := parts.gather(range(2, 4), now)):
            return []
        values = elements.merged(found)
        axis_m = _MEDIUM_AXIS_M if values["orbit_kind"] == _MEDIUM_ORBIT else _SYNCHRONOUS_AXIS_M
        ephemeris = elements.kepler_from(
            values,
            now,
            BEIDOU_BEHIND_GPS_S,
            satellite=satellite,
            message=NavigationMessage.BCNAV1,
            accuracy_m=URA_BOUNDS_M[0],  # the ICD leaves its accuracy indices undefined
            root_semi_major_axis=math.sqrt(axis_m + values["axis_difference_m"]),
        )
        return parts.news(ephemeris)


def decode_b2a(satellite: int, bits: int, now: GpsTime) -> list[Broadcast]:
    """A receiver on B1I and B2a has its orbits from D1, and only this message for the rest."""
    values = _B2A.read(bits)
    known = values["kind"] in _B2A_MESSAGES_WITH_HEALTH and values["number"] == number_of(satellite)
    if not known or not has_sound_crc(bits):
        return []
    codes = EVERY_SIGNAL if values["health"] else ("5",) * values["b2a_abnormal"]
    records: list[Broadcast] = [SignalHealth(satellite, "B-CNAV2", now, codes)]
    if values["kind"] == 30:
        b1c_s, b2a_s = values["b1c_s"], values["b2a_s"]
        delays_s = {"1P": b1c_s, "1X": b1c_s, "5P": b2a_s, "5X": b2a_s, "5D": b2a_s + values["data_s"]}
        records.append(SignalDelays(satellite, now, delays_s))
    return records
