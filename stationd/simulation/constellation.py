"""Made-up constellations whose broadcast ephemerides are exactly the truth."""

import math
from dataclasses import fields, replace
from typing import Any

import numpy as np

from stationd.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris, NavigationMessage
from stationd.gnss.orbits import EARTH_CONSTANTS, OrbitTable
from stationd.gnss.satellites import (
    SLOTS_PER_CONSTELLATION,
    Constellation,
    constellation_of,
    number_of,
    satellite_index,
)
from stationd.gnss.time import GpsTime

RENEWAL_S = 1800
LEAP_SECONDS = 18
# Satellites, planes, root of the semi-major axis, inclination in degrees, message.
_SHELLS = {
    Constellation.GPS: (30, 6, 5153.6, 55.0, NavigationMessage.LNAV),
    Constellation.GLONASS: (24, 3, 5050.7, 64.8, NavigationMessage.LNAV),
    Constellation.GALILEO: (30, 3, 5440.6, 56.0, NavigationMessage.INAV),
    Constellation.BEIDOU: (30, 3, 5282.6, 55.0, NavigationMessage.D1_D2),
}
GEOSTATIONARY = satellite_index(Constellation.BEIDOU, 5)
SATELLITES = [
    group * SLOTS_PER_CONSTELLATION + number
    for group, (count, *_) in _SHELLS.items()
    for number in range(1, count + 1)
]


def ephemeris_at(satellite: int, now: GpsTime, previous: Ephemeris | None = None) -> Ephemeris:
    """A new one for each half hour. GLONASS feels the Earth's bulge, so its orbit goes on from `previous`."""
    start = GpsTime(int(now.seconds) // RENEWAL_S * RENEWAL_S * 10**9)
    if constellation_of(satellite) is not Constellation.GLONASS:
        return _kepler(satellite, start)
    time, table = start + (RENEWAL_S // 2 + LEAP_SECONDS), OrbitTable(1)
    orbit = previous or replace(_kepler(satellite, start), satellite=1, eccentricity=0.0)
    table.set(0, replace(orbit, clock_bias_s=0.0))
    before, here, after = table.states(np.zeros(3, dtype=int), time, np.array([-0.5, 0.0, 0.5]))[0]
    return GlonassEphemeris(
        satellite=satellite,
        channel=number_of(satellite) % 12 - 7,
        health=0,
        orbit_time=time,
        clock_bias_s=(number_of(satellite) - 12) * 1e-5,
        clock_drift=0.0,
        position_m=tuple(here.tolist()),
        velocity_mps=tuple((after - before).tolist()),
        acceleration_mps2=(0.0, 0.0, 0.0),
    )


def _kepler(satellite: int, start: GpsTime) -> KeplerEphemeris:
    constellation, number = constellation_of(satellite), number_of(satellite)
    count, planes, root_axis, inclination_deg, message = _SHELLS[constellation]
    gravity, rate_radps = EARTH_CONSTANTS.get(constellation, EARTH_CONSTANTS[Constellation.GPS])
    behind_s = constellation.behind_gps_s
    reference = GpsTime(start.nanoseconds // (240 * 10**9) * 240 * 10**9)  # a multiple of every format's step
    node = math.tau * (number % planes / planes + constellation / 7)
    anomaly = math.tau * (number / count * 7 + constellation / 5)
    elapsed_s = (reference - GpsTime.from_week(2400, 0)) + behind_s
    node -= rate_radps * (elapsed_s - reference.tow_s)
    if satellite == GEOSTATIONARY:
        root_axis, inclination_deg = (gravity / rate_radps**2) ** (1 / 6), 5.0
        node, anomaly = math.pi + rate_radps * reference.tow_s, math.pi
    else:
        anomaly += math.sqrt(gravity) / root_axis**3 * elapsed_s
    zeros: dict[str, Any] = {field.name: 0 for field in fields(KeplerEphemeris) if field.compare}
    issue = int(start.seconds) // RENEWAL_S % 31 + 1
    return replace(
        KeplerEphemeris(**zeros),
        satellite=satellite,
        message=message,
        issue=issue,
        clock_issue=issue,
        accuracy_m=2.4,
        orbit_time=reference + behind_s,
        clock_time=reference + behind_s,
        clock_bias_s=(number - 15) * 1e-5,
        group_delay_s=(number % 7 - 3) * 2e-9,
        root_semi_major_axis=root_axis,
        eccentricity=0.0 if satellite == GEOSTATIONARY else 0.002,
        mean_anomaly_rad=math.remainder(anomaly, math.tau),
        inclination_rad=math.radians(inclination_deg),
        node_rad=math.remainder(node, math.tau),
    )
