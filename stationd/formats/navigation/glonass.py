"""GLONASS navigation strings (ICD 5.1, 4.4). A string here is its 85 bits."""

from collections import defaultdict
from dataclasses import replace
from datetime import date

from stationd.formats.bits import Field, Layout, Values, sign_magnitude, unsigned
from stationd.formats.navigation import elements
from stationd.formats.navigation.elements import Parts
from stationd.gnss.ephemeris import EVERY_SIGNAL, GlonassEphemeris
from stationd.gnss.records import Broadcast, SignalHealth
from stationd.gnss.satellites import number_of
from stationd.gnss.time import GLONASS_AHEAD_OF_UTC_S, SECONDS_PER_DAY, GpsTime

STRING_S = 2
_FRAME_S = 30
_FIRST_CYCLE_YEAR = 1996


def axis_fields(axis: str, velocity: str, acceleration: str, position: str) -> dict[str, Field]:
    return {
        f"velocity_{axis}": sign_magnitude(velocity, 1000 * 2.0**-20),
        f"acceleration_{axis}": sign_magnitude(acceleration, 1000 * 2.0**-30),
        f"position_{axis}": sign_magnitude(position, 1000 * 2.0**-11),
    }


_AXIS = ("21/24", "45/5", "50/27")
_STRINGS = {
    1: Layout(85, relayed_p1=unsigned("7/2"), frame_time=unsigned("9/12"), **axis_fields("x", *_AXIS)),
    2: Layout(
        85,
        unhealthy=unsigned("5/1"),
        relayed_p2=unsigned("8/1"),
        day_time_s=unsigned("9/7", 900),
        **axis_fields("y", *_AXIS),
    ),
    3: Layout(
        85,
        relayed_p3=unsigned("5/1"),
        relayed_p=unsigned("18/2"),
        clock_drift=sign_magnitude("6/11", 2.0**-40),
        failed=unsigned("20/1"),
        **axis_fields("z", *_AXIS),
    ),
    4: Layout(
        85,
        clock_bias_s=sign_magnitude("5/22", -(2.0**-30)),
        band_delay_s=sign_magnitude("27/5", 2.0**-30),
        age_days=unsigned("32/5"),
        relayed_p4=unsigned("51/1"),
        relayed_accuracy=unsigned("52/4"),
        relayed_day=unsigned("59/11"),
        slot=unsigned("70/5"),
        relayed_model=unsigned("75/2"),
    ),
    5: Layout(
        85,
        relayed_almanac_day=unsigned("5/11"),
        relayed_utc_offset=unsigned("16/32"),
        relayed_leap_cycle=unsigned("49/5"),
        relayed_gps_offset=unsigned("54/22"),
    ),
}
_LATER_FAILED = Layout(85, failed=unsigned("76/1"))  # ln, in each odd string from 5 on
# Hamming code (4.7): the data bits, last first, bear the labels that are not powers of two.
_LABELS = [label for label in range(3, 85) if label & (label - 1)]
_CHECK_MASKS = [
    sum(1 << (8 + bit) for bit, label in enumerate(_LABELS) if label >> check & 1) for check in range(7)
]


class GlonassDecoder:
    def __init__(self) -> None:
        self._satellites: defaultdict[int, Parts] = defaultdict(Parts)
        self._frames: dict[int, int] = {}
        self._later_failed: dict[int, int] = {}  # each satellite's latest ln from string 5 on
        self._system: Values = {}  # string 5, which is alike from all satellites

    def decode(
        self, satellite: int, channel: int, bits: int, frame: int, now: GpsTime, leap_seconds: int
    ) -> list[Broadcast]:
        """`frame` is any number that changes from frame to frame, or 0 when the receiver gives none."""
        number = bits >> 80 & 0xF
        if not number or (number > 5 and number % 2 == 0) or _with_check_bits(bits) != bits:
            return []
        if number == 5:
            self._system = _STRINGS[5].read(bits)
        if number >= 5:
            failed = self._later_failed[satellite] = _LATER_FAILED.read(bits)["failed"]
            return [SignalHealth(satellite, "ln", now, EVERY_SIGNAL * failed)]
        parts, values = self._satellites[satellite], _STRINGS[number].read(bits)
        if "failed" in values:
            values["failed"] &= self._later_failed.get(satellite, 1)
        if frame != self._frames.get(satellite) or number == 1:
            parts.clear()
        self._frames[satellite] = frame
        parts.add(number, values, now)
        if found := parts.gather(range(1, 5), now, lifetime_s=_FRAME_S if frame else _FRAME_S / 2):
            values = elements.merged([*found, self._system])
            if values["slot"] == number_of(satellite):
                return parts.news(ephemeris_from(values, satellite, channel, now, leap_seconds))
        elif parts.ephemeris and (values.get("unhealthy") or values.get("failed")):
            return parts.news(replace(parts.ephemeris, health=1))
        return []


