"""Satellite positions and clocks from broadcast ephemerides, many satellites at a time."""

import math

import numpy as np

from stationd.gnss import glonass_orbit
from stationd.gnss.arrays import Floats, Integers
from stationd.gnss.ephemeris import Ephemeris, GlonassEphemeris, KeplerEphemeris
from stationd.gnss.satellites import Constellation, constellation_of
from stationd.gnss.signals import SPEED_OF_LIGHT_MPS
from stationd.gnss.time import GpsTime

EARTH_RATE_RADPS = 7.2921151467e-5
_GPS_CONSTANTS = (3.986005e14, EARTH_RATE_RADPS)  # GM in m3/s2, and the Earth's rate
EARTH_CONSTANTS = {
    Constellation.GPS: _GPS_CONSTANTS,
    Constellation.QZSS: _GPS_CONSTANTS,
    Constellation.GALILEO: (3.986004418e14, EARTH_RATE_RADPS),
    Constellation.BEIDOU: (3.986004418e14, 7.292115e-5),
}
_GEOSTATIONARY_TILT_RAD = math.radians(-5)
_CLOCK_COLUMNS = 5
_KEPLER_COLUMNS = 20


class OrbitTable:
    """Rows of ephemerides, laid out for evaluation. The caller decides what a row number stands for."""

    def __init__(self, rows: int) -> None:
        self.revisions = np.zeros(rows, dtype=int)  # how often each row has been written
        self._elements = np.zeros((rows, _CLOCK_COLUMNS + _KEPLER_COLUMNS))
        self._is_glonass = np.zeros(rows, dtype=bool)
        self._polynomials = np.zeros((rows, glonass_orbit.TERMS, 3))

    def set(self, row: int, ephemeris: Ephemeris) -> None:
        self.revisions[row] += 1
        self._is_glonass[row] = isinstance(ephemeris, GlonassEphemeris)
        if isinstance(ephemeris, GlonassEphemeris):
            time_s = ephemeris.orbit_time.seconds
            self._elements[row] = 0.0
            self._elements[row, :4] = time_s, time_s, ephemeris.clock_bias_s, ephemeris.clock_drift
            self._polynomials[row] = glonass_orbit.fit(ephemeris)
        else:
            self._elements[row] = _kepler_row(ephemeris)

    def copy(self, source: int, target: int) -> None:
        self.revisions[target] += 1
        for table in (self._elements, self._is_glonass, self._polynomials):
            table[target] = table[source]

    def states(self, rows: Integers, time: GpsTime, offsets_s: Floats) -> tuple[Floats, Floats]:
        """ECEF positions (n, 3) and clock offsets in seconds, with relativity and without group delay.

        Each is for the instant at which that satellite's own clock read `time` plus its offset. With
        offsets of minus pseudorange over c that is the instant of transmission.
        """
        elements = self._elements.take(rows, axis=0).T.copy()
        orbit_time_s, clock_time_s, bias_s, drift, drift_rate = elements[:_CLOCK_COLUMNS]
        whole_s, nanoseconds = divmod(time.nanoseconds, 1_000_000_000)
        offsets_s = offsets_s + nanoseconds * 1e-9
        clock_age_s = float(whole_s) - clock_time_s + offsets_s - bias_s
        clock_s = bias_s + (drift + drift_rate * clock_age_s) * clock_age_s
        age_s = float(whole_s) - orbit_time_s + offsets_s - clock_s

        positions_m, relativity_s = _kepler_states(elements[_CLOCK_COLUMNS:], age_s)
        glonass = self._is_glonass[rows].nonzero()[0]
        if len(glonass):
            positions_m[glonass] = glonass_orbit.evaluate(self._polynomials[rows[glonass]], age_s[glonass])
        return positions_m, clock_s + relativity_s


def lines_of_sight(positions_m: Floats, antenna_m: Floats) -> tuple[Floats, Floats]:
    """Ranges, with the Earth's rotation during the flight, and ECEF unit vectors to the satellites."""
    vectors_m = positions_m - antenna_m
    distances_m = np.sqrt(np.einsum("ij,ij->i", vectors_m, vectors_m))
    scale = EARTH_RATE_RADPS / SPEED_OF_LIGHT_MPS
    rotation_m = positions_m @ np.array([antenna_m[1] * scale, -antenna_m[0] * scale, 0.0])
    return distances_m + rotation_m, vectors_m / distances_m[:, None]


