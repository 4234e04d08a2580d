"""The stored form of what satellites broadcast: each a list of values, in the order given here."""

import math
from typing import Any

from stationd.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris, NavigationMessage
from stationd.gnss.records import Broadcast, IonosphereParameters, SignalDelays, SignalHealth
from stationd.gnss.satellites import CONSTELLATION_BY_LETTER, SATELLITE_BY_NAME, SATELLITE_NAMES
from stationd.gnss.time import GpsTime
from stationd.storage.database import Document

# After the satellite's name, the message, the issues, the health and the two reference times.
_KEPLER_NUMBERS = (
    *("accuracy_m", "clock_bias_s", "clock_drift", "clock_drift_rate_per_s", "group_delay_s"),
    *("second_group_delay_s", "root_semi_major_axis", "eccentricity", "mean_anomaly_rad"),
    *("mean_motion_difference_radps", "perigee_rad", "inclination_rad", "inclination_rate_radps", "node_rad"),
    *("node_rate_radps", "latitude_cosine_rad", "latitude_sine_rad", "radius_cosine_m", "radius_sine_m"),
    *("inclination_cosine_rad", "inclination_sine_rad"),
    *("axis_rate_mps", "mean_motion_rate_radps2"),  # absent from version 1
)


def write(broadcasts: list[Broadcast]) -> Document:
    return {
        "ephemerides": [_write_ephemeris(each) for each in broadcasts if isinstance(each, Ephemeris)],
        "ionospheres": {
            each.constellation.letter: [*each.alpha, *each.beta]
            for each in broadcasts
            if isinstance(each, IonosphereParameters)
        },
        "health": [
            [SATELLITE_NAMES[each.satellite], each.time.nanoseconds, each.source, *each.unhealthy_codes]
            for each in broadcasts
            if isinstance(each, SignalHealth)
        ],
        "delays": [
            [SATELLITE_NAMES[each.satellite], each.time.nanoseconds, dict(each.delays_s)]
            for each in broadcasts
            if isinstance(each, SignalDelays)
        ],
    }


def read(document: Document) -> list[Broadcast]:
    """Raises LookupError, TypeError or ValueError for damage."""
    result: list[Broadcast] = list(map(_read_ephemeris, document.get("ephemerides", ())))
    for letter, values in document.get("ionospheres", {}).items():
        a0, a1, a2, a3, b0, b1, b2, b3 = map(float, values)
        result.append(
            IonosphereParameters(CONSTELLATION_BY_LETTER[letter], (a0, a1, a2, a3), (b0, b1, b2, b3))
        )
    for name, nanoseconds, source, *codes in document.get("health", ()):
        time = GpsTime(int(nanoseconds))
        result.append(SignalHealth(SATELLITE_BY_NAME[name], str(source), time, tuple(map(str, codes))))
    for name, nanoseconds, delays in document.get("delays", ()):
        delays_s = {str(code): float(each) for code, each in dict(delays).items()}
        result.append(SignalDelays(SATELLITE_BY_NAME[name], GpsTime(int(nanoseconds)), delays_s))
    return result


def _write_ephemeris(each: Ephemeris) -> list[Any]:
    start = [SATELLITE_NAMES[each.satellite], each.health, each.orbit_time.nanoseconds]
    if isinstance(each, GlonassEphemeris):
        motion = (*each.position_m, *each.velocity_mps, *each.acceleration_mps2)
        return [
            *start,
            each.channel,
            each.age_days,
            each.clock_bias_s,
            each.clock_drift,
            each.band_delay_s,
            *motion,
        ]
    numbers = (getattr(each, name) for name in _KEPLER_NUMBERS)
    start += [each.message.value, each.issue, each.clock_issue, each.clock_time.nanoseconds]
    return [*start, *(number if math.isfinite(number) else None for number in numbers)]


def _read_ephemeris(values: list[Any]) -> Ephemeris:
    name, health, orbit_nanoseconds, *rest = values
    satellite, orbit_time = SATELLITE_BY_NAME[name], GpsTime(int(orbit_nanoseconds))
    if name.startswith("R"):
        channel, age_days, bias_s, drift, band_delay_s, x, y, z, vx, vy, vz, ax, ay, az = map(float, rest)
        return GlonassEphemeris(
            satellite=satellite,
            health=int(health),
            orbit_time=orbit_time,
            channel=int(channel),
            age_days=int(age_days),
            clock_bias_s=bias_s,
            clock_drift=drift,
            band_delay_s=band_delay_s,
            position_m=(x, y, z),
            velocity_mps=(vx, vy, vz),
            acceleration_mps2=(ax, ay, az),
        )
    message, issue, clock_issue, clock_nanoseconds, *numbers = rest
    return KeplerEphemeris(
        satellite=satellite,
        health=int(health),
        orbit_time=orbit_time,
        message=NavigationMessage(message),
        issue=int(issue),
        clock_issue=int(clock_issue),
        clock_time=GpsTime(int(clock_nanoseconds)),
        relayed={},
        **{
            key: math.inf if each is None else float(each)
            for key, each in zip(_KEPLER_NUMBERS, numbers, strict=False)
        },
    )
