"""The stored form of what satellites broadcast: each a list of values, in the order given here."""

# ruff: noqa: RUF012 - pydantic copies mutable defaults

import math
from typing import Annotated, Any

from pydantic import BeforeValidator

from stationd.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris, NavigationMessage
from stationd.gnss.records import Broadcast, IonosphereParameters, SignalDelays, SignalHealth
from stationd.gnss.satellites import CONSTELLATION_BY_LETTER, SATELLITE_BY_NAME, SATELLITE_NAMES
from stationd.gnss.time import GpsTime
from stationd.storage.database import Document
from stationd.storage.stored import Stored

_KEPLER_NUMBERS = (
    *("accuracy_m", "clock_bias_s", "clock_drift", "clock_drift_rate_per_s", "group_delay_s"),
    *("second_group_delay_s", "root_semi_major_axis", "eccentricity", "mean_anomaly_rad"),
    *("mean_motion_difference_radps", "perigee_rad", "inclination_rad", "inclination_rate_radps", "node_rad"),
    *("node_rate_radps", "latitude_cosine_rad", "latitude_sine_rad", "radius_cosine_m", "radius_sine_m"),
    *("inclination_cosine_rad", "inclination_sine_rad"),
    *("axis_rate_mps", "mean_motion_rate_radps2"),  # absent from version 1
)


def _rest_from(start: int) -> BeforeValidator:
    """Gathers a row's further values into a list."""
    return BeforeValidator(lambda row: (*row[:start], row[start:]))


# Each row begins with the satellite's name, and times are GPS nanoseconds.
# Health, toe, message, the two issues and toc; then _KEPLER_NUMBERS, with None for infinity.
_Kepler = Annotated[tuple[str, int, int, NavigationMessage, int, int, int, list[float | None]], _rest_from(7)]
# Health, tb, channel and age; then clock bias, drift and band delay, position, velocity and acceleration.
_Glonass = Annotated[tuple[str, int, int, int, int, list[float]], _rest_from(5)]
_Health = Annotated[tuple[str, int, str, tuple[str, ...]], _rest_from(3)]  # time, source and unhealthy codes


class Broadcasts(Stored):
    ephemerides: list[_Kepler | _Glonass] = []
    ionospheres: dict[str, list[float]] = {}  # by letter: alpha and beta
    health: list[_Health] = []
    delays: list[tuple[str, int, dict[str, float]]] = []  # time, and seconds by code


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


def read(stored: Broadcasts) -> list[Broadcast]:
    """Raises LookupError, TypeError or ValueError for an unknown name, or a wrong count of numbers."""
    result: list[Broadcast] = list(map(_read_ephemeris, stored.ephemerides))
    for letter, (a0, a1, a2, a3, b0, b1, b2, b3) in stored.ionospheres.items():
        result.append(
            IonosphereParameters(CONSTELLATION_BY_LETTER[letter], (a0, a1, a2, a3), (b0, b1, b2, b3))
        )
    for name, time, source, codes in stored.health:
        result.append(SignalHealth(SATELLITE_BY_NAME[name], source, GpsTime(time), codes))
    for name, time, delays_s in stored.delays:
        result.append(SignalDelays(SATELLITE_BY_NAME[name], GpsTime(time), delays_s))
    return result


def _write_ephemeris(each: Ephemeris) -> list[Any]:
    start = [SATELLITE_NAMES[each.satellite], each.health, each.orbit_time.nanoseconds]
    if isinstance(each, GlonassEphemeris):
        clock = (each.clock_bias_s, each.clock_drift, each.band_delay_s)
        motion = (*each.position_m, *each.velocity_mps, *each.acceleration_mps2)
        return [*start, each.channel, each.age_days, *clock, *motion]
    numbers = (getattr(each, name) for name in _KEPLER_NUMBERS)
    start += [each.message.value, each.issue, each.clock_issue, each.clock_time.nanoseconds]
    return [*start, *(number if math.isfinite(number) else None for number in numbers)]


def _read_ephemeris(row: tuple[Any, ...]) -> Ephemeris:
    name, health, orbit_nanoseconds, *rest = row
    satellite, orbit_time = SATELLITE_BY_NAME[name], GpsTime(orbit_nanoseconds)
    if name.startswith("R"):
        channel, age_days, (bias_s, drift, band_delay_s, x, y, z, vx, vy, vz, ax, ay, az) = rest
        return GlonassEphemeris(
            satellite=satellite,
            health=health,
            orbit_time=orbit_time,
            channel=channel,
            age_days=age_days,
            clock_bias_s=bias_s,
            clock_drift=drift,
            band_delay_s=band_delay_s,
            position_m=(x, y, z),
            velocity_mps=(vx, vy, vz),
            acceleration_mps2=(ax, ay, az),
        )
    message, issue, clock_issue, clock_nanoseconds, numbers = rest
    return KeplerEphemeris(
        satellite=satellite,
        health=health,
        orbit_time=orbit_time,
        message=message,
        issue=issue,
        clock_issue=clock_issue,
        clock_time=GpsTime(clock_nanoseconds),
        relayed={},
        **{
            key: math.inf if each is None else each
            for key, each in zip(_KEPLER_NUMBERS, numbers, strict=False)
        },
    )
