"""Messages 1019, 1020, 1042, 1044, 1045 and 1046."""

import math

from stationd.formats.bits import Field, Layout, Values, sign_magnitude, signed, unsigned
from stationd.formats.navigation import elements, glonass
from stationd.formats.navigation.elements import ANGLE, ANGLE_RATE
from stationd.gnss.ephemeris import (
    URA_BOUNDS_M,
    Ephemeris,
    GlonassEphemeris,
    NavigationMessage,
    sisa_index,
    sisa_m,
    ura_index,
)
from stationd.gnss.satellites import Constellation, constellation_of, number_of, satellite_index
from stationd.gnss.time import (
    BEIDOU_FIRST_GPS_WEEK,
    GALILEO_FIRST_GPS_WEEK,
    SECONDS_PER_WEEK,
    GpsTime,
)


def _orbit(offset: int, time_length: int, time_scale: int, harmonic_length: int = 16) -> dict[str, Field]:
    """The run of orbit elements that all the Keplerian messages share."""
    wide = harmonic_length > 16
    metres, radians = 2.0 ** (-5 - wide), 2.0 ** (-29 - 2 * wide)
    fields = {}
    for name, kind, length, scale in (
        ("radius_sine_m", signed, harmonic_length, metres),
        ("mean_motion_difference_radps", signed, 16, ANGLE_RATE),
        ("mean_anomaly_rad", signed, 32, ANGLE),
        ("latitude_cosine_rad", signed, harmonic_length, radians),
        ("eccentricity", unsigned, 32, 2.0**-33),
        ("latitude_sine_rad", signed, harmonic_length, radians),
        ("root_semi_major_axis", unsigned, 32, 2.0**-19),
        ("orbit_tow_s", unsigned, time_length, time_scale),
        ("inclination_cosine_rad", signed, harmonic_length, radians),
        ("node_rad", signed, 32, ANGLE),
        ("inclination_sine_rad", signed, harmonic_length, radians),
        ("inclination_rad", signed, 32, ANGLE),
        ("radius_cosine_m", signed, harmonic_length, metres),
        ("perigee_rad", signed, 32, ANGLE),
        ("node_rate_radps", signed, 24, ANGLE_RATE),
    ):
        fields[name] = kind(f"{offset}/{length}", scale)
        offset += length
    return fields


def _lnav_clock(offset: int) -> dict[str, Field]:
    return {
        "clock_tow_s": unsigned(f"{offset}/16", 16),
        "clock_drift_rate_per_s": signed(f"{offset + 16}/8", 2.0**-55),
        "clock_drift": signed(f"{offset + 24}/16", 2.0**-43),
        "clock_bias_s": signed(f"{offset + 40}/22", 2.0**-31),
    }


_GALILEO = {
    "number": unsigned("12/6"),
    "week": unsigned("18/12"),
    "issue": unsigned("30/10"),
    "sisa": unsigned("40/8"),
    "inclination_rate_radps": signed("48/14", ANGLE_RATE),
    "clock_tow_s": unsigned("62/14", 60),
    "clock_drift_rate_per_s": signed("76/6", 2.0**-59),
    "clock_drift": signed("82/21", 2.0**-46),
    "clock_bias_s": signed("103/31", 2.0**-34),
    "group_delay_s": signed("476/10", 2.0**-32),
    **_orbit(134, 14, 60),
}
_LAYOUTS = {
    1019: Layout(
        488,
        number=unsigned("12/6"),
        week=unsigned("18/10"),
        ura=unsigned("28/4"),
        relayed_l2_codes=unsigned("32/2"),
        relayed_l2_data_off=unsigned("486/1"),
        relayed_long_fit=unsigned("487/1"),
        inclination_rate_radps=signed("34/14", ANGLE_RATE),
        issue=unsigned("48/8"),
        clock_issue=unsigned("118/10"),
        group_delay_s=signed("472/8", 2.0**-31),
        health=unsigned("480/6"),
        **_lnav_clock(56),
        **_orbit(128, 16, 16),
    ),
    1020: Layout(
        360,
        slot=unsigned("12/6"),
        channel=unsigned("18/5"),
        relayed_almanac_healthy=unsigned("23/1"),
        relayed_has_almanac_health=unsigned("24/1"),
        relayed_p1=unsigned("25/2"),
        relayed_frame_time=unsigned("27/12"),
        relayed_p2=unsigned("40/1"),
        relayed_p3=unsigned("216/1"),
        relayed_p=unsigned("228/2"),
        relayed_p4=unsigned("263/1"),
        relayed_accuracy=unsigned("264/4"),
        relayed_day=unsigned("268/11"),
        relayed_model=unsigned("279/2"),
        relayed_has_system_data=unsigned("281/1"),
        relayed_almanac_day=unsigned("282/11"),
        relayed_utc_offset=unsigned("293/32"),
        relayed_leap_cycle=unsigned("325/5"),
        relayed_gps_offset=unsigned("330/22"),
        relayed_later_failed=unsigned("352/1"),
        unhealthy=unsigned("39/1"),
        day_time_s=unsigned("41/7", 900),
        clock_drift=sign_magnitude("217/11", 2.0**-40),
        failed=unsigned("230/1"),
        clock_bias_s=sign_magnitude("231/22", -(2.0**-30)),
        band_delay_s=sign_magnitude("253/5", 2.0**-30),
        age_days=unsigned("258/5"),
        **glonass.axis_fields("x", "48/24", "99/5", "72/27"),
        **glonass.axis_fields("y", "104/24", "155/5", "128/27"),
        **glonass.axis_fields("z", "160/24", "211/5", "184/27"),
    ),
    1042: Layout(
        512,
        number=unsigned("12/6"),
        week=unsigned("18/13"),
        ura=unsigned("31/4"),
        inclination_rate_radps=signed("35/14", ANGLE_RATE),
        issue=unsigned("49/5"),
        clock_tow_s=unsigned("54/17", 8),
        clock_drift_rate_per_s=signed("71/11", 2.0**-66),
        clock_drift=signed("82/22", 2.0**-50),
        clock_bias_s=signed("104/24", 2.0**-33),
        clock_issue=unsigned("128/5"),
        group_delay_s=signed("490/10", 1e-10),
        second_group_delay_s=signed("500/10", 1e-10),
        health=unsigned("510/1"),
        **_orbit(133, 17, 8, 18),
    ),
    1044: Layout(
        488,
        number=unsigned("12/4"),
        issue=unsigned("78/8"),
        inclination_rate_radps=signed("430/14", ANGLE_RATE),
        relayed_l2_codes=unsigned("444/2"),
        relayed_long_fit=unsigned("484/1"),
        week=unsigned("446/10"),
        ura=unsigned("456/4"),
        health=unsigned("460/6"),
        group_delay_s=signed("466/8", 2.0**-31),
        clock_issue=unsigned("474/10"),
        **_lnav_clock(16),
        **_orbit(86, 16, 16),
    ),
    1045: Layout(496, health=unsigned("486/3", 8), **_GALILEO),
    1046: Layout(
        504,
        second_group_delay_s=signed("486/10", 2.0**-32),
        e5b_health=unsigned("496/3"),
        e1_health=unsigned("499/3"),
        **_GALILEO,
    ),
}
EPHEMERIS_MESSAGES = frozenset(_LAYOUTS)
_KINDS = {
    1019: (Constellation.GPS, NavigationMessage.LNAV, 0),
    1042: (Constellation.BEIDOU, NavigationMessage.D1_D2, BEIDOU_FIRST_GPS_WEEK),
    1044: (Constellation.QZSS, NavigationMessage.LNAV, 0),
    1045: (Constellation.GALILEO, NavigationMessage.FNAV, GALILEO_FIRST_GPS_WEEK),
    1046: (Constellation.GALILEO, NavigationMessage.INAV, GALILEO_FIRST_GPS_WEEK),
}
_CHANNEL_OFFSET = 7


