"""Broadcast ephemerides in SI units and radians, whichever format they came in."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from enum import StrEnum

from stationd.gnss.satellites import Constellation, constellation_of
from stationd.gnss.time import GpsTime


class NavigationMessage(StrEnum):
    LNAV = "LNAV"
    INAV = "INAV"
    FNAV = "FNAV"
    D1_D2 = "D1/D2"


@dataclass(frozen=True, slots=True, kw_only=True)
class KeplerEphemeris:
    """GPS, QZSS, Galileo or BeiDou. Both reference times are GPS time, for BeiDou as well."""

    satellite: int
    message: NavigationMessage
    issue: int  # IODE, IODnav or AODE
    clock_issue: int  # IODC, IODnav or AODC
    health: int  # the bits as RINEX 3 lays them out
    accuracy_m: float  # URA upper bound or SISA; infinite when no prediction is available
    orbit_time: GpsTime  # toe
    clock_time: GpsTime  # toc
    clock_bias_s: float
    clock_drift: float
    clock_drift_rate_per_s: float
    group_delay_s: float  # TGD; Galileo BGD E1/E5a; BeiDou TGD1
    second_group_delay_s: float  # Galileo BGD E1/E5b; BeiDou TGD2; otherwise 0
    root_semi_major_axis: float  # square root of metres
    eccentricity: float
    mean_anomaly_rad: float
    mean_motion_difference_radps: float
    perigee_rad: float
    inclination_rad: float
    inclination_rate_radps: float
    node_rad: float
    node_rate_radps: float
    latitude_cosine_rad: float  # Cuc
    latitude_sine_rad: float  # Cus
    radius_cosine_m: float  # Crc
    radius_sine_m: float  # Crs
    inclination_cosine_rad: float  # Cic
    inclination_sine_rad: float  # Cis

    @property
    def healthy(self) -> bool:
        health = self.health
        if constellation_of(self.satellite) is Constellation.QZSS and health in (0b000001, 0b010000):
            health = 0  # L1C/A and L1C/B exclude each other, and the one not sent is flagged
        return health == 0 and math.isfinite(self.accuracy_m)

    @property
    def beidou_geostationary(self) -> bool:
        """Told by the orbit, as low numbers get reused: these elements are given in a frame tilted 5 deg."""
        return (
            constellation_of(self.satellite) is Constellation.BEIDOU
            and self.root_semi_major_axis > 6000
            and abs(self.inclination_rad) < math.radians(20)
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class GlonassEphemeris:
    satellite: int
    channel: int  # -7 to 6
    health: int  # 0 is healthy; 1 when the top bit of Bn, or ln, is set
    orbit_time: GpsTime  # tb
    clock_bias_s: float  # minus tau
    clock_drift: float  # gamma
    position_m: tuple[float, float, float]
    velocity_mps: tuple[float, float, float]
    acceleration_mps2: tuple[float, float, float]
    band_delay_s: float = 0.0  # delta tau, L2 less L1; 0 where the format has none
    age_days: int = 0

    @property
    def healthy(self) -> bool:
        return self.health == 0


Ephemeris = KeplerEphemeris | GlonassEphemeris

# Upper bounds by URA index (IS-GPS-200, 20.3.3.3.1.3); BeiDou and QZSS use the same steps.
URA_BOUNDS_M = (2.4, 3.4, 4.85, 6.85, 9.65, 13.65, *(24.0 * 2**step for step in range(9)), math.inf)
# By SISA index (Galileo OS SIS ICD, 5.1.12); every index beyond these means no prediction.
SISA_M = tuple(
    (first_cm + step_cm * step) / 100
    for first_cm, step_cm, count in ((0, 1, 50), (50, 2, 25), (100, 4, 25), (200, 16, 26))
    for step in range(count)
)
# The root of the semi-major axis of each shell in which a constellation flies.
_ROOT_AXES = {
    Constellation.GPS: (5153.6,),
    Constellation.GALILEO: (5440.6,),
    Constellation.BEIDOU: (5282.6, 6493.4),
    Constellation.QZSS: (6493.4,),
}
_ROOT_AXIS_TOLERANCE = 0.04  # E14 and E18, launched into the wrong orbit, are 2.8 % short
_CLOCK_FROM_ORBIT_S = 12 * 3600  # the two reference times of one upload are the same, or minutes apart


def sisa_m(index: int) -> float:
    return SISA_M[index] if index < len(SISA_M) else math.inf


def sisa_index(accuracy_m: float) -> int:
    return bisect_left(SISA_M, accuracy_m - 1e-3) if accuracy_m <= SISA_M[-1] else 255


def ura_index(accuracy_m: float) -> int:
    return bisect_left(URA_BOUNDS_M, accuracy_m)


def is_plausible(ephemeris: Ephemeris) -> bool:
    """Whether this can be a navigation satellite's orbit and clock, and so is safe to evaluate."""
    if not (abs(ephemeris.clock_bias_s) < 0.1 and abs(ephemeris.clock_drift) < 1e-6):
        return False
    if isinstance(ephemeris, GlonassEphemeris):
        return (
            2e7 < math.hypot(*ephemeris.position_m) < 3e7
            and math.hypot(*ephemeris.velocity_mps) < 6e3
            and math.hypot(*ephemeris.acceleration_mps2) < 1e-3
            and -7 <= ephemeris.channel <= 13
        )
    small = (
        ephemeris.clock_drift_rate_per_s,
        ephemeris.group_delay_s,
        ephemeris.second_group_delay_s,
        ephemeris.mean_motion_difference_radps,
        ephemeris.inclination_rate_radps,
        ephemeris.node_rate_radps,
        ephemeris.latitude_cosine_rad,
        ephemeris.latitude_sine_rad,
        ephemeris.inclination_cosine_rad,
        ephemeris.inclination_sine_rad,
    )
    angles = (
        ephemeris.mean_anomaly_rad,
        ephemeris.perigee_rad,
        ephemeris.inclination_rad,
        ephemeris.node_rad,
    )
    roots = _ROOT_AXES.get(constellation_of(ephemeris.satellite), ())
    return (
        any(abs(ephemeris.root_semi_major_axis / root - 1) < _ROOT_AXIS_TOLERANCE for root in roots)
        and abs(ephemeris.clock_time - ephemeris.orbit_time) < _CLOCK_FROM_ORBIT_S
        and 0 <= ephemeris.eccentricity < 0.3  # E14 and E18 have 0.17
        and math.hypot(*small) < 1e-3
        and math.hypot(*angles) < 20
        and math.hypot(ephemeris.radius_cosine_m, ephemeris.radius_sine_m) < 1e4
    )
