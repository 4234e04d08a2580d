"""Broadcast ephemerides in SI units and radians, whichever format they came in."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from stationd.gnss.satellites import Constellation, constellation_of, number_of
from stationd.gnss.time import GpsTime


class NavigationMessage(StrEnum):
    LNAV = "LNAV"
    INAV = "INAV"
    FNAV = "FNAV"
    D1_D2 = "D1/D2"
    CNAV = "CNAV"
    BCNAV1 = "B-CNAV1"

    @property
    def spare(self) -> bool:
        """It counts only while the satellite's older message, which every rover reads, is not to be had."""
        return self in (NavigationMessage.FNAV, NavigationMessage.CNAV, NavigationMessage.BCNAV1)


_LAST_BEIDOU_2 = 18
EVERY_SIGNAL = ("",)
# The signals that each group of health bits marks unhealthy, by the beginnings of their RINEX codes.
_GALILEO_HEALTH = {0o007: EVERY_SIGNAL, 0o070: ("5", "8"), 0o700: ("7", "8")}  # E1-B, E5a, E5b
_QZSS_HEALTH = {0b100000: EVERY_SIGNAL, 0b001000: ("2",), 0b000100: ("5",), 0b000010: ("1L", "1S", "1X")}
_QZSS_OPEN_L1 = 0b010001  # L1C/A and L1C/B exclude each other, and the one not sent is flagged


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
    group_delay_s: float  # TGD; Galileo BGD E1/E5a; BeiDou TGD1, or TGD of B1C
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
    axis_rate_mps: float = 0.0  # this and the next: CNAV and B-CNAV1 only
    mean_motion_rate_radps2: float = 0.0
    relayed: Mapping[str, int] = field(default_factory=dict, compare=False)  # fields that only rovers read

    @property
    def unhealthy_codes(self) -> tuple[str, ...]:
        """The beginnings of the RINEX codes of the signals that it calls unhealthy."""
        constellation, health = constellation_of(self.satellite), self.health
        if constellation is Constellation.GALILEO:
            return galileo_unhealthy_codes(health)
        if constellation is Constellation.QZSS and health & _QZSS_OPEN_L1 != _QZSS_OPEN_L1:
            return tuple(code for bits, codes in _QZSS_HEALTH.items() if health & bits for code in codes)
        return EVERY_SIGNAL if health else ()

    @property
    def healthy(self) -> bool:
        """Whether its orbit and clock may be used. Single signals may still be unhealthy."""
        unhealthy = self.unhealthy_codes
        own_signal_out = self.message is NavigationMessage.FNAV and "5" in unhealthy
        return "" not in unhealthy and not own_signal_out and math.isfinite(self.accuracy_m)

    @property
    def beidou_third_generation(self) -> bool:
        """It sends no B2I, and fills that signal's TGD2 with a copy of TGD1. Low numbers are passing to it."""
        return constellation_of(self.satellite) is Constellation.BEIDOU and (
            number_of(self.satellite) > _LAST_BEIDOU_2
            or self.message is NavigationMessage.BCNAV1
            or self.group_delay_s == self.second_group_delay_s
        )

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
    relayed: Mapping[str, int] = field(default_factory=dict, compare=False)  # fields that only rovers read

    @property
    def unhealthy_codes(self) -> tuple[str, ...]:
        return EVERY_SIGNAL if self.health else ()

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


def galileo_unhealthy_codes(health: int) -> tuple[str, ...]:
    return tuple(code for bits, codes in _GALILEO_HEALTH.items() if health & bits for code in codes)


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
        ephemeris.mean_motion_rate_radps2,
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
