"""GPS and QZSS CNAV, on L2C and L5 (IS-GPS-200, 30.3.3). A message here is its 300 bits."""

import math
from collections import defaultdict

from stationd.formats.bits import Layout, Values, signed, unsigned
from stationd.formats.navigation import elements
from stationd.formats.navigation.elements import FINE_ANGLE, FINE_ANGLE_RATE, Parts
from stationd.formats.navigation.lnav import PREAMBLE
from stationd.gnss.ephemeris import EVERY_SIGNAL, URA_BOUNDS_M, NavigationMessage
from stationd.gnss.records import Broadcast, SignalDelays, SignalHealth
from stationd.gnss.satellites import Constellation, constellation_of, number_of
from stationd.gnss.time import GpsTime

BITS = 300
_REFERENCE_AXIS_M = {Constellation.GPS: 26_559_710.0, Constellation.QZSS: 42_164_200.0}
_REFERENCE_NODE_RATE_RADPS = -2.6e-9 * math.pi
_DELAY_S = 2.0**-35
_NO_DELAY_S = -4096 * _DELAY_S
_NO_ACCURACY = -16
_CLOCK_MESSAGES = range(30, 38)
_CORRECTED_CODES = {"l1": ("1C", "1E"), "l2": ("2L", "2S", "2X"), "l5i": ("5I",), "l5q": ("5Q", "5X")}

_HEADER = Layout(
    BITS, preamble=unsigned("0/8"), number=unsigned("8/6"), kind=unsigned("14/6"), alert=unsigned("37/1")
)
_FIRST_HALF = Layout(
    BITS,
    signal_health=unsigned("51/3"),
    ura=signed("65/5"),
    orbit_tow_s=unsigned("70/11", 300),
    axis_difference_m=signed("81/26", 2.0**-9),
    axis_rate_mps=signed("107/25", 2.0**-21),
    mean_motion_difference_radps=signed("132/17", FINE_ANGLE_RATE),
    mean_motion_rate_radps2=signed("149/23", math.pi * 2.0**-57),
    mean_anomaly_rad=signed("172/33", FINE_ANGLE),
    eccentricity=unsigned("205/33", 2.0**-34),
    perigee_rad=signed("238/33", FINE_ANGLE),
)
_SECOND_HALF = Layout(
    BITS,
    orbit_tow_s=unsigned("38/11", 300),
    node_rad=signed("49/33", FINE_ANGLE),
    inclination_rad=signed("82/33", FINE_ANGLE),
    node_rate_difference_radps=signed("115/17", FINE_ANGLE_RATE),
    inclination_rate_radps=signed("132/15", FINE_ANGLE_RATE),
    **elements.fine_harmonic_fields(147),
)
_CLOCK = Layout(
    BITS,
    clock_tow_s=unsigned("60/11", 300),
    clock_bias_s=signed("71/26", 2.0**-35),
    clock_drift=signed("97/20", 2.0**-48),
    clock_drift_rate_per_s=signed("117/10", 2.0**-60),
)
_DELAYS = Layout(
    BITS,
    group_delay_s=signed("127/13", _DELAY_S),
    **{name: signed(f"{140 + 13 * index}/13", _DELAY_S) for index, name in enumerate(_CORRECTED_CODES)},
)


class CnavDecoder:
    def __init__(self) -> None:
        self._satellites: defaultdict[int, Parts] = defaultdict(Parts)
        self._group_delays_s: dict[int, float] = {}

    def decode(self, satellite: int, bits: int, now: GpsTime) -> list[Broadcast]:
        """The caller has checked the CRC, which is what tells it from LNAV."""
        header = _HEADER.read(bits)
        if header["preamble"] != PREAMBLE or header["number"] != number_of(satellite):
            return []
        parts, kind = self._satellites[satellite], header["kind"]
        records: list[Broadcast] = []
        if kind == 10:
            parts.add(1, values := _FIRST_HALF.read(bits), now)
            bands = tuple(
                band for band, bit in zip("125", (4, 2, 1), strict=True) if values["signal_health"] & bit
            )
            records.append(SignalHealth(satellite, "CNAV", now, EVERY_SIGNAL if header["alert"] else bands))
        elif kind == 11:
            parts.add(2, _SECOND_HALF.read(bits), now)
        elif kind in _CLOCK_MESSAGES:
            parts.add(3, _CLOCK.read(bits), now)
            if kind == 30:
                records += self._delays(satellite, _DELAYS.read(bits), now)
        return records + self._ephemeris(satellite, now)

    def _delays(self, satellite: int, values: Values, now: GpsTime) -> list[Broadcast]:
        """30.3.3.3.1.1.1: a signal's delay is TGD less its inter-signal correction."""
        stated = values["group_delay_s"] != _NO_DELAY_S
        self._group_delays_s[satellite] = values["group_delay_s"] * stated
        delays_s = {
            code: values["group_delay_s"] - values[name]
            for name, codes in _CORRECTED_CODES.items()
            for code in codes
            if stated and values[name] != _NO_DELAY_S
        }
        return [SignalDelays(satellite, now, delays_s)]

    def _ephemeris(self, satellite: int, now: GpsTime) -> list[Broadcast]:
        """There is no issue number: the parts of one set share their reference time."""
        parts = self._satellites[satellite]
        found = parts.gather(range(1, 4), now) if satellite in self._group_delays_s else []
        if not found or not found[0]["orbit_tow_s"] == found[1]["orbit_tow_s"] == found[2]["clock_tow_s"]:
            return []
        values = elements.merged(found)
        ephemeris = elements.kepler_from(
            values,
            now,
            satellite=satellite,
            message=NavigationMessage.CNAV,
            issue=0,
            clock_issue=0,
            health=0,  # stated for each signal
            accuracy_m=math.inf if values["ura"] == _NO_ACCURACY else URA_BOUNDS_M[max(values["ura"], 0)],
            group_delay_s=self._group_delays_s[satellite],
            root_semi_major_axis=math.sqrt(
                _REFERENCE_AXIS_M[constellation_of(satellite)] + values["axis_difference_m"]
            ),
            node_rate_radps=_REFERENCE_NODE_RATE_RADPS + values["node_rate_difference_radps"],
        )
        return parts.news(ephemeris)