def _read(message: int, payload: bytes) -> Values | None:
    size = _LAYOUTS[message].length // 8
    return _LAYOUTS[message].read(int.from_bytes(payload[:size], "big")) if len(payload) >= size else None


def stated_time(message: int, payload: bytes, latest: GpsTime) -> GpsTime | None:
    """The reference time by the message's own week; of a ten-bit week, the last one not after `latest`."""
    if message not in _KINDS or not (values := _read(message, payload)):
        return None
    _, kind, first_week = _KINDS[message]
    week = values["week"] + first_week
    if kind is NavigationMessage.LNAV:
        week = latest.week + 1 - (latest.week + 1 - week) % 1024
    return GpsTime.from_week(week, values["orbit_tow_s"])


def decode_ephemeris(message: int, payload: bytes, now: GpsTime, leap_seconds: int) -> Ephemeris | None:
    if not (values := _read(message, payload)):
        return None
    if message == 1020:
        slot = satellite_index(Constellation.GLONASS, values["slot"])
        return (
            glonass.ephemeris_from(values, slot, values["channel"] - _CHANNEL_OFFSET, now, leap_seconds)
            if slot
            else None
        )
    constellation, kind, _ = _KINDS[message]
    satellite, stated = satellite_index(constellation, values["number"]), stated_time(message, payload, now)
    # Encoders disagree on which week to give around its end; elsewhere another week means a stale set.
    weeks_allowed = 1.5 if abs(now - now.nearest(0)) < 6 * 3600 else 0.5
    if not satellite or not stated or abs(stated - now) > weeks_allowed * SECONDS_PER_WEEK:
        return None
    if message == 1046:
        values["health"] = values["e5b_health"] << 6 | values["e1_health"]
    return elements.kepler_from(
        {"clock_issue": values["issue"]} | values,
        now,
        constellation.behind_gps_s,
        satellite=satellite,
        message=kind,
        accuracy_m=sisa_m(values["sisa"]) if "sisa" in values else URA_BOUNDS_M[values["ura"]],
    )


def encode_ephemeris(ephemeris: Ephemeris, now: GpsTime, leap_seconds: int) -> bytes | None:
    """None for CNAV and B-CNAV1, which RTCM has no message for."""
    if isinstance(ephemeris, GlonassEphemeris):
        message = 1020
        values = glonass.values_from(ephemeris, now, leap_seconds) | {
            "channel": ephemeris.channel + _CHANNEL_OFFSET
        }
    else:
        constellation = constellation_of(ephemeris.satellite)
        key = (constellation, ephemeris.message)
        if not (message := next((number for number, kind in _KINDS.items() if kind[:2] == key), 0)):
            return None
        behind_s = constellation.behind_gps_s
        values = elements.values_from(ephemeris, behind_s) | {
            "number": number_of(ephemeris.satellite),
            "week": (ephemeris.orbit_time + -behind_s).week - _KINDS[message][2],
            "ura": ura_index(ephemeris.accuracy_m),
            "sisa": sisa_index(ephemeris.accuracy_m),
            "e5b_health": ephemeris.health >> 6,
            "e1_health": ephemeris.health & 7,
        }
    layout = _LAYOUTS[message]
    return (message << (layout.length - 12) | layout.write(values)).to_bytes(
        math.ceil(layout.length / 8), "big"
    )
