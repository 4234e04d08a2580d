"""What every format is decoded into, and all that the monitor reads."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from enum import IntEnum

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.gnss.earth import Ecef
from stationd.gnss.ephemeris import GlonassEphemeris, KeplerEphemeris
from stationd.gnss.satellites import Constellation
from stationd.gnss.time import GpsTime


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Epoch:
    """One row for each signal, in any order. A measurement that is absent or invalid is NaN."""

    time: GpsTime  # by the receiver's clock, unrounded
    leap_seconds: int | None  # None when the data does not say
    satellite: Integers  # see gnss.satellites
    signal: Integers  # into gnss.signals.SIGNALS
    frequency_hz: Floats  # NaN for a GLONASS channel that is not known yet
    code_m: Floats
    carrier_m: Floats  # grows with the range
    doppler_hz: Floats  # positive when approaching
    cn0_dbhz: Floats
    slipped: Flags  # lock was lost since this signal's last row
    half_cycle_open: Flags  # the carrier may be half a cycle off


@dataclass(frozen=True, slots=True)
class IonosphereParameters:
    """Klobuchar coefficients in seconds and semicircles, from GPS, QZSS or BeiDou."""

    constellation: Constellation
    alpha: tuple[float, float, float, float]
    beta: tuple[float, float, float, float]


@dataclass(frozen=True, slots=True)
class SignalHealth:
    """What one message says outside an ephemeris. It holds until the same source says otherwise."""

    satellite: int
    source: str
    time: GpsTime
    unhealthy_codes: tuple[str, ...]  # the beginnings of RINEX codes


@dataclass(frozen=True, slots=True)
class SignalDelays:
    """Group delays that the older messages have no place for."""

    satellite: int
    time: GpsTime
    delays_s: Mapping[str, float]  # by RINEX code


Broadcast = KeplerEphemeris | GlonassEphemeris | IonosphereParameters | SignalHealth | SignalDelays


class Threat(IntEnum):
    """The receiver's own opinion of jamming or spoofing, numbered as u-blox does."""

    UNKNOWN = 0
    NONE = 1
    WARNING = 2
    CRITICAL = 3


class AntennaState(IntEnum):
    UNKNOWN = 1
    OK = 2
    SHORT = 3
    OPEN = 4


@dataclass(frozen=True, slots=True, kw_only=True)
class ReceiverStatus:
    """What one status message says. The rest stays unknown, and overrides nothing."""

    jamming: Threat = Threat.UNKNOWN
    spoofing: Threat = Threat.UNKNOWN
    antenna: AntennaState = AntennaState.UNKNOWN
    gain_ratios: tuple[float, ...] = ()  # AGC of each RF block in the order of their ids, 0 to 1


@dataclass(frozen=True, slots=True)
class StationPosition:
    """Where the data itself says the antenna is: a RINEX header, or RTCM 1005 and 1006."""

    ecef_m: Ecef | None  # of the antenna, with any offset from the marker applied
    broadcast: bool  # True when rovers rely on it, so that it must agree with the survey
    antenna_offset_enu_m: Ecef = (0.0, 0.0, 0.0)  # RINEX: from the marker; applies to a given position too
    virtual: bool = False  # a network has computed the observations for this point


@dataclass(frozen=True, slots=True)
class GlonassBiases:
    """Between code and carrier, which rovers of other makes need to fix GLONASS ambiguities."""

    aligned: bool  # the observations are free of them already
    biases_m: tuple[float | None, ...] = (None,) * 4  # L1 C/A, L1 P, L2 C/A and L2 P


@dataclass(frozen=True, slots=True, kw_only=True)
class Equipment:
    """What one message or header says of the station. None is not stated, and overrides nothing."""

    marker: str | None = None
    antenna: str | None = None  # the IGS name, with the radome
    antenna_serial: str | None = None
    antenna_setup: int | None = None
    height_m: float | None = None  # of the antenna above the mark
    receiver: str | None = None
    firmware: str | None = None
    receiver_serial: str | None = None
    glonass_biases: GlonassBiases | None = None

    def updated(self, newer: "Equipment") -> "Equipment":
        stated = {each.name: getattr(newer, each.name) for each in fields(newer)}
        return replace(self, **{name: value for name, value in stated.items() if value is not None})


Record = Broadcast | Equipment | Epoch | ReceiverStatus | StationPosition