def ephemeris_from(
    values: Values, satellite: int, channel: int, now: GpsTime, leap_seconds: int
) -> GlonassEphemeris:
    def vector(name: str) -> tuple[float, float, float]:
        return values[f"{name}_x"], values[f"{name}_y"], values[f"{name}_z"]

    return GlonassEphemeris(
        satellite=satellite,
        channel=channel,
        # ln stands in string 3 and again from string 5 on. Where the two contradict each other, the ranges decide.
        health=values["unhealthy"] | (values["failed"] & values.get("relayed_later_failed", 1)),
        orbit_time=now.nearest(values["day_time_s"] - GLONASS_AHEAD_OF_UTC_S + leap_seconds, SECONDS_PER_DAY),
        clock_bias_s=values["clock_bias_s"],
        clock_drift=values["clock_drift"],
        position_m=vector("position"),
        velocity_mps=vector("velocity"),
        acceleration_mps2=vector("acceleration"),
        band_delay_s=values["band_delay_s"],
        age_days=values["age_days"],
        relayed=elements.relayed_of(values | {"relayed_failed": values["failed"]}),
    )


def values_from(ephemeris: GlonassEphemeris, now: GpsTime, leap_seconds: int) -> Values:
    hours, seconds = divmod(round(day_time_s(now, leap_seconds)) % SECONDS_PER_DAY, 3600)
    vectors = {
        "position": ephemeris.position_m,
        "velocity": ephemeris.velocity_mps,
        "acceleration": ephemeris.acceleration_mps2,
    }
    return {
        **_presumed(ephemeris, leap_seconds),
        "relayed_frame_time": (frame_time := hours << 7 | seconds // _FRAME_S),
        "frame_time": frame_time,
        **ephemeris.relayed,
        "unhealthy": ephemeris.health,
        "failed": ephemeris.relayed.get("relayed_failed", ephemeris.health),
        "day_time_s": day_time_s(ephemeris.orbit_time, leap_seconds),
        "clock_bias_s": ephemeris.clock_bias_s,
        "clock_drift": ephemeris.clock_drift,
        "band_delay_s": ephemeris.band_delay_s,
        "age_days": ephemeris.age_days,
        "slot": number_of(ephemeris.satellite),
    } | {
        f"{name}_{axis}": vector[index]
        for name, vector in vectors.items()
        for index, axis in enumerate("xyz")
    }


def _presumed(ephemeris: GlonassEphemeris, leap_seconds: int) -> Values:
    """For the fields that the input lacks. Some decoders drop a message with no date or no almanac health."""
    moscow = (ephemeris.orbit_time + GLONASS_AHEAD_OF_UTC_S).utc(leap_seconds).date()
    cycle, years = divmod(moscow.year - _FIRST_CYCLE_YEAR, 4)
    day = (moscow - date(moscow.year - years, 1, 1)).days + 1
    zeros = ("p1", "p3", "p", "p4", "accuracy", "utc_offset", "gps_offset", "later_failed")
    return {f"relayed_{name}": 0 for name in zeros} | {
        "relayed_p2": round(day_time_s(ephemeris.orbit_time, leap_seconds) / 900) % 2,
        "relayed_day": day,
        "relayed_almanac_day": day,
        "relayed_leap_cycle": cycle + 1,
        "relayed_model": 1,
        "relayed_almanac_healthy": int(ephemeris.healthy),
        "relayed_has_almanac_health": 1,
        "relayed_has_system_data": 1,
    }


def day_time_s(time: GpsTime, leap_seconds: int) -> float:
    """Seconds since midnight in Moscow."""
    return (time.tow_s - leap_seconds + GLONASS_AHEAD_OF_UTC_S) % SECONDS_PER_DAY


def encode(ephemeris: GlonassEphemeris, start: GpsTime, leap_seconds: int) -> tuple[int, int]:
    """The string that begins at `start`, and the number of its frame in the day."""
    frame, seconds = divmod(round(day_time_s(start, leap_seconds)), _FRAME_S)
    number = seconds // STRING_S + 1
    bits = _STRINGS[number].write(values_from(ephemeris, start, leap_seconds)) if number in _STRINGS else 0
    return _with_check_bits(number << 80 | bits), frame + 1


def _with_check_bits(bits: int) -> int:
    bits &= ~0xFF
    bits |= sum(((bits & mask).bit_count() & 1) << check for check, mask in enumerate(_CHECK_MASKS))
    return bits | (bits.bit_count() & 1) << 7