def _kepler_row(ephemeris: KeplerEphemeris) -> tuple[float, ...]:
    constellation = constellation_of(ephemeris.satellite)
    gravity, earth_rate_radps = EARTH_CONSTANTS[constellation]
    behind_s = constellation.behind_gps_s
    axis_m = ephemeris.root_semi_major_axis**2
    # A BeiDou GEO is turned into the Earth's frame after the tilt, the others through their node.
    late_rate_radps = earth_rate_radps if ephemeris.beidou_geostationary else 0.0
    return (
        ephemeris.orbit_time.seconds,
        ephemeris.clock_time.seconds,
        ephemeris.clock_bias_s,
        ephemeris.clock_drift,
        ephemeris.clock_drift_rate_per_s,
        axis_m,
        ephemeris.eccentricity,
        math.sqrt(1 - ephemeris.eccentricity**2),
        ephemeris.mean_anomaly_rad,
        math.sqrt(gravity / axis_m**3) + ephemeris.mean_motion_difference_radps,
        ephemeris.perigee_rad,
        ephemeris.inclination_rad,
        ephemeris.inclination_rate_radps,
        ephemeris.node_rad - earth_rate_radps * (ephemeris.orbit_time + -behind_s).tow_s,
        ephemeris.node_rate_radps - earth_rate_radps + late_rate_radps,
        -2 * math.sqrt(gravity * axis_m) * ephemeris.eccentricity / SPEED_OF_LIGHT_MPS**2,
        late_rate_radps,
        ephemeris.latitude_cosine_rad,
        ephemeris.radius_cosine_m,
        ephemeris.inclination_cosine_rad,
        ephemeris.latitude_sine_rad,
        ephemeris.radius_sine_m,
        ephemeris.inclination_sine_rad,
        ephemeris.axis_rate_mps,
        ephemeris.mean_motion_rate_radps2 / 2,
    )


def _kepler_states(elements: Floats, age_s: Floats) -> tuple[Floats, Floats]:
    """IS-GPS-200, tables 20-IV and 30-II."""
    axis_m, eccentricity, axis_ratio, mean_anomaly, mean_motion, perigee = elements[:6]
    inclination, inclination_rate, node, node_rate, relativity_s, late_rate = elements[6:12]

    axis_m = axis_m + elements[18] * age_s
    mean_anomaly = mean_anomaly + (mean_motion + elements[19] * age_s) * age_s
    anomaly = mean_anomaly + eccentricity * np.sin(mean_anomaly)
    for _ in range(3):  # Newton's method; enough for micrometres up to an eccentricity of 0.3
        anomaly -= (anomaly - eccentricity * np.sin(anomaly) - mean_anomaly) / (
            1.0 - eccentricity * np.cos(anomaly)
        )
    sine, cosine = np.sin(anomaly), np.cos(anomaly)
    latitude = np.arctan2(axis_ratio * sine, cosine - eccentricity) + perigee
    doubled = latitude + latitude
    harmonics = elements[12:15] * np.cos(doubled) + elements[15:18] * np.sin(doubled)
    latitude += harmonics[0]
    radius_m = axis_m * (1.0 - eccentricity * cosine) + harmonics[1]
    inclination = inclination + inclination_rate * age_s + harmonics[2]
    node = node + node_rate * age_s

    along_m, across_m = radius_m * np.cos(latitude), radius_m * np.sin(latitude)
    equatorial_m, node_sine, node_cosine = across_m * np.cos(inclination), np.sin(node), np.cos(node)
    positions_m = np.empty((len(age_s), 3))
    positions_m[:, 0] = along_m * node_cosine - equatorial_m * node_sine
    positions_m[:, 1] = along_m * node_sine + equatorial_m * node_cosine
    positions_m[:, 2] = across_m * np.sin(inclination)
    for row in late_rate.nonzero()[0].tolist():
        positions_m[row] = _untilt(late_rate[row] * age_s[row], *positions_m[row].tolist())
    return positions_m, relativity_s * sine


def _untilt(turn_rad: float, x_m: float, y_m: float, z_m: float) -> tuple[float, float, float]:
    """From the frame of a BeiDou GEO's elements to the Earth's (BDS-SIS-ICD-B1I, 5.2.4.12)."""
    sine, cosine = math.sin(_GEOSTATIONARY_TILT_RAD), math.cos(_GEOSTATIONARY_TILT_RAD)
    y_m, z_m = y_m * cosine + z_m * sine, z_m * cosine - y_m * sine
    sine, cosine = math.sin(turn_rad), math.cos(turn_rad)
    return x_m * cosine + y_m * sine, y_m * cosine - x_m * sine, z_m
